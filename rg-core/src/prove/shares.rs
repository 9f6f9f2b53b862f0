//! Histories that are split among threads: a spec's `Map<K, Tid>`, and what a join does to it.

use super::Prover;
use super::footprint::Slot;
use super::path::Path;
use super::state::State;
use crate::ir::{self, Head, MachineId, Op, Program, StmtKind, Ty};
use crate::logic::{Sort, Table, Term, Value};

/// The fields that start empty, and in which an element gives keys only to its own threads.
pub fn shares_of(program: &Program, machine: MachineId) -> Vec<Slot> {
    let spec = &program.machines[machine.0];
    let is_shared_out = |field: usize| {
        let assigns = |stmt: &ir::Stmt| match &stmt.kind {
            StmtKind::Assign { place, value } if place.root().op == Op::Model(machine, field) => {
                Some((place.op.clone(), value.clone()))
            }
            _ => None,
        };
        let mut is_plain =
            spec.initial.body.iter().filter_map(assigns).all(|(_, value)| value.op == Op::Empty);
        for element in spec.elements.iter().map(|element| &element.function) {
            let is_own = |owner: &ir::Expr| {
                matches!(owner.op, Op::Local(local) if element.params.contains(&local))
                    && ir::contains(
                        &element.body,
                        &|kind| matches!(kind, StmtKind::Operation { thread, .. } if thread.op == owner.op),
                    )
            };
            ir::walk(&element.body, &mut |stmt| {
                is_plain &= assigns(stmt).is_none_or(|(place, value)| {
                    let is_update = value.args.first().is_some_and(|old| old.op == place)
                        && place == Op::Model(machine, field);
                    is_update
                        && (value.op == Op::Remove
                            || value.op == Op::Insert && is_own(&value.args[2]))
                });
            });
        }
        is_plain
    };
    let is_single = spec.part.as_ref().is_none_or(|part| part.len.is_none());
    let maps = spec
        .state
        .iter()
        .enumerate()
        .filter(|(_, field)| field.ty.head == Head::Map && field.ty.args[1] == Ty::TID);
    maps.filter(|(field, _)| is_single && is_shared_out(*field))
        .map(|(field, _)| Slot::Model(machine, field))
        .collect()
}

impl<'p> Prover<'p> {
    /// Gives to `heir` the keys of the threads that `goes` picks. `gained` says how many those are.
    fn inherit(
        &self,
        state: &mut State,
        heir: Term,
        goes: &dyn Fn(Term) -> Term,
        gained: &dyn Fn(Term, &Table) -> Term,
    ) {
        let logic = &self.logic;
        for &slot in &self.footprints.shares {
            let Value::Map { len, has, at, counts: Some(counts) } = state.get(slot).clone() else {
                continue;
            };
            let at =
                at.map(logic, |_, owner| logic.ite(goes(owner.term()), heir, owner.term()).into());
            let more = gained(len, &counts);
            let counts = counts.map(logic, |thread, old| {
                let others = logic.ite(goes(thread[0]), logic.int(0), old.term());
                logic.ite(logic.eq(thread[0], heir), logic.add(old.term(), more), others).into()
            });
            state.set(slot, Value::Map { len, has, at, counts: Some(counts) });
        }
    }

    pub(super) fn merge_share(&self, state: &mut State, child: Term, heir: Term) {
        self.inherit(state, heir, &|thread| self.logic.eq(thread, child), &|_, counts| {
            counts.at(&self.logic, &[child]).term()
        });
    }

    pub(super) fn merge_all_shares(&self, state: &mut State) {
        let rest =
            |len, counts: &Table| self.logic.sub(len, counts.at(&self.logic, &[self.me]).term());
        self.inherit(state, self.me, &|_| Term::TRUE, &rest);
    }

    /// The step by which one thread joins another. In a client neither is me, who am running.
    pub(super) fn any_join(&self, path: &mut Path<'p>) {
        let [child, heir] =
            ["joined", "joiner"].map(|name| self.logic.fresh(name, &[], Sort::Thread));
        path.assume(self.logic.not(self.logic.eq(child, heir)));
        for thread in [child, heir] {
            path.assume(self.is_idle_everywhere(&path.state, thread));
            if self.program.is_client {
                path.assume(self.logic.not(self.logic.eq(thread, self.me)));
            }
        }
        self.merge_share(&mut path.state, child, heir);
    }

    pub(super) fn is_idle_everywhere(&self, state: &State, thread: Term) -> Term {
        self.logic.and(
            (0..self.program.machines.len())
                .map(|machine| self.is_idle(state, MachineId(machine), thread)),
        )
    }

    /// That the thread has all the keys of each share, or else none.
    pub(super) fn owns_keys(&self, state: &State, thread: Term, all: bool) -> Term {
        let logic = &self.logic;
        logic.and(self.footprints.shares.iter().filter_map(|slot| {
            let share @ Value::Map { len, counts: Some(counts), .. } = state.get(*slot) else {
                return None;
            };
            let ty = super::footprint::field_of(self.program, *slot)?.ty;
            let (variables, key) = logic.variables(&ty.args[0]);
            let (key, Value::Map { has, at, .. }) = (logic.key(&key, &ty.args[0]), share) else {
                return None;
            };
            let each = logic.eq(logic.eq(at.at(logic, &key).term(), thread), logic.bool(all));
            let count =
                logic.eq(counts.at(logic, &[thread]).term(), if all { *len } else { logic.int(0) });
            Some(logic.and([
                count,
                logic.forall(&variables, logic.implies(has.at(logic, &key).term(), each)),
            ]))
        }))
    }
}
