//! Splits a formula into clauses, so that each is proved, kept and blamed by itself.

use rustc_hash::FxHashSet;

use super::eval::Evaluator;
use super::footprint::{Slots, add_reads};
use super::{Obligation, Prover};
use crate::Code;
use crate::ir::{Expr, Function, LocalId, Op, Program, Span};
use crate::logic::Term;

#[derive(Clone, Debug)]
pub struct Clause<'p> {
    /// The enclosing `Let`s and implications, outermost first.
    context: Vec<&'p Expr>,
    body: &'p Expr,
    /// The conjunct where the formula is written.
    pub span: Span,
    /// The conjunct inside a predicate, if the clause comes from one.
    inner: Option<Span>,
}

pub fn clauses<'p>(program: &Program, formula: &'p Expr) -> Vec<Clause<'p>> {
    let mut found = Vec::new();
    split(program, Clause::whole(formula), false, &mut found);
    found
}

fn split<'p>(
    program: &Program,
    mut clause: Clause<'p>,
    in_predicate: bool,
    found: &mut Vec<Clause<'p>>,
) {
    let expr = clause.body;
    if program.texts.contains_key(&expr.span) {
        if in_predicate { clause.inner = Some(expr.span) } else { clause.span = expr.span }
    }
    match &expr.op {
        Op::And => {
            for body in &expr.args {
                split(program, Clause { body, ..clause.clone() }, in_predicate, found);
            }
        }
        Op::Predicate => split(program, Clause { body: &expr.args[0], ..clause }, true, found),
        Op::Let(_) | Op::If if expr.op != Op::If || expr.args[2].op == Op::Bool(true) => {
            clause.context.push(expr);
            split(program, Clause { body: &expr.args[1], ..clause }, in_predicate, found);
        }
        _ => found.push(clause),
    }
}

impl<'p> Clause<'p> {
    pub fn whole(formula: &'p Expr) -> Clause<'p> {
        Clause { context: Vec::new(), body: formula, span: formula.span, inner: None }
    }

    pub fn holds(&self, prover: &Prover<'_>, mut evaluator: Evaluator<'_, '_>) -> Term {
        let mut premises = Vec::new();
        for enclosing in &self.context {
            let value = evaluator.value(&enclosing.args[0]);
            match enclosing.op {
                Op::Let(local) => evaluator.bind(local, value),
                _ => premises.push(value.term()),
            }
        }
        prover.logic.implies(prover.logic.and(premises), evaluator.term(self.body))
    }

    pub fn reads(&self, program: &Program, function: &Function) -> Slots {
        let mut slots = Slots::new();
        for expr in self.context.iter().map(|enclosing| &enclosing.args[0]).chain([self.body]) {
            add_reads(program, function, expr, &mut slots);
        }
        slots
    }

    /// Those of the parameters that the clause depends on.
    pub fn mentioned(&self, params: &[LocalId]) -> Vec<LocalId> {
        let mut used = FxHashSet::default();
        let note = |expr: &Expr, used: &mut FxHashSet<LocalId>| {
            expr.walk(&mut |expr| {
                if let Op::Local(local) = expr.op {
                    used.insert(local);
                }
            })
        };
        note(self.body, &mut used);
        for enclosing in self.context.iter().rev() {
            if !matches!(enclosing.op, Op::Let(local) if !used.contains(&local)) {
                note(&enclosing.args[0], &mut used);
            }
        }
        params.iter().copied().filter(|param| used.contains(param)).collect()
    }

    pub fn is_quantified(&self) -> bool {
        self.body.any(&|expr| matches!(expr.op, Op::Quantify(..)))
    }

    pub fn text<'t>(&self, program: &'t Program) -> &'t str {
        program.texts.get(&self.span).map_or("", String::as_str)
    }

    /// An obligation about this clause. `statement` is given the clause's text.
    pub fn obligation(
        &self,
        program: &Program,
        code: Code,
        statement: impl FnOnce(&str) -> String,
    ) -> Obligation {
        let text = self.text(program);
        let obligation = Obligation {
            clause: Some(text.to_owned()),
            ..Obligation::new(code, self.span, statement(text))
        };
        match self.inner {
            Some(inner) => obligation
                .noting(format!("the part in question is `{}`", program.texts[&inner]), inner),
            None => obligation,
        }
    }
}
