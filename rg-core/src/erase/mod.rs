//! Turns the annotated module back into plain Rust, spelling out what the proof assumed.

mod alias;
mod audit;
mod body;
mod edits;
mod spec;
mod unwind;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use body::is_compound;
pub(crate) use edits::{Address, Edit, Edits, PartField, address};
use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
pub use spec::erase_spec;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, parse_quote};

use crate::front::Reading;
use crate::front::attributes::{Annotation, DERIVES, derives};
use crate::front::items::{is_public, type_name};
use crate::front::names::name_of;

/// Erases the very module that was read, since the edits are keyed by the addresses of its nodes.
///
/// A module with errors is erased as far as it can be, so that no other errors follow from its absence.
pub fn erase_object(
    mut module: syn::ItemMod,
    reading: Reading,
    pointer_bits: u32,
    evidence: Evidence,
) -> TokenStream {
    let Some((_, items)) = &mut module.content else { return module.into_token_stream() };
    let eraser = Eraser::run(items, reading.edits, Output::ForRustc(evidence));
    items.iter_mut().for_each(|item| Silencer(&eraser.ghost_names).visit_item_mut(item));
    audit::add(items, &eraser.edits, &reading.program, pointer_bits, evidence);
    module.into_token_stream()
}

/// The module's code and parts, for the front end to read again without the proof.
pub fn without_annotations(module: &syn::ItemMod) -> syn::ItemMod {
    let mut module = module.clone();
    module
        .content
        .iter_mut()
        .for_each(|(_, items)| drop(Eraser::run(items, Edits::default(), Output::ForFrontEnd)));
    module
}

/// What the erased code vouches for, to an object that has this one as a part.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    Proved,
    ErasedOnly,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Output {
    ForRustc(Evidence),
    /// Keeps what says how the code runs: parts, `#[may_panic]`, and the names of macros and derives.
    ForFrontEnd,
}

struct Eraser {
    output: Output,
    edits: Edits,
    ghost_fields: BTreeMap<String, Vec<String>>,
    /// Every name that erased code mentions.
    ghost_names: BTreeSet<String>,
    self_name: Option<String>,
    /// Whether anything has been erased from the function being visited.
    erased_here: bool,
    watches: unwind::Watches,
}

impl Eraser {
    fn run(items: &mut Vec<syn::Item>, edits: Edits, output: Output) -> Eraser {
        let mut eraser = Eraser {
            output,
            edits,
            ghost_fields: BTreeMap::new(),
            ghost_names: BTreeSet::new(),
            self_name: None,
            erased_here: false,
            watches: unwind::Watches::default(),
        };
        for item in items.iter() {
            if let syn::Item::Struct(item) = item {
                let ghosts = item
                    .fields
                    .iter()
                    .filter(|field| Annotation::Ghost.find(&field.attrs).is_some());
                let mut names: Vec<String> =
                    ghosts.filter_map(|field| field.ident.as_ref().map(name_of)).collect();
                // The implicit field of a handle.
                names.extend(
                    item.fields
                        .iter()
                        .all(|field| field.ident.as_ref().is_none_or(|name| name != "me"))
                        .then(|| "me".to_owned()),
                );
                eraser.ghost_fields.insert(name_of(&item.ident), names);
            }
        }
        items.iter_mut().for_each(|item| eraser.visit_item_mut(item));
        items.retain(|item| !matches!(item, syn::Item::Fn(function) if eraser.is_ghost_function(&function.attrs, function)));
        eraser
    }

    fn forget(&mut self, syntax: &dyn ToTokens) {
        self.erased_here = true;
        let mut work: Vec<TokenTree> = syntax.to_token_stream().into_iter().collect();
        while let Some(token) = work.pop() {
            match token {
                TokenTree::Group(group) => work.extend(group.stream()),
                TokenTree::Ident(name) => drop(self.ghost_names.insert(name.to_string())),
                _ => {}
            }
        }
    }

