//! Helpers with `#[requires]` and `#[ensures]`: each is proved once, and a call sees only those.

use std::mem;

use super::{Context, Mode};
use crate::front::attributes::Annotation;
use crate::front::functions::{Receiver, receiver, typed_params};
use crate::front::items::FunctionItem;
use crate::front::{Front, Result};
use crate::ir::{Caller, Duty, Expr, LocalId, Method, Span, StmtKind, Ty};
use crate::{Code, Error};

/// What each return of the function being read must show, about this local.
#[derive(Clone)]
pub struct Postconditions {
    pub result: LocalId,
    pub formulas: Vec<Expr>,
}

impl<'a> Front<'a> {
    /// The function's clauses of one kind, about these arguments.
    pub(super) fn contract(
        &mut self,
        item: &FunctionItem<'a>,
        kind: Annotation,
        args: &[Expr],
        result: Option<&Expr>,
    ) -> Result<Vec<Expr>> {
        let names = mem::take(&mut self.body.names);
        match item.signature.receiver().zip(args.first()).filter(|_| self.handle_of(item).is_some())
        {
            Some((receiver, handle)) => {
                self.bind_alias(&receiver.self_token.into(), handle.clone())
            }
            None => self.bind_object(item.signature),
        }
        for (param, arg) in typed_params(item.signature).zip(args) {
            if let syn::Pat::Ident(name) = &*param.pat {
                self.bind_alias(&name.ident, arg.clone());
            }
        }
        result.into_iter().for_each(|result| {
            self.bind_alias(&syn::Ident::new("result", item.signature.ident.span()), result.clone())
        });
        let written =
            item.attributes.iter().filter(|attribute| Annotation::of(attribute) == Some(kind));
        let formulas =
            written.map(|attribute| self.formula(&attribute.parse_args()?, &Ty::BOOL)).collect();
        self.body.names = names;
        formulas
    }

    pub(in crate::front) fn read_contract_helper(
        &mut self,
        index: usize,
        item: &FunctionItem<'a>,
    ) -> Result<Method> {
        let signature = item.signature;
        let has_object = receiver(signature) == Some(Receiver::Shared);
        let is_placed = if item.within.is_some() { self.is_on_object(item) } else { true };
        if !is_placed
            || !signature.generics.params.is_empty()
            || signature.receiver().is_some() && !has_object
        {
            return Err(Error::on(
                Code::Unsupported,
                &signature.ident,
                "a contract goes on a free function or on one of the object's, with `&self` or no receiver, and no generics of its own",
            ));
        }
        let (params, result) = self.signature_types(signature)?;
        let is_place = |ty: &Ty| {
            self.is_storage(ty)
                || ty.head == self.program.object.head
                || ty.head == crate::ir::Head::Exclusive
        };
        if let Some(ty) =
            params.iter().chain([&result]).find(|ty| self.program.holds(ty, &is_place))
        {
            return Err(Error::on(
                Code::Unsupported,
                &signature.ident,
                format!(
                    "`{}` cannot pass through a contract; pass a `Ref` or an index",
                    self.show(ty)
                ),
            ));
        }
        let function = self.function(&signature.ident, Context::Method, Mode::Real, |front| {
            let span = front.spans.add(signature.ident.span());
            (front.body.result, front.body.has_object) = (result.clone(), has_object);
            front.body.params = params.iter().map(|ty| front.new_local(None, ty.clone())).collect();
            let args: Vec<Expr> =
                front.body.params.iter().map(|param| front.local(*param, span)).collect();
            let given = front.contract(item, Annotation::Requires, &args, None)?;
            front.emit(StmtKind::Given(given), span);
            let local = front.new_local(Some("result".into()), result.clone());
            let formulas = front.contract(
                item,
                Annotation::Ensures,
                &args,
                Some(&front.local(local, span)),
            )?;
            front.body.postconditions = Some(Postconditions { result: local, formulas });
            front.body.inlining.push(index);
            front.bind_object(signature);
            typed_params(signature)
                .zip(args)
                .try_for_each(|(param, arg)| front.bind_irrefutable(&param.pat, arg))?;
            front.block_then_return(item.body)
        })?;
        Ok(Method {
            function,
            implements: None,
            caller: Caller::Helper { has_object },
            lends_receiver: false,
        })
    }

    /// Declares a client's parameters, then the count of its threads, and reads its `#[ensures]`.
    pub(in crate::front) fn begin_client(
        &mut self,
        item: &FunctionItem<'a>,
        params: &[Ty],
        span: Span,
    ) -> Result<()> {
        self.body.params = params.iter().map(|ty| self.new_local(None, ty.clone())).collect();
        let running = self.new_local(None, Ty::MATH);
        self.assign_local(running, Expr::int(0, span));
        self.body.forks.running = Some(running);
        let args: Vec<Expr> =
            self.body.params.iter().map(|param| self.local(*param, span)).collect();
        let result = self.new_local(Some("result".into()), self.body.result.clone());
        let formulas =
            self.contract(item, Annotation::Ensures, &args, Some(&self.local(result, span)))?;
        self.body.promised = Some(Postconditions { result, formulas });
        Ok(())
    }

    pub(super) fn demand_postconditions(&mut self, value: &Expr, span: Span) {
        if let Some(Postconditions { result, formulas }) = self.body.promised.clone() {
            self.assign_local(result, value.clone());
            formulas.iter().for_each(|formula| {
                self.emit(StmtKind::Demand(formula.clone(), Duty::Postcondition), span)
            });
            self.emit(StmtKind::Outline(formulas), span);
        }
        if let Some(Postconditions { result, formulas }) = self.body.postconditions.clone() {
            self.assign_local(result, value.clone());
            formulas.into_iter().for_each(|formula| {
                self.emit(StmtKind::Demand(formula, Duty::Postcondition), span)
            });
        }
    }

    /// `args` leaves out the receiver.
    pub(super) fn call_by_contract(
        &mut self,
        function: usize,
        helper: usize,
        args: Vec<Expr>,
        result: Ty,
        span: Span,
    ) -> Result<Expr> {
        let item = self.items.functions[function];
        if item.signature.receiver().is_some() && !self.body.has_object {
            return Err(self.error(Code::Escape, span, "a constructor cannot call a method of the object, whose invariants do not hold yet"));
        }
        if self.has_exposed_handle() && item.signature.receiver().is_some() || self.body.installed {
            return Err(self.error(Code::Unsupported, span, "this helper cannot be called while a handle is at stake, since its contract does not keep the handle's invariant"));
        }
        self.may_unwind_here(span)?;
        let args: Vec<Expr> = args.into_iter().map(|arg| self.copy(arg)).collect();
        let target = self.new_local(None, result);
        let (before, after) = (
            self.contract(&item, Annotation::Requires, &args, None)?,
            self.contract(&item, Annotation::Ensures, &args, Some(&self.local(target, span)))?,
        );
        before
            .into_iter()
            .for_each(|formula| self.emit(StmtKind::Demand(formula, Duty::Precondition), span));
        self.emit(StmtKind::Call { target, helper, args }, span);
        self.emit(StmtKind::Given(after), span);
        Ok(self.local(target, span))
    }
}
