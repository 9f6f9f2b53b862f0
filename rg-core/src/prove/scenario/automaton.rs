//! Puts paths together into layers, and layers between states.

use std::collections::BTreeSet;

use super::label::{attempt, elements_of};
use super::partition::Partition;
use super::replay::Timing;
use super::segment::{Ending, Segment, SharedWrite};
use super::{Automaton, Edge, Layer, Outside, State};
use crate::ir::Program;
use crate::logic::{Effort, Term};
use crate::prove::Prover;

/// What makes a layer.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Action(usize),
    LocalPath(usize),
}

/// What the solver says of one segment.
struct Findings {
    source: Source,
    /// From leaf to leaf of the partition.
    steps: Vec<(usize, usize)>,
    is_covered: bool,
    defeated_by: Vec<usize>,
    elements: Vec<String>,
}

fn position_or_push<T: PartialEq>(all: &mut Vec<T>, wanted: T) -> usize {
    all.iter().position(|known| *known == wanted).unwrap_or_else(|| {
        all.push(wanted);
        all.len() - 1
    })
}

impl<'p> Prover<'p> {
    pub(super) fn automaton(&mut self) -> Result<Automaton, Outside> {
        let (program, segments) = (self.program, self.segments()?);
        let partition = self.partition(&segments);
        let initial = self.initial_leaves(&partition);
        let (mut automaton, mut routes, mut all) = (Automaton::default(), Vec::new(), Vec::new());
        for segment in &segments {
            let path = position_or_push(&mut routes, segment.route());
            if path == automaton.paths.len() {
                automaton.paths.push(attempt(program, segment));
            }
            self.enter(&segment.surroundings);
            let findings = match &segment.write {
                Some(write) => self.study_write_path(&partition, segment, write),
                None => self.study_local_path(&partition, segment, path),
            };
            if !findings.is_covered {
                automaton.uncovered.insert(path);
            }
            all.push((path, findings));
        }

        let mut reached = initial.clone();
        let mut next = 0;
        while let Some(&leaf) = reached.get(next) {
            let steps = all.iter().flat_map(|(_, findings)| &findings.steps);
            for (_, to) in steps.filter(|(from, _)| *from == leaf) {
                position_or_push(&mut reached, *to);
            }
            let conditions = partition.conditions(program, leaf);
            automaton.states.push(State { conditions, is_initial: initial.contains(&leaf) });
            next += 1;
        }
        automaton.add_layers(program, &all, &reached);
        Ok(automaton)
    }

    fn initial_leaves(&mut self, partition: &Partition<'_, 'p>) -> Vec<usize> {
        self.program.constructors.iter().for_each(|function| self.check_constructor(function));
        let mut leaves = BTreeSet::new();
        for path in std::mem::take(&mut self.installed) {
            let found = self.leaves_of(partition, &path.state, &path.hypotheses, Term::TRUE);
            leaves.extend(found.into_iter().map(|(leaf, _)| leaf));
        }
        leaves.into_iter().collect()
    }

    /// The steps come from what is known at the write, so they stand whatever the call does next.
    fn study_write_path(
        &mut self,
        partition: &Partition<'_, 'p>,
        segment: &Segment<'p>,
        SharedWrite { action, after }: &SharedWrite<'p>,
    ) -> Findings {
        let (mut steps, known) = (Vec::new(), &after.hypotheses);
        for (from, case) in self.leaves_of(partition, segment.last_seen(), known, Term::TRUE) {
            let targets = self.leaves_of(partition, &after.state, known, case);
            for (to, case) in targets {
                // A false arrow between two states misleads, so it gets a second try.
                if to == from || !self.shows(known, self.logic.not(case), Effort::Quick) {
                    steps.push((from, to));
                }
            }
        }
        Findings {
            source: Source::Action(*action),
            steps,
            is_covered: self.write_path_is_covered(segment),
            defeated_by: Vec::new(),
            elements: elements_of(self.program, &segment.actions),
        }
    }

    /// A run that is alone in some state is one of the segment's runs, and its last access sees that state.
    fn study_local_path(
        &mut self,
        partition: &Partition<'_, 'p>,
        segment: &Segment<'p>,
        path: usize,
    ) -> Findings {
        let (state, known) = (segment.last_seen(), &segment.end.hypotheses);
        let alone = self.agrees(segment, Timing::Alone(state));
        let mut findings = Findings {
            source: Source::LocalPath(path),
            steps: Vec::new(),
            is_covered: true,
            defeated_by: Vec::new(),
            elements: elements_of(self.program, &segment.actions),
        };
        if self.may_hold(known, alone) {
            let leaves = self.leaves_of(partition, state, known, alone);
            findings.steps.extend(leaves.into_iter().map(|(leaf, _)| (leaf, leaf)));
            findings.elements.extend(self.read_only_elements(segment, alone));
        }
        if !self.always_runs_alone(segment) {
            let windows = self.windows(segment);
            let actions = 0..self.program.actions.len();
            findings.defeated_by =
                actions.filter(|action| self.is_defeated_by(*action, segment, &windows)).collect();
            findings.is_covered = self.one_write_explains(segment, &windows);
        }
        findings
    }

    /// The elements that can give a local path's result, where it runs `alone`.
    fn read_only_elements(&mut self, segment: &Segment<'p>, alone: Term) -> Vec<String> {
        let (Some(call), Ending::Return(result)) = (&segment.surroundings.call, &segment.ending)
        else {
            return Vec::new();
        };
        let result = self.eval(&segment.frame, &segment.end, result);
        let fitting = self.program.machines[call.machine.0].elements.iter().filter(|element| {
            let enabled =
                self.enabled_by(element, segment.last_seen(), call.method, self.me, &result);
            self.may_hold(&segment.end.hypotheses, self.logic.and([alone, enabled]))
        });
        fitting.map(|element| element.function.name.clone()).collect()
    }
}

impl Automaton {
    /// `reached` has the leaf of each state.
    fn add_layers(&mut self, program: &Program, all: &[(usize, Findings)], reached: &[usize]) {
        let state_of = |leaf: usize| reached.iter().position(|known| *known == leaf);
        let mut sources = Vec::new();
        for (path, findings) in all {
            let steps = findings.steps.iter();
            for (from, to) in steps.filter_map(|(from, to)| state_of(*from).zip(state_of(*to))) {
                let layer = position_or_push(&mut sources, findings.source);
                if layer == self.layers.len() {
                    self.layers.push(self.empty_layer(program, findings.source, all));
                }
                self.layers[layer].paths.insert(*path);
                for element in &findings.elements {
                    position_or_push(&mut self.layers[layer].elements, element.clone());
                }
                self.edges.insert(Edge { from, to, layer });
            }
        }
    }

    fn empty_layer(&self, program: &Program, source: Source, all: &[(usize, Findings)]) -> Layer {
        let (name, span, defeats) = match source {
            Source::Action(action) => {
                let defeated = all.iter().filter(|(_, found)| found.defeated_by.contains(&action));
                let function = &program.actions[action];
                (function.name.clone(), function.span, defeated.map(|(path, _)| *path).collect())
            }
            Source::LocalPath(path) => {
                let attempt = &self.paths[path];
                let name = format!("{} {}", attempt.method, attempt.outcome);
                (name, attempt.decided_at, BTreeSet::new())
            }
        };
        let writes = matches!(source, Source::Action(_));
        Layer { name, span, writes, elements: Vec::new(), paths: BTreeSet::new(), defeats }
    }
}
