//! The mutation campaign: no mutant may be both proved and shown wrong by a schedule.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use crate::inference::without_outlines;
use crate::mutate::{apply, mutations};
use crate::shell::{
    Error, Result, Tool, beside_examples, cargo, entries, example, example_files, in_parallel,
    scenario_files, stem, user_crate, within,
};

/// The examples that others are built from.
const PARTS: [&str; 4] = ["exchanger", "central_stack", "flip2", "counting_network"];
/// The time limit for each search of a proved mutant.
const SEARCH_SECONDS: u64 = 3;

#[derive(clap::Args)]
pub struct Campaign {
    /// Stop after this many mutants that are well formed
    #[arg(long, default_value_t = 500)]
    count: usize,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Only these examples, by file name without `.rs`; those in `scenarios/` as `scenarios_NAME`
    #[arg(long = "example", value_name = "NAME")]
    examples: Vec<String>,
    /// Count obligations of this kind as proved, to see that the campaign notices
    #[arg(long, value_name = "KIND")]
    without_rule: Option<String>,
    /// Also give each real bug, without its outlines, to `cargo rg infer`
    #[arg(long)]
    infer: bool,
    /// The time limit for one proof
    #[arg(long, default_value_t = 30)]
    seconds: u64,
    /// Begin no mutant after this many minutes
    #[arg(long)]
    minutes: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    RefusedWithASchedule,
    RefusedWithoutOne,
    TimedOut,
    Proved,
    /// A soundness bug.
    ProvedButWrong,
    /// The same, with annotations that inference found.
    InferredButWrong,
    /// It has a type error or the like, or the campaign ended before it.
    NotCounted,
}

impl Campaign {
    pub fn sample(without_rule: Option<&str>) -> Campaign {
        let examples = ["counter", "central_stack", "treiber_stack"].map(String::from).to_vec();
        Campaign {
            count: 40,
            seed: 1,
            examples,
            without_rule: without_rule.map(String::from),
            infer: true,
            seconds: 60,
            minutes: None,
        }
    }

    pub fn run(&self, tool: &Tool) -> Result<()> {
        let (dir, mut rng) = (beside_examples("mutants")?, fastrand::Rng::with_seed(self.seed));
        let mut ranked: Vec<(usize, PathBuf, String)> = Vec::new();
        let named = example_files()?.into_iter().map(|file| (stem(&file), file));
        let scenarios = scenario_files()?.into_iter();
        for (name, file) in
            named.chain(scenarios.map(|file| (format!("scenarios_{}", stem(&file)), file)))
        {
            let text = fs::read_to_string(&file)?;
            if self.examples.is_empty() || self.examples.contains(&name) {
                let mut all =
                    mutations(&text).map_err(|error| Error::Failed(format!("{name}: {error}")))?;
                rng.shuffle(&mut all);
                ranked.extend(all.iter().enumerate().map(|(rank, mutation)| {
                    (rank, dir.join(format!("{name}-{rank}.rs")), apply(&text, mutation))
                }));
            }
        }
        // The examples take turns, so that each has its share wherever the campaign stops.
        ranked.sort();
        let mutants: Vec<(PathBuf, String)> =
            ranked.into_iter().map(|(_, file, text)| (file, text)).collect();

        println!("{} mutants to choose from", mutants.len());
        let (judged, start) = (AtomicUsize::new(0), Instant::now());
        let fates = in_parallel(&mutants, |(file, text)| {
            let is_late = self.minutes.is_some_and(|limit| start.elapsed().as_secs() / 60 >= limit);
            if is_late || judged.load(Ordering::Relaxed) >= self.count {
                return Ok(Fate::NotCounted);
            }
            fs::write(file, text)?;
            let fate = self.judge(tool, file)?;
            if matches!(fate, Fate::ProvedButWrong | Fate::InferredButWrong) {
                println!("{fate:?}: {}", file.display());
            }
            if fate != Fate::NotCounted && judged.fetch_add(1, Ordering::Relaxed) % 100 == 99 {
                println!("{} mutants so far", judged.load(Ordering::Relaxed));
            }
            Ok(fate)
        })?;
        let mut counts: BTreeMap<Fate, usize> = BTreeMap::new();
        let mut examples: BTreeMap<String, usize> = BTreeMap::new();
        let counted = fates.into_iter().zip(&mutants).filter(|(fate, _)| *fate != Fate::NotCounted);
        for (fate, (file, _)) in counted.take(self.count) {
            *counts.entry(fate).or_default() += 1;
            *examples.entry(stem(file).split('-').take(1).collect()).or_default() += 1;
        }
        println!("{examples:?}\n{} mutants: {counts:?}", counts.values().sum::<usize>());
        match [Fate::ProvedButWrong, Fate::InferredButWrong]
            .iter()
            .filter_map(|fate| counts.get(fate))
            .sum()
        {
            0 => Ok(()),
            count => Err(Error::Disagreement(count)),
        }
    }

