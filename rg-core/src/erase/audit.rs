//! Items added to the erased module, by which rustc checks the proof's assumptions and vouches for its result.

use proc_macro2::{Literal, Span, TokenStream};
use quote::quote;
use syn::{Item, parse_quote};

use super::{Edits, Evidence};
use crate::front::declare::bounds;
use crate::front::items::{ImplKind, impl_kind, is_public, type_name};
use crate::front::names::{Imports, name_of};
use crate::ir::{AdtId, Head, Program, Ty};
use crate::source::text_of;

pub fn add(
    items: &mut Vec<Item>,
    edits: &Edits,
    program: &Program,
    pointer_bits: u32,
    evidence: Evidence,
) {
    let imports = Imports::collect(items, &mut Vec::new());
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
        (imports.expand(&item.trait_.as_ref()?.0) == ["std", "ops", "Deref"])
            .then(|| Some(type_name(&item.self_ty)?.ident.clone()))?
    };
    let with_own_deref: Vec<syn::Ident> = items.iter().filter_map(own_deref).collect();
    let lifetimes = lifetime_counts(items);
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
            audit_handle(item, edits, &mut added);
            let name = name_of(&item.ident);
            if edits.drops_unfinished && name == program.adts[object.0].name {
                let conflict =
                    forbid_drop(item, quote!(DropCouldSeeAnObjectThatItsConstructorHasNotReturned));
                added.push(
                    parse_quote!(#[allow(dead_code, drop_bounds)] const _: () = { #conflict };),
                );
            }
            if let Some(contents) = edits.shared_readers.get(&name) {
                let contents = contents.iter().map(|ty| written_type(ty, program, &lifetimes));
                added.push(sync_for_readers(item, contents));
            }
        }
        if let Item::Impl(item) = item
            && type_name(&item.self_ty)
                .is_some_and(|name| name_of(&name.ident) == program.adts[object.0].name)
        {
            let is_default = matches!(impl_kind(item, &imports), Ok(ImplKind::Default));
            audit_impl(item, is_default, edits, evidence, &mut added);
        }
    }
    items.append(&mut added);
}

/// An `impl` that conflicts with any `Drop` of the struct. rustc's error shows the trait's name.
fn forbid_drop(item: &syn::ItemStruct, reason: TokenStream) -> TokenStream {
    let (name, (parameters, arguments, predicates)) = (&item.ident, item.generics.split_for_impl());
    quote! {
        trait #reason {}
        impl<T: ::rg::__private::prelude::Drop> #reason for T {}
        impl #parameters #reason for #name #arguments #predicates {}
    }
}

fn audit_handle(item: &syn::ItemStruct, edits: &Edits, added: &mut Vec<Item>) {
    let (name, (parameters, arguments, predicates)) = (&item.ident, item.generics.split_for_impl());
    let Some((_, has_drop)) = edits.handles.iter().find(|(handle, _)| *handle == name_of(name))
    else {
        return;
    };
    // Code outside the module could add a `Copy` or a `Drop`. Each would conflict with an `impl` here.
    let no_drop = (!has_drop).then(|| forbid_drop(item, quote!(DropOfAHandleBelongsInItsModule)));
    added.push(parse_quote! {
        #[allow(dead_code, drop_bounds)]
        const _: () = {
            unsafe impl #parameters ::rg::__private::Handle for #name #arguments #predicates {}
            trait AHandleCannotBeCopy {}
            impl<T: ::rg::__private::prelude::core::marker::Copy> AHandleCannotBeCopy for T {}
            impl #parameters AHandleCannotBeCopy for #name #arguments #predicates {}
            #no_drop
        };
    });
}

