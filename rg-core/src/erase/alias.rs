//! Second names for associated items, which no trait and no `impl` outside the module has.

use quote::{ToTokens, format_ident};
use rustc_hash::FxHashSet;
use syn::{FnArg, Ident, ImplItem, parse_quote};

use crate::front::items::parameters;
use crate::front::names::name_of;

pub fn alias_of(name: &Ident) -> Ident {
    format_ident!("__rg_own_{}", name_of(name), span = name.span())
}

pub fn add_aliases(within: &mut syn::ItemImpl, names: &FxHashSet<String>) {
    if within.trait_.is_some() {
        return;
    }
    let aliases = within.items.iter().filter_map(|item| match item {
        ImplItem::Fn(function) if names.contains(&name_of(&function.sig.ident)) => {
            Some(forwarder(&function.sig))
        }
        ImplItem::Const(syn::ImplItemConst { ident, ty, .. }) if names.contains(&name_of(ident)) => {
            let alias = alias_of(ident);
            Some(parse_quote!(#[allow(dead_code, non_upper_case_globals)] const #alias: #ty = Self::#ident;))
        }
        _ => None,
    });
    within.items.extend(aliases.collect::<Vec<ImplItem>>());
}

/// Within its own `impl`, whose bounds hold there, `Self::name` can mean nothing else.
fn forwarder(original: &syn::Signature) -> ImplItem {
    let (name, generics) = (&original.ident, parameters(&original.generics));
    let mut signature = syn::Signature { ident: alias_of(name), ..original.clone() };
    let args = signature.inputs.iter_mut().enumerate().map(|(position, input)| match input {
        FnArg::Receiver(receiver) => receiver.self_token.to_token_stream(),
        FnArg::Typed(typed) => {
            let name = format_ident!("__rg_argument{position}");
            *typed.pat = parse_quote!(#name);
            name.to_token_stream()
        }
    });
    let args: Vec<_> = args.collect();
    parse_quote! {
        #[allow(dead_code, non_snake_case, unused_mut, clippy::all, clippy::pedantic)]
        #[inline(always)]
        #signature { Self::#name::<#(#generics),*>(#(#args),*) }
    }
}
