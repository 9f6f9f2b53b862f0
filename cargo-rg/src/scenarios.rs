//! `cargo rg scenarios`.

use std::fmt::Write;

use rg_core::front::Reading;
use rg_core::prove::Obligation;
use rg_core::prove::scenario::{self, Outside};
use rg_smt::{Options, Z3};

use crate::arguments::{ScenarioFormat, Scenarios};
use crate::output::{Exit, Failure, progress, refuse_to_overwrite, write_output};
use crate::project::{Depth, Object, Project};
use crate::report::automaton::{self, Absence, Automaton, Scenario};
use crate::report::{self, human};

/// An automaton can cost ten times what the proof does, so a proof's report has only those of small objects.
const MOST_OBLIGATIONS_IN_A_REPORT: usize = 300;

/// For the report of `cargo rg check`, which has proved the object in this many obligations.
pub fn of_proved(project: &Project, object: &Object, obligations: usize, solver: &Z3) -> Scenario {
    let is_inside = |reading: &Reading| scenario::check_is_inside(&reading.program).is_ok();
    if obligations > MOST_OBLIGATIONS_IN_A_REPORT && object.reading.as_ref().is_ok_and(is_inside) {
        return Scenario::new(object, Err(Absence::LeftOut));
    }
    Scenario::new(object, computed(project, object, solver))
}

fn computed(project: &Project, object: &Object, solver: &Z3) -> Result<Automaton, Absence> {
    let reading = object.reading.as_ref().map_err(|_| Absence::Unread)?;
    let found = scenario::scenarios(&reading.program, solver)?;
    Ok(automaton::located(&found, reading, &project.sources))
}

fn proved_and_computed(
    project: &Project,
    object: &Object,
    solver: &Z3,
) -> Result<Automaton, Absence> {
    let Reading { program, .. } = object.reading.as_ref().map_err(|_| Absence::Unread)?;
    // An object outside the method gets that answer without waiting for its proof.
    scenario::check_is_inside(program)?;
    if !rg_core::verdicts(program, solver).iter().all(Obligation::is_proved) {
        return Err(Absence::Unproved);
    }
    computed(project, object, solver)
}

fn exit_for(absence: &Absence) -> Exit {
    match absence {
        Absence::Unread | Absence::Outside(Outside::Solver(_) | Outside::Bug(_)) => Exit::Unjudged,
        Absence::Unproved => Exit::Wrong,
        Absence::Outside(_) | Absence::LeftOut => Exit::Fine,
    }
}

pub fn run(arguments: &Scenarios) -> Result<Exit, Failure> {
    let project = Project::load_objects(&arguments.selection, Depth::Everything);
    refuse_to_overwrite(arguments.output.as_deref(), project.inputs(&arguments.selection))?;
    let solver = Z3::new(Options {
        cache_dir: project.target_dir.as_deref().map(rg_smt::cache_dir_in),
        ..Options::default()
    });
    let (mut errors, mut objects, mut exit) = (project.problems.clone(), Vec::new(), Exit::Fine);
    let bar = progress(project.selected().len());
    for object in project.selected() {
        bar.set_message(format!("drawing {}", object.name));
        errors.extend(object.reading.as_ref().err().into_iter().flatten().cloned());
        let built = proved_and_computed(&project, object, &solver);
        exit = exit.max(built.as_ref().err().map_or(Exit::Fine, exit_for));
        objects.push(Scenario::new(object, built));
        bar.inc(1);
    }
    bar.finish_and_clear();
    let problems = human::problems(&project.sources, &errors);
    let text = match arguments.format {
        ScenarioFormat::Human => objects.iter().fold(problems.clone(), |mut text, object| {
            let _ = write!(text, "{}", automaton::human(object));
            text
        }),
        ScenarioFormat::Json => {
            serde_json::to_string_pretty(
                &serde_json::json!({ "version": automaton::VERSION, "errors": errors, "objects": objects }),
            )? + "\n"
        }
        ScenarioFormat::Dot => objects.iter().map(automaton::dot).collect(),
        ScenarioFormat::Html => report::html::scenarios(&objects, &project.sources)?,
    };
    if matches!(arguments.format, ScenarioFormat::Dot | ScenarioFormat::Html) {
        anstream::eprint!("{problems}");
    }
    write_output(arguments.output.as_deref(), &text)?;
    Ok(if errors.is_empty() { exit } else { Exit::Unjudged })
}
