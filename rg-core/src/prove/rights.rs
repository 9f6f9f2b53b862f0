//! What a call may still do once it has made a handle or lent a cell.
//!
//! A handle is a thread that goes on after the call. A borrow is an access that goes on after it.

use super::footprint::Slot;
use super::path::{Frame, Path, Role};
use super::state::State;
use super::{Obligation, Prover};
use crate::Code;
use crate::ir::{Borrow, Expr, Span, Stmt, StmtKind};
use crate::logic::{Sort, Term, Value};

const BORROWS: [Borrow; 2] = [Borrow::Shared, Borrow::Exclusive];

impl<'p> Prover<'p> {
    fn is_released(&self, state: &State, thread: Term) -> Term {
        self.entry(state, Slot::Released, thread).term()
    }

    fn thread_of(handle: &Value) -> Term {
        handle.fields().last().expect("a handle ends with its thread").term()
    }

    fn demand_unless_plain(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        claim: Term,
        obligation: impl FnOnce() -> Obligation,
    ) {
        if claim != Term::TRUE {
            self.demand(frame, path, obligation(), claim);
        }
    }

    /// A handle that no variable owns can be dropped anywhere, so nothing may follow it.
    pub(super) fn demand_my_thread(&mut self, frame: &Frame<'p>, path: &mut Path<'p>, span: Span) {
        let is_mine = self.logic.not(self.is_released(&path.state, self.me));
        self.demand_unless_plain(frame, path, is_mine, || {
            Obligation::new(Code::Handle, span, "no handle has taken over this call's thread")
                .helping("make the handle last, or bind it by itself with `let`")
        });
    }

    pub(super) fn demand_unlent(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        borrow: Borrow,
        span: Span,
    ) {
        let is_free = self.logic.not(path.state.get(Slot::Lent(borrow)).term());
        self.demand_unless_plain(frame, path, is_free, || {
            Obligation::new(Code::Race, span, "no borrow of a cell is alive here")
                .helping("a borrow lasts to the end of the call, unless it goes straight to a closure; `read()` gives a clone")
        });
    }

    /// Before each statement that touches shared state.
    pub(super) fn check_right_to(&mut self, frame: &Frame<'p>, path: &mut Path<'p>, stmt: &Stmt) {
        let conflict = match &stmt.kind {
            _ if frame.role != Role::Method => return,
            StmtKind::Atomic(atomic) if atomic.write.is_none() && atomic.action.is_none() => {
                Borrow::Exclusive
            }
            StmtKind::Atomic(_) | StmtKind::Perform(_) | StmtKind::CallPart { .. } => {
                Borrow::Shared
            }
            StmtKind::Spawn { .. } | StmtKind::Join { .. } => Borrow::Shared,
            StmtKind::Call { .. }
                if super::loops::effects(self.program, std::slice::from_ref(stmt)).yields =>
            {
                Borrow::Shared
            }
            _ => return,
        };
        self.demand_my_thread(frame, path, stmt.span);
        self.demand_unlent(frame, path, conflict, stmt.span);
    }

    pub(super) fn release(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        handle: &Expr,
        span: Span,
    ) {
        self.keep(frame, path, handle, span);
        self.demand_unlent(frame, path, Borrow::Shared, span);
        let thread = Self::thread_of(&self.eval(frame, path, handle));
        self.set_entry(&mut path.state, Slot::Released, thread, &Term::TRUE.into());
    }

    pub(super) fn keep(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        handle: &Expr,
        span: Span,
    ) {
        let value = self.eval(frame, path, handle);
        let is_unique = self.logic.not(self.is_released(&path.state, Self::thread_of(&value)));
        self.demand_unless_plain(frame, path, is_unique, || {
            Obligation::new(Code::Handle, span, "no other handle has this handle's thread")
                .helping("give a second handle a thread from `new_thread()`")
        });
        self.demand_unless_plain(
            frame,
            path,
            self.all_published(&path.state, &value, &handle.ty),
            || Obligation::new(Code::Handle, span, "each node that this handle holds is published"),
        );
    }

    pub(super) fn adopt(
        &mut self,
        frame: &Frame<'p>,
        path: &mut Path<'p>,
        handle: &Expr,
        span: Span,
    ) {
        let is_mine = self.logic.eq(Self::thread_of(&self.eval(frame, path, handle)), self.me);
        self.demand_unless_plain(frame, path, is_mine, || {
            Obligation::new(
                Code::Handle,
                span,
                "a handle that a variable owns has this call's thread",
            )
        });
        self.set_entry(&mut path.state, Slot::Released, self.me, &Term::FALSE.into());
    }

    pub(super) fn lend(path: &mut Path<'p>, borrow: Borrow) {
        for weaker in BORROWS.into_iter().filter(|weaker| *weaker <= borrow) {
            path.state.set(Slot::Lent(weaker), Term::TRUE.into());
        }
    }

    pub(super) fn briefly(
        &mut self,
        frame: &Frame<'p>,
        path: Path<'p>,
        body: &'p [Stmt],
    ) -> Option<Path<'p>> {
        let before = path.state.clone();
        let mut path = self.block(frame, path, body)?;
        for slot in BORROWS.map(Slot::Lent) {
            path.state.set(slot, before.get(slot).clone());
        }
        Some(path)
    }

    /// The head of a loop keeps the rights of its entry, so each round must end with them.
    pub(super) fn check_same_rights(
        &mut self,
        frame: &Frame<'p>,
        entry: &Path<'p>,
        end: &mut Path<'p>,
        span: Span,
    ) {
        let thread = self.logic.variable(Sort::Thread);
        let released = [&entry.state, &end.state].map(|state| self.is_released(state, thread));
        let lent = BORROWS
            .map(Slot::Lent)
            .map(|slot| self.logic.eq(entry.state.get(slot).term(), end.state.get(slot).term()));
        let same = self.logic.forall(&[thread], self.logic.eq(released[0], released[1]));
        self.demand_unless_plain(
            frame,
            end,
            self.logic.and(lent.into_iter().chain([same])),
            || {
                Obligation::new(
                    Code::Handle,
                    span,
                    "no handle or borrow outlives a round of this loop",
                )
            },
        );
    }
}
