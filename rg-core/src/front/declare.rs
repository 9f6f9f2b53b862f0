//! Declares the module's types and parts, and checks that no state can escape through them.

use syn::visit::Visit;
use syn::{Generics, TypeParamBound};

use super::attributes::Annotation;
use super::body::{Mode, closure_bound};
use super::items::{
    AdtItem, BUILT_IN_ADTS, ImplKind, is_public, parameters, refuse_annotations, type_name,
};
use super::names::name_of;
use super::types::{Position, TypeScope};
use super::{Front, Result};
use crate::erase::PartField;
use crate::ir::{Adt, AdtId, Field, Head, Part, Ty, Variant};
use crate::limits::{MAX_DEPTH, MAX_TYPE_SIZE};
use crate::source::{Extent, text_of};
use crate::{Code, Error};

/// Bounds that give a type parameter no method that verified code could mistake for another.
const HARMLESS_BOUNDS: [&str; 16] = [
    "Clone",
    "Copy",
    "Debug",
    "Default",
    "Display",
    "Eq",
    "Hash",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "RefUnwindSafe",
    "Send",
    "Sized",
    "Sync",
    "Unpin",
    "UnwindSafe",
];

pub fn built_in_adts() -> Vec<Adt> {
    let variant = |name: &str, generic: Option<usize>| Variant {
        name: name.to_owned(),
        fields: generic
            .map(|index| Field { name: "0".into(), ty: Head::Generic(index).into(), ghost: false })
            .into_iter()
            .collect(),
    };
    let adt = |name: &str, variants: Vec<Variant>| Adt {
        name: name.to_owned(),
        is_enum: true,
        is_handle: false,
        variants,
    };
    let pair = |name: &str, fields: [(&str, Ty); 2]| {
        let fields =
            fields.map(|(name, ty)| Field { name: name.into(), ty, ghost: false }).to_vec();
        Adt { is_enum: false, ..adt(name, vec![Variant { name: name.into(), fields }]) }
    };
    let around = |head: Head| Ty::new(head, [Head::Generic(0).into()]);
    vec![
        adt("Option", vec![variant("None", None), variant("Some", Some(0))]),
        adt("Result", vec![variant("Ok", Some(0)), variant("Err", Some(1))]),
        adt("Ordering", ["Less", "Equal", "Greater"].map(|name| variant(name, None)).to_vec()),
        pair(
            "Mutex",
            [
                ("<data>", around(Head::Atomic)),
                ("<holder>", Ty::new(Head::Atomic, [Ty::option(Ty::TID)])),
            ],
        ),
        pair("Prophecy", [("<values>", around(Head::Seq)), ("<len>", Ty::MATH)]),
    ]
}

/// Whether a trait of this path is from neither the standard library nor `rg`, unless it is a spec.
pub fn is_foreign(names: &[String]) -> bool {
    names.len() > 1 && names[0] != "std" && names != ["rg", "Key"]
}

/// Each bound of the generics, with the parameter that it is on.
pub fn bounds(generics: &Generics) -> Vec<(Option<&syn::Ident>, &TypeParamBound)> {
    let inline = generics
        .type_params()
        .flat_map(|param| param.bounds.iter().map(|bound| (Some(&param.ident), bound)));
    let predicates = generics.where_clause.iter().flat_map(|clause| &clause.predicates).filter_map(
        |predicate| match predicate {
            syn::WherePredicate::Type(predicate) => Some(predicate),
            _ => None,
        },
    );
    inline
        .chain(predicates.flat_map(|p| {
            p.bounds.iter().map(|bound| (type_name(&p.bounded_ty).map(|name| &name.ident), bound))
        }))
        .collect()
}

impl<'a> Front<'a> {
    /// Gives each parameter a type about which nothing is known, or a number that can be any.
    pub(super) fn open_generics(&mut self, generics: &Generics) -> Result<Vec<(String, Ty)>> {
        let mut opened = Vec::new();
        for param in &generics.params {
            match param {
                syn::GenericParam::Type(param) => {
                    self.program.opaque.push(name_of(&param.ident));
                    opened.push((
                        name_of(&param.ident),
                        Head::Opaque(self.program.opaque.len() - 1).into(),
                    ));
                }
                syn::GenericParam::Const(param) => {
                    let int = self.ty(&param.ty)?.as_int().ok_or_else(|| {
                        Error::on(
                            Code::Unsupported,
                            &param.ty,
                            "a const parameter must be an integer",
                        )
                    })?;
                    self.program.const_params.push((name_of(&param.ident), int));
                    opened.push((
                        name_of(&param.ident),
                        Head::ConstParam(self.program.const_params.len() - 1).into(),
                    ));
                }
                syn::GenericParam::Lifetime(_) => {}
            }
        }
        Ok(opened)
    }

