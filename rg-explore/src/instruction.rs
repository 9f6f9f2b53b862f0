//! Executes one thread's instructions, up to the next point where others may run.

use std::rc::Rc;

use rg_core::ir::{AdtId, Atomic, Expr, Head, Op, Span, StmtKind, Ty};

use crate::code::{Code, Instruction};
use crate::command::Effects;
use crate::domain::Variety;
use crate::eval::Frame;
use crate::ghost::Ghost;
use crate::run::{EventKind, Fault, Stop, Transition};
use crate::state::{Call, Node};
use crate::value::Value;

/// A thread that does this much local work is taken never to end.
const FUEL: usize = 200_000;

pub enum Pause {
    /// Other threads may run.
    At(usize),
    Returned(Value, Span),
    /// A spawned thread ends.
    Finished(Value),
    /// At this instruction, a helper with a contract is called.
    Call(usize, usize, Vec<Value>),
    /// Under `#[may_panic]`, or in the caller's closure.
    Panicked,
}

impl<'p> Transition<'_, 'p> {
    pub(crate) fn execute(
        &mut self,
        code: &Code<'p>,
        frame: &mut Frame<'p>,
        mut pc: usize,
        thread: Option<usize>,
    ) -> Result<Pause, Stop> {
        for _ in 0..FUEL {
            let here = pc;
            pc += 1;
            let stmt = match code.instructions.get(here).ok_or(Stop::Nowhere)? {
                Instruction::Jump(target) => {
                    pc = *target;
                    continue;
                }
                Instruction::Unless(condition, target) => {
                    pc = match frame.truth(condition, self.world()) {
                        Some(true) => pc,
                        // Ghost code that goes on from a guess could come to a state that no run has.
                        None if self.machine.ghost == Ghost::Checked => return Err(Stop::Nowhere),
                        _ => *target,
                    };
                    continue;
                }
                Instruction::Fork(local, end) => {
                    frame.locals[*local] = Value::Thread(self.fork(frame, pc)?);
                    pc = *end;
                    continue;
                }
                Instruction::Finish(result) => {
                    return Ok(Pause::Finished(frame.locals[*result].clone()));
                }
                Instruction::Linger(stmt) => {
                    self.witness(code, frame, here, stmt);
                    let running =
                        thread.and_then(|thread| self.state.threads[thread].running.as_ref());
                    if running.is_some_and(|running| !running.asserted.is_empty()) {
                        return Ok(Pause::At(here));
                    }
                    continue;
                }
                Instruction::Assert(formulas) => {
                    self.assert(frame, formulas, here, thread)?;
                    continue;
                }
                Instruction::Read(stmt) => {
                    self.witness(code, frame, here, stmt);
                    if let StmtKind::Atomic(atomic) = &stmt.kind {
                        if let (Some(thread), true) =
                            (thread, atomic.is_plain() && self.machine.ghost != Ghost::Checked)
                        {
                            self.check_for_race(frame, atomic, stmt.span, thread)?;
                        }
                        frame.locals[atomic.old.0] = frame.value(&atomic.place, self.world());
                    }
                    continue;
                }
                Instruction::Do(stmt) => stmt,
            };
            if matches!(
                stmt.kind,
                StmtKind::Check { .. }
                    | StmtKind::Alloc { .. }
                    | StmtKind::Call { .. }
                    | StmtKind::CallPart { .. }
                    | StmtKind::Perform(_)
            ) {
                self.witness(code, frame, here, stmt);
            }
            match &stmt.kind {
                StmtKind::Assign { place, value } => {
                    let value = frame.value(value, self.world());
                    frame.store(place, value, &mut self.effects());
                }
                StmtKind::Join { thread, target }
                    if !self.try_join(frame, thread.as_ref(), *target)? =>
                {
                    return Err(Stop::Nowhere);
                }
                StmtKind::Choose { target, .. }
                    if frame.function.locals[target.0].ty == Ty::TID =>
                {
                    frame.locals[target.0] = Value::Thread(self.new_name())
                }
                StmtKind::Choose { target, .. } if frame.function.locals[target.0].ghost => {}
                StmtKind::Choose { target, below } => {
                    let options = match below.as_ref().map(|bound| frame.value(bound, self.world()))
                    {
                        Some(Value::Int(bound)) => (0..bound.min(3))
                            .chain((bound > 3).then_some(bound - 1))
                            .map(Value::Int)
                            .collect(),
                        _ => self.machine.arguments.values(
                            frame.setting.program,
                            &frame.function.locals[target.0].ty,
                            Variety::Few,
                        ),
                    };
                    let chosen = &options[self.choices.pick(options.len())?];
                    frame.locals[target.0] = self.with_new_payloads(chosen);
                }
                StmtKind::Check { condition, panic, allowed } => {
                    match frame.truth(condition, self.world()).ok_or(Stop::Nowhere)? {
                        true => {}
                        false => {
                            self.log(thread, EventKind::Return, stmt.span, |_| "panics".into());
                            return if *allowed {
                                Ok(Pause::Panicked)
                            } else {
                                Err(Stop::Fault(Fault::Panic(*panic, stmt.span)))
                            };
                        }
                    }
                }
                StmtKind::Alloc { target, node } => {
                    let Value::Data(_, fields) = frame.value(node, self.world()) else {
                        return Err(Stop::Nowhere);
                    };
                    let heap = frame.setting.program.heap_of(&frame.function.locals[target.0].ty);
                    frame.locals[target.0] = Value::Node(self.state.memory.heap.len());
                    Rc::make_mut(&mut self.state.memory.heap).push(Rc::new(Node {
                        heap,
                        fields: fields.to_vec(),
                        private_to: Some(frame.me),
                    }));
                }
                StmtKind::Yield if thread.is_some() && !self.is_private_access(code, frame, pc) => {
                    return Ok(Pause::At(here));
                }
                StmtKind::Atomic(atomic) => self.atomic(frame, atomic, stmt.span, thread)?,
                StmtKind::CallPart { machine, index, method, args, .. } => {
                    let index = frame.value(index, self.world()).index().ok_or(Stop::Nowhere)?;
                    let call =
                        Call { method: *method, args: frame.values(args, self.world()).into() };
                    self.state.threads[frame.me].running.as_mut().ok_or(Stop::Nowhere)?.waiting =
                        Some((*machine, index, call));
                    return Ok(Pause::At(here));
                }
                StmtKind::Call { helper, args, .. } => {
                    return Ok(Pause::Call(here, *helper, frame.values(args, self.world())));
                }
                StmtKind::Install(object) => {
                    let object = frame.value(object, self.world());
                    self.install(&object, frame)?;
                }
                StmtKind::Await(condition)
                    if frame.truth(condition, self.world()) == Some(false) =>
                {
                    return Err(Stop::Nowhere);
                }
                StmtKind::Demand(formula, _) => {
                    if let Some(span) = frame.false_clause(formula, self.world()) {
                        return crate::ghost::falsehood("condition", span);
                    }
                }
                StmtKind::Candidates(_) => self.stand_at(frame, here, thread),
                StmtKind::Perform(site) => self.perform(frame, site)?,
                StmtKind::Assume(formula) if frame.truth(formula, self.world()) == Some(false) => {
                    return Err(Stop::BrokenAssumption);
                }
                StmtKind::Return(result) => {
                    return Ok(Pause::Returned(frame.value(result, self.world()), stmt.span));
                }
                _ => {}
            }
        }
        Err(Stop::Nowhere)
    }

    fn is_private_access(&self, code: &Code<'p>, frame: &mut Frame<'p>, pc: usize) -> bool {
        let (Instruction::Read(stmt), false) = (&code.instructions[pc], self.machine.ghost.runs())
        else {
            return false;
        };
        let root = stmt.exprs()[0].root();
        matches!(root.op, Op::NodeField(_))
            && frame
                .node(&root.args[0], self.world())
                .is_some_and(|node| self.state.memory.heap[node].private_to.is_some())
    }

    fn atomic(
        &mut self,
        frame: &mut Frame<'p>,
        atomic: &'p Atomic,
        span: Span,
        thread: Option<usize>,
    ) -> Result<(), Stop> {
        let (mut written, mut is_spurious) = (None, false);
        if let Some(write) = &atomic.write {
            let applies = frame.truth(&write.when, self.world()).ok_or(Stop::Nowhere)?;
            is_spurious = applies && write.weak && self.choices.pick(2)? == 1;
            written = (applies && !is_spurious).then(|| frame.value(&write.value, self.world()));
            frame.locals[write.succeeded.0] = Value::Bool(written.is_some());
        }
        if self.events.is_some() {
            let (place, old) =
                (self.describe(frame, &atomic.place), frame.locals[atomic.old.0].clone());
            self.log(thread, EventKind::Step, span, |program| {
                let show = |value: &Value| value.show(&atomic.place.ty, program);
                match (&written, &atomic.write) {
                    (Some(new), _) => format!("{place}: {} -> {}", show(&old), show(new)),
                    (_, None) => format!("{place} is {}", show(&old)),
                    _ => format!(
                        "fails{}: {place} is {}",
                        if is_spurious { " spuriously" } else { "" },
                        show(&old)
                    ),
                }
            });
        }
        let mut real = self.state.memory.clone();
        if let Some(value) = &written {
            frame.store(
                &atomic.place,
                value.clone(),
                &mut Effects { memory: &mut real, threads: None, operations: Vec::new() },
            );
        }
        let guessed = if written.is_some() { self.guess_action(frame, atomic)? } else { None };
        match atomic.action.as_ref().or(guessed) {
            Some(site)
                if self.machine.ghost.runs() && (written.is_some() || atomic.write.is_none()) =>
            {
                self.perform(frame, site)?;
                self.expect_real_state(real, site.span)
            }
            _ => {
                self.state.memory = real;
                Ok(())
            }
        }
    }

    pub(crate) fn describe(&self, frame: &mut Frame<'p>, place: &Expr) -> String {
        let program = frame.setting.program;
        let name = |owner: &Ty, field: usize| {
            program.fields(owner).get(field).map_or(field.to_string(), |field| field.name.clone())
        };
        match (&place.op, place.args.first()) {
            (Op::ObjectField(field), _) => format!("self.{}", name(&program.object, *field)),
            (Op::NodeField(field), Some(pointer)) => format!(
                "{}.{}",
                frame.value(pointer, self.world()).show(&pointer.ty, program),
                name(&pointer.ty.args[0], *field)
            ),
            (Op::Project { field, .. }, Some(base)) if base.ty.head == Head::Adt(AdtId::MUTEX) => {
                format!(
                    "{}{}",
                    if *field == 1 { "the holder of " } else { "" },
                    self.describe(frame, base)
                )
            }
            (Op::Project { field, .. }, Some(base)) => {
                format!("{}.{}", self.describe(frame, base), name(&base.ty, *field))
            }
            (Op::Index, Some(base)) => format!(
                "{}[{}]",
                self.describe(frame, base),
                frame.value(&place.args[1], self.world()).show(&Ty::MATH, program)
            ),
            (_, base) => base.map_or(String::new(), |base| self.describe(frame, base)),
        }
    }
}
