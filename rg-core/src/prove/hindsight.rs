//! Hindsight: the results that a pending call could have returned at some moment of the call.

use super::Prover;
use super::footprint::{Slot, allows_hindsight};
use super::path::Path;
use super::state::State;
use super::status::Call;
use crate::ir::{Element, MachineId, Ty};
use crate::logic::{Sort, Table, Term, Value};

impl<'p> Prover<'p> {
    fn own_spec(&self) -> MachineId {
        self.program.spec.expect("hindsight is listed only for an object with a spec")
    }

    fn result_type(&self, method: usize) -> &'p Ty {
        &self.signatures(self.own_spec())[method].result
    }

    /// A table over a thread followed by the terms of a result.
    pub(super) fn could_table(
        &self,
        method: usize,
        entry: impl FnOnce(&[Term], &Value) -> Term,
    ) -> Value {
        let (mut key, result) = self.logic.variables(self.result_type(method));
        key.insert(0, self.logic.variable(Sort::Thread));
        let body = entry(&key, &result);
        Value::Table(Table::new(key, body.into()))
    }

    pub(super) fn could_entry(&self, state: &State, method: usize, key: &[Term]) -> Term {
        state.get(Slot::Could(method)).table().at(&self.logic, key).term()
    }

    pub(super) fn could_return(
        &self,
        state: &State,
        thread: Term,
        call: &Call,
        result: &Value,
    ) -> Term {
        if !self.footprints.hindsight.contains(&call.method) {
            return Term::FALSE;
        }
        let key = [vec![thread], self.logic.key(result, self.result_type(call.method))].concat();
        self.logic
            .and([self.is_in(state, thread, call), self.could_entry(state, call.method, &key)])
    }

    /// Whether the call may return this result now.
    pub(super) fn may_return(
        &self,
        state: &State,
        thread: Term,
        call: &Call,
        result: &Value,
    ) -> Term {
        let done = self.is_done(state, thread, call, result);
        if Some(call.machine) != self.program.spec {
            return done;
        }
        let looking_back =
            [self.is_pending(state, thread, call), self.could_return(state, thread, call, result)];
        self.logic.or([done, self.logic.and(looking_back)])
    }

    pub(super) fn reset_hindsight(&self, state: &mut State, thread: Term, method: usize) {
        if self.footprints.hindsight.contains(&method) {
            let reset = self.could_table(method, |key, _| {
                self.logic.and([
                    self.logic.not(self.logic.eq(key[0], thread)),
                    self.could_entry(state, method, key),
                ])
            });
            state.set(Slot::Could(method), reset);
        }
    }

    /// Adds what the current state allows. This follows every step.
    pub(super) fn observe(&mut self, state: &mut State) {
        for &method in &self.footprints.hindsight {
            // Unless annotations speak of other threads' hindsight, only mine is ever read.
            let watched = match &self.my_call {
                _ if self.footprints.mentions_could => None,
                Some(call) if call.method == method => Some(self.me),
                _ => continue,
            };
            let (mut key, result) = self.logic.variables(self.result_type(method));
            key.insert(0, self.logic.variable(Sort::Thread));
            let enabled = self.enabled(state, method, watched.unwrap_or(key[0]), &result);
            let is_watched = watched.map_or(Term::TRUE, |me| self.logic.eq(key[0], me));
            let body = self
                .logic
                .or([self.could_entry(state, method, &key), self.logic.and([is_watched, enabled])]);
            state.set(Slot::Could(method), Value::Table(Table::new(key, body.into())));
        }
    }

    /// Whether the thread is pending in the method, and a read-only element would give it the result.
    fn enabled(&mut self, state: &State, method: usize, thread: Term, result: &Value) -> Term {
        let elements = &self.program.machines[self.own_spec().0].elements;
        let cases: Vec<Term> = elements
            .iter()
            .map(|element| self.enabled_by(element, state, method, thread, result))
            .collect();
        self.logic.or(cases)
    }

    pub(super) fn enabled_by(
        &mut self,
        element: &'p Element,
        state: &State,
        method: usize,
        thread: Term,
        result: &Value,
    ) -> Term {
        if !allows_hindsight(element) || element.methods[0] != method {
            return Term::FALSE;
        }
        let spec = self.own_spec();
        let function = &element.function;
        let mut path = Path::new(state.clone());
        let (mut variables, mut args) = (Vec::new(), Vec::new());
        for param in &function.params {
            let ty = &function.locals[param.0].ty;
            let (more, value) = self.logic.variables(ty);
            path.assume(self.logic.in_range(&value, ty));
            variables.extend(more);
            args.push(value);
        }
        let operation =
            self.assume_element(&mut path, spec, self.logic.int(0), function, args).remove(0);
        path.assume(self.logic.eq(operation.thread, thread));
        path.assume(self.logic.equal(&operation.result, result, self.result_type(method)));
        path.assume(self.is_pending(state, thread, &operation.call));
        self.logic.exists(&variables, self.logic.and(path.hypotheses))
    }
}
