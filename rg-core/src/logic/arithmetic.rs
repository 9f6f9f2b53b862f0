//! Rust's integer operators over mathematical integers.
//!
//! Masks and shifts by constants become division and remainder, which are linear. Where neither
//! operand is a constant, `laws` stands in.

use num_bigint::{BigInt, Sign};

use super::{BitOp, Kind, Operator, Sort, SymbolRole, Term, Terms};
use crate::ir::IntTy;

type Bounds = Option<(BigInt, BigInt)>;

/// Constants beyond this many bits are left to the solver, so repeated squaring cannot exhaust memory.
const LARGEST_FOLDED: u64 = 1024;

pub(super) fn power(exponent: u32) -> BigInt {
    BigInt::from(1) << exponent
}

fn euclid(a: &BigInt, b: &BigInt) -> (BigInt, BigInt) {
    let remainder = a % b;
    let magnitude = BigInt::from(b.magnitude().clone());
    let remainder = if remainder.sign() == Sign::Minus { remainder + magnitude } else { remainder };
    ((a - &remainder) / b, remainder)
}

impl Terms {
    pub fn int(&self, value: impl Into<BigInt>) -> Term {
        self.intern(Kind::Int(value.into()), Vec::new(), Sort::Int)
    }

    pub fn as_int(&self, term: Term) -> Option<BigInt> {
        match &self.node(term).kind {
            Kind::Int(value) => Some(value.clone()),
            _ => None,
        }
    }

    pub fn le(&self, a: Term, b: Term) -> Term {
        match (self.bounds_of(a), self.bounds_of(b)) {
            _ if a == b => Term::TRUE,
            (Some(a), Some(b)) if a.1 <= b.0 => Term::TRUE,
            (Some(a), Some(b)) if a.0 > b.1 => Term::FALSE,
            _ => self.intern(Kind::Le, vec![a, b], Sort::Bool),
        }
    }

    pub fn lt(&self, a: Term, b: Term) -> Term {
        self.not(self.le(b, a))
    }

    /// `0 <= index < len`.
    pub fn below(&self, index: Term, len: Term) -> Term {
        self.and([self.le(self.int(0), index), self.lt(index, len)])
    }

    pub fn add(&self, a: Term, b: Term) -> Term {
        let left = self.node(a);
        match (self.as_int(a), self.as_int(b)) {
            (Some(a), Some(b)) => self.int(a + b),
            (Some(_), None) => self.add(b, a),
            (None, Some(b)) if b.sign() == Sign::NoSign => a,
            (None, Some(_)) if left.kind == Kind::Add && self.as_int(left.args[1]).is_some() => {
                self.add(left.args[0], self.add(left.args[1], b))
            }
            _ => self.intern(Kind::Add, vec![a, b], Sort::Int),
        }
    }

    pub fn sub(&self, a: Term, b: Term) -> Term {
        match self.as_int(b) {
            Some(b) => self.add(a, self.int(-b)),
            None if a == b => self.int(0),
            None => self.intern(Kind::Sub, vec![a, b], Sort::Int),
        }
    }

    pub fn mul(&self, a: Term, b: Term) -> Term {
        match (self.as_int(a), self.as_int(b)) {
            (Some(a), Some(b)) if a.bits() + b.bits() <= LARGEST_FOLDED => self.int(a * b),
            (Some(_), None) => self.mul(b, a),
            (None, Some(factor)) if factor == 1.into() => a,
            _ => self.intern(Kind::Mul, vec![a, b], Sort::Int),
        }
    }

    fn floor_div(&self, a: Term, b: Term) -> Term {
        match (self.as_int(a), self.as_int(b)) {
            (Some(a), Some(b)) if b.sign() != Sign::NoSign => self.int(euclid(&a, &b).0),
            (_, Some(divisor)) if divisor == 1.into() => a,
            _ => self.intern(Kind::Div, vec![a, b], Sort::Int),
        }
    }

