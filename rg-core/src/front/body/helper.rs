//! The module's own functions and predicates, which are read through at each call.

use std::mem;

use quote::quote;

use super::{Arm, Mode, Names};
use crate::erase::Edit;
use crate::front::associated::{header_with_holes, is_for_all_arguments};
use crate::front::attributes::Annotation;
use crate::front::const_generics::const_types;
use crate::front::functions::{Receiver, receiver, typed_params};
use crate::front::items::{BUILT_IN_ADTS, ImplKind, parameters};
use crate::front::names::name_of;
use crate::front::types::TypeScope;
use crate::front::{Front, Result};
use crate::ir::{Expr, Head, Op, Span, Ty};
use crate::source::text_of;
use crate::{Code, Error};

impl Front<'_> {
    pub(super) fn call_as_method(
        &mut self,
        expr: &syn::Expr,
        call: &syn::ExprMethodCall,
        function: usize,
        owner: Ty,
        value: Expr,
        span: Span,
    ) -> Result<Expr> {
        let item = self.items.functions[function];
        let within = item.within.expect("a method is in an `impl`");
        // A trait could lend the receiver a method of the same name, so the erased code names the type.
        let adt = &self.items.adts[within.owner.0 - BUILT_IN_ADTS];
        // Rust 1.88 cannot infer a const argument that is written `_`.
        let has_consts = adt.generics.const_params().next().is_some();
        let is_self = super::ghost::is_self(&call.receiver)
            && self.current_impl().is_some_and(|own| own.owner == within.owner);
        let ty = match within.kind {
            _ if has_consts && is_self => quote!(Self),
            ImplKind::Inherent => header_with_holes(within),
            _ => {
                let (name, holes) = (adt.ident, parameters(adt.generics).map(|_| quote!(_)));
                quote!(#name<#(#holes),*>)
            }
        };
        let mut lent = None;
        let edit = match (receiver(item.signature), &within.item.trait_) {
            _ if self.is_ghost() || item.annotation.is_some() => None,
            (Some(Receiver::Exclusive), spec) if self.program.is_handle(&owner) => {
                let spec = spec.iter().map(|(spec, _)| spec);
                let (owned, edit) = self.exclusive_call(call, quote!(<#ty #(as #spec)*>))?;
                lent = Some(owned);
                Some(edit)
            }
            (Some(Receiver::Shared), Some((spec, _))) => {
                Some(Edit::Qualify(quote!(<#ty as #spec>)))
            }
            (Some(Receiver::Shared), None)
                if has_consts
                    && !is_self
                    && is_for_all_arguments(within, parameters(adt.generics).count()) =>
            {
                Some(Edit::Qualify(quote::ToTokens::to_token_stream(adt.ident)))
            }
            (Some(Receiver::Shared), None) => Some(Edit::Qualify(quote!(<#ty>))),
            (Some(Receiver::Owned), None) => Some(Edit::QualifyOwned {
                ty,
                is_copy: adt.derives.iter().any(|derive| derive.is_ident("Copy")),
            }),
            _ => {
                return Err(Error::on(
                    Code::Unsupported,
                    &call.method,
                    "a helper must take `&self` or `self`",
                ));
            }
        };
        edit.into_iter().for_each(|edit| self.edits.add(expr, edit));
        if (owner.head == self.program.object.head && !(self.body.installed && self.is_ghost())
            || self.program.is_handle(&owner) && !self.is_ghost())
            && self.body.context == super::Context::Constructor
        {
            return Err(self.error(Code::Escape, span, "a constructor cannot call a method of the object, whose invariants do not hold yet"));
        }
        let args = [Ok(value)]
            .into_iter()
            .chain(call.args.iter().map(|arg| self.expr(arg)))
            .collect::<Result<Vec<_>>>()?;
        if call.turbofish.is_some() {
            return Err(Error::on(
                Code::Unsupported,
                &call.turbofish,
                "leave the generic arguments of a helper to inference",
            ));
        }
        if receiver(item.signature) == Some(Receiver::Owned)
            && self.program.is_handle(&owner)
            && !self.is_ghost()
            && let Some(owned) = self.owner_named(&call.receiver)?
        {
            self.move_out(owned, span)?;
        }
        self.body.unwinding.risks.handles_payload |=
            receiver(item.signature) == Some(Receiver::Owned) && self.is_payload(&owner);
        self.body.receiver = lent;
        self.inline(function, Some(owner), None, args, span)
    }

    pub(super) fn call_by_path(
        &mut self,
        path: &syn::Path,
        function: usize,
        owner: Option<Ty>,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Expr> {
        let item = self.items.functions[function];
        if item.within.is_some_and(|within| within.kind != ImplKind::Inherent) {
            return Err(Error::on(
                Code::Unsupported,
                path,
                format!(
                    "`{}` could be a function written elsewhere; call a private helper from both places",
                    text_of(path)
                ),
            ));
        }
        let generics = self.arguments_among(path.segments.last())?;
        let args = args.iter().map(|arg| self.expr(arg)).collect::<Result<Vec<_>>>()?;
        self.inline(function, owner, generics, args, span)
    }

    /// The value of a call, with the callee's effects emitted in place.
    pub(super) fn inline(
        &mut self,
        function: usize,
        owner: Option<Ty>,
        given: Option<Vec<Ty>>,
        args: Vec<Expr>,
        span: Span,
    ) -> Result<Expr> {
        let item = self.items.functions[function];
        let (signature, name) = (item.signature, &item.signature.ident);
        let lent = self.body.receiver.take();
        let mode = match (item.annotation, self.body.mode) {
            (Some(Annotation::Writer | Annotation::Reader), Mode::Command | Mode::Formula) => {
                Mode::Formula
            }
            (Some(Annotation::Invariant), Mode::Command | Mode::Formula)
                if self.handle_of(&item).is_some() =>
            {
                Mode::Formula
            }
            (None, Mode::Real) => Mode::Real,
            (None, _) => Mode::Constant,
            (Some(Annotation::Predicate), Mode::Command | Mode::Formula) => Mode::Formula,
            (Some(Annotation::Predicate), _) => {
                return Err(self.error(
                    Code::Type,
                    span,
                    format!("`{name}` is a predicate, which real code cannot call"),
                ));
            }
            (Some(Annotation::Action), _) => {
                return Err(self.error(
                    Code::Type,
                    span,
                    format!("`{name}` is an action; name it in `#[action(..)]` or `action!(..)`"),
                ));
            }
            (Some(_), _) => {
                return Err(self.error(
                    Code::Type,
                    span,
                    format!(
                        "`{name}` cannot be called; move what you need of it into a `#[predicate]`"
                    ),
                ));
            }
        };
        let helper = self
            .contracts
            .iter()
            .position(|known| *known == function)
            .filter(|_| mode == Mode::Real);
        if helper.is_none() && self.body.inlining.contains(&function) {
            return Err(self.error(Code::Unsupported, span, format!("`{name}` is recursive; give it `#[requires]` or `#[ensures]`, or use a ghost field in place of a recursive formula")));
        }
        if receiver(signature).is_some_and(|receiver| {
            receiver != Receiver::Shared && receiver != Receiver::Owned && lent.is_none()
        }) {
            return Err(Error::on(
                Code::Unsupported,
                &signature.inputs[0],
                "a helper must take `&self` or `self`",
            ));
        }
        let has_receiver = usize::from(signature.receiver().is_some());
        self.check_arity(
            &format!("`{name}`"),
            args.len().saturating_sub(has_receiver),
            signature.inputs.len() - has_receiver,
            span,
        )?;
        self.check_arity(&format!("`{name}`"), args.len(), signature.inputs.len(), span)?;

        let scope = self.callee_scope(function, owner, given, span)?;
        let (types, result) = self.in_scope(scope.clone(), |front| {
            front.in_mode(mode, |front| front.signature_types(signature))
        })?;
        if let (Some(value), Some(owner), 1) = (args.first(), &scope.self_ty, has_receiver)
            && self.infer.shallow(&value.ty).head != Head::Ref
        {
            self.expect(value, owner)?;
        }
        args[has_receiver..].iter().zip(&types).try_for_each(|(arg, ty)| self.expect(arg, ty))?;

        if let Some(helper) = helper {
            let args = args
                .into_iter()
                .skip(has_receiver)
                .zip(types)
                .map(|(arg, ty)| arg.with_ty(ty))
                .collect();
            return self.in_scope(scope, |front| {
                front.call_by_contract(function, helper, args, result, span)
            });
        }
        let target = self.in_mode(mode, |front| front.new_target(None, false, result.clone()));
        let outer = (
            mem::replace(
                &mut self.body.names,
                Names { inline: Some(target.clone()), ..Names::default() },
            ),
            mem::take(&mut self.body.may_panic),
        );
        let borrows_receiver = usize::from(matches!(
            receiver(signature),
            Some(Receiver::Shared | Receiver::Exclusive)
        ));
        let moved: Vec<Ty> = args[borrows_receiver..].iter().map(|arg| arg.ty.clone()).collect();
        let me = self.body.me.clone();
        if item.annotation == Some(Annotation::Invariant) {
            self.body.me = Some(self.thread_of(args[0].clone()));
        }
        self.body.inlining.push(function);
        let body = self.in_scope(scope, |front| {
            front.in_mode(mode, |front| {
                front.capture(|front| {
                    let value = front.callee_body(function, args, lent, &types, &result)?;
                    front.close_scope(target.owned, value, span)
                })
            })
        });
        self.body.inlining.pop();
        self.body.me = me;
        (self.body.names, self.body.may_panic) = outer;
        match mode {
            Mode::Real => {
                let start = self.body.out.len();
                let value = self.leavable(&target, body?, span)?;
                self.seal(start, &moved, span);
                Ok(value)
            }
            Mode::Formula => {
                Ok(Expr::new(Op::Predicate, [body.map(Arm::into_expr)?], result, span))
            }
            _ => Ok(body?.into_expr().with_ty(result)),
        }
    }

    fn callee_scope(
        &mut self,
        function: usize,
        owner: Option<Ty>,
        given: Option<Vec<Ty>>,
        span: Span,
    ) -> Result<TypeScope> {
        let item = self.items.functions[function];
        let mut open = |generics: &syn::Generics| -> Vec<(String, Ty)> {
            parameters(generics).map(|name| (name_of(name), self.infer.fresh(false))).collect()
        };
        let declared = item.within.iter().map(|within| &within.item.generics);
        let mut scope = TypeScope {
            generics: item.within.map_or(Vec::new(), |within| open(&within.item.generics)),
            const_types: declared.chain([&item.signature.generics]).flat_map(const_types).collect(),
            ..TypeScope::default()
        };
        let mut own = open(&item.signature.generics);
        if let Some(given) = given {
            self.check_arity("this function's list of generics", given.len(), own.len(), span)?;
            own.iter_mut().zip(given).for_each(|((_, ty), given)| *ty = given);
        }
        if let (Some(within), Some(owner)) = (item.within, owner) {
            let self_ty = self.in_scope(scope.clone(), |front| front.ty(&within.item.self_ty))?;
            self.in_mode(Mode::Real, |front| {
                front.expect(&Expr::unit(span).with_ty(owner), &self_ty)?;
                let object = front.program.object.clone();
                if self_ty.head == object.head {
                    front.expect(&Expr::unit(span).with_ty(self_ty.clone()), &object)
                } else {
                    Ok(())
                }
            })?;
            scope.generics.iter_mut().for_each(|(_, ty)| *ty = self.infer.resolve(ty));
            scope.self_ty = Some(self.infer.resolve(&self_ty));
        }
        scope.generics.extend(own);
        Ok(scope)
    }

    fn callee_body(
        &mut self,
        function: usize,
        args: Vec<Expr>,
        lent: Option<usize>,
        types: &[Ty],
        result: &Ty,
    ) -> Result<Expr> {
        let item = self.items.functions[function];
        let mut args = args.into_iter();
        if let Some((receiver, value)) =
            item.signature.receiver().and_then(|receiver| Some((receiver, args.next()?)))
        {
            let is_owned =
                crate::front::functions::receiver(item.signature) == Some(Receiver::Owned);
            if let Some(owned) = lent {
                self.bind(
                    &receiver.self_token.into(),
                    self.local(self.body.owned[owned].local, value.span),
                    true,
                );
                self.mark_owner(owned);
                self.set_self_is_reference(true);
            } else if is_owned
                && self.body.mode == Mode::Real
                && self.program.is_handle(&self.infer.shallow(&value.ty))
            {
                self.adopt(&receiver.self_token.into(), value, receiver.mutability.is_some())?;
            } else if receiver.mutability.is_none() {
                let value = self.spill(value);
                self.bind_alias(&receiver.self_token.into(), value);
            } else {
                let local = self.bind_local(&receiver.self_token.into(), value.ty.clone(), true);
                self.assign_local(local, value);
            }
        }
        for ((param, ty), arg) in typed_params(item.signature).zip(types).zip(args) {
            self.bind_irrefutable(&param.pat, arg.with_ty(ty.clone()))?;
        }
        if self.is_pure() { self.formula_block(item.body, result) } else { self.block(item.body) }
    }
}
