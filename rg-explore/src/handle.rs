//! The handles that clients hold. Any thread may use any of them, as Rust's borrowing allows.

use rg_core::ir::{AdtId, Borrow, Caller, Head, Method, Passing, Program, Ty};

use crate::run::{Stop, Transition};
use crate::state::{Handle, Loan, State};
use crate::value::Value;

fn receiver_kind(method: &Method) -> Option<(AdtId, Passing)> {
    let Caller::Handle(passing) = method.caller else { return None };
    let Head::Adt(kind) = method.function.locals[method.function.params[0].0].ty.head else {
        return None;
    };
    Some((kind, passing))
}

impl Handle {
    /// Whether it keeps the other from being used in this way.
    fn blocks(&self, other: &Handle, passing: Passing) -> bool {
        let conflicts =
            |loan: &Loan| loan.borrow == Borrow::Exclusive || passing != Passing::Shared;
        self.loans.iter().any(|loan| loan.lender == other.name && conflicts(loan))
    }

    /// Whether a client can be done with it without a step.
    fn ends_silently(&self, program: &Program) -> bool {
        let drops = |method: &Method| {
            method.function.name == "drop"
                && receiver_kind(method) == Some((self.kind, Passing::Owned))
        };
        self.borrowers.is_empty() && !program.methods.iter().any(drops)
    }
}

impl State {
    /// The positions of the handles on which the method can be called, or `None` if it takes none.
    pub fn receivers_of(&self, program: &Program, method: &Method) -> Option<Vec<usize>> {
        let (kind, passing) = receiver_kind(method)?;
        let in_calls =
            self.threads.iter().filter_map(|thread| thread.running.as_ref()?.receiver.as_ref());
        let lasting = self
            .handles
            .iter()
            .filter(|handle| !handle.loans.is_empty() && !handle.ends_silently(program));
        let lasting: Vec<&Handle> = lasting.chain(in_calls).collect();
        let usable = self.handles.iter().enumerate().filter(|(_, handle)| {
            handle.kind == kind
                && (passing == Passing::Shared || handle.borrowers.is_empty())
                && !lasting.iter().any(|other| other.blocks(handle, passing))
        });
        Some(usable.map(|(position, _)| position).collect())
    }

    fn add_handle(&mut self, handle: Handle) {
        self.handles.push(handle);
        self.handles.sort_by_key(|handle| handle.kind.0);
    }
}

impl Transition<'_, '_> {
    /// Gives the clients each handle in a result.
    pub(crate) fn receive_handles(&mut self, value: &Value, ty: &Ty, loans: &[Loan]) {
        let program = self.machine.setting.program;
        match (value, ty.head) {
            (_, Head::Adt(kind)) if program.is_handle(ty) => {
                self.state.handles_made += 1;
                let name = self.state.handles_made;
                self.state.add_handle(Handle {
                    name,
                    loans: loans.to_vec(),
                    kind,
                    value: value.clone(),
                    borrowers: Vec::new(),
                });
            }
            (Value::Data(variant, fields), Head::Tuple | Head::Adt(_))
                if !program.handles.is_empty() && *ty != program.object =>
            {
                let types = program.variants(ty).swap_remove(*variant);
                fields
                    .iter()
                    .zip(types)
                    .for_each(|(field, ty)| self.receive_handles(field, &ty, loans));
            }
            _ => {}
        }
    }

    /// The receiver of a call, if the method takes a handle.
    pub(crate) fn pick_handle(
        &mut self,
        method: &Method,
        thread: usize,
    ) -> Result<Option<Handle>, Stop> {
        let (Some(usable), Caller::Handle(passing)) =
            (self.state.receivers_of(self.machine.setting.program, method), method.caller)
        else {
            return Ok(None);
        };
        let position = usable[self.choices.pick(usable.len())?];
        let handle = match passing {
            Passing::Shared => {
                self.state.handles[position].borrowers.push(thread);
                self.state.handles[position].clone()
            }
            _ => self.state.handles.remove(position),
        };
        self.state.handles.retain(|other| !other.blocks(&handle, passing));
        Ok(Some(handle))
    }

    /// When a call returns or panics, what it borrowed is free again. Gives what its result borrows.
    pub(crate) fn give_back_handle(
        &mut self,
        method: &Method,
        locals: &[Value],
        thread: usize,
    ) -> Vec<Loan> {
        self.state
            .handles
            .iter_mut()
            .for_each(|handle| handle.borrowers.retain(|borrower| *borrower != thread));
        let running = self.state.threads[thread].running.as_mut();
        let Some(handle) = running.and_then(|running| running.receiver.take()) else {
            return Vec::new();
        };
        let is_exclusive = method.caller == Caller::Handle(Passing::Exclusive);
        let borrow = if is_exclusive { Borrow::Exclusive } else { Borrow::Shared };
        let own = method.lends_receiver.then_some(Loan { lender: handle.name, borrow });
        let loans = handle.loans.iter().copied().chain(own).collect();
        if is_exclusive {
            self.state.add_handle(Handle {
                value: locals[method.function.params[0].0].clone(),
                ..handle
            });
        }
        loans
    }
}
