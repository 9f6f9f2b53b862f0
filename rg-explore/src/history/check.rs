//! Depth-first search for a trace, which remembers the configurations that led nowhere.
//!
//! This is the search of Wing and Gong with Lowe's memoisation, widened to elements of several calls.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Operation, TooHard};
use crate::element::{Firing, Pending, Spec, choices};
use crate::state::Model;
use crate::value::Value;

pub const MAX_CONFIGURATIONS: usize = 5_000_000;

/// Each element with the operations in it.
pub type Trace = Vec<(Firing, Vec<usize>)>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Configuration {
    /// The first return whose call has not taken effect, as an index into `Checker::returns`.
    next_return: usize,
    /// The calls before that return that have not taken effect.
    open: Vec<u32>,
    model: u32,
}

/// An element, its operations, and the state after it.
type Move = (usize, Vec<usize>, u32);

struct Checker<'c> {
    spec: Spec<'c>,
    operations: &'c [Operation],
    /// Each return's event and operation, in order.
    returns: Vec<(usize, usize)>,
    /// Operations of one class have the same call and result, so the spec cannot tell them apart.
    classes: Vec<u32>,
    /// For each operation, whether it overlaps no other, where the spec cares.
    alone: Vec<bool>,
    models: Vec<Model>,
    model_ids: FxHashMap<Model, u32>,
    /// The states after an element, by state before, element and classes.
    successors: FxHashMap<Vec<u32>, Rc<[u32]>>,
}

/// A trace; or else the event of the furthest return that the search got to.
pub fn explain(spec: Spec<'_>, operations: &[Operation]) -> Result<Result<Trace, usize>, TooHard> {
    Checker::new(spec, operations).search(&mut |_, _| {})
}

/// Results that the operation, whose return ends the history, could have had instead.
pub fn allowed_results(spec: Spec<'_>, operations: &[Operation], last: usize) -> BTreeSet<Value> {
    let (mut allowed, mut tried) = (BTreeSet::new(), FxHashSet::default());
    let _ = Checker::new(spec, operations).search(&mut |checker, configuration| {
        if configuration.next_return + 1 == checker.returns.len()
            && tried.insert(configuration.model)
        {
            let open = configuration.open.iter().map(|index| &operations[*index as usize]);
            let pending: Vec<Pending<'_>> = open
                .map(|Operation { thread, call, .. }| Pending {
                    thread: *thread,
                    call,
                    result: None,
                    is_alone: false,
                })
                .collect();
            let results = spec
                .firings(&checker.models[configuration.model as usize], &pending)
                .into_iter()
                .filter(|firing| !spec.elements()[firing.element].is_partial)
                .flat_map(|firing| firing.results);
            allowed.extend(
                results
                    .filter(|(position, _)| configuration.open[*position] as usize == last)
                    .map(|(_, result)| result),
            );
        }
    });
    allowed
}

