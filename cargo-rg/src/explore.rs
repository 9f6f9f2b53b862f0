//! `cargo rg explore`, and the short search that follows a failed proof.

use std::fmt::Write;
use std::time::{Duration, Instant};

use anstyle::AnsiColor;
use rg_core::front::Reading;
use rg_explore::{Covered, EventKind, Fault, Finding, Plan, Target};

use crate::arguments::Explore;
use crate::output::{Exit, Failure, progress, write_output};
use crate::project::sources::Sources;
use crate::project::{Depth, Project};
use crate::report::human::{self, paint, plural};
use crate::report::{Bounds, Schedule, Search, SearchVerdict, Step, StepKind};

/// For all the objects together, when no bounds are given.
const DEFAULT_TIME: Duration = Duration::from_secs(9);
const DEFAULT_STATES: usize = 1_000_000;
/// With bounds given, only memory limits the search.
const MOST_STATES: usize = 20_000_000;
/// After a failed proof. A count of states keeps the report the same on every machine.
const SHORT_STATES: usize = 30_000;
const SHORT_TIME: Duration = Duration::from_secs(10);

pub fn run(arguments: &Explore) -> Result<Exit, Failure> {
    let project = Project::load_objects(&arguments.selection, Depth::CodeIfAnnotationsFail);
    let mut exit = if project.problems.is_empty() { Exit::Fine } else { Exit::Unjudged };
    write_output(None, &human::problems(&project.sources, &project.problems))?;
    let (objects, end) = (project.selected(), Instant::now() + DEFAULT_TIME);
    let bar = progress(objects.len());
    for (index, object) in objects.iter().enumerate() {
        bar.set_message(format!("exploring {}", object.name));
        let (text, verdict) = match &object.reading {
            Err(problems) => (human::problems(&project.sources, problems), Exit::Unjudged),
            Ok(reading) => {
                let share =
                    end.saturating_duration_since(Instant::now()) / (objects.len() - index) as u32;
                let outcome = search(reading, arguments, share);
                match &outcome.finding {
                    Some(finding) => (
                        human::schedule(
                            &object.name,
                            &schedule(finding, reading, &project.sources),
                        ),
                        Exit::Wrong,
                    ),
                    None => (coverage(&reading.program, &outcome.covered), Exit::Fine),
                }
            }
        };
        bar.suspend(|| write_output(None, &text))?;
        bar.inc(1);
        exit = exit.max(verdict);
    }
    bar.finish_and_clear();
    Ok(exit)
}

fn search(reading: &Reading, arguments: &Explore, share: Duration) -> rg_explore::Outcome {
    let run = |stages, max_states, time: Option<Duration>| {
        rg_explore::explore(
            &reading.program,
            &Plan {
                target: Target::Code,
                stages,
                max_states,
                deadline: time.map(|time| Instant::now() + time),
            },
        )
    };
    if arguments.threads.is_some() || arguments.calls.is_some() {
        return run(
            Plan::stages_within(
                arguments.threads.unwrap_or(2).into(),
                arguments.calls.unwrap_or(1).into(),
            ),
            MOST_STATES,
            None,
        );
    }
    // The small stages are not cut short because other objects are waiting.
    let start = Instant::now();
    let mut outcome = run(Plan::small_stages(), DEFAULT_STATES, Some(DEFAULT_TIME));
    if outcome.finding.is_none() && !reading.program.is_client {
        let larger =
            run(Plan::larger_stages(), DEFAULT_STATES, Some(share.saturating_sub(start.elapsed())));
        outcome.covered.extend(larger.covered);
        outcome.finding = larger.finding;
    }
    outcome
}

/// The stages that no other of them contains.
fn widest(covered: &[Covered], is_complete: bool) -> Vec<Bounds> {
    let stages: Vec<_> = covered
        .iter()
        .filter(|stage| stage.is_complete == is_complete)
        .map(|stage| stage.bounds)
        .collect();
    let widest = stages.iter().filter(|a| {
        !stages.iter().any(|b| b != *a && b.threads >= a.threads && b.calls >= a.calls)
    });
    widest.map(|stage| Bounds { threads: stage.threads, calls: stage.calls }).collect()
}

