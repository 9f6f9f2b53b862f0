//! Reads each function of the module as what its annotation or its signature makes it.

use syn::{FnArg, Ident};

use super::attributes::Annotation;
use super::body::{Body, Context, Mode};
use super::items::{FunctionItem, ImplKind, is_public};
use super::names::name_of;
use super::types::{Position, TypeScope};
use super::unfinished::exposes_object;
use super::{Front, Result};
use crate::ir::{Caller, Expr, Function, Head, Invariant, MachineId, Method, Op, Ty, View};
use crate::source::{suggest, text_of};
use crate::{Code, Error};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Receiver {
    Shared,
    Exclusive,
    Owned,
    Other,
}

pub fn receiver(signature: &syn::Signature) -> Option<Receiver> {
    Some(match signature.receiver()?.kind {
        syn::ReceiverKind::Reference(_, _, None) => Receiver::Shared,
        syn::ReceiverKind::Reference(_, _, Some(_)) => Receiver::Exclusive,
        syn::ReceiverKind::Value => Receiver::Owned,
        _ => Receiver::Other,
    })
}

pub fn typed_params(signature: &syn::Signature) -> impl Iterator<Item = &syn::PatType> {
    signature.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(param) => Some(param),
        FnArg::Receiver(_) => None,
    })
}

impl<'a> Front<'a> {
    pub(super) fn signature_types(&mut self, signature: &syn::Signature) -> Result<(Vec<Ty>, Ty)> {
        let params =
            typed_params(signature).map(|param| self.ty(&param.ty)).collect::<Result<_>>()?;
        let result = match &signature.output {
            syn::ReturnType::Default => Ty::UNIT,
            syn::ReturnType::Type(_, ty) if self.scope.in_spec => self.ty(ty)?,
            syn::ReturnType::Type(_, ty) => self.ty_at(Position::Result, ty)?,
        };
        Ok((params, result))
    }

