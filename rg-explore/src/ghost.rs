//! Runs the ghost code along with the real code, to find an annotation that is plainly false.

use std::rc::Rc;

use rg_core::ir::{ActionUse, Expr, Function, Head, MachineId, Program, Quantifier, Span, Ty};

use crate::code::Instruction;
use crate::command::Halt;
use crate::element::Firing;
use crate::eval::Frame;
use crate::run::{Fault, Stop, Transition};
use crate::state::Memory;
use crate::value::Value;

pub fn falsehood<T>(what: &'static str, span: Span) -> Result<T, Stop> {
    Err(Stop::Fault(Fault::False(what, span)))
}

impl<'p> Transition<'_, 'p> {
    fn run_ghost(&mut self, mut frame: Frame<'p>) -> Result<(), Stop> {
        let function: &Function = frame.function;
        match frame.run_command(&function.body, &mut self.effects()) {
            Ok(()) => Ok(()),
            Err(Halt::Refused(span)) => falsehood("requirement", span),
            Err(Halt::Undetermined) => Err(Stop::Nowhere),
        }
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
            Some(view) if self.machine.with_ghost => self
                .run_ghost(Frame { instance, ..Frame::new(setting, &view.function, &firing.args) }),
            _ => Ok(()),
        }
    }

    /// An action that writes something else than its statement would make the run unreal.
    pub(crate) fn expect_real_state(&self, real: &Memory, span: Span) -> Result<(), Stop> {
        let (program, memory) = (self.machine.setting.program, &self.state.memory);
        let same = |a: &[Value], b: &[Value], ty: &Ty| {
            same_atomics(program, &Value::tuple(a), &Value::tuple(b), ty)
        };
        let mut nodes = memory.heap.iter().zip(real.heap.iter());
        let agrees = same(&memory.object, &real.object, &program.object)
            && nodes.all(|(a, b)| same(&a.fields, &b.fields, &program.heaps[a.heap]));
        if agrees {
            Ok(())
        } else {
            falsehood("claim that the statement performs the action", span)
        }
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
        for invariant in program.invariants.iter().filter(|_| machine.with_ghost) {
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
                    Instruction::Assert(formulas)
                        if let Some(span) = formulas
                            .iter()
                            .find_map(|formula| frame.false_clause(formula, self.world())) =>
                    {
                        return falsehood("assertion", span);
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
