//! Finds the ways in which a spec's elements can take effect for some pending calls.
//!
//! An element's parameters are found by matching its operations against the calls and by solving
//! its equations. A parameter that neither fixes is tried with the values that are around.

use std::rc::Rc;

use rg_core::ir::{Element, Expr, MachineId, Op, Stmt, StmtKind};

use crate::command::Effects;
use crate::domain;
use crate::eval::{Frame, World};
use crate::state::{Call, Memory, Model, Setting};
use crate::value::Value;

/// A call that has not taken effect.
#[derive(Clone, Copy)]
pub struct Pending<'c> {
    pub thread: usize,
    pub call: &'c Call,
    /// What it is known to return in the end.
    pub result: Option<&'c Value>,
    /// Whether it is known that no other call has overlapped it.
    pub is_alone: bool,
}

#[derive(Clone)]
pub struct Firing {
    pub element: usize,
    pub args: Vec<Value>,
    pub model: Model,
    /// For each operation: the position of its call among the pending ones, and its result.
    pub results: Vec<(usize, Value)>,
}

#[derive(Clone, Copy)]
pub struct Spec<'p> {
    pub setting: Setting<'p>,
    pub machine: MachineId,
}

impl<'p> Spec<'p> {
    pub fn elements(self) -> &'p [Element] {
        &self.setting.program.machines[self.machine.0].elements
    }

    /// Whether an element asks if other calls are in progress.
    pub fn minds_overlaps(self) -> bool {
        let asks = |kind: &StmtKind| matches!(kind, StmtKind::Require(formula) if formula.any(&|expr| matches!(expr.op, Op::Status(..))));
        self.elements().iter().any(|element| rg_core::ir::contains(&element.function.body, &asks))
    }

    fn memory(self, model: Model) -> Memory {
        Memory { models: Rc::new([((self.machine, 0), model)].into()), ..Memory::default() }
    }

    pub fn initial(self) -> Model {
        let machine = &self.setting.program.machines[self.machine.0];
        let mut memory = self.memory(Rc::new(vec![Value::Unknown; machine.state.len()]));
        let effects = &mut Effects { memory: &mut memory, threads: None, operations: Vec::new() };
        // It only assigns, so it cannot be refused.
        let _ = Frame::new(self.setting, &machine.initial, &[])
            .run_command(&machine.initial.body, effects);
        memory.models[&(self.machine, 0)].clone()
    }

    /// Every element that some of the calls can form.
    pub fn firings(self, model: &Model, pending: &[Pending<'_>]) -> Vec<Firing> {
        let mut firings = Vec::new();
        for (index, element) in self.elements().iter().enumerate() {
            for chosen in
                choices(&element.methods, &|position| pending[position].call.method, pending.len())
            {
                self.fire(index, model, pending, &chosen, &mut firings);
            }
        }
        firings
    }

    /// The ways for one element to take effect with the chosen calls as its operations.
    pub fn fire(
        self,
        element: usize,
        model: &Model,
        pending: &[Pending<'_>],
        chosen: &[usize],
        into: &mut Vec<Firing>,
    ) {
        let Element { function, is_partial, .. } = &self.elements()[element];
        // A step on the way says nothing of the result.
        let unjudged: Vec<Pending<'_>> = pending
            .iter()
            .filter(|_| *is_partial)
            .map(|call| Pending { result: None, ..*call })
            .collect();
        let pending = if *is_partial { &unjudged } else { pending };
        let mut attempt = Attempt {
            frame: Frame {
                alone: chosen
                    .iter()
                    .map(|position| pending[*position])
                    .find(|call| call.is_alone)
                    .map(|call| call.thread),
                ..Frame::new(self.setting, function, &[])
            },
            memory: self.memory(model.clone()),
            results: Vec::new(),
        };
        let operations = function.body.iter().filter_map(|stmt| match &stmt.kind {
            StmtKind::Operation { thread, args, result, .. } => Some((thread, args, result)),
            _ => None,
        });
        for ((thread, args, result), Pending { thread: actual, call, result: known, .. }) in
            operations.zip(chosen.iter().map(|position| pending[*position]))
        {
            attempt.bind(thread, &Value::Thread(actual));
            args.iter()
                .zip(call.args.iter())
                .chain(known.map(|known| (result, known)))
                .for_each(|(pattern, value)| attempt.bind(pattern, value));
        }
        let mut work = vec![(attempt, &function.body[..])];
        while let Some((mut attempt, rest)) = work.pop() {
            let Some((stmt, later)) = rest.split_first() else {
                let args = function
                    .params
                    .iter()
                    .map(|param| attempt.frame.locals[param.0].clone())
                    .collect();
                into.push(Firing {
                    element,
                    args,
                    model: attempt.memory.models[&(self.machine, 0)].clone(),
                    results: attempt.results,
                });
                continue;
            };
            if let StmtKind::Require(formula) = &stmt.kind {
                attempt.solve(formula);
            }
            if let Some(param) = attempt.open_parameter(stmt) {
                let nearby: Vec<Value> = pending
                    .iter()
                    .flat_map(|pending| pending.call.args.iter().chain(pending.result))
                    .cloned()
                    .collect();
                let world = World { memory: &attempt.memory, threads: None };
                for value in domain::present(
                    self.setting.program,
                    &function.locals[param].ty,
                    world,
                    &nearby,
                )
                .0
                {
                    let mut copy = Attempt {
                        frame: Frame { locals: attempt.frame.locals.clone(), ..attempt.frame },
                        memory: attempt.memory.clone(),
                        results: attempt.results.clone(),
                    };
                    copy.frame.locals[param] = value;
                    work.push((copy, rest));
                }
            } else if attempt.execute(stmt, pending, chosen) {
                work.push((attempt, later));
            }
        }
    }
}

/// Every list of distinct positions whose calls are of these methods.
pub fn choices(
    methods: &[usize],
    method_at: &dyn Fn(usize) -> usize,
    count: usize,
) -> Vec<Vec<usize>> {
    methods.iter().fold(vec![Vec::new()], |lists, method| {
        let longer = lists.iter().flat_map(|list: &Vec<usize>| {
            (0..count)
                .filter(|position| method_at(*position) == *method && !list.contains(position))
                .map(|position| [&list[..], &[position]].concat())
        });
        longer.collect()
    })
}

/// An element that is partly executed. A parameter that is unknown has no value yet.
struct Attempt<'p> {
    frame: Frame<'p>,
    memory: Memory,
    results: Vec<(usize, Value)>,
}

