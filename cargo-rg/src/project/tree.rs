//! The module trees of crates, as far as they are needed to find objects and their specs.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cargo_metadata::cargo_platform::{Cfg, CfgExpr};
use proc_macro2::TokenStream;
use quote::ToTokens;
use rg_core::Code;
use rg_core::front::SpecSource;
use rg_core::limits::{Limits, check_tokens};
use syn::ext::IdentExt;
use syn::visit::Visit;
use syn::{Attribute, Item, UseTree};

use super::sources::Sources;
use crate::report::Problem;

/// How many modules deep, and how many imports of imports, are followed.
const MAX_DEPTH: usize = 48;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ModuleId(usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CrateId(pub usize);

/// A crate is read when something is first looked up in it.
#[derive(Clone, Default)]
pub struct Crate {
    /// `None` for the ready-made specs, and for the crate that loose files are taken to be modules of.
    pub file: Option<PathBuf>,
    pub cfg: Vec<Cfg>,
    pub externs: BTreeMap<String, CrateId>,
    /// Where `crate::name` may be found as `name.rs`, when the root does not declare it.
    pub siblings: Vec<PathBuf>,
    pub root: Option<ModuleId>,
}

#[derive(Clone)]
pub enum Entry {
    Module(ModuleId),
    Spec(Rc<SpecSource>),
    /// A struct, with the index of the object whose module it is in, if any.
    Struct {
        object: Option<usize>,
    },
    Import(Vec<String>),
}

struct Module {
    krate: CrateId,
    parent: Option<ModuleId>,
    entries: BTreeMap<String, Entry>,
    globs: Vec<Vec<String>>,
}

pub struct FoundObject {
    pub krate: CrateId,
    pub parent: ModuleId,
    pub arguments: TokenStream,
    pub module: syn::ItemMod,
}

#[derive(Default)]
pub struct Tree {
    pub sources: Sources,
    pub crates: Vec<Crate>,
    modules: Vec<Module>,
    pub objects: Vec<Rc<FoundObject>>,
    pub specs: Vec<(CrateId, syn::ItemTrait, Rc<SpecSource>)>,
    pub problems: Vec<(CrateId, Problem)>,
    /// Whether a condition was met that a build script or rustc's flags may decide.
    pub has_custom_cfg: Cell<bool>,
    /// The files that are being read, to find a module that includes itself.
    open_files: Vec<PathBuf>,
}

/// Where the files of a module's children are.
#[derive(Clone)]
struct Directories {
    children: PathBuf,
    /// What `#[path]` is relative to.
    paths: PathBuf,
}

impl Tree {
    pub fn add_crate(&mut self, krate: Crate) -> CrateId {
        self.crates.push(krate);
        CrateId(self.crates.len() - 1)
    }

    /// A crate that holds only `spec`, as `rg` does.
    pub fn add_ready_made_specs(&mut self) -> CrateId {
        let krate = self.add_crate(Crate::default());
        let root = self.root(krate);
        self.modules[root.0].entries.insert("spec".into(), Entry::Import(vec![READY_MADE.into()]));
        krate
    }

    fn new_module(&mut self, krate: CrateId, parent: Option<ModuleId>) -> ModuleId {
        self.modules.push(Module { krate, parent, entries: BTreeMap::new(), globs: Vec::new() });
        ModuleId(self.modules.len() - 1)
    }

    pub fn root(&mut self, krate: CrateId) -> ModuleId {
        if let Some(root) = self.crates[krate.0].root {
            return root;
        }
        let root = self.new_module(krate, None);
        self.crates[krate.0].root = Some(root);
        if let Some(file) = self.crates[krate.0].file.clone() {
            self.read_file(root, &file, true);
        }
        root
    }

    fn read_file(&mut self, module: ModuleId, path: &Path, owns_directory: bool) {
        let (krate, real) =
            (self.modules[module.0].krate, path.canonicalize().unwrap_or_else(|_| path.to_owned()));
        if self.open_files.contains(&real) || self.open_files.len() > MAX_DEPTH {
            return self.problems.push((
                krate,
                Problem::new(
                    Code::Limit,
                    format!("{}: this module includes itself, or nests too deep", path.display()),
                ),
            ));
        }
        match self.sources.parse_file(path) {
            Ok(file) if self.is_enabled(krate, &file.attrs) => {
                let paths = path.parent().unwrap_or(Path::new("")).to_owned();
                let children = if owns_directory { paths.clone() } else { path.with_extension("") };
                self.open_files.push(real);
                self.read_items(module, file.items, &Directories { children, paths });
                self.open_files.pop();
            }
            Ok(_) => {}
            Err(problem) => self.problems.push((krate, problem)),
        }
    }

    fn is_enabled(&self, krate: CrateId, attributes: &[Attribute]) -> bool {
        let conditions = attributes
            .iter()
            .filter(|attribute| attribute.path().is_ident("cfg"))
            .filter_map(|attribute| attribute.meta.require_list().ok());
        conditions.into_iter().all(|list| self.holds(krate, &list.tokens))
    }

    fn holds(&self, krate: CrateId, condition: &TokenStream) -> bool {
        let Ok(condition) = condition.to_string().parse::<CfgExpr>() else { return true };
        self.has_custom_cfg.set(self.has_custom_cfg.get() || is_custom(&condition));
        condition.matches(&self.crates[krate.0].cfg)
    }

    /// Replaces each `cfg_attr` by what it stands for.
    fn configure(&self, krate: CrateId, attributes: &mut Vec<Attribute>) {
        let parser = syn::punctuated::Punctuated::<syn::Meta, syn::Token![,]>::parse_terminated;
        let expanded = std::mem::take(attributes).into_iter().flat_map(|attribute| match attribute
            .parse_args_with(parser)
        {
            Ok(list) if attribute.path().is_ident("cfg_attr") && !list.is_empty() => {
                let is_on = self.holds(krate, &list[0].to_token_stream());
                list.into_iter()
                    .skip(1)
                    .filter(|_| is_on)
                    .map(|meta| Attribute { meta, ..attribute.clone() })
                    .collect()
            }
            _ => vec![attribute],
        });
        *attributes = expanded.collect();
    }

    fn read_items(&mut self, module: ModuleId, items: Vec<Item>, directories: &Directories) {
        let krate = self.modules[module.0].krate;
        // Imports come first, since one may rename the attributes.
        let (imports, others): (Vec<Item>, Vec<Item>) =
            items.into_iter().partition(|item| matches!(item, Item::Use(_) | Item::ExternCrate(_)));
        for mut item in imports.into_iter().chain(others) {
            if let Item::Mod(syn::ItemMod { attrs, .. })
            | Item::Trait(syn::ItemTrait { attrs, .. })
            | Item::Use(syn::ItemUse { attrs, .. })
            | Item::Struct(syn::ItemStruct { attrs, .. })
            | Item::Fn(syn::ItemFn { attrs, .. })
            | Item::Impl(syn::ItemImpl { attrs, .. }) = &mut item
            {
                self.configure(krate, attrs);
                if !self.is_enabled(krate, attrs) {
                    continue;
                }
                attrs.retain(|attribute| !attribute.path().is_ident("cfg"));
            }
            match item {
                Item::Use(import) => self.read_import(module, &import.tree, Vec::new()),
                Item::ExternCrate(syn::ItemExternCrate {
                    ident, rename: Some((_, name)), ..
                }) if ident != "self" => {
                    self.define(module, &name, Entry::Import(vec![ident.to_string()]))
                }
                Item::Struct(item) => {
                    self.define(module, &item.ident, Entry::Struct { object: None })
                }
                Item::Trait(mut item) => {
                    if self.take_macro(module, &mut item.attrs, "spec").is_some()
                        && self.is_within_limits(krate, &item)
                    {
                        let source = Rc::new(SpecSource::new(item.clone()));
                        self.define(module, &item.ident, Entry::Spec(source.clone()));
                        self.specs.push((krate, item, source));
                    }
                }
                Item::Mod(item) => self.read_module(module, item, directories),
                other => {
                    let mut nested = NestedModules(Vec::new());
                    syn::visit::visit_item(&mut nested, &other);
                    self.read_items(module, nested.0, directories);
                }
            }
        }
    }

    fn is_within_limits(&mut self, krate: CrateId, item: &dyn ToTokens) -> bool {
        let refusal = check_tokens(&item.to_token_stream(), Limits::ITEM).err();
        self.problems.extend(refusal.iter().map(|error| (krate, self.sources.problem(error))));
        refusal.is_none()
    }

    fn define(&mut self, module: ModuleId, name: &syn::Ident, entry: Entry) {
        self.modules[module.0].entries.insert(name.unraw().to_string(), entry);
    }

    /// Spells out the first name of a path, as far as imports that have been read explain it.
    fn follow_imports(&self, module: ModuleId, path: &mut Vec<String>, depth: usize) {
        let Module { krate, parent, entries, globs } = &self.modules[module.0];
        let outer = |name: &str| match name {
            "crate" => self.crates[krate.0].root,
            "super" => *parent,
            _ => None,
        };
        if depth > MAX_DEPTH {
            return;
        }
        if let Some(Entry::Import(target)) = entries.get(&path[0]).filter(|_| path[0] != "rg") {
            path.splice(..1, target.iter().cloned());
            self.follow_imports(module, path, depth + 1);
        } else if let Some(outer) = outer(&path[0]).filter(|_| path.len() > 1) {
            let mut rest = path[1..].to_vec();
            self.follow_imports(outer, &mut rest, depth + 1);
            if rest[0] == "rg" {
                *path = rest;
            }
        } else if let Some(outer) = globs.iter().find_map(|glob| outer(&glob.join("::"))) {
            self.follow_imports(outer, path, depth + 1);
        }
    }

    /// Removes `#[rg::NAME]`, and returns its arguments.
    fn take_macro(
        &self,
        module: ModuleId,
        attributes: &mut Vec<Attribute>,
        name: &str,
    ) -> Option<TokenStream> {
        let is_macro = |attribute: &Attribute| {
            let mut path: Vec<String> =
                attribute.path().segments.iter().map(|segment| segment.ident.to_string()).collect();
            self.follow_imports(module, &mut path, 0);
            // The macro may also come through a glob, `#[macro_use]` or a re-export in this crate.
            let is_ours = path.len() == 1 || ["rg", "crate", "self", "super"].contains(&&*path[0]);
            is_ours && path[path.len() - 1] == name
        };
        let position = attributes.iter().position(is_macro)?;
        Some(
            attributes
                .remove(position)
                .meta
                .require_list()
                .map_or(TokenStream::new(), |list| list.tokens.clone()),
        )
    }

    fn read_module(&mut self, parent: ModuleId, mut item: syn::ItemMod, directories: &Directories) {
        let krate = self.modules[parent.0].krate;
        let module = self.new_module(krate, Some(parent));
        self.define(parent, &item.ident, Entry::Module(module));
        let of_client = self
            .take_macro(parent, &mut item.attrs, "client")
            .map(rg_core::front::Options::of_client);
        if let Some(arguments) =
            of_client.or_else(|| self.take_macro(parent, &mut item.attrs, "object"))
        {
            if !self.is_within_limits(krate, &item) {
                return;
            }
            for member in item.content.iter().flat_map(|(_, items)| items) {
                if let Item::Struct(member) = member {
                    self.define(
                        module,
                        &member.ident,
                        Entry::Struct { object: Some(self.objects.len()) },
                    );
                }
            }
            return self.objects.push(Rc::new(FoundObject {
                krate,
                parent,
                arguments,
                module: item,
            }));
        }
        let name = item.ident.unraw().to_string();
        let explicit = item.attrs.iter().find_map(|attribute| match &attribute.meta {
            syn::Meta::NameValue(syn::MetaNameValue {
                path,
                value: syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(file), .. }),
                ..
            }) if path.is_ident("path") => Some(directories.paths.join(file.value())),
            _ => None,
        });
        let (directory, flat) =
            (directories.children.join(&name), directories.children.join(format!("{name}.rs")));
        match (item.content, explicit) {
            (Some((_, items)), explicit) => {
                let children = explicit.unwrap_or(directory);
                self.read_items(module, items, &Directories { paths: children.clone(), children });
            }
            (None, Some(file)) => self.read_file(module, &file, true),
            (None, None) if !flat.exists() && directory.join("mod.rs").exists() => {
                self.read_file(module, &directory.join("mod.rs"), true)
            }
            (None, None) => self.read_file(module, &flat, false),
        }
    }

    fn read_import(&mut self, module: ModuleId, tree: &UseTree, mut path: Vec<String>) {
        let (ident, name) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.unraw().to_string());
                return self.read_import(module, &step.tree, path);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.read_import(module, tree, path.clone()));
            }
            UseTree::Glob(_) => return self.modules[module.0].globs.push(path),
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.unraw().to_string())),
        };
        if ident != "self" || path.is_empty() {
            path.push(ident.unraw().to_string());
        }
        let name = name.unwrap_or_else(|| path[path.len() - 1].clone());
        // `use dependency;` adds nothing, and would stand for itself.
        if path != [name.clone()] {
            self.modules[module.0].entries.insert(name, Entry::Import(path));
        }
    }

    pub fn resolve(&mut self, from: ModuleId, path: &syn::Path) -> Option<Entry> {
        let segments: Vec<String> =
            path.segments.iter().map(|segment| segment.ident.unraw().to_string()).collect();
        self.follow(from, &segments, &mut Vec::new())
    }

    /// The specs that a module imports by name.
    pub fn imported_specs(&mut self, module: ModuleId) -> Vec<SpecSource> {
        let imports = self.modules[module.0].entries.iter().filter(|(_, entry)| matches!(entry, Entry::Import(path) if path.len() == 3 && path[..2] == ["rg", "spec"]));
        let names: Vec<String> = imports.map(|(name, _)| name.clone()).collect();
        let specs =
            names.iter().filter_map(|name| match self.member(module, name, &mut Vec::new())? {
                Entry::Spec(source) => Some(SpecSource::clone(&source)),
                _ => None,
            });
        specs.collect()
    }

    fn follow(
        &mut self,
        from: ModuleId,
        path: &[String],
        asked: &mut Vec<(ModuleId, String)>,
    ) -> Option<Entry> {
        let krate = self.modules[from.0].krate;
        let (first, rest) = path.split_first()?;
        let start = match &**first {
            "crate" => Entry::Module(self.root(krate)),
            READY_MADE => self.read_ready_made(from),
            _ => match self.member(from, first, asked) {
                Some(entry) => entry,
                None => Entry::Module(self.root(*self.crates[krate.0].externs.get(first)?)),
            },
        };
        rest.iter().enumerate().try_fold(start, |entry, (index, name)| {
            let Entry::Module(module) = entry else { return None };
            self.member(module, name, asked).or_else(|| {
                if index == 0 && first == "crate" { self.read_sibling(module, name) } else { None }
            })
        })
    }

    fn member(
        &mut self,
        module: ModuleId,
        name: &str,
        asked: &mut Vec<(ModuleId, String)>,
    ) -> Option<Entry> {
        match name {
            "self" => return Some(Entry::Module(module)),
            "super" => return Some(Entry::Module(self.modules[module.0].parent.unwrap_or(module))),
            _ if asked.len() > MAX_DEPTH || asked.contains(&(module, name.to_owned())) => {
                return None;
            }
            _ => asked.push((module, name.to_owned())),
        }
        let found = match self.modules[module.0].entries.get(name).cloned() {
            Some(Entry::Import(target)) => self.follow(module, &target, asked),
            Some(entry) => Some(entry),
            None => self.modules[module.0].globs.clone().into_iter().find_map(|glob| {
                self.follow(module, &[glob, vec![name.to_owned()]].concat(), asked)
            }),
        };
        asked.pop();
        found
    }

    pub fn read_text(&mut self, module: ModuleId, name: &str, text: &str) {
        match self.sources.parse(name.to_owned(), text.to_owned()) {
            Ok(file) => self.read_items(
                module,
                file.items,
                &Directories { children: PathBuf::new(), paths: PathBuf::new() },
            ),
            Err(problem) => self.problems.push((self.modules[module.0].krate, problem)),
        }
    }

    fn read_ready_made(&mut self, root: ModuleId) -> Entry {
        let module = self.new_module(self.modules[root.0].krate, Some(root));
        self.read_text(module, "rg::spec", rg::__private::SPEC_SOURCE);
        self.modules[root.0].entries.insert("spec".into(), Entry::Module(module));
        Entry::Module(module)
    }

    /// A loose file has no crate root to say what `crate::name` is, so a file of that name stands in.
    fn read_sibling(&mut self, root: ModuleId, name: &str) -> Option<Entry> {
        let krate = self.crates[self.modules[root.0].krate.0].clone();
        let named = krate
            .siblings
            .iter()
            .find(|file| file.file_stem().is_some_and(|stem| stem == name))
            .cloned();
        let beside = krate
            .file
            .as_ref()
            .filter(|_| !krate.siblings.is_empty())
            .map(|file| file.with_file_name(format!("{name}.rs")));
        let file = named.or(beside.filter(|file| file.is_file()))?;
        let known =
            self.crates.iter().position(|other| other.file.as_ref() == Some(&file)).map(CrateId);
        let sibling = known
            .unwrap_or_else(|| self.add_crate(Crate { file: Some(file), root: None, ..krate }));
        Some(Entry::Module(self.root(sibling)))
    }
}

fn is_custom(condition: &CfgExpr) -> bool {
    const BUILT_IN: [&str; 11] = [
        "clippy",
        "debug_assertions",
        "doc",
        "docsrs",
        "doctest",
        "feature",
        "miri",
        "panic",
        "test",
        "unix",
        "windows",
    ];
    match condition {
        CfgExpr::Not(inner) => is_custom(inner),
        CfgExpr::All(all) | CfgExpr::Any(all) => all.iter().any(is_custom),
        CfgExpr::Value(Cfg::Name(name) | Cfg::KeyPair(name, _)) => {
            !BUILT_IN.contains(&name.as_str()) && !name.as_str().starts_with("target_")
        }
        _ => false,
    }
}

/// Not an identifier, so no path that a user writes can name it.
const READY_MADE: &str = "<ready-made specs>";

/// The modules and traits that are declared inside function bodies.
struct NestedModules(Vec<Item>);

impl Visit<'_> for NestedModules {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Mod(syn::ItemMod { content: Some(_), .. }) | Item::Trait(_) => {
                self.0.push(item.clone())
            }
            _ => syn::visit::visit_item(self, item),
        }
    }
}
