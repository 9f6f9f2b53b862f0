//! The arguments of `#[rg::object(..)]`.

use proc_macro2::TokenStream;
use syn::parse::Parser;

use crate::Error;
use crate::source::{suggest, text_of};

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Set by `#[rg::client]`, which passes the word on as an option.
    pub is_client: bool,
    /// Set by `cargo rg infer`: each statement gets the annotations that it might have.
    pub with_candidates: bool,
    pub orderings_as_written: bool,
    /// Z3's resource limit for one query.
    pub budget: u32,
    /// The width of `usize` in the proof. The erased code has rustc check it against the target.
    pub pointer_bits: u32,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            is_client: false,
            with_candidates: false,
            orderings_as_written: false,
            budget: 4_000_000,
            pointer_bits: usize::BITS,
        }
    }
}

impl Options {
    /// The arguments of `#[rg::client(..)]`, as those of an object.
    pub fn of_client(arguments: TokenStream) -> TokenStream {
        quote::quote!(__client, #arguments)
    }

    pub fn parse(arguments: TokenStream) -> Result<Options, Error> {
        let mut options = Options::default();
        let parser = syn::meta::parser(|meta| {
            match &*text_of(&meta.path) {
                "orderings" if meta.value()?.parse::<syn::Ident>()? == "as_written" => {
                    options.orderings_as_written = true
                }
                "orderings" => {
                    return Err(meta.error("the only choice is `orderings = as_written`"));
                }
                "__client" => options.is_client = true,
                "budget" => {
                    options.budget = meta.value()?.parse::<syn::LitInt>()?.base10_parse()?
                }
                "pointer_width" => match meta.value()?.parse::<syn::LitInt>()?.base10_parse()? {
                    bits @ (16 | 32 | 64) => options.pointer_bits = bits,
                    _ => return Err(meta.error("the width is 16, 32 or 64")),
                },
                other => {
                    return Err(meta.error(format!(
                        "unknown option `{other}`{}",
                        suggest(other, ["orderings", "budget", "pointer_width"])
                    )));
                }
            }
            Ok(())
        });
        parser.parse2(arguments)?;
        Ok(options)
    }
}
