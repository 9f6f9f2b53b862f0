//! The report for a terminal, in the manner of rustc.

use std::fmt::Write;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use anstyle::{AnsiColor, Style};

use super::{
    Audit, Bounds, Location, Note, Object, Problem, Report, Schedule, Search, SearchVerdict,
    Status, Step, StepKind,
};
use crate::project::sources::Sources;

pub fn paint(text: &str, colour: AnsiColor) -> String {
    let style = Style::new().bold().fg_color(Some(colour.into()));
    format!("{style}{text}{style:#}")
}

pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn byte_range(text: &str, location: &Location) -> Range<usize> {
    let offset = |line: usize, column: usize| {
        let start: usize =
            text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        start
            + text[start..]
                .chars()
                .take(column.saturating_sub(1))
                .map(char::len_utf8)
                .sum::<usize>()
    };
    let start = offset(location.line, location.column);
    start..offset(location.end_line, location.end_column).max(start)
}

fn error(
    sources: &Sources,
    kind: &str,
    title: &str,
    location: Option<&Location>,
    notes: &[Note],
    footer: Option<String>,
) -> String {
    let id = format!("rg::{kind}");
    let mut group = Group::with_title(Level::ERROR.primary_title(title).id(&id));
    let shown = location.and_then(|location| Some((location, sources.text_of(&location.file)?)));
    let is_beside = |note: &&Note| {
        shown
            .zip(note.location.as_ref())
            .is_some_and(|((main, _), other)| main.file == other.file && main != other)
    };
    if let Some((location, text)) = shown {
        let beside = notes.iter().filter(is_beside).filter_map(|note| {
            Some(
                AnnotationKind::Context
                    .span(byte_range(text, note.location.as_ref()?))
                    .label(&note.text),
            )
        });
        let primary = AnnotationKind::Primary.span(byte_range(text, location));
        group = group.element(
            Snippet::source(text).path(&location.file).annotation(primary).annotations(beside),
        );
    } else if let Some(location) = location {
        group = group.element(Level::NOTE.message(format!("at {location}")));
    }
    for note in notes.iter().filter(|note| !is_beside(note)) {
        let place = note
            .location
            .as_ref()
            .filter(|other| Some(*other) != location)
            .map_or(String::new(), |location| format!(" ({location})"));
        group = group.element(
            if note.is_help { Level::HELP } else { Level::NOTE }
                .message(format!("{}{place}", note.text)),
        );
    }
    group = group.elements(footer.map(|footer| Level::NOTE.message(footer)));
    Renderer::styled().render(&[group]) + "\n\n"
}

pub fn problems<'p>(sources: &Sources, problems: impl IntoIterator<Item = &'p Problem>) -> String {
    problems
        .into_iter()
        .map(|problem| {
            error(sources, &problem.kind, &problem.message, problem.location.as_ref(), &[], None)
        })
        .collect()
}

pub fn render(report: &Report, sources: &Sources) -> String {
    let mut text = problems(sources, &report.errors);
    for object in &report.objects {
        for obligation in &object.obligations {
            let Some(title) = &obligation.message else { continue };
            let model = obligation
                .countermodel
                .as_ref()
                .filter(|model| model.text.len() > 1)
                .map(|model| format!("{}:\n  {}", model.text[0], model.text[1..].join("\n  ")));
            text += &error(
                sources,
                &obligation.kind,
                title,
                obligation.location.as_ref(),
                &obligation.notes,
                model,
            );
        }
        text.extend(object.search.as_ref().map(|found| search(&object.name, found)));
    }
    report.objects.iter().for_each(|object| summarise(object, &mut text));
    if report.audit == Audit::NotRun && !report.objects.is_empty() {
        text += "note: rustc did not audit names and types here; `cargo build`, or this command in a package, does\n";
    }
    text
}

