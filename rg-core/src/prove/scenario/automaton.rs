//! States are the answers to the tests that paths make of shared state; edges are the layers between them.

use std::collections::BTreeSet;

use super::label::{attempt, elements_of, test_text};
use super::paths::{Move, Segment};
use super::{Automaton, Edge, Layer, Outside, State};
use crate::logic::{Effort, SymbolId, SymbolRole, Term};
use crate::prove::path::Path;
use crate::prove::{Prover, state};

/// More tests than this would make a picture that no one can read. Fewer only merge states.
const MOST_TESTS: usize = 4;

/// The test with this number on a path, as a function of the state.
struct Test<'s, 'p>(&'s Segment<'p>, usize);

/// An answer to each test.
type Answers = Vec<bool>;

/// The same for two segments that make the same accesses with the same results.
fn way(segment: &Segment<'_>) -> Vec<(usize, bool)> {
    let decisions = segment.moves.iter().filter_map(|step| match step {
        Move::Test(condition, holds) => Some((std::ptr::from_ref(*condition).addr(), *holds)),
        Move::Outcome(atomic, holds) => Some((std::ptr::from_ref(*atomic).addr(), *holds)),
        Move::Read(atomic, ..) => Some((std::ptr::from_ref(*atomic).addr(), true)),
        _ => None,
    });
    decisions.collect()
}

impl<'p> Prover<'p> {
    fn value_of(&self, Test(segment, number): &Test<'_, 'p>, state: &state::State) -> Term {
        self.replay(segment, state, 0, state).tests[*number].0
    }

