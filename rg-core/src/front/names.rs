//! The names that an object's module imports, and the paths they stand for.

use std::collections::BTreeMap;

use syn::ext::IdentExt;
use syn::{Ident, Path, UseTree};

use crate::{Code, Error};

/// How many imports of imports are followed.
const MAX_HOPS: usize = 16;

#[derive(Default)]
pub struct Imports {
    by_name: BTreeMap<String, Import>,
}

pub struct Import {
    pub name: Ident,
    pub path: Vec<Ident>,
    /// Written with a leading `::`.
    pub global: bool,
}

pub fn name_of(ident: &Ident) -> String {
    ident.unraw().to_string()
}

/// Whether the path is this one name, raw or not.
pub fn is_name(path: &Path, name: &str) -> bool {
    path.get_ident().is_some_and(|ident| name_of(ident) == name)
}

impl Imports {
    pub fn collect(items: &[syn::Item], errors: &mut Vec<Error>) -> Imports {
        let mut imports = Imports::default();
        for item in items {
            if let syn::Item::Use(import) = item {
                imports.add(
                    &import.tree,
                    Vec::new(),
                    import.leading_colon.is_some(),
                    items,
                    errors,
                );
            }
        }
        imports
    }

    fn add(
        &mut self,
        tree: &UseTree,
        mut path: Vec<Ident>,
        global: bool,
        items: &[syn::Item],
        errors: &mut Vec<Error>,
    ) {
        let (ident, name) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.clone());
                return self.add(&step.tree, path, global, items, errors);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.add(tree, path.clone(), global, items, errors));
            }
            UseTree::Glob(glob) => {
                let Some(names) = glob_members(&path, items) else {
                    let message = "a glob import could change what any name in the module means; import each name";
                    return errors.push(Error::on(Code::Unsupported, glob, message));
                };
                for name in names.iter().map(|name| Ident::new(name, glob.star_token.span)) {
                    self.add(
                        &UseTree::Name(syn::UseName { ident: name }),
                        path.clone(),
                        global,
                        items,
                        errors,
                    );
                }
                return;
            }
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(&leaf.rename)),
        };
        if ident != "self" || path.is_empty() {
            path.push(ident.clone());
        }
        let name = name.unwrap_or(&path[path.len() - 1]).clone();
        let key =
            if name == "_" { format!("_{}", self.by_name.len()) + " " } else { name_of(&name) };
        if let Some(earlier) = self.by_name.insert(key, Import { name: name.clone(), path, global })
        {
            errors.push(Error::on(
                Code::Unsupported,
                &earlier.name,
                format!("`{name}` is imported twice"),
            ));
        }
    }

    pub fn get(&self, name: &str) -> Option<&Import> {
        self.by_name.get(name)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Import> {
        self.by_name.values()
    }

    /// The path with imports followed, and whether it then starts with `::`.
    pub fn follow(&self, mut segments: Vec<Ident>, mut global: bool) -> (Vec<Ident>, bool) {
        for _ in 0..MAX_HOPS {
            if segments.len() > 1 && segments[0] == "self" {
                segments.remove(0);
            }
            match self.get(&name_of(&segments[0])).filter(|_| !global) {
                Some(import) => {
                    segments.splice(..1, import.path.iter().cloned());
                    global = import.global;
                }
                None => break,
            }
        }
        (segments, global)
    }

    /// The segments of the path with imports followed, and `core` and `alloc` spelt `std`.
    pub fn expand(&self, path: &Path) -> Vec<String> {
        let segments = path.segments.iter().map(|segment| segment.ident.clone()).collect();
        let (segments, global) = self.follow(segments, path.leading_colon.is_some());
        let mut names: Vec<String> = segments.iter().map(name_of).collect();
        match &*names[0] {
            "core" => names[0] = "std".to_owned(),
            "std" | "rg" => {}
            // Another crate, which must not be taken for an item of the module.
            _ if global => names.insert(0, String::new()),
            _ => {}
        }
        names
    }

    /// The same path, without its arguments, as the module's parent would write it.
    pub fn as_seen_by_parent(&self, path: &Path) -> Path {
        let written = path.segments.iter().map(|segment| segment.ident.clone()).collect();
        let (mut segments, global) = self.follow(written, path.leading_colon.is_some());
        if segments[0] == "super" && segments.len() > 1 {
            let first = segments.remove(0);
            if segments[0] != "super" {
                segments.insert(0, Ident::new("self", first.span()));
            }
        }
        Path {
            leading_colon: global.then(Default::default),
            segments: segments.into_iter().map(syn::PathSegment::from).collect(),
        }
    }
}

/// The names that a glob brings in, for the few whose members are known.
fn glob_members(path: &[Ident], items: &[syn::Item]) -> Option<Vec<String>> {
    let names: Vec<String> = path.iter().map(name_of).collect();
    match &names.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["std" | "core", "sync", "atomic", "Ordering"] => {
            Some(ORDERINGS.map(String::from).to_vec())
        }
        ["std" | "core", "sync", "atomic"] => {
            let atomics =
                ["Bool", "I8", "I16", "I32", "I64", "Isize", "U8", "U16", "U32", "U64", "Usize"]
                    .map(|name| format!("Atomic{name}"));
            Some(
                [&atomics[..], &["Ordering", "compiler_fence", "fence"].map(String::from)].concat(),
            )
        }
        [name] | ["self", name] => items.iter().find_map(|item| match item {
            syn::Item::Enum(item) if name_of(&item.ident) == *name => {
                Some(item.variants.iter().map(|variant| name_of(&variant.ident)).collect())
            }
            _ => None,
        }),
        _ => None,
    }
}

pub const ORDERINGS: [&str; 5] = ["Relaxed", "Release", "Acquire", "AcqRel", "SeqCst"];
