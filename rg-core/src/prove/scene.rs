//! Turns a solver's model into a countermodel in the user's names.

use std::cell::RefCell;

use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::footprint::{Slot, field_of};
use super::path::{Frame, Locals};
use super::state::State;
use super::{Countermodel, Prover, Row, Shown};
use crate::ir::{Function, Head, LocalId, MachineId, Ty};
use crate::logic::{Kind, Logic, Model, Scope, Sort, SymbolId, Term, Value};

/// Everything that a countermodel of one goal might show.
pub struct Scene<'p> {
    pub frames: Vec<(&'p Function, Locals)>,
    /// Always shown.
    pub bindings: Vec<Binding>,
    pub before: State,
    pub after: Option<State>,
    /// What decides which state matters, if the claim itself does not.
    pub focus: Vec<Term>,
    pub statuses_matter: bool,
}

#[derive(Clone)]
pub struct Binding {
    pub name: String,
    pub ty: Ty,
    pub value: Value,
}

impl Binding {
    pub fn of_params(function: &Function, args: &[Value]) -> Vec<Binding> {
        let named = function.params.iter().zip(args).filter_map(|(param, value)| {
            let local = &function.locals[param.0];
            let name = format!("{}.{}", function.name, local.name.as_ref()?);
            Some(Binding { name, ty: local.ty.clone(), value: value.clone() })
        });
        named.collect()
    }
}

impl<'p> Prover<'p> {
    pub(super) fn scene(
        &self,
        frame: &Frame<'p>,
        locals: &Locals,
        before: &State,
        after: Option<&State>,
    ) -> Scene<'p> {
        let frames =
            self.callers.iter().cloned().chain([(frame.function, locals.clone())]).collect();
        Scene {
            frames,
            bindings: Vec::new(),
            before: before.clone(),
            after: after.cloned(),
            focus: Vec::new(),
            statuses_matter: false,
        }
    }
}

pub struct Subject<'s, 'p> {
    pub logic: &'s Logic<'p>,
    pub me: Term,
    pub other: Term,
    pub scene: &'s Scene<'p>,
    pub claim: Term,
}

impl Subject<'_, '_> {
    /// Describes the scene with no model, taking every branch, to learn which terms that needs.
    pub fn probes(&self, scope: Scope) -> Vec<Term> {
        let reader = Reader::new(self, scope, None);
        reader.read();
        reader.asked.into_inner()
    }

    pub fn describe(&self, model: &Model) -> Countermodel {
        let values =
            self.probes(model.scope).into_iter().zip(model.values.iter().cloned()).collect();
        Reader::new(self, model.scope, Some(values)).read()
    }
}

struct Reader<'r, 'p> {
    subject: &'r Subject<'r, 'p>,
    scope: Scope,
    values: Option<FxHashMap<Term, BigInt>>,
    asked: RefCell<Vec<Term>>,
    relevant: FxHashSet<SymbolId>,
    /// Members of finite sorts in the order they were met, which gives them their names.
    met: RefCell<Vec<Term>>,
    /// Integers that may be interesting indices or keys.
    numbers: Vec<Term>,
}

impl<'r, 'p> Reader<'r, 'p> {
    fn new(
        subject: &'r Subject<'r, 'p>,
        scope: Scope,
        values: Option<FxHashMap<Term, BigInt>>,
    ) -> Self {
        let logic = subject.logic;
        let relevant = logic.symbols_of(if subject.scene.focus.is_empty() {
            std::slice::from_ref(&subject.claim)
        } else {
            &subject.scene.focus
        });
        let mut constants: Vec<SymbolId> = relevant.iter().copied().collect();
        constants.retain(|id| {
            logic.symbol(*id).params.is_empty() && logic.symbol(*id).sort == Sort::Int
        });
        constants.sort();
        let small = (0..scope.entries).map(|index| logic.int(index));
        let numbers = small
            .chain(constants.into_iter().take(6).map(|id| logic.apply(id, Vec::new())))
            .collect();
        Reader {
            subject,
            scope,
            values,
            asked: RefCell::default(),
            relevant,
            met: RefCell::default(),
            numbers,
        }
    }

