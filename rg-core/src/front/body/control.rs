//! Branches, loops and jumps.

use std::mem;

use super::path::visible;
use super::{Arm, Target};
use crate::erase::address;
use crate::front::attributes::Annotation;
use crate::front::names::name_of;
use crate::front::{Front, Result};
use crate::ir::{self, AdtId, Expr, Head, Label, Op, Span, StmtKind, Ty};
use crate::limits::MAX_CASES;
use crate::{Code, Error};

/// What a `for` loop counts through.
struct Counting {
    start: Expr,
    /// Excluded.
    end: Expr,
    reversed: bool,
    /// The collection whose entries the numbers index, and whether the pattern gets the index too.
    over: Option<(Expr, bool)>,
}

impl Front<'_> {
    pub(super) fn if_else(&mut self, choice: &syn::ExprIf, span: Span) -> Result<Expr> {
        let (condition, then) = self.scoped(|front| {
            let condition = front.condition(&choice.cond)?;
            front.capture(|front| front.block(&choice.then_branch)).map(|then| (condition, then))
        })?;
        let otherwise = match &choice.else_branch {
            Some((_, otherwise)) => self.capture(|front| front.expr(otherwise))?,
            None => Arm::of(Expr::unit(span)),
        };
        self.branch(condition, then, otherwise)
    }

    /// That of an `if`, a `while` or a guard: operands joined by `&&`, each of which may be a `let`.
    pub(super) fn condition(&mut self, condition: &syn::Expr) -> Result<Expr> {
        let mut operands = vec![condition];
        while let Some(operand) = operands.pop() {
            match operand {
                syn::Expr::Binary(both) if matches!(both.op, syn::BinOp::And(_)) => {
                    operands.extend([&*both.left, &*both.right])
                }
                syn::Expr::Let(_) => drop(self.body.conditions.insert(address(operand))),
                _ => {}
            }
        }
        self.typed(condition, &Ty::BOOL)
    }

    /// The bindings last until the scope of the enclosing `if` or `while` ends.
    pub(super) fn if_let(&mut self, test: &syn::ExprLet) -> Result<Expr> {
        let value = self.expr(&test.expr)?;
        self.match_pattern(&test.pat, None, value)
    }

    pub(super) fn match_arms(&mut self, choice: &syn::ExprMatch, span: Span) -> Result<Expr> {
        if choice.arms.len() > MAX_CASES {
            return Err(self.error(
                Code::Limit,
                span,
                format!("this `match` has more than {MAX_CASES} arms"),
            ));
        }
        let value = self.expr(&choice.expr).map(|value| self.spill(value))?;
        let mut arms = Vec::new();
        for arm in &choice.arms {
            crate::front::items::refuse_annotations(&arm.attrs, &[], &mut self.errors);
            let (pattern, guard) = match &arm.pat {
                syn::Pat::Guard(guarded) => (&*guarded.pat, Some(&*guarded.guard)),
                other => (other, None),
            };
            arms.push(self.scoped(|front| {
                let test =
                    front.capture(|front| front.match_pattern(pattern, guard, value.clone()))?;
                front.capture(|front| front.expr(&arm.body)).map(|body| (test, body))
            })?);
        }
        let Some((test, body)) = arms.pop() else {
            return Err(self.error(Code::Unsupported, span, "a `match` needs an arm"));
        };
        // rustc checks that real arms cover every value of the type. Ghost code may pass one out of range.
        let is_total = self.body.mode == super::Mode::Real
            && !matches!(choice.arms[arms.len()].pat, syn::Pat::Guard(_))
            || test.value.op == Op::Bool(true);
        let mut rest = if is_total {
            Arm { block: [test.block, body.block].concat(), ..body }
        } else {
            let fallback = Arm {
                diverged: body.diverged,
                ..Arm::of(Expr::new(Op::Arbitrary(0), [], body.value.ty.clone(), span))
            };
            arms.push((test, body));
            fallback
        };
        for (test, body) in arms.into_iter().rev() {
            rest = self.capture(|front| {
                let matched = front.release(test);
                front.branch(matched, body, rest)
            })?;
        }
        Ok(self.release(rest))
    }

    pub(super) fn new_target(
        &mut self,
        name: Option<&syn::Label>,
        is_loop: bool,
        ty: Ty,
    ) -> Target {
        let (label, next_round) = (Label(self.unique()), is_loop.then(|| Label(self.unique())));
        Target {
            name: name.map(|label| label.name.clone()),
            label,
            next_round,
            result: self.new_local(None, ty),
            owned: self.body.owned.len(),
        }
    }

    /// Emits a block that jumps can leave, and gives the value with which it ends.
    pub(super) fn leavable(&mut self, target: &Target, mut body: Arm, span: Span) -> Result<Expr> {
        let result = self.local(target.result, span);
        self.expect(&body.value, &result.ty)?;
        if !exits_to(&body.block, target.label) {
            return Ok(self.release(body).with_ty(result.ty));
        }
        if !body.diverged {
            body.block.push(ir::Stmt {
                kind: StmtKind::Assign { place: result.clone(), value: body.value },
                span,
            });
        }
        self.emit(StmtKind::Labelled { label: target.label, body: body.block }, span);
        Ok(result)
    }

    pub(super) fn labelled_block(&mut self, block: &syn::ExprBlock, span: Span) -> Result<Expr> {
        if block.label.is_none() {
            return self.block(&block.block);
        }
        let ty = self.fresh_ty();
        let target = self.new_target(block.label.as_ref(), false, ty);
        let body = self.within(&target, |front| front.block(&block.block))?;
        self.leavable(&target, body, span)
    }

    fn within(
        &mut self,
        target: &Target,
        work: impl FnOnce(&mut Self) -> Result<Expr>,
    ) -> Result<Arm> {
        self.body.names.targets.push(target.clone());
        let is_loop = usize::from(target.next_round.is_some());
        if self.body.loops == 0 {
            self.body.forks.first_in_loop = target.result.0;
        }
        self.body.loops += is_loop;
        let arm = self.scoped(|front| front.capture(work));
        self.body.loops -= is_loop;
        self.body.names.targets.pop();
        arm
    }

    fn loop_invariants(&mut self, attributes: &[syn::Attribute]) -> Vec<Expr> {
        let written = attributes
            .iter()
            .filter(|attribute| Annotation::of(attribute) == Some(Annotation::Invariant));
        let read = written.filter_map(|attribute| {
            let formula = attribute
                .parse_args()
                .map_err(Error::from)
                .and_then(|formula| self.formula(&formula, &Ty::BOOL));
            self.recover(formula)
        });
        read.collect()
    }

    /// Emits a loop whose rounds are `round` and then `advance`, which `continue` also runs.
    fn repeat_rounds(
        &mut self,
        target: &Target,
        mut invariants: Vec<Expr>,
        round: Arm,
        advance: ir::Block,
        span: Span,
    ) -> Result<Expr> {
        self.only_real(span, "a loop")?;
        self.expect(&round.value, &Ty::UNIT)?;
        let mut body = round.block;
        if let Some(label) = target.next_round.filter(|label| exits_to(&body, *label)) {
            body = vec![ir::Stmt { kind: StmtKind::Labelled { label, body }, span }];
        }
        body.extend(advance);
        self.restore_lives(&mut body, &mut invariants, span);
        let ends = exits_to(&body, target.label);
        self.emit(StmtKind::Loop { label: target.label, invariants, body }, span);
        Ok(if ends { self.local(target.result, span) } else { self.diverge(span) })
    }

    fn leave_unless(&mut self, condition: Expr, target: &Target, span: Span) {
        let exit = ir::Stmt { kind: StmtKind::Exit(target.label), span };
        self.emit(
            StmtKind::If {
                condition: condition.negated(),
                then: vec![exit],
                otherwise: Vec::new(),
            },
            span,
        );
    }

    pub(super) fn plain_loop(&mut self, repeat: &syn::ExprLoop, span: Span) -> Result<Expr> {
        let (invariants, ty) = (self.loop_invariants(&repeat.attrs), self.fresh_ty());
        let target = self.new_target(repeat.label.as_ref(), true, ty);
        let round = self.within(&target, |front| front.block(&repeat.body))?;
        self.repeat_rounds(&target, invariants, round, Vec::new(), span)
    }

    pub(super) fn while_loop(&mut self, repeat: &syn::ExprWhile, span: Span) -> Result<Expr> {
        let invariants = self.loop_invariants(&repeat.attrs);
        let target = self.new_target(repeat.label.as_ref(), true, Ty::UNIT);
        let round = self.within(&target, |front| {
            let condition = front.condition(&repeat.cond)?;
            front.leave_unless(condition, &target, span);
            front.block(&repeat.body)
        })?;
        self.repeat_rounds(&target, invariants, round, Vec::new(), span).map(|_| Expr::unit(span))
    }

    pub(super) fn for_loop(&mut self, repeat: &syn::ExprForLoop, span: Span) -> Result<Expr> {
        self.only_real(span, "a loop")?;
        let Counting { start, end, reversed, over } = self.counting(&repeat.expr)?;
        let ty = start.ty.clone();
        // The next number can lie one outside the type, when the loop is about to end.
        let counter = self.new_local(None, Ty::MATH);
        let next = self.local(counter, span);
        let first =
            if reversed { end.clone().math(Op::Sub, Expr::int(1, span)) } else { start.clone() };
        self.assign_local(counter, first.clone());

        let (more, in_range) = match reversed {
            false => (
                next.clone().less(end.clone()),
                start.at_most(next.clone()).and(next.clone().at_most(end)),
            ),
            true => (
                start.clone().at_most(next.clone()),
                next.clone()
                    .less(end)
                    .and(start.math(Op::Sub, Expr::int(1, span)).at_most(next.clone())),
            ),
        };
        let mut invariants = self.scoped(|front| {
            let index = match (&*repeat.pat, &over) {
                (syn::Pat::Tuple(pair), Some((_, true))) => pair.elems.first(),
                (pattern, None) => Some(pattern),
                _ => None,
            };
            if let Some(syn::Pat::Ident(name)) = index {
                front.bind_alias(&name.ident, next.clone());
            }
            front.loop_invariants(&repeat.attrs)
        });
        let by_construction = in_range.or(next.clone().equals(first)).at(span);
        self.program.texts.insert(span, "the counter is within its range".into());
        invariants.insert(0, by_construction);

        let target = self.new_target(repeat.label.as_ref(), true, Ty::UNIT);
        let round = self.within(&target, |front| {
            front.leave_unless(more, &target, span);
            let index = front.copy(next.clone().with_ty(ty));
            let item = match over {
                None => index,
                Some((collection, numbered)) => {
                    let entry_ty = front.known(&collection)?.args[0].clone();
                    let entry = collection.binary(Op::Index, index.clone(), entry_ty);
                    if numbered { super::expr::tuple_of(vec![index, entry], span) } else { entry }
                }
            };
            front.bind_irrefutable(&repeat.pat, item)?;
            front.block(&repeat.body)
        })?;
        let value = next.clone().math(if reversed { Op::Sub } else { Op::Add }, Expr::int(1, span));
        let advance = vec![ir::Stmt { kind: StmtKind::Assign { place: next, value }, span }];
        self.repeat_rounds(&target, invariants, round, advance, span).map(|_| Expr::unit(span))
    }

    fn counting(&mut self, iterator: &syn::Expr) -> Result<Counting> {
        let refuse = || {
            Error::at(
                Code::Unsupported,
                iterator,
                "`for` is supported over a range, an array or a slice, with `.iter()`, `.enumerate()` and `.rev()`",
            )
        };
        match iterator {
            syn::Expr::Paren(inner) => self.counting(&inner.expr),
            syn::Expr::Range(range) => {
                let (start, end) = self.range(range)?;
                Ok(Counting { start, end, reversed: false, over: None })
            }
            syn::Expr::MethodCall(call)
                if call.args.is_empty()
                    && ["rev", "iter", "into_iter", "enumerate"]
                        .iter()
                        .any(|name| call.method == name) =>
            {
                self.refuse_if_spec_method(&call.method)?;
                match (self.counting(&call.receiver)?, &*call.method.to_string()) {
                    (inner, "rev") => Ok(Counting { reversed: !inner.reversed, ..inner }),
                    (inner @ Counting { over: Some(_), .. }, "iter" | "into_iter") => Ok(inner),
                    (Counting { start, end, reversed: false, over: Some((over, false)) }, _) => {
                        Ok(Counting { start, end, reversed: false, over: Some((over, true)) })
                    }
                    _ => Err(refuse()),
                }
            }
            syn::Expr::MethodCall(_) => Err(refuse()),
            other => {
                let collection = self.borrowed(other).map(|collection| self.spill(collection))?;
                if !matches!(self.known(&collection)?.head, Head::Array | Head::Slice) {
                    return Err(refuse());
                }
                let usize = self.usize();
                let (start, end) = (
                    Expr::int(0, collection.span).with_ty(usize.clone()),
                    collection.clone().unary(Op::Len, usize),
                );
                Ok(Counting { start, end, reversed: false, over: Some((collection, false)) })
            }
        }
    }

    /// The first number of a range, and the first beyond it.
    pub(super) fn range(&mut self, range: &syn::ExprRange) -> Result<(Expr, Expr)> {
        let (Some(start), Some(end)) = (&range.start, &range.end) else {
            return Err(Error::on(Code::Unsupported, range, "this range needs both ends"));
        };
        let ty = self.infer.fresh_integer();
        let start = self.typed(start, &ty).map(|start| self.spill(start))?;
        let end = self.typed(end, &ty).map(|end| self.spill(end))?;
        let beyond = if matches!(range.limits, syn::RangeLimits::Closed(_)) {
            end.math(Op::Add, Expr::int(1, start.span))
        } else {
            end
        };
        Ok((start, beyond))
    }

    fn jump_target(
        &mut self,
        name: Option<&syn::Lifetime>,
        what: &str,
        span: Span,
    ) -> Result<Target> {
        self.only_real(span, what)?;
        let targets = self.body.names.targets.iter();
        let target = match name {
            None => targets.rev().find(|target| target.next_round.is_some()).cloned(),
            Some(name) => {
                let named = targets.filter_map(|target| {
                    Some((
                        target
                            .name
                            .as_ref()
                            .filter(|label| name_of(&label.ident) == name_of(&name.ident))?
                            .ident
                            .span(),
                        target,
                    ))
                });
                visible(name.ident.span(), named.collect()).map(|(declared, target)| {
                    self.edits.add_label(name, declared);
                    target.clone()
                })
            }
        };
        target.ok_or_else(|| {
            self.error(Code::Type, span, format!("{what} has no such loop or block around it"))
        })
    }

    fn jump(&mut self, target: &Target, value: Expr, span: Span) -> Result<Expr> {
        self.expect(&value, &self.local(target.result, span).ty)?;
        self.assign_local(target.result, value);
        self.check_payload_bindings(span)?;
        self.drop_from(target.owned, span)?;
        self.emit(StmtKind::Exit(target.label), span);
        Ok(self.diverge(span))
    }

    pub(super) fn break_with(&mut self, jump: &syn::ExprBreak, span: Span) -> Result<Expr> {
        let target = self.jump_target(jump.label.as_ref(), "`break`", span)?;
        let value = jump.expr.as_ref().map_or(Ok(Expr::unit(span)), |value| self.expr(value))?;
        self.jump(&target, value, span)
    }

    pub(super) fn next_round(&mut self, jump: &syn::ExprContinue, span: Span) -> Result<Expr> {
        let target = self.jump_target(jump.label.as_ref(), "`continue`", span)?;
        let label = target
            .next_round
            .ok_or_else(|| self.error(Code::Type, span, "`continue` needs a loop"))?;
        self.check_payload_bindings(span)?;
        self.drop_from(target.owned, span)?;
        self.emit(StmtKind::Exit(label), span);
        Ok(self.diverge(span))
    }

    pub(super) fn return_with(&mut self, jump: &syn::ExprReturn, span: Span) -> Result<Expr> {
        self.only_real(span, "`return`")?;
        let value = jump.expr.as_ref().map_or(Ok(Expr::unit(span)), |value| self.expr(value))?;
        self.leave(value, span)
    }

    /// Returns from the helper or closure being read, or else from the function.
    pub(in crate::front) fn leave(&mut self, value: Expr, span: Span) -> Result<Expr> {
        if let Some(target) = self.body.names.inline.clone() {
            return self.jump(&target, value, span);
        }
        self.expect(&value, &self.body.result.clone())?;
        self.drop_from(0, span)?;
        self.demand_postconditions(&value, span);
        self.emit(StmtKind::Return(value), span);
        Ok(self.diverge(span))
    }

    /// The error type must be the function's own, so that no `From` runs.
    pub(super) fn question_mark(
        &mut self,
        expr: &syn::Expr,
        attempt: &syn::ExprTry,
        span: Span,
    ) -> Result<Expr> {
        self.only_real(span, "`?`")?;
        let value = self.expr(&attempt.expr).map(|value| self.spill(value))?;
        let (ty, other) = (self.known(&value)?, self.fresh_ty());
        let (success, failure) = match ty.head {
            Head::Adt(AdtId::OPTION) => (1, Expr::new(Op::Make(0), [], Ty::option(other), span)),
            Head::Adt(AdtId::RESULT) => {
                self.edits.add(expr, crate::erase::Edit::NoConversion);
                let error =
                    value.clone().unary(Op::Project { variant: 1, field: 0 }, ty.args[1].clone());
                (0, Expr::new(Op::Make(1), [error], Ty::result(other, ty.args[1].clone()), span))
            }
            _ => return Err(self.error(Code::Type, span, "`?` needs an `Option` or a `Result`")),
        };
        let early = self.capture(|front| front.leave(failure, span))?;
        self.emit(
            StmtKind::If {
                condition: value.clone().is(1 - success),
                then: early.block,
                otherwise: Vec::new(),
            },
            span,
        );
        Ok(value.unary(Op::Project { variant: success, field: 0 }, ty.args[0].clone()))
    }

    /// Runs a closure's body on the arguments, where the closure is written.
    pub(super) fn apply(&mut self, function: &syn::Expr, args: Vec<Expr>) -> Result<Expr> {
        let (span, runs_once) = (self.spans.add(function), mem::take(&mut self.body.runs_once));
        let closure = match function {
            syn::Expr::Closure(closure)
                if closure.inputs.len() == args.len() && closure.asyncness.is_none() =>
            {
                closure
            }
            syn::Expr::Path(path) if path.qself.is_none() => {
                return self.apply_path(path, args, span);
            }
            _ => {
                return Err(self.error(
                    Code::Unsupported,
                    span,
                    format!("expected a closure with {} parameters, written in place", args.len()),
                ));
            }
        };
        if closure.capture.is_some() && runs_once {
            return Err(self.error(
                Code::Unsupported,
                span,
                "a `move` closure would change copies of the variables; leave out `move`",
            ));
        }
        if closure.capture.is_some()
            && self.body.owned.iter().any(|owned| !matches!(owned.kind, super::Ownership::Outside))
        {
            return Err(self.error(
                Code::Unsupported,
                span,
                "a `move` closure could take a guard or a handle with it; leave out `move`",
            ));
        }
        let ty = match &closure.output {
            syn::ReturnType::Default => self.fresh_ty(),
            syn::ReturnType::Type(_, ty) => self.ty(ty)?,
        };
        let target = self.new_target(None, false, ty);
        let names = &mut self.body.names;
        let captured = if runs_once { names.captured } else { names.bindings.len() };
        let outer = (
            mem::take(&mut names.targets),
            names.inline.replace(target.clone()),
            mem::replace(&mut names.captured, captured),
            mem::replace(&mut names.enclosed, names.bindings.len()),
        );
        let body = self.scoped(|front| {
            front.capture(|front| {
                closure
                    .inputs
                    .iter()
                    .zip(args)
                    .try_for_each(|(pattern, arg)| front.bind_irrefutable(pattern, arg))?;
                front.expr(&closure.body)
            })
        });
        let names = &mut self.body.names;
        (names.targets, names.inline, names.captured, names.enclosed) = outer;
        self.leavable(&target, body?, span)
    }
}

fn exits_to(block: &ir::Block, label: Label) -> bool {
    let mut found = false;
    ir::walk(block, &mut |stmt| {
        found |= matches!(stmt.kind, StmtKind::Exit(target) if target == label)
    });
    found
}
