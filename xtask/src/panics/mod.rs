//! Builds generated objects with the real macros, and has each clone, drop and closure panic in turn.
//!
//! What builds must never panic on its own account. It must also clone and drop just as the same code does
//! without the macros, unless it aborts in an unwinding, and says so.

mod object;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::campaign::{self, Seeds};
use crate::shell::{Error, Result, cargo, scratch, within};

const DRIVER: &str = include_str!("driver.rs.txt");
const PLAIN_RG: &str = include_str!("plain_rg.rs.txt");

/// What an error of the verifier, or of its audits, contains.
const REFUSALS: [&str; 3] = ["[rg::", "DropCouldSee", "__rg_own_"];

/// The panics that a proof allows.
const EXPECTED: [&str; 5] = [
    "injected",
    "declined",
    "capacity overflow",
    "PoisonError",
    "panic in a destructor during cleanup",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Refused,
    BehavesAsPlainRust,
    /// The same, but that some unwinding ends in an abort.
    SometimesAborts,
    Disagreement,
}

impl campaign::Outcome for Outcome {
    const DISAGREEMENT: Outcome = Outcome::Disagreement;
}

pub fn run(seeds: &Seeds) -> Result<()> {
    let (dir, library) = (scratch("panics")?, library()?);
    seeds.run(1, |seed| Ok(vec![judge(&dir, &library, seed[0])?]))
}

/// The crate `rg`, as the tests build it.
fn library() -> Result<PathBuf> {
    let output = cargo()
        .args(["test", "--workspace", "--no-run", "--quiet", "--message-format=json"])
        .output()?;
    let messages = String::from_utf8_lossy(&output.stdout);
    let artifacts =
        messages.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    let mut files = artifacts
        .filter(|artifact| artifact["target"]["name"] == "rg")
        .filter_map(|artifact| Some(PathBuf::from(artifact["filenames"][0].as_str()?)));
    files.find(|file| file.extension().is_some_and(|extension| extension == "rlib")).ok_or_else(
        || Error::Failed(format!("cannot build `rg`: {}", String::from_utf8_lossy(&output.stderr))),
    )
}

/// The binary, or else what rustc says.
fn compile(
    source: &Path,
    text: &str,
    edition: &str,
    library: Option<&Path>,
) -> Result<std::result::Result<PathBuf, String>> {
    let binary = source.with_extension("bin");
    fs::write(source, text)?;
    let mut rustc = Command::new("rustc");
    rustc
        .args(["--edition", edition, "-Awarnings", "-Cprefer-dynamic", "-Crpath", "-o"])
        .arg(&binary)
        .arg(source)
        .env("RG_NO_CACHE", "1");
    if let Some(library) = library {
        let dependencies = library.parent().unwrap_or(library);
        rustc
            .arg(format!("--extern=rg={}", library.display()))
            .arg(format!("-Ldependency={}", dependencies.display()));
    }
    let output = rustc.output()?;
    Ok(if output.status.success() {
        Ok(binary)
    } else {
        Err(String::from_utf8_lossy(&output.stderr).into_owned())
    })
}

struct Run {
    events: String,
    has_aborted: bool,
    ended_well: bool,
}

fn execute(binary: &Path, case: usize, fuse: usize) -> Result<Run> {
    let ended =
        within(20, Command::new(binary).args([case, fuse].map(|number| number.to_string())))?;
    let ended =
        ended.ok_or_else(|| Error::Failed(format!("{} {case} {fuse} hangs", binary.display())))?;
    let has_aborted = ended.err.contains("rely-guarantee:");
    let ended_well = ended.code == Some(0) || has_aborted || ended.out.contains("during cleanup");
    Ok(Run { events: ended.out, has_aborted, ended_well })
}

fn judge(dir: &Path, library: &Path, seed: u64) -> Result<Outcome> {
    let (text, edition) = (object::generate(seed) + DRIVER, ["2024", "2021"][(seed % 2) as usize]);
    let (source, plain_source) =
        (dir.join(format!("proved_{seed}.rs")), dir.join(format!("plain_{seed}.rs")));
    let proved = compile(&source, &object::annotated(&text), edition, Some(library))?;
    if proved.as_ref().is_err_and(|errors| REFUSALS.iter().any(|mark| errors.contains(mark))) {
        fs::remove_file(source)?;
        return Ok(Outcome::Refused);
    }
    let plain = compile(&plain_source, &(object::plain(&text) + PLAIN_RG), edition, None)?;
    let (proved, plain) = match (proved, plain) {
        (Ok(proved), Ok(plain)) => (proved, plain),
        // It is not Rust, as when it uses a value that it has moved.
        (Err(_), Err(_)) => return Ok(Outcome::Refused),
        (Err(errors), _) | (_, Err(errors)) => {
            println!("{}: only one of its two forms builds: {errors}", source.display());
            return Ok(Outcome::Disagreement);
        }
    };
    let outcome = compare(&proved, &plain)?;
    if outcome != Outcome::Disagreement {
        [source, plain_source, proved, plain].iter().try_for_each(fs::remove_file)?;
    }
    Ok(outcome)
}

fn compare(proved: &Path, plain: &Path) -> Result<Outcome> {
    let mut outcome = Outcome::BehavesAsPlainRust;
    for case in 0..object::CASES {
        // A fuse that is longer than the run injects nothing, and is the last to try.
        for fuse in 0.. {
            let (run, expected) = (execute(proved, case, fuse)?, execute(plain, case, fuse)?);
            let mut panics = run.events.lines().filter(|line| line.starts_with("panic"));
            let may_abort =
                run.events.contains("panic") && expected.events.starts_with(&run.events);
            let is_same = if run.has_aborted { may_abort } else { run.events == expected.events };
            if !is_same
                || !run.ended_well
                || panics.any(|line| !EXPECTED.iter().any(|text| line.contains(text)))
            {
                println!(
                    "{} {case} {fuse} gives\n{}and plain Rust\n{}",
                    proved.display(),
                    run.events,
                    expected.events
                );
                return Ok(Outcome::Disagreement);
            }
            if run.has_aborted {
                outcome = Outcome::SometimesAborts;
            }
            if !run.events.contains("injected") {
                break;
            }
        }
    }
    Ok(outcome)
}
