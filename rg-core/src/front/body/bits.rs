//! The methods of integers that count or move bits, written with comparisons, quotients and remainders.

use num_bigint::BigInt;

use super::wrapper::{none, some};
use crate::Code;
use crate::front::{Front, Result};
use crate::ir::{Expr, IntTy, Op, Panic, Span, Ty};

fn power_of_two(exponent: u32, span: Span) -> Expr {
    Expr::int(BigInt::from(1) << exponent, span)
}

/// The result for the first exponent that passes the test, or else `otherwise`.
fn first_of(
    exponents: std::ops::Range<u32>,
    test: impl Fn(u32) -> Expr,
    result: impl Fn(u32) -> Expr,
    otherwise: Expr,
) -> Expr {
    exponents.rev().fold(otherwise, |rest, exponent| test(exponent).select(result(exponent), rest))
}

impl Front<'_> {
    /// `None` if there is no such method here. The value must be cheap to repeat.
    pub(super) fn bit_method(
        &mut self,
        value: Expr,
        int: IntTy,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        let (ty, unsigned) = (Ty::int(int), IntTy { signed: false, ..int });
        let (number, power) = (|n: u32| Expr::int(n, span), |n: u32| power_of_two(n, span));
        Ok(Some(match (name.split_once('_').unwrap_or((name, "")), args) {
            ((place @ ("count" | "leading" | "trailing"), digit @ ("ones" | "zeros")), []) => {
                // The bits that are counted become ones for `count`, and zeros for the others.
                let bits = value.unary(Op::Wrap, Ty::int(unsigned));
                let bits = self.copy(match (place == "count") == (digit == "ones") {
                    true => bits,
                    false => Expr::int(unsigned.max(), span).math(Op::Sub, bits),
                });
                let bit = |n: u32| bits.clone().math(Op::Div, power(n)).math(Op::Rem, number(2));
                let is_set = |n: u32| match place {
                    "leading" => power(int.bits - 1 - n).at_most(bits.clone()),
                    _ => number(0).less(bits.clone().math(Op::Rem, power(n + 1))),
                };
                let count = match place {
                    "count" => (0..int.bits).fold(number(0), |sum, n| sum.math(Op::Add, bit(n))),
                    _ => first_of(0..int.bits, is_set, number, number(int.bits)),
                };
                count.walk(&mut |_| self.work += 1);
                self.copy(count.with_ty(Ty::int(IntTy::U32)))
            }
            (("rotate", direction @ ("left" | "right")), [amount]) => {
                let amount = self.typed(amount, &Ty::int(IntTy::U32))?;
                let amount = amount.unary(Op::Wrap, Ty::int(IntTy::U32));
                let amount = self.copy(amount.math(Op::Rem, number(int.bits)));
                let rest = number(int.bits).math(Op::Sub, amount.clone());
                let rest = rest.math(Op::Rem, number(int.bits));
                let (up, down) = match direction {
                    "left" => (amount.clone(), rest),
                    _ => (rest, amount.clone()),
                };
                let bits = self.copy(value.clone().unary(Op::Wrap, Ty::int(unsigned)));
                let (high, low) =
                    (bits.clone().math(Op::ShiftLeft, up), bits.math(Op::ShiftRight, down));
                let rotated = high.math(Op::Add, low).unary(Op::Wrap, ty);
                amount.equals(number(0)).select(value, rotated)
            }
            (("next", "power_of_two") | ("checked", "next_power_of_two"), []) if !int.signed => {
                let is_enough = |n: u32| value.clone().at_most(power(n));
                // Past the highest bit, a release build gives zero.
                let next = first_of(0..int.bits, is_enough, power, number(0)).with_ty(ty.clone());
                next.walk(&mut |_| self.work += 1);
                let (next, fits) = (self.copy(next), is_enough(int.bits - 1));
                if name.starts_with("checked") {
                    return Ok(Some(fits.select(some(next), none(ty, span))));
                }
                if self.body.may_panic {
                    return Err(self.error(Code::Unsupported, span, "`next_power_of_two` does not panic in release builds; use `checked_next_power_of_two` under `#[may_panic]`"));
                }
                self.check(fits, Panic::Overflow, span);
                next
            }
            _ => return Ok(None),
        }))
    }
}
