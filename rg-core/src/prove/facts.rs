//! The assertions in force along a path, and how this thread's own steps end them.

use std::rc::Rc;

use super::clause::{Clause, clauses};
use super::footprint::{Slot, Slots};
use super::path::{Frame, Locals, Path, Role};
use super::state::State;
use super::{Note, NoteKind, Prover};
use crate::Code;
use crate::ir::{Expr, Span};
use crate::logic::Term;

/// Something true in the path's state whenever its guard is.
#[derive(Clone, Debug)]
pub struct Fact<'p> {
    pub claim: Rc<Claim<'p>>,
    /// Conditions on values that never change.
    pub guard: Vec<Term>,
    /// Whether it has been shown stable since this thread's last step.
    pub stable: bool,
}

#[derive(Debug)]
pub struct Claim<'p> {
    pub kind: ClaimKind<'p>,
    pub reads: Slots,
    /// Its stability needs no check: another thread has shown it, or its failure is already reported.
    pub settled: std::cell::Cell<bool>,
}

#[derive(Debug)]
pub enum ClaimKind<'p> {
    /// A clause of an assertion, about the values that the locals had there.
    Clause(Clause<'p>, Locals),
    /// A candidate of inference.
    AnyOf(Vec<Clause<'p>>, Locals),
    /// My call has not taken effect.
    Pending,
}

impl Fact<'_> {
    pub fn clause_span(&self) -> Option<Span> {
        match &self.claim.kind {
            ClaimKind::Clause(clause, _) => Some(clause.span),
            ClaimKind::Pending | ClaimKind::AnyOf(..) => None,
        }
    }

    pub fn is(&self, other: &Fact<'_>) -> bool {
        std::ptr::addr_eq(Rc::as_ptr(&self.claim), Rc::as_ptr(&other.claim))
            && self.guard == other.guard
    }
}

impl<'p> Prover<'p> {
    pub(super) fn fact_holds(&self, frame: &Frame<'p>, fact: &Fact<'p>, state: &State) -> Term {
        let claim = match &fact.claim.kind {
            ClaimKind::Clause(clause, locals) => {
                clause.holds(self, self.evaluator(frame, locals, state))
            }
            ClaimKind::AnyOf(clauses, locals) => self.logic.or(clauses
                .iter()
                .map(|clause| clause.holds(self, self.evaluator(frame, locals, state)))),
            ClaimKind::Pending => self.still_pending(state),
        };
        let guarded = self.logic.implies(self.logic.and(fact.guard.iter().copied()), claim);
        if let ClaimKind::Clause(clause, _) = &fact.claim.kind {
            self.note_origin(guarded, clause, false);
        }
        guarded
    }

    pub(super) fn still_pending(&self, state: &State) -> Term {
        let done = self
            .my_call
            .as_ref()
            .map_or(Term::TRUE, |call| self.has_outcome(state, call.machine, self.me));
        self.logic.not(done)
    }

