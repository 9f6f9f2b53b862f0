//! Formulas that one unit shows and another relies on: contracts, and the invariants of handles.

use super::clause::clauses;
use super::facts::{ClaimKind, Fact};
use super::footprint::{Slot, Step, real_writes};
use super::loops::{Effects, effects};
use super::path::{Frame, Path, Role};
use super::{Obligation, Prover};
use crate::Code;
use crate::ir::{Duty, Expr, LocalId, Span, Stmt, StmtKind, Ty};
use crate::logic::{Term, Value};

impl<'p> Prover<'p> {
    pub(super) fn meet(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        formula: &'p Expr,
        duty: Duty,
        span: Span,
    ) {
        for clause in clauses(self.program, formula) {
            let claim = clause.holds(self, self.evaluator(frame, &path.locals, &path.state));
            let text = clause.text(self.program);
            let (code, statement) = match duty {
                Duty::Permission => (Code::Race, format!("this thread may use the cell here, which needs `{text}`")),
                Duty::HandleInvariant => (Code::Handle, format!("the handle's invariant `{text}` holds here")),
                Duty::HandleUnwinding => (Code::Handle, format!("the handle's invariant `{text}` holds if a panic unwinds from here")),
                Duty::HandleIdentity => (Code::Handle, "each handle or spawn here has a thread of its own; `new_thread()` makes one".to_owned()),
                Duty::Precondition => (Code::Contract, format!("the precondition `{text}` holds at this call")),
                Duty::Postcondition => (Code::Contract, format!("the postcondition `{text}` holds at this return")),
                Duty::Progress => (Code::Lemma, "each round of this action makes the measure smaller, and leaves it at least zero".to_owned()),
            };
            let mut obligation =
                Obligation { span, ..clause.obligation(self.program, code, |_| statement) };
            if clause.span != span {
                obligation = obligation.noting("it is stated here", clause.span);
            }
            if duty == Duty::HandleUnwinding {
                obligation = obligation.helping("a closure, or the `clone` or `drop` of a payload, may panic; keep payloads out of the statements that break and mend the invariant");
            }
            self.demand(frame, path, obligation, claim);
        }
    }

    pub(super) fn take_as_given(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        formulas: &'p [Expr],
    ) {
        for fact in self.facts_of(frame, path, formulas) {
            path.assume(self.fact_holds(frame, &fact, &path.state));
            if !fact.claim.reads.is_disjoint(&self.footprints.changing) {
                path.given.push(fact.claim.clone());
                path.facts.push(fact);
            }
        }
    }

    /// The invariant of a borrowed handle: its own thread stands still, and every other keeps it.
    pub(super) fn assume_throughout(&self, path: &mut Path<'p>) {
        for ((formulas, locals), function) in
            self.throughout.iter().zip(self.current.iter().cycle())
        {
            let frame = self.frame(function, Role::Assumed);
            for formula in *formulas {
                path.assume(self.evaluator(&frame, locals, &path.state).term(formula));
            }
        }
    }

    /// Real code holds only published nodes and its own.
    pub(super) fn hold(&self, path: &mut Path<'p>, value: &Value, ty: &Ty) {
        path.assume(self.logic.all_pointers(value, ty, &|node| self.accessible(&path.state, node)));
        let mut pointers = Vec::new();
        self.logic.pointers(value, Term::TRUE, &mut pointers);
        path.held.extend(pointers.iter().map(|(_, node)| node));
    }

    /// Forgets what the helper can change, and gives the target any result.
    pub(super) fn call_helper(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        call: &Stmt,
        target: LocalId,
    ) {
        let (program, call) = (self.program, std::slice::from_ref(call));
        let effects = effects(program, call);
        if frame.role != Role::Survey && effects.yields {
            self.outlast_steps(frame, path, call, &effects);
        } else if frame.role != Role::Survey && effects.allocates {
            // No other thread runs, so this state says nothing of what is stable.
            let facts = std::mem::take(&mut path.facts);
            *path = Path { facts, ..self.havoc(frame, path, &effects, call) };
            let owned = (0..program.heaps.len()).map(Slot::Own).collect();
            self.after_own_step(frame, path, &owned, call[0].span);
        }
        // The result exists only now, and not at the earlier moments that the state above stood for.
        let result = self.any_local(frame, target);
        if frame.role != Role::Survey {
            self.hold(path, &result, &frame.function.locals[target.0].ty);
        }
        path.locals.set(target, result);
    }

    /// Moves the path to any moment of a call in which steps are taken.
    fn outlast_steps(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        call: &[Stmt],
        effects: &Effects,
    ) {
        let program = self.program;
        let mut written = real_writes(program, call);
        written.extend((0..program.heaps.len()).filter(|_| effects.allocates).map(Slot::Own));
        program.walk_through_calls(call, &mut |stmt| {
            let site = match &stmt.kind {
                StmtKind::Perform(site) => Some(site),
                StmtKind::Atomic(atomic) => atomic.action.as_ref(),
                _ => None,
            };
            written.extend(
                site.into_iter().flat_map(|site| self.footprints.writes(Step::Action(site.action))),
            );
        });

        // A fact that the helper's own steps cannot touch survives if it is stable at every moment of the call.
        let mut after = self.havoc(frame, path, effects, call);
        let untouched = path.facts.iter().filter(|fact| fact.claim.reads.is_disjoint(&written));
        after.facts = untouched.map(|fact| Fact { stable: false, ..fact.clone() }).collect();
        let completes = program.spec.is_some_and(|spec| written.contains(&Slot::Outcome(spec)));
        if !completes && !self.footprints.helps {
            after.assume(
                self.logic
                    .implies(self.still_pending(&path.state), self.still_pending(&after.state)),
            );
        }
        for fact in path.facts.iter().filter(|fact| !fact.claim.reads.is_disjoint(&written)) {
            if !matches!(fact.claim.kind, ClaimKind::Pending) {
                self.lose(
                    &mut after,
                    fact,
                    "this helper's steps may falsify it; state it in the postcondition",
                    call[0].span,
                );
            }
        }
        if frame.role == Role::Method {
            self.keep_stable(frame, &mut after, &[]);
        }
        *path = after;
    }
}
