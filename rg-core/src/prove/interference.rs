//! Letting other threads run, and the stability of the facts that survive it.

use super::facts::{ClaimKind, Fact};
use super::footprint::{Slot, Slots, Step, field_of, node_slots};
use super::path::{Frame, Path};
use super::scene::Binding;
use super::state::State;
use super::{Aim, Prover, Verdict};
use crate::Code;
use crate::logic::{Effort, Sort, Term, Value};

/// One step of another thread, taken from some state.
pub struct Interference {
    step: Step,
    /// That the step is enabled, and that the invariants hold after it.
    pub given: Term,
    pub after: State,
    bindings: Vec<Binding>,
}

/// Whose steps a forgotten state has to cover.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Actors {
    Others,
    /// At the head of a loop that takes steps of its own.
    Everyone,
}

impl<'p> Prover<'p> {
    /// Moves the path to a state after any number of steps by other threads.
    pub(super) fn interfere(&mut self, frame: &Frame<'p>, path: &mut Path<'p>) {
        self.forget_shared(path, Actors::Others);
        self.keep_stable(frame, path, &[]);
    }

    /// Forgets what steps can change, and assumes the invariants and what is true by construction.
    pub(super) fn forget_shared(&mut self, path: &mut Path<'p>, actors: Actors) {
        self.segment += 1;
        self.state_starts.push(self.logic.next_symbol());
        path.state.epoch = self.state_starts.len();
        let (logic, old) = (&self.logic, path.state.clone());
        if !self.program.heaps.is_empty() {
            path.state.clock = logic.fresh("clock", &[], Sort::Int);
            path.assume(logic.le(old.clock, path.state.clock));
        }
        for heap in 0..self.program.heaps.len() {
            path.state.set(Slot::Published(heap), self.published_before(heap, path.state.clock));
        }
        for &slot in
            self.footprints.shared.iter().filter(|slot| !matches!(slot, Slot::Published(_)))
        {
            path.state.set(slot, self.rewritten(slot, old.get(slot)));
            self.keep_my_status(&old, &mut path.state, slot, actors);
        }
        for node in path.held.clone() {
            let stays_published =
                logic.implies(self.published(&old, node), self.published(&path.state, node));
            path.assume(stays_published);
            if actors == Actors::Others {
                path.assume(logic.and(self.private_frame(&old, &path.state, node)));
            }
        }
        if actors == Actors::Others {
            self.assume_reachable(path);
        }
    }

    /// Assumes what holds in every state between steps.
    pub(super) fn assume_reachable(&mut self, path: &mut Path<'p>) {
        for closed in self.closure(&path.state) {
            self.note_state(closed, path.state.epoch);
            path.assume(closed);
        }
        self.finish_step(path);
    }

    /// That a node which was private still is, and then that each field of it is unchanged.
    pub(super) fn private_frame(&self, old: &State, new: &State, node: Term) -> Vec<Term> {
        let changing = node_slots(self.program, self.heap_of(node))
            .filter(|slot| self.footprints.changing.contains(slot));
        let unchanged = changing.filter_map(|slot| {
            Some(self.logic.equal(
                &self.entry(old, slot, node),
                &self.entry(new, slot, node),
                &field_of(self.program, slot)?.ty,
            ))
        });
        let frame = [self.private(new, node)].into_iter().chain(unchanged);
        frame.map(|kept| self.logic.implies(self.private(old, node), kept)).collect()
    }

    /// No one else starts or ends my calls, undoes their effect or takes back their hindsight.
    fn keep_my_status(&self, old: &State, new: &mut State, slot: Slot, actors: Actors) {
        let (logic, me) = (&self.logic, self.me);
        match slot {
            Slot::Call(_) => self.set_entry(new, slot, me, &self.entry(old, slot, me)),
            Slot::Outcome(machine) => {
                let completable = Some(machine) == self.program.spec
                    && (self.footprints.helps || actors == Actors::Everyone);
                let kept =
                    if completable { self.has_outcome(old, machine, me) } else { Term::TRUE };
                let outcome = Value::select(
                    logic,
                    kept,
                    &self.entry(old, slot, me),
                    &self.entry(new, slot, me),
                );
                self.set_entry(new, slot, me, &outcome);
            }
            Slot::Could(method) => {
                let grown = self.could_table(method, |key, _| {
                    let mine =
                        logic.and([logic.eq(key[0], me), self.could_entry(old, method, key)]);
                    logic.or([mine, self.could_entry(new, method, key)])
                });
                new.set(slot, grown);
            }
            _ => {}
        }
    }

