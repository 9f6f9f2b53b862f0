//! Operators that are not linear, as functions that obey a few laws.
//!
//! The laws are those that ring buffers and masks need. Each is true of the operator, so a proof from
//! them is a proof; if they do not suffice, the solver is given the operator itself.

use super::arithmetic::power;
use super::{Operator, Sort, SymbolId, SymbolRole, Term, Terms};

impl Terms {
    pub(super) fn operator(&self, operator: Operator, args: &[Term]) -> Term {
        let known = self.operators.borrow().get(&operator).copied();
        self.apply(known.unwrap_or_else(|| self.introduce(operator, args)), args.to_vec())
    }

    pub fn is_power_of_two(&self, term: Term) -> Term {
        match self.as_int(term) {
            Some(number) => self.bool((0..128).any(|exponent| power(exponent) == number)),
            None => self.operator(Operator::PowerOfTwo, &[term]),
        }
    }

    fn introduce(&self, operator: Operator, args: &[Term]) -> SymbolId {
        let (hint, sort) = match operator {
            Operator::Remainder => ("remainder", Sort::Int),
            Operator::PowerOfTwo => ("power_of_two", Sort::Bool),
            Operator::And(_) => ("and", Sort::Int),
        };
        let symbol = self.declare(hint, args, sort, SymbolRole::Operator(operator));
        self.operators.borrow_mut().insert(operator, symbol);
        let [x, y, n] = [(); 3].map(|()| self.variable(Sort::Int));
        let laws = match operator {
            Operator::Remainder => self.remainder_laws(x, y, n),
            Operator::PowerOfTwo => {
                let is_power = self.is_power_of_two(n);
                vec![(vec![is_power], self.implies(is_power, self.lt(self.int(0), n)))]
            }
            Operator::And(width) => self.mask_laws(x, y, width),
        };
        for (pattern, law) in laws {
            let hinted = self.implies(self.trigger(pattern), law);
            self.add_axiom(symbol, self.forall(&[x, y, n], hinted));
        }
        symbol
    }

    /// Each law with its pattern.
    fn remainder_laws(&self, x: Term, y: Term, n: Term) -> Vec<(Vec<Term>, Term)> {
        let (zero, of_x, of_y) = (self.int(0), self.rem(x, n), self.rem(y, n));
        let applies = self.and([self.le(zero, x), self.lt(zero, n)]);
        let lap_less = self.sub(x, n);
        let alone = [
            self.below(of_x, n),
            self.le(of_x, x),
            self.implies(self.lt(x, n), self.eq(of_x, x)),
            self.implies(self.below(lap_less, n), self.eq(of_x, lap_less)),
        ];
        // Up to one lap ahead, the remainder is ahead by as much, less a lap if it has come round.
        let ahead_by = |distance: Term| {
            let moved = self.add(of_x, distance);
            let expected = self.ite(self.lt(moved, n), moved, self.sub(moved, n));
            self.implies(
                self.and([self.le(zero, distance), self.le(distance, n)]),
                self.eq(of_y, expected),
            )
        };
        let wrapping = self.widths.iter().map(|width| {
            let modulus = self.int(power(*width));
            let divides = self.and([self.is_power_of_two(n), self.le(n, modulus)]);
            self.implies(divides, ahead_by(self.add(self.sub(y, x), modulus)))
        });
        let paired = self.and(wrapping.chain([ahead_by(self.sub(y, x))]));
        vec![
            (vec![of_x], self.implies(applies, self.and(alone))),
            (vec![of_x, of_y], self.implies(self.and([applies, self.le(zero, y)]), paired)),
        ]
    }

    fn mask_laws(&self, x: Term, mask: Term, width: u32) -> Vec<(Vec<Term>, Term)> {
        let (common, modulus) =
            (self.operator(Operator::And(width), &[x, mask]), self.int(power(width)));
        let (low, high) = (self.add(mask, self.int(1)), self.sub(modulus, mask));
        let laws = [
            self.and([self.le(common, x), self.le(common, mask)]),
            self.implies(self.is_power_of_two(low), self.eq(common, self.rem(x, low))),
            self.implies(
                self.is_power_of_two(high),
                self.eq(common, self.sub(x, self.rem(x, high))),
            ),
        ];
        let in_range = self.and([self.below(x, modulus), self.below(mask, modulus)]);
        // Built without simplification, which takes this very range for granted.
        let floor = self.intern(super::Kind::Le, vec![self.int(0), common], Sort::Bool);
        vec![(vec![common], self.and([floor, self.implies(in_range, self.and(laws))]))]
    }
}