    /// Builds a function from what `fill` declares and emits.
    pub(super) fn function(
        &mut self,
        name: &Ident,
        context: Context,
        mode: Mode,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Function> {
        let outer = std::mem::replace(&mut self.body, Body::new(context, mode));
        let filled = fill(self);
        let Body { locals, params, result, out: body, .. } =
            std::mem::replace(&mut self.body, outer);
        filled.map(|()| Function {
            name: name_of(name),
            span: self.spans.add(name.span()),
            locals,
            params,
            result,
            body,
        })
    }

    /// Declares `self` and the parameters of a ghost function.
    pub(super) fn ghost_params(&mut self, signature: &syn::Signature) -> Result<()> {
        if receiver(signature).is_none() || !signature.generics.params.is_empty() {
            return Err(Error::on(
                Code::Syntax,
                &signature.ident,
                "this function takes `&self` or `&mut self`, and has no generics of its own",
            ));
        }
        if !self.scope.in_spec {
            self.bind_object(signature);
        }
        for param in typed_params(signature) {
            let ty = self.ty(&param.ty)?.unbounded();
            let local = self.bind_plain(&param.pat, ty, self.body.context != Context::Action)?;
            self.body.params.push(local);
        }
        Ok(())
    }

    /// An action, a view or an element. `instance` names the index of the part.
    pub(super) fn command(
        &mut self,
        signature: &syn::Signature,
        body: &syn::Block,
        context: Context,
        instance: Option<&Ident>,
    ) -> Result<Function> {
        self.function(&signature.ident, context, Mode::Command, |front| {
            if let Some(name) = instance {
                let span = front.spans.add(name.span());
                front.bind_alias(name, Expr::new(Op::Instance, [], Ty::MATH, span));
            }
            front.ghost_params(signature)?;
            if let syn::ReturnType::Type(_, ty) = &signature.output {
                return Err(Error::on(
                    Code::Type,
                    ty,
                    "an action, view or element returns nothing",
                ));
            }
            let value = front.block(body)?;
            front.expect(&value, &Ty::UNIT)
        })
    }

    pub(super) fn read_functions(&mut self) {
        let functions = self.items.functions.clone();
        self.scope = self.object_scope.clone();
        for (index, item) in functions.iter().enumerate() {
            if let Some(annotation @ (Annotation::Writer | Annotation::Reader)) =
                item.annotation.filter(|_| self.is_on_object(item))
            {
                let declared = self.declare_grant(index, item, annotation);
                self.recover(declared);
            } else if item.within.is_some_and(|within| within.kind == ImplKind::Drop) {
                super::items::refuse_annotations(
                    item.attributes,
                    &[Annotation::Requires],
                    &mut self.errors,
                );
            } else if item.attributes.iter().filter_map(Annotation::of).any(Annotation::is_contract)
                && !(is_public(item.visibility) && self.may_be_client(item))
            {
                self.contracts.push(index);
            }
        }
        // Methods name actions, so the actions' parameters are declared first.
        for item in functions.iter().filter(|item| item.annotation == Some(Annotation::Action)) {
            let declared =
                self.function(&item.signature.ident, Context::Action, Mode::Command, |front| {
                    front.ghost_params(item.signature)
                });
            match self.recover(declared) {
                Some(action)
                    if self.program.actions.iter().any(|earlier| earlier.name == action.name) =>
                {
                    self.errors.push(Error::on(
                        Code::Type,
                        &item.signature.ident,
                        "there is already an action of this name",
                    ));
                }
                Some(action) => self.program.actions.push(action),
                None => self.broken_actions.push(name_of(&item.signature.ident)),
            }
        }
        for (index, item) in functions.iter().enumerate() {
            self.scope = self.object_scope.clone();
            self.check_bounds(&item.signature.generics);
            let read = self.read_function(index, item);
            self.recover(read);
        }
        self.read_handle_invariants();
        for item in self.items.consts.clone() {
            let read = self.check_const(item);
            self.recover(read);
        }
    }

    fn may_be_client(&self, item: &FunctionItem<'_>) -> bool {
        self.program.is_client
            && item
                .within
                .is_none_or(|within| self.is_on_object(item) || within.kind == ImplKind::Spec)
    }

    pub(super) fn is_on_object(&self, item: &FunctionItem<'_>) -> bool {
        item.within.is_some_and(|within| Head::Adt(within.owner) == self.program.object.head)
    }

    fn read_function(&mut self, index: usize, item: &FunctionItem<'a>) -> Result<()> {
        let (signature, name) = (item.signature, &item.signature.ident);
        if name == "clone"
            && (self.is_on_object(item)
                || item.within.is_some_and(|within| self.is_node(&Head::Adt(within.owner).into())))
        {
            return Err(Error::on(
                Code::Unsupported,
                name,
                "a node or the object cannot have a `clone` of its own, which would be taken for that of its pointer",
            ));
        }
        let Some(annotation) = item.annotation else { return self.real_function(index, item) };
        let attribute =
            annotation.find(item.attributes).expect("the annotation came from these attributes");
        if !matches!(
            annotation,
            Annotation::View | Annotation::Writer | Annotation::Reader | Annotation::Lemma
        ) {
            attribute.meta.require_path_only()?;
        }
        if annotation == Annotation::Invariant && self.handle_of(item).is_some() {
            return match signature.inputs.len() == 1
                && receiver(signature) == Some(Receiver::Shared)
            {
                true => Ok(()),
                false => Err(Error::on(
                    Code::Syntax,
                    name,
                    "the invariant of a handle takes only `&self`; use `forall`",
                )),
            };
        }
        if annotation != Annotation::Predicate && !self.is_on_object(item) {
            return Err(Error::on(
                Code::Syntax,
                attribute,
                "this belongs in an `impl` of the object",
            ));
        }
        match annotation {
            Annotation::Action => {
                let Some(position) =
                    self.program.actions.iter().position(|action| action.name == name_of(name))
                else {
                    return Ok(());
                };
                self.program.actions[position] =
                    self.command(signature, item.body, Context::Action, None)?;
            }
            Annotation::Invariant => {
                let mut formula = None;
                let function = self.function(name, Context::Invariant, Mode::Formula, |front| {
                    front.ghost_params(signature)?;
                    formula = Some(front.formula_block(item.body, &Ty::BOOL)?);
                    Ok(())
                })?;
                self.program
                    .invariants
                    .extend(formula.map(|formula| Invariant { function, formula }));
            }
            Annotation::View => self.view(item, &attribute.parse_args()?)?,
            Annotation::Lemma => self.read_lemma(item, attribute)?,
            Annotation::Writer | Annotation::Reader => {
                self.read_exclusion(index, item, attribute)?
            }
            // A predicate is read again at each use; this finds the mistakes in one that has none.
            _ if self.is_on_object(item)
                && signature.generics.params.is_empty()
                && receiver(signature).is_some() =>
            {
                self.function(name, Context::Action, Mode::Formula, |front| {
                    front.ghost_params(signature)?;
                    front.body.inlining.push(index);
                    let result = front.signature_types(signature)?.1;
                    front.formula_block(item.body, &result).map(drop)
                })?;
            }
            _ => {}
        }
        Ok(())
    }

    fn view(&mut self, item: &FunctionItem<'a>, target: &syn::Expr) -> Result<()> {
        let malformed = || {
            Error::at(
                Code::Syntax,
                target,
                "write `#[view(part.element)]` or `#[view(parts[i].element)]`",
            )
        };
        let ident = |expr: &syn::Expr| match expr {
            syn::Expr::Path(path) => path.path.get_ident().cloned().ok_or_else(malformed),
            _ => Err(malformed()),
        };
        let syn::Expr::Field(syn::ExprField { base, member: syn::Member::Named(element), .. }) =
            target
        else {
            return Err(malformed());
        };
        let (part, instance) = match &**base {
            syn::Expr::Index(indexed) => (ident(&indexed.expr)?, Some(ident(&indexed.index)?)),
            other => (ident(other)?, None),
        };
        let Some((machine, spec, declared)) =
            self.program.parts().find(|(_, _, declared)| declared.name == name_of(&part))
        else {
            let hint =
                suggest(&name_of(&part), self.program.parts().map(|(_, _, part)| &*part.name));
            return Err(Error::on(
                Code::Type,
                &part,
                format!("the object has no part `{part}`{hint}"),
            ));
        };
        if instance.is_some() && declared.len.is_none() {
            return Err(Error::on(Code::Type, &part, format!("`{part}` is not an array of parts")));
        }
        let position = self.element_named(machine, element)?;
        if self.program.view_of(machine, position).is_some() {
            return Err(Error::at(Code::Type, target, "this element already has a view"));
        }
        let expected = spec.elements[position].function.param_types();
        let function = self.command(item.signature, item.body, Context::View, instance.as_ref())?;
        if function.param_types() != expected {
            let expected: Vec<String> = expected.iter().map(|ty| self.show(ty)).collect();
            return Err(Error::on(
                Code::Type,
                &item.signature.inputs,
                format!(
                    "a view of `{element}` takes the element's parameters: {}",
                    expected.join(", ")
                ),
            ));
        }
        self.program.views.push(View { machine, element: position, function });
        Ok(())
    }

    pub(super) fn element_named(&self, machine: MachineId, name: &Ident) -> Result<usize> {
        let spec = &self.program.machines[machine.0];
        spec.elements.iter().position(|element| element.function.name == name_of(name)).ok_or_else(
            || {
                let hint = suggest(
                    &name_of(name),
                    spec.elements.iter().map(|element| &*element.function.name),
                );
                Error::on(
                    Code::Type,
                    name,
                    format!("spec `{}` has no element `{name}`{hint}", spec.name),
                )
            },
        )
    }

    pub(super) fn method_named(&self, machine: MachineId, name: &Ident) -> Result<usize> {
        let spec = &self.program.machines[machine.0];
        spec.methods.iter().position(|method| method.name == name_of(name)).ok_or_else(|| {
            let hint = suggest(&name_of(name), spec.methods.iter().map(|method| &*method.name));
            Error::on(
                Code::Type,
                name,
                format!("spec `{}` has no method `{name}`{hint}", spec.name),
            )
        })
    }

    /// A private function is read wherever it is called. Any other is a constructor or a method.
    fn real_function(&mut self, index: usize, item: &FunctionItem<'a>) -> Result<()> {
        let (signature, kind) =
            (item.signature, item.within.map_or(ImplKind::Inherent, |within| within.kind));
        let handle = self.handle_of(item);
        let owner_is_visible = handle.is_some()
            || item.within.is_none_or(|within| {
                self.is_on_object(item)
                    || self.items.adt(within.owner).is_some_and(|adt| is_public(adt.visibility))
            });
        // Generic code elsewhere can reach a trait's function, however private its type is.
        let is_private =
            kind == ImplKind::Inherent && !(is_public(item.visibility) && owner_is_visible);
        match (is_private, self.contracts.contains(&index)) {
            (true, false) => return Ok(()),
            (true, true) => {
                self.enter_generics(item)?;
                return self
                    .read_contract_helper(index, item)
                    .map(|helper| self.program.helpers.push(helper));
            }
            (false, true) => {
                return Err(Error::on(
                    Code::Unsupported,
                    &signature.ident,
                    "a contract goes on a private function, or on the method of a spec",
                ));
            }
            (false, false) if self.may_be_client(item) => return self.read_client(index, item),
            (false, false) => {}
        }
        self.enter_generics(item)?;
        let (params, result) = self.signature_types(signature)?;
        let is_made = |ty: &Ty| *ty == self.program.object || self.program.is_handle(ty);
        let is_constructor = signature.receiver().is_none()
            && !self.program.is_client
            && self.program.holds(&result, &is_made);
        if owner_is_visible {
            self.check_signature(item, &params, &result, is_constructor)?;
        }
        let has_object =
            signature.receiver().is_some() && (self.is_on_object(item) || handle.is_some());
        let mut caller = if has_object { Caller::Client } else { Caller::Outsider };
        let context = if is_constructor { Context::Constructor } else { Context::Method };
        let function = self.function(&signature.ident, context, Mode::Real, |front| {
            front.body.inlining.push(index);
            (front.body.result, front.body.has_object) = (result.clone(), has_object);
            match (signature.receiver(), front.scope.self_ty.clone()) {
                (Some(_), _) if front.is_on_object(item) => front.bind_object(signature),
                (Some(receiver), Some(ty)) if handle.is_some() => {
                    caller = Caller::Handle(front.receive_handle(item, ty, receiver)?);
                }
                (Some(receiver), Some(ty)) => {
                    let local = front.bind_local(
                        &receiver.self_token.into(),
                        ty,
                        receiver.mutability.is_some(),
                    );
                    front.body.params.push(local);
                }
                _ => {}
            }
            if matches!(caller, Caller::Client | Caller::Handle(crate::ir::Passing::Shared)) {
                let span = front.spans.add(signature.ident.span());
                front.assume_new_thread(span);
            }
            for (param, ty) in typed_params(signature).zip(&params) {
                let local = front.bind_parameter(&param.pat, ty.clone())?;
                front.body.params.push(local);
            }
            if let (ImplKind::Spec, Some(spec)) = (kind, front.program.spec) {
                let (method, span) = (
                    front.method_named(spec, &signature.ident)?,
                    front.spans.add(signature.ident.span()),
                );
                if front.program.machines[spec.0].methods[method].params == params {
                    front.undertake_contract(spec, method, span)?;
                }
            }
            front.block_then_return(item.body)
        })?;
        if is_constructor {
            let is_bare =
                result == self.program.object && !text_of(&signature.output).contains("Arc");
            if is_bare
                && params.is_empty()
                && signature.generics.params.is_empty()
                && self.is_on_object(item)
            {
                self.edits.offer_fresh(&signature.ident);
            }
            self.edits.drops_unfinished |=
                result == self.program.object && exposes_object(&function.body, &result);
            self.program.constructors.push(function);
            return Ok(());
        }
        let mut implements = None;
        if let (ImplKind::Spec, Some(spec)) = (kind, self.program.spec) {
            let position = self.method_named(spec, &signature.ident)?;
            let declared = &self.program.machines[spec.0].methods[position];
            if (&declared.params, &declared.result) != (&params, &result) {
                return Err(Error::on(
                    Code::Type,
                    &signature.ident,
                    "this method's types differ from those in the spec",
                ));
            }
            implements = Some(position);
        }
        let lends_receiver = self.lends_receiver(signature);
        self.program.methods.push(Method { function, implements, caller, lends_receiver });
        Ok(())
    }

    fn check_const(&mut self, item: super::items::ConstItem<'a>) -> Result<()> {
        if item.within.is_some_and(|within| {
            Head::Adt(within.owner) != self.program.object.head
                && !within.item.generics.params.is_empty()
        }) {
            return Err(Error::on(
                Code::Unsupported,
                item.ident,
                "a constant in a generic `impl` is supported only on the object",
            ));
        }
        self.scope =
            if item.within.is_some() { self.object_scope.clone() } else { TypeScope::default() };
        self.scope.self_ty = item.within.map(|within| self.ty(&within.item.self_ty)).transpose()?;
        let ty = self.ty(item.ty)?;
        if self.program.holds(&ty, &|inner| inner.head == self.program.object.head)
            || is_public(item.visibility) && self.is_stateful(&ty)
        {
            return Err(Error::on(
                Code::Escape,
                item.ty,
                format!(
                    "a constant of type `{}` would make state without a constructor",
                    text_of(item.ty)
                ),
            ));
        }
        Ok(())
    }

    pub(super) fn block_then_return(&mut self, body: &syn::Block) -> Result<()> {
        // The tail is a return where it stands, so that each branch of it is judged on its own line.
        self.body.tails.extend(super::body::tails_of(body));
        let value = self.block(body)?;
        if !self.body.diverged {
            let span = self.spans.add(body.brace_token.span.close());
            self.leave(value, span)?;
        }
        Ok(())
    }
}
