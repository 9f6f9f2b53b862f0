//! The two attribute macros, as functions from tokens to tokens.
//!
//! An object needs the text of its specs, which a macro cannot look up. So each spec is also a
//! `macro_rules!` that prepends its text to whatever it is given and calls back. The object's tokens
//! pass through one such macro for each spec, and arrive at [`object_with_specs`] with them all.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};

use crate::erase::Evidence;
use crate::front::{self, Options, SpecSource};
use crate::limits::{Limits, check_tokens};
use crate::logic::Solver;
use crate::{Code, Error, Extent, erase, message, record, verdicts, without_raw_names};

/// What to do with an object once it is read.
pub struct Settings<'s> {
    pub mode: Mode<'s>,
    pub countermodels: bool,
    /// Takes the lines of each object's [record], if the build keeps one.
    pub record: Option<&'s dyn Fn(&str)>,
}

#[derive(Clone, Copy)]
pub enum Mode<'s> {
    Prove(&'s dyn Solver),
    /// The user asked, by name, for this package not to be proved.
    EraseOnly,
    /// There is no solver, and no one asked to go without.
    NoSolver,
}

fn parse_within_limits<T: Parse>(tokens: TokenStream, expected: &str) -> Result<T, Error> {
    check_tokens(&tokens, Limits::ITEM)?;
    syn::parse2(without_raw_names(tokens))
        .map_err(|error| Error::at(Code::Syntax, error.span(), format!("{expected}: {error}")))
}

fn with_errors(errors: &[Error], code: TokenStream) -> TokenStream {
    errors.iter().map(Error::to_tokens).chain([code]).collect()
}

/// Stable Rust gives a macro no way to warn but to use something deprecated.
fn warn(place: &syn::Ident, title: &str, text: &str) -> TokenStream {
    let (declared, used) = (quote::format_ident!("{title}"), syn::Ident::new(title, place.span()));
    quote!(const _: () = { #[deprecated(note = #text)] struct #declared; let _ = #used; };)
}

pub fn spec(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let item: syn::ItemTrait = match parse_within_limits(item, "`#[rg::spec]` goes on a trait") {
        Ok(item) => item,
        Err(error) => return error.to_tokens(),
    };
    let source = SpecSource::new(item.clone());
    let mut errors = front::check_spec(&item, &source);
    if !arguments.is_empty() {
        errors.push(Error::on(Code::Syntax, &arguments, "`#[rg::spec]` takes no arguments"));
    }
    with_errors(&errors, erase::erase_spec(item, &source))
}

pub fn object(arguments: TokenStream, item: TokenStream, settings: &Settings<'_>) -> TokenStream {
    match parse_within_limits(item.clone(), "`#[rg::object]` goes on an inline module") {
        Ok(module) => advance(Request { specs: Vec::new(), arguments, item, module }, settings),
        Err(error) => error.to_tokens(),
    }
}

pub fn client(arguments: TokenStream, item: TokenStream, settings: &Settings<'_>) -> TokenStream {
    object(Options::of_client(arguments), item, settings)
}

pub fn object_with_specs(input: TokenStream, settings: &Settings<'_>) -> TokenStream {
    syn::parse2(input)
        .map_or_else(|error| Error::from(error).to_tokens(), |request| advance(request, settings))
}

/// `{ spec }* (arguments) module`, with the spec that was fetched last coming first.
struct Request {
    specs: Vec<SpecSource>,
    arguments: TokenStream,
    item: TokenStream,
    module: syn::ItemMod,
}

impl Parse for Request {
    fn parse(input: ParseStream<'_>) -> syn::Result<Request> {
        let mut specs = Vec::new();
        while input.peek(syn::token::Brace) {
            let text;
            syn::braced!(text in input);
            specs.insert(0, SpecSource::new(text.parse()?));
        }
        let arguments;
        syn::parenthesized!(arguments in input);
        let (arguments, item): (TokenStream, TokenStream) = (arguments.parse()?, input.parse()?);
        Ok(Request {
            specs,
            arguments,
            module: syn::parse2(without_raw_names(item.clone()))?,
            item,
        })
    }
}

fn advance(
    Request { specs, arguments, item, module }: Request,
    settings: &Settings<'_>,
) -> TokenStream {
    if let Some(next) = front::specs_needed(&module).get(specs.len()) {
        let fetched = specs.iter().rev().map(|spec| spec.item.to_token_stream());
        return quote!(#next! { #({ #fetched })* (#arguments) #item });
    }
    let (options, mut errors) = match Options::parse(arguments) {
        Ok(options) => (options, Vec::new()),
        Err(error) => (Options::default(), vec![error]),
    };
    let mut reading = front::read_object(options, &module, &specs);
    // A spec has reported its own errors where it is declared.
    if specs
        .iter()
        .all(|spec| reading.errors.is_empty() || front::read_spec(spec).errors.is_empty())
    {
        errors.append(&mut reading.errors);
    } else {
        errors.push(Error::on(
            Code::Type,
            &module.ident,
            "this object is not proved, because a spec that it names has errors",
        ));
    }
    let name = &module.ident;
    // Naming a variable makes Cargo build the crate again when it changes.
    let variables = ["RG_ERASE_ONLY", record::VARIABLE];
    let mut notices = quote!(#(
 const _: ::rg::__private::prelude::Option<&::rg::__private::prelude::str> = ::rg::__private::prelude::core::option_env!(#variables);
 )*);
    let mut obligations = None;
    match settings.mode {
        _ if !errors.is_empty() => reading.edits.forget_checks(),
        Mode::Prove(solver) => {
            let obligations = obligations.insert(verdicts(&reading.program, solver));
            errors = message::errors(obligations, &reading.spans, settings.countermodels)
        }
        Mode::EraseOnly if reading.edits.uses_cells() => {
            let message = "this object uses `rg::Cell` or `rg::Slot`, which only a proof makes safe, so `RG_ERASE_ONLY` cannot build it";
            errors.push(Error::on(Code::Race, name, message));
        }
        Mode::EraseOnly => {
            let warning = format!(
                "`{name}` is NOT proved in this build, because `RG_ERASE_ONLY` names its package"
            );
            notices.extend(warn(name, "Unproved", &warning));
        }
        Mode::NoSolver => {
            let message = "this object cannot be proved, because the `verify` feature of `rely-guarantee` is off; turn it on, or name this package in `RG_ERASE_ONLY` to build it unproved";
            errors.push(Error::on(Code::Solver, name, message));
        }
    }
    if let Some(record) = settings.record {
        record(&record::object_lines(
            &reading.program,
            &reading.spans,
            Extent::of_module(&module),
            obligations.as_deref(),
        ));
    }
    if options.orderings_as_written && reading.edits.uses_cells() {
        let warning = format!(
            "`{name}` has a cell, and its proof takes the orderings to be `SeqCst`; with `orderings = as_written`, one that is too weak is a data race"
        );
        notices.extend(warn(name, "UnprovedOrderings", &warning));
    }
    let evidence = if matches!(settings.mode, Mode::EraseOnly) {
        Evidence::ErasedOnly
    } else {
        Evidence::Proved
    };
    notices.extend(erase::erase_object(module, reading, options.pointer_bits, evidence));
    with_errors(&errors, notices)
}
