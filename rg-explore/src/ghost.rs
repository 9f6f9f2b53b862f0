//! Runs the ghost code along with the real code, to find an annotation that is plainly false.

use std::rc::Rc;

use rg_core::ir::{
    self, ActionUse, Expr, Function, Head, MachineId, Op, Program, Quantifier, Span, StmtKind, Ty,
};

use crate::code::Instruction;
use crate::command::Halt;
use crate::element::Firing;
use crate::eval::Frame;
use crate::run::{Fault, Stop, Transition};
use crate::state::Memory;
use crate::value::Value;

/// What a search does with ghost code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ghost {
    Erased,
    /// It runs only so that an `assume!` can read it. Where it goes wrong, ghost state becomes unknown.
    Followed,
    /// A false annotation is a fault.
    Checked,
}

impl Ghost {
    pub fn runs(self) -> bool {
        self != Ghost::Erased
    }

    /// For a search of the real code.
    pub fn needed_by(program: &Program) -> Ghost {
        let is_ghost = |function: &Function, expr: &Expr| {
            let is_field = |owner: &Ty, field: usize| {
                program.fields(owner).get(field).is_some_and(|field| field.ghost)
            };
            match expr.op {
                Op::Local(local) => {
                    function.locals[local.0].ghost && function.locals[local.0].name.is_some()
                }
                Op::ObjectField(field) => is_field(&program.object, field),
                Op::NodeField(field) => is_field(&expr.args[0].ty.args[0], field),
                Op::Project { field, .. } => is_field(&expr.args[0].ty, field),
                Op::Model(..) | Op::Status(..) | Op::Private | Op::Me | Op::Quantify(..) => true,
                _ => false,
            }
        };
        let assumes = |function: &Function| {
            ir::contains(
                &function.body,
                &|kind| matches!(kind, StmtKind::Assume(formula) if formula.any(&|expr| is_ghost(function, expr))),
            )
        };
        // A client's threads do not have the names that its ghost code gives them.
        if !program.is_client && program.real_functions().any(assumes) {
            Ghost::Followed
        } else {
            Ghost::Erased
        }
    }
}

pub fn falsehood<T>(what: &'static str, span: Span) -> Result<T, Stop> {
    Err(Stop::Fault(Fault::False(what, span)))
}

