//! Items added to the erased module, by which rustc checks the proof's assumptions and vouches for its result.

use proc_macro2::{Literal, Span};
use quote::quote;
use syn::{Item, parse_quote};

use super::Edits;
use crate::front::declare::bounds;
use crate::front::items::{is_public, type_name};
use crate::ir::{Head, Program};
use crate::source::text_of;

pub fn add(items: &mut Vec<Item>, edits: &Edits, program: &Program, pointer_bits: u32) {
    let mut added: Vec<Item> = vec![parse_quote! {
        #[allow(unused_imports)]
        use ::rg::__private::prelude::*;
    }];
    if edits.uses_pointer_width {
        let bits = Literal::u32_unsuffixed(pointer_bits);
        let message = format!(
            "[rg::unsupported] this was proved for a {pointer_bits}-bit `usize`; give the target's with `#[rg::object(pointer_width = ..)]`"
        );
        added.push(parse_quote!(
            const _: () = ::rg::__private::prelude::core::assert!(usize::BITS == #bits, #message);
        ));
    }
    let Head::Adt(object) = program.object.head else { return items.append(&mut added) };
    let own_deref = |item: &Item| {
        let Item::Impl(item) = item else { return None };
        (item.trait_.as_ref()?.0.segments.last()?.ident == "Deref")
            .then(|| Some(type_name(&item.self_ty)?.ident.clone()))?
    };
    let with_own_deref: Vec<syn::Ident> = items.iter().filter_map(own_deref).collect();
    for item in items.iter_mut() {
        if let Item::Struct(syn::ItemStruct { vis, ident, generics, .. })
        | Item::Enum(syn::ItemEnum { vis, ident, generics, .. }) = item
            && is_public(vis)
            && generics.type_params().next().is_some()
            && !with_own_deref.contains(ident)
        {
            // References are transparent to a proof, so a `Deref` from `Data<&T>` to `Data<T>` would run unseen.
            let (parameters, arguments, predicates) = generics.split_for_impl();
            added.push(parse_quote! {
                #[allow(dead_code)]
                const _: () = {
                    trait GenericDataCannotHaveDeref {}
                    impl<T: ::rg::__private::prelude::core::ops::Deref> GenericDataCannotHaveDeref for T {}
                    impl #parameters GenericDataCannotHaveDeref for #ident #arguments #predicates {}
                };
            });
        }
        if let Item::Struct(item) = item {
            audit_struct(item, edits, &mut added);
        }
        if let Item::Impl(item) = item
            && type_name(&item.self_ty).is_some_and(|name| {
                crate::front::names::name_of(&name.ident) == program.adts[object.0].name
            })
        {
            audit_impl(item, edits, &mut added);
        }
    }
    items.append(&mut added);
}

fn audit_struct(item: &syn::ItemStruct, edits: &Edits, added: &mut Vec<Item>) {
    let (name, written) = (&item.ident, crate::front::names::name_of(&item.ident));
    let (parameters, arguments, predicates) = item.generics.split_for_impl();
    if let Some((_, has_drop)) = edits.handles.iter().find(|(handle, _)| *handle == written) {
        // Code outside the module could add a `Copy` or a `Drop`. Each would conflict with an `impl` here.
        let no_drop = (!has_drop).then(|| {
            quote! {
                trait DropOfAHandleBelongsInItsModule {}
                impl<T: ::rg::__private::prelude::Drop> DropOfAHandleBelongsInItsModule for T {}
                impl #parameters DropOfAHandleBelongsInItsModule for #name #arguments #predicates {}
            }
        });
        added.push(parse_quote! {
            #[allow(dead_code, drop_bounds)]
            const _: () = {
                impl #parameters ::rg::__private::Handle for #name #arguments #predicates {}
                trait AHandleCannotBeCopy {}
                impl<T: ::rg::__private::prelude::core::marker::Copy> AHandleCannotBeCopy for T {}
                impl #parameters AHandleCannotBeCopy for #name #arguments #predicates {}
                #no_drop
            };
        });
    }
    if edits.shared_readers.contains(&written) {
        // This takes the place of the automatic `impl`, and demands more.
        let sync = quote!(::rg::__private::prelude::core::marker::Sync);
        let mut generics = item.generics.clone();
        let fields = item
            .fields
            .iter()
            .map(|field| &field.ty)
            .map(|ty| -> syn::WherePredicate { parse_quote!(#ty: #sync) });
        let payloads = item
            .generics
            .type_params()
            .map(|param| &param.ident)
            .map(|param| parse_quote!(#param: #sync));
        generics.make_where_clause().predicates.extend(fields.chain(payloads));
        let predicates = &generics.where_clause;
        added.push(parse_quote!(#[allow(private_bounds)] unsafe impl #parameters #sync for #name #arguments #predicates {}));
    }
}

fn audit_impl(item: &mut syn::ItemImpl, edits: &Edits, added: &mut Vec<Item>) {
    let evidence = part_evidence(&item.generics, edits);
    let is_default = item
        .trait_
        .as_ref()
        .is_some_and(|(path, _)| path.segments.last().is_some_and(|last| last.ident == "Default"));
    if is_default {
        item.generics.make_where_clause().predicates.extend(evidence.clone());
    }
    let (mut generics, self_ty) = (item.generics.clone(), item.self_ty.clone());
    if let (Some((spec, _)), Some(fingerprint), false) =
        (&item.trait_, edits.fingerprint, is_default)
    {
        let (parameters, _, predicates) = generics.split_for_impl();
        let fingerprint = Literal::u128_unsuffixed(fingerprint);
        added.push(parse_quote!(unsafe impl #parameters ::rg::__private::Proved<dyn #spec, #fingerprint> for #self_ty #predicates {}));
        let at = spec.segments[0].ident.span().resolved_at(Span::call_site());
        return item.items.push(syn::parse_quote_spanned!(at=> fn __rg_spec_is(_: ::rg::__private::Fingerprint<#fingerprint>) {}));
    }

    for member in &mut item.items {
        let syn::ImplItem::Fn(function) = member else { continue };
        let returns_object = matches!(&function.sig.output, syn::ReturnType::Type(_, ty) if type_name(ty).is_some_and(|name| name.ident == "Self" || type_name(&self_ty).is_some_and(|own| own.ident == name.ident)));
        if returns_object && !is_default && !evidence.is_empty() {
            function.sig.generics.make_where_clause().predicates.extend(evidence.clone());
        }
        if edits.fresh.as_ref() == Some(&function.sig.ident) {
            generics.make_where_clause().predicates.extend(
                function
                    .sig
                    .generics
                    .where_clause
                    .iter()
                    .flat_map(|clause| clause.predicates.clone()),
            );
            let (parameters, _, predicates) = generics.split_for_impl();
            let name = &function.sig.ident;
            let constructor =
                if is_default { quote!(<Self as Default>::default) } else { quote!(Self::#name) };
            added.push(parse_quote! {
                unsafe impl #parameters ::rg::__private::Fresh for #self_ty #predicates {
                    fn fresh() -> Self {
                        #constructor()
                    }
                }
            });
        }
    }
}

/// A type parameter that is bounded by the spec of a part must, where the object is built, be proved too.
fn part_evidence(generics: &syn::Generics, edits: &Edits) -> Vec<syn::WherePredicate> {
    let name = |path: &syn::Path| {
        path.segments.iter().map(|segment| text_of(&segment.ident)).collect::<Vec<_>>()
    };
    let demands = bounds(generics).into_iter().filter_map(|(param, bound)| {
        let (param, syn::TypeParamBound::Trait(syn::TraitBound { path: spec, .. })) = (param?, bound) else { return None };
        let fingerprint = Literal::u128_unsuffixed(edits.bounding_specs.iter().find(|(known, _)| name(known) == name(spec))?.1);
        Some(parse_quote!(#param: ::rg::__private::Proved<dyn #spec, #fingerprint> + ::rg::__private::Fresh))
    });
    demands.collect()
}
