//! Code that Rust may run more often than the proof does, and that must therefore have no effect.

use crate::front::Front;
use crate::ir::{self, LocalId, Panic, Stmt, StmtKind};

/// Whether the statements do nothing but assign locals, branch and check.
pub fn only_computes(block: &[Stmt]) -> bool {
    !ir::contains(block, &|kind| match kind {
        StmtKind::Check { panic, .. } => *panic == Panic::Closure,
        StmtKind::Assign { .. }
        | StmtKind::Choose { .. }
        | StmtKind::If { .. }
        | StmtKind::Labelled { .. }
        | StmtKind::Exit(_)
        | StmtKind::Await(_)
        | StmtKind::Assume(_)
        | StmtKind::Ghost(_)
        | StmtKind::Storable(_)
        | StmtKind::Demand(..)
        | StmtKind::Given(_)
        | StmtKind::Keep(_) => false,
        _ => true,
    })
}

impl Front<'_> {
    /// Whether the statements assign a real local that was declared before `first`, as a `&mut self` helper can.
    pub(super) fn assigns_earlier_local(&self, block: &[Stmt], first: LocalId) -> bool {
        let is_earlier = |local: &LocalId| *local < first && !self.body.locals[local.0].ghost;
        let mut assigns = false;
        ir::walk(block, &mut |stmt| assigns |= stmt.assigned().iter().any(is_earlier));
        assigns
    }
}