impl<'p> Transition<'_, 'p> {
    fn run_ghost(&mut self, mut frame: Frame<'p>) -> Result<(), Stop> {
        let (function, before): (&Function, _) = (frame.function, self.state.memory.clone());
        match frame.run_command(&function.body, &mut self.effects()) {
            Ok(()) => Ok(()),
            Err(_) if self.machine.ghost == Ghost::Followed => {
                self.lose_ghost_state(before);
                Ok(())
            }
            Err(Halt::Refused(span)) => falsehood("requirement", span),
            Err(Halt::Undetermined) => Err(Stop::Nowhere),
        }
    }

    /// Goes on with this real state, knowing nothing of ghost state.
    fn lose_ghost_state(&mut self, mut real: Memory) {
        let program = self.machine.setting.program;
        let forget = |fields: &mut [Value], ty: &Ty| {
            let types = program.variants(ty).concat();
            for (index, (value, field)) in fields.iter_mut().zip(types).enumerate() {
                *value = real_part(program, value, &field, program.fields(ty)[index].ghost);
            }
        };
        forget(Rc::make_mut(&mut real.object).as_mut_slice(), &program.object);
        for node in 0..real.heap.len() {
            let node = real.node_mut(node);
            forget(&mut node.fields, &program.heaps[node.heap]);
        }
        if let Some(model) =
            program.spec.and_then(|spec| Rc::make_mut(&mut real.models).get_mut(&(spec, 0)))
        {
            Rc::make_mut(model).fill(Value::Unknown);
        }
        self.state.memory = real;
    }

    pub(crate) fn perform(&mut self, frame: &mut Frame<'p>, site: &ActionUse) -> Result<(), Stop> {
        let mut ahead = Frame { locals: frame.locals.clone(), ..*frame };
        ahead.run_command(&site.prelude, &mut self.effects()).map_err(|_| Stop::Nowhere)?;
        let args = ahead.values(&site.args, self.world());
        self.run_ghost(Frame {
            me: frame.me,
            name: frame.name,
            ..Frame::new(frame.setting, &frame.setting.program.actions[site.action], &args)
        })
    }

    pub(crate) fn run_view(
        &mut self,
        machine: MachineId,
        instance: usize,
        firing: &Firing,
    ) -> Result<(), Stop> {
        let setting = self.machine.setting;
        match setting.program.view_of(machine, firing.element) {
            Some(view) if self.machine.ghost.runs() => self
                .run_ghost(Frame { instance, ..Frame::new(setting, &view.function, &firing.args) }),
            _ => Ok(()),
        }
    }

    /// An action that writes something else than its statement would make the run unreal.
    pub(crate) fn expect_real_state(&mut self, real: Memory, span: Span) -> Result<(), Stop> {
        let (program, memory) = (self.machine.setting.program, &self.state.memory);
        let same = |a: &[Value], b: &[Value], ty: &Ty| {
            same_atomics(program, &Value::tuple(a), &Value::tuple(b), ty)
        };
        let mut nodes = memory.heap.iter().zip(real.heap.iter());
        let agrees = same(&memory.object, &real.object, &program.object)
            && nodes.all(|(a, b)| same(&a.fields, &b.fields, &program.heaps[a.heap]));
        match self.machine.ghost {
            _ if agrees => {}
            Ghost::Followed => self.lose_ghost_state(real),
            _ => return falsehood("claim that the statement performs the action", span),
        }
        Ok(())
    }

    pub(crate) fn assert(
        &mut self,
        frame: &mut Frame<'p>,
        formulas: &[Expr],
        pc: usize,
        thread: Option<usize>,
    ) -> Result<(), Stop> {
        if let Some(span) =
            formulas.iter().find_map(|formula| frame.false_clause(formula, self.world()))
        {
            return falsehood("assertion", span);
        }
        self.stand_at(frame, pc, thread.filter(|_| !formulas.is_empty()));
        Ok(())
    }

    /// Notes that the thread has passed the assertion at `pc`, so that it is looked at until the thread's next step.
    pub(crate) fn stand_at(&mut self, frame: &Frame<'p>, pc: usize, thread: Option<usize>) {
        if let Some(running) = thread.and_then(|thread| self.state.threads[thread].running.as_mut())
        {
            running.asserted.retain(|(earlier, _)| *earlier != pc);
            running.asserted.push((pc, Rc::new(frame.locals.clone())));
        }
    }

    /// The invariants, and the assertions at which threads stand.
    pub(crate) fn check_annotations(&self) -> Result<(), Stop> {
        let (machine, program) = (self.machine, self.machine.setting.program);
        for invariant in program.invariants.iter().filter(|_| machine.ghost == Ghost::Checked) {
            let mut frame = Frame::new(machine.setting, &invariant.function, &[]);
            if frame.quantify(
                Quantifier::Forall,
                &invariant.function.params,
                &invariant.formula,
                self.world(),
            ) == Some(false)
            {
                return falsehood(
                    "invariant",
                    frame
                        .false_clause(&invariant.formula, self.world())
                        .unwrap_or(invariant.function.span),
                );
            }
        }
        for (me, thread) in self.state.threads.iter().enumerate() {
            let Some(running) = thread.running.as_ref().filter(|running| running.waiting.is_none())
            else {
                continue;
            };
            for (pc, locals) in &running.asserted {
                let mut frame = Frame {
                    locals: locals.to_vec(),
                    me,
                    name: running.name,
                    ..Frame::new(machine.setting, &machine.method(running.method).function, &[])
                };
                match machine.code[running.method].instructions[*pc] {
                    Instruction::Assert(formulas) => {
                        if let Some(span) = formulas
                            .iter()
                            .find_map(|formula| frame.false_clause(formula, self.world()))
                        {
                            return falsehood("assertion", span);
                        }
                    }
                    Instruction::Do(rg_core::ir::Stmt {
                        kind: rg_core::ir::StmtKind::Candidates(candidates),
                        ..
                    }) => self.take_sample(&mut frame, candidates),
                    _ => {}
                }
            }
        }
        Ok(())
    }
}

fn real_part(program: &Program, value: &Value, ty: &Ty, is_ghost: bool) -> Value {
    match (ty.head, value) {
        _ if is_ghost => Value::Unknown,
        (Head::Array | Head::Slice, Value::Seq(entries)) => Value::Seq(Rc::new(
            entries.iter().map(|entry| real_part(program, entry, &ty.args[0], false)).collect(),
        )),
        (Head::Tuple | Head::Adt(_), Value::Data(0, fields)) => {
            let is_ghost =
                |index: usize| program.fields(ty).get(index).is_some_and(|field| field.ghost);
            let parts = fields.iter().zip(program.variants(ty).remove(0)).enumerate();
            Value::Data(
                0,
                parts
                    .map(|(index, (field, ty))| real_part(program, field, &ty, is_ghost(index)))
                    .collect(),
            )
        }
        _ => value.clone(),
    }
}

fn same_atomics(program: &Program, a: &Value, b: &Value, ty: &Ty) -> bool {
    match (ty.head, a) {
        _ if a == b => true,
        (Head::Atomic, _) => false,
        (Head::Array | Head::Slice, _) => {
            a.parts().zip(b.parts()).all(|(a, b)| same_atomics(program, a, b, &ty.args[0]))
        }
        (Head::Tuple | Head::Adt(_), Value::Data(0, _)) => a
            .parts()
            .zip(b.parts())
            .zip(&program.variants(ty)[0])
            .all(|((a, b), ty)| same_atomics(program, a, b, ty)),
        _ => true,
    }
}
