//! The methods of `Option`, `Result` and `bool`.

use super::Arm;
use crate::front::{Front, Result};
use crate::ir::{AdtId, Expr, Head, Op, Panic, Span, Ty};

pub fn some(value: Expr) -> Expr {
    let ty = Ty::option(value.ty.clone());
    value.unary(Op::Make(1), ty)
}

pub fn none(inner: Ty, span: Span) -> Expr {
    Expr::new(Op::Make(0), [], Ty::option(inner), span)
}

pub fn ok(value: Expr, error: Ty) -> Expr {
    let ty = Ty::result(value.ty.clone(), error);
    value.unary(Op::Make(0), ty)
}

pub fn err(success: Ty, error: Expr) -> Expr {
    let ty = Ty::result(success, error.ty.clone());
    error.unary(Op::Make(1), ty)
}

impl Front<'_> {
    fn applied(
        &mut self,
        function: &syn::Expr,
        args: impl IntoIterator<Item = Expr>,
        wrap: impl FnOnce(Expr) -> Expr,
    ) -> Result<Arm> {
        self.capture(|front| front.apply(function, args.into_iter().collect()).map(wrap))
    }

    /// `None` if there is no such method here.
    pub(super) fn wrapper_method(
        &mut self,
        receiver: Expr,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        let (ty, value) = (self.known(&receiver)?, self.spill(receiver));
        let is_option = ty.head == Head::Adt(AdtId::OPTION);
        let project = |variant: usize, ty: &Ty| {
            value.clone().unary(Op::Project { variant, field: 0 }, ty.clone())
        };
        let (present, inner) = (
            value.clone().is(usize::from(is_option)),
            project(usize::from(is_option), &ty.args[0]),
        );
        let error = ty.args.get(1).map(|ty| project(1, ty));
        // The same kind of wrapper around another value, and around none.
        let full = |inner: Expr| match &error {
            Some(error) => ok(inner, error.ty.clone()),
            None => some(inner),
        };
        let empty = |inner: Ty| match &error {
            Some(error) => err(inner, error.clone()),
            None => none(inner, span),
        };
        let (constant, same, other) =
            (|flag: bool| Arm::of(Expr::bool(flag, span)), std::convert::identity, self.fresh_ty());

        let (then, otherwise) = match (name, args, error.clone()) {
            ("is_some", [], None) | ("is_ok", [], Some(_)) => return Ok(Some(present)),
            ("is_none", [], None) | ("is_err", [], Some(_)) => return Ok(Some(present.negated())),
            ("as_ref" | "copied", [], _) => return Ok(Some(value)),
            ("as_deref", [], None) if self.infer.shallow(&inner.ty).head == Head::Ref => {
                return Ok(Some(value));
            }
            ("cloned", [], _) => return Ok(Some(self.cloned(value, span))),
            ("unwrap", [], _) | ("expect", [syn::Expr::Lit(_)], _) => {
                error.iter().try_for_each(|error| self.show_unless(&present, error, span))?;
                return Ok(Some(self.unwrapped(present, inner, span)));
            }
            ("unwrap_err", [], Some(error)) | ("expect_err", [syn::Expr::Lit(_)], Some(error)) => {
                self.show_unless(&present.clone().negated(), &inner, span)?;
                return Ok(Some(self.unwrapped(present.negated(), error, span)));
            }
            ("is_none_or", [test], None) => (self.applied(test, [inner], same)?, constant(true)),
            ("is_some_and", [test], None) | ("is_ok_and", [test], Some(_)) => {
                (self.applied(test, [inner], same)?, constant(false))
            }
            ("is_err_and", [test], Some(error)) => {
                (constant(false), self.applied(test, [error], same)?)
            }
            ("unwrap_or", [default], _) => (Arm::of(inner), Arm::of(self.expr(default)?)),
            ("unwrap_or_default", [], _) => {
                let default = self.default_of(self.known(&inner)?, span)?;
                (Arm::of(inner), Arm::of(default))
            }
            ("unwrap_or_else", [default], error) => {
                (Arm::of(inner), self.applied(default, error, same)?)
            }
            ("map", [function], _) => {
                (self.applied(function, [inner], full)?, Arm::of(empty(other)))
            }
            ("map_err", [function], Some(error)) => (
                Arm::of(ok(inner.clone(), other)),
                self.applied(function, [error], |error| err(inner.ty, error))?,
            ),
            ("map_or", [default, function], _) => {
                let default = self.expr(default)?;
                (self.applied(function, [inner], same)?, Arm::of(default))
            }
            ("map_or_else", [default, function], error) => {
                (self.applied(function, [inner], same)?, self.applied(default, error, same)?)
            }
            ("and_then", [function], _) => {
                (self.applied(function, [inner], same)?, Arm::of(empty(other)))
            }
            ("and", [next], _) => (Arm::of(self.expr(next)?), Arm::of(empty(other))),
            ("or", [fallback], None) => (Arm::of(value.clone()), Arm::of(self.expr(fallback)?)),
            ("or", [fallback], Some(_)) => {
                (Arm::of(ok(inner, other)), Arm::of(self.expr(fallback)?))
            }
            ("or_else", [fallback], None) => {
                (Arm::of(value.clone()), self.applied(fallback, [], same)?)
            }
            ("or_else", [fallback], Some(error)) => {
                (Arm::of(ok(inner, other)), self.applied(fallback, [error], same)?)
            }
            ("ok", [], Some(_)) => (Arm::of(some(inner)), Arm::of(none(other, span))),
            ("err", [], Some(error)) => (Arm::of(none(other, span)), Arm::of(some(error))),
            ("ok_or", [error], None) => {
                (Arm::of(ok(inner.clone(), other)), Arm::of(err(inner.ty, self.expr(error)?)))
            }
            ("ok_or_else", [error], None) => (
                Arm::of(ok(inner.clone(), other)),
                self.applied(error, [], |error| err(inner.ty, error))?,
            ),
            ("flatten", [], None) => (Arm::of(inner), Arm::of(none(other, span))),
            ("filter", [test], None) => {
                let kept =
                    |passes: Expr| passes.select(value.clone(), none(ty.args[0].clone(), span));
                let tested = self.applied(test, [inner], same)?;
                self.expect(&tested.value, &Ty::BOOL)?;
                (Arm { value: kept(tested.value), ..tested }, Arm::of(none(other, span)))
            }
            _ => return Ok(None),
        };
        self.branch(present, then, otherwise).map(Some)
    }

    /// Real code panics where ghost code gets an arbitrary value.
    fn unwrapped(&mut self, present: Expr, inner: Expr, span: Span) -> Expr {
        self.check(present.clone(), Panic::Unwrap, span);
        let arbitrary = Expr::new(Op::Arbitrary(0), [], inner.ty.clone(), span);
        if self.body.mode == super::Mode::Real { inner } else { present.select(inner, arbitrary) }
    }

    pub(super) fn bool_method(
        &mut self,
        receiver: Expr,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        let then = match (name, args) {
            ("then_some", [value]) => Arm::of(some(self.expr(value)?)),
            ("then", [function]) => self.applied(function, [], some)?,
            _ => return Ok(None),
        };
        let otherwise = Arm::of(none(self.fresh_ty(), span));
        self.branch(receiver, then, otherwise).map(Some)
    }
}
