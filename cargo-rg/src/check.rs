//! `cargo rg check`.

use rg_core::Code;
use rg_core::ir::Program;
use rg_core::prove::Detail;
use rg_smt::{Options, Z3};

use crate::arguments::{Check, Format};
use crate::output::{Exit, Failure, progress, write_output};
use crate::project::{Depth, Project, cargo};
use crate::report::{self, Audit, Problem, Report, Status, build};

/// This many objects share the threads and their solvers. More would only hold back the progress bar.
const AT_ONCE: usize = 8;

pub fn run(arguments: &Check) -> Result<Exit, Failure> {
    let project = Project::load_objects(&arguments.selection, Depth::Everything);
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
            let objects = project.selected().iter().zip(&report.objects);
            let scenarios = objects.map(|(object, judged)| {
                (judged.status == Status::Proved).then(|| {
                    crate::scenarios::of_proved(&project, object, judged.obligations.len(), &solver)
                })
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
    let bar = progress(project.selected().len());
    let detail = if arguments.fail_fast { Detail::FirstFailure } else { Detail::Full };
    for group in project.selected().chunks(AT_ONCE) {
        bar.set_message(format!("proving {}", group[0].name));
        let readings = group.iter().filter_map(|object| object.reading.as_ref().ok());
        let programs: Vec<&Program> = readings.map(|reading| &reading.program).collect();
        let mut proofs = rg_core::proofs(&programs, solver, detail).into_iter();
        for object in group {
            objects.push(match &object.reading {
                Ok(reading) => {
                    let proof = proofs.next().expect("each program has a proof");
                    build::object(project, object, reading, &proof.obligations, proof.time)
                }
                Err(problems) => {
                    errors.extend(problems.iter().cloned());
                    build::unjudged(object)
                }
            });
            bar.inc(1);
        }
    }
    // A mistake in a spec shows once where it is declared, and again in each object that names it.
    let mut seen = Vec::new();
    errors.retain(|error| is_new(&mut seen, error));

    let mut status = objects.iter().map(|object| object.status).max().unwrap_or(Status::Unknown);
    let mut audit = Audit::NotRun;
    // After a failure the build stops early, so rustc's silence would mean nothing.
    if let (Some(root), true) = (&project.workspace, status == Status::Proved && errors.is_empty())
    {
        bar.set_message("having rustc audit names and types");
        errors = cargo::check(&arguments.selection, root);
        if arguments.selection.object.is_some()
            && errors.iter().all(|error| error.location.is_some() && !is_inside(error, &objects))
            && !errors.is_empty()
        {
            errors.clear();
        } else {
            audit = if errors.is_empty() { Audit::Passed } else { Audit::Failed };
        }
        objects
            .iter_mut()
            .filter(|_| audit == Audit::Failed)
            .for_each(|object| object.status = Status::Unknown);
    }
    bar.finish_and_clear();
    if !errors.is_empty() {
        status = status.max(Status::Unknown);
    }
    let solver =
        report::Solver { name: "Z3".into(), version: rg_smt::version(), calls: solver.calls() };
    Report { version: report::VERSION, status, solver, audit, errors, objects }
}

fn is_new(seen: &mut Vec<String>, problem: &Problem) -> bool {
    let key = format!("{problem:?}");
    !seen.contains(&key) && {
        seen.push(key);
        true
    }
}

fn is_inside(problem: &Problem, objects: &[report::Object]) -> bool {
    let modules = objects.iter().filter_map(|object| object.location.as_ref());
    modules.into_iter().any(|module| {
        problem.location.as_ref().is_some_and(|at| {
            at.file == module.file && (module.line..=module.end_line).contains(&at.line)
        })
    })
}
