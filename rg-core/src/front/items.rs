//! Finds the module's types, constants and functions, and picks out the object.

use std::collections::{BTreeMap, BTreeSet};

use syn::visit::Visit;
use syn::{Attribute, Generics, Ident, Visibility};

use super::attributes::{Annotation, derives, representations};
use super::names::{Imports, name_of};
use crate::ir::AdtId;
use crate::source::text_of;
use crate::{Code, Error};

/// `Option`, `Result` and the like come before the module's own types.
pub const BUILT_IN_ADTS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Adt(AdtId),
    Alias(usize),
    Const(usize),
    Function(usize),
}

#[derive(Default)]
pub struct Items<'a> {
    pub by_name: BTreeMap<String, Item>,
    pub adts: Vec<AdtItem<'a>>,
    pub aliases: Vec<&'a syn::ItemType>,
    pub consts: Vec<ConstItem<'a>>,
    pub functions: Vec<FunctionItem<'a>>,
    pub impls: Vec<Impl<'a>>,
    /// Every name that occurs in the type of a part.
    pub part_types: BTreeSet<String>,
}

#[derive(Clone)]
pub struct AdtItem<'a> {
    pub ident: &'a Ident,
    pub visibility: &'a Visibility,
    pub generics: &'a Generics,
    pub is_enum: bool,
    pub variants: Vec<VariantItem<'a>>,
    pub derives: Vec<syn::Path>,
    /// The words in its `#[repr(..)]`s.
    pub representations: Vec<String>,
    /// Some `Ref` of the module points to it.
    pub is_node: bool,
}

#[derive(Clone, Copy)]
pub struct VariantItem<'a> {
    pub ident: &'a Ident,
    pub fields: &'a syn::Fields,
    pub discriminant: Option<&'a syn::Expr>,
}

#[derive(Clone, Copy)]
pub struct Impl<'a> {
    pub item: &'a syn::ItemImpl,
    pub owner: AdtId,
    pub kind: ImplKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ImplKind {
    Inherent,
    Default,
    Spec,
    Drop,
    /// `Clone`, `Deref` or `DerefMut`. Only a handle may have these, or `Drop`.
    OfHandle,
}

#[derive(Clone, Copy)]
pub struct ConstItem<'a> {
    pub ident: &'a Ident,
    pub visibility: &'a Visibility,
    pub ty: &'a syn::Type,
    pub value: &'a syn::Expr,
    pub within: Option<Impl<'a>>,
}

#[derive(Clone, Copy)]
pub struct FunctionItem<'a> {
    pub attributes: &'a [Attribute],
    pub visibility: &'a Visibility,
    pub signature: &'a syn::Signature,
    pub body: &'a syn::Block,
    pub within: Option<Impl<'a>>,
    /// `None` for real code.
    pub annotation: Option<Annotation>,
}

/// The names of the type and const parameters.
pub fn parameters(generics: &Generics) -> impl Iterator<Item = &Ident> {
    generics.params.iter().filter_map(|param| match param {
        syn::GenericParam::Type(param) => Some(&param.ident),
        syn::GenericParam::Const(param) => Some(&param.ident),
        syn::GenericParam::Lifetime(_) => None,
    })
}

pub fn is_public(visibility: &Visibility) -> bool {
    !matches!(visibility, Visibility::Inherited)
}

/// Any trait from outside the standard library has to be a spec.
pub fn impl_kind(item: &syn::ItemImpl, imports: &Imports) -> Result<ImplKind, Error> {
    const STANDARD: [&str; 19] = [
        "AsMut",
        "AsRef",
        "Clone",
        "Copy",
        "Drop",
        "Eq",
        "Extend",
        "From",
        "FromIterator",
        "Into",
        "IntoIterator",
        "Iterator",
        "Ord",
        "PartialEq",
        "PartialOrd",
        "Send",
        "Sync",
        "ToString",
        "TryFrom",
    ];
    let Some((path, _)) = &item.trait_ else { return Ok(ImplKind::Inherent) };
    let names = imports.expand(path);
    let name = &*names[names.len() - 1];
    if names[0] != "std" && names.len() > 1
        || names.len() == 1 && name != "Default" && !STANDARD.contains(&name)
    {
        return Ok(ImplKind::Spec);
    }
    let (code, reason) = match name {
        "Default" => return Ok(ImplKind::Default),
        "Drop" => return Ok(ImplKind::Drop),
        "Clone" | "Deref" | "DerefMut" => return Ok(ImplKind::OfHandle),
        "PartialEq" | "PartialOrd" | "Ord" => {
            (Code::Unsupported, "a proof takes comparisons to be structural; derive it")
        }
        _ => (
            Code::Unsupported,
            "only a spec and `Default` can be implemented here; implement it outside the module, through public methods",
        ),
    };
    Err(Error::on(
        code,
        path,
        format!("`impl {name}` is not allowed in an object's module: {reason}"),
    ))
}

