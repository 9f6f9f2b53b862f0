//! Puts the prover on trial: its hypotheses at a statement must allow every state that a real run has there.
//!
//! This is no part of a proof. Any contradiction that it finds in a proved program is a bug in the rules.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::footprint::{Footprints, Slot, field_of, node_slots};
use super::path::{Frame, Path, Role};
use super::{Aim, Prover, Setting, Unit, guess};
use crate::ir::{self, Function, Head, LocalId, MachineId, Program, Span, Stmt, Ty};
use crate::logic::{Effort, Logic, Solver, Sort, Term, Value};

/// A value of a real run.
#[derive(Clone, Debug, Hash)]
pub enum Concrete {
    Unknown,
    Bool(bool),
    Int(BigInt),
    /// A thread, a node or a payload. Only its identity matters.
    Name(usize),
    Data(usize, Vec<Concrete>),
    Seq(Vec<Concrete>),
    Map(Vec<(Concrete, Concrete)>),
}

#[derive(Clone, Debug, Hash)]
pub struct ConcreteNode {
    pub name: usize,
    pub heap: usize,
    pub fields: Vec<Concrete>,
    pub is_published: bool,
}

/// What one thread sees just before a statement.
#[derive(Clone, Debug, Hash)]
pub struct Witness {
    pub me: usize,
    pub consts: Vec<i128>,
    pub locals: Vec<(LocalId, Concrete)>,
    pub object: Vec<Concrete>,
    /// Every published node, and the private ones that the locals reach.
    pub nodes: Vec<ConcreteNode>,
    pub models: Vec<(MachineId, Vec<Concrete>)>,
}

/// Identifies a statement of a program that stays where it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point(usize);

impl Point {
    pub fn of(stmt: &Stmt) -> Point {
        Point(std::ptr::from_ref(stmt).addr())
    }
}

pub type Witnesses = BTreeMap<Point, Vec<Witness>>;

#[derive(Debug)]
pub enum Contradiction {
    /// The prover takes the statement to be unreachable.
    Unreachable(Span),
    /// Its hypotheses there are false in this state.
    Excluded(Span, Box<Witness>),
}

/// The path at each point that has witnesses, as the last pass over it had it.
pub(super) type Visits<'p> = BTreeMap<Point, Path<'p>>;

/// The program must be proved, since a failed obligation is assumed.
pub fn contradictions(
    program: &Program,
    witnesses: &Witnesses,
    solver: &dyn Solver,
) -> Vec<Contradiction> {
    let footprints = Footprints::new(program);
    let methods = program.methods.iter().chain(&program.helpers).map(Unit::Method);
    let units: Vec<Unit<'_>> =
        methods.chain(program.constructors.iter().map(Unit::Constructor)).collect();
    let mut refuted = guess::plainly_wrong(program);
    loop {
        let setting = Setting { program, footprints: &footprints, refuted: &refuted, solver };
        let (mut found, mut newly_refuted) = (Vec::new(), Vec::new());
        for unit in &units {
            solver.with_session(&program.name, program.budget, &mut |session| {
                let mut prover = Prover::new(setting, session, Aim::Verdicts);
                prover.visits = Some(Visits::new());
                prover.check(*unit);
                newly_refuted.extend(std::mem::take(&mut prover.newly_refuted));
                found.extend(judge_visits(&mut prover, witnesses));
            });
        }
        if newly_refuted.is_empty() {
            return found;
        }
        refuted.extend(newly_refuted);
    }
}

impl<'p> Prover<'p> {
    pub(super) fn note_visit(&mut self, frame: &Frame<'p>, path: &Path<'p>, stmt: &Stmt) {
        if let (Some(visits), Role::Method | Role::Constructor) = (&mut self.visits, frame.role) {
            visits.insert(Point::of(stmt), path.clone());
        }
    }
}

fn judge_visits(prover: &mut Prover<'_>, witnesses: &Witnesses) -> Vec<Contradiction> {
    let (Some(function), Some(visits)) = (prover.current, prover.visits.take()) else {
        return Vec::new();
    };
    let mut found = Vec::new();
    ir::walk(&function.body, &mut |stmt| {
        let Some(states) = witnesses.get(&Point::of(stmt)) else { return };
        let path = visits.get(&Point::of(stmt));
        let Some(path) =
            path.filter(|path| !prover.shows(&path.hypotheses, Term::FALSE, Effort::Quick))
        else {
            return found.push(Contradiction::Unreachable(stmt.span));
        };
        let excluded = states.iter().find(|witness| {
            let is_other = prover.logic.not(is_witnessed(prover, function, path, witness));
            prover.shows(&path.hypotheses, is_other, Effort::Quick)
        });
        found.extend(
            excluded.map(|witness| Contradiction::Excluded(stmt.span, Box::new(witness.clone()))),
        );
    });
    found
}

