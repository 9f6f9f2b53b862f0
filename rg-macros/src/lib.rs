//! The procedural macros of `rely-guarantee`. Use them through that crate, as `rg::object`, `rg::client` and `rg::spec`.

mod environment;
mod record;

use proc_macro::TokenStream;
use rg_core::expand;

/// Proves the concurrent object in an inline module, and erases the annotations.
///
/// | Option | Meaning |
/// | --- | --- |
/// | `orderings = as_written` | Keeps the memory orderings, on trust, instead of raising them to `SeqCst` |
/// | `budget = N` | Z3's resource limit for one query; the default is 4000000 |
/// | `pointer_width = N` | The width of `usize`, if the target's differs from the host's |
///
/// `docs/language.md` in the repository has the annotations.
#[proc_macro_attribute]
pub fn object(arguments: TokenStream, item: TokenStream) -> TokenStream {
    environment::with_settings(|settings| {
        expand::object(arguments.clone().into(), item.clone().into(), settings)
    })
    .into()
}

/// Proves the public functions of an inline module, which create objects and use them from scoped threads.
///
/// It takes the options of [`macro@object`]. `docs/clients.md` in the repository has the rules.
#[proc_macro_attribute]
pub fn client(arguments: TokenStream, item: TokenStream) -> TokenStream {
    environment::with_settings(|settings| {
        expand::client(arguments.clone().into(), item.clone().into(), settings)
    })
    .into()
}

/// Declares a spec: a trait with abstract state and the elements that its traces are made of.
///
/// The module `rg::spec` has ready-made ones, whose source shows the form.
#[proc_macro_attribute]
pub fn spec(arguments: TokenStream, item: TokenStream) -> TokenStream {
    expand::spec(arguments.into(), item.into()).into()
}

#[doc(hidden)]
#[proc_macro]
pub fn object_with_specs(input: TokenStream) -> TokenStream {
    environment::with_settings(|settings| expand::object_with_specs(input.clone().into(), settings))
        .into()
}
