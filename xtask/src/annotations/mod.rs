//! No annotations may prove a wrong program, or give the prover a false hypothesis.
//!
//! Each program is generated code with far too many generated annotations. Those that the prover refuses
//! are taken out, round by round, until it accepts them all. An `assert!` of the code goes only after that,
//! so one with a failing schedule has by then met every annotation that the prover believes. Whatever is
//! proved in the end is compared with real runs.

mod formula;
mod object;
mod statement;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::campaign::{self, Seeds};
use crate::hypotheses::cross_check;
use crate::shell::{Result, Tool, entries, scratch};

/// Objects in one file.
const BATCH: usize = 8;
const MOST_ROUNDS: usize = 40;
const STATES: usize = 600;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// Brackets, and what else the object cannot do without.
    Frame,
    /// An annotation, or code that needs one.
    Optional,
    Assertion,
}

struct Line {
    role: Role,
    text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    /// It had a failing schedule and stayed unproved. Without that assertion it is proved, and agrees with its runs.
    WrongAndRefused,
    ProvedAndAgrees,
    /// No line that may go is blamed.
    NeverProved,
    Disagreement,
}

impl campaign::Outcome for Outcome {
    const DISAGREEMENT: Outcome = Outcome::Disagreement;
}

struct Trial {
    seed: u64,
    lines: Vec<Line>,
    was_wrong: bool,
}

pub fn run(seeds: &Seeds, tool: &Tool) -> Result<()> {
    let dir = scratch("annotations")?;
    seeds.run(BATCH, |batch| judge(tool, &dir, batch))
}

fn judge(tool: &Tool, dir: &Path, seeds: &[u64]) -> Result<Vec<Outcome>> {
    let mut open: Vec<Trial> = seeds
        .iter()
        .map(|&seed| Trial { seed, lines: object::generate(seed), was_wrong: false })
        .collect();
    let (file, mut outcomes) = (dir.join(format!("batch_{}.rs", seeds[0])), Vec::new());
    for _ in 0..MOST_ROUNDS {
        if open.is_empty() {
            break;
        }
        fs::write(&file, open.iter().map(Trial::text).collect::<String>())?;
        let mut first_line = 1;
        for (mut trial, verdict) in
            std::mem::take(&mut open).into_iter().zip(cross_check(tool, &file, STATES)?)
        {
            let (text, count) = (trial.text(), trial.lines.len());
            match trial.advance(&verdict, first_line) {
                Some(Outcome::Disagreement) => {
                    let kept = dir.join(format!("disagreement_{}.rs", trial.seed));
                    fs::write(&kept, text)?;
                    println!(
                        "{}, from its line {first_line}: {}",
                        kept.display(),
                        verdict["reason"]
                    );
                    outcomes.push(Outcome::Disagreement);
                }
                Some(outcome) => outcomes.push(outcome),
                None => open.push(trial),
            }
            first_line += count;
        }
    }
    fs::remove_file(file)?;
    outcomes.extend(open.iter().map(|_| Outcome::NeverProved));
    Ok(outcomes)
}

impl Trial {
    fn text(&self) -> String {
        self.lines.iter().map(|line| format!("{}\n", line.text)).collect()
    }

    /// Takes out what the verdict blames, or gives the outcome.
    fn advance(&mut self, verdict: &Value, first_line: usize) -> Option<Outcome> {
        match verdict["verdict"].as_str() {
            Some("agrees") if self.was_wrong => return Some(Outcome::WrongAndRefused),
            Some("agrees") => return Some(Outcome::ProvedAndAgrees),
            Some("refused" | "unproved") => self.was_wrong |= verdict["has_schedule"] == true,
            _ => return Some(Outcome::Disagreement),
        }
        let role = |index: &usize| self.lines.get(*index).map_or(Role::Frame, |line| line.role);
        let culprits = entries(&verdict["blamed"]).iter().filter_map(|lines| {
            let mut indices = entries(lines)
                .iter()
                .filter_map(|line| (line.as_u64()? as usize).checked_sub(first_line));
            indices.find(|index| role(index) != Role::Frame)
        });
        let (optional, assertions): (BTreeSet<usize>, BTreeSet<usize>) =
            culprits.partition(|index| role(index) == Role::Optional);
        let going = if optional.is_empty() { assertions } else { optional };
        going.iter().rev().for_each(|index| drop(self.lines.remove(*index)));
        going.is_empty().then_some(Outcome::NeverProved)
    }
}
