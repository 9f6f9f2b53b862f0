//! Reads written types, and writes types for messages.

use syn::Type;

use super::const_generics::const_types;
use super::items::Item;
use super::names::name_of;
use super::{Front, Result};
use crate::ir::{AdtId, CellKind, Head, IntTy, Ty};
use crate::source::{Extent, suggest, text_of};
use crate::{Code, Error};

/// What the generic names and `Self` mean at some point.
#[derive(Clone, Default)]
pub struct TypeScope {
    pub generics: Vec<(String, Ty)>,
    /// The declared types of the const parameters that stand for given arguments.
    pub const_types: Vec<(String, Type)>,
    pub self_ty: Option<Ty>,
    /// A spec is written elsewhere, so it sees none of the module's names.
    pub in_spec: bool,
}

/// Where a type is written, which decides the references that it may have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Plain,
    Field,
    /// What a helper returns.
    Result,
    /// What unverified code gets. A borrow in it must end when that of the receiver, or the closure's call, does.
    Lent,
    /// What a closure returns.
    Kept,
}

const GHOST_TYPES: [&str; 6] = ["Int", "Tid", "Seq", "Set", "Map", "Prophecy"];

impl Front<'_> {
    pub(super) fn ty(&mut self, ty: &Type) -> Result<Ty> {
        self.descend(&|| Extent::of(ty), |front| match front.ty_unguarded(ty)? {
            read if front.infer.too_large(&read) => Err(Error::on(
                Code::Limit,
                ty,
                format!("this type has more than {} parts", crate::limits::MAX_TYPE_SIZE),
            )),
            read => Ok(read),
        })
    }

    pub(super) fn ty_at(&mut self, position: Position, ty: &Type) -> Result<Ty> {
        let outer = std::mem::replace(&mut self.position, position);
        let read = self.ty(ty);
        self.position = outer;
        read
    }

    fn reference_type(&mut self, reference: &syn::TypeReference) -> Result<Ty> {
        let (is_mutable, is_named) = (
            reference.mutability.is_some(),
            reference.lifetime.as_ref().is_some_and(|lifetime| lifetime.ident != "_"),
        );
        let (code, message) = match self.position {
            Position::Plain | Position::Field if is_mutable => {
                (Code::Unsupported, "`&mut` is not supported; pass and return values")
            }
            Position::Field => (
                Code::Escape,
                "a field cannot hold a reference: its target could be shared with other objects",
            ),
            Position::Lent if is_named => (
                Code::Escape,
                "with a named lifetime this borrow could outlive the right to it; leave the lifetime out",
            ),
            Position::Kept => (
                Code::Escape,
                "a closure cannot return a reference, which could be the one that it was lent",
            ),
            _ => {
                self.references += 1;
                self.merged_types += 1;
                let target = self.ty(&reference.elem)?;
                // A reference to a node can only have come from a pointer to it.
                return Ok(match is_mutable {
                    true => Ty::new(Head::Exclusive, [target]),
                    false if self.is_node(&target) => Ty::new(Head::Ref, [target]),
                    false => target,
                });
            }
        };
        Err(Error::on(code, reference, message))
    }

    /// `impl FnOnce(..)`: in a helper whatever it is given, and otherwise a new type parameter.
    fn closure_type(&mut self, written: &syn::TypeImplTrait) -> Result<Ty> {
        let signature = written
            .bounds
            .first()
            .and_then(|bound| super::body::closure_bound(bound, &self.imports));
        let Some(signature) = signature.filter(|_| {
            written.bounds.len() == 1 && self.position == Position::Plain && !self.scope.in_spec
        }) else {
            return Err(Error::on(
                Code::Unsupported,
                written,
                "`impl` is supported only for a parameter that is a closure",
            ));
        };
        if !self.body.inlining.is_empty() {
            return Ok(self.fresh_ty());
        }
        self.program.opaque.push("a closure".into());
        let ty = Ty::from(Head::Opaque(self.program.opaque.len() - 1));
        self.declare_closure(ty.clone(), signature).map(|()| ty)
    }

    /// `Self::Target`, of a handle's `Deref`.
    fn deref_target(&mut self) -> Result<Option<Ty>> {
        let own = self.items.impls.iter().filter(|within| {
            Some(Head::Adt(within.owner)) == self.scope.self_ty.as_ref().map(|ty| ty.head)
        });
        let target = own.flat_map(|within| &within.item.items).find_map(|member| match member {
            syn::ImplItem::Type(target) => Some(&target.ty),
            _ => None,
        });
        target.map(|target| self.ty(target)).transpose()
    }

    fn ty_unguarded(&mut self, ty: &Type) -> Result<Ty> {
        match ty {
            Type::Group(syn::TypeGroup { elem, .. }) | Type::Paren(syn::TypeParen { elem, .. }) => {
                self.ty(elem)
            }
            Type::Reference(reference) => self.reference_type(reference),
            Type::ImplTrait(closure) => self.closure_type(closure),
            Type::Path(path) if self.expand(&path.path) == ["std", "marker", "PhantomData"] => {
                self.merged_types += 1;
                Ok(Ty::UNIT)
            }
            Type::Tuple(tuple) => Ok(Ty::new(
                Head::Tuple,
                tuple.elems.iter().map(|elem| self.ty(elem)).collect::<Result<Vec<_>>>()?,
            )),
            Type::Array(array) => {
                Ok(Ty::new(Head::Array, [self.ty(&array.elem)?, self.const_argument(&array.len)?]))
            }
            Type::Slice(slice) => Ok(Ty::new(Head::Slice, [self.ty(&slice.elem)?])),
            Type::Infer(_) => Ok(self.fresh_ty()),
            Type::Path(path) if path.qself.is_none() => {
                let names = self.expand(&path.path);
                // In a type, unlike an expression, what is left out is not inferred.
                let args = self
                    .generic_arguments(&path.path)?
                    .or_else(|| self.has_defaults(&names.join("::")).then(Vec::new));
                self.named_type(&names, args, &path.path)?
                    .ok_or_else(|| self.unknown_type(&path.path, &names))
            }
            _ => Err(Error::on(
                Code::Unsupported,
                ty,
                format!("type `{}` is not supported", text_of(ty)),
            )),
        }
    }

    pub(super) fn is_node(&self, ty: &Ty) -> bool {
        matches!(ty.head, Head::Adt(id) if self.items.adt(id).is_some_and(|adt| adt.is_node))
    }

    /// The path's segments with imports followed. Generics and ghost types hide imports.
    pub(super) fn expand(&self, path: &syn::Path) -> Vec<String> {
        let first = name_of(&path.segments[0].ident);
        let is_generic = self.scope.generics.iter().any(|(name, _)| *name == first);
        let is_ghost = self.is_ghost() && GHOST_TYPES.contains(&&*first);
        if path.leading_colon.is_none() && (is_generic || is_ghost || self.scope.in_spec) {
            return path.segments.iter().map(|segment| name_of(&segment.ident)).collect();
        }
        self.imports.expand(path)
    }

    pub(super) fn item_named(&self, name: &str) -> Option<Item> {
        self.items.by_name.get(name).copied().filter(|_| !self.scope.in_spec)
    }

    /// The type with these names, or `None` if they name no type that the verifier knows.
    pub(super) fn named_type(
        &mut self,
        names: &[String],
        args: Option<Vec<Ty>>,
        path: &syn::Path,
    ) -> Result<Option<Ty>> {
        let joined = names.join("::");
        let take = |front: &mut Self, count: usize| match &args {
            None => Ok((0..count).map(|_| front.fresh_ty()).collect::<Vec<Ty>>()),
            Some(args) if args.len() == count => Ok(args.clone()),
            Some(args) => Err(Error::on(
                Code::Type,
                path,
                format!("`{joined}` takes {count} generic arguments, not {}", args.len()),
            )),
        };
        if let Some(ty) = self.generic_named(&joined, path) {
            return Ok(Some(ty));
        }
        match self.item_named(&joined) {
            Some(Item::Adt(id))
                if !(self.is_ghost()
                    && GHOST_TYPES.contains(&&*joined)
                    && self.program.object.head == Head::Adt(id)) =>
            {
                let declared = self.items.adts[id.0 - super::items::BUILT_IN_ADTS].generics;
                return Ok(Some(Ty::new(
                    Head::Adt(id),
                    self.complete_arguments(declared, args, path)?,
                )));
            }
            Some(Item::Alias(index)) => {
                let alias = self.items.aliases[index];
                let params = super::items::parameters(&alias.generics).map(name_of);
                let generics =
                    params.zip(self.complete_arguments(&alias.generics, args, path)?).collect();
                let const_types = const_types(&alias.generics).collect();
                let scope = TypeScope { generics, const_types, ..TypeScope::default() };
                return self.in_scope(scope, |front| front.ty(&alias.ty)).map(Some);
            }
            _ => {}
        }
        let pointer_to = |front: &Self, node: Ty| match node.head {
            Head::Var(_) => Ok(Ty::new(Head::Ref, [node])),
            _ if front.is_node(&node) => Ok(Ty::new(Head::Ref, [node])),
            _ => Err(Error::on(
                Code::Unsupported,
                path,
                "a `Ref` must point to a private struct of this module, other than the object",
            )),
        };
        self.merged_types += usize::from(matches!(
            names[names.len() - 1].as_str(),
            "Arc" | "Box" | "CachePadded" | "Vec" | "VecDeque"
        ));
        let atomic = |inner: Ty| Ty::new(Head::Atomic, [inner]);
        let atomic_integer = joined
            .strip_prefix("std::sync::atomic::Atomic")
            .and_then(|name| self.integer_named(&name.to_lowercase()));
        Ok(Some(match &*joined {
            "Self" => return Ok(self.scope.self_ty.clone()),
            "Self::Target" => return self.deref_target(),
            "std::sync::Arc" => match take(self, 1)?.remove(0) {
                object if object.head == self.program.object.head => object,
                _ if args.is_none() => return Ok(None),
                _ => {
                    return Err(Error::on(
                        Code::Unsupported,
                        path,
                        "`Arc` is supported only around the object; share a node with `rg::Ref`",
                    ));
                }
            },
            "std::sync::Mutex" => Ty::new(Head::Adt(AdtId::MUTEX), take(self, 1)?),
            "rg::Cell" => Ty::new(
                Head::Atomic,
                [take(self, 1)?.remove(0), Head::Payload(CellKind::Cell).into()],
            ),
            "rg::Slot" => Ty::new(
                Head::Atomic,
                [Ty::option(take(self, 1)?.remove(0)), Head::Payload(CellKind::Slot).into()],
            ),
            "bool" => Ty::BOOL,
            "Option" | "std::option::Option" => Ty::new(Head::Adt(AdtId::OPTION), take(self, 1)?),
            "Result" | "std::result::Result" => Ty::new(Head::Adt(AdtId::RESULT), take(self, 2)?),
            "std::cmp::Ordering" => Head::Adt(AdtId::COMPARISON).into(),
            "Vec" | "std::vec::Vec" | "std::collections::VecDeque" => {
                Ty::new(Head::Slice, take(self, 1)?)
            }
            "Box" | "std::boxed::Box" => match take(self, 1)?.remove(0) {
                slice if slice.head == Head::Slice => slice,
                _ => {
                    return Err(Error::on(
                        Code::Unsupported,
                        path,
                        "`Box` is supported only around a slice; share a node with `rg::Ref`",
                    ));
                }
            },
            "std::sync::atomic::Ordering" => Head::Ordering.into(),
            "std::sync::atomic::AtomicBool" => atomic(Ty::BOOL),
            "rg::Ref" => take(self, 1).and_then(|mut args| pointer_to(self, args.remove(0)))?,
            "rg::AtomicRef" => atomic(Ty::option(
                take(self, 1).and_then(|mut args| pointer_to(self, args.remove(0)))?,
            )),
            "rg::AtomicMarkedRef" => {
                let mut args = match args.clone() {
                    Some(args) if args.len() == 1 => vec![args[0].clone(), Ty::BOOL],
                    _ => take(self, 2)?,
                };
                if !matches!(args[1].head, Head::Bool | Head::Int(_) | Head::Var(_)) {
                    return Err(Error::on(
                        Code::Unsupported,
                        path,
                        "a mark must be a `bool` or an integer",
                    ));
                }
                atomic(Ty::new(
                    Head::Tuple,
                    [Ty::option(pointer_to(self, args.remove(0))?), args.remove(0)],
                ))
            }
            "rg::CachePadded" => take(self, 1)?.remove(0),
            "rg::Backoff" => Head::Backoff.into(),
            name if GHOST_TYPES.contains(&name) && !self.is_ghost() => {
                return Err(Error::on(
                    Code::Type,
                    path,
                    format!("`{name}` exists only in ghost code; mark the field `#[ghost]`"),
                ));
            }
            "Int" => Ty::MATH,
            "Tid" => Ty::TID,
            "Prophecy" if self.position == Position::Field => {
                Ty::new(Head::Adt(AdtId::PROPHECY), take(self, 1)?)
            }
            "Seq" => Ty::new(Head::Seq, take(self, 1)?),
            "Set" => Ty::new(Head::Set, take(self, 1)?),
            "Map" => Ty::new(Head::Map, take(self, 2)?),
            name => return Ok(atomic_integer.map(atomic).or_else(|| self.integer_named(name))),
        }))
    }

    pub(super) fn integer_named(&mut self, name: &str) -> Option<Ty> {
        let int = IntTy::from_name(name, self.options.pointer_bits)?;
        self.edits.uses_pointer_width |= int.pointer_sized;
        Some(Ty::int(int))
    }

    pub(super) fn usize(&mut self) -> Ty {
        self.integer_named("usize").unwrap_or_default()
    }

    fn unknown_type(&self, path: &syn::Path, names: &[String]) -> Error {
        let (written, last) = (text_of(path), &names[names.len() - 1]);
        if self.items.part_types.contains(&name_of(&path.segments[path.segments.len() - 1].ident)) {
            return Error::on(
                Code::Escape,
                path,
                format!(
                    "`{written}` is the type of a part, which may be named only by its `#[subobject]` field"
                ),
            );
        }
        let instead = match &**last {
            "AtomicPtr" | "NonNull" | "Arc" | "Rc" => {
                "link nodes with `rg::Ref` and `rg::AtomicRef`"
            }
            "RwLock" | "Cell" | "RefCell" | "UnsafeCell" | "MaybeUninit" => {
                "use an atomic, `rg::Cell`, `rg::Slot` or `std::sync::Mutex`"
            }
            _ => "use a type parameter, or `#[subobject]` for a proved object",
        };
        if names.len() > 1
            || last == "String"
            || last == "str"
            || last == "char"
            || last.starts_with('f')
        {
            return Error::on(
                Code::Unsupported,
                path,
                format!(
                    "type `{written}` is not supported: the verifier reads only this module; {instead}"
                ),
            );
        }
        let known = self
            .items
            .by_name
            .keys()
            .filter(|_| !self.scope.in_spec)
            .chain(self.scope.generics.iter().map(|(name, _)| name));
        let hint = suggest(
            last,
            known.map(String::as_str).chain(GHOST_TYPES).chain(["Option", "Result", "bool", "u64"]),
        );
        let hint = match hint.is_empty() && self.scope.in_spec {
            true => "; a spec names only standard types and its own parameters, so make this type a parameter".to_owned(),
            false => hint,
        };
        Error::on(Code::Type, path, format!("cannot find type `{written}`{hint}"))
    }

    pub(super) fn in_scope<T>(&mut self, scope: TypeScope, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = work(self);
        self.scope = outer;
        result
    }

    pub(super) fn show(&self, ty: &Ty) -> String {
        let ty = self.infer.resolve(ty);
        let args: Vec<String> = ty.args.iter().map(|arg| self.show(arg)).collect();
        let name = match ty.head {
            Head::Tuple => return format!("({})", args.join(", ")),
            Head::Array => return format!("[{}]", args.join("; ")),
            Head::Slice => return format!("[{}]", args[0]),
            Head::Int(int) => int.name(),
            Head::JoinHandle(site) => format!("the join handle of spawn {}", site + 1),
            Head::Exclusive => return format!("&mut {}", args[0]),
            Head::Atomic if ty.cell_kind() == Some(CellKind::Cell) => {
                return format!("Cell<{}>", args[0]);
            }
            Head::Atomic if ty.cell_kind().is_some() => {
                return args[0].replacen("Option", "Slot", 1);
            }
            Head::Atomic if ty.args[0].args.is_empty() => {
                return format!("Atomic{}{}", args[0][..1].to_uppercase(), &args[0][1..]);
            }
            Head::Bool => "bool".into(),
            Head::Math => "Int".into(),
            Head::Opaque(index) => self.program.opaque[index].clone(),
            Head::Adt(id) => self.program.adts[id.0].name.clone(),
            Head::Part(id) => format!("a part with spec {}", self.program.machines[id.0].name),
            Head::Const(number) => number.to_string(),
            Head::ConstParam(index) => self.program.const_params[index].0.clone(),
            Head::Var(_) if self.infer.is_integer(&ty) => "{integer}".into(),
            Head::Var(_) | Head::Generic(_) => "_".into(),
            other => format!("{other:?}"),
        };
        if args.is_empty() { name } else { format!("{name}<{}>", args.join(", ")) }
    }
}