impl Attempt<'_> {
    fn open(&self, expr: &Expr) -> Option<usize> {
        let Op::Local(local) = expr.op else { return None };
        (self.frame.locals[local.0] == Value::Unknown
            && self.frame.function.params.contains(&local))
        .then_some(local.0)
    }

    fn open_parameter(&self, stmt: &Stmt) -> Option<usize> {
        let mut found = None;
        rg_core::ir::walk(std::slice::from_ref(stmt), &mut |stmt| {
            stmt.exprs()
                .iter()
                .for_each(|expr| expr.walk(&mut |expr| found = found.or(self.open(expr))))
        });
        found
    }

    /// Gives values to the parameters in a pattern. Whether it then matches is checked by running it.
    fn bind(&mut self, pattern: &Expr, value: &Value) {
        match (self.open(pattern), &pattern.op, value) {
            (Some(param), ..) => self.frame.locals[param] = value.clone(),
            (_, Op::Make(expected), Value::Data(variant, fields)) if expected == variant => {
                pattern
                    .args
                    .iter()
                    .zip(fields.iter())
                    .for_each(|(pattern, value)| self.bind(pattern, value));
            }
            _ => {}
        }
    }

    fn solve(&mut self, formula: &Expr) {
        let value = |this: &mut Self, index: usize| {
            this.frame.value(&formula.args[index], World { memory: &this.memory, threads: None })
        };
        match formula.op {
            Op::And => formula.args.iter().for_each(|clause| self.solve(clause)),
            Op::Let(local) => {
                self.frame.locals[local.0] = value(self, 0);
                self.solve(&formula.args[1]);
            }
            Op::Eq => {
                for side in 0..2 {
                    let known = value(self, side);
                    if known.is_known() {
                        self.bind(&formula.args[1 - side], &known);
                    }
                }
            }
            _ => {}
        }
    }

    fn execute(&mut self, stmt: &Stmt, pending: &[Pending<'_>], chosen: &[usize]) -> bool {
        let mut effects =
            Effects { memory: &mut self.memory, threads: None, operations: Vec::new() };
        if self.frame.run_command(std::slice::from_ref(stmt), &mut effects).is_err() {
            return false;
        }
        effects.operations.into_iter().all(|operation| {
            let position = chosen[self.results.len()];
            let Pending { thread, call, result, .. } = pending[position];
            let agrees =
                result.is_none_or(|result| result.equals(&operation.result) != Some(false));
            self.results.push((position, operation.result));
            operation.thread == Value::Thread(thread) && operation.call == *call && agrees
        })
    }
}
