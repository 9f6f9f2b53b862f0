//! What is known at one point of a function, and how two such points merge.

use std::rc::Rc;

use super::facts::{Claim, Fact};
use super::state::State;
use super::status::Call;
use super::{Note, Prover};
use crate::ir::{Function, LocalId, Span};
use crate::logic::{Sort, Term, Value};

/// The function being executed, and by whom.
#[derive(Clone, Copy)]
pub struct Frame<'p> {
    pub function: &'p Function,
    pub role: Role,
    pub thread: Term,
    /// The index of the part whose element is running.
    pub instance: Term,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Constructor,
    Method,
    /// A method, run only to learn what its locals can be where it calls a part.
    Survey,
    /// A ghost command that is proved elsewhere, or only supposed to run.
    Assumed,
    /// An action checked by itself: given its `require`s, the rest must be in order.
    Action,
    /// An action where a method names it: its `require`s must hold, and the rest is proved elsewhere.
    ActionAt(Span),
    /// A view or a spec's first state, checked by itself: everything must hold.
    View,
    /// An element that the `trace` at this span appends: everything must hold.
    Traced(Span),
}

#[derive(Clone, Debug, Default)]
pub struct Locals(Rc<Vec<Option<Value>>>);

/// An `op` of the element being executed.
#[derive(Clone, Debug)]
pub struct Operation {
    pub thread: Term,
    pub call: Call,
    pub result: Value,
}

#[derive(Clone, Debug)]
pub struct Path<'p> {
    /// True whenever a run gets here. Includes the conditions of the branches taken.
    pub hypotheses: Vec<Term>,
    pub state: State,
    pub locals: Locals,
    pub facts: Vec<Fact<'p>>,
    /// Clauses that were given, and are tried again after each of this thread's steps.
    pub given: Vec<Rc<Claim<'p>>>,
    /// The nodes that may be private to this thread.
    pub held: Vec<Term>,
    /// Why assertions went out of force, to explain later failures.
    pub lost: Vec<Note>,
    /// For inference: how many hypotheses there were at the last search.
    pub searched: usize,
}

impl Locals {
    pub fn get(&self, local: LocalId) -> Option<&Value> {
        self.0.get(local.0)?.as_ref()
    }

    pub fn set(&mut self, local: LocalId, value: Value) {
        let values = Rc::make_mut(&mut self.0);
        if values.len() <= local.0 {
            values.resize(local.0 + 1, None);
        }
        values[local.0] = Some(value);
    }

    pub fn of_params(function: &Function, args: Vec<Value>) -> Locals {
        let mut locals = Locals::default();
        function.params.iter().zip(args).for_each(|(param, arg)| locals.set(*param, arg));
        locals
    }
}

impl<'p> Path<'p> {
    pub fn new(state: State) -> Path<'p> {
        let (hypotheses, locals, facts, given, held, lost) = Default::default();
        Path { hypotheses, state, locals, facts, given, held, lost, searched: 0 }
    }

    pub fn assume(&mut self, hypothesis: Term) {
        if hypothesis != Term::TRUE {
            self.hypotheses.push(hypothesis);
        }
    }

    pub fn given(&self, condition: Term) -> Path<'p> {
        let mut path = self.clone();
        path.assume(condition);
        path
    }
}

pub fn common_prefix(a: &[Term], b: &[Term]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

impl<'p> Prover<'p> {
    pub(super) fn join(&self, paths: impl IntoIterator<Item = Path<'p>>) -> Option<Path<'p>> {
        // Later paths share the longest history, so they merge first.
        let paths: Vec<Path<'p>> = paths.into_iter().collect();
        paths.into_iter().rev().reduce(|later, earlier| self.merge(earlier, later))
    }

    /// A path that stands for either. A selector says which, so nothing is forgotten or doubled.
    pub(super) fn merge(&self, a: Path<'p>, b: Path<'p>) -> Path<'p> {
        let logic = &self.logic;
        let shared = common_prefix(&a.hypotheses, &b.hypotheses);
        let (selector, only_a, only_b) = match (&a.hypotheses[shared..], &b.hypotheses[shared..]) {
            ([first, only_a @ ..], [other, only_b @ ..]) if logic.are_opposite(*first, *other) => {
                (*first, only_a, only_b)
            }
            (only_a, only_b) => (logic.fresh("branch", &[], Sort::Bool), only_a, only_b),
        };
        let select = |a: &Value, b: &Value| Value::select(logic, selector, a, b);

        let slots =
            a.state.slots.iter().map(|(slot, value)| (*slot, select(value, b.state.get(*slot))));
        let clock = logic.ite(selector, a.state.clock, b.state.clock);
        let mut path = Path::new(State {
            slots: Rc::new(slots.collect()),
            clock,
            epoch: a.state.epoch.max(b.state.epoch),
        });
        path.hypotheses = a.hypotheses[..shared].to_vec();
        path.assume(logic.implies(selector, logic.and(only_a.iter().copied())));
        path.assume(logic.implies(logic.not(selector), logic.and(only_b.iter().copied())));

        // A local that only one side has assigned is read only on that side. On the other it means nothing,
        // so nothing may be assumed of it.
        let locals = (0..a.locals.0.len().max(b.locals.0.len())).map(LocalId);
        let locals = locals.map(|local| match (a.locals.get(local), b.locals.get(local)) {
            (Some(a), Some(b)) => Some(select(a, b)),
            (a, b) => a.or(b).cloned(),
        });
        path.locals = Locals(Rc::new(locals.collect()));
        path.facts = self.merge_facts(selector, a.facts, b.facts);
        path.given = a.given;
        let only_in_b: Vec<_> = b
            .given
            .into_iter()
            .filter(|claim| !path.given.iter().any(|known| Rc::ptr_eq(known, claim)))
            .collect();
        path.given.extend(only_in_b);
        path.held = union(a.held, b.held);
        path.lost = union(a.lost, b.lost);
        path
    }
}

fn union<T: PartialEq>(mut a: Vec<T>, mut b: Vec<T>) -> Vec<T> {
    b.retain(|item| !a.contains(item));
    a.append(&mut b);
    a
}