    /// Assumes the largest set of the path's facts that is stable, given also `required`.
    ///
    /// The state must have just been forgotten: it stands for every state that other threads reach.
    pub(super) fn keep_stable(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        required: &[Fact<'p>],
    ) -> Vec<Interference> {
        self.prune_facts(path);
        let (settled, mut open): (Vec<_>, Vec<_>) = std::mem::take(&mut path.facts)
            .into_iter()
            .partition(|fact| fact.stable || fact.claim.settled.get());
        for fact in settled.iter().chain(required) {
            path.assume(self.fact_holds(frame, fact, &path.state));
        }
        let read: Slots =
            open.iter().chain(required).flat_map(|fact| &fact.claim.reads).copied().collect();
        let steps = self.footprints.steps.iter().filter(|(_, writes)| !writes.is_disjoint(&read));
        let interferences: Vec<Interference> =
            steps.map(|(step, _)| self.suppose(path, *step)).collect();

        let mut claims: Vec<(Term, Vec<Term>)> =
            open.iter().map(|fact| self.survival(frame, path, fact, &interferences)).collect();
        loop {
            let hypotheses: Vec<Term> =
                path.hypotheses.iter().copied().chain(claims.iter().map(|(now, _)| *now)).collect();
            let survives: Vec<Term> =
                claims.iter().map(|(_, after)| self.logic.and(after.iter().copied())).collect();
            let kept = self.which_hold(&hypotheses, &survives);
            if !kept.contains(&false) {
                path.hypotheses = hypotheses;
                break;
            }
            // The others may have leant on a fact that goes, so they are checked again.
            for index in (0..open.len()).rev().filter(|index| !kept[*index]) {
                let (fact, _) = (open.remove(index), claims.remove(index));
                let span = fact.clause_span().unwrap_or(frame.function.span);
                self.lose(path, &fact, "it is not shown to be stable", span);
            }
        }
        path.facts =
            settled.into_iter().chain(open).map(|fact| Fact { stable: true, ..fact }).collect();
        interferences
    }

    /// The fact now, and for each interference that the fact holds after it.
    fn survival(
        &self,
        frame: &Frame<'p>,
        path: &Path<'p>,
        fact: &Fact<'p>,
        interferences: &[Interference],
    ) -> (Term, Vec<Term>) {
        let now = self.fact_holds(frame, fact, &path.state);
        let after = interferences.iter().map(|Interference { step, given, after, .. }| {
            if self.footprints.writes(*step).is_disjoint(&fact.claim.reads) {
                return Term::TRUE;
            }
            let after = self.fact_holds(frame, fact, after);
            if after == now { Term::TRUE } else { self.logic.implies(*given, after) }
        });
        (now, after.collect())
    }

    pub(super) fn suppose(&mut self, path: &Path<'p>, step: Step) -> Interference {
        let mut supposed = Path::new(path.state.clone());
        if let Step::Action(_) = step {
            self.change_actor(&mut supposed);
            supposed.hypotheses = self.closure(&supposed.state);
        }
        let is_mine_too = matches!(step, Step::Element(machine, element) if self.program.machines[machine.0].elements[element].is_partial);
        if step == Step::Join && self.running_count.is_some() {
            supposed.assume(Term::FALSE);
        } else if !is_mine_too {
            supposed.assume(self.logic.not(self.is_alone(path)));
        }
        let bindings = self.take_step(&mut supposed, step, self.other, false);
        for heap in 0..self.program.heaps.len() {
            supposed.state.set(Slot::Own(heap), path.state.get(Slot::Own(heap)).clone());
        }
        self.finish_step(&mut supposed);
        Interference {
            step,
            given: self.logic.and(
                supposed.hypotheses.into_iter().filter(|known| !path.hypotheses.contains(known)),
            ),
            after: supposed.state,
            bindings,
        }
    }

    /// Demands that new facts survive every step, wherever other threads may take the path's state.
    pub(super) fn demand_stability(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        new: &[Fact<'p>],
    ) {
        let mut later = path.clone();
        self.forget_shared(&mut later, Actors::Others);
        let interferences = self.keep_stable(frame, &mut later, new);
        (path.facts, path.lost) = (later.facts.clone(), later.lost.clone());
        later.lost.clear();

        let first = self.goals.len();
        for fact in new {
            let ClaimKind::Clause(clause, locals) = &fact.claim.kind else { continue };
            let claims = self.survival(frame, &later, fact, &interferences).1;
            for (step, _) in &self.footprints.steps {
                let name = step.name(self.program);
                let by = if matches!(step, Step::Element(..)) { "" } else { " by another thread" };
                let mut obligation = clause.obligation(self.program, Code::Stability, |text| {
                    format!("`{text}` survives {}{by}", name.phrase)
                });
                obligation.step = Some(name);
                match interferences
                    .iter()
                    .zip(&claims)
                    .find(|(interference, _)| interference.step == *step)
                {
                    Some((interference, claim)) => {
                        let mut scene =
                            self.scene(frame, locals, &later.state, Some(&interference.after));
                        scene.bindings.extend_from_slice(&interference.bindings);
                        scene.focus = [&later.state, &interference.after]
                            .map(|state| self.fact_holds(frame, fact, state))
                            .to_vec();
                        self.goal_in(&later, obligation, *claim, scene);
                    }
                    None => self.record(obligation),
                }
            }
        }
        self.discharge(first);
        for (fact, goals) in
            new.iter().zip(self.goals[first..].chunks(self.footprints.steps.len().max(1)))
        {
            fact.claim
                .settled
                .set(goals.iter().any(|goal| !matches!(goal.obligation.verdict, Verdict::Proved)));
        }
        self.segment += 1;
    }

    /// Which of the claims follow from the hypotheses. Mostly all do, so that is tried first.
    pub(super) fn which_hold(&mut self, hypotheses: &[Term], claims: &[Term]) -> Vec<bool> {
        let open = claims.iter().filter(|claim| **claim != Term::TRUE).count();
        let plausible = open > 1 && !claims.contains(&Term::FALSE);
        if plausible
            && self.shows(hypotheses, self.logic.and(claims.iter().copied()), Effort::Quick)
        {
            return vec![true; claims.len()];
        }
        let effort = if self.aim == Aim::Search { Effort::Quick } else { Effort::Patient };
        claims.iter().map(|claim| self.shows(hypotheses, *claim, effort)).collect()
    }
}
