//! Undoes, for display, what the front end made of `?`, `match` and the methods of `Option`.

use crate::ir::{Expr, Op, Ty};

/// An expression whose arguments are already simplified.
pub fn simplified(mut expr: Expr) -> Expr {
    let span = expr.span;
    let first = expr.args.first().map(|first| first.op.clone());
    let second = expr.args.get(1).map(|second| second.op.clone());
    match (expr.op.clone(), first, second) {
        (Op::Project { variant, field }, Some(Op::Make(made)), _) if variant == made => {
            expr.args.remove(0).args.remove(field)
        }
        (Op::Is(variant), Some(Op::Make(made)), _) => Expr::bool(variant == made, span),
        // Only the branch that can be of this variant has the field.
        (Op::Project { variant, .. }, Some(Op::If), _) => {
            let is_other = |arm: &Expr| matches!(arm.op, Op::Make(made) if made != variant);
            let Some(other) = expr.args[0].args[1..].iter().position(is_other) else { return expr };
            expr.args[0] = expr.args[0].args.remove(2 - other);
            simplified(expr)
        }
        (Op::Is(variant), Some(Op::If), _) => {
            let mut parts = expr.args.remove(0).args;
            parts[1..].iter_mut().for_each(|arm| *arm = simplified(arm.clone().is(variant)));
            simplified(Expr::new(Op::If, parts, Ty::BOOL, span))
        }
        (Op::If, Some(Op::Bool(holds)), _) => expr.args.remove(if holds { 1 } else { 2 }),
        (Op::If, _, Some(then)) => match (then, expr.args[2].op.clone()) {
            (_, Op::Bool(false)) => connected(expr.args.remove(0), Op::And, expr.args.remove(0)),
            (Op::Bool(true), _) => connected(expr.args.remove(0), Op::Or, expr.args.remove(1)),
            (Op::Bool(false), _) => {
                connected(negated(expr.args.remove(0)), Op::And, expr.args.remove(1))
            }
            _ => expr,
        },
        (Op::Not, Some(Op::Bool(holds)), _) => Expr::bool(!holds, span),
        (Op::Not, Some(Op::Not), _) => expr.args.remove(0).args.remove(0),
        (Op::Eq, _, Some(Op::Bool(true))) => expr.args.remove(0),
        (Op::Eq, _, Some(Op::Bool(false))) => negated(expr.args.remove(0)),
        (op @ (Op::And | Op::Or), Some(Op::Bool(holds)), _) => {
            expr.args.remove(usize::from(holds == (op == Op::And)))
        }
        (op @ (Op::And | Op::Or), _, Some(Op::Bool(holds))) => {
            expr.args.remove(usize::from(holds != (op == Op::And)))
        }
        _ => expr,
    }
}

fn negated(expr: Expr) -> Expr {
    simplified(expr.negated())
}

fn connected(left: Expr, op: Op, right: Expr) -> Expr {
    simplified(left.binary(op, right, Ty::BOOL))
}
