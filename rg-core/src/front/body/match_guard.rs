//! The guard of a pattern, and the order in which it meets the pattern's alternatives.
//!
//! Rust runs a guard for each way in which the or-patterns match, and does not say in which order. rustc
//! takes them from left to right, except that it meets one inside a variant or a slice later than the others.

use syn::Pat;

use super::pattern::Alternative;
use super::{Arm, Mode};
use crate::front::{Front, Result};
use crate::ir::{self, Head, StmtKind, Ty};
use crate::{Code, Error};

/// From the most that is known to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum OrOrder {
    NoAlternatives,
    AsWritten,
    /// As written, provided that no or-pattern follows.
    AsWrittenIfLast,
    Unspecified,
}

impl Front<'_> {
    pub(super) fn pattern_guard(&mut self, guard: &syn::Expr) -> Result<Arm> {
        let lowered = self.capture(|front| front.condition(guard))?;
        let message = if self.assigns_outer(&lowered.block) {
            "a guard cannot assign a variable"
        } else if ir::contains(&lowered.block, &|kind| matches!(kind, StmtKind::Spawn { .. })) {
            "a guard cannot spawn a thread"
        } else {
            return Ok(lowered);
        };
        Err(self.error(Code::Unsupported, lowered.value.span, message))
    }

    pub(super) fn or_order(&mut self, pattern: &Pat) -> OrOrder {
        let (parts, is_tested): (Vec<&Pat>, bool) = match pattern {
            Pat::Or(choice) => {
                let is_open =
                    choice.cases.iter().any(|case| self.or_order(case) == OrOrder::Unspecified);
                return if is_open { OrOrder::Unspecified } else { OrOrder::AsWritten };
            }
            Pat::Paren(syn::PatParen { pat, .. })
            | Pat::Reference(syn::PatReference { pat, .. })
            | Pat::Type(syn::PatType { pat, .. })
            | Pat::Ident(syn::PatIdent { subpat: Some((_, pat)), .. }) => (vec![pat], false),
            Pat::Tuple(tuple) => (tuple.elems.iter().collect(), false),
            Pat::TupleStruct(tuple) => {
                (tuple.elems.iter().collect(), self.names_variant(&tuple.path))
            }
            Pat::Struct(named) => (
                named.fields.iter().map(|field| &*field.pat).collect(),
                self.names_variant(&named.path),
            ),
            Pat::Slice(slice) => (slice.elems.iter().collect(), true),
            _ => return OrOrder::NoAlternatives,
        };
        let (mut order, mut is_from_end) = (OrOrder::NoAlternatives, false);
        for part in parts {
            is_from_end |= matches!((pattern, part), (Pat::Slice(_), Pat::Rest(_)));
            order = match (order, self.or_order(part)) {
                (order, OrOrder::NoAlternatives) | (OrOrder::NoAlternatives, order) => order,
                (OrOrder::AsWritten, later) if !is_from_end => later,
                _ => OrOrder::Unspecified,
            };
        }
        if is_tested && order == OrOrder::AsWritten { OrOrder::AsWrittenIfLast } else { order }
    }

    fn names_variant(&mut self, path: &syn::Path) -> bool {
        !self.constructor(path).is_ok_and(
            |(ty, _)| matches!(ty.head, Head::Adt(id) if !self.program.adts[id.0].is_enum),
        )
    }

    /// Tries any of the alternatives first, so that the proof holds whichever order rustc takes.
    pub(super) fn in_any_order<'t>(
        &mut self,
        alternatives: Vec<Alternative<'t>>,
        guard: &Arm,
        pattern: &Pat,
    ) -> Result<Vec<Alternative<'t>>> {
        if self.body.mode != Mode::Real || !super::repeatable::only_computes(&guard.block) {
            let message = "Rust does not say in which order a guard meets these alternatives; give each its own arm";
            return Err(Error::on(Code::Unsupported, pattern, message));
        }
        let mut early = alternatives.clone();
        for alternative in &mut early {
            let is_early = self.choose(Ty::BOOL, None, alternative.test.span);
            alternative.test = is_early.and(alternative.test.clone());
        }
        Ok([early, alternatives].concat())
    }
}
