//! Fills the report from what the prover found.

use std::time::Duration;

use rg_core::front::Reading;
use rg_core::ir::{Span, TrustKind};
use rg_core::message;
use rg_core::prove::{self, NoteKind, Shown, Verdict};

use super::{
    Assumption, AssumptionKind, Cell, Countermodel, Note, Object, Obligation, Part, Status, Value,
    Variable,
};
use crate::project::{self, Project};

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}

/// An object that could not be judged has no obligations, and is not proved.
pub fn unjudged(object: &project::Object) -> Object {
    Object {
        name: object.name.clone(),
        status: Status::Unknown,
        location: object.location.clone(),
        spec: None,
        parts: Vec::new(),
        assumptions: Vec::new(),
        strengthened_orderings: 0,
        time_ms: 0.0,
        obligations: Vec::new(),
        search: None,
    }
}

pub fn object(
    project: &Project,
    object: &project::Object,
    reading: &Reading,
    verdicts: &[prove::Obligation],
    time: Duration,
) -> Object {
    let (program, locate) =
        (&reading.program, |span: Span| project.sources.locate(reading.spans.get(span)));
    let distinct = message::distinct_failures(verdicts, &reading.spans);
    let obligations = verdicts.iter().map(|obligation| {
        let first = distinct.iter().find(|(failure, _)| std::ptr::eq(*failure, obligation));
        let remarks = if obligation.is_proved() {
            Vec::new()
        } else {
            message::remarks(obligation, first.map_or(&[], |(_, others)| others))
        };
        let (status, model) = match &obligation.verdict {
            Verdict::Proved => (Status::Proved, None),
            Verdict::Failed(model) => (Status::Failed, model.as_ref()),
            Verdict::Unknown(_) => (Status::Unknown, None),
        };
        Obligation {
            kind: obligation.code.name().to_owned(),
            status,
            description: obligation.statement.clone(),
            location: locate(obligation.span),
            method: obligation.method.clone(),
            action: obligation.step.as_ref().map(|step| step.name.clone()),
            clause: obligation.clause.clone(),
            time_ms: milliseconds(obligation.time),
            message: first.map(|_| message::headline(obligation)),
            notes: remarks
                .into_iter()
                .map(|(kind, text, span)| Note {
                    is_help: kind == NoteKind::Help,
                    text,
                    location: span.and_then(locate),
                })
                .collect(),
            countermodel: model.map(countermodel),
        }
    });
    let obligations: Vec<Obligation> = obligations.collect();
    let parts = program.parts().zip(&object.parts).map(|((_, machine, part), proved_by)| Part {
        field: part.name.clone(),
        ty: part.written.clone(),
        spec: machine.name.clone(),
        object: proved_by.map(|index| project.all[index].name.clone()),
    });
    let status =
        obligations.iter().map(|obligation| obligation.status).max().unwrap_or(Status::Proved);
    let mut assumptions = Vec::new();
    add_assumptions(project, object, &mut Vec::new(), &mut assumptions);
    let search = (status != Status::Proved)
        .then(|| crate::explore::after_failure(reading, &project.sources));
    let is_wrong =
        search.as_ref().is_some_and(|found| found.verdict == super::SearchVerdict::CodeIsWrong);
    Object {
        status: if is_wrong { Status::Failed } else { status },
        search,
        spec: program.spec.map(|spec| program.machines[spec.0].name.clone()),
        parts: parts.collect(),
        assumptions,
        strengthened_orderings: program.strengthened,
        time_ms: milliseconds(time),
        obligations,
        ..unjudged(object)
    }
}

pub(super) fn assumption_kind(kind: TrustKind) -> AssumptionKind {
    match kind {
        TrustKind::Assume => AssumptionKind::Assume,
        TrustKind::MayPanic | TrustKind::Mutex => AssumptionKind::MayPanic,
        TrustKind::Orderings => AssumptionKind::Orderings,
        TrustKind::Clone => AssumptionKind::Clone,
    }
}

/// What is trusted of a part whose object was not read.
pub(super) fn unknown_part(field: &str, ty: &str) -> String {
    format!("whatever the proof of `{ty}`, the type of part `{field}`, takes on trust")
}

fn add_assumptions(
    project: &Project,
    object: &project::Object,
    visited: &mut Vec<usize>,
    into: &mut Vec<Assumption>,
) {
    let Ok(Reading { program, spans, .. }) = &object.reading else { return };
    let mut add = |kind, reason: String, span: Span| {
        into.push(Assumption {
            kind,
            reason,
            object: object.name.clone(),
            location: project.sources.locate(spans.get(span)),
        })
    };
    for trust in &program.trusted {
        add(assumption_kind(trust.kind), trust.reason.clone(), trust.span);
    }
    for ((_, _, part), _) in program
        .parts()
        .zip(&object.parts)
        .filter(|(_, index)| index.is_none_or(|index| project.all[index].reading.is_err()))
    {
        add(AssumptionKind::Part, unknown_part(&part.name, &part.written), part.span);
    }
    for index in object.parts.iter().flatten() {
        if !visited.contains(index) {
            visited.push(*index);
            add_assumptions(project, &project.all[*index], visited, into);
        }
    }
}

fn countermodel(model: &prove::Countermodel) -> Countermodel {
    let value =
        |shown: &Shown| Value { text: shown.text.clone(), points_to: shown.targets.clone() };
    let cell = |row: &prove::Row| Cell {
        owner: row.owner.clone(),
        field: row.field.clone(),
        before: value(&row.before),
        after: row.after.as_ref().map(value),
    };
    Countermodel {
        variables: model
            .bindings
            .iter()
            .map(|(name, shown)| Variable { name: name.clone(), value: value(shown) })
            .collect(),
        state: model.state.iter().map(cell).collect(),
        text: [message::countermodel_title(model).to_owned()]
            .into_iter()
            .chain(message::countermodel_lines(model))
            .collect(),
    }
}
