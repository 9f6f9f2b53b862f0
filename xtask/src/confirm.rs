//! Has a second solver, cvc5, confirm each query of the examples that Z3 answered with `unsat`.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::setup;
use crate::shell::{
    Error, Result, Tool, example, example_files, in_parallel, run, scratch, within,
};

/// Ways to instantiate quantifiers, tried in turn.
const STRATEGIES: [&[&str]; 4] = [
    &[],
    &["--user-pat=strict", "--simplification=none", "--multi-trigger-linear"],
    &["--enum-inst", "--decision=internal"],
    &["--solve-bv-as-int=iand", "--enum-inst", "--nl-ext-tplanes"],
];

#[derive(clap::Args)]
pub struct Campaign {
    /// Only these examples, by file name without `.rs`
    #[arg(long = "example", value_name = "NAME")]
    examples: Vec<String>,
    /// The time limit for each try at a query
    #[arg(long, default_value_t = 20)]
    seconds: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Opinion {
    Confirmed,
    Undecided,
    Contradicted,
}

/// Without what only Z3 reads.
fn in_standard_form(query: &str) -> String {
    let lines = query
        .lines()
        .filter(|line| !line.starts_with("(set-option") && !line.starts_with("(check-sat"));
    format!("(set-logic ALL)\n{}\n(check-sat)\n", lines.collect::<Vec<_>>().join("\n"))
        .replace("(bv2int ", "(bv2nat ")
}

impl Campaign {
    pub fn sample() -> Campaign {
        Campaign {
            examples: ["counter", "exchanger", "spin_lock"].map(String::from).to_vec(),
            seconds: 60,
        }
    }

    pub fn run(&self, tool: &Tool) -> Result<()> {
        setup::second_solver()?;
        let dir = scratch("confirm")?;
        let files = match self.examples.is_empty() {
            true => example_files()?,
            false => self.examples.iter().map(|name| example(name)).collect(),
        };
        // With one job, each run asks the same queries.
        run(tool
            .command()
            .args(["check", "--no-cache", "--jobs=1", "--output"])
            .arg(dir.join("report.txt"))
            .arg("--dump-smt")
            .arg(&dir)
            .args(files))?;
        let mut queries = Vec::new();
        for entry in fs::read_dir(&dir)? {
            let (file, text) =
                entry.and_then(|entry| Ok((entry.path(), fs::read_to_string(entry.path())?)))?;
            if text.ends_with("; unsat\n") {
                fs::write(&file, in_standard_form(&text))?;
                queries.push(file);
            }
        }
        let mut counts: BTreeMap<Opinion, usize> = BTreeMap::new();
        for opinion in in_parallel(&queries, |file| self.ask(file))? {
            *counts.entry(opinion).or_default() += 1;
        }
        println!("{} queries: {counts:?}", queries.len());
        match queries.len() - counts.get(&Opinion::Confirmed).unwrap_or(&0) {
            0 if !queries.is_empty() => Ok(()),
            left => Err(Error::Failed(format!(
                "cvc5 left {left} of {} queries unconfirmed",
                queries.len()
            ))),
        }
    }

    fn ask(&self, file: &Path) -> Result<Opinion> {
        let mut opinion = Opinion::Undecided;
        // Most tries end at once or never, so all get a short time before any gets a long one.
        'tries: for seconds in [2, self.seconds] {
            for options in STRATEGIES {
                let ended = within(seconds, Command::new("cvc5").args(options).arg(file))?;
                match ended.as_ref().map(|ended| ended.out.trim()) {
                    Some("unsat") => return Ok(Opinion::Confirmed),
                    Some("sat") => {
                        opinion = Opinion::Contradicted;
                        break 'tries;
                    }
                    _ => {}
                }
            }
        }
        println!("{opinion:?}: {}", file.display());
        Ok(opinion)
    }
}