    fn number(&self, term: Term) -> Option<BigInt> {
        match &self.values {
            Some(values) => Some(values.get(&term).cloned().unwrap_or_default()),
            None => {
                self.asked.borrow_mut().push(term);
                None
            }
        }
    }

    fn may_hold(&self, term: Term) -> bool {
        self.number(term).is_none_or(|value| value != BigInt::ZERO)
    }

    fn matters(&self, value: &Value) -> bool {
        let mut terms = Vec::new();
        value.collect_terms(&mut terms);
        !self.subject.logic.symbols_of(&terms).is_disjoint(&self.relevant)
    }

    fn members(&self, sort: Sort) -> Vec<Term> {
        (0..self.scope.size(sort).unwrap_or(0))
            .map(|index| self.subject.logic.member(sort, index))
            .collect()
    }

    fn read(&self) -> Countermodel {
        let Subject { logic, scene, me, other, .. } = self.subject;
        let mut model = Countermodel::default();
        for (function, locals) in &scene.frames {
            for (index, local) in function.locals.iter().enumerate() {
                let (Some(name), Some(value)) = (&local.name, locals.get(LocalId(index))) else {
                    continue;
                };
                let is_of_action = logic.program.actions.iter().any(|action| {
                    std::ptr::eq(action, *function) && action.params.contains(&LocalId(index))
                });
                if is_of_action || self.matters(value) {
                    let shown = (name.clone(), self.show(value, &local.ty));
                    model.bindings.retain(|earlier| *earlier != shown);
                    model.bindings.push(shown);
                }
            }
        }
        model
            .bindings
            .extend(scene.bindings.iter().map(|b| (b.name.clone(), self.show(&b.value, &b.ty))));

        for slot in scene
            .before
            .slots
            .keys()
            .filter(|slot| matches!(slot, Slot::Object(_) | Slot::Model(..)))
        {
            let Some(field) = field_of(logic.program, *slot) else { continue };
            let owner = match slot {
                Slot::Model(machine, _) => format!("model({})", self.receiver(*machine)),
                _ => "self".to_owned(),
            };
            self.row(&mut model, &owner, &field.name, &[*slot], &|state| match state.get(*slot) {
                Value::Table(at) => self.listing(
                    self.numbers[..self.scope.entries]
                        .iter()
                        .map(|index| self.show(&at.at(logic, &[*index]), &field.ty)),
                    "[",
                    ", ..]",
                ),
                value => self.show(value, &field.ty),
            });
        }

        if self.matters(&(*me).into()) {
            self.name(*me);
        }
        if logic
            .symbols_of(&[self.subject.claim])
            .iter()
            .any(|id| logic.apply(*id, Vec::new()) == *other)
        {
            self.name(*other);
        }
        if self.values.is_none() {
            let sorts = (0..logic.program.heaps.len()).map(Sort::Node).chain([Sort::Thread]);
            self.met.borrow_mut().extend(sorts.flat_map(|sort| self.members(sort)));
        }
        // Showing a node's fields can bring up more nodes and threads.
        let mut next = 0;
        while let Some(member) = { self.met.borrow().get(next).copied() } {
            self.read_member(&mut model, member);
            next += 1;
        }
        model
    }

    fn read_member(&self, model: &mut Countermodel, member: Term) {
        let logic = self.subject.logic;
        let (owner, entry) =
            (self.name(member), |state: &State, slot| state.get(slot).table().at(logic, &[member]));
        for &slot in self.subject.scene.before.slots.keys() {
            match (slot, logic.sort(member)) {
                (Slot::Node { heap, .. }, Sort::Node(own)) if heap == own => {
                    let Some(field) = field_of(logic.program, slot) else { continue };
                    self.row(model, &owner, &field.name, &[slot], &|state| {
                        self.show(&entry(state, slot), &field.ty)
                    });
                }
                (Slot::Published(heap), Sort::Node(own)) if heap == own => {
                    let private = |state: &State| !self.may_hold(entry(state, slot).term());
                    if private(&self.subject.scene.before)
                        | self.subject.scene.after.as_ref().is_some_and(private)
                    {
                        self.row(model, &owner, "published", &[slot], &|state| {
                            self.show(&entry(state, slot), &Ty::BOOL)
                        });
                    }
                }
                (Slot::Call(machine), Sort::Thread) => {
                    let field = if Some(machine) == logic.program.spec {
                        "status".to_owned()
                    } else {
                        format!("status in {}", self.receiver(machine))
                    };
                    let outcome = Slot::Outcome(machine);
                    self.row(model, &owner, &field, &[slot, outcome], &|state| {
                        self.status(machine, &entry(state, slot), &entry(state, outcome))
                    });
                }
                _ => {}
            }
        }
    }

