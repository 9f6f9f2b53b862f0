//! Collects obligations as execution meets them, and has the solver decide them.

use std::collections::BTreeSet;
use std::time::Instant;

use super::clause::Clause;
use super::path::{Frame, Path, common_prefix};
use super::scene::Scene;
use super::{Aim, Note, NoteKind, Obligation, Prover, Verdict};
use crate::Code;
use crate::ir::Span;
use crate::logic::{Effort, Query, Refutation, SolverError, Term};

/// Most proofs succeed, so this many obligations are first tried as one query.
const BATCH: usize = 48;
/// Giving up is slow, so after this many times in one unit, obligations get only their first try.
const MOST_GIVE_UPS: usize = 2;
/// A quantifier is blamed only if it accounts for this many instances.
const COSTLY: u64 = 100;
/// How many lost facts a failure mentions.
const LOST_NOTES: usize = 2;

pub struct Goal<'p> {
    pub obligation: Obligation,
    /// `None` once the verdict is in.
    open: Option<Open<'p>>,
}

impl Goal<'_> {
    pub fn is_decided(&self) -> bool {
        self.open.is_none()
    }
}

struct Open<'p> {
    hypotheses: Vec<Term>,
    claim: Term,
    segment: usize,
    scene: Scene<'p>,
}

impl<'p> Prover<'p> {
    /// Demands the claim and goes on as if it held, so that one mistake is reported once.
    pub(super) fn demand(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        obligation: Obligation,
        claim: Term,
    ) {
        let scene = self.scene(frame, &path.locals, &path.state, None);
        self.goal_in(path, obligation, claim, scene);
        path.assume(claim);
    }

    pub(super) fn goal_in(
        &mut self,
        path: &Path<'p>,
        mut obligation: Obligation,
        claim: Term,
        scene: Scene<'p>,
    ) {
        if claim == Term::TRUE {
            return self.record(obligation);
        }
        if obligation.statement != crate::ir::Panic::Overflow.absence() {
            obligation.notes.extend(path.lost.iter().rev().take(LOST_NOTES).cloned());
        }
        let open =
            Open { hypotheses: path.hypotheses.clone(), claim, segment: self.segment, scene };
        let obligation =
            obligation.judged(Verdict::Unknown("it was never put to the solver".into()));
        self.goals.push(Goal { obligation, open: Some(open) });
    }

    pub(super) fn record(&mut self, obligation: Obligation) {
        self.goals.push(Goal { obligation, open: None });
    }

    /// Whether the solver shows the claim. An error counts as no, and fails the whole unit later.
    pub(super) fn shows(&mut self, hypotheses: &[Term], claim: Term, effort: Effort) -> bool {
        if claim == Term::TRUE || hypotheses.contains(&Term::FALSE) {
            return true;
        }
        if self.is_lost {
            return false;
        }
        match self.sliced(hypotheses, claim) {
            // Only an obligation gets a second try with all that is known; for a guess it hardly ever pays.
            Some(fewer) if effort == Effort::Full => {
                self.ask(&fewer, claim, Effort::Quick) || self.ask(hypotheses, claim, effort)
            }
            Some(fewer) => self.ask(&fewer, claim, effort),
            None => self.ask(hypotheses, claim, effort),
        }
    }

    fn ask(&mut self, hypotheses: &[Term], claim: Term, effort: Effort) -> bool {
        let answer = self.session.prove(Query { terms: &self.logic, hypotheses, claim }, effort);
        answer.unwrap_or_else(|error| {
            self.error = Some(error);
            false
        })
    }

