//! `cargo rg doctor`.

use std::process::Command;

use anstyle::AnsiColor;
use rg_core::prove::Verdict;
use rg_smt::Z3;

use crate::output::{Exit, Failure, write_output};
use crate::project::Project;
use crate::project::cargo::tool_version;
use crate::report::human::paint;

const OLDEST_Z3: [u32; 3] = [4, 8, 12];
const OLDEST_RUST: [u32; 2] = [1, 88];

fn is_at_least(version: &str, oldest: &[u32]) -> bool {
    let numbers = version
        .split(' ')
        .find(|word| word.starts_with(|c: char| c.is_ascii_digit()))
        .unwrap_or("")
        .split(['.', '-']);
    numbers.map_while(|number| number.parse().ok()).collect::<Vec<u32>>()[..] >= *oldest
}

/// The verdicts on a small object, read from text.
fn verdicts(text: &str) -> Vec<Verdict> {
    let project = Project::of_text("self-test", text);
    let readings = project.selected().iter().filter_map(|object| object.reading.as_ref().ok());
    readings
        .flat_map(|reading| rg_core::verdicts(&reading.program, &Z3::default()))
        .map(|obligation| obligation.verdict)
        .collect()
}

pub fn run() -> Result<Exit, Failure> {
    let (z3, rustc, cargo) =
        (rg_smt::version(), tool_version("RUSTC", "rustc"), tool_version("CARGO", "cargo"));
    let object = crate::explain::OBJECTS[0];
    let (right, wrong) =
        (verdicts(object), verdicts(&object.replace("fetch_add(1", "fetch_add(2")));
    let can_link = Command::new("pkg-config")
        .args(["--exists", "z3"])
        .status()
        .is_ok_and(|status| status.success())
        || std::env::var_os("Z3_LIBRARY_PATH_OVERRIDE").is_some()
        || ["/usr/include/z3.h", "/usr/local/include/z3.h", "/opt/homebrew/include/z3.h"]
            .iter()
            .any(|header| std::path::Path::new(header).exists());
    let checks = [
        (is_at_least(&z3, &OLDEST_Z3), format!("Z3 {z3} is loaded"), "install Z3 4.8.12 or later"),
        (
            !right.is_empty() && right.iter().all(|verdict| matches!(verdict, Verdict::Proved)),
            "a right object is proved".into(),
            "reinstall Z3",
        ),
        (
            wrong.iter().any(|verdict| matches!(verdict, Verdict::Failed(Some(_)))),
            "a wrong object gets a countermodel".into(),
            "reinstall Z3",
        ),
        (
            can_link,
            "a build can link Z3".into(),
            "install its development files, as with `apt-get install libz3-dev` or `brew install z3`",
        ),
        (
            rustc.as_ref().is_some_and(|rustc| is_at_least(rustc, &OLDEST_RUST)),
            rustc.unwrap_or("rustc runs".into()),
            "install Rust 1.88 or later",
        ),
        (cargo.is_some(), cargo.unwrap_or("cargo runs".into()), "put Cargo on the path"),
    ];
    let line = |(passed, what, remedy): &(bool, String, &str)| match passed {
        true => format!("{}      {what}\n", paint("ok", AnsiColor::Green)),
        false => format!("{}  {what}: {remedy}\n", paint("not ok", AnsiColor::Red)),
    };
    let mut text: String = checks.iter().map(line).collect();
    if let Some(packages) = std::env::var_os("RG_ERASE_ONLY") {
        text += &format!(
            "note    `RG_ERASE_ONLY` is set, so builds do not prove: {}\n",
            packages.display()
        );
    }
    write_output(None, &text)?;
    Ok(if checks.iter().all(|(passed, ..)| *passed) { Exit::Fine } else { Exit::Wrong })
}
