//! `cargo rg check`.

use rg_core::Code;
use rg_core::ir::Program;
use rg_core::prove::Detail;
use rg_smt::{Options, Z3};

use crate::arguments::{Check, Format};
use crate::output::{Exit, Failure, progress, refuse_to_overwrite, write_output};
use crate::project::build::Build;
use crate::project::{Depth, Project, no_object};
use crate::report::{self, Audit, Problem, Report, Status, build};

/// This many objects share the threads and their solvers. More would only hold back the progress bar.
const AT_ONCE: usize = 8;

pub fn run(arguments: &Check) -> Result<Exit, Failure> {
    let project = Project::load(&arguments.selection, Depth::Everything);
    refuse_to_overwrite(arguments.output.as_deref(), project.inputs(&arguments.selection))?;
    let solver = Z3::new(Options {
        cache_dir: project
            .target_dir
            .as_deref()
            .filter(|_| !arguments.no_cache)
            .map(rg_smt::cache_dir_in),
        dump_dir: arguments.dump_smt.clone(),
        jobs: arguments.jobs.map(usize::from),
        seed: arguments.seed,
    });
    let report = report(&project, arguments, &solver);
    let text = match arguments.format {
        Format::Human => report::human::render(&report, &project.sources),
        Format::Json => serde_json::to_string_pretty(&report)? + "\n",
        Format::Junit => report::html::junit(&report)?,
        Format::Html => {
            let scenarios = report.objects.iter().map(|judged| {
                let is_it = |object: &&crate::project::Object| {
                    object.name == judged.name && object.location == judged.location
                };
                let object = project
                    .selected()
                    .iter()
                    .find(is_it)
                    .filter(|_| judged.status == Status::Proved)?;
                Some(crate::scenarios::of_proved(
                    &project,
                    object,
                    judged.obligations.len(),
                    &solver,
                ))
            });
            report::html::report(&report, &scenarios.collect::<Vec<_>>(), &project.sources)?
        }
    };
    write_output(arguments.output.as_deref(), &text)?;
    let is_unjudged = |object: &report::Object| {
        object.obligations.iter().any(|obligation| {
            [Code::Limit, Code::Solver].iter().any(|code| code.name() == obligation.kind)
        })
    };
    Ok(match report.status {
        _ if !report.errors.is_empty() || report.objects.iter().any(is_unjudged) => Exit::Unjudged,
        Status::Proved => Exit::Fine,
        _ => Exit::Wrong,
    })
}

fn report(project: &Project, arguments: &Check, solver: &Z3) -> Report {
    let (mut errors, mut objects) = (project.problems.clone(), Vec::new());
    let (bar, mut is_selected) =
        (progress(project.all.len()), (0..).map(|index| index < project.selected().len()));
    let detail = if arguments.fail_fast { Detail::FirstFailure } else { Detail::Full };
    for group in project.all.chunks(AT_ONCE) {
        bar.set_message(format!("proving {}", group[0].name));
        let readings = group.iter().filter_map(|object| object.reading.as_ref().ok());
        let programs: Vec<&Program> = readings.map(|reading| &reading.program).collect();
        let mut proofs = rg_core::proofs(&programs, solver, detail).into_iter();
        for object in group {
            let judged = match &object.reading {
                Ok(reading) => {
                    let proof = proofs.next().expect("each program has a proof");
                    build::object(project, object, reading, &proof.obligations, proof.time)
                }
                Err(problems) => {
                    errors.extend(problems.iter().cloned());
                    build::unjudged(object)
                }
            };
            // A part that was not selected shows only if the proof of the whole cannot rest on it.
            if is_selected.next() == Some(true) || judged.status != Status::Proved {
                objects.push(judged);
            }
            bar.inc(1);
        }
    }
    // A mistake in a spec shows once where it is declared, and again in each object that names it.
    let mut seen = Vec::new();
    errors.retain(|error| is_new(&mut seen, error));
    let solver =
        report::Solver { name: "Z3".into(), version: rg_smt::version(), calls: solver.calls() };
    let mut report = Report {
        version: report::VERSION,
        status: Status::Proved,
        solver,
        audit: Audit::NotRun,
        errors,
        objects,
    };
    let (selection, mut names) = (&arguments.selection, project.names.clone());
    // After a failure the build stops early, so rustc's silence would mean nothing.
    let is_proved = report.errors.is_empty()
        && report.objects.iter().all(|object| object.status == Status::Proved);
    if let Some(workspace) = project.workspace.as_ref().filter(|_| is_proved) {
        bar.set_message("having rustc audit names and types");
        let build = Build::run(selection, &workspace.root);
        names = report::built::reconcile(&mut report, project, selection, workspace, build);
    }
    bar.finish_and_clear();
    if report.objects.is_empty() && report.errors.is_empty() {
        report.errors.push(no_object(selection, &names));
    }
    let unjudged = (!report.errors.is_empty()).then_some(Status::Unknown);
    report.status = report
        .objects
        .iter()
        .map(|object| object.status)
        .chain(unjudged)
        .max()
        .unwrap_or(Status::Unknown);
    report
}

fn is_new(seen: &mut Vec<String>, problem: &Problem) -> bool {
    let key = format!("{problem:?}");
    !seen.contains(&key) && {
        seen.push(key);
        true
    }
}