    fn is_ghost_function(&mut self, attributes: &[Attribute], function: &dyn ToTokens) -> bool {
        let is_ghost = has_annotation(attributes);
        if is_ghost {
            self.forget(function);
        }
        is_ghost
    }

    fn strip_annotations(&mut self, attributes: &mut Vec<Attribute>) {
        let output = self.output;
        let is_erased = |annotation| {
            output != Output::ForFrontEnd
                || !matches!(annotation, Annotation::MayPanic | Annotation::Subobject)
        };
        for annotation in
            attributes.extract_if(.., |attribute| Annotation::of(attribute).is_some_and(is_erased))
        {
            self.forget(&annotation);
        }
    }

    /// Code that looks odd only because its annotations are gone must not draw a warning.
    fn visit_function(
        &mut self,
        attributes: &mut Vec<Attribute>,
        is_private: bool,
        signature: &mut syn::Signature,
        body: &mut syn::Block,
    ) {
        if has_annotation(attributes) {
            return;
        }
        self.erased_here = false;
        let has_contract = attributes.iter().any(|attribute| Annotation::of(attribute).is_some());
        self.strip_annotations(attributes);
        if has_contract && is_private && self.output == Output::ForFrontEnd {
            attributes.push(parse_quote!(#[requires(true)]));
        }
        self.visit_signature_mut(signature);
        let watches = self.watches.count();
        self.watches.enter_body();
        self.visit_block_mut(body);
        unwind::declare_first(&mut body.stmts, self.watches.leave_body());
        if self.watches.count() > watches {
            attributes.push(parse_quote!(#[allow(unreachable_code, unused_braces, unused_parens, clippy::needless_return, clippy::unit_arg)]));
        }
        if self.erased_here {
            attributes.push(parse_quote! {
                #[allow(
                    unused_assignments, unused_unsafe, unused_variables, clippy::mut_from_ref, clippy::collapsible_else_if, clippy::collapsible_if, clippy::collapsible_match,
                    clippy::if_same_then_else, clippy::let_and_return, clippy::manual_map, clippy::needless_bool, clippy::needless_else,
                    clippy::needless_match, clippy::question_mark, clippy::redundant_pattern_matching, clippy::single_match, clippy::while_let_loop
                )]
            });
        }
    }
}

fn has_annotation(attributes: &[Attribute]) -> bool {
    attributes.iter().filter_map(Annotation::of).any(|annotation| !annotation.is_contract())
}

impl VisitMut for Eraser {
    fn visit_item_impl_mut(&mut self, item: &mut syn::ItemImpl) {
        self.self_name = type_name(&item.self_ty).map(|segment| name_of(&segment.ident));
        visit_mut::visit_item_impl_mut(self, item);
        item.items.retain(|member| !matches!(member, syn::ImplItem::Fn(function) if self.is_ghost_function(&function.attrs, function)));
        alias::add_aliases(item, &self.edits.aliases);
    }

    fn visit_ident_mut(&mut self, name: &mut syn::Ident) {
        if self.edits.take_aliased(name) {
            *name = alias::alias_of(name);
        }
    }

    fn visit_impl_item_fn_mut(&mut self, function: &mut syn::ImplItemFn) {
        self.visit_function(
            &mut function.attrs,
            !is_public(&function.vis),
            &mut function.sig,
            &mut function.block,
        );
    }

    fn visit_item_fn_mut(&mut self, function: &mut syn::ItemFn) {
        self.visit_function(
            &mut function.attrs,
            !is_public(&function.vis),
            &mut function.sig,
            &mut function.block,
        );
    }

    fn visit_item_struct_mut(&mut self, item: &mut syn::ItemStruct) {
        visit_mut::visit_item_struct_mut(self, item);
        if let syn::Fields::Named(fields) = &mut item.fields {
            let (ghost, real): (Vec<_>, Vec<_>) = std::mem::take(&mut fields.named)
                .into_iter()
                .partition(|field| Annotation::Ghost.find(&field.attrs).is_some());
            ghost.iter().for_each(|field| self.forget(&field.ty));
            fields.named = real.into_iter().collect();
        }
        item.fields.iter_mut().for_each(|field| self.strip_annotations(&mut field.attrs));
    }

    fn visit_item_use_mut(&mut self, import: &mut syn::ItemUse) {
        if matches!(&import.tree, syn::UseTree::Path(path) if path.ident == "std" || path.ident == "core")
        {
            import.leading_colon = None;
        }
        import.attrs.push(parse_quote!(#[allow(unused_imports)]));
    }

    /// Without its `::`, a path into `std` goes through the names that the audit imports.
    fn visit_path_mut(&mut self, path: &mut syn::Path) {
        if path.leading_colon.is_some()
            && (path.segments[0].ident == "std" || path.segments[0].ident == "core")
        {
            path.leading_colon = None;
        }
        visit_mut::visit_path_mut(self, path);
    }

    /// A macro imported with `#[macro_use]` could take the name of a standard derive.
    fn visit_attribute_mut(&mut self, attribute: &mut Attribute) {
        let written = derives(std::slice::from_ref(attribute));
        let qualified =
            written.iter().map(|path| match DERIVES.iter().find(|(name, _)| path.is_ident(name)) {
                Some((_, module)) => {
                    let module = quote::format_ident!("{module}");
                    quote!(::rg::__private::prelude::core::#module::#path)
                }
                None => path.to_token_stream(),
            });
        if let (syn::Meta::List(list), false) =
            (&mut attribute.meta, written.is_empty() || self.output == Output::ForFrontEnd)
        {
            list.tokens = quote!(#(#qualified),*);
        }
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        self.erase_block(block);
    }

    fn visit_expr_mut(&mut self, expr: &mut syn::Expr) {
        self.erase_expr(expr);
    }

    fn visit_expr_closure_mut(&mut self, closure: &mut syn::ExprClosure) {
        self.erase_closure(closure);
    }

    fn visit_macro_mut(&mut self, mac: &mut syn::Macro) {
        self.erase_macro(mac);
    }

    fn visit_lifetime_mut(&mut self, label: &mut syn::Lifetime) {
        if let Some(declared) = self.edits.hygiene_of_label(label) {
            label.apostrophe = label.apostrophe.resolved_at(declared);
            label.ident.set_span(label.ident.span().resolved_at(declared));
        }
    }
}

/// Allows what only ghost code uses to be unused.
struct Silencer<'n>(&'n BTreeSet<String>);

impl Silencer<'_> {
    fn silence(&self, name: &syn::Ident, attributes: &mut Vec<Attribute>) {
        if self.0.contains(&name.to_string()) {
            attributes.push(parse_quote!(#[allow(dead_code)]));
        }
    }
}

impl VisitMut for Silencer<'_> {
    fn visit_item_mut(&mut self, item: &mut syn::Item) {
        match item {
            syn::Item::Const(syn::ItemConst { ident, attrs, .. })
            | syn::Item::Enum(syn::ItemEnum { ident, attrs, .. })
            | syn::Item::Struct(syn::ItemStruct { ident, attrs, .. })
            | syn::Item::Type(syn::ItemType { ident, attrs, .. })
            | syn::Item::Fn(syn::ItemFn { sig: syn::Signature { ident, .. }, attrs, .. }) => {
                self.silence(ident, attrs)
            }
            _ => {}
        }
        visit_mut::visit_item_mut(self, item);
    }

    fn visit_impl_item_mut(&mut self, item: &mut syn::ImplItem) {
        if let syn::ImplItem::Const(syn::ImplItemConst { ident, attrs, .. })
        | syn::ImplItem::Fn(syn::ImplItemFn {
            sig: syn::Signature { ident, .. }, attrs, ..
        }) = item
        {
            self.silence(ident, attrs);
        }
    }

    fn visit_field_mut(&mut self, field: &mut syn::Field) {
        if let Some(name) = &field.ident {
            self.silence(name, &mut field.attrs);
        }
    }

    fn visit_block_mut(&mut self, _: &mut syn::Block) {}
}
