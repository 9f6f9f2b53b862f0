//! What `#[rg::spec]` leaves: a plain trait, and a macro of the same name that holds the spec's text.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use syn::{TraitItem, parse_quote};

use crate::front::SpecSource;
use crate::front::attributes::Annotation;

pub fn erase_spec(mut item: syn::ItemTrait, source: &SpecSource) -> TokenStream {
    item.items.retain(|member| match member {
        TraitItem::Fn(function) => {
            function.attrs.iter().filter_map(Annotation::of).all(Annotation::is_contract)
        }
        TraitItem::Macro(mac) => !mac.mac.path.is_ident("state"),
        _ => true,
    });
    for member in &mut item.items {
        if let TraitItem::Fn(function) = member {
            function.attrs.retain(|attribute| Annotation::of(attribute).is_none());
        }
    }
    // Traits and macros resolve separately, so an object overrides this to show that it got a matching pair.
    let fingerprint = Literal::u128_unsuffixed(source.fingerprint);
    item.items.push(parse_quote! {
        #[doc(hidden)]
        #[allow(dead_code)]
        fn __rg_spec_is(_: ::rg::__private::Fingerprint<#fingerprint>) where Self: Sized {}
    });

    let (name, visibility, text) = (&item.ident, &item.vis, &source.item);
    // An exported macro lands in the crate's root, so equal specs in two places need two names.
    let place = format!("{name:?} {} {:?}", name.span().file(), name.span().start());
    let unique = hmac_sha256::HMAC::mac(place, source.fingerprint.to_le_bytes())[..8]
        .iter()
        .fold(0, |hash: u64, byte| hash << 8 | u64::from(*byte));
    let hidden = format_ident!("__rg_spec_{unique:016x}");
    let export = matches!(visibility, syn::Visibility::Public(_)).then(|| quote!(#[macro_export]));
    quote! {
        #item

        #[doc(hidden)]
        #[allow(non_local_definitions, unused_macros)]
        #export
        macro_rules! #hidden {
            ($($request:tt)*) => { ::rg::__private::object_with_specs! { { #text } $($request)* } };
        }

        #[doc(hidden)]
        #[allow(unused_imports)]
        #visibility use #hidden as #name;
    }
}