    /// The parameters of the scope that these generics bound by `rg::Key`.
    pub(super) fn keys_among(&self, generics: &Generics) -> Vec<Ty> {
        let keyed = bounds(generics).into_iter().filter_map(|(param, bound)| match bound {
            TypeParamBound::Trait(bound) if self.imports.expand(&bound.path) == ["rg", "Key"] => {
                param
            }
            _ => None,
        });
        keyed
            .filter_map(|param| {
                self.scope.generics.iter().rev().find(|(name, _)| *name == name_of(param))
            })
            .map(|(_, ty)| ty.clone())
            .collect()
    }

    pub(super) fn check_bounds(&mut self, generics: &Generics) {
        for (_, bound) in bounds(generics) {
            let (TypeParamBound::Trait(bound), None) = (bound, closure_bound(bound, &self.imports))
            else {
                continue;
            };
            let names = self.imports.expand(&bound.path);
            let is_standard = (names.len() == 1 || names[0] == "std")
                && HARMLESS_BOUNDS.contains(&&*names[names.len() - 1]);
            if let Some(source) = self.source_of(&bound.path) {
                self.edits.bounding_specs.push((bound.path.clone(), source.fingerprint));
            } else if !is_standard && names != ["rg", "Key"] {
                let message = format!(
                    "the bound `{}` is not supported: its methods could be taken for others; state it outside the module",
                    text_of(&bound.path)
                );
                self.errors.push(Error::on(Code::Unsupported, &bound.path, message));
            }
        }
    }

    pub(super) fn declare_types(&mut self, module: &syn::ItemMod) -> Result<()> {
        let no_object = || {
            Error::on(Code::Syntax, &module.ident, "this module holds no struct to be the object")
        };
        let id = self.items.find_object(&self.imports).ok_or_else(no_object)?;
        let object = self.items.adts[id.0 - BUILT_IN_ADTS].clone();
        if object.is_enum || object.is_node {
            return Err(Error::on(
                Code::Escape,
                object.ident,
                "the object must be a struct that no `Ref` points to",
            ));
        }
        let generics = self.open_generics(object.generics)?;
        self.program.object =
            Ty::new(Head::Adt(id), generics.iter().map(|(_, ty)| ty.clone()).collect::<Vec<_>>());
        self.object_scope = TypeScope {
            generics,
            self_ty: Some(self.program.object.clone()),
            ..TypeScope::default()
        };

        let names = self.items.ids().zip(&self.items.adts).map(|(other, adt)| Adt {
            is_handle: other != id && self.items.links(other, &self.imports).contains(&id),
            name: name_of(adt.ident),
            is_enum: adt.is_enum,
            variants: Vec::new(),
        });
        self.program.adts.extend(names);
        let declared = self.errors.len();
        for (id, adt) in self.items.ids().zip(self.items.adts.clone()) {
            self.declare_adt(id, &adt);
        }
        for (id, adt) in self.items.ids().zip(self.items.adts.clone()) {
            let args: Vec<Ty> = parameters(adt.generics).map(|_| Ty::UNIT).collect();
            self.check_size(&Ty::new(Head::Adt(id), args), adt.ident.span().into())?;
        }
        if self.errors.len() > declared {
            return Err(self.errors.remove(declared));
        }
        for (id, adt) in self.items.ids().zip(self.items.adts.clone()) {
            if self.program.adts[id.0].is_handle {
                self.check_handle(id, &adt)?;
            } else {
                self.check_privacy(id, &adt);
            }
            self.check_bounds(adt.generics);
        }
        Ok(())
    }

