//! Weaker forms of an unstable assertion, to be suggested if the method then verifies.

use super::footprint::{Footprints, Slot, field_of, node_slots};
use crate::ir::{self, AdtId, Expr, Function, Head, Method, Op, Program, Span, StmtKind, Ty};

/// Each try proves the method again.
const MAX_CANDIDATES: usize = 12;

/// The advice for each candidate, and the method with the clause at `span` replaced by it.
pub fn weakenings(
    program: &Program,
    footprints: &Footprints,
    method: &Method,
    span: Span,
) -> Vec<(String, Method)> {
    let mut clause = None;
    replace(&mut method.function.clone(), span, &mut |found| clause = Some(found.clone()));
    let (Some(clause), Some(text)) = (clause, program.texts.get(&span)) else { return Vec::new() };

    let mut candidates = Vec::new();
    let is_number = |expr: &Expr| matches!(expr.ty.head, Head::Int(_) | Head::Math);
    if let (Op::Eq, [a, b], 1) = (&clause.op, &clause.args[..], text.matches(" == ").count())
        && is_number(a)
        && b.op != Op::Int(0.into())
    {
        candidates.push((text.replace(" == ", " >= "), b.clone().at_most(a.clone())));
        candidates.push((text.replace(" == ", " <= "), a.clone().at_most(b.clone())));
    }
    for (escape, condition) in escapes(program, footprints, &method.function, &clause) {
        candidates.push((format!("{text} || {escape}"), clause.clone().or(condition)));
    }
    candidates.truncate(MAX_CANDIDATES);
    let advised = candidates.into_iter().map(|(text, weaker)| {
        (format!("`{text}` is stable, and the method verifies with it"), weaker)
    });
    let removal = ("the method verifies without this clause".to_owned(), Expr::bool(true, span));
    let weakened = advised.chain([removal]).map(|(advice, weaker)| {
        let mut function = method.function.clone();
        replace(&mut function, span, &mut |found| *found = weaker.clone().at(span));
        (advice, Method { function, ..*method })
    });
    weakened.collect()
}

/// Applies `change` to the outermost expression at `span` in each assertion.
fn replace(function: &mut Function, span: Span, change: &mut dyn FnMut(&mut Expr)) {
    fn search(expr: &mut Expr, span: Span, change: &mut dyn FnMut(&mut Expr)) {
        if expr.span == span && !matches!(expr.op, Op::Let(_)) && expr.ty == Ty::BOOL {
            change(expr);
        } else {
            expr.args.iter_mut().for_each(|arg| search(arg, span, change));
        }
    }
    ir::walk_mut(&mut function.body, &mut |stmt| {
        if let StmtKind::Outline(formulas) | StmtKind::Loop { invariants: formulas, .. } =
            &mut stmt.kind
        {
            formulas.iter_mut().for_each(|formula| search(formula, span, change));
        }
    });
}

/// Tests of the flags and pointers that other threads change, in the object and the clause's nodes.
fn escapes(
    program: &Program,
    footprints: &Footprints,
    function: &Function,
    clause: &Expr,
) -> Vec<(String, Expr)> {
    let mut owners: Vec<(String, Option<Expr>)> = Vec::new();
    clause.walk(&mut |expr| {
        if let (Op::Local(local), Head::Ref) = (&expr.op, expr.ty.head)
            && let ir::Local { name: Some(name), ghost: false, .. } = &function.locals[local.0]
            && owners.iter().all(|(known, _)| known != name)
        {
            owners.push((name.clone(), Some(expr.clone())));
        }
    });
    owners.push(("self".to_owned(), None));

    let mut escapes = Vec::new();
    for (owner, pointer) in owners {
        let slots: Vec<Slot> = match &pointer {
            Some(pointer) => node_slots(program, program.heap_of(&pointer.ty)).collect(),
            None => (0..program.fields(&program.object).len()).map(Slot::Object).collect(),
        };
        for (index, slot) in
            slots.into_iter().enumerate().filter(|(_, slot)| footprints.shared.contains(slot))
        {
            let Some(ir::Field { name, mut ty, .. }) = field_of(program, slot) else { continue };
            if ty.head == Head::Atomic {
                ty = ty.args.remove(0);
            }
            let op = if pointer.is_some() { Op::NodeField(index) } else { Op::ObjectField(index) };
            let field = Expr::new(op, Vec::from_iter(pointer.clone()), ty, Span::default());
            match field.ty.head {
                Head::Bool => escapes.extend([
                    (format!("{owner}.{name}"), field.clone()),
                    (format!("!{owner}.{name}"), field.negated()),
                ]),
                Head::Adt(AdtId::OPTION) => escapes.extend([
                    (format!("{owner}.{name}.is_some()"), field.clone().is(1)),
                    (format!("{owner}.{name}.is_none()"), field.is(0)),
                ]),
                _ => {}
            }
        }
    }
    escapes
}
