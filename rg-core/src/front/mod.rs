//! The front end: resolves names, infers types and lowers a module to the IR.
//!
//! It accepts a fixed list of constructs and refuses the rest by name. Where its reading of the
//! tokens could differ from rustc's, it notes an edit, by which the erased code spells that reading out.

mod associated;
pub(crate) mod attributes;
mod body;
mod client;
mod const_generics;
pub(crate) mod declare;
mod finish;
mod formulas;
mod functions;
mod generic_arguments;
mod handles;
mod infer;
pub(crate) mod items;
pub(crate) mod macros;
pub(crate) mod names;
mod options;
mod prophecy;
mod screen;
mod signature;
pub(crate) mod spec;
mod types;
mod unfinished;

pub use options::Options;
pub use spec::SpecSource;

use self::attributes::Annotation;
use self::items::{ImplKind, Items};
use self::names::{Imports, name_of};
use crate::erase::Edits;
use crate::ir::{Program, Trust, TrustKind, Ty};
use crate::limits::{MAX_DEPTH, MAX_EXPRESSIONS};
use crate::source::{Extent, Spans, text_of};
use crate::{Code, Error};

type Result<T> = std::result::Result<T, Error>;

/// What the front end made of a module.
pub struct Reading {
    /// Whole only if there are no errors.
    pub program: Program,
    pub spans: Spans,
    pub errors: Vec<Error>,
    pub(crate) edits: Edits,
}

/// The specs that the module names, by paths that its parent can use, in a fixed order.
pub fn specs_needed(module: &syn::ItemMod) -> Vec<syn::Path> {
    let items = module.content.as_ref().map_or(&[][..], |(_, items)| items);
    let imports = Imports::collect(items, &mut Vec::new());
    let mut needed: Vec<syn::Path> = Vec::new();
    for item in items {
        let written: Vec<syn::Path> = match item {
            syn::Item::Impl(item)
                if matches!(items::impl_kind(item, &imports), Ok(ImplKind::Spec)) =>
            {
                item.trait_.iter().map(|(path, _)| path.clone()).collect()
            }
            syn::Item::Struct(item) => {
                let mut parts: Vec<syn::Path> = item
                    .fields
                    .iter()
                    .filter_map(|field| Annotation::Subobject.find(&field.attrs)?.parse_args().ok())
                    .collect();
                // A generic part may itself have a part, whose spec then bounds a parameter here.
                let bounds = declare::bounds(&item.generics).into_iter().filter_map(
                    |(_, bound)| match bound {
                        syn::TypeParamBound::Trait(bound)
                            if !parts.is_empty()
                                && declare::is_foreign(&imports.expand(&bound.path)) =>
                        {
                            Some(bound.path.clone())
                        }
                        _ => None,
                    },
                );
                parts.extend(bounds.collect::<Vec<_>>());
                parts
            }
            _ => continue,
        };
        // A single name is not imported, so rustc would not find the trait either.
        for path in written
            .iter()
            .map(|path| imports.as_seen_by_parent(path))
            .filter(|path| path.segments.len() > 1)
        {
            if needed.iter().all(|known| text_of(known) != text_of(&path)) {
                needed.push(path);
            }
        }
    }
    needed
}

/// The type of each part, by a path that the module's parent can use, unless it is a type parameter.
pub fn part_types(module: &syn::ItemMod) -> Vec<(Extent, Option<syn::Path>)> {
    let items = module.content.as_ref().map_or(&[][..], |(_, items)| items);
    let imports = Imports::collect(items, &mut Vec::new());
    let fields = items
        .iter()
        .flat_map(|item| if let syn::Item::Struct(item) = item { Some(&item.fields) } else { None })
        .flatten();
    let types = fields
        .filter(|field| Annotation::Subobject.find(&field.attrs).is_some())
        .filter_map(|field| {
            let element =
                if let syn::Type::Array(array) = &field.ty { &*array.elem } else { &field.ty };
            let syn::Type::Path(ty) = element else { return None };
            Some((
                Extent::of(ty),
                Some(imports.as_seen_by_parent(&ty.path)).filter(|path| path.segments.len() > 1),
            ))
        });
    types.collect()
}