    fn declare_adt(&mut self, id: AdtId, adt: &AdtItem<'a>) {
        if adt.variants.is_empty() {
            self.errors.push(Error::on(
                Code::Unsupported,
                adt.ident,
                "an enum without variants is not supported",
            ));
        }
        let generics: Vec<(String, Ty)> = parameters(adt.generics)
            .enumerate()
            .map(|(index, name)| (name_of(name), Head::Generic(index).into()))
            .collect();
        let self_ty = Some(Ty::new(
            Head::Adt(id),
            generics.iter().map(|(_, ty)| ty.clone()).collect::<Vec<_>>(),
        ));
        let scope = TypeScope { generics, self_ty, ..TypeScope::default() };
        for variant in &adt.variants {
            let mut fields = Vec::new();
            for (index, field) in variant.fields.iter().enumerate() {
                refuse_annotations(
                    &field.attrs,
                    &[Annotation::Ghost, Annotation::Subobject],
                    &mut self.errors,
                );
                let name = field.ident.as_ref().map_or(index.to_string(), name_of);
                let ghost = Annotation::Ghost.find(&field.attrs).is_some();
                let ty =
                    self.in_scope(scope.clone(), |front| front.field_type(id, field, &name, ghost));
                fields.push(Field { name, ty: self.recover(ty).unwrap_or_default(), ghost });
            }
            self.program.adts[id.0].variants.push(Variant { name: name_of(variant.ident), fields });
        }
    }

    fn field_type(
        &mut self,
        owner: AdtId,
        field: &syn::Field,
        name: &str,
        ghost: bool,
    ) -> Result<Ty> {
        if ghost && (field.ident.is_none() || self.program.adts[owner.0].is_enum) {
            return Err(Error::on(
                Code::Unsupported,
                &field.ty,
                "a ghost field must be a named field of a struct",
            ));
        }
        if let Some(attribute) = Annotation::Subobject.find(&field.attrs) {
            if self.program.object.head != Head::Adt(owner) || ghost {
                return Err(Error::on(
                    Code::Escape,
                    attribute,
                    "a part must be a real field of the object itself",
                ));
            }
            return self.declare_part(field, name, &attribute.parse_args()?);
        }
        if let Some(link) = self.link_type(owner, field)? {
            return Ok(link);
        }
        let ty = self.in_mode(if ghost { Mode::Formula } else { Mode::Real }, |front| {
            front.ty_at(Position::Field, &field.ty)
        })?;
        fn mentions(ty: &Ty, wanted: &dyn Fn(Head) -> bool) -> bool {
            wanted(ty.head) || ty.args.iter().any(|arg| mentions(arg, wanted))
        }
        if mentions(&ty, &|head| matches!(head, Head::Var(_))) {
            return Err(Error::on(Code::Type, &field.ty, "this type needs its generic arguments"));
        }
        if mentions(&ty, &|head| head == self.program.object.head) {
            return Err(Error::on(
                Code::Escape,
                &field.ty,
                "a field cannot hold the object itself",
            ));
        }
        if mentions(&ty, &|head| self.program.is_handle(&head.into())) {
            return Err(Error::on(Code::Unsupported, &field.ty, "a field cannot hold a handle"));
        }
        let is_prophecy = |head: Head| head == Head::Adt(AdtId::PROPHECY);
        let is_root =
            self.program.object.head == Head::Adt(owner) || self.is_node(&Head::Adt(owner).into());
        if is_prophecy(ty.head) && !is_root || ty.args.iter().any(|arg| mentions(arg, &is_prophecy))
        {
            return Err(Error::on(
                Code::Unsupported,
                &field.ty,
                "a prophecy is by itself a field of the object or of a node",
            ));
        }
        Ok(if ghost { ty.unbounded() } else { ty })
    }

    fn declare_part(&mut self, field: &syn::Field, name: &str, spec: &syn::Path) -> Result<Ty> {
        let (element, len) = match &field.ty {
            syn::Type::Array(array) => (&*array.elem, Some(&array.len)),
            other => (other, None),
        };
        let is_wrapped = |path: &syn::Path| {
            let names = self.imports.expand(path);
            ["std", "rg", "Box", "Option", "Vec", "Self"].contains(&&*names[0])
                || self.item_named(&names[0]).is_some()
        };
        if !matches!(element, syn::Type::Path(path) if !is_wrapped(&path.path)) {
            let message = "a part must be owned by value, alone or in an array, so that nothing else can reach it";
            return Err(Error::on(Code::Escape, &field.ty, message));
        }
        super::const_generics::refuse_computed_arguments(spec)?;
        PartNames { names: &mut self.items.part_types, generics: &self.object_scope.generics }
            .visit_type(element);

        let span = self.spans.add(Extent::of(
            field.ident.as_ref().map_or(&field.ty as &dyn quote::ToTokens, |ident| ident),
        ));
        let declared_len = len.map(|len| self.const_argument(len)).transpose()?;
        let len = declared_len.as_ref().and_then(|len| {
            self.const_value(&len.instantiate(&self.program.object.args), Ty::MATH, span)
        });
        let part = Part { name: name.to_owned(), span, written: text_of(element), len };
        let (machine, fingerprint) = self.in_scope(self.object_scope.clone(), |front| {
            front.instantiate_spec(spec, Some(part))
        })?;
        self.edits.parts.push(PartField {
            machine,
            ty: element.clone(),
            is_array: declared_len.is_some(),
            spec: spec.clone(),
            fingerprint,
        });
        let part = Ty::from(Head::Part(machine));
        Ok(declared_len.map_or(part.clone(), |len| Ty::new(Head::Array, [part, len])))
    }

