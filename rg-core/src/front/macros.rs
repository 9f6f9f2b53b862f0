//! The arguments of the standard macros that verified code may use.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{Expr, Pat, Token};

pub const STANDARD: [&str; 9] = [
    "assert",
    "assert_eq",
    "assert_ne",
    "debug_assert",
    "debug_assert_eq",
    "debug_assert_ne",
    "matches",
    "panic",
    "unreachable",
];

/// Boxed, so that edits keyed by address stay valid until the arguments are printed again.
pub enum MacroArgs {
    List(Punctuated<Expr, Token![,]>),
    Matches(Box<Matches>),
}

pub struct Matches {
    pub value: Expr,
    pub pattern: Pat,
    pub guard: Option<Expr>,
}

/// The name of a standard macro, written alone or under `std` or `core`.
pub fn standard_name(mac: &syn::Macro) -> Option<&'static str> {
    let segments: Vec<String> =
        mac.path.segments.iter().map(|segment| segment.ident.to_string()).collect();
    let name = match &segments[..] {
        [name] => name,
        [root, name] if root == "std" || root == "core" => name,
        _ => return None,
    };
    STANDARD.into_iter().find(|known| known == name)
}

impl MacroArgs {
    pub fn parse(mac: &syn::Macro) -> syn::Result<MacroArgs> {
        if standard_name(mac) == Some("matches") {
            mac.parse_body().map(|matches| MacroArgs::Matches(Box::new(matches)))
        } else {
            mac.parse_body_with(Punctuated::parse_terminated).map(MacroArgs::List)
        }
    }
}

impl Parse for Matches {
    fn parse(input: ParseStream<'_>) -> syn::Result<Matches> {
        let value = input.parse()?;
        input.parse::<Token![,]>()?;
        let pattern = Pat::parse_multi_with_leading_vert(input)?;
        let guard = if input.parse::<Option<Token![if]>>()?.is_some() {
            Some(input.parse()?)
        } else {
            None
        };
        input.parse::<Option<Token![,]>>()?;
        Ok(Matches { value, pattern, guard })
    }
}

impl ToTokens for MacroArgs {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match self {
            MacroArgs::List(list) => list.to_tokens(tokens),
            MacroArgs::Matches(matches) => {
                let Matches { value, pattern, guard } = &**matches;
                let guard = guard.iter();
                tokens.extend(quote::quote!(#value, #pattern #(if #guard)*));
            }
        }
    }
}