/// Reads an object's module. `specs` follows the order of [`specs_needed`].
pub fn read_object(options: Options, module: &syn::ItemMod, specs: &[SpecSource]) -> Reading {
    let mut front = Front::new(options, &module.ident);
    front.edits = Edits::of(module);
    front.specs = specs_needed(module).iter().map(|path| text_of(path)).zip(specs).collect();
    front.spec_methods = specs.iter().flat_map(SpecSource::method_names).collect();
    let read = front.read_module(module);
    front.recover(read);
    front.into_reading()
}

/// The errors in a spec where it is declared.
pub fn check_spec(item: &syn::ItemTrait, source: &SpecSource) -> Vec<Error> {
    let mut errors = screen::screen_spec(item);
    errors.append(&mut read_spec(source).errors);
    errors
}

/// Reads a spec by itself, with its generic parameters opaque.
pub fn read_spec(spec: &SpecSource) -> Reading {
    let mut front = Front::new(Options::default(), &spec.item.ident);
    let is_marker = |bound: &syn::TypeParamBound| matches!(&*text_of(bound), "Send" | "Sync");
    if let Some(bound) = spec.item.supertraits.iter().find(|bound| !is_marker(bound)) {
        front.errors.push(Error::on(
            Code::Unsupported,
            bound,
            "a spec can have no supertraits but `Send` and `Sync`",
        ));
    }
    let generics = front.open_generics(&spec.item.generics);
    if let Some(generics) = front.recover(generics) {
        front.program.spec = Some(front.read_spec(&spec.item, generics, None));
        front.program.object = crate::ir::Head::Backoff.into();
        front.finish();
    }
    front.into_reading()
}

struct Front<'a> {
    options: Options,
    program: Program,
    spans: Spans,
    errors: Vec<Error>,
    edits: Edits,

    imports: Imports,
    items: Items<'a>,
    specs: Vec<(String, &'a SpecSource)>,
    /// Imported modules through which a spec is named.
    spec_roots: Vec<String>,
    /// Types that pass through specs, checked once all types are declared.
    spec_arguments: Vec<(Ty, Extent)>,
    /// Actions whose signatures have errors, so that their uses add no more.
    broken_actions: Vec<String>,
    /// The methods of every spec that the module names, each with its spec.
    spec_methods: Vec<(String, String)>,

    infer: infer::Inference,
    deferred: Vec<finish::Deferred>,
    object_scope: types::TypeScope,
    scope: types::TypeScope,
    /// The type parameters that the function being read bounds by `rg::Key`.
    keys: Vec<Ty>,
    body: body::Body,
    position: types::Position,
    /// How many references the types read so far have had.
    references: usize,
    /// How many of their parts the IR does not tell from some other type, as it does not tell `&T` from `T`.
    merged_types: usize,
    grants: Vec<formulas::Grant>,
    /// In the order of the program's implicit actions.
    implicit: Vec<body::ImplicitKey>,
    closures: Vec<body::Closure>,
    /// The functions with contracts, in the order of the program's helpers.
    contracts: Vec<usize>,
    makes_threads: bool,
    /// The number of each statement that has candidates.
    points: rustc_hash::FxHashMap<crate::erase::Address, usize>,
    /// Whether the element being read has a `during`.
    saw_during: bool,
    /// For each spec in use: what its generic names mean, and its methods as written.
    spec_texts: Vec<(types::TypeScope, Vec<syn::TraitItemFn>)>,
    depth: usize,
    /// Counts expressions, and so also numbers labels and arbitrary values.
    work: usize,
}

