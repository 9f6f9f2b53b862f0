//! Answers remembered between builds, one file for each unit of proof.
//!
//! Every line carries a checksum and every write is a rename, so damage or a race can only lose
//! answers. No failure here is an error.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

/// How many answers a file keeps beyond those that were just used.
pub const KEPT_QUERIES: usize = 2_000;
pub const KEPT_OBJECTS: usize = 8;

/// The cache that belongs to a Cargo target directory.
pub fn cache_dir_in(target_dir: &Path) -> PathBuf {
    target_dir.join("rg-cache")
}

pub fn key(parts: &[&str]) -> u128 {
    let mut hasher = Xxh3::new();
    for part in parts {
        hasher.update(&part.len().to_le_bytes());
        hasher.update(part.as_bytes());
    }
    hasher.digest128()
}

pub struct Cache {
    file: Option<PathBuf>,
    /// Each answer, with its age: zero if it was used since the file was opened.
    answers: FxHashMap<u128, (usize, String)>,
    changed: bool,
}

impl Cache {
    pub fn open(dir: Option<&Path>, label: &str) -> Cache {
        let file = dir.map(|dir| dir.join(format!("{:016x}", xxh3_64(label.as_bytes()))));
        let bytes = file.as_ref().and_then(|file| fs::read(file).ok()).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        let entries = text.lines().filter_map(read_line).enumerate();
        Cache {
            file,
            answers: entries.map(|(age, (key, answer))| (key, (age + 1, answer))).collect(),
            changed: false,
        }
    }

    pub fn get(&mut self, key: u128) -> Option<String> {
        let (age, answer) = self.answers.get_mut(&key)?;
        *age = 0;
        Some(answer.clone())
    }

    /// The answer must be one line.
    pub fn put(&mut self, key: u128, answer: String) {
        self.answers.insert(key, (0, answer));
        self.changed = true;
    }

    pub fn save(self, kept: usize) {
        static WRITES: AtomicUsize = AtomicUsize::new(0);
        let (Some(file), true) = (self.file, self.changed) else { return };
        let mut entries: Vec<_> =
            self.answers.into_iter().filter(|(_, (age, _))| *age <= kept).collect();
        entries.sort_by_key(|(key, (age, _))| (*age, *key));
        let lines = entries.into_iter().map(|(key, (_, answer))| {
            let entry = format!("{key:032x} {answer}");
            format!("{:016x} {entry}\n", xxh3_64(entry.as_bytes()))
        });
        let draft = file.with_extension(format!(
            "{}-{}",
            std::process::id(),
            WRITES.fetch_add(1, Ordering::Relaxed)
        ));
        let written = file
            .parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| fs::write(&draft, lines.collect::<String>()));
        if written.and_then(|()| fs::rename(&draft, &file)).is_err() {
            let _ = fs::remove_file(&draft);
        }
    }
}

fn read_line(line: &str) -> Option<(u128, String)> {
    let (checksum, entry) = line.split_once(' ')?;
    let (key, answer) = entry.split_once(' ')?;
    let intact = u64::from_str_radix(checksum, 16).ok()? == xxh3_64(entry.as_bytes());
    intact.then_some((u128::from_str_radix(key, 16).ok()?, answer.to_owned()))
}
