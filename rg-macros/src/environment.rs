//! The settings that a build gives the macros.

use std::env;

use proc_macro2::TokenStream;
use rg_core::expand::{Mode, Settings};

fn is_set(name: &str) -> bool {
    env::var_os(name).is_some_and(|value| !value.is_empty() && value != "0")
}

pub fn with_settings(expand: impl Fn(&Settings<'_>) -> TokenStream) -> TokenStream {
    let file = crate::record::file();
    let append = file.map(|file| move |lines: &str| crate::record::append(&file, lines));
    let record = append.as_ref().map(|append| append as &dyn Fn(&str));
    let countermodels = !is_set("RG_NO_COUNTERMODELS");
    let expand = |mode: Mode<'_>| expand(&Settings { mode, countermodels, record });
    // A list of packages and not a feature, so that no crate can switch off the proofs of another.
    let package = env::var("CARGO_PKG_NAME").unwrap_or_default();
    if !package.is_empty()
        && env::var("RG_ERASE_ONLY")
            .is_ok_and(|list| list.split(',').any(|name| name.trim() == package))
    {
        // Cargo hides the warnings of a dependency, but not this.
        eprintln!(
            "warning: an object of `{package}` is built without its proof, as `RG_ERASE_ONLY` asks"
        );
        return expand(Mode::EraseOnly);
    }
    with_solver(&expand)
}

#[cfg(not(feature = "verify"))]
fn with_solver(expand: &dyn Fn(Mode<'_>) -> TokenStream) -> TokenStream {
    expand(Mode::NoSolver)
}

#[cfg(feature = "verify")]
fn with_solver(expand: &dyn Fn(Mode<'_>) -> TokenStream) -> TokenStream {
    // Cargo tells a macro nothing of the target directory, but tags it, and has both rustc and
    // rustdoc look for dependencies inside it.
    let dependencies = env::args_os().find_map(|argument| {
        Some(std::path::PathBuf::from(argument.to_str()?.strip_prefix("dependency=")?))
    });
    let target_dir = dependencies
        .as_deref()
        .and_then(|inner| inner.ancestors().find(|dir| dir.join("CACHEDIR.TAG").is_file()));
    let cache_dir = target_dir.filter(|_| !is_set("RG_NO_CACHE")).map(rg_smt::cache_dir_in);
    expand(Mode::Prove(&rg_smt::Z3::new(rg_smt::Options { cache_dir, ..Default::default() })))
}
