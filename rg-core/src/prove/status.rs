//! Each thread's status in a spec: idle, pending in a call, or done with a result.

use std::rc::Rc;

use super::Prover;
use super::footprint::Slot;
use super::state::State;
use crate::ir::{MachineId, Signature};
use crate::logic::{Data, Sort, Term, Value};

/// A method of a spec, applied to arguments.
#[derive(Clone, Debug)]
pub struct Call {
    pub machine: MachineId,
    /// Which part of an array; otherwise zero.
    pub index: Term,
    pub method: usize,
    pub args: Vec<Value>,
}

impl<'p> Prover<'p> {
    pub(super) fn signatures(&self, machine: MachineId) -> &'p [Signature] {
        &self.program.machines[machine.0].methods
    }

    /// A call is an enum with a variant for each method, holding the index and the arguments, and
    /// a last one for idle. An outcome is a flag, then a result for each method.
    pub(super) fn any_status(&self, slot: Slot) -> Value {
        let logic = &self.logic;
        match slot {
            Slot::Call(machine) => self.table(Sort::Thread, |thread| {
                let signatures = self.signatures(machine);
                let choice = signatures
                    .iter()
                    .map(|method| logic.fresh(&method.name, &[thread], Sort::Bool));
                let calls = signatures.iter().map(|method| {
                    let args = method.params.iter().map(|ty| logic.any("argument", ty, &[thread]));
                    Some(
                        [self.any_index(machine, &[thread]).into()]
                            .into_iter()
                            .chain(args)
                            .collect(),
                    )
                });
                let variants = calls.chain([Some(Vec::new())]).collect();
                Value::Data(Rc::new(Data { choice: choice.collect(), variants }))
            }),
            Slot::Outcome(machine) => self.table(Sort::Thread, |thread| {
                let results = self
                    .signatures(machine)
                    .iter()
                    .map(|m| logic.any("result", &m.result, &[thread]));
                let done = logic.fresh("done", &[thread], Sort::Bool);
                Value::tuple([done.into()].into_iter().chain(results).collect())
            }),
            Slot::Could(method) => {
                self.could_table(method, |key, _| logic.fresh("could", key, Sort::Bool))
            }
            other => unreachable!("{other:?} is not a status"),
        }
    }

    pub(super) fn any_index(&self, machine: MachineId, variables: &[Term]) -> Term {
        if self.is_array(machine) {
            self.logic.fresh("index", variables, Sort::Int)
        } else {
            self.logic.int(0)
        }
    }

    pub(super) fn any_call(&self, machine: MachineId, method: usize) -> Call {
        let args = self.signatures(machine)[method]
            .params
            .iter()
            .map(|ty| self.logic.any("argument", ty, &[]));
        Call { machine, index: self.any_index(machine, &[]), method, args: args.collect() }
    }

    pub(super) fn is_idle(&self, state: &State, machine: MachineId, thread: Term) -> Term {
        self.entry(state, Slot::Call(machine), thread)
            .data()
            .is(&self.logic, self.signatures(machine).len())
    }

    /// The thread's call of this method, and the condition under which it is in one.
    pub(super) fn current_call(
        &self,
        state: &State,
        machine: MachineId,
        method: usize,
        thread: Term,
    ) -> Option<(Term, Call)> {
        let current = self.entry(state, Slot::Call(machine), thread);
        let (index, args) = current.data().variants[method].as_ref()?.split_first()?;
        let call = Call { machine, index: index.term(), method, args: args.to_vec() };
        Some((current.data().is(&self.logic, method), call))
    }

    pub(super) fn is_in(&self, state: &State, thread: Term, call: &Call) -> Term {
        let Some((active, current)) = self.current_call(state, call.machine, call.method, thread)
        else {
            return Term::FALSE;
        };
        self.logic.and([active, self.same_call(&current, call)])
    }

    /// For two calls of one method.
    pub(super) fn same_call(&self, a: &Call, b: &Call) -> Term {
        let types = &self.signatures(a.machine)[a.method].params;
        let args =
            a.args.iter().zip(&b.args).zip(types).map(|((a, b), ty)| self.logic.equal(a, b, ty));
        self.logic.and([self.logic.eq(a.index, b.index)].into_iter().chain(args))
    }

    /// Whether the thread's call, if it is in one, has taken effect.
    pub(super) fn has_outcome(&self, state: &State, machine: MachineId, thread: Term) -> Term {
        self.entry(state, Slot::Outcome(machine), thread).fields()[0].term()
    }

    pub(super) fn result(&self, state: &State, thread: Term, call: &Call) -> Value {
        self.entry(state, Slot::Outcome(call.machine), thread).fields()[1 + call.method].clone()
    }

    pub(super) fn is_pending(&self, state: &State, thread: Term, call: &Call) -> Term {
        let waiting = self.logic.not(self.has_outcome(state, call.machine, thread));
        self.logic.and([self.is_in(state, thread, call), waiting])
    }

    pub(super) fn is_done(&self, state: &State, thread: Term, call: &Call, result: &Value) -> Term {
        let ty = &self.signatures(call.machine)[call.method].result;
        let same = self.logic.equal(&self.result(state, thread, call), result, ty);
        self.logic.and([
            self.is_in(state, thread, call),
            self.has_outcome(state, call.machine, thread),
            same,
        ])
    }

    pub(super) fn begin_call(&self, state: &mut State, thread: Term, call: &Call) {
        let fields = [call.index.into()].into_iter().chain(call.args.iter().cloned()).collect();
        let current = Value::variant(call.method, self.signatures(call.machine).len() + 1, fields);
        self.set_entry(state, Slot::Call(call.machine), thread, &current);
        let outcome = self
            .entry(state, Slot::Outcome(call.machine), thread)
            .with_field(0, Term::FALSE.into());
        self.set_entry(state, Slot::Outcome(call.machine), thread, &outcome);
        if Some(call.machine) == self.program.spec {
            self.reset_hindsight(state, thread, call.method);
        }
    }

    pub(super) fn complete_call(
        &self,
        state: &mut State,
        thread: Term,
        call: &Call,
        result: Value,
    ) {
        let outcome = self.entry(state, Slot::Outcome(call.machine), thread);
        let outcome = outcome.with_field(0, Term::TRUE.into()).with_field(1 + call.method, result);
        self.set_entry(state, Slot::Outcome(call.machine), thread, &outcome);
    }

    pub(super) fn end_call(&self, state: &mut State, machine: MachineId, thread: Term) {
        self.set_entry(state, Slot::Call(machine), thread, &self.idle(machine));
    }

    pub(super) fn idle(&self, machine: MachineId) -> Value {
        let methods = self.signatures(machine).len();
        Value::variant(methods, methods + 1, Vec::new())
    }
}
