//! The settings that a build gives the macros.

use std::env;
use std::path::{Path, PathBuf};

use proc_macro2::TokenStream;
use rg_core::expand::Settings;
use rg_smt::{Options, Z3};

pub fn with_settings(expand: impl FnOnce(&Settings<'_>) -> TokenStream) -> TokenStream {
    let is_set = |name: &str| env::var_os(name).is_some_and(|value| !value.is_empty() && value != "0");
    let cache_dir = target_dir().filter(|_| !is_set("RG_NO_CACHE")).map(|target| rg_smt::cache_dir_in(&target));
    let solver = Z3::new(Options { cache_dir, ..Options::default() });
    expand(&Settings { solver: Some(&solver), countermodels: !is_set("RG_NO_COUNTERMODELS") })
}

/// Cargo tells a macro nothing of the target directory, but tags it, and has rustc write inside it.
fn target_dir() -> Option<PathBuf> {
    let out_dir = env::args_os().skip_while(|argument| argument != "--out-dir").nth(1)?;
    Path::new(&out_dir).ancestors().find(|dir| dir.join("CACHEDIR.TAG").is_file()).map(Path::to_owned)
}