    /// Whether an obligation has failed, where only the first failure is wanted.
    pub(super) fn has_stopped(&self) -> bool {
        // An action may be vacuous only because of a guess that is about to be withdrawn.
        let has_failed = |goal: &Goal<'_>| {
            goal.is_decided()
                && !goal.obligation.is_proved()
                && goal.obligation.code != Code::Vacuous
        };
        self.aim == Aim::FirstFailure && self.goals.iter().any(has_failed)
    }

    /// Decides every open goal from this index on, unless the proof stops first.
    pub(super) fn discharge(&mut self, first: usize) {
        if self.has_stopped() {
            return;
        }
        let goals = self.goals.iter_mut().enumerate().skip(first);
        let open: Vec<(usize, Open<'p>)> =
            goals.filter_map(|(index, goal)| Some((index, goal.open.take()?))).collect();
        let decided = self.decide_in_batches(&open);
        for (index, open) in open.into_iter().skip(decided) {
            self.goals[index].open = Some(open);
        }
    }

    /// How many of the goals it has decided.
    fn decide_in_batches(&mut self, open: &[(usize, Open<'p>)]) -> usize {
        let mut decided = 0;
        for batch in open
            .chunk_by(|a, b| a.1.segment == b.1.segment)
            .flat_map(|segment| segment.chunks(BATCH))
        {
            let start = Instant::now();
            let together = batch.len() > 1 && {
                let shared = shared_hypotheses(batch);
                self.shows(
                    &batch[0].1.hypotheses[..shared],
                    self.combine(batch, shared),
                    Effort::Quick,
                )
            };
            let share = start.elapsed() / batch.len() as u32;
            for (index, open) in batch {
                let start = Instant::now();
                let verdict = if together { Verdict::Proved } else { self.decide(open) };
                let blame = self.blame(open, &verdict);
                let obligation = &mut self.goals[*index].obligation;
                obligation.notes.extend(blame);
                (obligation.verdict, obligation.time) = (verdict, share + start.elapsed());
                decided += 1;
                if self.aim == Aim::FirstFailure && !obligation.is_proved() {
                    return decided;
                }
            }
        }
        decided
    }

    /// Takes back the goals from this index on, and says how many a quick try leaves open.
    pub(super) fn count_unproved(&mut self, first: usize) -> usize {
        let goals = self.goals.split_off(first).into_iter().filter_map(|goal| goal.open);
        goals.filter(|goal| !self.shows(&goal.hypotheses, goal.claim, Effort::Glance)).count()
    }

    /// One claim for the goals, which agree on their first `known` hypotheses.
    fn combine(&self, goals: &[(usize, Open<'p>)], known: usize) -> Term {
        let shared = shared_hypotheses(goals);
        let branches =
            goals.chunk_by(|a, b| a.1.hypotheses.get(shared) == b.1.hypotheses.get(shared));
        let claims = branches.map(|branch| match branch[0].1.hypotheses.get(shared) {
            Some(_) => self.combine(branch, shared),
            None => self.logic.and(branch.iter().map(|(_, goal)| goal.claim)),
        });
        let given = self.logic.and(goals[0].1.hypotheses[known..shared].iter().copied());
        self.logic.implies(given, self.logic.and(claims))
    }

    fn decide(&mut self, goal: &Open<'p>) -> Verdict {
        if self.shows(&goal.hypotheses, goal.claim, Effort::Full) {
            return Verdict::Proved;
        }
        if !matches!(self.aim, Aim::Report | Aim::FirstFailure) {
            self.is_lost = self.aim == Aim::YesOrNo;
            return Verdict::Unknown(String::new());
        }
        if self.give_ups >= MOST_GIVE_UPS {
            self.give_ups += 1;
            return Verdict::Unknown(
                "it had only one try, since the solver gave up on others before it".into(),
            );
        }
        let verdict = self.refute(goal).unwrap_or_else(|error| {
            let reason = error.to_string();
            self.error = Some(error);
            Verdict::Unknown(reason)
        });
        self.give_ups += usize::from(matches!(verdict, Verdict::Unknown(_)));
        verdict
    }

    pub(super) fn note_origin(&self, hypothesis: Term, clause: &Clause<'p>, has_parameters: bool) {
        if has_parameters || clause.is_quantified() {
            self.origins.borrow_mut().insert(hypothesis, clause.span);
        }
    }

    /// Where the solver gave up: the quantified clause without which it makes the fewest instances.
    fn blame(&mut self, goal: &Open<'p>, verdict: &Verdict) -> Option<Note> {
        if !matches!(verdict, Verdict::Unknown(_)) || self.give_ups != 1 || self.error.is_some() {
            return None;
        }
        let origins = self.origins.borrow();
        let mut instances = |without: Option<Span>| {
            let kept = goal.hypotheses.iter().filter(|hypothesis| {
                without.is_none() || origins.get(hypothesis).copied() != without
            });
            let hypotheses: Vec<Term> = kept.copied().collect();
            self.session.instances(Query {
                terms: &self.logic,
                hypotheses: &hypotheses,
                claim: goal.claim,
            })
        };
        let all = instances(None);
        if all < COSTLY {
            return None;
        }
        let suspects: BTreeSet<Span> = goal
            .hypotheses
            .iter()
            .filter_map(|hypothesis| origins.get(hypothesis).copied())
            .collect();
        let (left, span) = suspects.into_iter().map(|span| (instances(Some(span)), span)).min()?;
        let text = format!(
            "the costliest quantifier is `{}`: Z3 makes {all} instances with it and {left} without; give it a `trigger(..)`, or state what this step needs of it",
            self.program.texts.get(&span)?
        );
        (left + COSTLY <= all).then_some(Note { kind: NoteKind::Fact, text, span: Some(span) })
    }

    fn refute(&mut self, goal: &Open<'p>) -> Result<Verdict, SolverError> {
        let query = Query { terms: &self.logic, hypotheses: &goal.hypotheses, claim: goal.claim };
        let subject = super::scene::Subject {
            logic: &self.logic,
            me: self.me,
            other: self.other,
            scene: &goal.scene,
            claim: goal.claim,
        };
        Ok(match self.session.refute(query, &mut |scope| subject.probes(scope))? {
            Refutation::Proved => Verdict::Proved,
            Refutation::Countermodel(model) => {
                Verdict::Failed(model.map(|model| subject.describe(&model)))
            }
            Refutation::GaveUp(reason) => Verdict::Unknown(reason),
        })
    }
}

fn shared_hypotheses(goals: &[(usize, Open<'_>)]) -> usize {
    let first = &goals[0].1.hypotheses;
    goals.iter().map(|(_, goal)| common_prefix(first, &goal.hypotheses)).min().unwrap_or(0)
}
