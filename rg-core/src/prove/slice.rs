//! Leaves out the quantified hypotheses of states that a claim does not speak of.
//!
//! A path collects the invariants of every state that it has passed, and most claims need only the last.
//! Fewer hypotheses can only prove less, so this is sound whatever it keeps.

use rustc_hash::FxHashMap;

use super::Prover;
use crate::ir::Quantifier;
use crate::logic::{Kind, SymbolId, SymbolRole, Term};

/// With fewer quantifiers to lose than this, a second query would cost more than it saves.
const WORTH_SLICING: usize = 12;

struct Slicer<'s, 'p> {
    prover: &'s Prover<'p>,
    /// The states that the claim speaks of.
    wanted: Vec<usize>,
    done: FxHashMap<(Term, bool), Term>,
    dropped: usize,
}

impl Slicer<'_, '_> {
    /// A consequence of the term if `is_assumed`, and otherwise something that implies it.
    fn weakened(&mut self, term: Term, is_assumed: bool) -> Term {
        let logic = &self.prover.logic;
        if let Some(known) = self.done.get(&(term, is_assumed)) {
            return *known;
        }
        let node = logic.node(term);
        let result = match node.kind {
            Kind::And => logic.and(
                node.args.iter().map(|arg| self.weakened(*arg, is_assumed)).collect::<Vec<_>>(),
            ),
            Kind::Or => logic.or(node
                .args
                .iter()
                .map(|arg| self.weakened(*arg, is_assumed))
                .collect::<Vec<_>>()),
            Kind::Not => logic.not(self.weakened(node.args[0], !is_assumed)),
            Kind::Quantify(Quantifier::Forall)
                if is_assumed
                    && self.prover.states_of.borrow().get(&term).is_some_and(|states| {
                        !states.iter().any(|state| self.wanted.contains(state))
                    }) =>
            {
                self.dropped += 1;
                Term::TRUE
            }
            _ => term,
        };
        self.done.insert((term, is_assumed), result);
        result
    }
}

impl Prover<'_> {
    /// The state in which the symbol was made. Symbols are numbered in order.
    fn state_of(&self, symbol: SymbolId) -> usize {
        self.state_starts.partition_point(|first| *first <= symbol)
    }

    /// Notes that the hypothesis is about the state that was last forgotten on this path.
    pub(super) fn note_state(&self, hypothesis: Term, epoch: usize) {
        let mut states = self.states_of.borrow_mut();
        let known = states.entry(hypothesis).or_default();
        known.extend((!known.contains(&epoch)).then_some(epoch));
    }

    /// `None` if little would be left out.
    pub(super) fn sliced(&self, hypotheses: &[Term], claim: Term) -> Option<Vec<Term>> {
        if self.states_of.borrow().len() < WORTH_SLICING {
            return None;
        }
        let symbols = self.logic.symbols_of(&[claim]);
        let is_field = |id: &&SymbolId| {
            let symbol = self.logic.symbol(**id);
            !symbol.params.is_empty() && symbol.role == SymbolRole::Plain
        };
        // The first state also has the fields that never change, so it says nothing of what the claim is about.
        let mut wanted: Vec<usize> = symbols
            .iter()
            .filter(is_field)
            .map(|id| self.state_of(*id))
            .filter(|state| *state > 0)
            .collect();
        wanted.extend(symbols.iter().map(|id| self.state_of(*id)).max());
        wanted.push(self.state_starts.len());
        let mut slicer = Slicer { prover: self, wanted, done: FxHashMap::default(), dropped: 0 };
        let kept: Vec<Term> = hypotheses
            .iter()
            .map(|hypothesis| slicer.weakened(*hypothesis, true))
            .filter(|kept| *kept != Term::TRUE)
            .collect();
        (slicer.dropped >= WORTH_SLICING).then_some(kept)
    }
}
