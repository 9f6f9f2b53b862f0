//! The mutation campaign: no mutant may be both proved and shown wrong by a schedule.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::mutate::{apply, mutations};
use crate::shell::{Error, Result, Tool, entries, example_files, in_parallel, scratch};

#[derive(clap::Args)]
pub struct Campaign {
    /// Stop after this many mutants that are well formed
    #[arg(long, default_value_t = 500)]
    count: usize,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Only these examples, by file name without `.rs`
    #[arg(long = "example", value_name = "NAME")]
    examples: Vec<String>,
    /// Count obligations of this kind as proved, to see that the campaign notices
    #[arg(long, value_name = "KIND")]
    without_rule: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    RefusedWithASchedule,
    RefusedWithoutOne,
    Proved,
    /// A soundness bug.
    ProvedButWrong,
    /// A type error or the like, which is not counted.
    Malformed,
}

impl Campaign {
    pub fn sample(without_rule: Option<&str>) -> Campaign {
        let examples = ["counter", "central_stack", "treiber_stack"].map(String::from).to_vec();
        Campaign { count: 40, seed: 1, examples, without_rule: without_rule.map(String::from) }
    }

    pub fn run(&self, tool: &Tool) -> Result<()> {
        let (dir, files) = (scratch("mutants")?, example_files()?);
        let mut mutants: Vec<(PathBuf, String)> = Vec::new();
        for file in &files {
            let (name, text) =
                (file.file_stem().unwrap_or_default().to_string_lossy(), fs::read_to_string(file)?);
            // A mutant finds the examples that are its parts beside it.
            fs::write(dir.join(format!("{name}.rs")), &text)?;
            if self.examples.is_empty() || self.examples.iter().any(|wanted| *wanted == name) {
                let all =
                    mutations(&text).map_err(|error| Error::Failed(format!("{name}: {error}")))?;
                mutants.extend(all.iter().enumerate().map(|(number, mutation)| {
                    (dir.join(format!("{name}-{number}.rs")), apply(&text, mutation))
                }));
            }
        }
        fastrand::Rng::with_seed(self.seed).shuffle(&mut mutants);

        let judged = AtomicUsize::new(0);
        let fates = in_parallel(&mutants, |(file, text)| {
            if judged.load(Ordering::Relaxed) >= self.count {
                return Ok(Fate::Malformed);
            }
            fs::write(file, text)?;
            let fate = self.judge(tool, file)?;
            if fate != Fate::Malformed && judged.fetch_add(1, Ordering::Relaxed) % 100 == 99 {
                println!("{} mutants so far", judged.load(Ordering::Relaxed));
            }
            Ok(fate)
        })?;
        let mut counts: BTreeMap<Fate, usize> = BTreeMap::new();
        for (fate, (file, _)) in fates
            .into_iter()
            .zip(&mutants)
            .filter(|(fate, _)| *fate != Fate::Malformed)
            .take(self.count)
        {
            *counts.entry(fate).or_default() += 1;
            if fate == Fate::ProvedButWrong {
                println!("proved, but with a failing schedule: {}", file.display());
            }
        }
        println!("{} mutants: {counts:?}", counts.values().sum::<usize>());
        counts.get(&Fate::ProvedButWrong).map_or(Ok(()), |count| Err(Error::Disagreement(*count)))
    }

    fn judge(&self, tool: &Tool, file: &Path) -> Result<Fate> {
        let report = tool.check(&[file])?;
        let objects = entries(&report["objects"]);
        let mut obligations = objects.iter().flat_map(|object| entries(&object["obligations"]));
        if obligations.clone().any(|obligation| obligation["kind"] == "solver") {
            return Err(Error::Failed(format!("the verifier itself failed on {}", file.display())));
        }
        if !entries(&report["errors"]).is_empty() {
            return Ok(Fate::Malformed);
        }
        if obligations.any(|obligation| {
            obligation["status"] != "proved"
                && obligation["kind"].as_str() != self.without_rule.as_deref()
        }) {
            let is_wrong =
                objects.iter().any(|object| object["search"]["verdict"] == "code_is_wrong");
            return Ok(if is_wrong { Fate::RefusedWithASchedule } else { Fate::RefusedWithoutOne });
        }
        for (threads, calls) in [(2, 2), (3, 1)] {
            match tool.explore(file, threads, calls)?.status.code() {
                Some(0) => {}
                Some(1) => return Ok(Fate::ProvedButWrong),
                _ => {
                    return Err(Error::Failed(format!(
                        "the explorer itself failed on {}",
                        file.display()
                    )));
                }
            }
        }
        Ok(Fate::Proved)
    }
}
