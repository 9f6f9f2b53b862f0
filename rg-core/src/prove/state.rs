//! The symbolic state, and what is true of every state by construction.
//!
//! Each node has a fixed stamp, the time at which it is published, and each state has a clock.
//! So "a published node stays published" needs no quantifier.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Prover;
use super::footprint::{Slot, field_of, node_slots};
use crate::ir::{AdtId, Borrow, Head, MachineId, Ty};
use crate::logic::{Sort, Table, Term, Value};

#[derive(Clone, Debug)]
pub struct State {
    pub slots: Rc<BTreeMap<Slot, Value>>,
    /// When other threads last ran.
    pub clock: Term,
    /// How many states had been forgotten when this one was.
    pub epoch: usize,
}

impl State {
    pub fn get(&self, slot: Slot) -> &Value {
        &self.slots[&slot]
    }

    pub fn set(&mut self, slot: Slot, value: Value) {
        Rc::make_mut(&mut self.slots).insert(slot, value);
    }
}

impl Prover<'_> {
    /// A state about which nothing is known, in which the acting thread owns no node.
    pub(super) fn any_state(&self) -> State {
        let program = self.program;
        let mut state = State {
            slots: Rc::default(),
            clock: self.logic.fresh("clock", &[], Sort::Int),
            epoch: self.state_starts.len(),
        };
        let mut slots: Vec<Slot> =
            (0..program.fields(&program.object).len()).map(Slot::Object).collect();
        for heap in 0..program.heaps.len() {
            slots.extend(node_slots(program, heap));
            state.set(Slot::Published(heap), self.published_before(heap, state.clock));
            state.set(Slot::Own(heap), self.table(Sort::Node(heap), |_| Term::FALSE.into()));
        }
        for (index, machine) in program.machines.iter().enumerate() {
            let id = MachineId(index);
            slots.extend((0..machine.state.len()).map(|field| Slot::Model(id, field)));
            slots.extend([Slot::Call(id), Slot::Outcome(id)]);
        }
        slots.extend(self.footprints.hindsight.iter().map(|method| Slot::Could(*method)));
        state.set(Slot::Released, self.table(Sort::Thread, |_| Term::FALSE.into()));
        state.set(Slot::Lent(Borrow::Shared), Term::FALSE.into());
        state.set(Slot::Lent(Borrow::Exclusive), Term::FALSE.into());
        for slot in slots {
            state.set(slot, self.any_slot(slot));
        }
        state
    }

    pub(super) fn any_slot(&self, slot: Slot) -> Value {
        let Some(field) = field_of(self.program, slot) else { return self.any_status(slot) };
        let any = |variables: &[Term]| self.logic.any(&field.name, &field.ty, variables);
        match slot {
            Slot::Node { heap, .. } => self.table(Sort::Node(heap), |node| any(&[node])),
            Slot::Model(machine, _) if self.is_array(machine) => {
                self.table(Sort::Int, |index| any(&[index]))
            }
            _ => any(&[]),
        }
    }

    /// The slot after any number of writes. What no write can reach, such as a length, is kept.
    pub(super) fn rewritten(&self, slot: Slot, old: &Value) -> Value {
        let is_prophecy = |ty: &Ty| ty.head == Head::Adt(AdtId::PROPHECY);
        match (slot, field_of(self.program, slot)) {
            (Slot::Object(_), Some(field)) if !field.ghost || is_prophecy(&field.ty) => {
                self.forget(&field.name, old, &field.ty, &[])
            }
            (Slot::Node { .. }, Some(field)) if !field.ghost || is_prophecy(&field.ty) => {
                Value::Table(
                    old.table().map(&self.logic, |node, old| {
                        self.forget(&field.name, &old, &field.ty, node)
                    }),
                )
            }
            _ => self.any_slot(slot),
        }
    }

    fn forget(&self, hint: &str, old: &Value, ty: &Ty, variables: &[Term]) -> Value {
        match (ty.head, old) {
            (Head::Atomic, _) => self.logic.any(hint, ty, variables),
            (Head::Adt(AdtId::PROPHECY), _) => {
                old.with_field(1, self.logic.any(hint, ty, variables).fields()[1].clone())
            }
            (Head::Array | Head::Slice, Value::Seq { len, at }) => {
                let entry = |index: &[Term], old| {
                    self.forget(hint, &old, &ty.args[0], &[variables, index].concat())
                };
                Value::Seq { len: *len, at: at.map(&self.logic, entry) }
            }
            // The front end allows atomics and ghost fields in no enum.
            (Head::Tuple | Head::Adt(_), Value::Data(data)) if data.choice.is_empty() => {
                let (types, declared) =
                    (self.program.variants(ty).remove(0), self.program.fields(ty));
                let fields =
                    old.fields().iter().zip(&types).enumerate().map(|(index, (old, ty))| {
                        match declared.get(index) {
                            Some(field) if field.ghost => {
                                self.logic.any(&field.name, ty, variables)
                            }
                            field => self.forget(
                                field.map_or(hint, |field| &field.name),
                                old,
                                ty,
                                variables,
                            ),
                        }
                    });
                Value::tuple(fields.collect())
            }
            _ => old.clone(),
        }
    }

    pub(super) fn table(&self, sort: Sort, entry: impl FnOnce(Term) -> Value) -> Value {
        let variable = self.logic.variable(sort);
        Value::Table(Table::new(vec![variable], entry(variable)))
    }

    pub(super) fn entry(&self, state: &State, slot: Slot, key: Term) -> Value {
        state.get(slot).table().at(&self.logic, &[key])
    }

    pub(super) fn set_entry(&self, state: &mut State, slot: Slot, key: Term, value: &Value) {
        let table = state.get(slot).table().updated(&self.logic, &[key], value);
        state.set(slot, Value::Table(table));
    }

    /// Adds to a set of nodes those that `more` picks.
    pub(super) fn widen(&self, state: &mut State, slot: Slot, more: impl FnOnce(Term) -> Term) {
        let table = state
            .get(slot)
            .table()
            .map(&self.logic, |node, old| self.logic.or([old.term(), more(node[0])]).into());
        state.set(slot, Value::Table(table));
    }

    pub(super) fn is_array(&self, machine: MachineId) -> bool {
        self.program.machines[machine.0].part.as_ref().is_some_and(|part| part.len.is_some())
    }

    pub(super) fn published_before(&self, heap: usize, clock: Term) -> Value {
        let stamp = |node| self.logic.apply(self.stamps[heap], vec![node]);
        self.table(Sort::Node(heap), |node| self.logic.lt(stamp(node), clock).into())
    }

    pub(super) fn heap_of(&self, node: Term) -> usize {
        match self.logic.sort(node) {
            Sort::Node(heap) => heap,
            other => unreachable!("typed as a pointer: {other:?}"),
        }
    }

    pub(super) fn published(&self, state: &State, node: Term) -> Term {
        self.entry(state, Slot::Published(self.heap_of(node)), node).term()
    }

    pub(super) fn own(&self, state: &State, node: Term) -> Term {
        self.entry(state, Slot::Own(self.heap_of(node)), node).term()
    }

    pub(super) fn private(&self, state: &State, node: Term) -> Term {
        self.logic.and([self.own(state, node), self.logic.not(self.published(state, node))])
    }

    /// Published, or private to the acting thread.
    pub(super) fn accessible(&self, state: &State, node: Term) -> Term {
        self.logic.or([self.published(state, node), self.own(state, node)])
    }

    /// Whether a value is one of its type that the acting thread may hold.
    pub(super) fn holdable(&self, state: &State, value: &Value, ty: &Ty) -> Term {
        let accessible = self.logic.all_pointers(value, ty, &|node| self.accessible(state, node));
        self.logic.and([self.logic.in_range(value, ty), accessible])
    }

    pub(super) fn all_published(&self, state: &State, value: &Value, ty: &Ty) -> Term {
        self.logic.all_pointers(value, ty, &|node| self.published(state, node))
    }

    /// The values over which a quantifier or an invariant's parameter ranges.
    pub(super) fn in_domain(&self, state: &State, value: &Value, ty: &Ty) -> Term {
        self.logic.and([self.logic.in_range(value, ty), self.all_published(state, value, ty)])
    }

    /// The object and published nodes point to published nodes, and own nodes to accessible ones.
    pub(super) fn closure(&self, state: &State) -> Vec<Term> {
        let logic = &self.logic;
        let closed = |(slot, value): (&Slot, &Value)| {
            let ty = field_of(self.program, *slot)
                .map(|field| field.ty)
                .filter(|ty| self.program.holds_ref(ty))?;
            let Slot::Node { heap, .. } = slot else {
                return self.constructed.then(|| self.all_published(state, value, &ty));
            };
            let node = logic.variable(Sort::Node(*heap));
            let value = value.table().at(logic, &[node]);
            let shared =
                logic.implies(self.published(state, node), self.all_published(state, &value, &ty));
            let own = logic.implies(self.own(state, node), self.holdable(state, &value, &ty));
            Some(logic.forall(&[node], logic.and([shared, own])))
        };
        state.slots.iter().filter_map(closed).collect()
    }
}
