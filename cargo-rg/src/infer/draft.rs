//! A file with text inserted into one module. Nothing is ever removed, so code, comments and layout stay.

use std::io::Write;
use std::path::Path;
use std::{fs, io};

use rg_core::front::{self, Options, Reading};
use rg_core::prove::{self, ProposalKind};
use rg_smt::Z3;

use crate::output::Failure;
use crate::project::Object;
use crate::report::Location;

/// Goes before the character at this line, from 1, and column, from 0.
#[derive(Clone)]
pub struct Insertion {
    pub line: usize,
    pub column: usize,
    /// Lines without their indentation, which is taken from the line that they go before.
    pub text: String,
}

#[derive(Clone)]
pub struct Draft<'d> {
    pub object: &'d Object,
    at: &'d Location,
    pub text: String,
    /// Each round's positions are in the text that the rounds before it left.
    pub rounds: Vec<Vec<Insertion>>,
}

/// Keeps the text's own line ends, and its byte-order mark.
pub fn inserted(text: &str, insertions: &[Insertion]) -> String {
    let mut result = String::from(if text.starts_with('\u{feff}') { "\u{feff}" } else { "" });
    for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').split_inclusive('\n')) {
        let (indentation, end) = (
            &line[..line.len() - line.trim_start().len()],
            if line.ends_with("\r\n") { "\r\n" } else { "\n" },
        );
        for (column, (offset, character)) in line.char_indices().enumerate() {
            for insertion in insertions
                .iter()
                .filter(|insertion| (insertion.line, insertion.column) == (number, column))
            {
                if offset == indentation.len() {
                    result.truncate(result.len() - indentation.len());
                    for added in insertion.text.split('\n') {
                        result.extend([
                            if added.is_empty() { "" } else { indentation },
                            added,
                            end,
                        ]);
                    }
                    result += indentation;
                } else {
                    result.extend(insertion.text.split_whitespace().flat_map(|word| [word, " "]));
                }
            }
            result.push(character);
        }
    }
    result
}

/// Replaces the file in one step, unless it has changed since it was read as `expected`.
pub fn rewrite(path: &Path, expected: &str, rounds: &[Vec<Insertion>]) -> Result<(), Failure> {
    let replace = || -> io::Result<()> {
        let (target, raw) = (fs::canonicalize(path)?, fs::read_to_string(path)?);
        let permissions = fs::metadata(&target)?.permissions();
        if raw.trim_start_matches('\u{feff}').replace("\r\n", "\n") != expected {
            return Err(io::Error::other("it has changed since it was read"));
        }
        if permissions.readonly() {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        let mut file = tempfile::NamedTempFile::new_in(target.parent().unwrap_or(Path::new(".")))?;
        file.write_all(
            rounds.iter().fold(raw, |text, insertions| inserted(&text, insertions)).as_bytes(),
        )?;
        file.as_file().set_permissions(permissions)?;
        file.as_file().sync_all()?;
        file.persist(target).map(drop).map_err(|error| error.error)
    };
    replace().map_err(|source| Failure::Write { path: path.to_owned(), source })
}

/// Writes two opposite bounds as one equation.
fn with_equations(clauses: Vec<&str>) -> Vec<String> {
    let has = |clause: &str, from: &str, to: &str| {
        clause.matches(from).count() == 1
            && !clause.contains("||")
            && clauses.contains(&&*clause.replace(from, to))
    };
    let kept = clauses.iter().filter(|clause| !has(clause, " >= ", " <= "));
    kept.map(|clause| {
        clause.replace(" <= ", if has(clause, " <= ", " >= ") { " == " } else { " <= " })
    })
    .collect()
}

impl<'d> Draft<'d> {
    pub fn new(object: &'d Object, text: &str, at: &'d Location) -> Draft<'d> {
        Draft { object, at, text: text.to_owned(), rounds: Vec::new() }
    }

    pub fn file(&self) -> &str {
        &self.at.file
    }

    pub fn with(&self, insertions: Vec<Insertion>) -> Draft<'d> {
        Draft {
            text: inserted(&self.text, &insertions),
            rounds: [&self.rounds[..], &[insertions]].concat(),
            ..*self
        }
    }

    /// The line of the file as it was read that this one is, or was inserted before.
    pub fn original_line(&self, line: usize) -> usize {
        let added = |insertion: &Insertion| insertion.text.split('\n').count();
        self.rounds.iter().rev().fold(line, |line, round| {
            let shifted = |old: usize| {
                old + round
                    .iter()
                    .filter(|insertion| insertion.line <= old)
                    .map(added)
                    .sum::<usize>()
            };
            (1..line).find(|old| shifted(*old) >= line).unwrap_or(line)
        })
    }

    /// The module as it now stands. `None` if what was inserted is not well formed.
    pub fn read(&self, with_candidates: bool) -> Option<(Reading, syn::ItemMod)> {
        fn find(items: Vec<syn::Item>, at: &Location) -> Option<syn::ItemMod> {
            items.into_iter().find_map(|item| match item {
                syn::Item::Mod(module)
                    if (
                        module.mod_token.span.start().line,
                        module.mod_token.span.start().column + 1,
                    ) == (at.line, at.column) =>
                {
                    Some(module)
                }
                syn::Item::Mod(module) => find(module.content?.1, at),
                _ => None,
            })
        }
        let file = crate::project::sources::Sources::default()
            .parse(String::new(), self.text.clone())
            .ok()?;
        let module = syn::ItemMod { attrs: Vec::new(), ..find(file.items, self.at)? };
        let (options, specs) = self.object.context.as_ref()?;
        let reading = front::read_object(Options { with_candidates, ..*options }, &module, specs);
        reading.errors.is_empty().then_some((reading, module))
    }

    pub fn with_inferred_annotations(&self, solver: &Z3) -> Option<Draft<'d>> {
        let (mut reading, _) = self.read(true)?;
        rg_explore::sample(&mut reading.program);
        let mut proposals = prove::infer(&reading.program, solver);
        proposals.sort();
        let mut insertions: Vec<Insertion> = Vec::new();
        for group in proposals.chunk_by(|a, b| (a.statement, a.kind) == (b.statement, b.kind)) {
            let start = reading.spans.get(group[0].statement).first.start();
            // Short clauses share a line.
            let texts = with_equations(group.iter().map(|proposal| &*proposal.text).collect());
            let fit = texts.iter().all(|text| !text.contains("||"))
                && start.column + texts.join(" && ").len() < 86;
            for text in if fit { vec![texts.join(" && ")] } else { texts } {
                let text = match group[0].kind {
                    ProposalKind::Outline => format!("outline!({text});"),
                    ProposalKind::LoopInvariant => format!("#[invariant({text})]"),
                    ProposalKind::Action => format!("#[action({text})]"),
                };
                insertions.push(Insertion { line: start.line, column: start.column, text });
            }
        }
        Some(self.with(insertions))
    }
}
