//! Breadth-first search over growing clients, so the first failure found is a shortest one.

use std::collections::VecDeque;
use std::time::Instant;

use rg_core::ir::Program;
use rustc_hash::FxHashMap;

use crate::domain::Variety;
use crate::fingerprint::Fingerprinter;
use crate::ghost::Ghost;
use crate::history::{self, History};
use crate::run::{Choices, Event, Fault, Machine, Stop, Transition};
use crate::sample::Samples;
use crate::state::{Setting, State, Thread};
use crate::witness::Collector;

/// The value of every const parameter.
pub const CONST_PARAM: i128 = 2;
/// A run is not followed once its state outgrows the constructor's by this size: it may never stop.
const MOST_GROWTH: usize = 2048;
/// A stage is given up when the states that wait their turn have this size together.
const MOST_QUEUED: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub threads: usize,
    /// In each thread.
    pub calls: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// A panic, or a history that the spec does not allow. Ghost code is ignored.
    Code,
    /// An assertion, invariant or requirement that is false.
    Annotations,
}

pub struct Plan {
    pub target: Target,
    /// Tried in order.
    pub stages: Vec<Bounds>,
    /// A stage is given up when it has this many states, or at the deadline.
    pub max_states: usize,
    pub deadline: Option<Instant>,
}

#[derive(Default)]
pub struct Outcome {
    pub finding: Option<Finding>,
    /// The stages that were searched, the last perhaps in part.
    pub covered: Vec<Covered>,
}

pub struct Finding {
    pub fault: Fault,
    pub threads: usize,
    pub events: Vec<Event>,
}

#[derive(Clone, Copy)]
pub struct Covered {
    pub bounds: Bounds,
    pub is_complete: bool,
    pub states: usize,
    /// Transitions that broke an `assume!`.
    pub discarded: usize,
    /// Whether some run ends with calls that wait for ever.
    pub can_block: bool,
}

impl Plan {
    /// The stages within the bounds, smallest first.
    pub fn stages_within(threads: usize, calls: usize) -> Vec<Bounds> {
        let mut stages: Vec<Bounds> = (1..=threads)
            .flat_map(|threads| (1..=calls).map(move |calls| Bounds { threads, calls }))
            .collect();
        stages.sort_by_key(|stage| (stage.threads * stage.calls, stage.threads));
        stages
    }