pub fn type_name(ty: &syn::Type) -> Option<&syn::PathSegment> {
    match ty {
        syn::Type::Group(group) => type_name(&group.elem),
        syn::Type::Path(path)
            if path.qself.is_none()
                && path.path.leading_colon.is_none()
                && path.path.segments.len() == 1 =>
        {
            path.path.segments.first()
        }
        _ => None,
    }
}

impl<'a> Items<'a> {
    pub fn collect(
        module: &'a [syn::Item],
        imports: &Imports,
        errors: &mut Vec<Error>,
    ) -> Items<'a> {
        let mut items = Items::default();
        for item in module {
            let (ident, attributes, entry) = match item {
                syn::Item::Struct(item) => {
                    let only = VariantItem {
                        ident: &item.ident,
                        fields: &item.fields,
                        discriminant: None,
                    };
                    (
                        &item.ident,
                        &item.attrs,
                        items.add_adt(
                            &item.ident,
                            &item.vis,
                            &item.generics,
                            &item.attrs,
                            false,
                            vec![only],
                        ),
                    )
                }
                syn::Item::Enum(item) => {
                    let variants = item.variants.iter().map(|v| VariantItem {
                        ident: &v.ident,
                        fields: &v.fields,
                        discriminant: v.discriminant.as_ref().map(|d| &d.1),
                    });
                    (
                        &item.ident,
                        &item.attrs,
                        items.add_adt(
                            &item.ident,
                            &item.vis,
                            &item.generics,
                            &item.attrs,
                            true,
                            variants.collect(),
                        ),
                    )
                }
                syn::Item::Type(item) => {
                    items.aliases.push(item);
                    (&item.ident, &item.attrs, Item::Alias(items.aliases.len() - 1))
                }
                syn::Item::Const(item) => {
                    items.consts.push(ConstItem {
                        ident: &item.ident,
                        visibility: &item.vis,
                        ty: &item.ty,
                        value: &item.expr,
                        within: None,
                    });
                    (&item.ident, &item.attrs, Item::Const(items.consts.len() - 1))
                }
                syn::Item::Fn(item) => {
                    items.add_function(
                        &item.attrs,
                        &item.vis,
                        &item.sig,
                        &item.block,
                        None,
                        errors,
                    );
                    (&item.sig.ident, &Vec::new(), Item::Function(items.functions.len() - 1))
                }
                _ => continue,
            };
            refuse_annotations(attributes, &[], errors);
            let name = name_of(ident);
            if name != "_"
                && (items.by_name.insert(name.clone(), entry).is_some()
                    || imports.get(&name).is_some())
            {
                errors.push(Error::on(
                    Code::Unsupported,
                    ident,
                    format!("`{name}` names two things in this module; rename one"),
                ));
            }
        }
        for name in items
            .adts
            .iter()
            .map(|adt| adt.ident)
            .chain(items.aliases.iter().map(|alias| &alias.ident))
            .chain(imports.iter().map(|import| &import.name))
        {
            let is_primitive = crate::ir::IntTy::from_name(&name_of(name), 64).is_some();
            if is_primitive || ["std", "core", "rg", "bool"].contains(&&*name_of(name)) {
                errors.push(Error::on(
                    Code::Unsupported,
                    name,
                    format!("`{name}` cannot be redefined in an object's module"),
                ));
            }
        }
        for item in module {
            if let syn::Item::Impl(item) = item
                && let Err(error) = items.add_impl(item, imports, errors)
            {
                errors.push(error);
            }
        }
        let mut pointers = Pointees { items: &mut items, imports, owner: None };
        module.iter().for_each(|item| pointers.visit_item(item));
        items
    }

    fn add_adt(
        &mut self,
        ident: &'a Ident,
        visibility: &'a Visibility,
        generics: &'a Generics,
        attributes: &[Attribute],
        is_enum: bool,
        variants: Vec<VariantItem<'a>>,
    ) -> Item {
        self.adts.push(AdtItem {
            ident,
            visibility,
            generics,
            is_enum,
            variants,
            derives: derives(attributes),
            representations: representations(attributes),
            is_node: false,
        });
        Item::Adt(AdtId(BUILT_IN_ADTS + self.adts.len() - 1))
    }

    fn add_impl(
        &mut self,
        item: &'a syn::ItemImpl,
        imports: &Imports,
        errors: &mut Vec<Error>,
    ) -> Result<(), Error> {
        refuse_annotations(&item.attrs, &[], errors);
        let kind = impl_kind(item, imports)?;
        let owner =
            type_name(&item.self_ty).and_then(|segment| self.by_name.get(&name_of(&segment.ident)));
        let Some(&Item::Adt(owner)) = owner else {
            return Err(Error::on(
                Code::Unsupported,
                &item.self_ty,
                format!("`{}` is not a struct or enum of this module", text_of(&item.self_ty)),
            ));
        };
        let within = Impl { item, owner, kind };
        self.impls.push(within);
        for member in &item.items {
            match member {
                syn::ImplItem::Fn(f) => {
                    self.add_function(&f.attrs, &f.vis, &f.sig, &f.block, Some(within), errors)
                }
                syn::ImplItem::Const(c) => self.consts.push(ConstItem {
                    ident: &c.ident,
                    visibility: &c.vis,
                    ty: &c.ty,
                    value: &c.expr,
                    within: Some(within),
                }),
                syn::ImplItem::Type(_) if kind == ImplKind::OfHandle => {}
                other => errors.push(Error::on(
                    Code::Unsupported,
                    other,
                    "only functions and constants are supported in an `impl`",
                )),
            }
        }
        Ok(())
    }

    fn add_function(
        &mut self,
        attributes: &'a [Attribute],
        visibility: &'a Visibility,
        signature: &'a syn::Signature,
        body: &'a syn::Block,
        within: Option<Impl<'a>>,
        errors: &mut Vec<Error>,
    ) {
        refuse_annotations(
            attributes,
            &[
                Annotation::Action,
                Annotation::Invariant,
                Annotation::Predicate,
                Annotation::View,
                Annotation::Writer,
                Annotation::Reader,
                Annotation::Lemma,
                Annotation::Requires,
                Annotation::Ensures,
            ],
            errors,
        );
        let mut annotations =
            attributes.iter().filter_map(|attribute| Some((Annotation::of(attribute)?, attribute)));
        let first = annotations.next().map(|(annotation, _)| annotation);
        let is_second = |(later, _): &(Annotation, _)| {
            !(later.is_contract() && first.is_some_and(Annotation::is_contract))
        };
        if let Some((_, second)) = annotations.find(is_second) {
            errors.push(Error::on(Code::Syntax, second, "a function takes one annotation"));
        }
        let annotation = first.filter(|annotation| !annotation.is_contract());
        self.functions.push(FunctionItem {
            attributes,
            visibility,
            signature,
            body,
            within,
            annotation,
        });
    }

    pub fn adt(&self, id: AdtId) -> Option<&AdtItem<'a>> {
        self.adts.get(id.0.checked_sub(BUILT_IN_ADTS)?)
    }

    pub fn ids(&self) -> impl Iterator<Item = AdtId> + use<> {
        (BUILT_IN_ADTS..BUILT_IN_ADTS + self.adts.len()).map(AdtId)
    }

    /// The type of this module to which the field is a reference or an `Arc`.
    pub fn link_target(&self, field: &syn::Field, imports: &Imports) -> Option<AdtId> {
        let target = match &field.ty {
            syn::Type::Reference(reference) if reference.mutability.is_none() => &*reference.elem,
            syn::Type::Path(path) if imports.expand(&path.path) == ["std", "sync", "Arc"] => {
                let syn::PathArguments::AngleBracketed(list) =
                    &path.path.segments.last()?.arguments
                else {
                    return None;
                };
                let syn::GenericArgument::Type(ty) = list.args.first()? else { return None };
                ty
            }
            _ => return None,
        };
        match self.by_name.get(&name_of(&type_name(target)?.ident))? {
            Item::Adt(id) => Some(*id),
            _ => None,
        }
    }

    /// What the struct's fields link to.
    pub fn links(&self, id: AdtId, imports: &Imports) -> Vec<AdtId> {
        let fields = self
            .adt(id)
            .filter(|adt| !adt.is_enum)
            .into_iter()
            .flat_map(|adt| adt.variants[0].fields);
        fields.filter_map(|field| self.link_target(field, imports)).collect()
    }

    /// The struct that implements the spec, has the annotations or has handles; else the likeliest public one.
    pub fn find_object(&self, imports: &Imports) -> Option<AdtId> {
        let implements = self
            .impls
            .iter()
            .find(|within| within.kind == ImplKind::Spec)
            .map(|within| within.owner);
        let annotated = self
            .functions
            .iter()
            .filter(|f| f.annotation.is_some_and(|annotation| annotation != Annotation::Predicate));
        let structs = self.ids().zip(&self.adts).filter(|(_, adt)| !adt.is_enum && !adt.is_node);
        let likeliest = structs.max_by_key(|(_, adt)| {
            let fields = text_of(adt.variants[0].fields);
            (
                is_public(adt.visibility),
                fields.contains("subobject")
                    || fields.contains("Atomic")
                    || fields.contains("Ref")
                    || fields.contains("Mutex"),
                adt.derives.is_empty(),
            )
        });
        implements
            .or(annotated
                .filter_map(|f| f.within)
                .map(|within| within.owner)
                .find(|owner| self.links(*owner, imports).is_empty()))
            .or(self.ids().find_map(|id| self.links(id, imports).pop()))
            .or(likeliest.map(|(id, _)| id))
    }

    /// The constants and functions of this name in the `impl`s of the type. Inherent ones come first, as in Rust.
    pub fn associated(&self, owner: AdtId, name: &str) -> Vec<(Item, Impl<'a>)> {
        let constants = self
            .consts
            .iter()
            .enumerate()
            .map(|(index, item)| (Item::Const(index), item.ident, item.within));
        let functions = self
            .functions
            .iter()
            .enumerate()
            .map(|(index, item)| (Item::Function(index), &item.signature.ident, item.within));
        let named = constants.chain(functions).filter_map(|(item, ident, within)| {
            Some((item, within.filter(|within| within.owner == owner && name_of(ident) == name)?))
        });
        let mut named: Vec<(Item, Impl<'a>)> = named.collect();
        named.sort_by_key(|(_, within)| within.kind != ImplKind::Inherent);
        named
    }
}

