//! Statements, for real code and for ghost commands alike.

use super::{Expr, LocalId, MachineId, Span};

pub type Block = Vec<Stmt>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub usize);

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    /// Real code assigns only locals; ghost commands also assign the state.
    Assign {
        place: Expr,
        value: Expr,
    },
    /// Gives the local any value of its type, below the bound if there is one.
    Choose {
        target: LocalId,
        below: Option<Expr>,
    },
    If {
        condition: Expr,
        then: Block,
        otherwise: Block,
    },
    Labelled {
        label: Label,
        body: Block,
    },
    /// Repeats the body until it exits.
    Loop {
        label: Label,
        invariants: Vec<Expr>,
        body: Block,
    },
    /// Leaves the labelled block or loop.
    Exit(Label),
    Return(Expr),
    /// Panics unless the condition holds. Under `#[may_panic]` that is `allowed`.
    Check {
        condition: Expr,
        panic: Panic,
        allowed: bool,
    },
    Alloc {
        target: LocalId,
        node: Expr,
    },

    /// Other threads run. Stands before each atomic operation and each `action!`.
    Yield,
    Atomic(Box<Atomic>),
    CallPart {
        target: LocalId,
        machine: MachineId,
        index: Expr,
        method: usize,
        args: Vec<Expr>,
        /// The method's contract: ghost code for the states in which the call begins and ends.
        at_call: Block,
        at_return: Block,
    },
    /// The thread in this local runs the body, which leaves its value in `result`.
    Spawn {
        thread: LocalId,
        result: LocalId,
        body: Block,
    },
    /// Waits for the thread, or for all, and takes over its shares. The target gets its result.
    Join {
        thread: Option<Expr>,
        target: Option<LocalId>,
    },
    /// A join may have left this thread the only one.
    Alone,
    Perform(ActionUse),
    /// Adjacent assertions, which may rely on each other to be stable.
    Outline(Vec<Expr>),
    Assume(Expr),
    /// A ghost check that puts nothing in force.
    Demand(Expr, Duty),
    /// What is shown elsewhere to hold here. It stays in force while it is stable.
    Given(Vec<Expr>),
    /// What is shown elsewhere to hold in every state for the rest of the call.
    Throughout(Vec<Expr>),
    /// What a thread that has ended showed to be true and stable.
    Lasting(Vec<Expr>),
    /// Only for inference: what might be asserted here.
    Candidates(Box<Candidates>),
    /// The thread waits, where it stands, for this to hold.
    Await(Expr),
    /// Statements that the erased code does not have.
    Ghost(Block),
    /// A helper that is known by its contract, which the statements around this state.
    Call {
        target: LocalId,
        helper: usize,
        args: Vec<Expr>,
    },
    /// In a constructor that returns more than the object: the object exists from here on.
    Install(Expr),
    /// This handle leaves the call's hands, and takes its thread with it.
    Release(Expr),
    /// A variable now owns the handle that was released, so the call has its thread again.
    Adopt(Expr),
    /// A variable's handle may be used or dropped after a panic here, so it must still have its thread.
    Keep(Expr),
    /// A borrow of a cell outlives this point, so no later access may conflict with it.
    Lend(Borrow),
    /// The borrows that start in the block end with it.
    Briefly(Block),
    /// Fixes the next value of a prophecy: the prophecy, and the value.
    Resolve(Expr, Expr),
    /// A ghost value is about to be stored, so it must be one of its type.
    Storable(Expr),

    Require(Expr),
    Trace {
        element: usize,
        args: Vec<Expr>,
    },
    Operation {
        thread: Expr,
        method: usize,
        args: Vec<Expr>,
        result: Expr,
    },
    /// Runs the body for every published node at once. It assigns only that node's ghost fields.
    ForEachNode {
        node: LocalId,
        body: Block,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Borrow {
    Shared,
    Exclusive,
}

/// Why a formula is demanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Duty {
    Permission,
    /// A handle's invariant, where the handle is made or given back.
    HandleInvariant,
    /// The same, where a panic would expose the handle.
    HandleUnwinding,
    /// What makes a handle's thread its own.
    HandleIdentity,
    Precondition,
    Postcondition,
    /// That a repeated action comes to an end.
    Progress,
}

