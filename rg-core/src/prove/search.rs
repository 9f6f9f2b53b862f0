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
        claim != Term::FALSE && self.shows(&path.hypotheses, claim, Effort::Quick)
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
        let Candidates { point, is_loop, cases, formulas } = candidates;
        self.found.assertions.remove(point);
        self.loop_guesses = is_loop.then_some(candidates);
        // Only an access or a branch can teach anything.
        if std::mem::replace(&mut path.searched, path.hypotheses.len()) == path.hypotheses.len()
            || self.shows(&path.hypotheses, Term::FALSE, Effort::Quick)
        {
            return;
        }
        let mut later = path.clone();
        self.forget_shared(&mut later, Actors::Others);
        self.keep_stable(frame, &mut later, &[]);
        let mut open_cases = Vec::new();
        for case in cases {
            let condition = self.eval(frame, path, case).term();
            if [condition, self.logic.not(condition)]
                .iter()
                .all(|claim| !self.shows(&path.hypotheses, *claim, Effort::Quick))
            {
                open_cases.push(case);
            }
        }

        // What is true here, perhaps in one case, and is not already known to stay so.
        let (mut truths, mut others, mut seen) = (Vec::new(), Vec::new(), Vec::new());
        for formula in formulas {
            let plain = self.guessed(frame, path, None, &[formula]);
            let terms =
                [&path.state, &later.state].map(|state| self.fact_holds(frame, &plain, state));
            if terms[0] == terms[1] || seen.contains(&terms) {
                continue;
            }
            seen.push(terms);
            let mut variants = vec![(None, plain)];
            if !self.follows(frame, path, &variants[0].1) {
                others.push(formula);
                variants = open_cases
                    .iter()
                    .map(|case| (Some(*case), self.guessed(frame, path, Some(case), &[formula])))
                    .collect();
                variants.retain(|(_, fact)| self.follows(frame, path, fact));
            }
            variants.retain(|(_, fact)| !self.follows(frame, &later, fact));
            truths.extend(variants.into_iter().map(|(case, fact)| (case, formula, fact)));
        }
        let facts: Vec<Fact<'p>> = truths.iter().map(|(.., fact)| fact.clone()).collect();
        let (mut found, kept) = (Vec::new(), self.keep_guesses(frame, &mut later, &facts));
        let mut weakened = Vec::new();
        for ((case, formula, _), is_stable) in truths.into_iter().zip(kept) {
            match (case, is_stable) {
                (None, true) => found.push(Assertion::Plain(formula.span)),
                (Some(case), true) => found.push(Assertion::Given(case.span, formula.span)),
                (None, false) => weakened.push(formula),
                (Some(_), false) => {}
            }
        }

        // What another thread can falsify may have a sign that it has: something which then stays true.
        if !weakened.is_empty() {
            let signs = self.lasting_signs(frame, &later, others);
            let pairs: Vec<[&'p Expr; 2]> = weakened
                .iter()
                .flat_map(|formula| signs.iter().map(|sign| [*formula, *sign]))
                .collect();
            let mut new = Vec::new();
            for pair in pairs {
                let fact = self.guessed(frame, path, None, &pair);
                if !self.follows(frame, &later, &fact) {
                    new.push((Assertion::Either(pair[0].span, pair[1].span), fact));
                }
            }
            let kept = self.keep_guesses(
                frame,
                &mut later,
                &new.iter().map(|(_, fact)| fact.clone()).collect::<Vec<_>>(),
            );
            found.extend(
                new.into_iter()
                    .zip(kept)
                    .filter_map(|((assertion, _), is_stable)| is_stable.then_some(assertion)),
            );
        }
        path.facts = later.facts;
        self.found.assertions.insert(*point, found);
    }

    /// Those of the formulas that can become true, and that no other thread then falsifies.
    fn lasting_signs(
        &mut self,
        frame: &Frame<'p>,
        later: &Path<'p>,
        mut formulas: Vec<&'p Expr>,
    ) -> Vec<&'p Expr> {
        formulas.retain(|formula| {
            let fact = self.guessed(frame, later, None, &[formula]);
            let never = self.logic.not(self.fact_holds(frame, &fact, &later.state));
            !self.shows(&later.hypotheses, never, Effort::Quick)
                && self.keep_guesses(frame, &mut later.clone(), &[fact])[0]
        });
        formulas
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
            .filter(|formula| formula.any(assigned))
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
                + if self.shows(&trial.hypotheses, Term::FALSE, Effort::Quick) {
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
