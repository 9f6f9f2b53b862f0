//! The measurements in `docs/performance.md`. Each is the median of several runs.

mod peers;
mod scaling;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use clap::ValueEnum;

use crate::inference::{Restored, restore};
use crate::setup;
use crate::shell::{
    Error, Result, Tool, cargo, entries, example, example_files, root, scenario_files, scratch,
    stem, target_dir, user_crate,
};

const RUNS: usize = 3;
/// The files that hold the elimination stack and its parts.
const STACK: [&str; 3] = ["exchanger", "central_stack", "elimination_stack"];

fn median(mut measure: impl FnMut() -> Result<f64>) -> Result<f64> {
    let mut values = (0..RUNS).map(|_| measure()).collect::<Result<Vec<f64>>>()?;
    values.sort_by(f64::total_cmp);
    Ok(values[RUNS / 2])
}

fn seconds(command: &mut Command, codes: &[i32]) -> Result<f64> {
    let start = Instant::now();
    let status = command.stdout(Stdio::null()).status()?;
    let expected = status.code().is_some_and(|code| codes.contains(&code));
    if expected {
        Ok(start.elapsed().as_secs_f64())
    } else {
        Err(Error::Failed(format!("{command:?} failed")))
    }
}

#[derive(clap::Args)]
pub struct Bench {
    /// Only these tables
    #[arg(value_enum)]
    tables: Vec<Table>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Table {
    Examples,
    Builds,
    Growth,
    Solver,
    Peers,
    Inference,
    Scenarios,
}

impl Bench {
    pub fn run(&self, tool: &Tool) -> Result<()> {
        let tables = if self.tables.is_empty() { Table::value_variants() } else { &self.tables };
        tables.iter().try_for_each(|table| match table {
            Table::Examples => examples(tool),
            Table::Builds => builds(tool),
            Table::Growth => scaling::growth(tool),
            Table::Solver => scaling::against_z3(tool),
            Table::Peers => peers::run(tool),
            Table::Inference => inference(tool),
            Table::Scenarios => scenarios(tool),
        })
    }
}

fn examples(tool: &Tool) -> Result<()> {
    let current_z3 = setup::current_z3()?;
    println!(
        "\n| Object | Lines | Obligations | s | Slowest of seeds 1 and 2, s | Slowest of 3 seeds on Z3 {}, s |\n{}|",
        setup::CURRENT_Z3,
        "| --- ".repeat(6)
    );
    for file in example_files()? {
        for object in entries(&tool.check(&[&file])?["objects"]) {
            let name = object["name"].as_str().unwrap_or("");
            let time = |seed: u32, library: Option<&PathBuf>| {
                let mut check = tool.command();
                check.args(["check", "--no-cache", "--object", name, &format!("--seed={seed}")]);
                seconds(check.arg(&file).envs(library.map(|dir| ("LD_LIBRARY_PATH", dir))), &[0])
            };
            let slowest = |first: u32, library: Option<&PathBuf>| {
                let worst = (first..3)
                    .try_fold(0.0, |worst, seed| time(seed, library).map(|time| time.max(worst)));
                worst.map_or("not proved".to_owned(), |worst| format!("{worst:.2}"))
            };
            println!(
                "| `{name}` | {} | {} | {:.2} | {} | {} |",
                lines(&file, &object["location"])?,
                entries(&object["obligations"]).len(),
                median(|| time(0, None))?,
                slowest(1, None),
                current_z3.as_ref().map_or("absent".to_owned(), |dir| slowest(0, Some(dir)))
            );
        }
    }
    Ok(())
}

fn builds(tool: &Tool) -> Result<()> {
    println!("\n| Measure | s |\n| --- | --- |");
    let stack = median(|| {
        seconds(tool.command().args(["check", "--no-cache"]).args(STACK.map(example)), &[0])
    })?;
    println!("| The elimination stack and all its parts, `cargo rg check` | {stack:.2} |");
    recheck(tool)?;
    histories(tool)?;
    debug_builds()
}

/// One run of each.
fn inference(tool: &Tool) -> Result<()> {
    const LIMIT: u64 = 20;
    println!("\n| Example | Proof restored |\n| --- | --- |");
    for name in example_files()?.iter().map(|file| stem(file)) {
        let outcome = match restore(tool, &name, LIMIT)? {
            Restored::NothingToRemove => "It has no outline".to_owned(),
            Restored::Yes(seconds) => format!("Yes, in {seconds:.2} s"),
            Restored::No => "No".to_owned(),
            Restored::NotInTime => format!("Not in {LIMIT} s"),
        };
        println!("| `{name}` | {outcome} |");
    }
    Ok(())
}

fn scenarios(tool: &Tool) -> Result<()> {
    println!("\n| Object | `cargo rg scenarios`, s |\n| --- | --- |");
    for file in scenario_files()? {
        let time = median(|| {
            seconds(
                tool.command()
                    .arg("scenarios")
                    .arg(&file)
                    .env("CARGO_TARGET_DIR", scratch("bench-cache")?),
                &[0],
            )
        })?;
        println!("| `{}` | {time:.2} |", stem(&file));
    }
    Ok(())
}

/// The lines of a module, without blanks, comments and imports.
fn lines(file: &Path, module: &serde_json::Value) -> Result<usize> {
    let bound = |name: &str| module[name].as_u64().unwrap_or(0) as usize;
    let text = fs::read_to_string(file)?;
    let module = text.lines().take(bound("end_line")).skip(bound("line") - 1).map(str::trim);
    Ok(module
        .filter(|line| !line.is_empty() && !line.starts_with("//") && !line.starts_with("use "))
        .count())
}

fn recheck(tool: &Tool) -> Result<()> {
    let check = |cache: &Path| {
        let mut command = tool.command();
        command.args(["check", "--format=json"]).arg(example("lib")).env("CARGO_TARGET_DIR", cache);
        command
    };
    let cold = median(|| seconds(&mut check(&scratch("bench-cache")?), &[0]))?;
    let cache = target_dir().join("xtask/bench-cache");
    let warm = median(|| seconds(&mut check(&cache), &[0]))?;
    let report: serde_json::Value = serde_json::from_slice(&check(&cache).output()?.stdout)?;
    println!(
        "| All examples, cold | {cold:.2} |\n| All examples again, unchanged, with {} solver calls | {warm:.2} |",
        report["solver"]["calls"]
    );
    Ok(())
}

fn histories(tool: &Tool) -> Result<()> {
    let Ok(listing) = fs::read_dir(root().join("../shared/histories")) else {
        println!("| Recorded histories: skipped, since `../shared/histories` is absent | |");
        return Ok(());
    };
    let files: Vec<PathBuf> = listing.flatten().map(|entry| entry.path()).collect();
    let verdict = |file: &PathBuf| i32::from(file.to_string_lossy().ends_with(".bad.jsonl"));
    let time = median(|| {
        files
            .iter()
            .map(|file| {
                seconds(
                    tool.command().args(["history", "rg::spec::Register"]).arg(file),
                    &[verdict(file)],
                )
            })
            .sum()
    })?;
    println!("| {} recorded histories, a process for each | {time:.2} |", files.len());
    Ok(())
}

/// A user's crate has none of this workspace's profile, so the macro runs unoptimised.
fn debug_builds() -> Result<()> {
    let dir = user_crate("bench-user")?;
    let build = |modules: &[&str]| {
        fs::write(
            dir.join("src/lib.rs"),
            modules
                .iter()
                .map(|name| format!("#[path = {:?}]\npub mod {name};\n", example(name)))
                .collect::<String>(),
        )?;
        seconds(
            cargo()
                .args(["build", "--quiet"])
                .current_dir(&dir)
                .env("CARGO_TARGET_DIR", dir.join("target"))
                .env("RG_NO_CACHE", "1"),
            &[0],
        )
    };
    println!(
        "| A user's first `cargo build`, with all dependencies (one run) | {:.1} |",
        build(&STACK[..1])?
    );
    println!("| `cargo build` of a crate with no object, debug | {:.2} |", median(|| build(&[]))?);
    println!(
        "| `cargo build` of a crate with the exchanger, debug, no proof cache | {:.2} |",
        median(|| build(&STACK[..1]))?
    );
    println!(
        "| The same with the elimination stack and all its parts | {:.2} |",
        median(|| build(&STACK))?
    );
    Ok(())
}
