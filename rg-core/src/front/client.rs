//! The functions of an `#[rg::client]` module.
//!
//! A client builds its module's private struct, whose parts are the objects that it uses, and goes on as
//! the only thread that can reach it. So whatever it does not spawn, does not interfere.

use super::attributes::Annotation;
use super::body::{Context, Mode};
use super::functions::typed_params;
use super::items::{FunctionItem, refuse_annotations};
use super::{Front, Result};
use crate::ir::{self, Caller, Expr, Method, StmtKind, Ty};
use crate::{Code, Error};

impl<'a> Front<'a> {
    pub(super) fn read_client(&mut self, index: usize, item: &FunctionItem<'a>) -> Result<()> {
        let signature = item.signature;
        if item.within.is_some_and(|within| {
            self.is_on_object(item) || self.program.adts[within.owner.0].is_handle
        }) {
            return Err(Error::on(
                Code::Escape,
                &signature.ident,
                "only a client's own functions can use its struct; make this one private",
            ));
        }
        if let Some(attribute) = Annotation::Requires.find(item.attributes) {
            return Err(Error::on(
                Code::Unsupported,
                attribute,
                "any code can call a client, so it has no precondition; check it under `#[may_panic]`",
            ));
        }
        refuse_annotations(item.attributes, &[Annotation::Ensures], &mut self.errors);
        self.enter_generics(item)?;
        let (params, result) = self.signature_types(signature)?;
        self.check_signature(item, &params, &result, false)?;
        let function = self.function(&signature.ident, Context::Method, Mode::Real, |front| {
            let span = front.spans.add(signature.ident.span());
            front.body.inlining.push(index);
            front.body.result = result.clone();
            front.begin_client(item, &params, span)?;
            let args: Vec<Expr> =
                front.body.params.iter().map(|param| front.local(*param, span)).collect();
            typed_params(signature)
                .zip(args)
                .try_for_each(|(param, arg)| front.bind_irrefutable(&param.pat, arg))?;
            front.block_then_return(item.body)
        })?;
        let is_install = |kind: &StmtKind| matches!(kind, StmtKind::Install(_));
        if function
            .body
            .iter()
            .any(|stmt| stmt.blocks().into_iter().any(|nested| ir::contains(nested, &is_install)))
        {
            return Err(Error::on(
                Code::Unsupported,
                &signature.ident,
                "a client builds its struct outside any branch",
            ));
        }
        let running = ir::LocalId(params.len());
        debug_assert_eq!(function.locals[running.0].ty, Ty::MATH);
        self.program.methods.push(Method {
            function,
            implements: None,
            caller: Caller::Main { running },
            lends_receiver: false,
        });
        Ok(())
    }

    pub(super) fn check_client_module(&self, name: &syn::Ident) -> Result<()> {
        let program = &self.program;
        let is_object_public = self.items.ids().zip(&self.items.adts).any(|(id, adt)| {
            ir::Head::Adt(id) == program.object.head && super::items::is_public(adt.visibility)
        });
        let (code, message) = if is_object_public
            || program.spec.is_some()
            || !program.handles.is_empty()
        {
            (
                Code::Escape,
                "a client's struct is private, implements no spec and has no handles, so that nothing else can reach its objects",
            )
        } else if !program.heaps.is_empty() || self.has_prophecies() {
            (Code::Unsupported, "a client has no nodes and no prophecies; put them in an object")
        } else if program.methods.is_empty() {
            (Code::Vacuous, "this client has no public function")
        } else {
            return Ok(());
        };
        Err(Error::on(code, name, message))
    }
}