/// One indivisible read, with a write that may depend on what was read.
#[derive(Clone, Debug)]
pub struct Atomic {
    pub place: Expr,
    pub old: LocalId,
    /// Local work between the read and the write.
    pub compute: Block,
    pub write: Option<Write>,
    pub action: Option<ActionUse>,
    /// Only for inference: the point of its statement, and the actions that it might perform.
    pub choices: Option<(usize, Vec<ActionUse>)>,
}

#[derive(Clone, Debug)]
pub struct Candidates {
    /// An index into the program's points.
    pub point: usize,
    /// Whether the statement that follows is a loop.
    pub is_loop: bool,
    /// Conditions on the latest local, under which a formula may hold.
    pub cases: Vec<Expr>,
    pub formulas: Vec<Expr>,
    /// The values of the cases and then the formulas, in states of real runs where a thread stood here.
    pub samples: Vec<Vec<Option<bool>>>,
}

#[derive(Clone, Debug)]
pub struct Write {
    pub when: Expr,
    /// The write may also fail for no reason.
    pub weak: bool,
    pub value: Expr,
    pub succeeded: LocalId,
}

#[derive(Clone, Debug)]
pub struct ActionUse {
    pub action: usize,
    /// Computes the statement's result ahead of time, for the arguments to name.
    pub prelude: Block,
    pub args: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Panic {
    Overflow,
    DivisionByZero,
    Shift,
    Index,
    Unwrap,
    Assert,
    Explicit,
    EmptyRange,
    Clamp,
    EmptySlot,
    FullSlot,
    /// The caller's closure panics, which is always allowed.
    Closure,
}

impl Panic {
    /// That it does not happen, as a sentence.
    pub fn absence(self) -> &'static str {
        match self {
            Panic::Overflow => "this does not overflow",
            Panic::DivisionByZero => "the divisor is not zero",
            Panic::Shift => "the shift is by less than the width of the type",
            Panic::Index => "the index is in bounds",
            Panic::Unwrap => "there is a value to unwrap",
            Panic::Assert => "this assertion holds",
            Panic::Explicit => "this panic is never reached",
            Panic::Clamp => "the bounds of `clamp` are in order",
            Panic::EmptySlot => "the slot holds a value",
            Panic::FullSlot => "the slot is empty",
            Panic::Closure => "the closure returns",
            Panic::EmptyRange => "the bound of `any_below` is not zero",
        }
    }
}

