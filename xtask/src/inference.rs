//! Takes the outlines out of the examples, and has `cargo rg infer` restore a proof.

use std::fs;

use syn::spanned::Spanned;
use syn::visit::{self, Visit};

use crate::mutate::{Mutation, apply};
use crate::shell::{Error, Result, Tool, beside_examples, example, within};

/// The text without `outline!`s, loop invariants, and `#[action(..)]`s on statements.
pub fn without_outlines(text: &str) -> Result<String> {
    struct Outlines(Mutation);

    impl Visit<'_> for Outlines {
        fn visit_stmt_macro(&mut self, stmt: &syn::StmtMacro) {
            if stmt.mac.path.is_ident("outline") {
                self.0.push((stmt.span().byte_range(), String::new()));
            } else {
                visit::visit_stmt_macro(self, stmt);
            }
        }

        fn visit_attribute(&mut self, attribute: &syn::Attribute) {
            if let syn::Meta::List(list) = &attribute.meta
                && ["invariant", "action"].iter().any(|name| list.path.is_ident(name))
            {
                self.0.push((attribute.span().byte_range(), String::new()));
            }
        }
    }

    let mut found = Outlines(Vec::new());
    found.visit_file(&syn::parse_file(text).map_err(|error| Error::Failed(error.to_string()))?);
    found.0.sort_by_key(|(range, _)| range.start);
    Ok(apply(text, &found.0))
}

pub enum Restored {
    NothingToRemove,
    /// In this many seconds.
    Yes(f64),
    No,
    NotInTime,
}

pub fn restore(tool: &Tool, name: &str, seconds: u64) -> Result<Restored> {
    let text = fs::read_to_string(example(name))?;
    let (bare, file) = (without_outlines(&text)?, beside_examples("inference")?.join("bare.rs"));
    if bare == text {
        return Ok(Restored::NothingToRemove);
    }
    fs::write(&file, bare)?;
    Ok(match within(seconds, tool.command().args(["infer", "--write"]).arg(&file))? {
        None => Restored::NotInTime,
        Some(ended) if ended.code != Some(0) => Restored::No,
        Some(ended) if tool.check(&[&file])?["status"] == "proved" => Restored::Yes(ended.seconds),
        Some(_) => return Err(Error::Failed(format!("what was inferred for {name} is no proof"))),
    })
}

pub fn check_it_restores(tool: &Tool, names: &[&str]) -> Result<()> {
    names.iter().try_for_each(|name| match restore(tool, name, 600)? {
        Restored::Yes(_) => Ok(()),
        _ => Err(Error::Failed(format!("inference did not restore the proof of {name}"))),
    })
}
