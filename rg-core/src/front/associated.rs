//! Picks, among the `impl`s of a type, the one whose constant or function a name means.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};

use super::const_generics::const_types;
use super::items::{Impl, ImplKind, Item, is_public, parameters};
use super::names::name_of;
use super::types::TypeScope;
use super::{Front, Result};
use crate::ir::{Head, Ty};
use crate::source::text_of;
use crate::{Code, Error};

/// The type of the `impl`, with its parameters left for rustc to infer.
pub fn header_with_holes(within: Impl<'_>) -> TokenStream {
    fn open(tokens: TokenStream, params: &[&syn::Ident]) -> TokenStream {
        let mut after_apostrophe = false;
        let opened = tokens.into_iter().map(|token| {
            let is_lifetime = std::mem::replace(
                &mut after_apostrophe,
                matches!(&token, TokenTree::Punct(mark) if mark.as_char() == '\''),
            );
            match token {
                TokenTree::Ident(name) if is_lifetime || params.contains(&&name) => {
                    syn::Ident::new("_", name.span()).into()
                }
                TokenTree::Group(group) => {
                    Group::new(group.delimiter(), open(group.stream(), params)).into()
                }
                other => other,
            }
        });
        opened.collect()
    }
    match super::items::type_name(&within.item.self_ty) {
        Some(syn::PathSegment { ident, arguments }) => {
            let params: Vec<&syn::Ident> = parameters(&within.item.generics).collect();
            let arguments = open(arguments.to_token_stream(), &params);
            quote!(#ident #arguments)
        }
        None => within.item.self_ty.to_token_stream(),
    }
}

/// Whether the `impl` is for its type with any arguments, so that no other can have an item of the same name.
pub fn is_for_all_arguments(within: Impl<'_>, count: usize) -> bool {
    let arguments = super::items::type_name(&within.item.self_ty).map(|name| &name.arguments);
    let Some(syn::PathArguments::AngleBracketed(list)) = arguments else { return count == 0 };
    let is_argument = |param: &&syn::Ident| list.args.iter().any(|arg| **param == text_of(arg));
    parameters(&within.item.generics).filter(is_argument).count() == count
}

fn has_bounds(generics: &syn::Generics) -> bool {
    generics.where_clause.is_some() || generics.type_params().any(|param| !param.bounds.is_empty())
}

impl<'a> Front<'a> {
    /// That of the function being read.
    pub(super) fn current_impl(&self) -> Option<Impl<'a>> {
        self.items.functions[*self.body.inlining.last()?].within
    }

    /// The type of the `impl`, with a new variable for each of its parameters.
    fn open_header(&mut self, within: Impl<'a>) -> Result<Ty> {
        let generics =
            parameters(&within.item.generics).map(|name| (name_of(name), self.infer.fresh(false)));
        let scope = TypeScope {
            generics: generics.collect(),
            const_types: const_types(&within.item.generics).collect(),
            ..TypeScope::default()
        };
        self.in_scope(scope, |front| front.ty(&within.item.self_ty))
    }

    /// The item of this name whose `impl` is for this type, or `None` if the module has none.
    pub(super) fn associated_item(
        &mut self,
        owner: &Ty,
        name: &syn::Ident,
    ) -> Result<Option<(Item, Impl<'a>)>> {
        let Head::Adt(id) = owner.head else { return Ok(None) };
        let candidates = self.items.associated(id, &name_of(name));
        let mut fitting = Vec::new();
        for (item, within) in candidates.iter().copied() {
            if is_for_all_arguments(within, owner.args.len()) || {
                let header = self.open_header(within)?;
                self.infer.could_unify(&header, owner)
            } {
                fitting.push((item, within));
            }
        }
        let message = match fitting[..] {
            [] if !candidates.is_empty() => {
                format!("no `impl` in this module gives `{}` a `{name}`", self.show(owner))
            }
            [_, (_, second), ..] if second.kind == ImplKind::Inherent => {
                format!(
                    "several `impl`s could give `{}` this `{name}`; state the type, or rename one",
                    self.show(owner)
                )
            }
            _ => return Ok(fitting.first().copied()),
        };
        Err(Error::on(Code::Unsupported, name, message))
    }

    /// rustc passes over an `impl` whose bounds or arguments do not fit, and takes a trait's item or one from
    /// elsewhere. So the erased code uses an alias that only this module's `impl`s have.
    pub(super) fn pin_impl(&mut self, name: &syn::Ident, within: Impl<'a>, is_through_self: bool) {
        let Some(adt) = self.items.adt(within.owner) else { return };
        let header = |of: Impl<'_>| {
            let syn::ItemImpl { generics, self_ty, .. } = of.item;
            let predicates = &generics.where_clause;
            quote!(#generics #self_ty #predicates).to_string()
        };
        let always_applies = !has_bounds(&within.item.generics)
            && !has_bounds(adt.generics)
            && is_for_all_arguments(within, parameters(adt.generics).count())
            || is_through_self
                && self.current_impl().is_some_and(|own| header(own) == header(within));
        if within.kind == ImplKind::Inherent && !always_applies && !self.is_ghost() {
            self.edits.use_alias(name);
        }
    }

    /// Code elsewhere can give a public type an `impl` for arguments that the IR does not tell from
    /// those of this one, as for `Data<&u8>` beside `Data<u8>`. `merged` is the count before the path was read.
    pub(super) fn refuse_look_alike(
        &mut self,
        path: &syn::Path,
        owner: &Ty,
        within: Impl<'a>,
        merged: usize,
    ) -> Result<()> {
        let is_open = self.items.adt(within.owner).is_some_and(|adt| is_public(adt.visibility));
        if self.is_ghost() || !is_open || is_for_all_arguments(within, owner.args.len()) {
            return Ok(());
        }
        let written = &path.segments[path.segments.len().saturating_sub(2)];
        let is_its_header = match written.ident == "Self" {
            true => self
                .current_impl()
                .is_some_and(|own| text_of(&own.item.self_ty) == text_of(&within.item.self_ty)),
            false => text_of(written).replacen("::<", "<", 1) == text_of(&within.item.self_ty),
        };
        // With no arguments written, rustc refuses a name that two `impl`s have.
        if is_its_header || owner.args.iter().all(|arg| matches!(arg.head, Head::Var(_))) {
            return Ok(());
        }
        let headers = self.items.impls.iter().filter(|other| other.owner == within.owner);
        for other in headers.copied().collect::<Vec<_>>() {
            self.open_header(other)?;
        }
        if self.merged_types == merged {
            return Ok(());
        }
        let message = format!(
            "`{}` could be an item of an `impl` outside this module; write its type as its `impl` does",
            text_of(path)
        );
        Err(Error::on(Code::Unsupported, path, message))
    }
}
