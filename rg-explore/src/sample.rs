//! For inference: what its candidates are worth on real runs, so that the solver is not asked about false ones.

use std::cell::RefCell;
use std::collections::BTreeSet;

use rg_core::ir::{ActionUse, Atomic, Candidates, Op, Program, StmtKind, walk_mut};
use rustc_hash::FxHashMap;

use crate::eval::Frame;
use crate::run::{Stop, Transition};
use crate::search::{self, Bounds, Plan, Target};

/// Enough to see each race between two calls.
const STATES: usize = 2_500;

/// For each point: the values of its cases and formulas, in each state in which a thread stood there.
pub type Samples = RefCell<FxHashMap<usize, BTreeSet<Vec<Option<bool>>>>>;

/// Runs the program, which was read with candidates, and notes the samples in it.
pub fn sample(program: &mut Program) {
    let stages =
        [(1, 3), (2, 1), (2, 2), (3, 1)].map(|(threads, calls)| Bounds { threads, calls }).to_vec();
    let samples = Samples::default();
    search::explore_with(
        program,
        &Plan { target: Target::Annotations, stages, max_states: STATES, deadline: None },
        search::Watcher::Inference(&samples),
    );
    let samples = samples.into_inner();
    for method in program.methods.iter_mut().chain(&mut program.helpers) {
        walk_mut(&mut method.function.body, &mut |stmt| {
            if let StmtKind::Candidates(candidates) = &mut stmt.kind {
                let count = candidates.cases.len() + candidates.formulas.len();
                candidates.samples = samples
                    .get(&candidates.point)
                    .into_iter()
                    .flatten()
                    .filter(|sample| sample.len() == count)
                    .cloned()
                    .collect();
            }
        });
    }
}

impl<'p> Transition<'_, 'p> {
    pub(crate) fn take_sample(&self, frame: &mut Frame<'p>, candidates: &Candidates) {
        if let Some(samples) = self.machine.samples {
            let values = candidates
                .cases
                .iter()
                .chain(&candidates.formulas)
                .map(|formula| frame.truth(formula, self.world()));
            samples.borrow_mut().entry(candidates.point).or_default().insert(values.collect());
        }
    }

    /// Any of the write's candidate actions. A wrong one soon breaks a requirement or an invariant, which ends the run.
    pub(crate) fn guess_action(
        &mut self,
        frame: &mut Frame<'p>,
        atomic: &'p Atomic,
    ) -> Result<Option<&'p ActionUse>, Stop> {
        let root = atomic.place.root();
        let is_private = matches!(root.op, Op::NodeField(_))
            && frame
                .node(&root.args[0], self.world())
                .is_some_and(|node| self.state.memory.heap[node].private_to.is_some());
        match &atomic.choices {
            Some((_, uses)) if !is_private => Ok(Some(&uses[self.choices.pick(uses.len())?])),
            _ => Ok(None),
        }
    }
}
