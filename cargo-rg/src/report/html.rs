//! The HTML pages and the JUnit file. Templates escape everything that they are given.

use std::collections::BTreeMap;

use minijinja::{AutoEscape, Environment};
use rg_explore::history::{Conclusion, Verdict};
use serde::Serialize;
use serde_json::json;

use super::automaton::Scenario;
use super::diagram::Diagram;
use super::heap::Drawing;
use super::{Location, Object, Obligation, Report, Status};
use crate::output::Failure;
use crate::project::sources::Sources;

/// A timeline shows this many calls. Of a failing prefix, those are the last.
const DRAWN_CALLS: usize = 2_000;

fn render(name: &str, context: serde_json::Value) -> Result<String, Failure> {
    let mut environment = Environment::new();
    environment.set_auto_escape_callback(|_| AutoEscape::Html);
    environment.add_template("page", include_str!("../../templates/page.html"))?;
    environment.add_template("report", include_str!("../../templates/report.html"))?;
    environment.add_template("automaton", include_str!("../../templates/automaton.html"))?;
    environment.add_template("scenarios", include_str!("../../templates/scenarios.html"))?;
    environment.add_template("history", include_str!("../../templates/history.html"))?;
    environment.add_template("junit", include_str!("../../templates/junit.xml"))?;
    let text = environment.get_template(name)?.render(to_template(context))?;
    // XML has no way to write most control characters.
    Ok(text.replace(
        |c: char| {
            c.is_control() && !matches!(c, '\n' | '\t') || matches!(c, '\u{fffe}' | '\u{ffff}')
        },
        "\u{fffd}",
    ) + "\n")
}

/// Histories need JSON numbers of any size, which serde would hand to a template as maps.
fn to_template(json: serde_json::Value) -> minijinja::Value {
    match json {
        serde_json::Value::Null => ().into(),
        serde_json::Value::Bool(flag) => flag.into(),
        serde_json::Value::Number(number) => {
            number.as_u64().map_or_else(|| number.as_f64().into(), Into::into)
        }
        serde_json::Value::String(text) => text.into(),
        serde_json::Value::Array(entries) => {
            entries.into_iter().map(to_template).collect::<Vec<_>>().into()
        }
        serde_json::Value::Object(fields) => fields
            .into_iter()
            .map(|(key, value)| (key, to_template(value)))
            .collect::<BTreeMap<_, _>>()
            .into(),
    }
}

pub fn junit(report: &Report) -> Result<String, Failure> {
    render("junit", json!({ "report": report }))
}

pub fn scenarios(all: &[Scenario], sources: &Sources) -> Result<String, Failure> {
    let views = all.iter().map(|scenario| {
        let lines = listing(scenario.location.as_ref(), &[], sources);
        json!({ "scenario": scenario, "diagram": scenario.automaton.as_ref().map(Diagram::of), "lines": lines })
    });
    render("scenarios", json!({ "views": views.collect::<Vec<_>>() }))
}

/// `scenarios` has an entry for each object of the report.
pub fn report(
    report: &Report,
    scenarios: &[Option<Scenario>],
    sources: &Sources,
) -> Result<String, Failure> {
    let views = report.objects.iter().zip(scenarios).map(|(object, scenario)| {
let diagram = scenario.as_ref().and_then(|scenario| scenario.automaton.as_ref()).map(Diagram::of);
        let failures = object.obligations.iter().filter(|obligation| obligation.message.is_some());
        let failures: Vec<_> = failures.map(|failure| json!({ "obligation": failure, "heaps": failure.countermodel.as_ref().map(Drawing::before_and_after) })).collect();
        json!({ "object": object, "scenario": scenario, "diagram": diagram, "lines": listing(object.location.as_ref(), &object.obligations, sources), "table": stability_table(object), "failures": failures })
    });
    render("report", json!({ "report": report, "views": views.collect::<Vec<_>>() }))
}

#[derive(Serialize)]
struct Line<'s> {
    number: usize,
    text: &'s str,
    /// The worst among the obligations that start on it.
    status: Option<Status>,
}

