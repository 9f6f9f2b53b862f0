//! The automaton's states: a decision tree over the tests that a call, running alone, makes of shared state.

use std::collections::BTreeSet;

use super::label::test_text;
use super::segment::Segment;
use crate::ir::{Program, Ty};
use crate::logic::{Effort, SymbolId, SymbolRole, Term};
use crate::prove::Prover;
use crate::prove::footprint::{Slot, field_of};
use crate::prove::path::Path;
use crate::prove::state::State;

/// More would make a picture that no one can read. A test that is left out only merges states.
const MOST_STATES: usize = 12;

/// That the test with this number, among those of a call up to the end of a segment, goes as it did there or not.
#[derive(Clone, Copy)]
struct Answer<'s, 'p> {
    segment: &'s Segment<'p>,
    number: usize,
    is_as_recorded: bool,
}

/// The leaves in order, each with the answers that lead to it. Every state falls under exactly one.
pub struct Partition<'s, 'p>(Vec<Vec<Answer<'s, 'p>>>);

impl Partition<'_, '_> {
    pub fn conditions(&self, program: &Program, leaf: usize) -> Vec<String> {
        let texts = self.0[leaf]
            .iter()
            .map(|answer| test_text(program, answer.segment, answer.number, answer.is_as_recorded));
        texts.collect()
    }
}

impl<'p> Prover<'p> {
    /// That each test of the call goes as recorded, if all its accesses see this state.
    ///
    /// The arguments are left without values, so a test of one has symbols that are not the state's.
    fn tests_in(&self, segment: &Segment<'p>, state: &State) -> Vec<Term> {
        let mut path = Path::new(state.clone());
        let tests = segment.moves_of_the_call().filter_map(|step| {
            let as_recorded = self.repeat(&segment.frame, &mut path, step);
            step.test().map(|_| as_recorded)
        });
        tests.collect()
    }

    /// The symbols of what only a write changes. Ghost state also changes at steps that are no edge.
    fn real_symbols(&self, state: &State) -> BTreeSet<SymbolId> {
        let program = self.program;
        let has_ghost_field = |ty: &Ty| program.fields(ty).iter().any(|field| field.ghost);
        let mut terms: Vec<Term> =
            (0..program.const_params.len()).map(|index| self.logic.const_param(index)).collect();
        for (slot, value) in state.slots.iter() {
            if let (Slot::Object(_) | Slot::Node { .. }, Some(field)) =
                (slot, field_of(program, *slot))
                && !field.ghost
                && !program.holds(&field.ty, &has_ghost_field)
            {
                value.collect_terms(&mut terms);
            }
        }
        self.logic.symbols_of(&terms).into_iter().collect()
    }

    pub(super) fn partition<'s>(&mut self, segments: &'s [Segment<'p>]) -> Partition<'s, 'p> {
        let mut anywhere = Path::new(self.any_state());
        self.assume_reachable(&mut anywhere);
        let real = self.real_symbols(&anywhere.state);
        let is_real = |prover: &Self, id: &SymbolId| {
            real.contains(id) || matches!(prover.logic.symbol(*id).role, SymbolRole::Operator(_))
        };
        let (mut leaves, mut asked) = (vec![(Term::TRUE, Vec::new())], BTreeSet::new());
        for segment in segments {
            // A test means something only where the call gets as far as making it.
            let mut is_made = Term::TRUE;
            for (number, test) in self.tests_in(segment, &anywhere.state).into_iter().enumerate() {
                if !self.logic.symbols_of(&[test]).iter().all(|id| is_real(self, id)) {
                    continue;
                }
                let opposite = self.logic.not(test);
                let is_new = asked.insert((is_made, test.min(opposite)));
                for leaf in (0..leaves.len()).rev().filter(|_| is_new) {
                    let holds = leaves[leaf].0;
                    let cases = [test, opposite].map(|answer| self.logic.and([holds, answer]));
                    let known = &anywhere.hypotheses;
                    if leaves.len() < MOST_STATES
                        && !cases.contains(&Term::FALSE)
                        && self.shows(known, self.logic.implies(holds, is_made), Effort::Glance)
                        && cases.iter().all(|case| self.may_hold(known, *case))
                    {
                        let (_, answers) = leaves.remove(leaf);
                        for (case, is_as_recorded) in [(cases[1], false), (cases[0], true)] {
                            let answer = Answer { segment, number, is_as_recorded };
                            leaves.insert(leaf, (case, [&answers[..], &[answer]].concat()));
                        }
                    }
                }
                is_made = self.logic.and([is_made, test]);
            }
        }
        Partition(leaves.into_iter().map(|(_, answers)| answers).collect())
    }

    /// Every leaf that the state may fall under given `premise`, with the premise narrowed to that leaf.
    pub(super) fn leaves_of(
        &mut self,
        Partition(leaves): &Partition<'_, 'p>,
        state: &State,
        hypotheses: &[Term],
        premise: Term,
    ) -> Vec<(usize, Term)> {
        let (mut found, mut work) = (Vec::new(), vec![(0..leaves.len(), 0, premise)]);
        while let Some((subtree, depth, premise)) = work.pop() {
            let Some(answer) = leaves[subtree.start].get(depth) else {
                found.push((subtree.start, premise));
                continue;
            };
            let middle = subtree.start
                + leaves[subtree.clone()].partition_point(|answers| answers[depth].is_as_recorded);
            let test = self.tests_in(answer.segment, state)[answer.number];
            let [yes, no] =
                [test, self.logic.not(test)].map(|test| self.logic.and([premise, test]));
            let may_pass = self.may_hold(hypotheses, yes);
            if !may_pass || self.may_hold(hypotheses, no) {
                work.push((middle..subtree.end, depth + 1, no));
            }
            work.extend(may_pass.then_some((subtree.start..middle, depth + 1, yes)));
        }
        found
    }
}