impl<'a> Front<'a> {
    fn new(options: Options, name: &syn::Ident) -> Front<'a> {
        let mut spans = Spans::default();
        let program = Program {
            name: name_of(name),
            span: spans.add(name.span()),
            adts: declare::built_in_adts(),
            budget: options.budget,
            is_client: options.is_client,
            ..Program::default()
        };
        Front {
            options,
            program,
            spans,
            errors: Vec::new(),
            edits: Edits::default(),
            imports: Imports::default(),
            items: Items::default(),
            specs: Vec::new(),
            spec_roots: Vec::new(),
            spec_arguments: Vec::new(),
            broken_actions: Vec::new(),
            spec_methods: Vec::new(),
            infer: infer::Inference::default(),
            deferred: Vec::new(),
            object_scope: types::TypeScope::default(),
            scope: types::TypeScope::default(),
            keys: Vec::new(),
            body: body::Body::new(body::Context::Method, body::Mode::Real),
            position: types::Position::Plain,
            references: 0,
            merged_types: 0,
            grants: Vec::new(),
            implicit: Vec::new(),
            closures: Vec::new(),
            contracts: Vec::new(),
            makes_threads: false,
            points: Default::default(),
            saw_during: false,
            spec_texts: Vec::new(),
            depth: 0,
            work: 0,
        }
    }

    fn read_module(&mut self, module: &'a syn::ItemMod) -> Result<()> {
        let Some((_, items)) = &module.content else {
            return Err(Error::on(
                Code::Syntax,
                &module.ident,
                "`#[rg::object]` goes on an inline module: `mod name { .. }`",
            ));
        };
        self.errors = screen::screen(module);
        self.imports = Imports::collect(items, &mut self.errors);
        self.items = Items::collect(items, &self.imports, &mut self.errors);
        if !self.errors.is_empty() {
            return Ok(());
        }
        self.declare_types(module)?;
        self.declare_impls()?;
        if !self.errors.is_empty() {
            return Ok(());
        }
        self.read_functions();
        self.finish();

        if self.options.orderings_as_written {
            let reason = "the orderings are kept as written, and are taken to behave like `SeqCst`"
                .to_owned();
            self.program.trusted.push(Trust {
                kind: TrustKind::Orderings,
                span: self.program.span,
                reason,
            });
        }
        self.program.strengthened = self.edits.strengthened();
        let spec = self.program.spec.map_or(&[][..], |spec| &self.program.machines[spec.0].methods);
        let is_implemented = |index: &usize| {
            self.program.methods.iter().any(|method| method.implements == Some(*index))
        };
        match (0..spec.len()).find(|index| !is_implemented(index)) {
            _ if !self.errors.is_empty() => Ok(()),
            Some(missing) => Err(Error::on(
                Code::Type,
                &module.ident,
                format!("the object does not implement `{}` of its spec", spec[missing].name),
            )),
            None if self.program.is_client => self.check_client_module(&module.ident),
            None if self.program.constructors.is_empty() => Err(Error::on(
                Code::Vacuous,
                &module.ident,
                "the object has no public constructor, so its invariants would never have to hold",
            )),
            None => Ok(()),
        }
    }

    fn into_reading(mut self) -> Reading {
        if !self.errors.is_empty() {
            self.edits.forget_types();
        }
        // A helper is read at each call, and would repeat its errors.
        let mut seen = std::collections::HashSet::new();
        self.errors.retain(|error| {
            !error.message.is_empty()
                && seen.insert((error.message.clone(), error.extent.first.start()))
        });
        let mut seen = std::collections::HashSet::new();
        self.program.trusted.retain(|trust| {
            seen.insert((trust.reason.clone(), self.spans.get(trust.span).first.start()))
        });
        Reading { program: self.program, spans: self.spans, errors: self.errors, edits: self.edits }
    }

    /// Notes an error, so that reading can go on and find the next.
    fn recover<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.errors.push(error)).ok()
    }

    /// Runs one level of a recursion, within the limits.
    fn descend<T>(
        &mut self,
        extent: &dyn Fn() -> Extent,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.work += 1;
        if self.depth >= MAX_DEPTH {
            return Err(Error::at(
                Code::Limit,
                extent(),
                format!(
                    "this nests more than {MAX_DEPTH} deep, with helpers, constants and aliases expanded"
                ),
            ));
        }
        if self.work > MAX_EXPRESSIONS * if self.options.with_candidates { 16 } else { 1 } {
            let message = format!(
                "the object has more than {MAX_EXPRESSIONS} expressions, with helpers and predicates expanded"
            );
            return Err(Error::at(Code::Limit, self.spans.get(self.program.span), message));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }
}