/// That the path's state and locals are those of the witness.
fn is_witnessed<'p>(
    prover: &Prover<'p>,
    function: &Function,
    path: &Path<'p>,
    witness: &Witness,
) -> Term {
    let (logic, state) = (&prover.logic, &path.state);
    let mut names =
        Names { logic, terms: [((Sort::Thread, witness.me), prover.me)].into_iter().collect() };
    let consts = witness.consts.iter().enumerate();
    let mut all: Vec<Term> = consts
        .map(|(index, value)| logic.eq(logic.const_param(index), logic.int(*value)))
        .collect();
    for (local, concrete) in &witness.locals {
        all.extend(
            path.locals
                .get(*local)
                .map(|value| names.is(value, concrete, &function.locals[local.0].ty)),
        );
    }
    let object =
        witness.object.iter().enumerate().map(|(field, concrete)| (Slot::Object(field), concrete));
    let models = witness.models.iter().filter(|(machine, _)| !prover.is_array(*machine));
    let models = models.flat_map(|(machine, fields)| {
        fields.iter().enumerate().map(|(field, concrete)| (Slot::Model(*machine, field), concrete))
    });
    for (slot, concrete) in object.chain(models) {
        all.extend(
            field_of(prover.program, slot)
                .map(|field| names.is(state.get(slot), concrete, &field.ty)),
        );
    }
    for node in &witness.nodes {
        let term = names.term(Sort::Node(node.heap), node.name);
        all.push(if node.is_published {
            prover.published(state, term)
        } else {
            prover.private(state, term)
        });
        for (slot, concrete) in node_slots(prover.program, node.heap).zip(&node.fields) {
            all.extend(
                field_of(prover.program, slot)
                    .map(|field| names.is(&prover.entry(state, slot, term), concrete, &field.ty)),
            );
        }
    }
    for heap in 0..prover.program.heaps.len() {
        let any = logic.variable(Sort::Node(heap));
        let listed = witness.nodes.iter().filter(|node| node.heap == heap && node.is_published);
        let is_listed = logic.or(listed
            .map(|node| logic.eq(any, names.term(Sort::Node(heap), node.name)))
            .collect::<Vec<_>>());
        all.push(logic.forall(&[any], logic.implies(prover.published(state, any), is_listed)));
    }
    all.push(names.are_distinct());
    logic.and(all)
}

/// A constant for each thread, node and payload of a witness.
struct Names<'l, 'p> {
    logic: &'l Logic<'p>,
    terms: FxHashMap<(Sort, usize), Term>,
}

impl Names<'_, '_> {
    fn term(&mut self, sort: Sort, name: usize) -> Term {
        *self.terms.entry((sort, name)).or_insert_with(|| self.logic.fresh("witness", &[], sort))
    }

    fn are_distinct(&self) -> Term {
        let (logic, all) = (self.logic, Vec::from_iter(self.terms.values().copied()));
        let pairs = all
            .iter()
            .enumerate()
            .flat_map(|(index, a)| all[..index].iter().map(move |b| (*a, *b)));
        logic.and(
            pairs
                .filter(|(a, b)| logic.sort(*a) == logic.sort(*b))
                .map(|(a, b)| logic.not(logic.eq(a, b))),
        )
    }

    /// That the symbolic value is the concrete one, as far as that is known.
    fn is(&mut self, value: &Value, concrete: &Concrete, ty: &Ty) -> Term {
        let logic = self.logic;
        match (value, concrete) {
            _ if ty.head == Head::Atomic => self.is(value, concrete, &ty.args[0]),
            (Value::Scalar(term), Concrete::Bool(truth)) => logic.eq(*term, logic.bool(*truth)),
            (Value::Scalar(term), Concrete::Int(number)) if logic.sort(*term) == Sort::Int => {
                logic.eq(*term, logic.int(number.clone()))
            }
            (Value::Scalar(term), Concrete::Name(name)) => {
                logic.eq(*term, self.term(logic.sort(*term), *name))
            }
            (Value::Data(data), Concrete::Data(variant, fields)) => {
                let types =
                    logic.program.variants(ty).into_iter().nth(*variant).unwrap_or_default();
                let parts = data.variants[*variant].iter().flatten().zip(fields).zip(&types);
                let same: Vec<Term> =
                    parts.map(|((value, concrete), ty)| self.is(value, concrete, ty)).collect();
                logic.and([data.is(logic, *variant)].into_iter().chain(same))
            }
            (Value::Seq { len, at }, Concrete::Seq(entries)) => {
                let same = entries.iter().enumerate().map(|(index, entry)| {
                    self.is(&at.at(logic, &[logic.int(index)]), entry, &ty.args[0])
                });
                logic.and(
                    [logic.eq(*len, logic.int(entries.len()))]
                        .into_iter()
                        .chain(same.collect::<Vec<_>>()),
                )
            }
            (Value::Map { len, has, at, .. }, Concrete::Map(entries)) => {
                let mut all = vec![logic.eq(*len, logic.int(entries.len()))];
                for (key, entry) in entries {
                    let some_key = logic.any("key", &ty.args[0], &[]);
                    let terms = logic.key(&some_key, &ty.args[0]);
                    all.extend([
                        self.is(&some_key, key, &ty.args[0]),
                        has.at(logic, &terms).term(),
                    ]);
                    all.extend(ty.args.get(1).map(|ty| self.is(&at.at(logic, &terms), entry, ty)));
                }
                logic.and(all)
            }
            _ => Term::TRUE,
        }
    }
}
