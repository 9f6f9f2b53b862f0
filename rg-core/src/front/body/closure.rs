//! Closures that the caller supplies. One may return anything, call the object again, or panic.

use super::operator::unwrapped;
use crate::front::names::Imports;
use crate::front::types::Position;
use crate::front::{Front, Result};
use crate::ir::{Expr, Head, Panic, Span, StmtKind, Ty};
use crate::{Code, Error};

#[derive(Clone)]
pub struct Closure {
    ty: Ty,
    params: Vec<Ty>,
    result: Ty,
}

/// The parameters and result of a bound such as `FnOnce(A) -> R`.
pub fn closure_bound<'b>(
    bound: &'b syn::TypeParamBound,
    imports: &Imports,
) -> Option<&'b syn::ParenthesizedGenericArguments> {
    let syn::TypeParamBound::Trait(syn::TraitBound { path, .. }) = bound else { return None };
    let named = imports.expand(path).join("::");
    let is_closure =
        matches!(named.strip_prefix("std::ops::").unwrap_or(&named), "Fn" | "FnMut" | "FnOnce");
    match &path.segments.last()?.arguments {
        syn::PathArguments::Parenthesized(signature) if is_closure => Some(signature),
        _ => None,
    }
}

/// Whether the argument is written `cell.get()` or `cell.get_mut()`, so that the borrow goes nowhere else.
fn is_direct_borrow(argument: &syn::Expr) -> bool {
    fn is_place(expr: &syn::Expr) -> bool {
        match expr {
            syn::Expr::Field(access) => is_place(&access.base),
            syn::Expr::Index(entry) => is_place(&entry.expr) && is_place(&entry.index),
            other => matches!(other, syn::Expr::Path(_) | syn::Expr::Lit(_)),
        }
    }
    matches!(unwrapped(argument), syn::Expr::MethodCall(call) if call.args.is_empty() && is_place(&call.receiver))
}

impl Front<'_> {
    pub(in crate::front) fn declare_closure(
        &mut self,
        ty: Ty,
        signature: &syn::ParenthesizedGenericArguments,
    ) -> Result<()> {
        let params = signature.inputs.iter().map(|param| self.ty_at(Position::Lent, &param.ty));
        let params = params.collect::<Result<Vec<Ty>>>()?;
        let result = match &signature.output {
            syn::ReturnType::Default => Ty::UNIT,
            syn::ReturnType::Type(_, result) => self.ty_at(Position::Kept, result)?,
        };
        if let Some(leak) = params.iter().chain([&result]).find(|ty| self.is_stateful(ty)) {
            return Err(Error::on(
                Code::Escape,
                signature,
                format!(
                    "`{}` cannot pass through a closure, which is not verified",
                    self.show(leak)
                ),
            ));
        }
        self.closures.push(Closure { ty, params, result });
        Ok(())
    }

    pub(super) fn call_closure(&mut self, call: &syn::ExprCall, span: Span) -> Result<Expr> {
        self.only_real(span, "calling a closure")?;
        let callee = self.expr(&call.func)?;
        let ty = self.infer.shallow(&callee.ty);
        let known = self
            .closures
            .iter()
            .rfind(|closure| closure.ty == ty && matches!(ty.head, Head::Opaque(_)));
        let Some(Closure { params, result, .. }) = known.cloned() else {
            return Err(Error::at(
                Code::Unsupported,
                &*call.func,
                "only a function that is named by a plain path, or a closure from the caller, can be called",
            ));
        };
        self.check_arity("this closure", call.args.len(), params.len(), span)?;
        let is_brief = call.args.iter().all(|arg| {
            is_direct_borrow(arg) || matches!(arg, syn::Expr::Path(_) | syn::Expr::Lit(_))
        });
        self.body.brief += usize::from(is_brief);
        let arguments = self.capture(|front| {
            call.args
                .iter()
                .zip(&params)
                .try_for_each(|(arg, ty)| front.typed(arg, ty).map(drop))?;
            Ok(Expr::unit(span))
        });
        self.body.brief -= usize::from(is_brief);
        if is_brief {
            self.emit(StmtKind::Briefly(arguments?.block), span);
        } else {
            self.release(arguments?);
        }
        let returns = self.choose(Ty::BOOL, None, span);
        self.unwind_unless(returns.clone(), span)?;
        self.emit(
            StmtKind::Check { condition: returns, panic: Panic::Closure, allowed: true },
            span,
        );
        Ok(self.choose(result, None, span))
    }
}
