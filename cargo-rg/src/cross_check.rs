//! `cargo rg cross-check`, which the campaigns run. It is no public interface.
//!
//! It prints a line of JSON for each object. One that is proved must have no failing schedule and no
//! false annotation, and the prover's hypotheses must allow the states of its runs.

use rg_core::front::Reading;
use rg_core::ir::Span;
use rg_core::prove::witness::{self, Contradiction};
use rg_core::prove::{self, Detail};
use rg_explore::{Plan, Target};
use rg_smt::Z3;
use serde::Serialize;

use crate::arguments::CrossCheck;
use crate::output::{Exit, Failure, write_output};
use crate::project::{Depth, Project};

#[derive(Serialize)]
#[serde(tag = "verdict", rename_all = "snake_case")]
enum Verdict {
    /// For each error, the lines that it names, the likeliest cause first.
    Refused {
        blamed: Vec<Vec<usize>>,
    },
    Unproved {
        blamed: Vec<Vec<usize>>,
        has_schedule: bool,
    },
    Agrees {
        witnesses: usize,
    },
    Disagrees {
        reason: String,
    },
}

#[derive(Serialize)]
struct Line<'n> {
    name: &'n str,
    #[serde(flatten)]
    verdict: Verdict,
}

pub fn run(arguments: &CrossCheck) -> Result<Exit, Failure> {
    let project = Project::load_objects(&arguments.selection, Depth::Everything);
    if !project.problems.is_empty() {
        return Err(Failure::Diagnostics(crate::report::human::problems(
            &project.sources,
            &project.problems,
        )));
    }
    let solver = Z3::new(rg_smt::Options { jobs: Some(1), ..Default::default() });
    let mut exit = Exit::Fine;
    for object in project.selected() {
        let verdict = match &object.reading {
            Ok(reading) => judge(reading, arguments.states, &solver),
            Err(problems) => {
                let lines = problems
                    .iter()
                    .map(|problem| problem.location.iter().map(|at| at.line).collect());
                Verdict::Refused { blamed: lines.collect() }
            }
        };
        if matches!(verdict, Verdict::Disagrees { .. }) {
            exit = Exit::Wrong;
        }
        write_output(
            None,
            &(serde_json::to_string(&Line { name: &object.name, verdict })? + "\n"),
        )?;
    }
    Ok(exit)
}

fn judge(reading: &Reading, max_states: usize, solver: &Z3) -> Verdict {
    let (program, line) =
        (&reading.program, |span: Span| reading.spans.get(span).first.start().line);
    let plan = |target| Plan { target, stages: Plan::small_stages(), max_states, deadline: None };
    let schedule = || rg_explore::explore(program, &plan(Target::Code)).finding;
    let proof = prove::verify(&[program], solver, Detail::Verdicts).remove(0);
    let failures: Vec<_> =
        proof.obligations.iter().filter(|obligation| !obligation.is_proved()).collect();
    if let Some(crash) = failures.iter().find(|failure| failure.code == rg_core::Code::Solver) {
        return Verdict::Disagrees { reason: format!("the prover failed: {:?}", crash.verdict) };
    }
    // A build tries again where the solver gives up.
    let is_proved_in_a_build = || {
        let again = prove::verify(&[program], solver, Detail::FirstFailure).remove(0);
        again.obligations.iter().all(|obligation| obligation.is_proved())
    };
    if !failures.is_empty() && !is_proved_in_a_build() {
        let blamed = failures.iter().map(|failure| {
            let notes = failure.notes.iter().filter_map(|note| note.span);
            [failure.span].into_iter().chain(notes).map(line).collect()
        });
        // Only where nothing but the code is blamed does a campaign ask whether the code is wrong.
        let has_schedule = failures.iter().all(|failure| failure.code == rg_core::Code::Panic)
            && schedule().is_some();
        return Verdict::Unproved { blamed: blamed.collect(), has_schedule };
    }
    let (annotations, witnesses) = rg_explore::witnesses(program, &plan(Target::Annotations));
    if let Some(finding) = schedule().or(annotations.finding) {
        let steps: Vec<&str> = finding.events.iter().map(|event| &*event.text).collect();
        return Verdict::Disagrees {
            reason: format!("a run fails: {:?} after {}", finding.fault, steps.join("; ")),
        };
    }
    match witness::contradictions(program, &witnesses, solver).first() {
        None => Verdict::Agrees { witnesses: witnesses.values().map(Vec::len).sum() },
        Some(Contradiction::Unreachable(span)) => Verdict::Disagrees {
            reason: format!("false follows at line {}, which a run reaches", line(*span)),
        },
        Some(Contradiction::Excluded(span, state)) => Verdict::Disagrees {
            reason: format!("a hypothesis at line {} is false of {state:?}", line(*span)),
        },
    }
}
