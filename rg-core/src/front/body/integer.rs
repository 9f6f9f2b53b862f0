//! Integer arithmetic: the operators with their ways to panic, and the methods of integers.

use num_bigint::BigInt;

use super::Mode;
use super::wrapper::{none, some};
use crate::Code;
use crate::front::{Front, Result};
use crate::ir::{Expr, Head, IntTy, LocalId, Op, Panic, Span, Ty};

impl Front<'_> {
    fn integer_operand(&mut self, operand: Expr) -> Result<Expr> {
        if !self.infer.is_integer(&operand.ty) {
            let ty = if self.is_ghost() { Ty::MATH } else { self.infer.fresh_integer() };
            self.expect(&operand, &ty)?;
        }
        Ok(self.spill(operand))
    }

    /// An operator of Rust. In ghost code arithmetic is mathematical, and nothing panics.
    pub(super) fn operator(&mut self, op: Op, left: Expr, right: Expr, span: Span) -> Result<Expr> {
        let is_bitwise = matches!(op, Op::BitAnd | Op::BitOr | Op::BitXor);
        if is_bitwise
            && [&left, &right].iter().any(|operand| self.infer.shallow(&operand.ty) == Ty::BOOL)
        {
            self.expect(&right, &left.ty)?;
            return Ok(boolean(op, left, right));
        }
        let (left, right) = (self.integer_operand(left)?, self.integer_operand(right)?);
        let is_shift = matches!(op, Op::ShiftLeft | Op::ShiftRight);
        if !is_shift {
            self.expect(&right, &left.ty)?;
        }
        let is_math = |front: &Self, operand: &Expr| front.infer.shallow(&operand.ty) == Ty::MATH;
        let ty =
            if is_bitwise && is_math(self, &left) { right.ty.clone() } else { left.ty.clone() };
        let is_machine = self.infer.shallow(&ty) != Ty::MATH;
        if is_bitwise {
            return Ok(left.binary(op, right, if is_machine { ty } else { Ty::int(IntTy::U64) }));
        }
        if is_shift {
            self.check(valid_shift(&right, &ty), Panic::Shift, span);
            let right = if self.body.mode == Mode::Constant { masked(right, &ty) } else { right };
            return Ok(if is_machine {
                shifted(op, left, right, ty)
            } else {
                left.math(op, right)
            });
        }
        if self.is_ghost() {
            return Ok(left.math(op, right));
        }
        if matches!(op, Op::Div | Op::Rem) {
            self.check(
                right.clone().equals(Expr::int(0, span)).negated(),
                Panic::DivisionByZero,
                span,
            );
        }
        self.check(no_overflow(&op, &left, &right, &ty), Panic::Overflow, span);
        // A `const fn` wraps in a release build, and nothing checks it here.
        Ok(if self.body.mode == Mode::Constant {
            left.math(op, right).unary(Op::Wrap, ty)
        } else {
            left.binary(op, right, ty)
        })
    }

    /// `None` if integers have no such method here.
    pub(super) fn integer_method(
        &mut self,
        receiver: Expr,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        let (ty, value) = (self.known(&receiver)?, self.spill(receiver));
        let number = |n: BigInt| Expr::int(n, span).with_ty(ty.clone());
        let (family, operation) = name.split_once('_').unwrap_or((name, ""));
        let op = match operation {
            "add" | "add_signed" | "add_unsigned" => Op::Add,
            "sub" | "sub_signed" | "sub_unsigned" | "neg" => Op::Sub,
            "abs" if family != "unsigned" => Op::Sub,
            "mul" => Op::Mul,
            "div" => Op::Div,
            "rem" => Op::Rem,
            "shl" => Op::ShiftLeft,
            "shr" => Op::ShiftRight,
            _ => return self.plain_integer_method(value, name, args, span),
        };
        let Head::Int(int) = ty.head else {
            return Err(self.error(Code::Type, span, format!("`{name}` needs a machine type; cast the receiver, as in `(x as u64).{name}(..)`")));
        };
        let is_shift = matches!(op, Op::ShiftLeft | Op::ShiftRight);
        let (left, right) = match (operation, args) {
            ("neg", []) => (number(0.into()), value),
            ("abs", []) => {
                let is_negative = value.clone().less(number(0.into()));
                let left = is_negative.clone().select(number(0.into()), value.clone());
                (left, is_negative.select(value, number(0.into())))
            }
            ("neg" | "abs", _) => return Ok(None),
            (_, [arg]) => {
                let operand = match operation.rsplit('_').next() {
                    _ if is_shift => IntTy::U32,
                    Some("signed") => IntTy { signed: true, ..int },
                    Some("unsigned") => IntTy { signed: false, ..int },
                    _ => int,
                };
                (value, self.typed(arg, &Ty::int(operand)).map(|arg| self.spill(arg))?)
            }
            _ => return Ok(None),
        };
        let nonzero = if matches!(op, Op::Div | Op::Rem) {
            right.clone().equals(number(0.into())).negated()
        } else {
            Expr::bool(true, span)
        };
        let (valid, wrapped) = match is_shift {
            true => (
                valid_shift(&right, &ty),
                shifted(op.clone(), left.clone(), masked(right.clone(), &ty), ty.clone()),
            ),
            false => (
                no_overflow(&op, &left, &right, &ty),
                left.clone().math(op.clone(), right.clone()).unary(Op::Wrap, ty.clone()),
            ),
        };
        if family != "checked" && nonzero.op != Op::Bool(true) {
            self.check(nonzero.clone(), Panic::DivisionByZero, span);
        }
        Ok(Some(match family {
            "wrapping" => wrapped,
            "overflowing" => super::expr::tuple_of(vec![wrapped, valid.negated()], span),
            "checked" => nonzero.and(valid).select(
                some(if is_shift { wrapped } else { left.binary(op, right, ty.clone()) }),
                none(ty, span),
            ),
            "saturating" if !is_shift && op != Op::Rem => {
                let exact = self.copy(left.math(op, right));
                let capped =
                    number(int.max()).less(exact.clone()).select(number(int.max()), exact.clone());
                exact.less(number(int.min())).select(number(int.min()), capped)
            }
            _ => return Ok(None),
        }))
    }

    fn plain_integer_method(
        &mut self,
        value: Expr,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        let (ty, zero) = (self.known(&value)?, Expr::int(0, span));
        let distance = |a: &Expr, b: &Expr| {
            a.clone()
                .less(b.clone())
                .select(b.clone().math(Op::Sub, a.clone()), a.clone().math(Op::Sub, b.clone()))
        };
        let unsigned = ty.as_int().map_or(Ty::MATH, |int| Ty::int(IntTy { signed: false, ..int }));
        Ok(Some(match (name, args) {
            ("abs", []) => {
                self.check(distance(&value, &zero).fits(ty.clone()), Panic::Overflow, span);
                if self.body.may_panic {
                    return Err(self.error(Code::Unsupported, span, "`abs` does not panic in release builds; use `checked_neg` or `unsigned_abs` under `#[may_panic]`"));
                }
                if self.is_ghost() {
                    distance(&value, &zero)
                } else {
                    distance(&value, &zero).unary(Op::Wrap, ty)
                }
            }
            ("unsigned_abs", []) => distance(&value, &zero).with_ty(unsigned),
            ("abs_diff", [other]) => {
                distance(&value, &self.typed(other, &ty).map(|other| self.spill(other))?)
                    .with_ty(unsigned)
            }
            ("is_multiple_of", [other]) => {
                let other = self.typed(other, &ty).map(|other| self.spill(other))?;
                other
                    .clone()
                    .equals(zero.clone())
                    .select(value.clone(), value.math(Op::Rem, other))
                    .equals(zero)
            }
            ("div_ceil", [divisor]) if ty == unsigned => {
                let divisor = self.typed(divisor, &ty).map(|divisor| self.spill(divisor))?;
                self.check(zero.clone().less(divisor.clone()), Panic::DivisionByZero, span);
                let has_rest = zero.clone().less(value.clone().math(Op::Rem, divisor.clone()));
                let rounding = has_rest.select(Expr::int(1, span), zero);
                value.math(Op::Div, divisor).math(Op::Add, rounding).with_ty(ty)
            }
            ("div_euclid" | "rem_euclid", [divisor]) => {
                let divisor = self.typed(divisor, &ty).map(|divisor| self.spill(divisor))?;
                let is_zero = divisor.clone().equals(zero.clone());
                self.check(is_zero.negated(), Panic::DivisionByZero, span);
                self.check(no_overflow(&Op::Div, &value, &divisor, &ty), Panic::Overflow, span);
                let rest = self.copy(value.clone().math(Op::Rem, divisor.clone()));
                let raised = rest.clone().math(Op::Add, distance(&divisor, &zero));
                let rest = rest.clone().less(zero).select(raised, rest);
                match name {
                    "rem_euclid" => rest.with_ty(ty),
                    _ => value.math(Op::Sub, rest).binary(Op::Div, divisor, ty),
                }
            }
            ("is_negative", []) => value.less(zero),
            ("is_positive", []) => zero.less(value),
            ("is_power_of_two", []) => value.unary(Op::PowerOfTwo, Ty::BOOL),
            ("clamp", [low, high]) => {
                let (low, high) = (
                    self.typed(low, &ty).map(|low| self.spill(low))?,
                    self.typed(high, &ty).map(|high| self.spill(high))?,
                );
                self.check(low.clone().at_most(high.clone()), Panic::Clamp, span);
                value
                    .clone()
                    .less(low.clone())
                    .select(low, high.clone().less(value.clone()).select(high, value))
            }
            _ => {
                return ty
                    .as_int()
                    .map_or(Ok(None), |int| self.bit_method(value, int, name, args, span));
            }
        }))
    }

    /// The value of plain arithmetic on constants.
    pub(in crate::front) fn fold(&self, expr: &Expr) -> Option<BigInt> {
        self.fold_with(expr, &mut Vec::new())
    }

    fn fold_with(&self, expr: &Expr, bound: &mut Vec<(LocalId, BigInt)>) -> Option<BigInt> {
        let mut arg = |index: usize| {
            self.fold_with(&expr.args[index], bound).filter(|value| value.bits() <= 256)
        };
        let amount = |value: BigInt| u32::try_from(value).ok().filter(|amount| *amount < 128);
        Some(match &expr.op {
            Op::Int(value) => value.clone(),
            Op::Local(local) => bound.iter().find(|(known, _)| known == local)?.1.clone(),
            Op::Let(local) => {
                let value = arg(0)?;
                bound.push((*local, value));
                self.fold_with(&expr.args[1], bound)?
            }
            Op::Add => arg(0)? + arg(1)?,
            Op::Sub => arg(0)? - arg(1)?,
            Op::Mul => arg(0)? * arg(1)?,
            Op::Div => arg(0)?.checked_div(&arg(1)?)?,
            Op::BitAnd => arg(0)? & arg(1)?,
            Op::BitOr => arg(0)? | arg(1)?,
            Op::Rem => arg(0)? % arg(1).filter(|divisor| *divisor != BigInt::ZERO)?,
            Op::Width => self
                .infer
                .finish(&expr.args[0].ty)
                .as_int()
                .filter(|_| !matches!(self.infer.shallow(&expr.args[0].ty).head, Head::Var(_)))
                .map_or(128, |int| int.bits)
                .into(),
            Op::ShiftLeft => arg(0)? << amount(arg(1)?)?,
            Op::ShiftRight => arg(0)? >> amount(arg(1)?)?,
            Op::Wrap => self.infer.finish(&expr.ty).as_int()?.wrap(&arg(0)?),
            _ => return None,
        })
    }
}

