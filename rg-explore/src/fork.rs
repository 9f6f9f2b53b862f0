//! The threads that a client spawns and joins.

use std::rc::Rc;

use rg_core::ir::{Expr, LocalId};

use crate::eval::Frame;
use crate::run::{Stop, Transition};
use crate::state::{Running, Thread};
use crate::value::Value;

/// A run that spawns more is not followed.
const MOST_THREADS: usize = 8;

impl<'p> Transition<'_, 'p> {
    /// Adds a thread that stands before `pc`, with a copy of the locals, and gives its number.
    pub(crate) fn fork(&mut self, frame: &Frame<'p>, pc: usize) -> Result<usize, Stop> {
        let name = self.state.threads.len();
        let parent = self.state.threads[frame.me]
            .running
            .clone()
            .filter(|_| name < MOST_THREADS)
            .ok_or(Stop::Nowhere)?;
        let running = Running { name, pc: pc - 1, locals: Rc::new(frame.locals.clone()), ..parent };
        self.state.threads.push(Thread { running: Some(running), ..Thread::default() });
        Ok(name)
    }

    /// Whether the thread, or else every other, has ended. One that panicked never does.
    pub(crate) fn try_join(
        &mut self,
        frame: &mut Frame<'p>,
        thread: Option<&Expr>,
        target: Option<LocalId>,
    ) -> Result<bool, Stop> {
        let Some(thread) = thread else {
            return Ok(self.state.threads.iter().skip(1).all(|other| other.result.is_some()));
        };
        let Value::Thread(thread) = frame.value(thread, self.world()) else {
            return Err(Stop::Nowhere);
        };
        let result = self.state.threads[thread].result.clone();
        let has_ended = result.is_some();
        target.zip(result).into_iter().for_each(|(target, result)| frame.locals[target.0] = result);
        Ok(has_ended)
    }
}
