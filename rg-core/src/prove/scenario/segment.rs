//! One symbolic run of one path, recorded so that it can be run again in other states.

use std::collections::BTreeSet;

use crate::ir::{Atomic, Expr, LocalId, Span};
use crate::logic::{Term, Value};
use crate::prove::Prover;
use crate::prove::footprint::Slots;
use crate::prove::path::{Frame, Locals, Path};
use crate::prove::state::State;
use crate::prove::status::Call;

#[derive(Clone)]
pub enum Move<'p> {
    Assign(&'p Expr, &'p Expr),
    /// Gave the local a value that nothing else decides: a choice below a bound, or a new node.
    Pick(LocalId, Value, Option<&'p Expr>),
    Test(&'p Expr, bool),
    /// The read with which every atomic operation begins.
    Read(&'p Atomic, Span),
    Write(&'p Atomic, Success),
    /// This value went into memory, or chose the place for one that did.
    Stores(&'p Expr, Value),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Success {
    Succeeds,
    Fails,
    /// A weak compare-and-set found what it expected, and failed all the same.
    FailsSpuriously,
}

#[derive(Clone)]
pub enum Ending<'p> {
    Return(&'p Expr),
    Panic,
    /// At the end of a loop's body.
    Round,
    /// The next path of the same call starts here.
    GoesOn,
}

/// Other threads run.
#[derive(Clone)]
pub struct Gap<'p> {
    /// How many of the path's accesses come before it.
    pub position: usize,
    pub before: Path<'p>,
    pub after: State,
}

#[derive(Clone)]
pub struct SharedWrite<'p> {
    pub action: usize,
    pub after: Path<'p>,
}

/// What the prover assumes while it is in one method, and must not assume elsewhere.
#[derive(Clone)]
pub struct Surroundings<'p> {
    pub call: Option<Call>,
    lenders: [Term; 2],
    throughout: Vec<(&'p [Expr], Locals)>,
}

#[derive(Clone)]
pub struct Segment<'p> {
    pub frame: Frame<'p>,
    pub surroundings: Surroundings<'p>,
    /// The moves of the call before this path, as if each loop were in its first round.
    pub earlier: Vec<Move<'p>>,
    /// The locals of which that is wrong in later rounds.
    pub varying: BTreeSet<LocalId>,
    pub start: Locals,
    pub moves: Vec<Move<'p>>,
    /// The state that each access saw.
    pub seen: Vec<State>,
    pub gaps: Vec<Gap<'p>>,
    pub write: Option<SharedWrite<'p>>,
    /// What it wrote in nodes that no other thread can see.
    pub private_writes: Slots,
    /// Every action that it performs, with or without a write.
    pub actions: Vec<usize>,
    pub ending: Ending<'p>,
    pub end: Path<'p>,
    /// The locals that later code may read.
    pub live: BTreeSet<LocalId>,
}

impl<'p> Segment<'p> {
    pub fn new(frame: Frame<'p>, surroundings: Surroundings<'p>, at: Path<'p>) -> Segment<'p> {
        Segment {
            frame,
            surroundings,
            earlier: Vec::new(),
            varying: BTreeSet::new(),
            start: at.locals.clone(),
            moves: Vec::new(),
            seen: Vec::new(),
            gaps: Vec::new(),
            write: None,
            private_writes: Slots::new(),
            actions: Vec::new(),
            ending: Ending::GoesOn,
            end: at,
            live: BTreeSet::new(),
        }
    }

    /// The empty segment that starts where this one ends.
    pub fn following(&self) -> Segment<'p> {
        Segment {
            earlier: self.moves_of_the_call().cloned().collect(),
            varying: self.varying.clone(),
            ..Segment::new(self.frame, self.surroundings.clone(), self.end.clone())
        }
    }

    pub fn moves_of_the_call(&self) -> impl Iterator<Item = &Move<'p>> {
        self.earlier.iter().chain(&self.moves)
    }

    /// The state that the last access saw, which for a write path is the one before its write.
    pub fn last_seen(&self) -> &State {
        self.seen.last().expect("a stretch of code with no access is not kept as a path")
    }

    /// The same for two segments that make the same accesses and decide the same way.
    pub fn route(&self) -> Vec<(usize, Success)> {
        let decisions = self.moves.iter().filter_map(|step| match step {
            Move::Test(condition, holds) => {
                let success = if *holds { Success::Succeeds } else { Success::Fails };
                Some((std::ptr::from_ref(*condition).addr(), success))
            }
            Move::Read(atomic, _) => Some((std::ptr::from_ref(*atomic).addr(), Success::Succeeds)),
            Move::Write(atomic, success) => Some((std::ptr::from_ref(*atomic).addr(), *success)),
            Move::Assign(..) | Move::Pick(..) | Move::Stores(..) => None,
        });
        decisions.collect()
    }
}

impl<'p> Move<'p> {
    /// The condition that this move decides, and whether it held.
    pub fn test(&self) -> Option<(&'p Expr, bool)> {
        match self {
            Move::Test(condition, holds) => Some((condition, *holds)),
            Move::Write(atomic, success) => {
                Some((&atomic.write.as_ref()?.when, *success != Success::Fails))
            }
            _ => None,
        }
    }
}

impl<'p> Prover<'p> {
    pub(super) fn surroundings(&self) -> Surroundings<'p> {
        Surroundings {
            call: self.my_call.clone(),
            lenders: self.lenders,
            throughout: self.throughout.clone(),
        }
    }

    pub(super) fn enter(&mut self, surroundings: &Surroundings<'p>) {
        Surroundings { call: self.my_call, lenders: self.lenders, throughout: self.throughout } =
            surroundings.clone();
        self.constructed = true;
    }
}