    /// Refuses a type that contains itself or is too large to encode.
    pub(super) fn check_size(&self, ty: &Ty, extent: Extent) -> Result<()> {
        let (mut work, mut size) = (vec![(ty.clone(), 0)], 0);
        while let Some((ty, depth)) = work.pop() {
            size += 1;
            if size > MAX_TYPE_SIZE || depth > MAX_DEPTH || self.infer.too_large(&ty) {
                return Err(Error::at(
                    Code::Limit,
                    extent,
                    format!(
                        "this type contains itself or has more than {MAX_TYPE_SIZE} parts; link nodes with `rg::Ref`"
                    ),
                ));
            }
            let inner = match ty.head {
                Head::Ref => Vec::new(),
                Head::Adt(_) => self.program.variants(&ty).concat(),
                _ => ty.args,
            };
            work.extend(inner.into_iter().map(|inner| (inner, depth + 1)));
        }
        Ok(())
    }

    /// Whether values of the type are or reach shared state.
    pub(super) fn is_stateful(&self, ty: &Ty) -> bool {
        self.program.holds(&self.infer.resolve(ty), &|inner| {
            matches!(inner.head, Head::Atomic | Head::Ref | Head::Part(_))
                || inner.head == self.program.object.head
                || self.is_node(inner)
                || self.program.fields(inner).iter().any(|field| field.ghost)
        })
    }

    /// Whether the type is a location that steps change, or has a ghost field, which is one.
    pub(super) fn is_storage(&self, ty: &Ty) -> bool {
        matches!(ty.head, Head::Atomic | Head::Part(_))
            || self.program.fields(ty).iter().any(|field| field.ghost)
    }

    /// As [`Program::holds`](crate::ir::Program::holds), but there is only one object, so that is no value.
    pub(super) fn holds_outside_object(&self, ty: &Ty, wanted: &dyn Fn(&Ty) -> bool) -> bool {
        let inner = match ty.head {
            head if head == self.program.object.head => return false,
            Head::Ref => Vec::new(),
            Head::Adt(_) => self.program.variants(ty).concat(),
            _ => ty.args.clone(),
        };
        wanted(ty) || inner.iter().any(|inner| self.holds_outside_object(inner, wanted))
    }

    fn check_privacy(&mut self, id: AdtId, adt: &AdtItem<'a>) {
        let ty =
            Ty::new(Head::Adt(id), parameters(adt.generics).map(|_| Ty::UNIT).collect::<Vec<_>>());
        if !self.is_stateful(&ty) {
            return;
        }
        let is_object = ty.head == self.program.object.head;
        if is_public(adt.visibility) && !is_object {
            let message = format!(
                "`{}` holds shared state, so it must be private; a module has one object",
                adt.ident
            );
            self.errors.push(Error::on(Code::Escape, adt.visibility, message));
        }
        let has_proof = !self.program.fields(&ty).is_empty()
            || self
                .items
                .functions
                .iter()
                .any(|function| function.annotation == Some(Annotation::Invariant));
        if is_object && has_proof && self.program.fields(&ty).iter().all(|field| field.ghost) {
            self.errors.push(Error::on(Code::Escape, adt.ident, "the object needs a real private field, or any code could build it without a constructor"));
        }
        let fields = adt.variants.iter().flat_map(|variant| variant.fields.iter());
        for field in fields.filter(|field| is_object && is_public(&field.vis)) {
            self.errors.push(Error::on(
                Code::Escape,
                &field.vis,
                "the object's fields must be private, or unverified code could reach them",
            ));
        }
        // Data that merely holds pointers can be copied and compared; the state behind them cannot.
        let is_storage = self.program.holds(&ty, &|inner| {
            inner.head == Head::Atomic
                || self.is_node(inner)
                || self.program.fields(inner).iter().any(|f| f.ghost)
        });
        for derive in adt.derives.iter().filter(|_| is_object || is_storage) {
            let message = format!(
                "`derive({})` on a type with shared or ghost state would add code that the proof does not cover",
                text_of(derive)
            );
            self.errors.push(Error::on(Code::Escape, derive, message));
        }
    }

