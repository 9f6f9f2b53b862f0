//! `cargo rg scenarios`.

use std::fmt::Write;

use rg_core::prove::scenario;
use rg_smt::{Options, Z3};

use crate::arguments::{ScenarioFormat, Scenarios};
use crate::output::{Exit, Failure, progress, write_output};
use crate::project::{Depth, Object, Project};
use crate::report::automaton::{self, Scenario};
use crate::report::{self, human};

/// No one reads a picture of more paths than this.
const MOST_PATHS: usize = 300;

/// The automaton rests on the object's invariants, so the object must be proved.
pub fn of_proved(project: &Project, object: &Object, solver: &Z3) -> Scenario {
    let built = match &object.reading {
        Ok(reading) => scenario::scenarios(&reading.program, solver, MOST_PATHS)
            .map(|found| automaton::located(&found, reading, &project.sources))
            .map_err(|outside| outside.to_string()),
        Err(_) => Err("it could not be read".to_owned()),
    };
    Scenario::new(object, built)
}

pub fn run(arguments: &Scenarios) -> Result<Exit, Failure> {
    let project = Project::load_objects(&arguments.selection, Depth::Everything);
    let solver = Z3::new(Options {
        cache_dir: project.target_dir.as_deref().map(rg_smt::cache_dir_in),
        ..Options::default()
    });
    let (mut errors, mut objects, mut exit) = (project.problems.clone(), Vec::new(), Exit::Fine);
    let bar = progress(project.selected().len());
    for object in project.selected() {
        bar.set_message(format!("drawing {}", object.name));
        errors.extend(object.reading.as_ref().err().into_iter().flatten().cloned());
        // An object outside the method gets that answer without waiting for its proof.
        let is_unproved = object.reading.as_ref().is_ok_and(|reading| {
            scenario::check_is_inside(&reading.program).is_ok()
                && !rg_core::verdicts(&reading.program, &solver)
                    .iter()
                    .all(|obligation| obligation.is_proved())
        });
        objects.push(if is_unproved {
            exit = Exit::Wrong;
            Scenario::new(object, Err("it is not proved, and its states rest on its invariants; run `cargo rg check` or `cargo rg infer`".into()))
        } else {
            of_proved(&project, object, &solver)
        });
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
