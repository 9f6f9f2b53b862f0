//! Loops: forget what the body changes, and keep whatever one more round keeps.

use std::collections::BTreeSet;

use super::Prover;
use super::facts::{ClaimKind, Fact};
use super::footprint::{Slot, real_writes};
use super::interference::Actors;
use super::path::{Frame, Path, Role};
use super::search::Assertion;
use crate::ir::{self, Block, Expr, LocalId, Program, Span, Stmt, StmtKind};
use crate::logic::{Effort, Sort, Term, Value};

/// Something that holds on entry and may hold at the head of every round.
enum Candidate<'p> {
    Fact(Fact<'p>),
    /// If my call was pending on entry, it still is.
    Pending,
    /// One conjunct of [`Prover::private_frame`].
    PrivateFrame(Term, usize),
    /// The local points only to published nodes.
    Published(LocalId),
    /// An invariant that inference is trying.
    Guess(&'p Expr),
}

#[derive(Default)]
pub struct Effects {
    assigned: BTreeSet<LocalId>,
    pub yields: bool,
    pub steps: bool,
    pub allocates: bool,
}

pub fn effects(program: &Program, body: &[Stmt]) -> Effects {
    let mut effects = Effects::default();
    ir::walk(body, &mut |stmt| effects.assigned.extend(stmt.assigned()));
    program.walk_through_calls(body, &mut |stmt| match &stmt.kind {
        StmtKind::Yield => effects.yields = true,
        StmtKind::Alloc { .. } => effects.allocates = true,
        StmtKind::Atomic(atomic) => {
            effects.steps |= atomic.write.is_some() || atomic.action.is_some()
        }
        StmtKind::Perform(_) | StmtKind::CallPart { .. } | StmtKind::Join { .. } => {
            (effects.yields, effects.steps) = (true, true)
        }
        _ => {}
    });
    effects
}

impl<'p> Prover<'p> {
    /// Leaves the loop's exits under its label, and gives the head of any round.
    pub(super) fn prove_rounds(
        &mut self,
        frame: &Frame<'p>,
        mut entry: Path<'p>,
        invariants: &'p [Expr],
        body: &'p Block,
        span: Span,
    ) -> Path<'p> {
        let mut effects = effects(self.program, body);
        // A local that has no value yet is the round's own, unless an invariant reads it.
        effects.assigned.retain(|local| {
            let is_read = |formula: &Expr| formula.any(&|expr| expr.op == ir::Op::Local(*local));
            entry.locals.get(*local).is_some() || invariants.iter().any(is_read)
        });
        if frame.role == Role::Survey {
            effects
                .assigned
                .iter()
                .for_each(|local| entry.locals.set(*local, self.any_local(frame, *local)));
            self.block(frame, entry.clone(), body);
            return entry;
        }

        self.check_assertions(frame, &mut entry, invariants, "holds on entry to the loop");
        self.prune_facts(&mut entry);
        let head = self.any_round(frame, &entry, &effects, body);
        let mut candidates = self.candidates(frame, &entry, &effects);
        let guesses = self.guess_loop_invariants(
            frame,
            &entry,
            &|expr| matches!(expr.op, ir::Op::Local(local) if effects.assigned.contains(&local)),
        );
        candidates.extend(
            guesses
                .iter()
                .flat_map(|(_, formulas)| formulas)
                .map(|formula| Candidate::Guess(formula)),
        );
        let (goals, exits) = (self.goals.len(), self.exits.len());
        loop {
            let mut path = head.clone();
            // An earlier try at this loop may have shown them from candidates that have since gone.
            self.lasting.clear();
            for candidate in &candidates {
                path.assume(self.candidate_holds(frame, candidate, &entry, &head));
                if let Candidate::Fact(fact) = candidate {
                    path.facts.push(Fact { stable: false, ..fact.clone() });
                }
                if let Candidate::Guess(formula) = candidate {
                    self.take_as_given(frame, &mut path, std::slice::from_ref(formula));
                }
            }
            self.hope_to_stay_pending(&mut path);
            for invariant in invariants {
                path.assume(self.eval(frame, &path, invariant).term());
            }
            self.put_in_force(frame, &mut path, invariants);

            if let Some((point, _)) = guesses {
                let found = self.found.assertions.entry(point).or_default();
                found.retain(|assertion| !matches!(assertion, Assertion::LoopInvariant(_)));
                found.extend(candidates.iter().filter_map(|candidate| {
                    if let Candidate::Guess(formula) = candidate {
                        Some(Assertion::LoopInvariant(formula.span))
                    } else {
                        None
                    }
                }));
            }
            let Some(mut end) = self.block(frame, path.clone(), body) else { return path };
            self.check_assertions(
                frame,
                &mut end,
                invariants,
                "holds again after a round of the loop",
            );
            self.check_same_rights(frame, &entry, &mut end, span);
            let claims: Vec<Term> = candidates
                .iter()
                .map(|candidate| match candidate {
                    Candidate::Fact(fact) if end.facts.iter().any(|kept| kept.is(fact)) => {
                        Term::TRUE
                    }
                    _ => self.candidate_holds(frame, candidate, &entry, &end),
                })
                .collect();
            let mut kept = self.which_hold(&end.hypotheses, &claims).into_iter();
            let count = candidates.len();
            candidates.retain(|_| kept.next() == Some(true));
            if candidates.len() == count {
                return path;
            }
            // Whatever was shown with the help of a lost candidate is shown again without it.
            self.goals.truncate(goals);
            self.exits.truncate(exits);
        }
    }

    /// The head of the loop after any number of rounds, with no facts in force.
    fn any_round(
        &mut self,
        frame: &Frame<'p>,
        entry: &Path<'p>,
        effects: &Effects,
        body: &[Stmt],
    ) -> Path<'p> {
        let mut head = self.havoc(frame, entry, effects, body);
        let assigned = effects.assigned.iter().filter(|id| Some(**id) != self.running_count);
        for id in assigned.copied().collect::<Vec<LocalId>>() {
            let (local, value) = (&frame.function.locals[id.0], self.any_local(frame, id));
            if let Some(first) = entry.locals.get(id).filter(|_| !local.ghost) {
                // A local that only some branches assigned may hold no node, and there may be none to hold.
                let was_held = self.holdable(&entry.state, first, &local.ty);
                let is_held = self.holdable(&head.state, &value, &local.ty);
                let is_known =
                    is_held == Term::TRUE || self.shows(&entry.hypotheses, was_held, Effort::Quick);
                head.assume(if is_known { is_held } else { self.logic.implies(was_held, is_held) });
                let mut pointers = Vec::new();
                self.logic.pointers(&value, Term::TRUE, &mut pointers);
                if effects.allocates || self.owns_nodes(entry) {
                    head.held.extend(pointers.iter().map(|(_, node)| node));
                }
            }
            head.locals.set(id, value);
        }
        head
    }

    /// The shared state at any moment of the body, run any number of times, with no facts in force.
    pub(super) fn havoc(
        &mut self,
        frame: &Frame<'p>,
        entry: &Path<'p>,
        effects: &Effects,
        body: &[Stmt],
    ) -> Path<'p> {
        let mut head = Path { facts: Vec::new(), ..entry.clone() };
        if effects.allocates {
            for heap in 0..self.program.heaps.len() {
                self.widen(&mut head.state, Slot::Own(heap), |node| {
                    self.logic.fresh("own", &[node], Sort::Bool)
                });
            }
        }
        // Whether this thread is alone at the head is not known from the entry.
        if let Some(count) = self.running_count.filter(|count| effects.assigned.contains(count)) {
            head.locals.set(count, self.any_local(frame, count));
        }
        let in_method = frame.role == Role::Method;
        // Fields that only private nodes have written keep their values in all other nodes.
        for slot in real_writes(self.program, body) {
            if matches!(slot, Slot::Node { .. })
                && !(in_method && self.footprints.shared.contains(&slot))
            {
                let new = self.rewritten(slot, entry.state.get(slot));
                let table = new.table().map(&self.logic, |node, new| {
                    let writable = self.logic.and([
                        self.own(&head.state, node[0]),
                        self.logic.not(self.published(&entry.state, node[0])),
                    ]);
                    Value::select(
                        &self.logic,
                        writable,
                        &new,
                        &self.entry(&entry.state, slot, node[0]),
                    )
                });
                head.state.set(slot, Value::Table(table));
            }
        }
        if in_method && effects.steps {
            self.forget_shared(&mut head, Actors::Everyone);
            self.assume_reachable(&mut head);
        } else if in_method && effects.yields {
            self.forget_shared(&mut head, Actors::Others);
        } else {
            self.closure(&head.state).into_iter().for_each(|closed| head.assume(closed));
        }

        head
    }

    fn owns_nodes(&self, path: &Path<'p>) -> bool {
        (0..self.program.heaps.len())
            .any(|heap| self.own(&path.state, self.logic.variable(Sort::Node(heap))) != Term::FALSE)
    }

    fn candidates(
        &mut self,
        frame: &Frame<'p>,
        entry: &Path<'p>,
        effects: &Effects,
    ) -> Vec<Candidate<'p>> {
        let assertions =
            entry.facts.iter().filter(|fact| !matches!(fact.claim.kind, ClaimKind::Pending));
        let mut candidates: Vec<Candidate<'p>> = assertions.cloned().map(Candidate::Fact).collect();
        candidates.push(Candidate::Pending);
        for &node in entry.held.iter().filter(|_| effects.steps) {
            let count = self.private_frame(&entry.state, &entry.state, node).len();
            candidates.extend((0..count).map(|index| Candidate::PrivateFrame(node, index)));
        }
        if effects.allocates || self.owns_nodes(entry) {
            let pointers = effects
                .assigned
                .iter()
                .filter(|local| self.program.holds_ref(&frame.function.locals[local.0].ty));
            let published: Vec<Candidate<'p>> =
                pointers.map(|local| Candidate::Published(*local)).collect();
            let claims: Vec<Term> =
                published.iter().map(|c| self.candidate_holds(frame, c, entry, entry)).collect();
            let on_entry = self.which_hold(&entry.hypotheses, &claims);
            candidates.extend(
                published
                    .into_iter()
                    .zip(on_entry)
                    .filter_map(|(candidate, holds)| holds.then_some(candidate)),
            );
        }
        candidates
    }

    fn candidate_holds(
        &self,
        frame: &Frame<'p>,
        candidate: &Candidate<'p>,
        entry: &Path<'p>,
        at: &Path<'p>,
    ) -> Term {
        match candidate {
            Candidate::Fact(fact) => self.fact_holds(frame, fact, &at.state),
            Candidate::Guess(formula) => self.eval(frame, at, formula).term(),
            Candidate::Pending => {
                self.logic.implies(self.still_pending(&entry.state), self.still_pending(&at.state))
            }
            Candidate::PrivateFrame(node, index) => {
                self.private_frame(&entry.state, &at.state, *node)[*index]
            }
            Candidate::Published(local) => {
                let ty = &frame.function.locals[local.0].ty;
                at.locals
                    .get(*local)
                    .map_or(Term::FALSE, |value| self.all_published(&at.state, value, ty))
            }
        }
    }
}