    /// Adds a row if the claim mentions one of the slots, or the step changes what is shown.
    fn row(
        &self,
        model: &mut Countermodel,
        owner: &str,
        field: &str,
        slots: &[Slot],
        show: &dyn Fn(&State) -> Shown,
    ) {
        let scene = self.subject.scene;
        let states = || [&scene.before].into_iter().chain(&scene.after);
        let asked_for =
            scene.statuses_matter && matches!(slots[0], Slot::Call(_) | Slot::Model(..));
        let matters = asked_for
            || states().any(|state| slots.iter().any(|slot| self.matters(state.get(*slot))));
        let met = self.met.borrow().len();
        let before = show(&scene.before);
        let after = scene.after.as_ref().map(show).filter(|after| *after != before);
        if matters || after.is_some() {
            model.state.push(Row {
                owner: owner.to_owned(),
                field: field.to_owned(),
                before,
                after,
            });
        } else if self.values.is_some() {
            self.met.borrow_mut().truncate(met);
        }
    }

    fn receiver(&self, machine: MachineId) -> String {
        let part = self.subject.logic.program.machines[machine.0].part.as_ref();
        part.map_or("self".to_owned(), |part| format!("self.{}", part.name))
    }

    fn status(&self, machine: MachineId, call: &Value, outcome: &Value) -> Shown {
        let logic = self.subject.logic;
        let mut shown = plain("idle");
        for (index, method) in logic.program.machines[machine.0].methods.iter().enumerate() {
            let Some(fields) = call.data().variants[index]
                .as_ref()
                .filter(|_| self.may_hold(call.data().is(logic, index)))
            else {
                continue;
            };
            let args = self
                .listing(
                    fields[1..].iter().zip(&method.params).map(|(arg, ty)| self.show(arg, ty)),
                    "(",
                    ")",
                )
                .text;
            shown = plain(format!("pending in {}{args}", method.name));
            if self.may_hold(outcome.fields()[0].term()) {
                let result = self.show(&outcome.fields()[1 + index], &method.result).text;
                shown = plain(format!("done: {}{args} gives {result}", method.name));
            }
        }
        shown
    }

    /// `me`, `other`, `t1`, `n1`, `v1` and so on.
    fn name(&self, term: Term) -> String {
        let Subject { logic, me, other, .. } = self.subject;
        let sort = logic.sort(term);
        let member_of = |term: Term| match logic.node(term).kind {
            Kind::Member(..) => Some(term),
            _ => Some(logic.member(sort, usize::try_from(self.number(term)?).ok()?)),
        };
        let special = if sort == Sort::Thread {
            vec![(member_of(*me), "me"), (member_of(*other), "other")]
        } else {
            Vec::new()
        };
        let Some(member) = member_of(term) else { return String::new() };
        let mut met = self.met.borrow_mut();
        if !met.contains(&member) {
            met.push(member);
        }
        if let Some((_, name)) = special.iter().find(|(special, _)| *special == Some(member)) {
            return (*name).to_owned();
        }
        let letter = |term: Term| match logic.sort(term) {
            Sort::Thread => 't',
            Sort::Node(_) => 'n',
            _ => 'v',
        };
        let alike = met.iter().filter(|met| {
            letter(**met) == letter(member) && special.iter().all(|(s, _)| *s != Some(**met))
        });
        format!("{}{}", letter(member), alike.take_while(|met| **met != member).count() + 1)
    }

    fn listing(&self, items: impl Iterator<Item = Shown>, open: &str, close: &str) -> Shown {
        let items: Vec<Shown> = items.collect();
        let texts: Vec<&str> = items.iter().map(|item| item.text.as_str()).collect();
        Shown {
            text: format!("{open}{}{close}", texts.join(", ")),
            targets: items.iter().flat_map(|i| i.targets.clone()).collect(),
        }
    }