    fn modulo(&self, a: Term, b: Term) -> Term {
        match (self.as_int(a), self.as_int(b)) {
            (Some(a), Some(b)) if b.sign() != Sign::NoSign => self.int(euclid(&a, &b).1),
            _ if self.below(a, b) == Term::TRUE => a,
            _ => self.intern(Kind::Mod, vec![a, b], Sort::Int),
        }
    }

    /// Rounds toward zero.
    pub fn div(&self, a: Term, b: Term) -> Term {
        self.with_sign_of(a, |magnitude| self.floor_div(magnitude, b))
    }

    /// Has the sign of `a`.
    pub fn rem(&self, a: Term, b: Term) -> Term {
        match self.as_int(b) {
            Some(_) => self.with_sign_of(a, |magnitude| self.modulo(magnitude, b)),
            None => self.operator(Operator::Remainder, &[a, b]),
        }
    }

    fn with_sign_of(&self, a: Term, operation: impl Fn(Term) -> Term) -> Term {
        let zero = self.int(0);
        let flipped = self.sub(zero, operation(self.sub(zero, a)));
        self.ite(self.le(zero, a), operation(a), flipped)
    }

    pub fn fits(&self, term: Term, ty: IntTy) -> Term {
        self.and([self.le(self.int(ty.min()), term), self.le(term, self.int(ty.max()))])
    }

    /// The value of `term as ty`.
    pub fn wrap(&self, term: Term, ty: IntTy) -> Term {
        let (min, modulus) = (self.int(ty.min()), self.int(ty.modulus()));
        match self.bounds_of(term) {
            // One step out of range, as after an addition, needs no remainder.
            Some((low, high))
                if low >= ty.min() - ty.modulus() && high <= ty.max() + ty.modulus() =>
            {
                let lowered =
                    self.ite(self.le(term, self.int(ty.max())), term, self.sub(term, modulus));
                let wrapped = self.ite(self.le(min, term), lowered, self.add(term, modulus));
                if wrapped != term && self.as_int(wrapped).is_none() {
                    self.bounds.borrow_mut().insert(wrapped, Some((ty.min(), ty.max())));
                }
                wrapped
            }
            _ => self.add(self.modulo(self.sub(term, min), modulus), min),
        }
    }

    pub fn shift_left(&self, a: Term, amount: Term) -> Term {
        self.by_amount(amount, |factor| self.mul(a, factor))
    }

    pub fn shift_right(&self, a: Term, amount: Term) -> Term {
        self.by_amount(amount, |divisor| self.floor_div(a, divisor))
    }

    /// One linear case for each amount. An amount outside `0..128` counts as the nearest inside.
    fn by_amount(&self, amount: Term, shift: impl Fn(Term) -> Term) -> Term {
        let clamp = |bound: BigInt| u32::try_from(bound.clamp(0.into(), 127.into())).unwrap_or(0);
        let (low, high) = self.bounds_of(amount).map_or((0, 127), |(l, h)| (clamp(l), clamp(h)));
        (low..high).rev().fold(shift(self.int(power(high))), |rest, exponent| {
            self.ite(self.le(amount, self.int(exponent)), shift(self.int(power(exponent))), rest)
        })
    }

    /// A bit operator on the operands cast to `ty`.
    pub fn bits(&self, op: BitOp, a: Term, b: Term, ty: IntTy) -> Term {
        let unsigned = IntTy { signed: false, ..ty };
        let (a, b) = (self.wrap(a, unsigned), self.wrap(b, unsigned));
        let common = self.common_bits(a, b, ty.bits);
        let result = match op {
            BitOp::And => common,
            BitOp::Or => self.sub(self.add(a, b), common),
            BitOp::Xor => self.sub(self.add(a, b), self.mul(common, self.int(2))),
        };
        if self.as_int(result).is_none() {
            let known = self.bounds_of(result).unwrap_or((BigInt::ZERO, unsigned.max()));
            let bounds = (known.0.max(BigInt::ZERO), known.1.min(unsigned.max()));
            self.bounds.borrow_mut().insert(result, Some(bounds));
        }
        self.wrap(result, ty)
    }

