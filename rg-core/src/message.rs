//! Failed obligations in words.

use std::fmt::Write;

use crate::prove::{Countermodel, NoteKind, Obligation, Verdict};
use crate::source::Spans;
use crate::{Code, Error, ir};

const TOO_LARGE: &str = "there is a countermodel, too large to show";

/// The failures worth showing: one for each clause and kind, with the steps of its repeats.
pub fn distinct_failures<'o>(
    obligations: &'o [Obligation],
    spans: &Spans,
) -> Vec<(&'o Obligation, Vec<&'o str>)> {
    let place = |obligation: &Obligation| spans.get(obligation.span).first.start();
    let mut failures: Vec<(&Obligation, Vec<&str>)> = Vec::new();
    for obligation in obligations.iter().filter(|obligation| !obligation.is_proved()) {
        let is_repeat = |earlier: &Obligation| {
            earlier.code == obligation.code
                && place(earlier) == place(obligation)
                && (earlier.statement == obligation.statement
                    || earlier.code == Code::Stability && earlier.clause == obligation.clause)
        };
        match failures.iter_mut().find(|(earlier, _)| is_repeat(earlier)) {
            Some((earlier, others)) => others.extend(
                obligation
                    .step
                    .as_ref()
                    .filter(|_| earlier.step != obligation.step)
                    .map(|step| &*step.phrase),
            ),
            None => failures.push((obligation, Vec::new())),
        }
    }
    // An assertion that is false is not also worth calling unstable.
    let is_false = |unstable: &Obligation| {
        obligations.iter().any(|other| {
            other.code == Code::Assertion && !other.is_proved() && other.span == unstable.span
        })
    };
    failures.retain(|(failure, _)| failure.code != Code::Stability || !is_false(failure));
    failures.sort_by_key(|(obligation, _)| place(obligation));
    failures
}

/// The first line of a failure, without its code.
pub fn headline(obligation: &Obligation) -> String {
    match (&obligation.verdict, obligation.code) {
        (Verdict::Unknown(reason), Code::Solver | Code::Limit) => reason.clone(),
        (Verdict::Unknown(_), _) => format!("could not decide whether {}", obligation.statement),
        (_, Code::Vacuous) => obligation.statement.replacen(" can ", " can never ", 1),
        _ => format!("cannot show that {}", obligation.statement),
    }
}

/// Each further remark on a failure: its kind, its text and the place that it is about.
pub fn remarks(
    obligation: &Obligation,
    other_steps: &[&str],
) -> Vec<(NoteKind, String, Option<ir::Span>)> {
    let mut remarks = Vec::new();
    if let (Some(step), Code::Stability | Code::Invariant) = (&obligation.step, obligation.code) {
        let role =
            if obligation.code == Code::Stability { "the interfering step" } else { "the step" };
        remarks.push((NoteKind::Fact, format!("{role} is {}", step.phrase), Some(step.span)));
    }
    if !other_steps.is_empty() {
        remarks.push((
            NoteKind::Fact,
            format!("it also fails for {}", other_steps.join(", ")),
            None,
        ));
    }
    remarks.extend(obligation.notes.iter().map(|note| (note.kind, note.text.clone(), note.span)));
    match (&obligation.verdict, obligation.code) {
        (_, Code::Solver | Code::Limit | Code::Vacuous) => {}
        (Verdict::Unknown(reason), _) => {
            remarks.push((
                NoteKind::Fact,
                format!(
                    "the solver gave up ([{}]), with neither a proof nor a countermodel: {reason}",
                    Code::Solver
                ),
                None,
            ));
            remarks.push((NoteKind::Help, "state a step of the argument with `outline!`, or raise the limit with `#[rg::object(budget = ..)]`".into(), None));
        }
        (Verdict::Failed(None), _) => remarks.push((NoteKind::Fact, TOO_LARGE.into(), None)),
        _ => {}
    }
    remarks
}

pub fn countermodel_lines(model: &Countermodel) -> Vec<String> {
    let bindings: Vec<String> =
        model.bindings.iter().map(|(name, value)| format!("{name} = {}", value.text)).collect();
    let name = |row: &crate::prove::Row| {
        if row.field.starts_with("status") {
            format!("{} of {}", row.field, row.owner)
        } else {
            format!("{}.{}", row.owner, row.field)
        }
    };
    let rows = model.state.iter().map(|row| match &row.after {
        Some(after) => format!("{}: {}  ->  {}", name(row), row.before.text, after.text),
        None => format!("{}: {}", name(row), row.before.text),
    });
    (!bindings.is_empty()).then(|| bindings.join(", ")).into_iter().chain(rows).collect()
}

pub fn countermodel_title(model: &Countermodel) -> &'static str {
    if model.state.iter().any(|row| row.after.is_some()) {
        "countermodel (before -> after)"
    } else {
        "countermodel"
    }
}

/// Failures as errors for rustc, which on stable can carry only one place and one text each.
pub fn errors(obligations: &[Obligation], spans: &Spans, with_countermodels: bool) -> Vec<Error> {
    let error = |(obligation, other_steps): (&Obligation, Vec<&str>)| {
        let (extent, mut message) = (spans.get(obligation.span), headline(obligation));
        let mut remarks = remarks(obligation, &other_steps);
        remarks.retain(|(_, text, _)| with_countermodels || text != TOO_LARGE);
        for (kind, text, span) in remarks {
            let _ = write!(
                message,
                "\n{}: {text}",
                if kind == NoteKind::Help { "help" } else { "note" }
            );
            let _ = match span.map(|span| spans.get(span).first) {
                Some(place) if place.file() == extent.first.file() => {
                    write!(message, " (line {})", place.start().line)
                }
                Some(place) => write!(message, " ({}:{})", place.file(), place.start().line),
                None => Ok(()),
            };
        }
        if let (Verdict::Failed(Some(model)), true) = (&obligation.verdict, with_countermodels) {
            let lines = countermodel_lines(model);
            if !lines.is_empty() {
                let _ =
                    write!(message, "\n{}:\n  {}", countermodel_title(model), lines.join("\n  "));
            }
        }
        // With no countermodel the obligation may be true, so it is the solver that failed.
        if matches!(obligation.verdict, Verdict::Unknown(_))
            && !matches!(obligation.code, Code::Solver | Code::Limit)
        {
            let _ = write!(message, "\nnote: the obligation is of kind [{}]", obligation.code);
            return Error { code: Code::Solver, extent, message };
        }
        Error { code: obligation.code, extent, message }
    };
    distinct_failures(obligations, spans).into_iter().map(error).collect()
}