/// Takes the place of the automatic `impl Sync`, and demands it also of what the readers share.
fn sync_for_readers(item: &syn::ItemStruct, contents: impl Iterator<Item = TokenStream>) -> Item {
    let (name, (parameters, arguments, _)) = (&item.ident, item.generics.split_for_impl());
    let sync = quote!(::rg::__private::prelude::core::marker::Sync);
    let fields = item.fields.iter().map(|field| &field.ty).map(|ty| quote!(#ty));
    let payloads =
        item.generics.type_params().map(|param| &param.ident).map(|param| quote!(#param));
    // Without the binder, a bound that is plainly false would be an error, and not just leave the struct `!Sync`.
    let shared = contents.map(|ty| quote!(for<'__rg> #ty));
    let bounds = fields
        .chain(payloads)
        .chain(shared)
        .map(|ty| -> syn::WherePredicate { parse_quote!(#ty: #sync) });
    let mut generics = item.generics.clone();
    generics.make_where_clause().predicates.extend(bounds);
    let predicates = &generics.where_clause;
    parse_quote!(#[allow(private_bounds)] unsafe impl #parameters #sync for #name #arguments #predicates {})
}

/// Each struct and enum, with its number of lifetime parameters.
fn lifetime_counts(items: &[Item]) -> Vec<(syn::Ident, usize)> {
    let counts = items.iter().filter_map(|item| match item {
        Item::Struct(syn::ItemStruct { ident, generics, .. })
        | Item::Enum(syn::ItemEnum { ident, generics, .. }) => {
            Some((ident.clone(), generics.lifetimes().count()))
        }
        _ => None,
    });
    counts.collect()
}

/// A type that is `Sync` just when the contents of a cell are.
fn written_type(ty: &Ty, program: &Program, lifetimes: &[(syn::Ident, usize)]) -> TokenStream {
    let args: Vec<TokenStream> =
        ty.args.iter().map(|arg| written_type(arg, program, lifetimes)).collect();
    let named = |name: &str| {
        let name =
            syn::parse_str(name).unwrap_or_else(|_| syn::Ident::new_raw(name, Span::call_site()));
        quote!(#name)
    };
    let prelude = quote!(::rg::__private::prelude);
    let is_own = program.object.args.contains(ty);
    match ty.head {
        Head::Bool => quote!(bool),
        Head::Int(int) => named(&int.name()),
        Head::Opaque(index) if is_own => named(&program.opaque[index]),
        Head::ConstParam(index) if is_own => named(&program.const_params[index].0),
        Head::Const(number) => {
            let number = Literal::i128_unsuffixed(number);
            quote!({ #number })
        }
        Head::Array => quote!([#(#args);*]),
        Head::Slice => quote!(#prelude::Vec<#(#args)*>),
        Head::Backoff => quote!(::rg::Backoff),
        Head::Adt(AdtId::OPTION) => quote!(#prelude::Option<#(#args)*>),
        Head::Adt(AdtId::RESULT) => quote!(#prelude::Result<#(#args),*>),
        Head::Adt(id) => {
            match lifetimes.iter().find(|(name, _)| name_of(name) == program.adts[id.0].name) {
                Some((name, count)) if id.0 >= crate::front::items::BUILT_IN_ADTS => {
                    let lifetimes = (0..*count).map(|_| quote!('static));
                    quote!(#name<#(#lifetimes,)* #(#args),*>)
                }
                _ => quote!(()),
            }
        }
        // What a node lets readers share is listed for its own cells.
        Head::Ref => quote!(#prelude::bool),
        _ => quote!((#(#args,)*)),
    }
}

fn audit_impl(
    item: &mut syn::ItemImpl,
    is_default: bool,
    edits: &Edits,
    vouched: Evidence,
    added: &mut Vec<Item>,
) {
    let evidence = part_evidence(&item.generics, edits, vouched);
    if is_default {
        item.generics.make_where_clause().predicates.extend(evidence.clone());
    }
    let (mut generics, self_ty) = (item.generics.clone(), item.self_ty.clone());
    if let (Some((spec, _)), Some(fingerprint), false) =
        (&item.trait_, edits.fingerprint, is_default)
    {
        let (parameters, _, predicates) = generics.split_for_impl();
        let fingerprint = Literal::u128_unsuffixed(fingerprint);
        added.push(parse_quote!(unsafe impl #parameters ::rg::__private::Erased<dyn #spec, #fingerprint> for #self_ty #predicates {}));
        if vouched == Evidence::Proved {
            added.push(parse_quote!(unsafe impl #parameters ::rg::__private::Proved<dyn #spec, #fingerprint> for #self_ty #predicates {}));
        }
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
            let constructor = if is_default {
                quote!(<Self as ::rg::__private::prelude::Default>::default)
            } else {
                quote!(Self::#name)
            };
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
fn part_evidence(
    generics: &syn::Generics,
    edits: &Edits,
    vouched: Evidence,
) -> Vec<syn::WherePredicate> {
    let evidence = if vouched == Evidence::Proved { quote!(Proved) } else { quote!(Erased) };
    let name = |path: &syn::Path| {
        path.segments.iter().map(|segment| text_of(&segment.ident)).collect::<Vec<_>>()
    };
    let demands = bounds(generics).into_iter().filter_map(|(param, bound)| {
        let (param, syn::TypeParamBound::Trait(syn::TraitBound { path: spec, .. })) = (param?, bound) else { return None };
        let fingerprint = Literal::u128_unsuffixed(edits.bounding_specs.iter().find(|(known, _)| name(known) == name(spec))?.1);
        Some(parse_quote!(#param: ::rg::__private::#evidence<dyn #spec, #fingerprint> + ::rg::__private::Fresh))
    });
    demands.collect()
}
