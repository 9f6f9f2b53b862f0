//! Data races: a state in which two threads are about to use one cell, and one of them to write it.

use rg_core::ir::{Atomic, Expr, Op, Span, Stmt, StmtKind};

use crate::code::{Code, Instruction};
use crate::eval::{Frame, World};
use crate::run::{EventKind, Fault, Stop, Transition};
use crate::value::Value;

impl<'p> Code<'p> {
    /// The access to a cell that follows the point at `pc` where other threads run.
    pub fn plain_access_after(&self, pc: usize) -> Option<(&'p Atomic, Span)> {
        let is_assumption = |next: &&Instruction<'p>| {
            matches!(next, Instruction::Do(Stmt { kind: StmtKind::Assume(_), .. }))
        };
        match self.instructions.get(pc + 1..)?.iter().find(|next| !is_assumption(next))? {
            Instruction::Read(Stmt { kind: StmtKind::Atomic(atomic), span })
                if atomic.is_plain() =>
            {
                Some((atomic, *span))
            }
            _ => None,
        }
    }
}

/// The same for two places exactly if they are one location.
fn address(frame: &mut Frame<'_>, place: &Expr, world: World<'_>) -> Vec<Value> {
    let (mut way, last) = match place.op {
        Op::ObjectField(field) => (Vec::new(), Value::Int(field as i128)),
        Op::NodeField(field) => (frame.values(&place.args, world), Value::Int(field as i128)),
        Op::Project { field, .. } => {
            (address(frame, &place.args[0], world), Value::Int(field as i128))
        }
        Op::Index => (address(frame, &place.args[0], world), frame.value(&place.args[1], world)),
        _ => return address(frame, &place.args[0], world),
    };
    way.push(last);
    way
}

impl<'p> Transition<'_, 'p> {
    /// As the thread starts this access.
    pub(crate) fn check_for_race(
        &mut self,
        frame: &mut Frame<'p>,
        access: &Atomic,
        span: Span,
        thread: usize,
    ) -> Result<(), Stop> {
        let (machine, here) = (self.machine, address(frame, &access.place, self.world()));
        let others = self.state.threads.iter().enumerate().filter(|(other, _)| *other != thread);
        let mut rivals = others.filter_map(|(other, state)| {
            let running = state.running.as_ref().filter(|running| running.waiting.is_none())?;
            let (theirs, span) = machine.code[running.method].plain_access_after(running.pc)?;
            let mut frame = Frame {
                locals: running.locals.to_vec(),
                ..Frame::new(machine.setting, &machine.method(running.method).function, &[])
            };
            let conflicts = (access.write.is_some() || theirs.write.is_some())
                && address(&mut frame, &theirs.place, self.world()) == here;
            conflicts.then_some((other, theirs, span))
        });
        let Some((other, theirs, their_span)) = rivals.next() else { return Ok(()) };
        let cell = self.describe(frame, &access.place);
        for (thread, access, span) in [(other, theirs, their_span), (thread, access, span)] {
            let verb = if access.write.is_some() { "writes" } else { "reads" };
            self.log(Some(thread), EventKind::Step, span, |_| format!("{verb} {cell}"));
        }
        Err(Stop::Fault(Fault::Race(span)))
    }
}