    /// A fact that only one side has keeps that side's condition.
    pub(super) fn merge_facts(
        &self,
        selector: Term,
        a: Vec<Fact<'p>>,
        mut b: Vec<Fact<'p>>,
    ) -> Vec<Fact<'p>> {
        let mut merged = Vec::new();
        for mut fact in a {
            match b.iter().position(|other| other.is(&fact)) {
                Some(position) => fact.stable &= b.remove(position).stable,
                None => fact.guard.push(selector),
            }
            merged.push(fact);
        }
        b.iter_mut().for_each(|fact| fact.guard.push(self.logic.not(selector)));
        merged.append(&mut b);
        merged
    }

    /// Drops the facts of branches that this path has plainly not taken.
    pub(super) fn prune_facts(&self, path: &mut Path<'p>) {
        let refuted = |condition: &Term| {
            *condition == Term::FALSE || path.hypotheses.contains(&self.logic.not(*condition))
        };
        path.facts.retain(|fact| !fact.guard.iter().any(refuted));
    }

    pub(super) fn check_assertions(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        formulas: &'p [Expr],
        when: &str,
    ) {
        for clause in formulas.iter().flat_map(|formula| clauses(self.program, formula)) {
            let claim = clause.holds(self, self.evaluator(frame, &path.locals, &path.state));
            let obligation =
                clause.obligation(self.program, Code::Assertion, |text| format!("`{text}` {when}"));
            self.demand(frame, path, obligation, claim);
        }
    }

    /// One fact for each clause, about the values that the locals have now.
    pub(super) fn facts_of(
        &self,
        frame: &Frame<'p>,
        path: &Path<'p>,
        formulas: &'p [Expr],
    ) -> Vec<Fact<'p>> {
        let all = formulas.iter().flat_map(|formula| clauses(self.program, formula));
        let facts = all.map(|clause| {
            let reads = clause.reads(self.program, frame.function);
            let claim = Claim {
                kind: ClaimKind::Clause(clause, path.locals.clone()),
                reads,
                settled: false.into(),
            };
            Fact { claim: Rc::new(claim), guard: Vec::new(), stable: false }
        });
        facts.collect()
    }

    /// Makes facts of assertions that hold in the path's state, and demands that they be stable.
    pub(super) fn put_in_force(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        formulas: &'p [Expr],
    ) {
        let mut new = self.facts_of(frame, path, formulas);
        if frame.role == Role::Method && !new.is_empty() {
            self.demand_stability(frame, path, &new);
            path.lost.clear();
        }
        // What reads nothing that changes is already a hypothesis, for good.
        new.retain(|fact| !fact.claim.reads.is_disjoint(&self.footprints.changing));
        path.facts.extend(new.into_iter().map(|fact| Fact { stable: true, ..fact }));
    }

    /// Keeps the facts that are still true after this thread wrote the slots.
    pub(super) fn after_own_step(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        written: &Slots,
        span: Span,
    ) {
        self.prune_facts(path);
        path.facts.retain(|fact| !matches!(fact.claim.kind, ClaimKind::Pending));
        let claims = path.facts.iter().map(|fact| {
            if fact.claim.reads.is_disjoint(written) {
                Term::TRUE
            } else {
                self.fact_holds(frame, fact, &path.state)
            }
        });
        let claims: Vec<Term> = claims.collect();
        let (kept, before) = (self.which_hold(&path.hypotheses, &claims), path.facts.clone());
        for (fact, kept) in std::mem::take(&mut path.facts).into_iter().zip(kept) {
            if kept {
                path.facts.push(Fact { stable: false, ..fact });
            } else {
                self.lose(path, &fact, "this thread's own step may falsify it", span);
            }
        }
        self.revive_given(frame, path, &before, written);
        self.hope_to_stay_pending(path);
    }

    /// A step may mend what an earlier one broke, as an unlock does after a lock.
    fn revive_given(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        in_force: &[Fact<'p>],
        written: &Slots,
    ) {
        let touched = path.given.iter().filter(|claim| !claim.reads.is_disjoint(written));
        let facts =
            touched.map(|claim| Fact { claim: claim.clone(), guard: Vec::new(), stable: false });
        let lost: Vec<Fact<'p>> =
            facts.filter(|fact| !in_force.iter().any(|other| other.is(fact))).collect();
        let claims: Vec<Term> =
            lost.iter().map(|fact| self.fact_holds(frame, fact, &path.state)).collect();
        for (fact, holds) in lost.into_iter().zip(self.which_hold(&path.hypotheses, &claims)) {
            if holds {
                path.facts.retain(|other| !Rc::ptr_eq(&other.claim, &fact.claim));
                path.facts.push(fact);
            }
        }
    }

    /// Where other threads can complete calls, staying pending is a fact like any other.
    pub(super) fn hope_to_stay_pending(&self, path: &mut Path<'p>) {
        let (Some(call), true) = (&self.my_call, self.footprints.helps) else { return };
        let claim = Claim {
            kind: ClaimKind::Pending,
            reads: [Slot::Outcome(call.machine)].into(),
            settled: false.into(),
        };
        path.facts.push(Fact {
            claim: Rc::new(claim),
            guard: vec![self.still_pending(&path.state)],
            stable: false,
        });
    }

    pub(super) fn lose(&self, path: &mut Path<'p>, fact: &Fact<'p>, reason: &str, span: Span) {
        let what = match &fact.claim.kind {
            ClaimKind::Clause(clause, _) => {
                format!("`{}` is no longer in force", clause.text(self.program))
            }
            ClaimKind::AnyOf(..) => return,
            ClaimKind::Pending => "the call is not known to be still pending".to_owned(),
        };
        let note =
            Note { kind: NoteKind::Fact, text: format!("{what}: {reason}"), span: Some(span) };
        if !path.lost.contains(&note) {
            path.lost.push(note);
        }
    }
}
