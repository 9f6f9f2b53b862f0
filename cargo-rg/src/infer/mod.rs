//! `cargo rg infer`: proposes annotations, and keeps them only if the ordinary checker then proves the object.

mod draft;
mod synthesis;

use std::collections::BTreeMap;
use std::path::Path;

use anstyle::AnsiColor;
use rg_core::front::Reading;
use rg_core::prove::{Detail, Obligation};
use rg_smt::Z3;

use self::draft::{Draft, Insertion};
use crate::arguments::Infer;
use crate::output::{Exit, Failure, progress, write_output};
use crate::project::{Depth, Object, Project};
use crate::report::SearchVerdict;
use crate::report::human::{self, paint, plural};

enum Outcome {
    AlreadyProved,
    /// What to insert into the file as it was read, in order.
    Proved(Vec<Vec<Insertion>>),
    CodeIsWrong(String),
    /// The obligations that the best try leaves, in words.
    FallsShort(Vec<String>),
}

pub fn run(arguments: &Infer) -> Result<Exit, Failure> {
    let project = Project::load_objects(&arguments.selection, Depth::Everything);
    let mut exit = if project.problems.is_empty() { Exit::Fine } else { Exit::Unjudged };
    let mut summary = human::problems(&project.sources, &project.problems);
    // Tries differ in little, so most queries come again. They are of no use to later runs.
    let scratch = tempfile::tempdir().ok();
    let solver = Z3::new(rg_smt::Options {
        cache_dir: scratch.as_ref().map(|dir| dir.path().to_owned()),
        ..Default::default()
    });
    // Later modules come first, so that what is inserted moves nothing that is still to come.
    let mut objects: Vec<&Object> = project.selected().iter().collect();
    objects.sort_by_key(|object| std::cmp::Reverse(object.location.as_ref().map(|at| at.line)));
    let (mut edits, bar) = (BTreeMap::<&str, Vec<Vec<Insertion>>>::new(), progress(objects.len()));
    for object in objects {
        bar.set_message(format!("inferring {}", object.name));
        let name = &object.name;
        let (reading, at) = match (&object.reading, &object.location) {
            (Ok(reading), Some(at)) => (reading, at),
            (reading, _) => {
                summary += &human::problems(
                    &project.sources,
                    reading.as_ref().err().into_iter().flatten(),
                );
                exit = exit.max(Exit::Unjudged);
                continue;
            }
        };
        let text = project.sources.text_of(&at.file).unwrap_or_default();
        let draft = Draft::new(object, text, at);
        match infer(&project, reading, &draft, &solver) {
            Outcome::AlreadyProved => {
                summary += &format!("{} `{name}` as it stands\n", paint("proved", AnsiColor::Green))
            }
            Outcome::Proved(rounds) => {
                let count = rounds.iter().map(Vec::len).sum();
                summary += &format!(
                    "{} `{name}` with {}\n",
                    paint("proved", AnsiColor::Green),
                    plural(count, "new annotation")
                );
                edits.entry(&at.file).or_default().extend(rounds);
            }
            Outcome::CodeIsWrong(schedule) => {
                (summary, exit) = (summary + &schedule, exit.max(Exit::Wrong))
            }
            Outcome::FallsShort(left) => {
                summary += &format!(
                    "{} `{name}`: no proof found, so nothing is proposed. The best try leaves:\n",
                    paint("unproved", AnsiColor::Red)
                );
                summary.extend(left.iter().map(|obligation| format!("  {obligation}\n")));
                exit = exit.max(Exit::Wrong);
            }
        }
        bar.inc(1);
    }
    bar.finish_and_clear();
    for (file, rounds) in edits {
        let old = project.sources.text_of(file).unwrap_or_default();
        let new = rounds
            .iter()
            .fold(old.to_owned(), |text, insertions| draft::inserted(&text, insertions));
        let name = file.trim_start_matches('/');
        let diff = similar::TextDiff::from_lines(old, &new);
        write_output(
            None,
            &diff.unified_diff().header(&format!("a/{name}"), &format!("b/{name}")).to_string(),
        )?;
        if arguments.write {
            draft::rewrite(Path::new(file), old, &rounds)?;
        }
    }
    // Standard output stays a patch.
    anstream::eprint!("{summary}");
    Ok(exit)
}

fn unproved(reading: &Reading, solver: &Z3) -> Vec<Obligation> {
    let proof = rg_core::prove::verify(&[&reading.program], solver, Detail::Verdicts).remove(0);
    proof.obligations.into_iter().filter(|obligation| !obligation.is_proved()).collect()
}

fn infer(project: &Project, reading: &Reading, draft: &Draft<'_>, solver: &Z3) -> Outcome {
    let mut left = unproved(reading, solver);
    if left.is_empty() {
        return Outcome::AlreadyProved;
    }
    let search = crate::explore::search_code(reading, &project.sources);
    if let (SearchVerdict::CodeIsWrong, Some(schedule)) = (search.verdict, &search.schedule) {
        return Outcome::CodeIsWrong(human::schedule(&reading.program.name, schedule));
    }
    let mut words = in_words(&left, reading, draft);
    for start in synthesis::drafts(draft, reading).into_iter().chain([draft.clone()]) {
        let Some(annotated) = start.with_inferred_annotations(solver) else { continue };
        let Some((reading, _)) = annotated.read(false) else { continue };
        let remaining = unproved(&reading, solver);
        if remaining.is_empty() {
            return Outcome::Proved(annotated.rounds);
        }
        if remaining.len() <= left.len() {
            (words, left) = (in_words(&remaining, &reading, &annotated), remaining);
        }
    }
    Outcome::FallsShort(words)
}

fn in_words(left: &[Obligation], reading: &Reading, draft: &Draft<'_>) -> Vec<String> {
    let failures = rg_core::message::distinct_failures(left, &reading.spans).into_iter();
    let described = failures.map(|(obligation, _)| {
        let line = draft.original_line(reading.spans.get(obligation.span).first.start().line);
        format!("{}:{line}: [{}] that {}", draft.file(), obligation.code, obligation.statement)
    });
    described.collect()
}
