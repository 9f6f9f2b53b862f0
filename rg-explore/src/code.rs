//! Flattens a function, so that a thread's place in it is one number, and finds where locals are dead.

use rg_core::ir::{Expr, Function, Label, Op, Stmt, StmtKind};

use crate::ghost::Ghost;

pub enum Instruction<'p> {
    /// A statement that holds no other.
    Do(&'p Stmt),
    /// Falls through if the condition holds.
    Unless(&'p Expr, usize),
    Jump(usize),
    /// Other threads may run before a return, which matters only to assertions.
    Linger(&'p Stmt),
    /// Starts a thread at the next instruction and names it in the local, while this one jumps.
    Fork(usize, usize),
    /// Ends a spawned thread, with the value of this local.
    Finish(usize),
    /// An outline, or the invariants of a loop.
    Assert(&'p [Expr]),
    /// The read of an atomic operation, whose `Do` follows its local work.
    Read(&'p Stmt),
}

pub struct Code<'p> {
    pub instructions: Vec<Instruction<'p>>,
    /// For each instruction, the locals that may be read before they are assigned.
    live: Vec<Vec<u64>>,
}

impl<'p> Code<'p> {
    /// Where ghost statements are left out, ghost locals stay unknown.
    pub fn new(function: &'p Function, ghost: Ghost) -> Code<'p> {
        let mut builder = Builder { function, ghost, instructions: Vec::new(), exits: Vec::new() };
        builder.block(&function.body);
        let instructions = builder.instructions;
        Code { live: liveness(&instructions, function.locals.len(), ghost.runs()), instructions }
    }

    /// The local that the call at `pc` assigns.
    pub fn target_of(&self, pc: usize) -> usize {
        match &self.instructions[pc] {
            Instruction::Do(Stmt { kind: StmtKind::Call { target, .. }, .. }) => target.0,
            _ => unreachable!("only a call has a callee to return from"),
        }
    }

    pub fn is_live(&self, pc: usize, local: usize) -> bool {
        self.live[pc][local / 64] >> (local % 64) & 1 == 1
    }
}

struct Builder<'p> {
    function: &'p Function,
    ghost: Ghost,
    instructions: Vec<Instruction<'p>>,
    /// Jumps that wait for the end of their block.
    exits: Vec<(Label, usize)>,
}

impl<'p> Builder<'p> {
    fn push(&mut self, instruction: Instruction<'p>) -> usize {
        self.instructions.push(instruction);
        self.instructions.len() - 1
    }

    fn land(&mut self, jump: usize) {
        let here = self.instructions.len();
        if let Instruction::Unless(_, target)
        | Instruction::Jump(target)
        | Instruction::Fork(_, target) = &mut self.instructions[jump]
        {
            *target = here;
        }
    }

    fn block(&mut self, block: &'p [Stmt]) {
        for stmt in block {
            let is_ghost = matches!(stmt.kind, StmtKind::Perform(_) | StmtKind::Ghost(_))
                || stmt.assigned().iter().any(|local| self.function.locals[local.0].ghost);
            match &stmt.kind {
                StmtKind::Storable(_)
                | StmtKind::Alone
                | StmtKind::Lasting(_)
                | StmtKind::Given(_)
                | StmtKind::Throughout(_)
                | StmtKind::Release(_)
                | StmtKind::Adopt(_)
                | StmtKind::Keep(_)
                | StmtKind::Lend(_) => {}
                StmtKind::Outline(_) | StmtKind::Demand(..) if self.ghost != Ghost::Checked => {}
                _ if is_ghost && !self.ghost.runs() => {
                    // The point where others run before an `action!` goes with it.
                    self.instructions.pop_if(|last| {
                        matches!(
                            (last, &stmt.kind),
                            (
                                Instruction::Do(Stmt { kind: StmtKind::Yield, .. }),
                                StmtKind::Perform(_)
                            )
                        )
                    });
                }
                StmtKind::Ghost(body) | StmtKind::Briefly(body) => self.block(body),
                StmtKind::Spawn { thread, result, body } => {
                    let fork = self.push(Instruction::Fork(thread.0, 0));
                    self.block(body);
                    self.push(Instruction::Finish(result.0));
                    self.land(fork);
                }
                StmtKind::Outline(formulas) => drop(self.push(Instruction::Assert(formulas))),
                StmtKind::If { condition, then, otherwise } => {
                    let branch = self.push(Instruction::Unless(condition, 0));
                    self.block(then);
                    let skip = self.push(Instruction::Jump(0));
                    self.land(branch);
                    self.block(otherwise);
                    self.land(skip);
                }
                StmtKind::Labelled { label, body } | StmtKind::Loop { label, body, .. } => {
                    let head = self.instructions.len();
                    if let (StmtKind::Loop { invariants, .. }, Ghost::Checked) =
                        (&stmt.kind, self.ghost)
                    {
                        self.push(Instruction::Assert(invariants));
                    }
                    self.block(body);
                    if matches!(stmt.kind, StmtKind::Loop { .. }) {
                        self.push(Instruction::Jump(head));
                    }
                    let exits: Vec<(Label, usize)> =
                        self.exits.extract_if(.., |(target, _)| target == label).collect();
                    exits.into_iter().for_each(|(_, jump)| self.land(jump));
                }
                StmtKind::Return(_) if self.ghost == Ghost::Checked => {
                    self.instructions.extend([Instruction::Linger(stmt), Instruction::Do(stmt)])
                }
                StmtKind::Exit(label) => {
                    let jump = self.push(Instruction::Jump(0));
                    self.exits.push((*label, jump));
                }
                StmtKind::Atomic(atomic) => {
                    self.push(Instruction::Read(stmt));
                    self.block(&atomic.compute);
                    self.push(Instruction::Do(stmt));
                }
                _ => drop(self.push(Instruction::Do(stmt))),
            }
        }
    }
}

fn liveness(instructions: &[Instruction<'_>], locals: usize, with_ghost: bool) -> Vec<Vec<u64>> {
    let words = locals.div_ceil(64);
    let effects: Vec<(Vec<usize>, Vec<usize>)> =
        instructions.iter().map(|instruction| reads_and_kills(instruction, with_ghost)).collect();
    let (mut live, mut changed) = (vec![vec![0u64; words]; instructions.len() + 1], true);
    while std::mem::take(&mut changed) {
        for (pc, instruction) in instructions.iter().enumerate().rev() {
            let mut now = match instruction {
                Instruction::Jump(target) => live[*target].clone(),
                Instruction::Unless(_, target) | Instruction::Fork(_, target) => {
                    live[*target].iter().zip(&live[pc + 1]).map(|(a, b)| a | b).collect()
                }
                Instruction::Finish(_)
                | Instruction::Do(Stmt { kind: StmtKind::Return(_), .. }) => vec![0; words],
                _ => live[pc + 1].clone(),
            };
            effects[pc].1.iter().for_each(|local| now[local / 64] &= !(1 << (local % 64)));
            effects[pc].0.iter().for_each(|local| now[local / 64] |= 1 << (local % 64));
            changed |= now != live[pc];
            live[pc] = now;
        }
    }
    live
}

fn reads_and_kills(instruction: &Instruction<'_>, with_ghost: bool) -> (Vec<usize>, Vec<usize>) {
    let (exprs, kills): (Vec<&Expr>, _) = match instruction {
        Instruction::Jump(_) | Instruction::Linger(_) => Default::default(),
        Instruction::Fork(thread, _) => return (Vec::new(), vec![*thread]),
        Instruction::Finish(result) => return (vec![*result], Vec::new()),
        Instruction::Unless(condition, _) => (vec![condition], Vec::new()),
        Instruction::Assert(formulas) => (formulas.iter().collect(), Vec::new()),
        Instruction::Read(stmt) => (stmt.exprs()[..1].to_vec(), stmt.assigned()),
        Instruction::Do(stmt) => match &stmt.kind {
            StmtKind::Assign { place: Expr { op: Op::Local(_), .. }, value } => {
                (vec![value], stmt.assigned())
            }
            StmtKind::Atomic(atomic) => {
                let mut exprs = stmt.exprs();
                match &atomic.action {
                    Some(action) if with_ghost => {
                        rg_core::ir::walk(&action.prelude, &mut |stmt| exprs.extend(stmt.exprs()))
                    }
                    action => exprs.truncate(
                        exprs.len() - action.as_ref().map_or(0, |action| action.args.len()),
                    ),
                }
                (exprs, Vec::new())
            }
            StmtKind::Assign { .. } => (stmt.exprs(), Vec::new()),
            _ => (stmt.exprs(), stmt.assigned()),
        },
    };
    let mut reads = Vec::new();
    exprs.iter().for_each(|expr| {
        expr.walk(&mut |expr| {
            if let Op::Local(local) = expr.op {
                reads.push(local.0)
            }
        })
    });
    (reads, kills.into_iter().map(|local| local.0).collect())
}
