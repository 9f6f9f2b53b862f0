//! Judges a history as it happens, by keeping every way to explain it so far.
//!
//! Elements are placed as late as they can be: just before a return that needs them. So histories
//! that leave the same explanations open lead to the same state, which the search then meets once.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::element::{Pending, Spec};
use crate::state::{Call, Model};
use crate::value::Value;

/// A spec may let a call take steps without end.
const MOST_STEPS: usize = 200;

#[derive(Clone, Default)]
pub struct Monitor(pub Rc<BTreeSet<Explanation>>);

/// The state after some trace, and the results of the open calls that the trace includes.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Explanation {
    pub model: Model,
    /// By caller, in order.
    pub results: Vec<(usize, Value)>,
}

impl Explanation {
    fn result(&self, caller: usize) -> Option<&Value> {
        self.results.iter().find(|(known, _)| *known == caller).map(|(_, result)| result)
    }
}

impl Monitor {
    pub fn new(spec: Spec<'_>) -> Monitor {
        Monitor(Rc::new([Explanation { model: spec.initial(), results: Vec::new() }].into()))
    }

    /// Every extension of the explanations that ends with the caller's call taking effect.
    fn completing(
        &self,
        spec: Spec<'_>,
        open: &[(usize, &Call)],
        (caller, is_alone): (usize, bool),
        result: Option<&Value>,
    ) -> BTreeSet<Explanation> {
        let (mut seen, mut work) =
            ((*self.0).clone(), std::collections::VecDeque::from_iter(self.0.iter().cloned()));
        let mut steps = 0;
        while let Some(explanation) = work.pop_front() {
            if explanation.result(caller).is_some() {
                continue;
            }
            let waiting = open.iter().filter(|(thread, _)| explanation.result(*thread).is_none());
            let pending: Vec<Pending<'_>> = waiting
                .map(|&(thread, call)| Pending {
                    thread,
                    call,
                    result: result.filter(|_| thread == caller),
                    is_alone,
                })
                .collect();
            for firing in spec.firings(&explanation.model, &pending) {
                let mut results = explanation.results.clone();
                let completes = !spec.elements()[firing.element].is_partial;
                results.extend(
                    firing
                        .results
                        .into_iter()
                        .filter(|_| completes)
                        .map(|(position, result)| (pending[position].thread, result)),
                );
                results.sort();
                let next = Explanation { model: firing.model, results };
                steps += usize::from(!completes);
                if (completes || steps <= MOST_STEPS) && seen.insert(next.clone()) {
                    work.push_back(next);
                }
            }
        }
        seen.retain(|explanation| explanation.result(caller).is_some());
        seen
    }

    /// The explanations that are left after a return; if none, the results that would have had one.
    pub fn after_return(
        &self,
        spec: Spec<'_>,
        open: &[(usize, &Call)],
        (caller, is_alone): (usize, bool),
        result: &Value,
    ) -> Result<Monitor, BTreeSet<Value>> {
        let agreeing = self
            .completing(spec, open, (caller, is_alone), Some(result))
            .into_iter()
            .filter(|e| e.result(caller).is_some_and(|given| given.equals(result) != Some(false)));
        let left: BTreeSet<Explanation> = agreeing
            .map(|mut explanation| {
                explanation.results.retain(|(thread, _)| *thread != caller);
                explanation
            })
            .collect();
        if left.is_empty() {
            return Err(self
                .completing(spec, open, (caller, is_alone), None)
                .iter()
                .filter_map(|explanation| explanation.result(caller).cloned())
                .collect());
        }
        Ok(Monitor(Rc::new(left)))
    }

    /// Files a call that will never return under a caller of its own, so that its thread can go on.
    pub fn rename(&mut self, from: usize, to: usize) {
        let renamed = self.0.iter().cloned().map(|mut explanation| {
            explanation
                .results
                .iter_mut()
                .filter(|(caller, _)| *caller == from)
                .for_each(|(caller, _)| *caller = to);
            explanation.results.sort();
            explanation
        });
        self.0 = Rc::new(renamed.collect());
    }
}
