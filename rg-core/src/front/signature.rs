//! What a signature may say: its generics, and that no state leaves or enters through it.

use syn::visit::Visit;

use super::body::closure_bound;
use super::functions::{Receiver, receiver, typed_params};
use super::items::{FunctionItem, Item};
use super::names::name_of;
use super::types::{Position, TypeScope};
use super::{Front, Result};
use crate::ir::{Head, Ty};
use crate::{Code, Error};

impl<'a> Front<'a> {
    pub(super) fn enter_generics(&mut self, item: &FunctionItem<'a>) -> Result<()> {
        let handle = self.handle_of(item);
        if !self.is_on_object(item) && handle.is_none() {
            let mut generics = match item.within {
                Some(within) => self.open_generics(&within.item.generics)?,
                None => Vec::new(),
            };
            // A free function that builds the object is generic in just what the object is.
            let own = self.open_generics(&item.signature.generics)?;
            generics.extend(own.into_iter().map(|(name, ty)| {
                match self.object_scope.generics.iter().find(|(shared, shared_ty)| {
                    *shared == name
                        && match (shared_ty.head, ty.head) {
                            (Head::ConstParam(a), Head::ConstParam(b)) => {
                                self.program.const_params[a].1 == self.program.const_params[b].1
                            }
                            heads => matches!(heads, (Head::Opaque(_), Head::Opaque(_))),
                        }
                }) {
                    Some(shared) => shared.clone(),
                    None => (name, ty),
                }
            }));
            self.scope = TypeScope { generics, ..TypeScope::default() };
            self.scope.self_ty =
                item.within.map(|within| self.ty(&within.item.self_ty)).transpose()?;
        } else {
            let own = self.open_generics(&item.signature.generics)?;
            self.scope.generics.extend(own);
            self.scope.self_ty = handle.or(self.scope.self_ty.take());
        }
        self.closures.clear();
        for generics in item
            .within
            .map(|within| &within.item.generics)
            .into_iter()
            .chain([&item.signature.generics])
        {
            for (param, bound) in super::declare::bounds(generics) {
                let bounded = self
                    .scope
                    .generics
                    .iter()
                    .rfind(|(name, _)| Some(name) == param.map(name_of).as_ref());
                if let (Some((_, ty)), Some(signature)) =
                    (bounded.cloned(), closure_bound(bound, &self.imports))
                {
                    self.declare_closure(ty, signature)?;
                }
            }
        }
        self.keys = self.keys_among(&item.signature.generics);
        self.keys.extend(
            item.within
                .iter()
                .flat_map(|within| self.keys_among(&within.item.generics))
                .collect::<Vec<_>>(),
        );
        Ok(())
    }

    /// Whether a result gives away any state but handles, or the object that a constructor has made.
    fn leaks(&self, ty: &Ty, is_constructor: bool) -> bool {
        let is_wrapper = matches!(
            ty.head,
            Head::Tuple | Head::Adt(crate::ir::AdtId::OPTION | crate::ir::AdtId::RESULT)
        );
        match is_wrapper {
            true => ty.args.iter().any(|arg| self.leaks(arg, is_constructor)),
            false => {
                self.is_stateful(ty)
                    && !self.program.is_handle(ty)
                    && !(is_constructor && *ty == self.program.object)
            }
        }
    }

    /// Whether the result names a struct of this module with the lifetime of `&self` or `&mut self`.
    pub(super) fn lends_receiver(&self, signature: &syn::Signature) -> bool {
        struct Segments<'s>(Vec<&'s syn::PathSegment>);
        impl<'s> Visit<'s> for Segments<'s> {
            fn visit_path_segment(&mut self, segment: &'s syn::PathSegment) {
                self.0.push(segment);
                syn::visit::visit_path_segment(self, segment);
            }
        }
        let Some(syn::ReceiverKind::Reference(_, own, _)) =
            signature.receiver().map(|receiver| &receiver.kind)
        else {
            return false;
        };
        let mut segments = Segments(Vec::new());
        segments.visit_return_type(&signature.output);
        segments.0.into_iter().any(|segment| {
            let Some(Item::Adt(id)) = self.item_named(&name_of(&segment.ident)) else {
                return false;
            };
            let written = match &segment.arguments {
                syn::PathArguments::AngleBracketed(list) => list.args.first(),
                _ => None,
            };
            match written {
                Some(syn::GenericArgument::Lifetime(written)) => {
                    written.ident == "_"
                        || own.as_ref().is_some_and(|own| own.ident == written.ident)
                }
                _ => {
                    self.items.adt(id).is_some_and(|adt| adt.generics.lifetimes().next().is_some())
                }
            }
        })
    }

    fn check_lent(&mut self, signature: &syn::Signature, result: &Ty) -> Result<()> {
        let syn::ReturnType::Type(_, written) = &signature.output else { return Ok(()) };
        let before = self.references;
        self.ty_at(Position::Lent, written)?;
        let borrows_receiver =
            matches!(receiver(signature), Some(Receiver::Shared | Receiver::Exclusive));
        if self.references > before && (!borrows_receiver || self.is_stateful(result)) {
            return Err(Error::on(
                Code::Escape,
                written,
                "a public function can return a reference only to plain data, borrowed from `self`; anything else could reach the object's state",
            ));
        }
        Ok(())
    }

    pub(super) fn check_signature(
        &mut self,
        item: &FunctionItem<'a>,
        params: &[Ty],
        result: &Ty,
        is_constructor: bool,
    ) -> Result<()> {
        let signature = item.signature;
        match receiver(signature) {
            None | Some(Receiver::Shared) => {}
            Some(Receiver::Owned) if !self.is_on_object(item) => {}
            Some(Receiver::Exclusive) if self.handle_of(item).is_some() => {}
            Some(_) => {
                return Err(Error::on(
                    Code::Unsupported,
                    &signature.inputs[0],
                    "a method of a concurrent object takes `&self`",
                ));
            }
        }
        self.check_lent(signature, result)?;
        let written = typed_params(signature)
            .map(|param| &param.ty as &dyn quote::ToTokens)
            .chain([&signature.output as _]);
        for (position, (ty, written)) in params.iter().chain([result]).zip(written).enumerate() {
            self.check_size(ty, crate::source::Extent::of(written))?;
            if if position < params.len() {
                self.is_stateful(ty)
            } else {
                self.leaks(ty, is_constructor)
            } {
                let message = format!(
                    "`{}` in a public signature would let state escape or be shared; only a result may be a handle, and only a constructor's may be `Self`",
                    self.show(ty)
                );
                return Err(Error::on(Code::Escape, written, message));
            }
        }
        Ok(())
    }
}
