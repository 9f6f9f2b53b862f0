//! The two-thread conditions: each path, however it was interleaved, could have run inside one layer.
//!
//! A write path must be possible all at once, at its write. A local path must be possible all at once at one
//! of its own accesses, or around one write: one that changed a value which it had read. Either way it moves
//! only within its own span of time and no write moves, so all paths can be moved independently.

use super::replay::Timing;
use super::segment::{Gap, Move, Segment};
use crate::ir::Expr;
use crate::logic::{Effort, Term};
use crate::prove::Prover;
use crate::prove::footprint::Step;
use crate::prove::interference::Interference;
use crate::prove::state::State;

/// Any one state during a gap between two accesses of a path, and each action of another thread from there.
pub struct Window<'s, 'p> {
    gap: &'s Gap<'p>,
    hypotheses: Vec<Term>,
    state: State,
    steps: Vec<Interference>,
}

impl<'p> Prover<'p> {
    pub(super) fn write_path_is_covered(&mut self, segment: &Segment<'p>) -> bool {
        let claim = self.agrees(segment, Timing::Alone(segment.last_seen()));
        self.shows(&segment.end.hypotheses, claim, Effort::Full)
    }

    /// That the path could have run all at once, at one of its own accesses.
    fn runs_alone(&self, segment: &Segment<'p>) -> Term {
        self.logic.or(segment.seen.iter().map(|state| self.agrees(segment, Timing::Alone(state))))
    }

    pub(super) fn always_runs_alone(&mut self, segment: &Segment<'p>) -> bool {
        self.shows(&segment.end.hypotheses, self.runs_alone(segment), Effort::Glance)
    }

    pub(super) fn windows<'s>(&mut self, segment: &'s Segment<'p>) -> Vec<Window<'s, 'p>> {
        let inner =
            segment.gaps.iter().filter(|gap| (1..segment.seen.len()).contains(&gap.position));
        let windows = inner.map(|gap| {
            let mut path = gap.before.clone();
            let known = path.hypotheses.len();
            self.interfere(&segment.frame, &mut path);
            let actions = 0..self.program.actions.len();
            let steps = actions.map(|action| self.suppose(&path, Step::Action(action))).collect();
            let hypotheses = [&segment.end.hypotheses[..], &path.hypotheses[known..]].concat();
            Window { gap, hypotheses, state: path.state, steps }
        });
        windows.collect()
    }

    /// That the path can run with the step between some two of its accesses.
    fn runs_around(&self, segment: &Segment<'p>, before: &State, step: &Interference) -> Term {
        self.logic.or((1..segment.seen.len()).map(|split| {
            self.agrees(segment, Timing::Around { before, split, after: &step.after })
        }))
    }

    /// False only if the path, wherever it can run around this action, can also run just before or after it.
    pub(super) fn is_defeated_by(
        &mut self,
        action: usize,
        segment: &Segment<'p>,
        windows: &[Window<'_, 'p>],
    ) -> bool {
        windows.iter().any(|window| {
            let (logic, step) = (&self.logic, &window.steps[action]);
            let alone = [&window.state, &step.after]
                .map(|state| self.agrees(segment, Timing::Alone(state)));
            let around = self.runs_around(segment, &window.state, step);
            let only_around = logic.and([step.given, around, logic.not(logic.or(alone))]);
            !alone.contains(&around) && self.may_hold(&window.hypotheses, only_around)
        })
    }

    /// For a local path that cannot always run alone.
    pub(super) fn one_write_explains(
        &mut self,
        segment: &Segment<'p>,
        windows: &[Window<'_, 'p>],
    ) -> bool {
        let places = segment.moves.iter().filter_map(|step| match step {
            Move::Read(atomic, _) => Some(&atomic.place),
            _ => None,
        });
        let mut reads = places.zip(&segment.seen).take(segment.seen.len() - 1);
        reads.any(|(place, seen)| self.change_explains(segment, windows, place, seen))
    }

    /// Whether the place must have lost the value that it had in `seen`, by a write around which the path runs.
    ///
    /// If it has that value at the start of a gap and not at the end, some one action in the gap took it away.
    fn change_explains(
        &mut self,
        segment: &Segment<'p>,
        windows: &[Window<'_, 'p>],
        place: &Expr,
        seen: &State,
    ) -> bool {
        // The argument holds of any function of the real state, so it does no harm if the locals have moved on.
        let loses_value = |prover: &Self, before: &State, after: &State| {
            let value =
                |state| prover.evaluator(&segment.frame, &segment.end.locals, state).value(place);
            let has_value = |state| prover.logic.equal(&value(state), &value(seen), &place.ty);
            prover.logic.and([has_value(before), prover.logic.not(has_value(after))])
        };
        let changes_in =
            |prover: &Self, gap: &Gap<'p>| loses_value(prover, &gap.before.state, &gap.after);
        let alone = self.runs_alone(segment);
        let changes = windows.iter().map(|window| changes_in(self, window.gap));
        self.shows(&segment.end.hypotheses, self.logic.or(changes.chain([alone])), Effort::Quick)
            && windows.iter().all(|window| {
                let logic = &self.logic;
                let explains = window.steps.iter().map(|step| {
                    let is_the_change =
                        logic.and([step.given, loses_value(self, &window.state, &step.after)]);
                    logic.implies(is_the_change, self.runs_around(segment, &window.state, step))
                });
                let is_needed = logic.and([changes_in(self, window.gap), logic.not(alone)]);
                let claim = logic.implies(is_needed, logic.and(explains));
                self.shows(&window.hypotheses, claim, Effort::Full)
            })
    }
}
