//! The handles that clients hold. Any thread may use any of them, as Rust's borrowing allows.

use rg_core::ir::{Caller, Head, Method, Passing, Ty};

use crate::run::{Stop, Transition};
use crate::state::Handle;
use crate::value::Value;

impl Transition<'_, '_> {
    /// Gives the clients each handle in a result.
    pub(crate) fn receive_handles(&mut self, value: &Value, ty: &Ty) {
        let program = self.machine.setting.program;
        match (value, ty.head) {
            (_, Head::Adt(kind)) if program.is_handle(ty) => {
                self.state.handles.push(Handle {
                    kind,
                    value: value.clone(),
                    borrowers: Vec::new(),
                });
                self.state.handles.sort_by_key(|handle| handle.kind.0);
            }
            (Value::Data(variant, fields), Head::Tuple | Head::Adt(_))
                if !program.handles.is_empty() && *ty != program.object =>
            {
                let types = program.variants(ty).swap_remove(*variant);
                fields.iter().zip(types).for_each(|(field, ty)| self.receive_handles(field, &ty));
            }
            _ => {}
        }
    }

    /// The receiver of a call, if the method takes a handle.
    pub(crate) fn pick_handle(
        &mut self,
        method: &Method,
        thread: usize,
    ) -> Result<Option<Value>, Stop> {
        let Caller::Handle(passing) = method.caller else { return Ok(None) };
        let wanted = method.function.locals[method.function.params[0].0].ty.head;
        let usable = self.state.handles.iter().enumerate().filter(|(_, handle)| {
            Head::Adt(handle.kind) == wanted
                && (passing == Passing::Shared || handle.borrowers.is_empty())
        });
        let usable: Vec<usize> = usable.map(|(position, _)| position).collect();
        let position = usable[self.choices.pick(usable.len())?];
        if passing != Passing::Shared {
            return Ok(Some(self.state.handles.remove(position).value));
        }
        self.state.handles[position].borrowers.push(thread);
        Ok(Some(self.state.handles[position].value.clone()))
    }

    /// When a call returns or panics, what it borrowed is free again.
    pub(crate) fn give_back_handle(&mut self, method: &Method, locals: &[Value], thread: usize) {
        self.state
            .handles
            .iter_mut()
            .for_each(|handle| handle.borrowers.retain(|borrower| *borrower != thread));
        if method.caller == Caller::Handle(Passing::Exclusive) {
            let receiver = method.function.params[0].0;
            self.receive_handles(&locals[receiver], &method.function.locals[receiver].ty);
        }
    }
}
