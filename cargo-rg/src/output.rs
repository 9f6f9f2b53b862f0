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