fn coverage(program: &rg_core::ir::Program, covered: &[Covered]) -> String {
    let name = &program.name;
    let states: usize = covered.iter().map(|stage| stage.states).sum();
    let mut text = format!(
        "{} `{name}`: no bug within these bounds ({})\n",
        paint("explored", AnsiColor::Green),
        plural(states, "state")
    );
    for (label, stages) in [
        ("every interleaving of", widest(covered, true)),
        ("only some interleavings of", widest(covered, false)),
    ] {
        if !stages.is_empty() {
            let bounds = if program.is_client {
                "its own threads, for small arguments".to_owned()
            } else {
                human::bounds(&stages)
            };
            let _ = writeln!(text, "  {label} {bounds}");
        }
    }
    if covered.iter().any(|stage| stage.can_block) {
        text += "  note: in some runs every thread waits; those were judged with the waiting calls pending\n";
    }
    match covered.iter().map(|stage| stage.discarded).sum() {
        0 => text,
        discarded => format!(
            "{text}  note: discarded {} that broke an `assume!`\n",
            plural(discarded, "run")
        ),
    }
}

fn schedule(finding: &Finding, reading: &Reading, sources: &Sources) -> Schedule {
    let locate = |span| sources.locate(reading.spans.get(span));
    let (reason, span) = match &finding.fault {
        Fault::Panic(panic, span) => (
            format!("the code panics here, where the proof must show that {}", panic.absence()),
            *span,
        ),
        Fault::Race(span) => {
            ("nothing orders the last two accesses: this is a data race".to_owned(), *span)
        }
        Fault::Unexplained(why, span) => (why.clone(), *span),
        Fault::False(what, span) => {
            let text =
                reading.program.texts.get(span).map_or(String::new(), |text| format!(" `{text}`"));
            (format!("the {what}{text} is false on a real run"), *span)
        }
    };
    let steps = finding.events.iter().map(|event| {
        let location = locate(event.span);
        let line =
            location.as_ref().and_then(|at| sources.text_of(&at.file)?.lines().nth(at.line - 1));
        let kind = match event.kind {
            EventKind::Call => StepKind::Call,
            EventKind::Step => StepKind::Step,
            EventKind::Return => StepKind::Return,
        };
        Step {
            thread: event.thread.map(|thread| thread + 1),
            kind,
            text: event.text.clone(),
            source: line.unwrap_or("").trim().to_owned(),
            location,
        }
    });
    Schedule { threads: finding.threads, steps: steps.collect(), reason, location: locate(span) }
}

fn short_search(reading: &Reading, target: Target) -> rg_explore::Outcome {
    let deadline = Some(Instant::now() + SHORT_TIME);
    rg_explore::explore(
        &reading.program,
        &Plan { target, stages: Plan::small_stages(), max_states: SHORT_STATES, deadline },
    )
}

/// Tells whether the code of an unproved object is wrong.
pub fn search_code(reading: &Reading, sources: &Sources) -> Search {
    let code = short_search(reading, Target::Code);
    Search {
        verdict: if code.finding.is_some() {
            SearchVerdict::CodeIsWrong
        } else {
            SearchVerdict::NoBugFound
        },
        bounds: if reading.program.is_client { Vec::new() } else { widest(&code.covered, true) },
        schedule: code.finding.map(|finding| schedule(&finding, reading, sources)),
    }
}

/// The same, and if it is not, whether an annotation is plainly false.
pub fn after_failure(reading: &Reading, sources: &Sources) -> Search {
    let mut search = search_code(reading, sources);
    if search.schedule.is_none() {
        search.schedule = short_search(reading, Target::Annotations)
            .finding
            .map(|finding| schedule(&finding, reading, sources));
    }
    search
}