    fn anywhere(&mut self) -> Path<'p> {
        let mut path = Path::new(self.any_state());
        self.assume_reachable(&mut path);
        path
    }

    /// The tests that depend on shared state alone, and that the invariants and earlier tests leave open.
    fn tests<'s>(&mut self, segments: &'s [Segment<'p>]) -> Vec<Test<'s, 'p>> {
        let anywhere = self.anywhere();
        let mut terms = Vec::new();
        anywhere.state.slots.values().for_each(|value| value.collect_terms(&mut terms));
        terms.extend(
            (0..self.program.const_params.len()).map(|index| self.logic.const_param(index)),
        );
        let shared = self.logic.symbols_of(&terms);
        let is_shared = |prover: &Self, id: &SymbolId| {
            shared.contains(id) || matches!(prover.logic.symbol(*id).role, SymbolRole::Operator(_))
        };
        let (mut tests, mut known, mut seen) = (Vec::new(), vec![Term::TRUE], BTreeSet::new());
        for segment in segments {
            for (number, (term, _)) in self
                .replay(segment, &anywhere.state, 0, &anywhere.state)
                .tests
                .into_iter()
                .enumerate()
            {
                if tests.len() == MOST_TESTS
                    || !seen.insert(term)
                    || !self.logic.symbols_of(&[term]).iter().all(|id| is_shared(self, id))
                {
                    continue;
                }
                let copies: Vec<Term> = known
                    .iter()
                    .map(|other| self.logic.eq(term, *other))
                    .flat_map(|same| [same, self.logic.not(same)])
                    .collect();
                if !copies
                    .into_iter()
                    .any(|claim| self.shows(&anywhere.hypotheses, claim, Effort::Glance))
                {
                    known.push(term);
                    tests.push(Test(segment, number));
                }
            }
        }
        tests
    }

    /// The answers that the tests can have in the state, given `premise`.
    fn answers(
        &mut self,
        tests: &[Test<'_, 'p>],
        hypotheses: &[Term],
        premise: Term,
        state: &state::State,
        among: Option<&[Answers]>,
    ) -> Vec<(Answers, Term)> {
        let is_possible = |prover: &mut Self, case: Term| {
            case != Term::FALSE && !prover.shows(hypotheses, prover.logic.not(case), Effort::Glance)
        };
        let mut cases: Vec<(Answers, Term)> =
            is_possible(self, premise).then_some((Vec::new(), premise)).into_iter().collect();
        for test in tests {
            let term = self.value_of(test, state);
            for (answers, case) in std::mem::take(&mut cases) {
                let [yes, no] =
                    [term, self.logic.not(term)].map(|term| self.logic.and([case, term]));
                let longer = [true, false].map(|answer| [&answers[..], &[answer]].concat());
                let [may_hold, may_fail] = [0, 1].map(|way| {
                    among.is_none_or(|all| all.iter().any(|known| known.starts_with(&longer[way])))
                });
                let can_hold = may_hold && (!may_fail || is_possible(self, yes));
                let can_fail = may_fail && (!can_hold || is_possible(self, no));
                cases.extend(
                    longer
                        .into_iter()
                        .zip([yes, no])
                        .zip([can_hold, can_fail])
                        .filter_map(|(case, can)| can.then_some(case)),
                );
            }
        }
        cases
    }

    pub(super) fn automaton(&mut self) -> Result<Automaton, Outside> {
        let program = self.program;
        program.constructors.iter().for_each(|constructor| self.check_constructor(constructor));
        let beginnings = std::mem::take(&mut self.installed);
        let segments = self.segments()?;
        let (mut automaton, tests) = (Automaton::default(), self.tests(&segments));
        // A long path's hypotheses can hide from the solver what the invariants alone make plain.
        let anywhere = self.anywhere();
        let possible: Vec<Answers> = self
            .answers(&tests, &anywhere.hypotheses, Term::TRUE, &anywhere.state, None)
            .into_iter()
            .map(|(answers, _)| answers)
            .collect();
        let possible = Some(&possible[..]);
        let mut moves: BTreeSet<(Answers, Answers, usize)> = BTreeSet::new();
        let (mut ways, mut defeats) = (Vec::new(), BTreeSet::new());
        // Each layer's action, or else its local path.
        let mut keys: Vec<Result<usize, usize>> = Vec::new();

        for segment in &segments {
            let path = ways.iter().position(|known| *known == way(segment)).unwrap_or_else(|| {
                ways.push(way(segment));
                automaton.paths.push(attempt(program, segment));
                ways.len() - 1
            });
            let (last, hypotheses) =
                (&segment.moments[segment.moments.len() - 1].0.state, &segment.end.hypotheses);
            let (key, steps, is_covered) = match &segment.write {
                Some((atomic, after)) => {
                    let mut steps = Vec::new();
                    for (from, case) in self.answers(&tests, hypotheses, Term::TRUE, last, possible)
                    {
                        steps.extend(
                            self.answers(&tests, hypotheses, case, &after.state, possible)
                                .into_iter()
                                .map(|(to, _)| (from.clone(), to)),
                        );
                    }
                    (
                        atomic.action.as_ref().map(|site| site.action).ok_or(path),
                        steps,
                        self.write_path_is_covered(segment),
                    )
                }
                None => {
                    let (alone, windows) =
                        (self.passes(&self.replay(segment, last, 0, last)), self.windows(segment));
                    let steps = self
                        .answers(&tests, hypotheses, alone, last, possible)
                        .into_iter()
                        .map(|(at, _)| (at.clone(), at))
                        .collect();
                    for action in 0..program.actions.len() {
                        if !defeats.contains(&(action, path))
                            && self.defeats(action, segment, &windows)
                        {
                            defeats.insert((action, path));
                        }
                    }
                    (Err(path), steps, self.local_path_is_covered(segment, &windows))
                }
            };
            let Some((_, span)) = automaton.paths[path].accesses.last() else { continue };
            if !is_covered && automaton.doubts.iter().all(|(_, known)| known != span) {
                let why = match segment.write {
                    Some(_) => {
                        "what this write path has read may be out of date at its write, so it could not have run alone"
                    }
                    None => {
                        "no one moment, and no one write, is shown to explain what this local path reads"
                    }
                };
                automaton
                    .doubts
                    .push((format!("in `{}`, {why}", segment.frame.function.name), *span));
            }
            if steps.is_empty() {
                continue;
            }
            let layer = keys.iter().position(|known| *known == key).unwrap_or_else(|| {
                let attempt = &automaton.paths[path];
                let (name, span) = key
                    .map_or((format!("{} {}", attempt.method, attempt.outcome), *span), |action| {
                        (program.actions[action].name.clone(), program.actions[action].span)
                    });
                automaton.layers.push(Layer {
                    name,
                    span,
                    elements: Vec::new(),
                    paths: Vec::new(),
                    defeats: Vec::new(),
                });
                keys.push(key);
                keys.len() - 1
            });
            let (elements, layer_paths) =
                (self.elements_on(segment, last), &mut automaton.layers[layer]);
            layer_paths.paths.extend((!layer_paths.paths.contains(&path)).then_some(path));
            for element in
                key.map_or(elements, |action| elements_of(program, &program.actions[action]))
            {
                layer_paths
                    .elements
                    .extend((!layer_paths.elements.contains(&element)).then_some(element));
            }
            moves.extend(steps.into_iter().map(|(from, to)| (from, to, layer)));
        }
        for (layer, key) in automaton.layers.iter_mut().zip(&keys) {
            layer.defeats = defeats
                .iter()
                .filter(|(action, _)| Ok(*action) == *key)
                .map(|(_, path)| *path)
                .collect();
        }

        let initial: BTreeSet<Answers> = beginnings
            .iter()
            .flat_map(|path| {
                self.answers(&tests, &path.hypotheses, Term::TRUE, &path.state, possible)
            })
            .map(|(answers, _)| answers)
            .collect();
        let (mut reached, mut next) = (Vec::from_iter(initial.iter().cloned()), 0);
        while let Some(answers) = reached.get(next).cloned() {
            for (_, to, layer) in moves.iter().filter(|(from, ..)| *from == answers) {
                reached.extend((!reached.contains(to)).then(|| to.clone()));
                automaton.edges.extend(
                    reached.iter().position(|known| known == to).map(|to| Edge {
                        from: next,
                        to,
                        layer: *layer,
                    }),
                );
            }
            let conditions = tests
                .iter()
                .zip(&answers)
                .map(|(Test(segment, number), holds)| test_text(program, segment, *number, *holds));
            automaton.states.push(State {
                conditions: conditions.collect(),
                is_initial: initial.contains(&answers),
            });
            next += 1;
        }
        automaton.edges.sort();
        Ok(automaton)
    }

    /// The read-only elements that can give a local path's result, in the state where it runs alone.
    fn elements_on(&mut self, segment: &Segment<'p>, state: &state::State) -> Vec<String> {
        let (Some(call), super::paths::Ending::Return(result), None) =
            (&segment.call, &segment.ending, &segment.write)
        else {
            return Vec::new();
        };
        let result = self.eval(&segment.frame, &segment.end, result);
        let elements = self.program.machines[call.machine.0].elements.iter();
        let fitting = elements.filter(|element| {
            let enabled = self.enabled_by(element, state, call.method, self.me, &result);
            enabled != Term::FALSE
                && !self.shows(&segment.end.hypotheses, self.logic.not(enabled), Effort::Glance)
        });
        fitting.map(|element| element.function.name.clone()).collect()
    }
}
