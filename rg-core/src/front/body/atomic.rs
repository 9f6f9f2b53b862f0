//! Atomic operations. Each is one read and at most one write, after a point where other threads run.

use super::Arm;
use super::expr::tuple_of;
use super::integer::boolean;
use super::path::Named;
use super::repeatable::only_computes;
use super::wrapper::{err, none, ok, some};
use crate::erase::Edit;
use crate::front::{Front, Result};
use crate::ir::{AdtId, Atomic, Expr, Head, Op, Span, StmtKind, Ty, Write};
use crate::{Code, Error};

/// How an operation uses a memory ordering, which decides the orderings that make it panic.
#[derive(Clone, Copy)]
pub enum Access {
    Read,
    Write,
    Both,
    Fence,
}

impl Front<'_> {
    /// Checks an ordering, and has the erased code raise it unless the user asked otherwise.
    pub(super) fn ordering(&mut self, argument: &syn::Expr, access: Access) -> Result<()> {
        if let syn::Expr::Group(group) = argument {
            return self.ordering(&group.expr, access);
        }
        let syn::Expr::Path(path) = argument else {
            return Err(Error::at(
                Code::Unsupported,
                argument,
                "a memory ordering must be written as a name, such as `SeqCst`",
            ));
        };
        let is_local = self.binding(argument, path)?.is_some();
        self.typed(argument, &Head::Ordering.into())?;
        let name = match self.resolve(&path.path)? {
            Named::Associated(_, name) if !is_local => Some(name),
            _ if self.options.orderings_as_written => {
                return Err(Error::at(
                    Code::Unsupported,
                    argument,
                    "with `orderings = as_written`, name the ordering where it is used",
                ));
            }
            _ => None,
        };
        if let (Access::Read, Some(name @ ("Release" | "AcqRel")))
        | (Access::Write, Some(name @ ("Acquire" | "AcqRel")))
        | (Access::Fence, Some(name @ "Relaxed")) = (access, name.as_deref())
        {
            return Err(Error::at(
                Code::Panic,
                argument,
                format!("this operation panics when it is given `{name}`"),
            ));
        }
        if name.as_deref() != Some("SeqCst") && !self.options.orderings_as_written {
            self.edits.add(argument, Edit::SeqCst);
        }
        Ok(())
    }

    /// A nullable pointer, given as `None`, a `Ref` or an `Option` of one.
    pub(super) fn pointer_argument(&mut self, argument: &syn::Expr, nullable: &Ty) -> Result<Expr> {
        let value = self.expr(argument)?;
        let value = if self.known(&value)?.head == Head::Ref { some(value) } else { value };
        self.expect(&value, nullable).map(|()| value)
    }

    /// The value that the arguments of an atomic's constructor or method stand for.
    pub(super) fn atomic_operand(
        &mut self,
        inner: &Ty,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        let value = match (inner.head, args) {
            (Head::Adt(AdtId::OPTION), [pointer]) => self.pointer_argument(pointer, inner)?,
            (Head::Tuple, [pointer, mark]) => tuple_of(
                vec![
                    self.pointer_argument(pointer, &inner.args[0])?,
                    self.typed(mark, &inner.args[1])?,
                ],
                span,
            ),
            (Head::Bool | Head::Int(_), [value]) => self.typed(value, inner)?,
            _ => return Ok(None),
        };
        Ok(Some(self.spill(value)))
    }

    /// `None` if the atomic has no such method here.
    pub(super) fn atomic_method(
        &mut self,
        place: Expr,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        self.only_real(span, "an atomic operation")?;
        if self.body.installed {
            return Err(self.error(
                Code::Unsupported,
                span,
                "a constructor's atomic operations come before it builds the object",
            ));
        }
        if !self.is_shared_place(&place) {
            let message = "an atomic must be named by its path from `self` or from a `Ref`, or by a `let` of a reference to that path";
            return Err(self.error(Code::Unsupported, place.span, message));
        }
        let inner = self.infer.resolve(&place.ty).args.remove(0);
        let is_standard = matches!(inner.head, Head::Bool | Head::Int(_));
        let is_exchange = name.starts_with("compare_exchange");
        let accesses: &[Access] = match name {
            _ if !is_standard => &[],
            "load" => &[Access::Read],
            "store" => &[Access::Write],
            _ if is_exchange || name == "fetch_update" => &[Access::Both, Access::Read],
            _ => &[Access::Both],
        };
        let Some(count) = args.len().checked_sub(accesses.len()) else { return Ok(None) };
        let (operands, orderings) = if name == "fetch_update" {
            (&args[accesses.len()..], &args[..accesses.len()])
        } else {
            args.split_at(count)
        };

        let old_local = self.new_local(None, inner.clone());
        let succeeded_local = self.new_local(None, Ty::BOOL);
        let (old, succeeded) = (self.local(old_local, span), self.local(succeeded_local, span));
        let outcome = succeeded
            .clone()
            .select(ok(old.clone(), inner.clone()), err(inner.clone(), old.clone()));
        let write = |when: Expr, value: Expr| {
            Some(Write { when, weak: name.ends_with("_weak"), value, succeeded: succeeded_local })
        };
        let always = Expr::bool(true, span);
        let mut compute = Vec::new();
        let (write, result) = match (name, operands) {
            ("load", []) => (None, old),
            ("compare_exchange" | "compare_exchange_weak" | "compare_and_set", _)
                if is_exchange == is_standard =>
            {
                let (expected, new) = operands.split_at(operands.len() / 2);
                let (Some(expected), Some(new)) = (
                    self.atomic_operand(&inner, expected, span)?,
                    self.atomic_operand(&inner, new, span)?,
                ) else {
                    return Ok(None);
                };
                (write(old.equals(expected), new), if is_standard { outcome } else { succeeded })
            }
            // Rounds that fail have no effect, and see states that the last round could see too.
            ("fetch_update", [function]) if is_standard => {
                let Arm { block, value, .. } = self
                    .capture(|front| front.apply(function, vec![old]).map(|new| front.copy(new)))?;
                self.expect(&value, &none(inner.clone(), span).ty)?;
                if !only_computes(&block) || self.assigns_earlier_local(&block, old_local) {
                    return Err(Error::at(
                        Code::Unsupported,
                        *function,
                        "the closure of `fetch_update` must only compute; write a loop with `compare_exchange_weak`",
                    ));
                }
                compute = block;
                (
                    write(
                        value.clone().is(1),
                        value.unary(Op::Project { variant: 1, field: 0 }, inner.clone()),
                    ),
                    outcome,
                )
            }
            ("fetch_not", []) if inner == Ty::BOOL => (write(always, old.clone().negated()), old),
            _ => {
                let Some(operand) = self.atomic_operand(&inner, operands, span)? else {
                    return Ok(None);
                };
                let Some(new) = combine(name, &inner, old.clone(), operand) else {
                    return Ok(None);
                };
                (write(always, new), if name == "store" { Expr::unit(span) } else { old })
            }
        };
        orderings
            .iter()
            .zip(accesses)
            .try_for_each(|(argument, access)| self.ordering(argument, *access))?;
        self.emit(StmtKind::Yield, span);
        let atomic = Atomic {
            place: place.unary(Op::Contents, inner),
            old: old_local,
            compute,
            write,
            action: None,
            choices: None,
        };
        self.emit(StmtKind::Atomic(Box::new(atomic)), span);
        Ok(Some(result))
    }
}

