//! Compares the prover and the explorer with what rustc's binary does, on generated programs.
//!
//! The two tools share a front end, so only rustc can show a mistake in it.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::campaign::{self, Seeds};
use crate::generate::{Claim, PLAIN_RG, Program, program, without_annotations};
use crate::shell::{self, Error, Result, Tool, entries, scratch};

/// Programs in one file.
const BATCH: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    AllAgreeOnTheResult,
    AllAgreeOnAPanic,
    /// The prover claimed nothing false, but did not prove the result: it lacked an invariant, or gave up.
    ResultNotProved,
    /// It has a construct that the verifier may refuse, and does.
    Refused,
    Disagreement,
}

impl campaign::Outcome for Outcome {
    const DISAGREEMENT: Outcome = Outcome::Disagreement;
}

pub fn run(seeds: &Seeds, tool: &Tool) -> Result<()> {
    let dir = scratch("programs")?;
    seeds.run(BATCH, |batch| compare(tool, &dir, batch))
}

fn call(program: &Program) -> String {
    format!(
        "run({})",
        program.params.iter().map(|(_, _, argument)| &**argument).collect::<Vec<_>>().join(", ")
    )
}

/// What each program gives when compiled as plain Rust, or `None` if it panics.
fn real_results(dir: &Path, first: u64, programs: &[Program]) -> Result<Vec<Option<String>>> {
    let mut text =
        "#![allow(warnings, arithmetic_overflow, unconditional_panic)]\n".to_owned() + PLAIN_RG;
    let mut main = "fn main() { std::panic::set_hook(Box::new(|_| ()));\n".to_owned();
    for (index, program) in programs.iter().enumerate() {
        let (items, call) = (without_annotations(&program.items), call(program));
        let _ = writeln!(text, "mod p{index} {{ use super::{{Contended, rg}}; {items}
 pub fn main() {{ println!(\"{{:?}}\", std::panic::catch_unwind(|| O::new().{call}).map_err(drop)); }} }}");
        let _ = writeln!(main, "p{index}::main();");
    }
    let (source, binary) =
        (dir.join(format!("plain_{first}.rs")), dir.join(format!("plain_{first}")));
    fs::write(&source, text + &main + "}")?;
    shell::run(
        Command::new("rustc")
            .args(["--edition=2024", "-Cdebug-assertions=on", "-Awarnings", "-o"])
            .arg(&binary)
            .arg(&source),
    )?;
    let output = Command::new(&binary).output()?.stdout;
    fs::remove_file(binary)?;
    Ok(String::from_utf8_lossy(&output)
        .lines()
        .map(|line| Some(line.strip_prefix("Ok")?.to_owned()))
        .collect())
}

/// Three objects: the claim on constants, the claim on parameters that equal them, and its negation.
fn objects(seed: u64, program: &Program, result: Option<&str>) -> String {
    let claim = |call: String, relation: &str| {
        result.map_or(format!("self.{call};"), |result| {
            format!("assert!(self.{call} {relation} {result});")
        })
    };
    let list = |item: &dyn Fn(&(String, &str, String)) -> String, separator: &str| {
        program.params.iter().map(item).collect::<Vec<_>>().join(separator)
    };
    let object = |kind: &str, params: String, body: String| {
        format!(
            "#[rg::object(budget = 60000)] mod {kind}_{seed} {{ {}\nimpl O {{ pub fn go(&self, {params}) {{ {body} }} }} }}\n",
            program.items
        )
    };
    let symbolic = claim(format!("run({})", list(&|(name, ..)| name.clone(), ", ")), "==");
    let symbolic = format!(
        "if {} {{ {symbolic} }}",
        list(&|(name, _, argument)| format!("{name} == {argument}"), " && ")
    );
    let negation = result
        .map_or(String::new(), |_| object("negated", String::new(), claim(call(program), "!=")));
    object("exact", String::new(), claim(call(program), "=="))
        + &object("symbolic", list(&|(name, ty, _)| format!("{name}: {ty}"), ", "), symbolic)
        + &negation
}

fn compare(tool: &Tool, dir: &Path, seeds: &[u64]) -> Result<Vec<Outcome>> {
    let programs: Vec<Program> = seeds.iter().map(|seed| program(*seed)).collect();
    let results = real_results(dir, seeds[0], &programs)?;
    let cases = || seeds.iter().zip(&programs).zip(&results);
    let file = dir.join(format!("objects_{}.rs", seeds[0]));
    fs::write(
        &file,
        cases()
            .map(|((seed, program), result)| objects(*seed, program, result.as_deref()))
            .collect::<String>(),
    )?;
    let (report, explored) = (
        tool.check(&[&file])?,
        String::from_utf8_lossy(&tool.explore(&file, 1, 1)?.stdout).into_owned(),
    );
    if results.len() != seeds.len() {
        return Err(Error::Failed(format!(
            "the plain programs of {} did not all run",
            file.display()
        )));
    }
    let outcomes = cases().map(|((seed, program), result)| {
        let object = |kind: &str| {
            entries(&report["objects"])
                .iter()
                .find(|object| object["name"] == format!("{kind}_{seed}"))
        };
        let status = |kind: &str| object(kind).and_then(|object| object["status"].as_str());
        let is_refused =
            object("exact").is_none_or(|object| entries(&object["obligations"]).is_empty());
        let panics = |kind: &str| explored.contains(&format!("`{kind}_{seed}`: the code is wrong"));
        let claims = [status("exact"), status("symbolic")];
        let outcome = match result {
            _ if is_refused && program.claim == Claim::OnlySound => Outcome::Refused,
            _ if is_refused || status("negated") == Some("proved") => Outcome::Disagreement,
            Some(_) if program.claim == Claim::OnlySound && claims != [Some("proved"); 2] => {
                Outcome::ResultNotProved
            }
            None if panics("exact") && !claims.contains(&Some("proved")) => {
                Outcome::AllAgreeOnAPanic
            }
            Some(_) if panics("exact") || !panics("negated") => Outcome::Disagreement,
            Some(_) if claims == [Some("proved"); 2] => Outcome::AllAgreeOnTheResult,
            Some(_)
                if program.claim == Claim::NeedsInvariants || !claims.contains(&Some("failed")) =>
            {
                Outcome::ResultNotProved
            }
            _ => Outcome::Disagreement,
        };
        if outcome == Outcome::Disagreement {
            println!(
                "program {seed} in {}: rustc gives {result:?}, the prover {claims:?}",
                file.display()
            );
        }
        outcome
    });
    Ok(outcomes.collect())
}
