//! Keeps the record of what this run of rustc has proved, beside its output.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::{env, fs};

use rg_core::record;

/// Each value of one of rustc's options, which is written `NAME VALUE` or `NAME=VALUE`.
fn option(name: &str) -> Vec<String> {
    let words: Vec<String> =
        env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
    let values =
        words.iter().enumerate().filter_map(|(index, word)| match word.strip_prefix(name)? {
            "" => words.get(index + 1).cloned(),
            rest => rest.strip_prefix('=').map(str::to_owned),
        });
    values.collect()
}

/// `None` unless Cargo runs rustc, as it does not for an editor or for rustdoc.
pub fn file() -> Option<PathBuf> {
    let (directory, name, suffix) = (
        option("--out-dir").pop()?,
        option("--crate-name").pop()?,
        option("extra-filename").pop()?,
    );
    Some(Path::new(&directory).join(format!("{name}{suffix}.{}", record::EXTENSION)))
}

/// The first object of a run starts the file afresh. After a failure there is none, which the command notices.
pub fn append(file: &Path, lines: &str) {
    static TEXT: Mutex<String> = Mutex::new(String::new());
    let mut text = TEXT.lock().unwrap_or_else(PoisonError::into_inner);
    if text.is_empty() {
        *text = record::crate_lines(
            &env::var("CARGO_MANIFEST_DIR").unwrap_or_default(),
            &option("--cfg"),
        );
    }
    text.push_str(lines);
    if fs::write(file, &*text).is_err() {
        let _ = fs::remove_file(file);
    }
}