fn summarise(object: &Object, text: &mut String) {
    let count = |status: Status| {
        object.obligations.iter().filter(|obligation| obligation.status == status).count()
    };
    let (colour, all) = (
        if object.status == Status::Proved { AnsiColor::Green } else { AnsiColor::Red },
        plural(object.obligations.len(), "obligation"),
    );
    let detail = match (object.status, count(Status::Failed), count(Status::Unknown)) {
        (Status::Proved, ..) => all,
        (_, 0, 0) => "it could not be judged".to_owned(),
        (_, failed, 0) => format!("{failed} of {all} failed"),
        (_, failed, unknown) => {
            format!("of {all}, {failed} failed and the solver gave up on {unknown}")
        }
    };
    let against = object.spec.as_ref().map_or(String::new(), |spec| format!(" against `{spec}`"));
    let _ = writeln!(
        text,
        "{} `{}`{against}: {detail}",
        paint(object.status.name(), colour),
        object.name
    );
    for assumption in &object.assumptions {
        let place =
            assumption.location.as_ref().map_or(String::new(), |location| format!(" ({location})"));
        let _ = writeln!(text, "  trusts: {}{place}", assumption.reason);
    }
    if object.strengthened_orderings > 0 {
        let _ = writeln!(
            text,
            "  raises {} to `SeqCst`",
            plural(object.strengthened_orderings, "ordering")
        );
    }
}

pub fn bounds(stages: &[Bounds]) -> String {
    stages
        .iter()
        .map(|stage| {
            format!("{} of {}", plural(stage.threads, "thread"), plural(stage.calls, "call"))
        })
        .collect::<Vec<_>>()
        .join(", ")
}

fn search(name: &str, search: &Search) -> String {
    if let (SearchVerdict::CodeIsWrong, Some(run)) = (search.verdict, &search.schedule) {
        return schedule(name, run);
    }
    let title = paint("no bug within these bounds; the proof may be too weak", AnsiColor::Yellow);
    let run = search.schedule.as_ref().map_or("\n".to_owned(), columns);
    format!(
        "`{name}`: {title}\n  every interleaving of {}\n{run}",
        if search.bounds.is_empty() { "nothing".into() } else { bounds(&search.bounds) }
    )
}

pub fn schedule(name: &str, schedule: &Schedule) -> String {
    format!(
        "`{name}`: {}\n{}",
        paint("the code is wrong: here is a schedule", AnsiColor::Red),
        columns(schedule)
    )
}

/// A column for each thread, and then the line of code.
fn columns(schedule: &Schedule) -> String {
    let cell = |step: &Step| {
        if step.kind == StepKind::Step { format!("  {}", step.text) } else { step.text.clone() }
    };
    let width = |thread: usize| {
        schedule
            .steps
            .iter()
            .filter(|step| step.thread == Some(thread))
            .map(|step| cell(step).chars().count())
            .max()
            .unwrap_or(0)
            .max(8)
    };
    let row = |cell: &dyn Fn(usize) -> String| {
        (1..=schedule.threads)
            .map(|thread| format!("{:<1$} | ", cell(thread), width(thread)))
            .collect::<String>()
    };
    let setup: Vec<&str> = schedule
        .steps
        .iter()
        .filter(|step| step.thread.is_none())
        .map(|step| &*step.text)
        .collect();
    let mut text = format!(
        "\n  after {}:\n  {}line\n",
        setup.join(", "),
        row(&|thread| format!("thread {thread}"))
    );
    for step in schedule.steps.iter().filter(|step| step.thread.is_some()) {
        let cells =
            row(&|thread| if step.thread == Some(thread) { cell(step) } else { String::new() });
        let _ = writeln!(
            text,
            "  {cells}{:>4}  {}",
            step.location.as_ref().map_or(0, |at| at.line),
            step.source
        );
    }
    let place =
        schedule.location.as_ref().map_or(String::new(), |location| format!(" ({location})"));
    format!("{text}\n  {}{place}\n\n", schedule.reason)
}
