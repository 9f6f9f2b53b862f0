//! Assignment, and the ghost commands of specs, actions and views.

use std::rc::Rc;

use rg_core::ir::{Expr, Op, Span, Stmt, StmtKind};

use crate::eval::{Frame, World};
use crate::state::{Call, Memory, Thread};
use crate::value::Value;

/// Why a command did not run to its end.
pub enum Halt {
    /// This `require` is false.
    Refused(Span),
    /// What it does depends on something unknown.
    Undetermined,
}

/// An `op` that an element has named.
pub struct Operation {
    pub thread: Value,
    pub call: Call,
    pub result: Value,
}

/// What a command acts on, and what it has done.
pub struct Effects<'e> {
    pub memory: &'e mut Memory,
    pub threads: Option<&'e mut Vec<Thread>>,
    pub operations: Vec<Operation>,
}

impl Effects<'_> {
    pub fn world(&self) -> World<'_> {
        World { memory: self.memory, threads: self.threads.as_deref().map(Vec::as_slice) }
    }
}

impl Frame<'_> {
    /// `None` if the place is not known.
    pub fn store(&mut self, place: &Expr, value: Value, effects: &mut Effects<'_>) -> Option<()> {
        match &place.op {
            Op::Local(local) => self.locals[local.0] = value,
            Op::Contents => self.store(&place.args[0], value, effects)?,
            Op::ObjectField(field) => {
                effects.memory.publish(&value);
                Rc::make_mut(&mut effects.memory.object)[*field] = value;
            }
            Op::NodeField(field) => {
                let node = self.node(&place.args[0], effects.world())?;
                if effects.memory.heap[node].private_to.is_none() {
                    effects.memory.publish(&value);
                }
                effects.memory.node_mut(node).fields[*field] = value;
            }
            Op::Model(machine, field) => {
                Rc::make_mut(
                    Rc::make_mut(&mut effects.memory.models).get_mut(&(*machine, self.instance))?,
                )[*field] = value
            }
            _ => {
                let mut whole = self.value(&place.args[0], effects.world());
                let key = place.args.get(1).map(|key| self.value(key, effects.world()));
                let part = match (&mut whole, &place.op) {
                    (Value::Data(_, fields), Op::Project { field, .. }) => {
                        Rc::make_mut(fields).get_mut(*field)
                    }
                    (Value::Seq(entries), _) => Rc::make_mut(entries)
                        .get_mut(key.filter(Value::is_known)?.index().unwrap_or(usize::MAX)),
                    (Value::Map(entries), _) => {
                        Rc::make_mut(entries).get_mut(&key.filter(Value::is_known)?)
                    }
                    _ => None,
                };
                part.into_iter().for_each(|part| *part = value.clone());
                self.store(&place.args[0], whole, effects)?;
            }
        }
        Some(())
    }

    pub fn run_command(&mut self, block: &[Stmt], effects: &mut Effects<'_>) -> Result<(), Halt> {
        for stmt in block {
            match &stmt.kind {
                StmtKind::Assign { place, value } => {
                    let value = self.value(value, effects.world());
                    self.store(place, value, effects).ok_or(Halt::Undetermined)?;
                }
                StmtKind::If { condition, then, otherwise } => {
                    let condition =
                        self.truth(condition, effects.world()).ok_or(Halt::Undetermined)?;
                    self.run_command(if condition { then } else { otherwise }, effects)?;
                }
                StmtKind::Require(formula) => {
                    if let Some(span) = self.false_clause(formula, effects.world()) {
                        return Err(Halt::Refused(span));
                    }
                }
                StmtKind::Operation { thread, method, args, result } => {
                    let world = effects.world();
                    let call = Call { method: *method, args: self.values(args, world).into() };
                    let operation = Operation {
                        thread: self.value(thread, world),
                        call,
                        result: self.value(result, world),
                    };
                    effects.operations.push(operation);
                }
                StmtKind::Resolve(prophecy, _) => {
                    let Value::Data(_, fields) = self.value(prophecy, effects.world()) else {
                        return Err(Halt::Undetermined);
                    };
                    let count =
                        fields[1].big().map_or(Value::Unknown, |count| (count + 1u8).into());
                    self.store(prophecy, Value::tuple([Value::Unknown, count]), effects)
                        .ok_or(Halt::Undetermined)?;
                }
                StmtKind::Trace { element, args } => {
                    self.trace(*element, args, stmt.span, effects)?
                }
                StmtKind::ForEachNode { node, body } => {
                    let (before, heap) = (
                        effects.memory.clone(),
                        self.setting.program.heap_of(&self.function.locals[node.0].ty),
                    );
                    for (index, _) in before
                        .heap
                        .iter()
                        .enumerate()
                        .filter(|(_, node)| node.heap == heap && node.private_to.is_none())
                    {
                        let mut memory = before.clone();
                        self.locals[node.0] = Value::Node(index);
                        self.run_command(
                            body,
                            &mut Effects {
                                memory: &mut memory,
                                threads: effects.threads.as_deref_mut(),
                                operations: Vec::new(),
                            },
                        )?;
                        effects
                            .memory
                            .node_mut(index)
                            .fields
                            .clone_from(&memory.heap[index].fields);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn trace(
        &mut self,
        element: usize,
        args: &[Expr],
        span: Span,
        effects: &mut Effects<'_>,
    ) -> Result<(), Halt> {
        let program = self.setting.program;
        let traced = &program.machines[program.spec.ok_or(Halt::Undetermined)?.0].elements[element];
        let function = &traced.function;
        let args = self.values(args, effects.world());
        Frame::new(self.setting, function, &args).run_command(&function.body, effects).map_err(
            |halt| match halt {
                Halt::Refused(_) => Halt::Refused(span),
                other => other,
            },
        )?;
        for Operation { thread, call, result } in std::mem::take(&mut effects.operations) {
            let (Value::Thread(thread), Some(threads), true) =
                (thread, &mut effects.threads, call.args.iter().all(Value::is_known))
            else {
                return Err(Halt::Undetermined);
            };
            let pending = threads
                .iter_mut()
                .find_map(|state| state.running.as_mut().filter(|running| running.name == thread))
                .filter(|running| running.call.as_ref() == Some(&call) && running.traced.is_none());
            pending.ok_or(Halt::Refused(span))?.traced = (!traced.is_partial).then_some(result);
        }
        Ok(())
    }

    /// The first conjunct that is certainly false.
    pub fn false_clause(&mut self, formula: &Expr, world: World<'_>) -> Option<Span> {
        match &formula.op {
            Op::And => formula.args.iter().find_map(|clause| self.false_clause(clause, world)),
            Op::Let(local) => {
                self.locals[local.0] = self.value(&formula.args[0], world);
                self.false_clause(&formula.args[1], world)
            }
            _ => (self.truth(formula, world) == Some(false)).then_some(formula.span),
        }
    }
}
