//! Makes a report speak of the objects that were built, whatever the command read.
//!
//! An object stays only if the macros proved the very same program in the same place, and so did those
//! of its parts. Each other object that they met is reported from their record.

use std::path::Path;

use rg_core::record::{self, ObjectRecord, Outcome, Place};

use super::build::{assumption_kind, unknown_part};
use super::{
    Assumption, AssumptionKind, Audit, Location, Object, Obligation, Part, Problem, Report, Status,
};
use crate::arguments::Selection;
use crate::project::build::Build;
use crate::project::cargo::Workspace;
use crate::project::sources::shown_path;
use crate::project::{self, Project};

/// The report must hold the selected objects, all proved. Gives the names of all that the selected packages have.
pub fn reconcile(
    report: &mut Report,
    project: &Project,
    selection: &Selection,
    workspace: &Workspace,
    build: Build,
) -> Vec<String> {
    let all: Vec<&ObjectRecord> = build.records.iter().flat_map(|record| &record.objects).collect();
    let own = build.records.iter().filter(|record| workspace.selected.contains(&record.package));
    let mut own: Vec<&ObjectRecord> = own.flat_map(|record| &record.objects).collect();
    let names = if build.is_unrecorded {
        project.names.clone()
    } else {
        own.iter().map(|object| object.name.clone()).collect()
    };
    own.retain(|record| selection.object.as_ref().is_none_or(|wanted| *wanted == record.name));

    let records: Vec<Option<&ObjectRecord>> =
        project.all.iter().map(|object| record_of(object, &all)).collect();
    let is_built =
        |index: usize| with_parts(project, index).iter().all(|index| records[*index].is_some());
    let mut listed: Vec<&ObjectRecord> = Vec::new();
    let mut is_settled = true;
    for (index, object) in std::mem::take(&mut report.objects).into_iter().enumerate() {
        // A build that failed may have stopped before the object.
        let is_replaced =
            build.errors.is_empty() || own.iter().any(|record| record.name == object.name);
        if is_built(index) || !is_replaced || build.is_unrecorded {
            listed.extend(records[index]);
            is_settled &= (is_built(index) || build.is_unrecorded)
                && with_parts(project, index)
                    .iter()
                    .all(|index| !project.all[*index].has_unknown_part);
            report.objects.push(object);
        }
    }
    report.errors = build.errors.clone();
    for record in own {
        if !listed.iter().any(|known| {
            (&known.name, &known.place, &known.digest)
                == (&record.name, &record.place, &record.digest)
        }) {
            listed.push(record);
            is_settled &= record.parts.is_empty() && record.is_judged;
            report.objects.push(recorded(record, &mut report.errors));
        }
    }

    // With `--object`, the mistakes of other code are not this report's, unless they may be those of a part.
    let modules = report
        .objects
        .iter()
        .map(|object| &object.location)
        .chain(project.all.iter().map(|object| &object.location));
    let modules: Vec<&Location> = modules.flatten().collect();
    let is_elsewhere = |error: &Problem| {
        error.location.as_ref().is_some_and(|at| !modules.iter().any(|module| contains(module, at)))
    };
    if build.errors.is_empty() {
        report.audit = Audit::Passed;
    } else if selection.object.is_some()
        && is_settled
        && !report.objects.is_empty()
        && report.errors.iter().all(is_elsewhere)
    {
        report.errors.clear();
    } else if !report.errors.is_empty() {
        report.audit = Audit::Failed;
        report
            .objects
            .iter_mut()
            .for_each(|object| object.status = object.status.max(Status::Unknown));
    }
    names
}

fn contains(module: &Location, at: &Location) -> bool {
    at.file == module.file && (module.line..=module.end_line).contains(&at.line)
}

fn record_of<'r>(
    object: &project::Object,
    records: &[&'r ObjectRecord],
) -> Option<&'r ObjectRecord> {
    let (at, digest) =
        (object.location.as_ref()?, record::digest(&object.reading.as_ref().ok()?.program));
    records.iter().copied().find(|record| {
        record.digest == digest
            && record.place.start == (at.line, at.column - 1)
            && same_file::is_same_file(&record.place.file, Path::new(&at.file)).unwrap_or(false)
    })
}

/// The object and its parts at any depth, by their positions in the project.
fn with_parts(project: &Project, index: usize) -> Vec<usize> {
    let (mut all, mut next) = (vec![index], 0);
    while let Some(index) = all.get(next) {
        let new: Vec<usize> = project.all[*index]
            .parts
            .iter()
            .flatten()
            .copied()
            .filter(|part| !all.contains(part))
            .collect();
        all.extend(new);
        next += 1;
    }
    all
}

fn locate(place: &Place) -> Option<Location> {
    let ((line, column), (end_line, end_column)) = (place.start, place.end);
    Some(Location {
        file: shown_path(&place.file),
        line,
        column: column + 1,
        end_line,
        end_column: end_column + 1,
    })
}

/// rustc's error about a failed obligation moves from `errors` to that obligation.
fn recorded(record: &ObjectRecord, errors: &mut Vec<Problem>) -> Object {
    let obligations = record.obligations.iter().map(|obligation| {
        let (location, status) = (
            locate(&obligation.place),
            match obligation.outcome {
                Outcome::Proved => Status::Proved,
                Outcome::Failed => Status::Failed,
                Outcome::Unknown => Status::Unknown,
            },
        );
        let start =
            |at: &Option<Location>| at.as_ref().map(|at| (at.file.clone(), at.line, at.column));
        let is_its_error = |error: &Problem| {
            status != Status::Proved
                && error.kind == obligation.code.name()
                && start(&error.location) == start(&location)
        };
        let error = errors.iter().position(is_its_error).map(|position| errors.remove(position));
        Obligation {
            kind: obligation.code.name().to_owned(),
            status,
            description: obligation.statement.clone(),
            location,
            method: obligation.method.clone(),
            action: obligation.step.clone(),
            clause: obligation.clause.clone(),
            time_ms: 0.0,
            message: error.and_then(|error| {
                Some(error.message.strip_prefix("rustc: ")?.lines().next()?.to_owned())
            }),
            notes: Vec::new(),
            countermodel: None,
        }
    });
    let obligations: Vec<Obligation> = obligations.collect();
    let own = record
        .trusted
        .iter()
        .map(|(kind, reason, place)| (assumption_kind(*kind), reason.clone(), place));
    let of_parts = record
        .parts
        .iter()
        .map(|([field, ty, _], place)| (AssumptionKind::Part, unknown_part(field, ty), place));
    let assumptions = own.chain(of_parts).map(|(kind, reason, place)| Assumption {
        kind,
        reason,
        object: record.name.clone(),
        location: locate(place),
    });
    let parts = record.parts.iter().map(|(names, _)| {
        let [field, ty, spec] = names.clone();
        Part { field, ty, spec, object: None }
    });
    let worst =
        obligations.iter().map(|obligation| obligation.status).max().unwrap_or(Status::Proved);
    Object {
        name: record.name.clone(),
        status: if record.is_judged { worst } else { Status::Unknown },
        location: locate(&record.place),
        spec: record.spec.clone(),
        parts: parts.collect(),
        assumptions: assumptions.collect(),
        strengthened_orderings: record.strengthened,
        time_ms: 0.0,
        obligations,
        search: None,
    }
}