    fn judge(&self, tool: &Tool, file: &Path) -> Result<Fate> {
        let mut check = tool.command();
        check.args(["check", "--format=json", "--jobs=1"]).arg(file);
        // All mutants share one cache, which is thus on trial too.
        check.env("CARGO_TARGET_DIR", file.with_file_name("target"));
        check.args(self.without_rule.is_none().then_some("--fail-fast"));
        let Some(ended) = within(self.seconds, &mut check)? else { return Ok(Fate::TimedOut) };
        let report: serde_json::Value = serde_json::from_str(&ended.out)?;
        let objects = entries(&report["objects"]);
        let mut obligations = objects.iter().flat_map(|object| entries(&object["obligations"]));
        if obligations.clone().any(|obligation| obligation["kind"] == "solver") {
            return Err(Error::Failed(format!("the verifier itself failed on {}", file.display())));
        }
        if !entries(&report["errors"]).is_empty() {
            return Ok(Fate::NotCounted);
        }
        if obligations.any(|obligation| {
            obligation["status"] != "proved"
                && obligation["kind"].as_str() != self.without_rule.as_deref()
        }) {
            return if objects.iter().all(|object| object["search"]["verdict"] != "code_is_wrong") {
                Ok(Fate::RefusedWithoutOne)
            } else if self.infer && self.is_inferred(tool, file)? {
                Ok(Fate::InferredButWrong)
            } else {
                Ok(Fate::RefusedWithASchedule)
            };
        }
        for bounds in [
            ["--threads=2", "--calls=1"],
            ["--threads=2", "--calls=2"],
            ["--threads=3", "--calls=1"],
        ] {
            let searched =
                within(SEARCH_SECONDS, tool.command().arg("explore").arg(file).args(bounds))?;
            match searched.map(|ended| ended.code) {
                None | Some(Some(0)) => {}
                Some(Some(1)) if self.without_rule.is_none() && !builds(file)? => {
                    return Ok(Fate::NotCounted);
                }
                Some(Some(1)) => return Ok(Fate::ProvedButWrong),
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

    fn is_inferred(&self, tool: &Tool, file: &Path) -> Result<bool> {
        let bare = file.with_extension("bare.rs");
        fs::write(&bare, without_outlines(&fs::read_to_string(file)?)?)?;
        let ended = within(self.seconds, tool.command().arg("infer").arg(bare))?;
        Ok(ended.is_some_and(|ended| ended.code == Some(0)))
    }
}

/// A check of loose files leaves out rustc, which refuses a mutant that uses a moved value, for one.
fn builds(file: &Path) -> Result<bool> {
    let dir = user_crate(&format!("mutant-{}", stem(file)))?;
    let modules = PARTS.map(|part| format!("#[path = {:?}]\npub mod {part};\n", example(part)));
    fs::write(
        dir.join("src/lib.rs"),
        format!("{}#[path = {file:?}]\npub mod mutant;", modules.concat()),
    )?;
    let output = cargo()
        .args(["check", "--quiet"])
        .current_dir(dir)
        .env("CARGO_TARGET_DIR", file.with_file_name("target"))
        .output()?;
    // Any other failure, such as a missing dependency, must not hide a finding.
    Ok(!String::from_utf8_lossy(&output.stderr).contains("error[E0"))
}
