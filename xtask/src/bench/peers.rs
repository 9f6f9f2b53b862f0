//! The comparisons with plain code, crossbeam-epoch and Civl. Each figure is a median.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use crate::shell::{Error, Result, Tool, cargo, root, target_dir};

const CHECK_RUNS: usize = 7;
/// Names the directory `Test/civl` of Boogie's source. Debian's binary package leaves it out.
const CIVL_SAMPLES: &str = "CIVL_SAMPLES";
/// The options with which Boogie 2.4.1 runs these samples in its own tests.
const CIVL_OPTIONS: [&str; 3] = ["-noinfer", "-typeEncoding:m", "-useArrayTheory"];

pub fn run(tool: &Tool) -> Result<()> {
    run_time()?;
    civl(tool)
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// What a command prints, if it succeeds.
fn printed(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    if output.status.success() {
        Ok(text)
    } else {
        let errors = String::from_utf8_lossy(&output.stderr);
        Err(Error::Failed(format!("{command:?} failed\n{text}{errors}")))
    }
}

fn run_time() -> Result<()> {
    let text = printed(
        cargo()
            .args(["run", "--release", "--quiet"])
            .current_dir(root().join("benches"))
            .env("CARGO_TARGET_DIR", target_dir().join("benches")),
    )?;
    let mut medians = BTreeMap::new();
    for line in text.lines() {
        let unreadable = || Error::Failed(format!("the benchmark printed `{line}`"));
        let words: Vec<&str> = line.split(' ').collect();
        let (case, runs) = words.split_first_chunk::<3>().ok_or_else(unreadable)?;
        let runs: Option<Vec<f64>> = runs.iter().map(|run| run.parse().ok()).collect();
        medians.insert(*case, median(runs.filter(|runs| !runs.is_empty()).ok_or_else(unreadable)?));
    }
    println!(
        "\n| At run time | Threads | Verified, ns | Plain, ns | Verified / plain \
         | crossbeam-epoch, ns | Verified / crossbeam-epoch |\n{}|",
        "| --- ".repeat(7)
    );
    for (object, title) in [
        ("counter", "Counter, up and down"),
        ("stack", "Treiber stack, push and pop"),
        ("queue", "Michael–Scott queue, enqueue and dequeue"),
    ] {
        for threads in ["1", "2"] {
            let time = |version| medians.get(&[object, version, threads]);
            let verified = time("verified")
                .ok_or_else(|| Error::Failed(format!("the benchmark left out the {object}")))?;
            let [plain, epoch] = ["plain", "epoch"].map(|version| {
                time(version).map_or("– | –".into(), |peer| {
                    format!("{peer:.1} | {:.2}", verified / peer)
                })
            });
            println!("| {title} | {threads} | {verified:.1} | {plain} | {epoch} |");
        }
    }
    Ok(())
}

/// The median time of a command, which must print `verdict`.
fn seconds(command: &mut Command, verdict: &str) -> Result<f64> {
    let mut once = || {
        let start = Instant::now();
        let text = printed(command)?;
        if text.contains(verdict) {
            Ok(start.elapsed().as_secs_f64())
        } else {
            Err(Error::Failed(format!("{command:?} proved nothing\n{text}")))
        }
    };
    Ok(median((0..CHECK_RUNS).map(|_| once()).collect::<Result<_>>()?))
}

/// Where the sample lies, or why it cannot be run.
fn civl_sample(name: &str) -> std::result::Result<PathBuf, String> {
    if Command::new("boogie").arg("-help").output().is_err() {
        return Err("`boogie` is absent".into());
    }
    let dir = std::env::var_os(CIVL_SAMPLES)
        .ok_or(format!("`{CIVL_SAMPLES}` does not name `Test/civl` of Boogie's source"))?;
    let file = PathBuf::from(dir).join(name);
    if file.is_file() { Ok(file) } else { Err(format!("`{}` is absent", file.display())) }
}

fn civl(tool: &Tool) -> Result<()> {
    println!(
        "\n| Proof | `cargo rg check`, s | Civl, s | Civl / ours |\n| --- | --- | --- | --- |"
    );
    // Civl's stack includes its cells, so ours is timed with the part that holds them.
    for (title, examples, sample) in [
        ("Treiber stack", &["central_stack", "treiber_stack"][..], "treiber-stack.bpl"),
        ("Ticket lock", &["ticket_lock"], "ticket.bpl"),
    ] {
        let files = examples.iter().map(|name| root().join(format!("examples/src/{name}.rs")));
        let ours = seconds(tool.command().args(["check", "--no-cache"]).args(files), "")?;
        match civl_sample(sample) {
            Ok(file) => {
                // Boogie exits with 0 whatever it finds.
                let mut boogie = Command::new("boogie");
                let theirs = seconds(boogie.args(CIVL_OPTIONS).arg(file), " verified, 0 errors\n")?;
                println!("| {title} | {ours:.3} | {theirs:.2} | {:.1} |", theirs / ours);
            }
            Err(reason) => println!("| {title} | {ours:.3} | Skipped, since {reason} | |"),
        }
    }
    Ok(())
}