pub fn boolean(op: Op, left: Expr, right: Expr) -> Expr {
    match op {
        Op::BitAnd => left.binary(Op::And, right, Ty::BOOL),
        Op::BitOr => left.or(right),
        _ => left.equals(right).negated(),
    }
}

/// `MIN % -1` overflows although its result would fit, because the quotient does not.
fn no_overflow(op: &Op, left: &Expr, right: &Expr, ty: &Ty) -> Expr {
    match op {
        Op::Div | Op::Rem => {
            let negated = Expr::int(0, left.span).math(Op::Sub, left.clone());
            right.clone().equals(Expr::int(-1, left.span)).negated().or(negated.fits(ty.clone()))
        }
        _ => left.clone().math(op.clone(), right.clone()).fits(ty.clone()),
    }
}

fn width(ty: &Ty, span: Span) -> Expr {
    Expr::int(0, span).with_ty(ty.clone()).unary(Op::Width, Ty::MATH)
}

fn valid_shift(amount: &Expr, ty: &Ty) -> Expr {
    Expr::int(0, amount.span)
        .at_most(amount.clone())
        .and(amount.clone().less(width(ty, amount.span)))
}

/// The low bits of the amount, which are all that a wrapping shift uses.
fn masked(amount: Expr, ty: &Ty) -> Expr {
    let width = width(ty, amount.span);
    amount.unary(Op::Wrap, Ty::int(IntTy::U32)).math(Op::Rem, width)
}

/// A left shift drops the bits that leave the type.
fn shifted(op: Op, value: Expr, amount: Expr, ty: Ty) -> Expr {
    match op {
        Op::ShiftLeft => value.math(op, amount).unary(Op::Wrap, ty),
        _ => value.binary(op, amount, ty),
    }
}
