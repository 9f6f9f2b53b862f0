//! Assignments, whose left side can take a value apart as a pattern does.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::parse::Parser;
use syn::spanned::Spanned;

use crate::Code;
use crate::front::{Front, Result};
use crate::ir::{Expr, Span};

/// The target as a pattern, with a new name for each place in it.
fn as_pattern<'t>(
    target: &'t syn::Expr,
    places: &mut Vec<(syn::Ident, &'t syn::Expr)>,
) -> TokenStream {
    let mut each = |parts: &mut dyn Iterator<Item = &'t syn::Expr>| -> Vec<TokenStream> {
        parts.map(|part| as_pattern(part, places)).collect()
    };
    match target {
        syn::Expr::Infer(_) | syn::Expr::Range(_) => target.to_token_stream(),
        syn::Expr::Paren(inner) => as_pattern(&inner.expr, places),
        syn::Expr::Tuple(tuple) => {
            let parts = each(&mut tuple.elems.iter());
            quote!((#(#parts,)*))
        }
        syn::Expr::Array(array) => {
            let parts = each(&mut array.elems.iter());
            quote!([#(#parts),*])
        }
        syn::Expr::Call(syn::ExprCall { func, args, .. }) => {
            let parts = each(&mut args.iter());
            quote!(#func(#(#parts),*))
        }
        syn::Expr::Struct(syn::ExprStruct { path, fields, dot2_token, .. }) => {
            let (members, parts) = (
                fields.iter().map(|field| &field.member),
                each(&mut fields.iter().map(|field| &field.expr)),
            );
            quote!(#path { #(#members: #parts,)* #dot2_token })
        }
        place => {
            let name = format_ident!("__rg_part{}", places.len(), span = place.span());
            places.push((name.clone(), place));
            name.into_token_stream()
        }
    }
}

impl Front<'_> {
    pub(super) fn assignment(&mut self, assign: &syn::ExprAssign, span: Span) -> Result<Expr> {
        let (value, mut places) = (self.expr(&assign.right)?, Vec::new());
        let pattern = syn::Pat::parse_single.parse2(as_pattern(&assign.left, &mut places))?;
        if let (syn::Pat::Ident(_), [(_, target)]) = (&pattern, &places[..]) {
            return self.place(target).and_then(|place| self.assign_to(place, value, span));
        }
        let (value, first) = (self.copy(value), self.body.names.bindings.len());
        self.bind_irrefutable(&pattern, value)?;
        let parts = self.body.names.bindings.split_off(first);
        for (name, target) in places {
            let Some(part) = parts.iter().find(|part| name == part.name) else {
                return Err(self.error(
                    Code::Unsupported,
                    span,
                    format!("the name `{name}` is reserved"),
                ));
            };
            // Each assignment is a statement of its own, which drops its nameless guard.
            let owned = self.body.owned.len();
            let place = self.place(target)?;
            let assigned = self.assign_to(place, part.value.clone(), span)?;
            self.close_scope(owned, assigned, span)?;
        }
        Ok(Expr::unit(span))
    }
}
