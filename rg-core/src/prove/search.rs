//! Finds assertions and actions among the front end's candidates. Nothing here is trusted: what it finds
//! is written into the source, and proved as any annotation is.
//!
//! One pass forward keeps, at each point, the strongest stable set of candidates, and takes at each write an
//! action that fits. Then assertions are cut for as long as the method verifies.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Prover;
use super::clause::Clause;
use super::facts::{Claim, ClaimKind, Fact};
use super::footprint::Slots;
use super::interference::Actors;
use super::path::{Frame, Path};
use crate::ir::{ActionUse, Atomic, Candidates, Expr, Span};
use crate::logic::{Effort, Term, Value};

/// What was found, by point. A point in a loop keeps what its last execution found.
#[derive(Default)]
pub struct Found {
    /// Each assertion as its disjuncts, with a premise first if there is one.
    pub assertions: BTreeMap<usize, Vec<Assertion>>,
    pub actions: BTreeMap<usize, Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assertion {
    Plain(Span),
    /// The first, which is about locals, implies the second.
    Given(Span, Span),
    Either(Span, Span),
    LoopInvariant(Span),
}

/// Columns of a sample are the cases, and then the formulas.
impl Candidates {
    /// Whether no run has all of these false, in that case.
    fn survives(&self, case: Option<usize>, columns: &[usize]) -> bool {
        let mut relevant =
            self.samples.iter().filter(|sample| case.is_none_or(|case| sample[case] == Some(true)));
        relevant.all(|sample| columns.iter().any(|column| sample[*column] != Some(false)))
    }

    /// Whether runs show it both true and false.
    fn is_open(&self, column: usize) -> bool {
        [true, false]
            .iter()
            .all(|value| self.samples.iter().any(|sample| sample[column] == Some(*value)))
    }
}

impl<'p> Prover<'p> {
    fn guessed(
        &self,
        frame: &Frame<'p>,
        path: &Path<'p>,
        case: Option<&Expr>,
        disjuncts: &[&'p Expr],
    ) -> Fact<'p> {
        let clauses: Vec<Clause<'p>> =
            disjuncts.iter().map(|formula| Clause::whole(formula)).collect();
        let reads: Slots =
            clauses.iter().flat_map(|clause| clause.reads(self.program, frame.function)).collect();
        let claim = Claim {
            kind: ClaimKind::AnyOf(clauses, path.locals.clone()),
            reads,
            settled: false.into(),
        };
        let guard = case.map(|case| self.eval(frame, path, case).term());
        Fact { claim: Rc::new(claim), guard: guard.into_iter().collect(), stable: false }
    }

    fn follows(&mut self, frame: &Frame<'p>, path: &Path<'p>, fact: &Fact<'p>) -> bool {
        let claim = self.fact_holds(frame, fact, &path.state);
        claim != Term::FALSE && self.shows(&path.hypotheses, claim, Effort::Glance)
    }

