//! The one place where source files are read and decoded.

use std::io::Read;
use std::path::Path;
use std::{fs, io};

use proc_macro2::TokenStream;
use rg_core::limits::{Limits, MAX_FILE_BYTES, check_tokens};
use rg_core::{Code, Error, Extent};

use crate::report::{Location, Problem};

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("cannot read it: {0}")]
    Io(#[from] io::Error),
    #[error("it is larger than {0} bytes")]
    TooLarge(u64),
    #[error("it is encoded as UTF-16 or UTF-32; save it as UTF-8")]
    Wide,
    #[error("it is not valid UTF-8, at line {0}; save it as UTF-8")]
    NotUtf8(usize),
}

/// The text of a file, without a byte-order mark and with `\n` for line ends, as rustc reads it.
pub fn read_text(path: &Path, limit: u64) -> Result<String, ReadError> {
    let mut bytes = Vec::new();
    fs::File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(ReadError::TooLarge(limit));
    }
    if bytes.starts_with(&[0xff, 0xfe])
        || bytes.starts_with(&[0xfe, 0xff])
        || bytes.iter().take(4).any(|byte| *byte == 0)
    {
        return Err(ReadError::Wide);
    }
    let text = String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        ReadError::NotUtf8(valid.iter().filter(|byte| **byte == b'\n').count() + 1)
    })?;
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n"))
}

impl ReadError {
    pub fn into_problem(self, path: &Path) -> Problem {
        let code = if matches!(self, ReadError::TooLarge(_)) { Code::Limit } else { Code::Syntax };
        Problem::new(code, format!("{}: {self}", path.display()))
    }
}

/// Relative to the current directory where possible.
pub fn shown_path(path: &Path) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).display().to_string()
}

pub struct Source {
    /// As it is shown.
    pub name: String,
    pub text: String,
    /// What proc-macro2 calls it.
    id: String,
}

#[derive(Default)]
pub struct Sources(Vec<Source>);

impl Sources {
    pub fn parse_file(&mut self, path: &Path) -> Result<syn::File, Problem> {
        let text = read_text(path, MAX_FILE_BYTES).map_err(|error| error.into_problem(path))?;
        self.parse(shown_path(path), text)
    }

    /// Every file that was read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(|source| Path::new(&source.name))
    }

    pub fn parse(&mut self, name: String, text: String) -> Result<syn::File, Problem> {
        // A first line such as `#!/usr/bin/env cargo` becomes a comment of the same length.
        let has_shebang = text.starts_with("#!") && !text[2..].trim_start().starts_with('[');
        let tokens = if has_shebang {
            format!("//{}", &text[2..]).replacen("///", "// ", 1).parse()
        } else {
            text.parse::<TokenStream>()
        };
        let first = match &tokens {
            Ok(tokens) => tokens.clone().into_iter().next().map(|token| token.span()),
            Err(error) => Some(error.span()),
        };
        let cause = match () {
            () if text.contains('\r') => {
                "a line ends in a carriage return alone; save it with LF or CRLF line ends"
            }
            () if text.contains('\u{1b}') => {
                "it holds the escape codes of a terminal; copy it without colours"
            }
            () => "a bracket, string or comment is not closed, or a character is not allowed",
        };
        self.0.push(Source { name, text, id: first.map(|span| span.file()).unwrap_or_default() });
        let tokens = tokens.map_err(|error| {
            Error::at(Code::Syntax, error.span(), format!("this is not Rust: {cause}"))
        });
        let file = tokens.and_then(|tokens| {
            check_tokens(&tokens, Limits::FILE)
                .and_then(|()| Ok(syn::parse2(rg_core::without_raw_names(tokens))?))
        });
        file.map_err(|error| match self.problem(&error) {
            Problem { location: None, .. } => Problem::new(
                error.code,
                format!("{}: {}", self.0[self.0.len() - 1].name, error.message),
            ),
            located => located,
        })
    }

    pub fn text_of(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|source| source.name == name).map(|source| &*source.text)
    }

    pub fn locate(&self, extent: Extent) -> Option<Location> {
        let source = self.0.iter().find(|source| source.id == extent.first.file())?;
        let start = extent.first.start();
        let end = if extent.last.file() == source.id {
            extent.last.end().max(extent.first.end())
        } else {
            extent.first.end()
        };
        Some(Location {
            file: source.name.clone(),
            line: start.line,
            column: start.column + 1,
            end_line: end.line,
            end_column: end.column + 1,
        })
    }

    pub fn problem(&self, error: &Error) -> Problem {
        Problem {
            location: self.locate(error.extent),
            ..Problem::new(error.code, error.message.clone())
        }
    }
}
