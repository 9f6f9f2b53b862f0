//! Calls by path: variants, the module's functions, and the few functions of `std` and `rg`.

use super::atomic::Access;
use super::path::Named;
use super::wrapper::{err, none, ok, some};
use crate::erase::Edit;
use crate::front::names::is_name;
use crate::front::{Front, Result};
use crate::ir::{AdtId, CellKind, Expr, Head, Op, Panic, Span, StmtKind, Ty};
use crate::source::text_of;
use crate::{Code, Error};

/// The first generic arguments of a standard function, as far as its result shows them.
fn generics_of(function: &str, result: &Ty) -> Vec<Ty> {
    match function {
        "std::array::from_fn" => result.args.clone(),
        "std::cmp::min"
        | "std::cmp::max"
        | "std::mem::replace"
        | "std::mem::take"
        | "std::sync::Arc::new"
        | "std::sync::Arc::clone"
        | "rg::CachePadded::new" => vec![result.clone()],
        _ => Vec::new(),
    }
}

impl Front<'_> {
    pub(super) fn check_arity(
        &self,
        what: &str,
        given: usize,
        expected: usize,
        span: Span,
    ) -> Result<()> {
        let plural = if expected == 1 { "" } else { "s" };
        if given == expected {
            Ok(())
        } else {
            Err(self.error(
                Code::Type,
                span,
                format!("{what} takes {expected} argument{plural}, not {given}"),
            ))
        }
    }

    pub(super) fn call(
        &mut self,
        expr: &syn::Expr,
        call: &syn::ExprCall,
        span: Span,
    ) -> Result<Expr> {
        let path = match &*call.func {
            syn::Expr::Path(path)
                if path.qself.is_none()
                    && (self.is_ghost() || self.binding(&call.func, path)?.is_none()) =>
            {
                &path.path
            }
            _ => return self.call_closure(call, span),
        };
        let args = Vec::from_iter(&call.args);
        let value = match self.resolve(path)? {
            Named::Variant(ty, variant) => {
                let fields = self.declared_fields(&ty, variant);
                let is_handle = self.program.is_handle(&ty);
                self.check_arity(
                    &format!("`{}`", text_of(path)),
                    args.len(),
                    fields.len() - usize::from(is_handle),
                    span,
                )?;
                self.check_construction(&ty, &fields, span)?;
                let values =
                    fields.iter().zip(&args).map(|(field, arg)| self.field_value(field, arg));
                let mut values = values.collect::<Result<Vec<_>>>()?;
                values.extend(is_handle.then(|| Expr::new(Op::Me, [], Ty::TID, span)));
                Some(self.constructed(Expr::new(Op::Make(variant), values, ty, span), span)?)
            }
            Named::Function(function, owner) => {
                Some(self.call_by_path(path, function, owner, &args, span)?)
            }
            Named::Associated(ty, name) => {
                let given = self.arguments_among(path.segments.last())?.unwrap_or_default();
                self.agree_with_turbofish(&given, &[], span)?;
                self.associated_call(ty, &name, &args, span)?
            }
            Named::Other(name) => {
                let value = match self.is_ghost() && !name.contains("::") {
                    true => Some(self.ghost_call(expr, &name, &args, span)?),
                    false => self.library_call(expr, &name, &args, span)?,
                };
                if let Some(value) = &value
                    && let Some(given) = self.generic_arguments(path)?
                {
                    self.agree_with_turbofish(&given, &generics_of(&name, &value.ty), span)?;
                }
                value
            }
            Named::Const(..) | Named::ConstParam(_) => None,
        };
        value.ok_or_else(|| Error::on(Code::Unsupported, path, format!("function `{}` with {} arguments is not supported: the verifier reads only this module", text_of(path), args.len())))
    }

    /// A path given where a closure is expected, such as `Some` in `.map(Some)`.
    pub(super) fn apply_path(
        &mut self,
        path: &syn::ExprPath,
        args: Vec<Expr>,
        span: Span,
    ) -> Result<Expr> {
        let is_local =
            self.body.names.bindings.iter().any(|binding| is_name(&path.path, &binding.name));
        match self.resolve(&path.path)? {
            Named::Variant(ty, variant)
                if !is_local
                    && !self.is_stateful(&Ty {
                        args: ty.args.iter().map(|_| Ty::UNIT).collect(),
                        ..ty.clone()
                    }) =>
            {
                let fields = self.declared_fields(&ty, variant);
                self.check_arity("this variant", args.len(), fields.len(), span)?;
                args.iter()
                    .zip(&fields)
                    .try_for_each(|(arg, field)| self.expect(arg, &field.ty))?;
                Ok(Expr::new(Op::Make(variant), args, ty, span))
            }
            Named::Function(function, None) if !is_local => {
                let generics = self.arguments_among(path.path.segments.last())?;
                self.inline(function, None, generics, args, span)
            }
            _ => Err(self.error(Code::Unsupported, span, "write a closure here")),
        }
    }

    fn associated_call(
        &mut self,
        ty: Ty,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        Ok(Some(match (ty.head, name, args) {
            (Head::Atomic, "new", [value]) if ty.cell_kind() == Some(CellKind::Slot) => {
                let value = some(self.expr(value)?);
                self.expect(&value, &ty.args[0]).map(|()| value.unary(Op::Contents, ty))?
            }
            (Head::Atomic, "empty", []) if ty.cell_kind() == Some(CellKind::Slot) => {
                none(ty.args[0].args[0].clone(), span).unary(Op::Contents, ty)
            }
            (Head::Atomic, "new", [value]) if ty.cell_kind().is_some() => {
                self.typed(value, &ty.args[0])?.unary(Op::Contents, ty)
            }
            (Head::Atomic, ..) if ty.cell_kind().is_some() => return Ok(None),
            (Head::Adt(AdtId::MUTEX), "new", [value]) => {
                let held = [self.typed(value, &ty.args[0])?, none(Ty::TID, span)];
                let fields = held
                    .into_iter()
                    .zip(self.program.variants(&ty).remove(0))
                    .map(|(value, ty)| value.unary(Op::Contents, ty));
                Expr::new(Op::Make(0), fields.collect::<Vec<_>>(), ty, span)
            }
            (Head::Slice, "new", []) => Expr::new(Op::Empty, [], ty, span),
            (Head::Slice, "with_capacity", [capacity]) => {
                let usize = self.usize();
                self.typed(capacity, &usize)?;
                self.may_unwind_here(span).map(|()| Expr::new(Op::Empty, [], ty, span))?
            }
            (Head::Atomic, "new", _) => {
                return Ok(self
                    .atomic_operand(&ty.args[0], args, span)?
                    .map(|value| value.with_ty(ty.args[0].clone()).unary(Op::Contents, ty)));
            }
            (Head::Atomic, "null", [])
                if ty.args[0].head != Head::Tuple && !ty.args[0].args.is_empty() =>
            {
                none(ty.args[0].args[0].clone(), span).unary(Op::Contents, ty)
            }
            (Head::Ref, "new", [node]) => {
                self.only_real(span, "`Ref::new`")?;
                let node = self.typed(node, &ty.args[0])?;
                let target = self.new_local(None, ty);
                self.emit(StmtKind::Alloc { target, node }, span);
                self.local(target, span)
            }
            (Head::Ref, "clone", [pointer]) => self.typed(pointer, &ty)?,
            (Head::Opaque(_) | Head::Var(_), "default", []) => {
                self.defer(crate::front::finish::Need::Opaque, &ty, span);
                self.only_real(span, "`default()` of a type parameter")?;
                self.choose(ty, None, span)
            }
            (Head::Bool | Head::Int(_) | Head::Atomic | Head::Slice, "default", []) => {
                self.default_of(ty, span)?
            }
            (Head::Int(_), "from", [value]) => {
                let value = self.expr(value)?;
                match self.infer.shallow(&value.ty).head {
                    Head::Bool => value.select(Expr::int(1, span), Expr::int(0, span)).with_ty(ty),
                    _ if self.infer.is_integer(&value.ty) => value.unary(Op::Wrap, ty),
                    _ => return Ok(None),
                }
            }
            (Head::Int(_), "try_from", [value]) => {
                let value = self.expr(value).map(|value| self.spill(value))?;
                if !self.infer.is_integer(&value.ty) {
                    return Ok(None);
                }
                let error = Expr::unit(span).with_ty(Head::TryFromIntError.into());
                let converted = ok(value.clone().unary(Op::Wrap, ty.clone()), error.ty.clone());
                value.fits(ty.clone()).select(converted, err(ty, error))
            }
            (Head::Backoff, "new", []) => Expr::unit(span).with_ty(ty),
            (Head::Seq | Head::Set | Head::Map, "empty", []) => Expr::new(Op::Empty, [], ty, span),
            (Head::Seq, "from_fn", [len, function]) => {
                let len = self.typed(len, &Ty::MATH)?;
                self.tabulate(
                    len,
                    |front, index| front.apply(function, vec![index]),
                    |entry| Ty::new(Head::Seq, [entry]),
                    span,
                )?
            }
            _ => return Ok(None),
        }))
    }

    fn library_call(
        &mut self,
        expr: &syn::Expr,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        Ok(Some(match (name, args) {
            ("std::thread::yield_now" | "std::hint::spin_loop", []) => Expr::unit(span),
            ("std::sync::atomic::fence" | "std::sync::atomic::compiler_fence", [ordering]) => self.ordering(ordering, Access::Fence).map(|()| Expr::unit(span))?,
            ("drop" | "std::mem::drop", [value]) => {
 if self.is_guard(value)? {
 self.edits.add(expr, Edit::Unlock);
 }
 self.dispose(value, true, span)?
 }
            ("std::thread::scope", [closure]) => self.thread_scope(closure, span)?,
            ("std::mem::forget", [value]) => self.dispose(value, false, span)?,
            ("std::mem::replace", [place, new]) => self.mem_replace(place, new, span)?,
            ("std::mem::take", [place]) => self.mem_take(place, span)?,
            ("std::mem::swap", [first, second]) => self.mem_swap(first, second, span)?,
            ("std::sync::Arc::new", [object]) => self.typed(object, &self.program.object.clone())?,
 ("std::sync::Arc::clone", [object]) => {
 self.edits.add(expr, Edit::SameObject);
 self.typed(object, &self.program.object.clone())?
 }
            ("Default::default" | "std::default::Default::default", []) => {
                let ty = self.fresh_ty();
                return self.associated_call(ty, "default", args, span);
            }
            ("rg::CachePadded::new", [value]) => self.expr(value)?,
            ("std::array::from_fn", [function]) => self.array_from_fn(function, span)?,
            ("std::cmp::min" | "std::cmp::max", [left, right]) => {
                let left = self.expr(left)?;
                self.compare(left, &name["std::cmp::".len()..], right, span)?
            }
            ("std::process::abort", []) => {
                self.only_real(span, "`abort`")?;
                self.check(Expr::bool(false, span), Panic::Explicit, span);
                self.diverge(span)
            }
            ("rg::any_below", [bound]) => {
                self.only_real(span, "`any_below`")?;
                let usize = self.usize();
                let bound = self.typed(bound, &usize).map(|bound| self.spill(bound))?;
                self.check(Expr::int(0, span).less(bound.clone()), Panic::EmptyRange, span);
                self.choose(usize, Some(bound), span)
            }
            ("rg::fresh", _) => return Err(self.error(Code::Escape, span, "`rg::fresh()` can stand only as the value of a `#[subobject]` field, where the object is built")),
            _ => return Ok(None),
        }))
    }
}