    /// Up to three threads of one call and two threads of two.
    pub fn small_stages() -> Vec<Bounds> {
        [(1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (2, 2)]
            .map(|(threads, calls)| Bounds { threads, calls })
            .to_vec()
    }

    pub fn larger_stages() -> Vec<Bounds> {
        [(1, 5), (4, 1), (2, 3), (3, 2), (2, 4)]
            .map(|(threads, calls)| Bounds { threads, calls })
            .to_vec()
    }
}

pub fn explore(program: &Program, plan: &Plan) -> Outcome {
    explore_with(program, plan, Watcher::Nobody)
}

/// Who takes notes of the runs.
#[derive(Clone, Copy)]
pub enum Watcher<'w> {
    Nobody,
    /// A false annotation then only ends its run.
    Inference(&'w Samples),
    Trial(&'w Collector),
}

pub fn explore_with(program: &Program, plan: &Plan, watcher: Watcher<'_>) -> Outcome {
    let consts = vec![CONST_PARAM; program.const_params.len()];
    let mut outcome = Outcome::default();
    // A client brings its own threads. Their names are not those that its ghost code gives them.
    let own = &[Bounds { threads: 1, calls: 1 }][..usize::from(plan.target == Target::Code)];
    for &bounds in if program.is_client { own } else { &plan.stages } {
        let variety = if !program.is_client && bounds.threads == 1 && bounds.calls <= 2 {
            Variety::Many
        } else {
            Variety::Few
        };
        let mut machine = Machine::new(
            Setting { program, consts: &consts },
            variety,
            if plan.target == Target::Code { Ghost::needed_by(program) } else { Ghost::Checked },
        );
        match watcher {
            Watcher::Nobody => {}
            Watcher::Inference(samples) => machine.samples = Some(samples),
            Watcher::Trial(collector) => machine.witnesses = Some(collector),
        }
        let mut search = Search {
            machine: &machine,
            bounds,
            plan,
            parents: Vec::new(),
            edges: Vec::new(),
            finished: Vec::new(),
            discarded: 0,
        };
        let result = search.run();
        let is_complete = matches!(result, Ok(true));
        let can_block = is_complete && search.can_block();
        outcome.covered.push(Covered {
            bounds,
            is_complete,
            states: search.parents.len(),
            discarded: search.discarded,
            can_block,
        });
        outcome.finding = result.err();
        if outcome.finding.is_some()
            || plan.deadline.is_some_and(|deadline| Instant::now() > deadline)
        {
            break;
        }
    }
    outcome
}

/// A state's predecessor, and which of its transitions leads here. The first state has no object yet.
#[derive(Clone, Copy)]
struct Parent {
    state: u32,
    transition: u32,
}

struct Search<'s, 'p> {
    machine: &'s Machine<'p>,
    bounds: Bounds,
    plan: &'s Plan,
    parents: Vec<Parent>,
    /// Target, then source.
    edges: Vec<(u32, u32)>,
    /// The states from which no call need wait: all have returned, or the run is discarded.
    finished: Vec<u32>,
    discarded: usize,
}

impl Search<'_, '_> {
    fn take(&self, transition: &mut Transition<'_, '_>) -> Result<(), Stop> {
        if transition.state.threads.is_empty() {
            transition.construct(self.bounds.threads, self.bounds.calls)
        } else {
            transition.step()
        }
    }

    /// Whether the search was complete.
    fn run(&mut self) -> Result<bool, Finding> {
        let (mut seen, mut fingerprinter) =
            (FxHashMap::<u128, u32>::default(), Fingerprinter::default());
        let mut queue = VecDeque::from([(0, State::default(), 0)]);
        let (mut queued, mut constructed) = (0, 0);
        self.parents.push(Parent { state: 0, transition: 0 });
        let (mut attempts, mut is_complete) = (0u64, true);
        while let Some((id, state, size)) = queue.pop_front() {
            queued -= size;
            let program = self.machine.setting.program;
            let is_callable = |method| {
                state.receivers_of(program, method).is_none_or(|handles| !handles.is_empty())
            };
            let is_over = |thread: &Thread| {
                thread.running.is_none()
                    && (thread.calls_left == 0 || !program.methods.iter().any(is_callable))
            };
            if state.threads.iter().all(is_over) {
                self.finished.push(id);
            }
            let mut choices = Choices::default();
            for number in 0.. {
                attempts += 1;
                let is_late = attempts % 64 == 0
                    && self.plan.deadline.is_some_and(|deadline| Instant::now() > deadline);
                if is_late
                    || queued > MOST_QUEUED
                    || self.parents.len() > self.plan.max_states
                    || attempts / 64 > self.plan.max_states as u64
                {
                    return Ok(false);
                }
                let parent = Parent { state: id, transition: number };
                let mut transition = Transition {
                    machine: self.machine,
                    state: state.clone(),
                    choices: &mut choices,
                    events: None,
                    history: None,
                };
                match self.take(&mut transition) {
                    Ok(()) => {
                        let next = transition.state;
                        let fingerprint = fingerprinter.of(&next, self.machine.ghost.runs());
                        let size = fingerprinter.size();
                        if id == 0 {
                            constructed = size.max(constructed);
                        }
                        let target = *seen.entry(fingerprint).or_insert_with(|| {
                            if fingerprinter.size_of_data() > constructed + MOST_GROWTH {
                                is_complete = false;
                            } else {
                                queued += size;
                                queue.push_back((self.parents.len() as u32, next, size));
                            }
                            self.parents.push(parent);
                            self.parents.len() as u32 - 1
                        });
                        self.edges.push((target, id));
                    }
                    Err(Stop::Fault(fault))
                        if matches!(fault, Fault::False(..))
                            == (self.machine.ghost == Ghost::Checked)
                            && self.machine.samples.is_none() =>
                    {
                        match self.replay(parent, fault) {
                            Some(finding) => return Err(finding),
                            None => is_complete = false,
                        }
                    }
                    Err(Stop::BrokenAssumption) => {
                        self.discarded += 1;
                        self.finished.push(id);
                    }
                    Err(_) => {}
                }
                if !choices.advance() {
                    break;
                }
            }
        }
        Ok(is_complete)
    }

    /// Runs the path again, in words. `None` if the history has an explanation after all, which
    /// the monitor can miss when it has to guess the result of a call that is still open.
    fn replay(&self, mut last: Parent, fault: Fault) -> Option<Finding> {
        let mut numbers = vec![last.transition];
        while last.state != 0 {
            last = self.parents[last.state as usize];
            numbers.push(last.transition);
        }
        let (mut state, mut events, mut history) =
            (State::default(), Vec::new(), History::default());
        for number in numbers.into_iter().rev() {
            let mut choices = Choices::default();
            for _ in 0..number {
                let _ = self.take(&mut Transition {
                    machine: self.machine,
                    state: state.clone(),
                    choices: &mut choices,
                    events: None,
                    history: None,
                });
                choices.advance();
            }
            let mut transition = Transition {
                machine: self.machine,
                state,
                choices: &mut choices,
                events: Some(&mut events),
                history: Some(&mut history),
            };
            let _ = self.take(&mut transition);
            state = transition.state;
        }
        let spec =
            self.machine.setting.program.spec.filter(|_| matches!(fault, Fault::Unexplained(..)));
        let is_explained =
            spec.is_some_and(|spec| history::is_explained(self.machine.spec(spec), &history));
        (!is_explained).then_some(Finding { fault, threads: state.threads.len(), events })
    }

    fn can_block(&mut self) -> bool {
        self.edges.sort_unstable();
        let mut can_finish = vec![false; self.parents.len()];
        while let Some(state) = self.finished.pop() {
            if !std::mem::replace(&mut can_finish[state as usize], true) {
                let into = self.edges[self.edges.partition_point(|(target, _)| *target < state)..]
                    .iter()
                    .take_while(|(target, _)| *target == state);
                self.finished.extend(into.map(|(_, source)| source));
            }
        }
        can_finish[1..].contains(&false)
    }
}