/// What an unconditional operation writes.
fn combine(name: &str, ty: &Ty, old: Expr, operand: Expr) -> Option<Expr> {
    let (span, is_integer) = (old.span, ty.as_int().is_some());
    let bitwise = |op: Op| {
        if is_integer {
            old.clone().binary(op, operand.clone(), ty.clone())
        } else {
            boolean(op, old.clone(), operand.clone())
        }
    };
    Some(match name {
        "store" | "swap" => operand,
        _ if !is_integer && *ty != Ty::BOOL => return None,
        "fetch_and" => bitwise(Op::BitAnd),
        "fetch_or" => bitwise(Op::BitOr),
        "fetch_xor" => bitwise(Op::BitXor),
        "fetch_nand" if !is_integer => bitwise(Op::BitAnd).negated(),
        _ if !is_integer => return None,
        "fetch_nand" => {
            Expr::int(-1, span).math(Op::Sub, bitwise(Op::BitAnd)).unary(Op::Wrap, ty.clone())
        }
        "fetch_add" => old.math(Op::Add, operand).unary(Op::Wrap, ty.clone()),
        "fetch_sub" => old.math(Op::Sub, operand).unary(Op::Wrap, ty.clone()),
        "fetch_max" => old.clone().less(operand.clone()).select(operand, old),
        "fetch_min" => old.clone().less(operand.clone()).select(old, operand),
        _ => return None,
    })
}
