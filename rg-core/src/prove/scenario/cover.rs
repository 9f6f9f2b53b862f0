//! The two-thread conditions: each path, however it was interleaved, could have run inside one layer.
//!
//! A write path must also be possible all at once, at its write. A local path must be possible all at once
//! at one of its own accesses, or around one write: the one that changed a value which it had read.

use super::paths::{Ending, Move, Segment};
use crate::ir::Expr;
use crate::logic::{Effort, Term, Value};
use crate::prove::Prover;
use crate::prove::footprint::Step;
use crate::prove::interference::Interference;
use crate::prove::path::Path;
use crate::prove::state::State;

/// A path run again, in chosen states.
pub struct Replay<'p> {
    /// Each test's condition, and whether it is negated on this path.
    pub tests: Vec<(Term, bool)>,
    hidden: Vec<Term>,
    end: Path<'p>,
}

/// Some state between two accesses of a path, and one action of another thread from there.
pub struct Window {
    /// The access before it.
    position: usize,
    hypotheses: Vec<Term>,
    state: State,
    steps: Vec<Interference>,
}

impl<'p> Prover<'p> {
    /// Accesses from the one numbered `split` on see `later`.
    pub(super) fn replay(
        &self,
        segment: &Segment<'p>,
        earlier: &State,
        split: usize,
        later: &State,
    ) -> Replay<'p> {
        let frame = &segment.frame;
        let mut path = Path { locals: segment.start.clone(), ..Path::new(earlier.clone()) };
        let (mut tests, mut hidden) = (Vec::new(), Vec::new());
        for step in &segment.moves {
            match step {
                Move::Assign(place, value) => {
                    let value = self.eval(frame, &path, value);
                    self.store(frame, &mut path, place, value);
                }
                Move::Pick(local) => segment
                    .end
                    .locals
                    .get(*local)
                    .into_iter()
                    .for_each(|value| path.locals.set(*local, value.clone())),
                Move::Test(condition, holds) => {
                    tests.push((self.eval(frame, &path, condition).term(), !holds))
                }
                Move::Read(atomic, _, position) => {
                    path.state = if *position < split { earlier.clone() } else { later.clone() };
                    path.locals.set(atomic.old, self.eval(frame, &path, &atomic.place));
                }
                Move::Outcome(atomic, holds) => {
                    let write = atomic.write.as_ref().expect("only a write has an outcome");
                    tests.push((self.eval(frame, &path, &write.when).term(), !holds));
                    path.locals.set(write.succeeded, self.logic.bool(*holds).into());
                }
                Move::Hidden(value, stored) => hidden.push(self.logic.equal(
                    &self.eval(frame, &path, value),
                    stored,
                    &value.ty,
                )),
            }
        }
        Replay { tests, hidden, end: path }
    }

    pub(super) fn passes(&self, replay: &Replay<'p>) -> Term {
        self.logic.and(
            replay
                .tests
                .iter()
                .map(|(test, is_negated)| if *is_negated { self.logic.not(*test) } else { *test }),
        )
    }

    /// That the replay takes the same way, and leaves behind what the real run did.
    fn agrees(&self, segment: &Segment<'p>, replay: &Replay<'p>) -> Term {
        let (frame, logic) = (&segment.frame, &self.logic);
        let same = |expr: &Expr| {
            let value = |path: &Path<'p>| {
                self.evaluator(frame, &path.locals, &segment.end.state).value(expr)
            };
            logic.equal(&value(&replay.end), &value(&segment.end), &expr.ty)
        };
        let mut claims = [vec![self.passes(replay)], replay.hidden.clone()].concat();
        if let Ending::Return(result) = segment.ending {
            claims.push(same(result));
        }
        if let Some((atomic, _)) = &segment.write {
            claims.extend(atomic.write.iter().map(|write| same(&write.value)));
            atomic.place.walk(&mut |place| match place.op {
                crate::ir::Op::NodeField(_) | crate::ir::Op::Index => {
                    claims.extend(place.args.last().map(same))
                }
                _ => {}
            });
        }
        claims.extend(segment.kept.iter().filter_map(|local| {
            Some(logic.equal(
                replay.end.locals.get(*local)?,
                segment.end.locals.get(*local)?,
                &frame.function.locals[local.0].ty,
            ))
        }));
        logic.and(claims)
    }

    fn agrees_at(&self, segment: &Segment<'p>, state: &State) -> Term {
        self.agrees(segment, &self.replay(segment, state, 0, state))
    }

    pub(super) fn write_path_is_covered(&mut self, segment: &Segment<'p>) -> bool {
        let claim = self.agrees_at(segment, &segment.moments[segment.moments.len() - 1].0.state);
        self.shows(&segment.end.hypotheses, claim, Effort::Full)
    }

    pub(super) fn windows(&mut self, segment: &Segment<'p>) -> Vec<Window> {
        self.my_call = segment.call.clone();
        let gaps = segment.moments[..segment.moments.len() - 1].iter().enumerate();
        let windows = gaps.filter_map(|(position, (_, after))| {
            let mut path = after.clone()?;
            let known = path.hypotheses.len();
            self.interfere(&segment.frame, &mut path);
            let steps = (0..self.program.actions.len())
                .map(|action| self.suppose(&path, Step::Action(action)))
                .collect();
            Some(Window {
                position,
                hypotheses: [&segment.end.hypotheses[..], &path.hypotheses[known..]].concat(),
                state: path.state,
                steps,
            })
        });
        windows.collect()
    }

    /// Each way to put the write between two accesses of the path.
    fn around(
        &self,
        segment: &Segment<'p>,
        window: &Window,
        step: &Interference,
    ) -> Vec<Replay<'p>> {
        (1..segment.moments.len())
            .map(|split| self.replay(segment, &window.state, split, &step.after))
            .collect()
    }

    /// Whether the action's write can send an attempt down this path, which it would not have taken by itself.
    pub(super) fn defeats(
        &mut self,
        action: usize,
        segment: &Segment<'p>,
        windows: &[Window],
    ) -> bool {
        windows.iter().any(|window| {
            let step = &window.steps[action];
            let alone = [&window.state, &step.after]
                .map(|state| self.passes(&self.replay(segment, state, 0, state)));
            let split = self
                .logic
                .or(self.around(segment, window, step).iter().map(|replay| self.passes(replay)));
            let never =
                self.logic.implies(self.logic.and([step.given, split]), self.logic.or(alone));
            let is_idle = split == alone[0] || self.logic.not(split) == Term::TRUE;
            !is_idle && !self.shows(&window.hypotheses, never, Effort::Glance)
        })
    }

    pub(super) fn local_path_is_covered(
        &mut self,
        segment: &Segment<'p>,
        windows: &[Window],
    ) -> bool {
        let alone = self
            .logic
            .or(segment.moments.iter().map(|(moment, _)| self.agrees_at(segment, &moment.state)));
        let reads = segment.moves.iter().filter_map(|step| match step {
            Move::Read(atomic, _, position) => Some((&atomic.place, *position)),
            _ => None,
        });
        self.shows(&segment.end.hypotheses, alone, Effort::Glance)
            || reads.into_iter().any(|(place, position)| {
                self.fails_at_one_write(segment, windows, alone, place, position)
            })
    }

    /// Whether the value of this read must have changed later on the path, at a write around which the path runs.
    fn fails_at_one_write(
        &mut self,
        segment: &Segment<'p>,
        windows: &[Window],
        alone: Term,
        place: &Expr,
        read: usize,
    ) -> bool {
        let at_read = &segment.moments[read].0;
        let value = |prover: &Self, state: &State| -> Value {
            prover.evaluator(&segment.frame, &at_read.locals, state).value(place)
        };
        let is_same = |prover: &Self, state: &State| {
            prover.logic.equal(&value(prover, state), &value(prover, &at_read.state), &place.ty)
        };
        let windows: Vec<&Window> =
            windows.iter().filter(|window| window.position >= read).collect();
        let changes_in = |prover: &Self, window: &Window| {
            let [before, after] = [0, 1]
                .map(|offset| is_same(prover, &segment.moments[window.position + offset].0.state));
            prover.logic.and([before, prover.logic.not(after)])
        };
        let changed =
            self.logic.or(windows.iter().map(|window| changes_in(self, window)).chain([alone]));
        self.shows(&segment.end.hypotheses, changed, Effort::Glance)
            && windows.iter().all(|window| {
                let claims = window.steps.iter().map(|step| {
                    let is_the_change = [
                        step.given,
                        is_same(self, &window.state),
                        self.logic.not(is_same(self, &step.after)),
                    ];
                    let replays = self.around(segment, window, step);
                    self.logic.implies(
                        self.logic.and(is_the_change),
                        self.logic.or(replays.iter().map(|replay| self.agrees(segment, replay))),
                    )
                });
                let claim = self.logic.implies(
                    self.logic.and([changes_in(self, window), self.logic.not(alone)]),
                    self.logic.and(claims),
                );
                self.shows(&window.hypotheses, claim, Effort::Full)
            })
    }
}
