//! Runs a recorded path again with its accesses moved to other states, and compares the two runs.

use super::segment::{Ending, Move, Segment, Success};
use crate::ir::{Expr, Op};
use crate::logic::{Term, Value};
use crate::prove::Prover;
use crate::prove::footprint::slot_of;
use crate::prove::path::{Frame, Path};
use crate::prove::state::State;

/// Where a path's accesses go.
#[derive(Clone, Copy)]
pub enum Timing<'s> {
    Alone(&'s State),
    /// The first `split` accesses come before one write, and the others after it.
    Around {
        before: &'s State,
        split: usize,
        after: &'s State,
    },
}

impl<'s> Timing<'s> {
    fn state_at(self, position: usize) -> &'s State {
        match self {
            Timing::Alone(state) => state,
            Timing::Around { before, split, .. } if position < split => before,
            Timing::Around { after, .. } => after,
        }
    }
}

impl<'p> Prover<'p> {
    /// Makes the move in the path's state, and gives what must hold for it to go as it was recorded.
    pub(super) fn repeat(&self, frame: &Frame<'p>, path: &mut Path<'p>, step: &Move<'p>) -> Term {
        let logic = &self.logic;
        let as_recorded = step.test().map_or(Term::TRUE, |(condition, holds)| {
            let condition = self.eval(frame, path, condition).term();
            if holds { condition } else { logic.not(condition) }
        });
        match step {
            Move::Assign(place, value) => {
                let value = self.eval(frame, path, value);
                self.store(frame, path, place, value);
            }
            Move::Pick(local, value, below) => {
                let bound = below.map(|bound| self.eval(frame, path, bound).term());
                path.locals.set(*local, value.clone());
                return bound.map_or(Term::TRUE, |bound| logic.lt(value.term(), bound));
            }
            Move::Read(atomic, _) => {
                path.locals.set(atomic.old, self.eval(frame, path, &atomic.place))
            }
            Move::Write(atomic, success) => {
                if let Some(write) = &atomic.write {
                    let succeeds = logic.bool(*success == Success::Succeeds);
                    path.locals.set(write.succeeded, succeeds.into());
                }
            }
            Move::Stores(expr, stored) => {
                return logic.equal(&self.eval(frame, path, expr), stored, &expr.ty);
            }
            Move::Test(..) => {}
        }
        as_recorded
    }

    /// That with this timing the path decides, stores, returns and passes on just what it did.
    pub(super) fn agrees(&self, segment: &Segment<'p>, timing: Timing<'_>) -> Term {
        let Segment { frame, end, .. } = segment;
        let mut path =
            Path { locals: segment.start.clone(), ..Path::new(timing.state_at(0).clone()) };
        let (mut claims, mut position) = (Vec::new(), 0);
        for step in &segment.moves {
            if let Move::Read(atomic, _) = step {
                path.state = timing.state_at(position).clone();
                let old = self.read_again(segment, &path, &atomic.place, position);
                path.locals.set(atomic.old, old);
                position += 1;
            } else {
                claims.push(self.repeat(frame, &mut path, step));
            }
        }
        if let Ending::Return(result) = segment.ending {
            let [again, recorded] = [&path.locals, &end.locals]
                .map(|locals| self.evaluator(frame, locals, &end.state).value(result));
            claims.push(self.logic.equal(&again, &recorded, &result.ty));
        }
        for local in &segment.live {
            if let Some((again, recorded)) = path.locals.get(*local).zip(end.locals.get(*local)) {
                claims.push(self.logic.equal(again, recorded, &frame.function.locals[local.0].ty));
            }
        }
        self.logic.and(claims)
    }

    /// A private node holds what the path itself has stored so far, wherever the path is moved to.
    fn read_again(
        &self,
        segment: &Segment<'p>,
        path: &Path<'p>,
        place: &Expr,
        position: usize,
    ) -> Value {
        let (frame, root) = (&segment.frame, place.root());
        let moved = self.eval(frame, path, place);
        let is_overwritten =
            slot_of(self.program, root).is_some_and(|slot| segment.private_writes.contains(&slot));
        if !is_overwritten || !matches!(root.op, Op::NodeField(_)) {
            return moved;
        }
        let recorded = &segment.seen[position];
        let is_private = self.private(recorded, self.eval(frame, path, &root.args[0]).term());
        let own = self.evaluator(frame, &path.locals, recorded).value(place);
        Value::select(&self.logic, is_private, &own, &moved)
    }
}