    /// Checks the headers of the `impl`s, and reads the object's spec.
    pub(super) fn declare_impls(&mut self) -> Result<()> {
        for within in self.items.impls.clone() {
            self.check_bounds(&within.item.generics);
            let is_object = Head::Adt(within.owner) == self.program.object.head;
            let is_handle = self.program.adts[within.owner.0].is_handle;
            if let (ImplKind::Drop | ImplKind::OfHandle, Some((path, _)), false) =
                (within.kind, &within.item.trait_, is_handle)
            {
                let message = format!(
                    "`impl {}` is allowed only on a handle, a struct with a reference or an `Arc` to the object; elsewhere it would run code that the proof does not cover",
                    text_of(path)
                );
                self.errors.push(Error::on(Code::Escape, path, message));
            }
            if is_object || is_handle {
                // An object with no state is the same for every instance of its spec, so the spec can add parameters.
                let is_stateless = self
                    .program
                    .fields(&self.program.object)
                    .iter()
                    .all(|field| field.ty == Ty::UNIT);
                if within.kind == ImplKind::Spec && is_stateless {
                    let mut added = self.open_generics(&within.item.generics)?;
                    added.retain(|(name, _)| {
                        self.object_scope.generics.iter().all(|(known, _)| known != name)
                    });
                    self.object_scope.generics.append(&mut added);
                }
                let own = &self.object_scope.generics[..if within.kind == ImplKind::Spec {
                    self.object_scope.generics.len()
                } else {
                    self.program.object.args.len()
                }];
                let written: Vec<String> = parameters(&within.item.generics).map(name_of).collect();
                let same_names = written.len() == own.len()
                    && own.iter().all(|(name, _)| written.contains(name));
                if !same_names
                    || self.in_scope(self.object_scope.clone(), |front| {
                        front.ty(&within.item.self_ty)
                    })? != self.handle_type(within.owner)
                {
                    return Err(Error::on(
                        Code::Unsupported,
                        &within.item.self_ty,
                        "an `impl` of the object or of a handle must use the struct's own generic parameters, under the same names",
                    ));
                }
            }
            if let (ImplKind::Spec, Some((path, _))) = (within.kind, &within.item.trait_) {
                if !is_object || self.program.spec.is_some() {
                    return Err(Error::on(
                        Code::Unsupported,
                        path,
                        "a module implements one spec, for its object",
                    ));
                }
                let (machine, fingerprint) = self.in_scope(self.object_scope.clone(), |front| {
                    front.instantiate_spec(path, None)
                })?;
                (self.program.spec, self.edits.fingerprint) = (Some(machine), Some(fingerprint));
            }
        }
        self.check_imports();
        Ok(())
    }

    /// An imported trait could add methods to any type, so each foreign import has to be accounted for.
    fn check_imports(&mut self) {
        for import in self.imports.iter() {
            let (path, global) = self.imports.follow(import.path.clone(), import.global);
            let (root, name) = (name_of(&path[0]), name_of(&import.name));
            let is_known = root == "std"
                || root == "core"
                || root == "rg" && path.get(1).is_none_or(|next| next != "spec");
            let is_local = !global && self.items.by_name.contains_key(&root);
            let is_spec = self.source_of(&import.name.clone().into()).is_some();
            let leads_to_spec = self.spec_roots.contains(&name)
                || self.imports.iter().any(|other| {
                    !other.global && other.path.len() > 1 && other.path[0] == import.name
                });
            if !(is_known
                || is_local
                || is_spec
                || leads_to_spec
                || self.items.part_types.contains(&name))
            {
                let message = format!(
                    "`{}` is neither a spec in use nor the type of a part, and the verifier cannot read it; define it in this module",
                    path[path.len() - 1]
                );
                self.errors.push(Error::on(Code::Unsupported, &import.name, message));
            }
        }
    }
}

/// Collects the names that the type of a part takes from the module's scope.
struct PartNames<'n> {
    names: &'n mut std::collections::BTreeSet<String>,
    generics: &'n [(String, Ty)],
}

impl Visit<'_> for PartNames<'_> {
    fn visit_type_path(&mut self, ty: &syn::TypePath) {
        let first = name_of(&ty.path.segments[0].ident);
        if ty.qself.is_none()
            && ty.path.leading_colon.is_none()
            && self.generics.iter().all(|(generic, _)| *generic != first)
        {
            self.names.insert(first);
        }
        syn::visit::visit_type_path(self, ty);
    }
}
