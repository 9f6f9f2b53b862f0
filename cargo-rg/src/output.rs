//! Writing results, and the exit status.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Fine = 0,
    /// An obligation failed or stayed unknown, or a run or a history is wrong.
    Wrong = 1,
    Unjudged = 2,
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("cannot write {}: {source}", path.display())]
    Write { path: PathBuf, source: io::Error },
    #[error("`--output` would overwrite {}, which is input; name another file", .0.display())]
    WouldOverwrite(PathBuf),
    #[error("cannot make the report: {0}")]
    Json(#[from] serde_json::Error),
    #[error("cannot make the report: {0}")]
    Template(#[from] minijinja::Error),
    #[error("{0}")]
    Usage(String),
    /// Errors that are already in words.
    #[error("the input has mistakes\n\n{0}")]
    Diagnostics(String),
}

/// No report is Rust or a manifest, so such a file is the user's own, even if this command has not read it.
pub fn refuse_to_overwrite<'p>(
    output: Option<&Path>,
    inputs: impl IntoIterator<Item = &'p Path>,
) -> Result<(), Failure> {
    let Some(real) =
        output.and_then(|output| output.canonicalize().ok()).filter(|real| real.is_file())
    else {
        return Ok(());
    };
    let is_source = real.extension().is_some_and(|extension| extension == "rs")
        || real.ends_with("Cargo.toml")
        || real.ends_with("Cargo.lock");
    let is_input =
        |input: &Path| input.is_file() && same_file::is_same_file(input, &real).unwrap_or(false);
    if is_source || inputs.into_iter().any(is_input) {
        return Err(Failure::WouldOverwrite(output.unwrap_or(&real).to_owned()));
    }
    Ok(())
}

/// Colours reach only a terminal that wants them. A reader that has gone away is no error.
pub fn write_output(path: Option<&Path>, text: &str) -> Result<(), Failure> {
    let written = match path {
        Some(path) => std::fs::write(path, anstream::adapter::strip_str(text).to_string()),
        None => anstream::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()),
    };
    match written {
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Write { path: path.unwrap_or(Path::new("the output")).to_owned(), source })
        }
        _ => Ok(()),
    }
}

/// Shows nothing unless standard error is a terminal.
pub fn progress(length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} [{pos}/{len}] {msg} ({elapsed})")
        .unwrap_or_else(|_| ProgressStyle::default_spinner());
    let bar = ProgressBar::new(length as u64).with_style(style);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar
}