    fn show(&self, value: &Value, ty: &Ty) -> Shown {
        let logic = self.subject.logic;
        match value {
            _ if ty.head == Head::Atomic => self.show(value, &ty.args[0]),
            Value::Scalar(term) => match logic.sort(*term) {
                Sort::Bool => plain(self.may_hold(*term).to_string()),
                Sort::Int => plain(self.number(*term).unwrap_or_default().to_string()),
                Sort::Node(_) => Shown { text: self.name(*term), targets: vec![self.name(*term)] },
                _ => plain(self.name(*term)),
            },
            Value::Data(data) => {
                let mut shown = plain("_");
                for (index, types) in logic.program.variants(ty).iter().enumerate() {
                    let Some(fields) = data.variants[index]
                        .as_ref()
                        .filter(|_| self.may_hold(data.is(logic, index)))
                    else {
                        continue;
                    };
                    let fields = fields.iter().zip(types).map(|(field, ty)| self.show(field, ty));
                    shown = match ty.head {
                        Head::Adt(id) => {
                            let variant = &logic.program.adts[id.0].variants[index];
                            match variant.fields.first() {
                                None => plain(variant.name.clone()),
                                Some(first) if first.name == "0" => {
                                    self.listing(fields, &format!("{}(", variant.name), ")")
                                }
                                Some(_) => {
                                    let named = variant
                                        .fields
                                        .iter()
                                        .zip(fields)
                                        .map(|(field, shown)| labelled(&field.name, shown));
                                    self.listing(named, &format!("{} {{ ", variant.name), " }")
                                }
                            }
                        }
                        _ => self.listing(fields, "(", ")"),
                    };
                }
                shown
            }
            Value::Seq { len, at } => {
                let is_short =
                    self.number(*len).is_some_and(|len| len <= self.scope.entries.into());
                let indices =
                    if is_short { &self.numbers[..self.scope.entries] } else { &self.numbers };
                let entries = self
                    .distinct(indices)
                    .filter(|index| self.may_hold(logic.below(*index, *len)))
                    .map(|index| {
                        let entry = self.show(&at.at(logic, &[index]), &ty.args[0]);
                        if is_short {
                            entry
                        } else {
                            labelled(&self.show(&index.into(), &Ty::MATH).text, entry)
                        }
                    });
                self.listing(entries, "[", if is_short { "]" } else { ", ..]" })
            }
            Value::Map { has, at, .. } => {
                let (keys, close) = match logic.sort_of(&ty.args[0]) {
                    Some(Sort::Int) => (self.numbers.clone(), ", ..}"),
                    Some(Sort::Bool) => (vec![Term::FALSE, Term::TRUE], "}"),
                    Some(sort) => (self.members(sort), "}"),
                    None => return plain("{..}"),
                };
                let entries = self
                    .distinct(&keys)
                    .filter(|key| self.may_hold(has.at(logic, &[*key]).term()))
                    .map(|key| {
                        let shown = self.show(&key.into(), &ty.args[0]);
                        ty.args.get(1).map_or(shown.clone(), |ty| {
                            labelled(&shown.text, self.show(&at.at(logic, &[key]), ty))
                        })
                    });
                let shown = self.listing(entries, "{", close);
                Shown { text: shown.text.replace("{, ", "{"), ..shown }
            }
            Value::Table(_) => plain("_"),
        }
    }

    /// One term for each value among them.
    fn distinct(&self, terms: &[Term]) -> impl Iterator<Item = Term> + use<> {
        let mut seen = FxHashSet::default();
        let kept: Vec<Term> = terms
            .iter()
            .copied()
            .filter(|term| self.number(*term).is_none_or(|value| seen.insert(value)))
            .collect();
        kept.into_iter()
    }
}

fn plain(text: impl Into<String>) -> Shown {
    Shown { text: text.into(), targets: Vec::new() }
}

fn labelled(label: &str, shown: Shown) -> Shown {
    Shown { text: format!("{label}: {}", shown.text), ..shown }
}