pub fn refuse_annotations(
    attributes: &[Attribute],
    allowed: &[Annotation],
    errors: &mut Vec<Error>,
) {
    for attribute in attributes {
        if Annotation::of(attribute).is_some_and(|annotation| !allowed.contains(&annotation)) {
            errors.push(Error::on(
                Code::Syntax,
                attribute,
                format!("`#[{}]` has no meaning here", text_of(attribute.path())),
            ));
        }
    }
}

/// Marks the structs that are named as the target of a pointer.
struct Pointees<'v, 'a> {
    items: &'v mut Items<'a>,
    imports: &'v Imports,
    /// What `Self` names.
    owner: Option<Ident>,
}

impl Pointees<'_, '_> {
    fn mark(&mut self, name: &Ident) {
        let name = self.owner.as_ref().filter(|_| name == "Self").unwrap_or(name);
        if let Some(Item::Adt(id)) = self.items.by_name.get(&name_of(name)) {
            let adt = &mut self.items.adts[id.0 - BUILT_IN_ADTS];
            adt.is_node = !adt.is_enum;
        }
    }
}

impl Visit<'_> for Pointees<'_, '_> {
    fn visit_item(&mut self, item: &syn::Item) {
        self.owner = match item {
            syn::Item::Struct(item) => Some(item.ident.clone()),
            syn::Item::Impl(item) => type_name(&item.self_ty).map(|segment| segment.ident.clone()),
            _ => None,
        };
        syn::visit::visit_item(self, item);
    }

    fn visit_expr_call(&mut self, call: &syn::ExprCall) {
        if let (syn::Expr::Path(function), Some(syn::Expr::Struct(node))) =
            (&*call.func, call.args.first())
            && self.imports.expand(&function.path) == ["rg", "Ref", "new"]
        {
            self.mark(&node.path.segments[0].ident);
        }
        syn::visit::visit_expr_call(self, call);
    }

    fn visit_type_path(&mut self, ty: &syn::TypePath) {
        let last = &ty.path.segments[ty.path.segments.len() - 1];
        if let syn::PathArguments::AngleBracketed(list) = &last.arguments
            && let Some(syn::GenericArgument::Type(target)) = list.args.first()
            && let Some(target) = type_name(target)
            && matches!(
                &*self.imports.expand(&ty.path).join("::"),
                "rg::Ref" | "rg::AtomicRef" | "rg::AtomicMarkedRef"
            )
        {
            self.mark(&target.ident);
        }
        syn::visit::visit_type_path(self, ty);
    }
}