fn listing<'s>(
    module: Option<&Location>,
    obligations: &[Obligation],
    sources: &'s Sources,
) -> Vec<Line<'s>> {
    let Some((module, text)) =
        module.and_then(|module| Some((module, sources.text_of(&module.file)?)))
    else {
        return Vec::new();
    };
    let mut statuses = BTreeMap::new();
    for obligation in obligations
        .iter()
        .filter(|obligation| obligation.kind != "vacuous" || obligation.status != Status::Proved)
    {
        if let Some(at) = obligation.location.as_ref().filter(|at| at.file == module.file) {
            let worst = statuses.entry(at.line).or_insert(obligation.status);
            *worst = obligation.status.max(*worst);
        }
    }
    let lines =
        (1..).zip(text.lines()).skip(module.line - 1).take(module.end_line + 1 - module.line);
    lines
        .map(|(number, text)| Line { number, text, status: statuses.get(&number).copied() })
        .collect()
}

/// Each clause of an assertion or invariant against each step.
fn stability_table(object: &Object) -> serde_json::Value {
    let is_cell = |obligation: &&Obligation| {
        matches!(&*obligation.kind, "stability" | "invariant")
            && obligation.clause.is_some()
            && obligation.action.is_some()
    };
    let mut steps: Vec<&str> = Vec::new();
    let mut rows: Vec<(&Obligation, BTreeMap<&str, Status>)> = Vec::new();
    for obligation in object.obligations.iter().filter(is_cell) {
        let step = obligation.action.as_deref().unwrap_or("");
        steps.extend((!steps.contains(&step)).then_some(step));
        let is_same = |first: &Obligation| {
            first.kind == obligation.kind
                && first.clause == obligation.clause
                && (first.kind == "invariant" || first.location == obligation.location)
        };
        let position = rows.iter().position(|(first, _)| is_same(first)).unwrap_or_else(|| {
            rows.push((obligation, BTreeMap::new()));
            rows.len() - 1
        });
        let worst = rows[position].1.entry(step).or_insert(obligation.status);
        *worst = obligation.status.max(*worst);
    }
    rows.sort_by_key(|(first, _)| {
        (first.kind == "stability").then(|| first.location.as_ref().map(|at| at.line))
    });
    let rows = rows.iter().map(|(first, cells)| {
        let line = first.location.as_ref().filter(|_| first.kind == "stability").map(|at| at.line);
        json!({ "clause": first.clause, "line": line, "cells": steps.iter().map(|step| cells.get(step)).collect::<Vec<_>>() })
    });
    json!({ "steps": steps, "rows": rows.collect::<Vec<_>>() })
}

pub fn history(verdict: &Verdict, spec: &str) -> Result<String, Failure> {
    let (mut order, mut elements, mut failure) = (BTreeMap::new(), Vec::new(), None);
    match &verdict.conclusion {
        Conclusion::Witness(trace) => {
            order.extend((1..).zip(trace).flat_map(|(number, element)| {
                element.operations.iter().map(move |operation| (*operation, number))
            }));
            elements.extend(trace.iter().map(|element| &element.text));
        }
        Conclusion::Unexplained { operation, why } => failure = Some((*operation, why)),
    }
    let skipped =
        if failure.is_some() { verdict.operations.len().saturating_sub(DRAWN_CALLS) } else { 0 };
    let drawn: Vec<_> =
        verdict.operations.iter().enumerate().skip(skipped).take(DRAWN_CALLS).collect();
    let mut lines: Vec<usize> = drawn
        .iter()
        .flat_map(|(_, operation)| [Some(operation.call_line), operation.return_line])
        .flatten()
        .collect();
    lines.sort_unstable();
    let mut threads: Vec<usize> = drawn.iter().map(|(_, operation)| operation.thread).collect();
    threads.sort_unstable();
    threads.dedup();
    let row = |line: usize| lines.partition_point(|earlier| *earlier < line);
    let bars = drawn.iter().map(|(index, operation)| json!({
        "column": threads.partition_point(|thread| *thread < operation.thread),
        "start": row(operation.call_line),
        "end": operation.return_line.map_or(lines.len(), |line| row(line) + 1),
        "text": crate::history::operation_text(operation),
        "line": operation.call_line,
        "order": order.get(index),
        "status": if failure.is_some_and(|(failed, _)| failed == *index) { "failed" } else if operation.result.is_none() { "unknown" } else { "proved" },
    }));
    let names: Vec<&String> = threads.iter().map(|thread| &verdict.threads[*thread]).collect();
    let end = failure.and_then(|(operation, _)| verdict.operations[operation].return_line);
    let bars: Vec<_> = bars.collect();
    render(
        "history",
        json!({ "spec": spec, "threads": names, "bars": bars, "elements": elements, "why": failure.map(|(_, why)| why), "end": end, "calls": verdict.operations.len() }),
    )
}