impl<'c> Checker<'c> {
    fn new(spec: Spec<'c>, operations: &'c [Operation]) -> Checker<'c> {
        let mut returns: Vec<(usize, usize)> = operations
            .iter()
            .enumerate()
            .filter_map(|(index, op)| Some((op.returned.as_ref()?.0, index)))
            .collect();
        returns.sort_unstable();
        let program = spec.setting.program;
        let knows_threads = program.machines[spec.machine.0]
            .state
            .iter()
            .any(|field| program.holds(&field.ty, &|ty| *ty == rg_core::ir::Ty::TID));
        // Operations are in the order of their calls.
        let (mut alone, mut busy_until) = (Vec::new(), 0);
        for (index, operation) in operations.iter().enumerate() {
            let end = operation.returned.as_ref().map_or(usize::MAX, |(event, _)| *event);
            alone.push(
                spec.minds_overlaps()
                    && busy_until <= operation.called
                    && operations.get(index + 1).is_none_or(|next| end < next.called),
            );
            busy_until = busy_until.max(end);
        }
        let mut known = FxHashMap::default();
        let classes = operations.iter().zip(&alone).map(|(operation, is_alone)| {
            let count = known.len() as u32;
            *known
                .entry((
                    &operation.call,
                    operation.returned.as_ref().map(|(_, results)| results),
                    knows_threads.then_some(operation.thread),
                    *is_alone,
                ))
                .or_insert(count)
        });
        Checker {
            spec,
            operations,
            returns,
            classes: classes.collect(),
            alone,
            models: Vec::new(),
            model_ids: FxHashMap::default(),
            successors: FxHashMap::default(),
        }
    }

    fn intern(&mut self, model: Model) -> u32 {
        *self.model_ids.entry(model).or_insert_with_key(|model| {
            self.models.push(model.clone());
            self.models.len() as u32 - 1
        })
    }

    fn calls_before(&self, next_return: usize) -> usize {
        let event = self.returns.get(next_return).map_or(usize::MAX, |(event, _)| *event);
        self.operations.partition_point(|operation| operation.called < event)
    }

    fn search(
        &mut self,
        visit: &mut dyn FnMut(&Self, &Configuration),
    ) -> Result<Result<Trace, usize>, TooHard> {
        let start = Configuration {
            next_return: 0,
            open: (0..self.calls_before(0) as u32).collect(),
            model: self.intern(self.spec.initial()),
        };
        let (mut seen, mut furthest) = (FxHashSet::default(), 0);
        // Each configuration on the path, with its untried moves. The last of those is being tried.
        let mut path: Vec<(Configuration, Vec<Move>)> = Vec::new();
        let mut next = Some(start);
        loop {
            match next.take() {
                Some(configuration) if configuration.next_return == self.returns.len() => {
                    return Ok(Ok(self.trace(&path)));
                }
                Some(configuration) if seen.insert(configuration.clone()) => {
                    // A spec may let its calls take steps without end, each with a larger state.
                    if seen.len() > MAX_CONFIGURATIONS
                        || path.len() > 16 * self.operations.len() + 64
                    {
                        return Err(TooHard);
                    }
                    furthest = furthest.max(configuration.next_return);
                    visit(self, &configuration);
                    let moves = self.moves(&configuration);
                    path.push((configuration, moves));
                }
                _ => drop(path.last_mut().and_then(|(_, moves)| moves.pop())),
            }
            match path.last().map(|(configuration, moves)| (configuration, moves.last())) {
                None => return Ok(Err(self.returns[furthest].0)),
                Some((configuration, Some(chosen))) => {
                    next = Some(self.after(configuration, chosen))
                }
                Some((_, None)) => drop(path.pop()),
            }
        }
    }

    fn after(
        &self,
        configuration: &Configuration,
        (element, operations, model): &Move,
    ) -> Configuration {
        let mut next = Configuration { model: *model, ..configuration.clone() };
        let is_partial = self.spec.elements()[*element].is_partial;
        next.open.retain(|index| is_partial || !operations.contains(&(*index as usize)));
        while self
            .returns
            .get(next.next_return)
            .is_some_and(|(_, operation)| !next.open.contains(&(*operation as u32)))
        {
            next.open.extend(
                self.calls_before(next.next_return) as u32
                    ..self.calls_before(next.next_return + 1) as u32,
            );
            next.next_return += 1;
        }
        next
    }

    /// The most promising move comes last.
    fn moves(&mut self, configuration: &Configuration) -> Vec<Move> {
        let (operations, open) = (self.operations, &configuration.open);
        let deadline = |index: usize| {
            operations[index].returned.as_ref().map_or(usize::MAX, |(event, _)| *event)
        };
        let elements = self.spec.elements();
        let mut moves = Vec::new();
        for (index, element) in elements.iter().enumerate() {
            for chosen in choices(
                &element.methods,
                &|position| operations[open[position] as usize].call.method,
                open.len(),
            ) {
                let chosen: Vec<usize> =
                    chosen.into_iter().map(|position| open[position] as usize).collect();
                // Of calls that look alike, the one that must return soonest is the one to take first.
                let is_outranked = |index: &usize| {
                    let mut rivals = open.iter().map(|other| *other as usize).filter(|other| {
                        self.classes[*other] == self.classes[*index] && !chosen.contains(other)
                    });
                    rivals.any(|other| (deadline(other), other) < (deadline(*index), *index))
                };
                if chosen.iter().any(is_outranked) {
                    continue;
                }
                let is_needed = chosen.iter().any(|index| deadline(*index) != usize::MAX);
                for &model in self.successors(configuration.model, index, &chosen).iter() {
                    if is_needed || model != configuration.model {
                        moves.push((index, chosen.clone(), model));
                    }
                }
            }
        }
        // A call whose method only ever reads loses nothing by taking effect as soon as it can.
        let only_reads = |method: usize| {
            elements
                .iter()
                .filter(|element| element.methods.contains(&method))
                .all(|element| element.read_only && element.methods.len() == 1)
        };
        if let Some(harmless) =
            moves.iter().find(|(_, chosen, _)| only_reads(operations[chosen[0]].call.method))
        {
            return vec![harmless.clone()];
        }
        moves.sort_by_key(|(_, chosen, _)| {
            std::cmp::Reverse(chosen.iter().map(|index| deadline(*index)).min())
        });
        moves
    }

    fn firings(&self, model: u32, element: usize, chosen: &[usize]) -> Vec<Firing> {
        let readings = chosen.iter().fold(vec![Vec::new()], |lists, index| {
            let Operation { thread, call, returned, .. } = &self.operations[*index];
            let results: Vec<Option<&Value>> = returned
                .as_ref()
                .map_or(vec![None], |(_, results)| results.iter().map(Some).collect());
            let longer = lists.iter().flat_map(|list: &Vec<Pending<'_>>| {
                results.iter().map(|result| {
                    [
                        &list[..],
                        &[Pending {
                            thread: *thread,
                            call,
                            result: *result,
                            is_alone: self.alone[*index],
                        }],
                    ]
                    .concat()
                })
            });
            longer.collect()
        });
        let (mut firings, positions) = (Vec::new(), Vec::from_iter(0..chosen.len()));
        readings.iter().for_each(|pending| {
            self.spec.fire(element, &self.models[model as usize], pending, &positions, &mut firings)
        });
        firings
    }

    fn successors(&mut self, model: u32, element: usize, chosen: &[usize]) -> Rc<[u32]> {
        let key: Vec<u32> = [model, element as u32]
            .into_iter()
            .chain(chosen.iter().map(|index| self.classes[*index]))
            .collect();
        if let Some(known) = self.successors.get(&key) {
            return known.clone();
        }
        let models: BTreeSet<u32> = self
            .firings(model, element, chosen)
            .into_iter()
            .map(|firing| self.intern(firing.model))
            .collect();
        self.successors.entry(key).or_insert(models.into_iter().collect()).clone()
    }

    fn trace(&self, path: &[(Configuration, Vec<Move>)]) -> Trace {
        let steps = path.iter().filter_map(|(configuration, moves)| {
            let (element, chosen, model) = moves.last()?;
            let firing = self
                .firings(configuration.model, *element, chosen)
                .into_iter()
                .find(|firing| firing.model == self.models[*model as usize])?;
            Some((firing, chosen.clone()))
        });
        steps.collect()
    }
}
