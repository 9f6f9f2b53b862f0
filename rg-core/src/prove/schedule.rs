//! Splits programs into units, and proves the units of all of them on one set of threads.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::footprint::{Footprints, Step};
use super::guess::{self, Guess};
use super::{Aim, Note, NoteKind, Obligation, Outcome, Setting, Unit, undecided};
use crate::Code;
use crate::ir::{self, Program};
use crate::logic::Solver;
use crate::parallel;

/// How much is wanted of a proof that fails.
#[derive(Clone, Copy)]
pub enum Detail {
    /// Every failure, with a countermodel and advice.
    Full,
    /// Only as far as the first failure.
    FirstFailure,
    /// No countermodel, no advice and no second try.
    Verdicts,
}

pub struct Proof {
    /// In an order that depends only on the program.
    pub obligations: Vec<Obligation>,
    /// On all threads together.
    pub time: Duration,
}

/// One program's proof in progress.
struct Attempt<'p> {
    program: &'p Program,
    footprints: Footprints,
    units: Vec<Unit<'p>>,
    refuted: BTreeSet<Guess>,
    /// The earliest unit that has stopped the proof. Later ones are left out, however the threads ran.
    last: AtomicUsize,
    proof: Proof,
    is_over: bool,
}

/// A unit's outcome and time, or the message of a panic. `None` if it was left out.
type Ran = Result<Option<(Outcome, Duration)>, String>;

/// Generates and decides the obligations of each program.
pub fn verify(programs: &[&Program], solver: &dyn Solver, detail: Detail) -> Vec<Proof> {
    let mut attempts: Vec<Attempt<'_>> =
        programs.iter().map(|program| Attempt::new(program)).collect();
    // Every guess is taken to be right until a method shows otherwise, and then all is proved again.
    while attempts.iter().any(|attempt| !attempt.is_over) {
        let open = attempts.iter().enumerate().filter(|(_, attempt)| !attempt.is_over);
        let mut jobs: Vec<(usize, usize)> = open
            .flat_map(|(owner, attempt)| (0..attempt.units.len()).map(move |unit| (owner, unit)))
            .collect();
        // The longest go first, so that no thread ends long after the others.
        jobs.sort_by_cached_key(|(owner, unit)| Reverse(length(attempts[*owner].units[*unit])));
        let results = parallel::map(&jobs, solver.jobs(), |(owner, unit)| {
            attempts[*owner].run(*unit, solver, detail)
        });
        let mut results: Vec<((usize, usize), Ran)> = jobs.into_iter().zip(results).collect();
        results.sort_by_key(|(job, _)| *job);
        let mut results = results.into_iter().map(|(_, ran)| ran);
        for attempt in attempts.iter_mut().filter(|attempt| !attempt.is_over) {
            attempt.end_round(results.by_ref().take(attempt.units.len()).collect());
        }
    }
    attempts.into_iter().map(|attempt| attempt.proof).collect()
}

fn length(unit: Unit<'_>) -> usize {
    let mut statements = 0;
    if let Unit::Method(method) = unit {
        ir::walk(&method.function.body, &mut |_| statements += 1);
    }
    statements
}

impl<'p> Attempt<'p> {
    fn new(program: &'p Program) -> Attempt<'p> {
        let footprints = Footprints::new(program);
        let mut units: Vec<Unit<'_>> = program.all_methods().map(Unit::Method).collect();
        // Returns, and calls of parts, are checked where they stand.
        let is_checked_alone = |step: &Step| match step {
            Step::Action(_) | Step::Element(..) | Step::Join => true,
            Step::Call(machine, _) => Some(*machine) == program.spec,
            Step::Return(..) => false,
        };
        let steps = footprints.steps.iter().map(|(step, _)| *step);
        units.extend(steps.filter(is_checked_alone).map(Unit::Step));
        units.extend(program.constructors.iter().map(Unit::Constructor));
        units.extend((0..program.lemmas.len()).map(Unit::Lemma));
        units.extend(program.spec.map(Unit::Spec));
        Attempt {
            program,
            footprints,
            units,
            refuted: guess::plainly_wrong(program),
            last: AtomicUsize::new(usize::MAX),
            proof: Proof { obligations: Vec::new(), time: Duration::ZERO },
            is_over: false,
        }
    }

    fn run(
        &self,
        index: usize,
        solver: &dyn Solver,
        detail: Detail,
    ) -> Option<(Outcome, Duration)> {
        if index > self.last.load(Relaxed) {
            return None;
        }
        let Attempt { program, footprints, refuted, .. } = self;
        let (setting, unit) = (Setting { program, footprints, refuted, solver }, self.units[index]);
        let start = Instant::now();
        let outcome = match detail {
            Detail::Full => setting.run(unit),
            Detail::FirstFailure => setting.prove(unit, Aim::FirstFailure),
            Detail::Verdicts => setting.prove(unit, Aim::Verdicts),
        };
        if outcome.has_stopped {
            self.last.fetch_min(index, Relaxed);
        }
        Some((outcome, start.elapsed()))
    }

    fn end_round(&mut self, results: Vec<Ran>) {
        let (last, mut obligations) = (self.last.load(Relaxed), Vec::new());
        let mut newly_refuted = BTreeSet::new();
        for (unit, result) in self.units.iter().zip(results).take(last.saturating_add(1)) {
            match result.and_then(|ran| ran.ok_or_else(|| "it was left out".to_owned())) {
                Ok((outcome, time)) => {
                    obligations.extend(outcome.obligations);
                    newly_refuted.extend(outcome.newly_refuted);
                    self.proof.time += time;
                }
                Err(message) => {
                    let name = unit.name(self.program);
                    let reason =
                        format!("the verifier failed on `{name}`, which is a bug in it: {message}");
                    obligations.push(undecided(Code::Solver, self.program.span, reason));
                }
            }
        }
        // Fewer guesses cannot repair a failure.
        self.is_over = newly_refuted.is_empty() || last != usize::MAX;
        self.proof.obligations = tidy(obligations, &self.refuted);
        self.refuted.append(&mut newly_refuted);
    }
}

/// Drops what only follows from another failure, and what helps only with a failure.
fn tidy(mut obligations: Vec<Obligation>, refuted: &BTreeSet<Guess>) -> Vec<Obligation> {
    // Invariants that no constructor establishes may be contradictory, and then every action is.
    if obligations.iter().any(|obligation| {
        matches!(obligation.code, Code::Init | Code::Lemma) && !obligation.is_proved()
    }) {
        obligations.retain(|obligation| obligation.code != Code::Vacuous || obligation.is_proved());
    }
    for obligation in &mut obligations {
        if obligation.is_proved() {
            obligation.notes.clear();
        } else if obligation.code == Code::Trace {
            let text = "this call of a part may come after the caller's own call took effect";
            obligation.notes.extend(refuted.iter().filter_map(Guess::site).map(|span| Note {
                kind: NoteKind::Fact,
                text: text.into(),
                span: Some(span),
            }));
        }
    }
    obligations
}
