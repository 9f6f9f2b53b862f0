//! The standard functions that change a local in place: those of `Option`, `Vec` and `std::mem`.

use quote::quote;

use super::Mode;
use super::operator::unwrapped;
use super::wrapper::{none, some};
use crate::erase::Edit;
use crate::front::{Front, Result};
use crate::ir::{AdtId, Expr, Head, Op, Span, StmtKind, Ty};
use crate::{Code, Error};

const NAMES: [&str; 9] =
    ["clear", "pop", "pop_back", "pop_front", "push", "push_back", "push_front", "replace", "take"];

impl Front<'_> {
    /// Assigns the place, and gives what it held.
    fn exchange(&mut self, place: Expr, new: Expr, span: Span) -> Result<Expr> {
        let (new, old) = (self.spill(new), self.copy(place.clone()));
        self.assign_to(place, new, span).map(|_| old)
    }

    /// `None` if the call is not one that changes a local.
    pub(super) fn mutating_call(
        &mut self,
        expr: &syn::Expr,
        call: &syn::ExprMethodCall,
        span: Span,
    ) -> Result<Option<Expr>> {
        let name = call.method.to_string();
        if self.body.mode != Mode::Real || !NAMES.contains(&&*name) {
            return Ok(None);
        }
        let (owned, mut place) = (self.body.owned.len(), None);
        let reached = self.capture(|front| {
            place = front.local_place(&call.receiver)?;
            Ok(Expr::unit(span))
        })?;
        let is_changeable = |place: &Expr| {
            matches!(self.infer.shallow(&place.ty).head, Head::Slice | Head::Adt(AdtId::OPTION))
        };
        let Some(place) = place.filter(is_changeable) else {
            self.body.owned.truncate(owned);
            return Ok(None);
        };
        self.release(reached);
        let ty = self.known(&place)?;
        if self.refuse_if_spec_method(&call.method).is_err() {
            let owner = match (ty.head, name.contains('_')) {
                (Head::Slice, false) => quote!(::rg::__private::prelude::Vec),
                (Head::Slice, true) => quote!(::rg::__private::prelude::std::collections::VecDeque),
                _ => quote!(::rg::__private::prelude::Option),
            };
            self.edits.add(expr, Edit::QualifyExclusive { owner, is_reference: false });
        }
        // The entry that goes may be dropped here.
        self.body.unwinding.risks.handles_payload |= self.is_payload(&ty);
        let (entry, len) = (ty.args[0].clone(), place.clone().unary(Op::Len, Ty::MATH));
        let (zero, args) = (Expr::int(0, span), Vec::from_iter(&call.args));
        let result = match (ty.head == Head::Slice, &*name, &args[..]) {
            (false, "take", []) => self.exchange(place, none(entry, span), span)?,
            (false, "replace", [new]) => {
                let new = some(self.typed(new, &entry)?);
                self.exchange(place, new, span)?
            }
            (true, "clear", []) => {
                self.assign_to(place, Expr::new(Op::Empty, [], ty, span), span)?
            }
            (true, "push" | "push_back" | "push_front", [new]) => {
                let (new, usize) = (self.typed(new, &entry)?, self.usize());
                self.may_unwind_here(span)?;
                // Memory runs out first.
                self.emit(
                    StmtKind::Await(len.clone().math(Op::Add, Expr::int(1, span)).fits(usize)),
                    span,
                );
                let index = if name == "push_front" { zero } else { len };
                self.assign_to(
                    place.clone(),
                    Expr::new(Op::Insert, [place, index, new], ty, span),
                    span,
                )?
            }
            (true, "pop" | "pop_back" | "pop_front", []) => {
                let index =
                    if name == "pop_front" { zero } else { len.math(Op::Sub, Expr::int(1, span)) };
                let found = some(place.clone().binary(Op::Index, index.clone(), entry.clone()));
                let taken = self.copy(
                    place
                        .clone()
                        .binary(Op::Has, index.clone(), Ty::BOOL)
                        .select(found, none(entry, span)),
                );
                self.assign_to(place.clone(), place.binary(Op::Remove, index, ty), span)
                    .map(|_| taken)?
            }
            _ => {
                return Err(Error::on(
                    Code::Unsupported,
                    &call.method,
                    format!("method `{name}` of `{}` is not supported", self.show(&ty)),
                ));
            }
        };
        Ok(Some(result))
    }

    fn mutable_argument(&mut self, argument: &syn::Expr) -> Result<Expr> {
        match unwrapped(argument) {
            // `&mut guard` would be the guard itself.
            syn::Expr::Reference(reference)
                if reference.mutability.is_some()
                    && self.owner_named(&reference.expr)?.is_none() =>
            {
                self.place(&reference.expr)
            }
            _ => Err(Error::at(
                Code::Unsupported,
                argument,
                "expected `&mut` and a variable, a field of one, or `*guard`",
            )),
        }
    }

    pub(super) fn mem_replace(
        &mut self,
        place: &syn::Expr,
        new: &syn::Expr,
        span: Span,
    ) -> Result<Expr> {
        self.only_real(span, "`mem::replace`")?;
        let place = self.mutable_argument(place)?;
        let new = self.typed(new, &place.ty)?;
        self.exchange(place, new, span)
    }

    pub(super) fn mem_take(&mut self, place: &syn::Expr, span: Span) -> Result<Expr> {
        self.only_real(span, "`mem::take`")?;
        let place = self.mutable_argument(place)?;
        let default = self.default_of(self.known(&place)?, span)?;
        self.exchange(place, default, span)
    }

    /// The value of `Default::default()`, for the standard types.
    pub(super) fn default_of(&mut self, ty: Ty, span: Span) -> Result<Expr> {
        Ok(match ty.head {
            Head::Bool => Expr::bool(false, span),
            Head::Int(_) => Expr::int(0, span).with_ty(ty),
            Head::Adt(AdtId::OPTION) => none(ty.args[0].clone(), span),
            Head::Slice => Expr::new(Op::Empty, [], ty, span),
            Head::Atomic
                if ty.cell_kind().is_none()
                    && matches!(ty.args[0].head, Head::Bool | Head::Int(_)) =>
            {
                self.default_of(ty.args[0].clone(), span)?.unary(Op::Contents, ty)
            }
            _ => {
                let text =
                    format!("the default of `{}` is not known; write the value", self.show(&ty));
                return Err(self.error(Code::Unsupported, span, text));
            }
        })
    }

    pub(super) fn mem_swap(
        &mut self,
        first: &syn::Expr,
        second: &syn::Expr,
        span: Span,
    ) -> Result<Expr> {
        self.only_real(span, "`mem::swap`")?;
        let (first, second) = (self.mutable_argument(first)?, self.mutable_argument(second)?);
        let later = self.copy(second.clone());
        let earlier = self.exchange(first, later, span)?;
        self.assign_to(second, earlier, span)
    }
}
