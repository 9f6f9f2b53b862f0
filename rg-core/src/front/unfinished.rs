//! Whether a constructor can drop an object that it has not returned.
//!
//! The invariants are shown only of what is returned. A `Drop` that is written outside the module would
//! run on any other, so the erased code then forbids one.

use crate::ir::{self, Op, Stmt, StmtKind, Ty};

/// Whether anything but moves stands between building the object and returning it.
pub fn exposes_object(body: &[Stmt], object: &Ty) -> bool {
    follow(body, object, false).is_none()
}

/// Whether the object may be built after the block, or `None` if it is exposed within.
fn follow(block: &[Stmt], object: &Ty, mut is_built: bool) -> Option<bool> {
    let builds = |kind: &StmtKind| matches!(kind, StmtKind::Assign { value, .. } if value.op == Op::Make(0) && value.ty.head == object.head);
    for stmt in block {
        is_built = match &stmt.kind {
            StmtKind::Return(_) | StmtKind::Exit(_) => return Some(false),
            kind if builds(kind) && !is_built => true,
            StmtKind::Assign { place, value } if is_built => {
                // A move of the whole, which changes nothing.
                (matches!((&place.op, &value.op), (Op::Local(_), Op::Local(_)))).then_some(true)?
            }
            StmtKind::Outline(_) => is_built,
            _ if is_built => return None,
            StmtKind::If { then, otherwise, .. } => {
                follow(then, object, false)? | follow(otherwise, object, false)?
            }
            StmtKind::Labelled { body, .. } => {
                follow(body, object, false)? || ir::contains(body, &builds)
            }
            _ => (!stmt.blocks().iter().any(|inner| ir::contains(inner, &builds)))
                .then_some(false)?,
        };
    }
    Some(is_built)
}
