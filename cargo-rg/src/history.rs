//! `cargo rg history`.

use std::fmt::Write;

use anstyle::AnsiColor;
use rg_core::front::{self, SpecSource};
use rg_explore::history::{Conclusion, History, ShownOperation, Verdict};

use crate::arguments::{self, HistoryFormat};
use crate::output::{Exit, Failure, refuse_to_overwrite, write_output};
use crate::project::Project;
use crate::project::sources::read_text;
use crate::report::human::{self, paint, plural};

const MAX_HISTORY_BYTES: u64 = 256 << 20;

pub fn run(arguments: &arguments::History) -> Result<Exit, Failure> {
    let (project, wanted) =
        match arguments.spec_file.to_str().and_then(|name| name.strip_prefix("rg::spec::")) {
            Some(name) => (Project::ready_made_specs(), Some(name)),
            None => (Project::specs_of(&arguments.spec_file), arguments.spec.as_deref()),
        };
    refuse_to_overwrite(
        arguments.output.as_deref(),
        project.sources.files().chain([&*arguments.history]),
    )?;
    if !project.problems.is_empty() {
        return Err(Failure::Diagnostics(human::problems(&project.sources, &project.problems)));
    }
    let program = front::read_spec(choose(&project.specs, wanted)?).program;
    if program.const_params.len() != arguments.consts.len() {
        return Err(Failure::Usage(format!(
            "spec `{}` has {}; give each with `--const`",
            program.name,
            plural(program.const_params.len(), "const parameter")
        )));
    }
    let about_history = |error: &dyn std::fmt::Display| {
        Failure::Usage(format!("{}: {error}", arguments.history.display()))
    };
    let text =
        read_text(&arguments.history, MAX_HISTORY_BYTES).map_err(|error| about_history(&error))?;
    let history = History::read(&text, &program).map_err(|error| about_history(&error))?;
    let verdict =
        history.check(&program, &arguments.consts).map_err(|error| about_history(&error))?;
    let text = match arguments.format {
        HistoryFormat::Human => describe(&verdict, &program.name),
        HistoryFormat::Html => crate::report::html::history(&verdict, &program.name)?,
    };
    write_output(arguments.output.as_deref(), &text)?;
    Ok(if matches!(verdict.conclusion, Conclusion::Witness(_)) { Exit::Fine } else { Exit::Wrong })
}

fn choose<'s>(specs: &'s [SpecSource], wanted: Option<&str>) -> Result<&'s SpecSource, Failure> {
    let names =
        specs.iter().map(|spec| spec.item.ident.to_string()).collect::<Vec<_>>().join("`, `");
    match (specs, wanted) {
        ([], _) => Err(Failure::Usage(
            "the file neither declares a `#[rg::spec]` nor imports one from `rg::spec`".into(),
        )),
        ([only], None) => Ok(only),
        (_, None) => Err(Failure::Usage(format!(
            "the file has several specs, `{names}`; choose one with `--spec`"
        ))),
        (_, Some(name)) => specs.iter().find(|spec| spec.item.ident == name).ok_or_else(|| {
            Failure::Usage(format!("there is no spec `{name}`; there is `{names}`"))
        }),
    }
}

pub fn operation_text(operation: &ShownOperation) -> String {
    operation.result.as_ref().map_or(format!("{} pending", operation.call), |result| {
        format!("{} -> {result}", operation.call)
    })
}

fn describe(verdict: &Verdict, spec: &str) -> String {
    let line = |operation: &ShownOperation| {
        let lines = operation.return_line.map_or(format!("line {}", operation.call_line), |end| {
            format!("lines {}-{end}", operation.call_line)
        });
        format!(
            "thread {}: {} ({lines})",
            verdict.threads[operation.thread],
            operation_text(operation)
        )
    };
    let mut text = String::new();
    match &verdict.conclusion {
        Conclusion::Witness(elements) => {
            let _ = writeln!(
                text,
                "{} for `{spec}`: this trace explains the history of {}",
                paint("linearizable", AnsiColor::Green),
                plural(verdict.operations.len(), "call")
            );
            for (number, element) in (1..).zip(elements) {
                let operations: Vec<String> = element
                    .operations
                    .iter()
                    .map(|index| line(&verdict.operations[*index]))
                    .collect();
                let _ =
                    writeln!(text, "{number:>5}  {:<32}  {}", element.text, operations.join("; "));
            }
        }
        Conclusion::Unexplained { operation, why } => {
            let end = verdict.operations[*operation].return_line.unwrap_or(0);
            let _ = writeln!(
                text,
                "{} for `{spec}`: the shortest failing prefix ends at line {end}",
                paint("not linearizable", AnsiColor::Red)
            );
            verdict
                .operations
                .iter()
                .for_each(|operation| text += &format!("  {}\n", line(operation)));
            let _ = writeln!(text, "line {end}: {why}");
        }
    }
    text
}