    /// Puts the stable ones in force, and says which those are. `later` has been reached by other threads' steps.
    fn keep_guesses(
        &mut self,
        frame: &Frame<'p>,
        later: &mut Path<'p>,
        facts: &[Fact<'p>],
    ) -> Vec<bool> {
        later.facts.extend_from_slice(facts);
        self.keep_stable(frame, later, &[]);
        facts.iter().map(|fact| later.facts.iter().any(|kept| kept.is(fact))).collect()
    }

    pub(super) fn search_assertions(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        candidates: &'p Candidates,
    ) {
        let Candidates { point, is_loop, cases, formulas, .. } = candidates;
        self.found.assertions.remove(point);
        self.loop_guesses = is_loop.then_some(candidates);
        // Only an access or a branch can teach anything.
        if std::mem::replace(&mut path.searched, path.hypotheses.len()) == path.hypotheses.len() {
            return;
        }
        let mut later = path.clone();
        self.forget_shared(&mut later, Actors::Others);
        self.keep_stable(frame, &mut later, &[]);

        // One formula for each meaning that other threads can affect.
        let (mut changing, mut seen) = (Vec::new(), Vec::new());
        for (index, formula) in formulas.iter().enumerate() {
            let terms = [&*path, &later].map(|at| self.eval(frame, at, formula).term());
            if terms[0] != terms[1] && !seen.contains(&terms) {
                seen.push(terms);
                changing.push((cases.len() + index, formula));
            }
        }
        let mut new: Vec<(Assertion, Fact<'p>)> = Vec::new();
        let mut unproved = Vec::new();
        for &(column, formula) in &changing {
            let plain = self.guessed(frame, path, None, &[formula]);
            if candidates.survives(None, &[column]) && self.follows(frame, path, &plain) {
                new.push((Assertion::Plain(formula.span), plain));
                continue;
            }
            let mut is_explained = false;
            for (_, case) in cases.iter().enumerate().filter(|(index, _)| {
                candidates.is_open(*index) && candidates.survives(Some(*index), &[column])
            }) {
                let fact = self.guessed(frame, path, Some(case), &[formula]);
                if self.follows(frame, path, &fact) {
                    new.push((Assertion::Given(case.span, formula.span), fact));
                    is_explained = true;
                }
            }
            unproved.extend((!is_explained).then_some((column, formula)));
        }
        let mut found = self.keep_new(frame, &mut later, new);

        // What another thread can falsify may leave a sign that it has. Runs must show the need for both halves.
        unproved.retain(|(column, _)| candidates.is_open(*column));
        let mut new = Vec::new();
        for &(column, formula) in &unproved {
            let signs: Vec<&Expr> = unproved
                .iter()
                .filter(|(sign, _)| candidates.survives(None, &[column, *sign]))
                .map(|(_, sign)| *sign)
                .collect();
            if !signs.is_empty()
                && self.follows(frame, path, &self.guessed(frame, path, None, &[formula]))
            {
                new.extend(signs.into_iter().map(|sign| {
                    (
                        Assertion::Either(formula.span, sign.span),
                        self.guessed(frame, path, None, &[formula, sign]),
                    )
                }));
            }
        }
        found.extend(self.keep_new(frame, &mut later, new));
        path.facts = later.facts;
        self.found.assertions.insert(*point, found);
    }

    /// Those of the true assertions that say something new and are stable.
    fn keep_new(
        &mut self,
        frame: &Frame<'p>,
        later: &mut Path<'p>,
        mut new: Vec<(Assertion, Fact<'p>)>,
    ) -> Vec<Assertion> {
        new.retain(|(_, fact)| !self.follows(frame, later, fact));
        let (assertions, facts): (Vec<Assertion>, Vec<Fact<'p>>) = new.into_iter().unzip();
        let kept = self.keep_guesses(frame, later, &facts);
        assertions
            .into_iter()
            .zip(kept)
            .filter_map(|(assertion, is_stable)| is_stable.then_some(assertion))
            .collect()
    }

    /// The candidates about a loop's own variables that are true and stable on entry.
    pub(super) fn guess_loop_invariants(
        &mut self,
        frame: &Frame<'p>,
        entry: &Path<'p>,
        assigned: &dyn Fn(&Expr) -> bool,
    ) -> Option<(usize, Vec<&'p Expr>)> {
        let candidates = self.loop_guesses.take()?;
        let mut later = entry.clone();
        self.forget_shared(&mut later, Actors::Others);
        let mut formulas: Vec<(&'p Expr, Fact<'p>)> = candidates
            .formulas
            .iter()
            .enumerate()
            .filter(|(index, formula)| {
                formula.any(assigned)
                    && candidates.survives(None, &[candidates.cases.len() + index])
            })
            .map(|(_, formula)| formula)
            .map(|formula| (formula, self.guessed(frame, entry, None, &[formula])))
            .collect();
        formulas.retain(|(_, fact)| self.follows(frame, entry, fact));
        let kept = self.keep_guesses(
            frame,
            &mut later,
            &formulas.iter().map(|(_, fact)| fact.clone()).collect::<Vec<_>>(),
        );
        Some((
            candidates.point,
            formulas
                .into_iter()
                .zip(kept)
                .filter_map(|((formula, _), is_stable)| is_stable.then_some(formula))
                .collect(),
        ))
    }

    /// The action with the fewest obligations left, or `None` if the write needs none.
    pub(super) fn search_action(
        &mut self,
        frame: &Frame<'p>,
        path: &Path<'p>,
        atomic: &'p Atomic,
        value: &Value,
        span: Span,
    ) -> Option<&'p ActionUse> {
        let (point, uses) = atomic.choices.as_ref()?;
        let slot = super::footprint::slot_of(self.program, atomic.place.root())?;
        let writers = uses.iter().filter(|site| {
            self.footprints.writes(super::footprint::Step::Action(site.action)).contains(&slot)
        });
        let mut best: Option<(usize, Option<&'p ActionUse>)> = None;
        for site in [None].into_iter().chain(writers.map(Some)).collect::<Vec<_>>() {
            let (first, refuted, mut trial) = (
                self.goals.len(),
                self.newly_refuted.clone(),
                Path { facts: Vec::new(), given: Vec::new(), ..path.clone() },
            );
            match site {
                Some(site) => {
                    self.perform(frame, &mut trial, site, Some((&atomic.place, value.clone())))
                }
                None => self.write_privately(frame, &mut trial, &atomic.place, value.clone(), span),
            }
            // A false requirement, once assumed, would make the rest look proved.
            let left = self.count_unproved(first)
                + if self.shows(&trial.hypotheses, Term::FALSE, Effort::Glance) {
                    usize::MAX / 2
                } else {
                    0
                };
            self.newly_refuted = refuted;
            if best.is_none_or(|(fewest, earlier)| {
                left < fewest || left == fewest && earlier.is_none()
            }) {
                best = Some((left, site));
            }
            if left == 0 {
                break;
            }
        }
        self.found.actions.remove(point);
        let site = best?.1?;
        self.found.actions.insert(*point, site.span);
        Some(site)
    }
}