    /// `a & b` for unsigned operands.
    fn common_bits(&self, a: Term, b: Term, width: u32) -> Term {
        match (self.as_int(a), self.as_int(b)) {
            (_, Some(mask)) => self.masked(a, &mask, width),
            (Some(mask), _) => self.masked(b, &mask, width),
            _ if a == b => a,
            _ => {
                // Packing two fields into a word shares no bits, which needs no bit-vectors.
                let above = |high: Term, low: Term| {
                    self.lt(low, self.int(power(self.zeros(high, 8).min(width))))
                };
                let general = self.operator(Operator::And(width), &[a, b]);
                let is_packed = self.zeros(a, 8) + self.zeros(b, 8) > 0;
                self.ite(
                    self.and([self.bool(is_packed), self.or([above(a, b), above(b, a)])]),
                    self.int(0),
                    general,
                )
            }
        }
    }

    /// Adds up the runs of ones in the mask.
    fn masked(&self, term: Term, mask: &BigInt, width: u32) -> Term {
        let (mut sum, mut start) = (self.int(0), 0);
        while start < width {
            let end = (start..width).find(|bit| !mask.bit((*bit).into())).unwrap_or(width);
            if end > start {
                let unit = self.int(power(start));
                let run = self.modulo(self.floor_div(term, unit), self.int(power(end - start)));
                sum = self.add(sum, self.mul(run, unit));
            }
            start = end + 1;
        }
        sum
    }

    /// How many low bits are certainly zero, looking no deeper than `depth`.
    fn zeros(&self, term: Term, depth: u32) -> u32 {
        let node = self.node(term);
        let of = |index: usize| self.zeros(node.args[index], depth - 1);
        match &node.kind {
            Kind::Int(value) => value.trailing_zeros().map_or(128, |zeros| zeros.min(128) as u32),
            _ if depth == 0 => 0,
            Kind::Mul => (of(0) + of(1)).min(128),
            Kind::Add | Kind::Sub => of(0).min(of(1)),
            Kind::Mod if self.as_int(node.args[1]).is_some_and(|m| m.sign() != Sign::NoSign) => {
                of(0).min(of(1))
            }
            Kind::Ite => of(1).min(of(2)),
            _ => 0,
        }
    }

    /// An interval that holds the term in every model of the symbols' axioms.
    fn bounds_of(&self, term: Term) -> Bounds {
        if let Some(known) = self.bounds.borrow().get(&term) {
            return known.clone();
        }
        let bounds =
            self.derive_bounds(term).filter(|(l, h)| l.bits().max(h.bits()) <= LARGEST_FOLDED);
        self.bounds.borrow_mut().insert(term, bounds.clone());
        bounds
    }

    fn derive_bounds(&self, term: Term) -> Bounds {
        let node = self.node(term);
        let of = |index: usize| self.bounds_of(node.args[index]);
        let positive = || self.as_int(node.args[1]).filter(|value| value.sign() == Sign::Plus);
        match &node.kind {
            Kind::Int(value) => Some((value.clone(), value.clone())),
            Kind::Apply(symbol) => match self.symbol(*symbol).role {
                SymbolRole::Operator(Operator::And(width)) => {
                    Some((BigInt::ZERO, power(width) - 1))
                }
                _ => self.symbol(*symbol).bounds.clone(),
            },
            Kind::Add => of(0).zip(of(1)).map(|(a, b)| (a.0 + b.0, a.1 + b.1)),
            Kind::Sub => of(0).zip(of(1)).map(|(a, b)| (a.0 - b.1, a.1 - b.0)),
            Kind::Mul => of(0).zip(positive()).map(|(a, by)| (a.0 * &by, a.1 * by)),
            Kind::Div => {
                of(0).zip(positive()).map(|(a, by)| (euclid(&a.0, &by).0, euclid(&a.1, &by).0))
            }
            Kind::Mod => positive().map(|by| (BigInt::ZERO, by - 1)),
            Kind::Ite => of(1).zip(of(2)).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))),

            _ => None,
        }
    }
}
