//! Reads the `.twins` files, whose form `README.md` describes, and compiles the code in the docs.

use std::fs;
use std::path::{Path, PathBuf};

#[cfg(doctest)]
mod docs {
    #[doc = include_str!("../../README.md")]
    struct Readme;
    #[doc = include_str!("../../docs/language.md")]
    struct Language;
    #[doc = include_str!("../../docs/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../../docs/elimination-stack.md")]
    struct EliminationStack;
}

/// An accepted program and its twins.
pub struct Family {
    /// The `.twins` file.
    pub file: PathBuf,
    /// The accepted program.
    pub base: PathBuf,
    pub twins: Vec<Twin>,
}

pub struct Twin {
    pub name: String,
    /// `None` if rustc's audit rejects it.
    pub code: Option<String>,
    pub is_bug: bool,
    pub text: String,
    /// Text on the line where the error must start.
    pub place: Option<String>,
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this crate is in a workspace").to_owned()
}

/// Every file under the directory with this extension, in order.
pub fn files_under(dir: &Path, extension: &str) -> Vec<PathBuf> {
    let mut entries: Vec<PathBuf> = fs::read_dir(dir)
        .expect("the directory exists")
        .flatten()
        .map(|entry| entry.path())
        .collect();
    entries.sort();
    let found = entries
        .into_iter()
        .flat_map(|path| if path.is_dir() { files_under(&path, extension) } else { vec![path] });
    found.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

/// The families under a directory of the repository.
pub fn families(dir: &str) -> Vec<Family> {
    files_under(&repository().join(dir), "twins").into_iter().map(read_family).collect()
}

fn read_family(file: PathBuf) -> Family {
    let listing = fs::read_to_string(&file).expect("a twins file is text");
    let base = listing
        .lines()
        .find_map(|line| line.strip_prefix("base "))
        .map_or(file.with_extension("rs"), |base| repository().join(base));
    let program = fs::read_to_string(&base).expect("the accepted program exists");
    let twins = format!("\n{listing}")
        .split("\n== ")
        .skip(1)
        .map(|section| read_twin(section, &program))
        .collect();
    Family { file, base, twins }
}

fn read_twin(section: &str, program: &str) -> Twin {
    let lines: Vec<&str> = section.lines().collect();
    let header: Vec<&str> = lines[0].split_whitespace().collect();
    let marked = |lines: &[&str], mark: char| {
        lines
            .iter()
            .filter_map(|line| line.strip_prefix(mark))
            .map(str::trim)
            .collect::<Vec<_>>()
            .join("\n")
    };
    let mut text = program.to_owned();
    for change in lines[1..]
        .chunk_by(|earlier, later| !later.starts_with('-') || earlier.starts_with('-'))
        .filter(|change| change[0].starts_with('-'))
    {
        let found = occurrences(&text, &marked(change, '-'));
        assert!(
            found.len() == 1,
            "twin `{}`: `{}` occurs {} times",
            header[0],
            marked(change, '-'),
            found.len()
        );
        text.replace_range(found[0].clone(), &marked(change, '+'));
    }
    let code = Some(header[1].to_owned()).filter(|code| code != "rustc");
    Twin {
        name: header[0].to_owned(),
        code,
        is_bug: header.get(2) == Some(&"bug"),
        text,
        place: Some(marked(&lines, '@')).filter(|place| !place.is_empty()),
    }
}

/// Where the words stand in the text, with any white space between them.
fn occurrences(text: &str, words: &str) -> Vec<std::ops::Range<usize>> {
    let words: Vec<&str> = words.split_whitespace().collect();
    let matches = text.match_indices(words[0]).filter_map(|(start, first)| {
        let rest = words[1..].iter().try_fold(&text[start + first.len()..], |rest, word| {
            rest.strip_prefix(char::is_whitespace)?.trim_start().strip_prefix(word)
        })?;
        Some(start..text.len() - rest.len())
    });
    matches.collect()
}

impl Twin {
    /// Whether an error with this code, such as `rg::trace`, on this line is the intended one.
    pub fn is_intended(&self, code: &str, line: usize) -> bool {
        let line = self.text.lines().nth(line.wrapping_sub(1)).unwrap_or("");
        self.code.as_deref() == Some(code)
            && self.place.as_ref().is_none_or(|place| line.contains(place))
    }
}
