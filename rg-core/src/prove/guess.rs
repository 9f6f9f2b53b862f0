//! What units take for granted about each other, so that users need not write it.
//!
//! A step may rely on a guess, and each method checks the guesses that concern it. A guess that fails
//! is withdrawn, and the whole object is proved again without it.

use std::collections::BTreeSet;

use crate::ir::{self, Expr, Op, Program, Span, StmtKind};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Guess {
    /// Throughout the call of a part at this span, the caller's own call is pending.
    PendingDuring(Span),
    /// Wherever this action is named, this argument of it points only to published nodes.
    Published { action: usize, param: usize },
}

impl Guess {
    pub fn site(&self) -> Option<Span> {
        if let Guess::PendingDuring(span) = self { Some(*span) } else { None }
    }
}

/// Every guess about the arguments of actions.
pub fn about_arguments(program: &Program) -> BTreeSet<Guess> {
    let actions = program.actions.iter().enumerate();
    actions
        .flat_map(|(action, function)| {
            (0..function.params.len()).map(move |param| Guess::Published { action, param })
        })
        .collect()
}

/// Saves a round: an action that speaks of private nodes means those that it stores or calls private.
pub fn plainly_wrong(program: &Program) -> BTreeSet<Guess> {
    fn is_stored(value: &Expr, param: &Op) -> bool {
        value.op == *param
            || matches!(value.op, Op::Make(_) | Op::Insert)
                && value.args.iter().any(|arg| is_stored(arg, param))
    }
    let mut wrong = BTreeSet::new();
    for (action, function) in program.actions.iter().enumerate() {
        let mut stmts = Vec::new();
        ir::walk(&function.body, &mut |stmt| stmts.push(stmt));
        let mentions = |wanted: &dyn Fn(&Expr) -> bool| {
            stmts.iter().any(|stmt| stmt.exprs().iter().any(|expr| expr.any(wanted)))
        };
        for (param, local) in function.params.iter().map(|local| Op::Local(*local)).enumerate() {
            let stores = stmts.iter().any(|stmt| matches!(&stmt.kind, StmtKind::Assign { place, value } if !matches!(place.op, Op::Local(_)) && is_stored(value, &local)));
            if mentions(&|expr| expr.op == Op::Private && (stores || expr.args[0].op == local)) {
                wrong.insert(Guess::Published { action, param });
            }
        }
    }
    wrong
}