/// Lists a statement's parts once, for shared and for mutable access.
macro_rules! parts {
    ($exprs:ident, $blocks:ident, $($mutable:tt)?) => {
        /// The expressions of this statement, without those of nested blocks.
        pub fn $exprs(&$($mutable)? self) -> Vec<&$($mutable)? Expr> {
            match &$($mutable)? self.kind {
                StmtKind::Assign { place, value } | StmtKind::Resolve(place, value) => vec![place, value],
                StmtKind::Choose { below, .. } | StmtKind::Join { thread: below, .. } => below.into_iter().collect(),
                StmtKind::If { condition, .. } | StmtKind::Check { condition, .. } => vec![condition],
                StmtKind::Return(expr)
                | StmtKind::Alloc { node: expr, .. }
                | StmtKind::Assume(expr)
                | StmtKind::Demand(expr, _)
                | StmtKind::Await(expr)
                | StmtKind::Install(expr)
                | StmtKind::Release(expr)
                | StmtKind::Adopt(expr)
                | StmtKind::Keep(expr)
                | StmtKind::Storable(expr)
                | StmtKind::Require(expr) => vec![expr],
                StmtKind::Loop { invariants: exprs, .. }
                | StmtKind::Outline(exprs)
                | StmtKind::Given(exprs)
                | StmtKind::Lasting(exprs)
                | StmtKind::Throughout(exprs)
                | StmtKind::Call { args: exprs, .. }
                | StmtKind::Perform(ActionUse { args: exprs, .. })
                | StmtKind::Trace { args: exprs, .. } => exprs.into_iter().collect(),
                StmtKind::CallPart { index, args, .. } => [index].into_iter().chain(args).collect(),
                StmtKind::Operation { thread, args, result, .. } => {
                    [thread, result].into_iter().chain(args).collect()
                }
                StmtKind::Candidates(candidates) => {
                    let Candidates { cases, formulas, .. } = &$($mutable)? **candidates;
                    cases.into_iter().chain(formulas).collect()
                }
                StmtKind::Atomic(atomic) => {
                    let Atomic { place, write, action, choices, .. } = &$($mutable)? **atomic;
                    let mut exprs = vec![place];
                    if let Some(Write { when, value, .. }) = write {
                        exprs.extend([when, value]);
                    }
                    if let Some(ActionUse { args, .. }) = action {
                        exprs.extend(args);
                    }
                    if let Some((_, uses)) = choices {
                        exprs.extend(uses.into_iter().flat_map(|ActionUse { args, .. }| args));
                    }
                    exprs
                }
                StmtKind::Labelled { .. }
                | StmtKind::Exit(_)
                | StmtKind::Yield
                | StmtKind::Ghost(_)
                | StmtKind::Briefly(_)
                | StmtKind::Lend(_)
                | StmtKind::Spawn { .. }
                | StmtKind::Alone
                | StmtKind::ForEachNode { .. } => Vec::new(),
            }
        }

        pub fn $blocks(&$($mutable)? self) -> Vec<&$($mutable)? Block> {
            match &$($mutable)? self.kind {
                StmtKind::If { then, otherwise, .. } => vec![then, otherwise],
                StmtKind::CallPart { at_call, at_return, .. } => vec![at_call, at_return],
                StmtKind::Labelled { body, .. }
                | StmtKind::Loop { body, .. }
                | StmtKind::Ghost(body)
                | StmtKind::Spawn { body, .. }
                | StmtKind::Briefly(body)
                | StmtKind::ForEachNode { body, .. } => vec![body],
                StmtKind::Atomic(atomic) => match &$($mutable)? **atomic {
                    Atomic { compute, action: Some(ActionUse { prelude, .. }), .. } => {
                        vec![compute, prelude]
                    }
                    Atomic { compute, .. } => vec![compute],
                },
                _ => Vec::new(),
            }
        }
    };
}

#[allow(clippy::into_iter_on_ref, reason = "one body serves both kinds of reference")]
impl Stmt {
    pub fn is_repeated_action(&self) -> bool {
        let StmtKind::Ghost(block) = &self.kind else { return false };
        matches!(block[..], [Stmt { kind: StmtKind::Loop { .. }, .. }])
    }

    parts!(exprs, blocks,);
    parts!(exprs_mut, blocks_mut, mut);

    /// The locals that this statement assigns, without those of nested blocks.
    pub fn assigned(&self) -> Vec<LocalId> {
        match &self.kind {
            StmtKind::Assign { place, .. } => match place.root().op {
                super::Op::Local(local) => vec![local],
                _ => Vec::new(),
            },
            StmtKind::Choose { target, .. }
            | StmtKind::Alloc { target, .. }
            | StmtKind::Call { target, .. }
            | StmtKind::CallPart { target, .. } => vec![*target],
            StmtKind::Join { target, .. } => target.iter().copied().collect(),
            StmtKind::Atomic(atomic) => {
                atomic.write.iter().map(|write| write.succeeded).chain([atomic.old]).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Atomic {
    /// Whether the access is to a cell, and so must not race.
    pub fn is_plain(&self) -> bool {
        self.place.args[0].ty.cell_kind().is_some()
    }
}

/// Whether `wanted` picks any statement, nested ones included.
pub fn contains(block: &[Stmt], wanted: &dyn Fn(&StmtKind) -> bool) -> bool {
    block.iter().any(|stmt| {
        wanted(&stmt.kind) || stmt.blocks().into_iter().any(|nested| contains(nested, wanted))
    })
}

/// Visits every statement, nested ones included.
pub fn walk<'a>(block: &'a [Stmt], visit: &mut dyn FnMut(&'a Stmt)) {
    for stmt in block {
        visit(stmt);
        stmt.blocks().into_iter().for_each(|nested| walk(nested, visit));
    }
}

pub fn walk_mut(block: &mut [Stmt], visit: &mut dyn FnMut(&mut Stmt)) {
    for stmt in block {
        visit(stmt);
        stmt.blocks_mut().into_iter().for_each(|nested| walk_mut(nested, visit));
    }
}
