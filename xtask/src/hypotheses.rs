//! Tries the prover's hypotheses against real runs of every proved program in the repository.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::shell::{
    Error, Result, Tool, example, example_files, in_parallel, root, scenario_files,
};

#[derive(clap::Args)]
pub struct Campaign {
    /// Only these examples, by file name without `.rs`
    #[arg(long = "example", value_name = "NAME")]
    examples: Vec<String>,
    /// How many states each stage of a search may have
    #[arg(long, default_value_t = 20_000)]
    states: usize,
}

/// What `cargo rg cross-check` says of each object in the file.
pub fn cross_check(tool: &Tool, file: &Path, states: usize) -> Result<Vec<Value>> {
    let output =
        tool.command().arg("cross-check").arg(file).arg(format!("--states={states}")).output()?;
    if !matches!(output.status.code(), Some(0 | 1)) {
        return Err(Error::Failed(format!(
            "{}: {}",
            file.display(),
            String::from_utf8_lossy(&output.stderr)
        )));
    }
    let lines = String::from_utf8_lossy(&output.stdout);
    Ok(lines.lines().map(serde_json::from_str).collect::<serde_json::Result<_>>()?)
}

fn accepted_programs() -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for topic in std::fs::read_dir(root().join("ui-tests/cases"))? {
        for file in std::fs::read_dir(topic?.path())? {
            files.push(file?.path());
        }
    }
    // Only a build expands the macro in the first. The second's spec foretells a thread, which no search can.
    let is_out_of_reach =
        |file: &PathBuf| file.ends_with("hygiene.rs") || file.ends_with("foretold.rs");
    files.retain(|file| {
        file.extension().is_some_and(|extension| extension == "rs") && !is_out_of_reach(file)
    });
    files.sort();
    Ok(files)
}

impl Campaign {
    pub fn sample() -> Campaign {
        let examples = ["counter", "exchanger", "elimination_stack", "oneshot", "spin_lock"];
        Campaign { examples: examples.map(String::from).to_vec(), states: 1500 }
    }

    pub fn run(&self, tool: &Tool) -> Result<()> {
        let files = match self.examples.is_empty() {
            true => [example_files()?, scenario_files()?, accepted_programs()?].concat(),
            false => self.examples.iter().map(|name| example(name)).collect(),
        };
        let verdicts = in_parallel(&files, |file| {
            let verdicts = cross_check(tool, file, self.states)?;
            for verdict in verdicts.iter().filter(|verdict| verdict["verdict"] != "agrees") {
                println!("{}: {verdict}", file.display());
            }
            Ok(verdicts)
        })?
        .concat();
        let witnesses: u64 =
            verdicts.iter().filter_map(|verdict| verdict["witnesses"].as_u64()).sum();
        println!("{} objects, with {witnesses} states of real runs", verdicts.len());
        match verdicts.iter().filter(|verdict| verdict["verdict"] != "agrees").count() {
            0 => Ok(()),
            count => Err(Error::Disagreement(count)),
        }
    }
}
