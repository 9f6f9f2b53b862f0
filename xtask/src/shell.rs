//! Running other programs.

use std::ffi::OsStr;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("a report is not JSON: {0}")]
    Json(#[from] serde_json::Error),
    #[error("{0}")]
    Failed(String),
    #[error("the tools disagree on {0} programs")]
    Disagreement(usize),
}

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new(".")).to_owned()
}

pub fn target_dir() -> PathBuf {
    std::env::var_os("CARGO_TARGET_DIR")
        .map_or_else(|| root().join("target"), |dir| root().join(dir))
}

/// An empty directory for one task's files.
pub fn scratch(name: &str) -> Result<PathBuf> {
    let dir = target_dir().join("xtask").join(name);
    if dir.exists() {
        std::fs::remove_dir_all(&dir)?;
    }
    std::fs::create_dir_all(&dir)?;
    Ok(dir)
}

pub fn cargo() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root());
    command
}

pub fn run(command: &mut Command) -> Result<()> {
    if command.status()?.success() {
        Ok(())
    } else {
        Err(Error::Failed(format!("{command:?} failed")))
    }
}

pub fn succeeds(program: &str, args: &[&str]) -> bool {
    Command::new(program).args(args).output().is_ok_and(|output| output.status.success())
}

/// A command that ran to its end.
pub struct Ended {
    /// `None` after a signal.
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
    pub seconds: f64,
}

/// `None` if the command was stopped at the limit.
pub fn within(seconds: u64, command: &mut Command) -> Result<Option<Ended>> {
    // Unlike a pipe, a file cannot fill up and stall the command.
    let (out, err, start) = (tempfile::tempfile()?, tempfile::tempfile()?, Instant::now());
    let mut child =
        command.stdin(Stdio::null()).stdout(out.try_clone()?).stderr(err.try_clone()?).spawn()?;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if start.elapsed().as_secs() >= seconds {
            child.kill()?;
            return Ok(child.wait().map(|_| None)?);
        }
        std::thread::sleep(Duration::from_millis(1));
    };
    let read = |mut file: std::fs::File| -> Result<String> {
        let mut bytes = Vec::new();
        file.rewind()?;
        file.read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    };
    let seconds = start.elapsed().as_secs_f64();
    Ok(Some(Ended { code: status.code(), out: read(out)?, err: read(err)?, seconds }))
}

/// A scratch directory in which a changed example finds the examples that are its parts.
pub fn beside_examples(name: &str) -> Result<PathBuf> {
    let dir = scratch(name)?;
    for file in example_files()? {
        std::fs::copy(&file, dir.join(file.file_name().unwrap_or_default()))?;
    }
    Ok(dir)
}

/// A scratch crate that depends on `rg`, with no source yet.
pub fn user_crate(name: &str) -> Result<PathBuf> {
    let dir = scratch(name)?;
    std::fs::create_dir(dir.join("src"))?;
    let manifest = format!(
        "[package]\nname = \"user\"\nedition = \"2024\"\n[dependencies]\nrely-guarantee = {{ path = {:?} }}\n[workspace]\n",
        root().join("rg")
    );
    std::fs::write(dir.join("Cargo.toml"), manifest)?;
    std::fs::copy(root().join("Cargo.lock"), dir.join("Cargo.lock"))?;
    Ok(dir)
}

pub fn example(name: &str) -> PathBuf {
    root().join(format!("examples/src/{name}.rs"))
}

pub fn stem(file: &Path) -> String {
    file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The files of the examples, in order of name.
pub fn example_files() -> Result<Vec<PathBuf>> {
    files_in("examples/src")
}

/// The objects that `docs/scenarios.md` compares with the paper's.
pub fn scenario_files() -> Result<Vec<PathBuf>> {
    files_in("examples/scenarios")
}

fn files_in(dir: &str) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(root().join(dir))?.map(|entry| Ok(entry?.path()));
    let mut files = entries.collect::<Result<Vec<_>>>()?;
    files.retain(|file| !file.ends_with("lib.rs"));
    files.sort();
    Ok(files)
}

/// Runs the jobs on every core, and keeps their order.
pub fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    job: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let (queue, results) = (Mutex::new(items.iter().enumerate()), Mutex::new(Vec::new()));
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((index, item)) = queue.lock().ok().and_then(|mut queue| queue.next())
                {
                    let result = job(item);
                    results
                        .lock()
                        .into_iter()
                        .zip([result])
                        .for_each(|(mut results, result)| results.push((index, result)));
                }
            });
        }
    });
    let mut results = results.into_inner().map_err(|_| Error::Failed("a job panicked".into()))?;
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// The `cargo-rg` program.
pub struct Tool(PathBuf);

impl Tool {
    /// The program that `XTASK_TOOL` names, or a copy of a new build, which no later build replaces.
    pub fn optimised() -> Result<Tool> {
        if let Some(path) = std::env::var_os("XTASK_TOOL") {
            return Ok(Tool(path.into()));
        }
        run(cargo().args(["build", "--release", "--package=cargo-rg"]))?;
        let name = format!("cargo-rg{}", std::env::consts::EXE_SUFFIX);
        let copy =
            scratch(&format!("tool-{}", std::env::args().nth(1).unwrap_or_default()))?.join(&name);
        std::fs::copy(target_dir().join("release").join(name), &copy)?;
        Ok(Tool(copy))
    }

    /// The one that the tests have built.
    pub fn already_built() -> Tool {
        Tool(target_dir().join("debug/cargo-rg"))
    }

    pub fn command(&self) -> Command {
        Command::new(&self.0)
    }

    /// The JSON report on loose files, proved on one core and with no cache.
    pub fn check(&self, files: &[impl AsRef<OsStr>]) -> Result<serde_json::Value> {
        let output = self
            .command()
            .args(["check", "--format=json", "--no-cache", "--jobs=1"])
            .args(files)
            .output()?;
        Ok(serde_json::from_slice(&output.stdout)?)
    }

    pub fn explore(&self, file: &Path, threads: usize, calls: usize) -> Result<Output> {
        Ok(self
            .command()
            .arg("explore")
            .arg(file)
            .arg(format!("--threads={threads}"))
            .arg(format!("--calls={calls}"))
            .output()?)
    }
}

/// The entries of a JSON list.
pub fn entries(list: &serde_json::Value) -> &[serde_json::Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}
