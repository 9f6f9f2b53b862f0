//! Blocks, `let`, and the annotations and macros that stand as statements.

use syn::Attribute;

use super::{Arm, Mode};
use crate::erase::address;
use crate::front::attributes::{
    Annotation, is_ghost_macro, is_ghost_statement, leftmost, named_argument, statement_attributes,
};
use crate::front::finish::{Need, Standard};
use crate::front::macros::{MacroArgs, standard_name};
use crate::front::names::name_of;
use crate::front::{Front, Result};
use crate::ir::{self, ActionUse, Expr, Op, Panic, Span, Stmt, StmtKind, Trust, TrustKind, Ty};
use crate::source::{Extent, suggest, text_of};
use crate::{Code, Error};

impl Front<'_> {
    pub(in crate::front) fn block(&mut self, block: &syn::Block) -> Result<Expr> {
        self.scoped(|front| {
            let mut value = None;
            let (owned, bindings) = (front.body.owned.len(), front.body.names.bindings.len());
            for (index, stmt) in block.stmts.iter().enumerate() {
                front.propose_assertions(stmt);
                let (start, visible) = (front.body.out.len(), front.body.names.bindings.len());
                let is_tail = index + 1 == block.stmts.len()
                    && !is_ghost_statement(stmt)
                    && matches!(
                        stmt,
                        syn::Stmt::Expr(_, None)
                            | syn::Stmt::Macro(syn::StmtMacro { semi_token: None, .. })
                    );
                let (outer, alive) =
                    (std::mem::take(&mut front.body.handles_payload), front.body.owned.len());
                match front.statement(stmt) {
                    Ok(result) if is_tail => value = Some(result),
                    Ok(_) => {}
                    // What follows a broken `let` would only fail for the lack of its names.
                    Err(error)
                        if is_tail
                            || error.code == Code::Limit
                            || !matches!(stmt, syn::Stmt::Macro(_)) && !front.is_ghost()
                            || matches!(stmt, syn::Stmt::Local(_)) =>
                    {
                        return Err(error);
                    }
                    Err(error) => front.errors.push(error),
                }
                front.propose_actions(stmt, start, visible);
                let start = front.delay_assumptions(start)?;
                if front.body.handles_payload && !is_ghost_statement(stmt) {
                    let span = front.spans.add(Extent::of(stmt));
                    front.check_throughout(start, alive, span)?;
                }
                front.body.handles_payload = outer || is_tail && front.body.handles_payload;
            }
            let span = front.spans.add(block.brace_token.span.join());
            let value = value.unwrap_or_else(|| {
                if front.body.diverged { front.diverge(span) } else { Expr::unit(span) }
            });
            let end = front.spans.add(block.brace_token.span.close());
            if !front.body.diverged {
                front.check_payload_bindings(bindings, end)?;
            }
            front.close_scope(owned, value, end)
        })
    }

    fn statement(&mut self, stmt: &syn::Stmt) -> Result<Expr> {
        let bare = |front: &mut Self| match stmt {
            syn::Stmt::Local(local) => front.let_statement(local),
            syn::Stmt::Expr(syn::Expr::Verbatim(_), _) => Ok(Expr::unit(Span::default())),
            syn::Stmt::Expr(syn::Expr::Macro(syn::ExprMacro { mac, .. }), _)
            | syn::Stmt::Macro(syn::StmtMacro { mac, .. })
                if is_ghost_macro(mac) =>
            {
                front.ghost_macro(mac)
            }
            syn::Stmt::Macro(mac) => {
                let span = front.spans.add(Extent::of(&mac.mac));
                front.macro_call(&mac.mac, span)
            }
            syn::Stmt::Expr(expr, _) => {
                front.body.attributes_taken = Some(address(leftmost(expr)));
                front.expr(expr)
            }
            syn::Stmt::Item(item) => Err(Error::on(
                Code::Unsupported,
                item,
                "an item inside a function is not supported",
            )),
        };
        let attributes = statement_attributes(stmt);
        if Annotation::Ghost.find(attributes).is_some() {
            if self.body.mode != Mode::Real
                || attributes.iter().filter_map(Annotation::of).count() > 1
            {
                return Err(Error::on(
                    Code::Syntax,
                    &attributes[0],
                    "`#[ghost]` goes, alone, on a statement of real code",
                ));
            }
            return self.in_mode(Mode::Command, bare);
        }
        match stmt {
            syn::Stmt::Expr(expr, _) => self.annotated(attributes, expr, bare),
            _ => self.annotated(attributes, &syn::Expr::PLACEHOLDER, bare),
        }
    }

    /// Lowers a statement or an expression under its `#[action]` and `#[may_panic]`.
    pub(super) fn annotated(
        &mut self,
        attributes: &[Attribute],
        expr: &syn::Expr,
        lower: impl FnOnce(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let (mut action, outer) = (None, self.body.may_panic);
        for attribute in attributes {
            let is_loop =
                matches!(expr, syn::Expr::Loop(_) | syn::Expr::While(_) | syn::Expr::ForLoop(_));
            match Annotation::of(attribute) {
                None => {}
                Some(Annotation::Invariant) if is_loop => {}
                Some(Annotation::Ensures | Annotation::Thread) if self.program.is_client => {
                    self.body.forks.attributes.push(attribute.clone())
                }
                Some(Annotation::Action) if self.body.mode == Mode::Real && action.is_none() => {
                    action = Some(attribute)
                }
                Some(Annotation::MayPanic) if self.body.mode == Mode::Real => {
                    attribute.meta.require_path_only()?;
                    let span = self.spans.add(Extent::of(attribute));
                    self.program.trusted.push(Trust {
                        kind: TrustKind::MayPanic,
                        span,
                        reason: "this statement may panic".into(),
                    });
                    self.body.may_panic = true;
                }
                Some(_) => {
                    return Err(Error::on(
                        Code::Syntax,
                        attribute,
                        format!("`#[{}]` has no meaning here", text_of(attribute.path())),
                    ));
                }
            }
        }
        let (start, locals) = (self.body.out.len(), self.body.names.bindings.len());
        let value = lower(self);
        self.body.may_panic = outer;
        let is_for_spawn = |attribute: &&Attribute| {
            matches!(Annotation::of(attribute), Some(Annotation::Ensures | Annotation::Thread))
        };
        if let Some(attribute) = attributes.iter().find(is_for_spawn)
            && !std::mem::take(&mut self.body.forks.attributes).is_empty()
            && value.is_ok()
        {
            return Err(Error::on(
                Code::Syntax,
                attribute,
                "this goes on a statement that spawns a thread",
            ));
        }
        if let (Some(attribute), Ok(_)) = (action, &value) {
            let attached = self.attach_action(attribute, start, locals);
            self.recover(attached);
        }
        value
    }

    /// Gives the action to the statement's atomic operation: the outermost, if they are nested in branches.
    fn attach_action(
        &mut self,
        attribute: &Attribute,
        start: usize,
        bindings: usize,
    ) -> Result<()> {
        let mut site = self.action_use(&attribute.parse_args()?)?;
        let is_result = |expr: &Expr| {
            self.body.names.bindings[bindings..]
                .iter()
                .any(|binding| matches!(expr.op, Op::Local(_)) && binding.value.op == expr.op)
        };
        let names_result = site.args.iter().any(|arg| arg.any(&is_result));

        let mut level = vec![&mut self.body.out[start..]];
        let mut is_top = true;
        while !level.is_empty() {
            let is_open = |stmt: &Stmt| matches!(&stmt.kind, StmtKind::Atomic(atomic) if takes_action(atomic, &self.program.implicit_actions));
            match level.iter().flat_map(|block| block.iter()).filter(|stmt| is_open(stmt)).count() {
                0 => {
                    level = level
                        .into_iter()
                        .flatten()
                        .flat_map(Stmt::blocks_mut)
                        .map(Vec::as_mut_slice)
                        .collect()
                }
                1 if names_result && !is_top => break,
                1 => {
                    for block in level {
                        let Some(position) = block.iter().position(is_open) else { continue };
                        if names_result {
                            site.prelude = local_work(&block[position + 1..]);
                        }
                        if let StmtKind::Atomic(atomic) = &mut block[position].kind {
                            atomic.action = Some(site);
                        }
                        return Ok(());
                    }
                    break;
                }
                _ => {
                    return Err(Error::on(
                        Code::Unsupported,
                        attribute,
                        "this statement has several atomic operations, each a step of its own; give each its own statement",
                    ));
                }
            }
            is_top = false;
        }
        let message = match names_result {
            true => {
                "an action can name the statement's result only if the atomic operation is outside any branch"
            }
            false => {
                "this statement has no atomic operation; write `action!(..)` for a step that changes only ghost state"
            }
        };
        Err(Error::on(Code::Guarantee, attribute, message))
    }

    pub(super) fn action_use(&mut self, written: &syn::Expr) -> Result<ActionUse> {
        let span = self.spans.add(written);
        let (name, args) = super::ghost::named_call(written).ok_or_else(|| {
            self.error(
                Code::Syntax,
                span,
                "expected an action with its arguments, as in `link(n)` or `clean()`",
            )
        })?;
        if !self.body.has_object {
            return Err(self.error(
                Code::Unsupported,
                span,
                "only a method of the object takes steps; in a constructor, no other thread can see the object yet",
            ));
        }
        let Some(action) =
            self.program.actions.iter().position(|action| action.name == name_of(name))
        else {
            let hint =
                suggest(&name_of(name), self.program.actions.iter().map(|action| &*action.name));
            let message = if self.broken_actions.contains(&name_of(name)) {
                String::new()
            } else {
                format!("there is no action `{name}`{hint}")
            };
            return Err(Error::on(Code::Type, name, message));
        };
        let types = self.program.actions[action].param_types();
        Ok(ActionUse {
            action,
            prelude: Vec::new(),
            args: self.formulas(&format!("action `{name}`"), args, &types, span)?,
            span,
        })
    }

    /// Moves the assumptions just before a statement past the point where other threads run for it.
    /// Gives the position at which the statement then starts.
    fn delay_assumptions(&mut self, start: usize) -> Result<usize> {
        let reads_state = |expr: &Expr| {
            matches!(
                expr.op,
                Op::ObjectField(_)
                    | Op::NodeField(_)
                    | Op::Model(..)
                    | Op::Status(..)
                    | Op::Quantify(..)
            )
        };
        let first =
            start - self.body.out[..start].iter().rev().take_while(|stmt| is_delayed(stmt)).count();
        let mut statement = self.body.out.split_off(start);
        let mut before = Vec::new();
        if let Some((block, position)) =
            (first < start).then(|| first_step(&mut statement, &mut before)).flatten()
        {
            let delayed: Vec<Stmt> = self
                .body
                .out
                .extract_if(first.., |stmt| stmt.exprs().iter().all(|expr| expr.any(&reads_state)))
                .collect();
            if let Some(assumption) = delayed.first().filter(|_| self.assigns_outer(&before)) {
                return Err(self.error(Code::Unsupported, assumption.span, "the next statement assigns a variable before its atomic operation; do that before the assumption"));
            }
            // A permission must hold wherever other threads can lead, and not only after ghost steps of mine.
            let (assumptions, steps): (Vec<Stmt>, Vec<Stmt>) =
                delayed.into_iter().partition(|stmt| matches!(stmt.kind, StmtKind::Assume(_)));
            let has_permission = matches!(
                block.get(position + 1),
                Some(Stmt { kind: StmtKind::Demand(_, ir::Duty::Permission), .. })
            );
            let after = position + 1 + usize::from(has_permission);
            block.splice(after..after, steps);
            block.splice(position + 1..position + 1, assumptions);
        }
        let start = self.body.out.len();
        self.body.out.append(&mut statement);
        Ok(start)
    }

    fn let_statement(&mut self, local: &syn::Local) -> Result<Expr> {
        let (pattern, declared) = match &local.pat {
            syn::Pat::Type(typed) => (&*typed.pat, Some(self.ty(&typed.ty)?)),
            other => (other, None),
        };
        let span = self.spans.add(local.let_token.span);
        let Some(init) = &local.init else {
            self.only_real(span, "`let` without a value")?;
            let syn::Pat::Ident(name) = pattern else {
                return Err(self.error(
                    Code::Unsupported,
                    span,
                    "`let` without a value must bind a single name",
                ));
            };
            let ty = declared.unwrap_or_else(|| self.fresh_ty());
            self.bind_local(&name.ident, ty, true);
            self.body
                .names
                .bindings
                .last_mut()
                .into_iter()
                .for_each(|binding| binding.deferred = true);
            return Ok(Expr::unit(span));
        };
        if declared.is_none() && init.diverge.is_none() && self.let_guard(pattern, &init.expr)? {
            return Ok(Expr::unit(span));
        }
        self.body.initialiser = matches!(pattern, syn::Pat::Ident(_)).then(|| address(&*init.expr));
        let mut value = self.expr(&init.expr)?;
        if let Some(ty) = declared {
            self.expect(&value, &ty)?;
            value = value.with_ty(ty);
        }
        let Some((_, otherwise)) = &init.diverge else {
            if self.let_handle(pattern, &init.expr, &value)? {
                return Ok(Expr::unit(span));
            }
            return self.bind_irrefutable(pattern, value).map(|()| Expr::unit(span));
        };
        self.only_real(span, "`let else`")?;
        let otherwise = self.capture(|front| front.expr(otherwise))?;
        let matched = self.match_pattern(pattern, None, value)?;
        // If the block could end, rustc would refuse the program.
        self.emit(
            StmtKind::If {
                condition: matched.negated(),
                then: otherwise.block,
                otherwise: Vec::new(),
            },
            span,
        );
        Ok(Expr::unit(span))
    }

    fn ghost_macro(&mut self, mac: &syn::Macro) -> Result<Expr> {
        let span = self.spans.add(Extent {
            first: mac.path.segments[0].ident.span(),
            last: mac.delimiter.span().join(),
        });
        let name = text_of(&mac.path);
        self.only_real(span, &format!("`{name}!`"))?;
        let args: Vec<syn::Expr> = mac
            .parse_body_with(
                syn::punctuated::Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated,
            )?
            .into_iter()
            .collect();
        match (&*name, &args[..]) {
            ("outline", [formula]) => {
                let formula = self.formula(formula, &Ty::BOOL)?;
                match self.body.out.last_mut() {
                    Some(Stmt { kind: StmtKind::Outline(adjacent), .. }) => adjacent.push(formula),
                    _ => self.emit(StmtKind::Outline(vec![formula]), span),
                }
            }
            ("action", [action]) => {
                let site = self.action_use(action)?;
                self.emit(StmtKind::Yield, span);
                self.emit(StmtKind::Perform(site), span);
            }
            ("action", [action, until, decreases])
                if let (Some(until), Some(measure)) =
                    (named_argument(until, "until"), named_argument(decreases, "decreases")) =>
            {
                self.repeated_action(action, until, measure, span)?
            }
            ("action", _) => return Err(self.error(
                Code::Syntax,
                span,
                "write `action!(a(..))`, or `action!(a(..), until = formula, decreases = measure)`",
            )),
            (
                "assume",
                [formula, syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(reason), .. })],
            ) if !reason.value().trim().is_empty() => {
                let reason = format!("`{}`: {}", text_of(formula), reason.value());
                let formula = self.formula(formula, &Ty::BOOL)?;
                self.program.trusted.push(Trust { kind: TrustKind::Assume, span, reason });
                self.emit(StmtKind::Assume(formula), span);
            }
            ("assume", _) => {
                return Err(self.error(
                    Code::Syntax,
                    span,
                    "write `assume!(formula, \"why it is true\")`",
                ));
            }
            _ => {
                return Err(self.error(
                    Code::Syntax,
                    span,
                    format!("`{name}!` takes one argument"),
                ));
            }
        }
        Ok(Expr::unit(span))
    }

    /// Ghost steps, one after another with no other thread between them, until the formula holds.
    fn repeated_action(
        &mut self,
        action: &syn::Expr,
        until: &syn::Expr,
        measure: &syn::Expr,
        span: Span,
    ) -> Result<()> {
        // Spawned threads start from one state, in which only one of them can take a step.
        if self.program.is_client {
            self.emit(StmtKind::Yield, span);
        }
        let (site, label) = (self.action_use(action)?, ir::Label(self.unique()));
        let (condition, measure) =
            (self.formula(until, &Ty::BOOL)?, self.formula(measure, &Ty::MATH)?.with_ty(Ty::MATH));
        let round = self.in_mode(Mode::Command, |front| {
            front.capture(|front| {
                let then = vec![Stmt { kind: StmtKind::Exit(label), span }];
                front.emit(StmtKind::If { condition, then, otherwise: Vec::new() }, span);
                let before = front.copy(measure.clone());
                front.emit(StmtKind::Perform(site), span);
                let falls = Expr::int(0, span).at_most(measure.clone()).and(measure.less(before));
                front.emit(StmtKind::Demand(falls.at(span), ir::Duty::Progress), span);
                Ok(Expr::unit(span))
            })
        })?;
        let rounds = Stmt {
            kind: StmtKind::Loop { label, invariants: Vec::new(), body: round.block },
            span,
        };
        self.emit(StmtKind::Ghost(vec![rounds]), span);
        Ok(())
    }

    pub(super) fn macro_call(&mut self, mac: &syn::Macro, span: Span) -> Result<Expr> {
        let Some(name) = standard_name(mac) else {
            let why = if is_ghost_macro(mac) {
                "must be a statement of its own, ended by `;`"
            } else {
                "is not supported"
            };
            return Err(self.error(
                Code::Unsupported,
                span,
                format!("`{}!` {why}", text_of(&mac.path)),
            ));
        };
        let args = if self.is_ghost() {
            std::rc::Rc::new(MacroArgs::parse(mac)?)
        } else {
            self.edits.arguments_of(mac)?
        };
        let args: Vec<&syn::Expr> = match &*args {
            MacroArgs::List(list) => list.iter().collect(),
            MacroArgs::Matches(matches) => {
                let value = self.expr(&matches.value)?;
                return self.scoped(|front| {
                    front.match_pattern(&matches.pattern, matches.guard.as_ref(), value)
                });
            }
        };
        if self.body.mode == Mode::Constant {
            // rustc evaluates a constant, and ghost code does not panic.
            return Ok(if name.contains("assert") {
                Expr::unit(span)
            } else {
                Expr::new(Op::Arbitrary(0), [], self.fresh_ty(), span)
            });
        }
        self.only_real(span, &format!("`{name}!`"))?;
        let Some(name) = name.strip_prefix("debug_") else {
            return self.panicking_macro(name, &args, span);
        };
        // The proof covers the builds with and without debug assertions.
        let enabled = self.choose(Ty::BOOL, None, span);
        let check = self.capture(|front| front.panicking_macro(name, &args, span))?;
        self.branch(enabled, check, Arm::of(Expr::unit(span)))
    }

    fn panicking_macro(&mut self, name: &str, args: &[&syn::Expr], span: Span) -> Result<Expr> {
        let (condition, message) = match (name, args) {
            ("panic" | "unreachable", message) => (Expr::bool(false, span), message),
            ("assert", [condition, message @ ..]) => (self.typed(condition, &Ty::BOOL)?, message),
            ("assert_eq" | "assert_ne", [left, right, message @ ..]) => {
                let left = self.expr(left)?;
                let right = self.typed(right, &left.ty)?;
                self.defer(Need::Trait(Standard::PartialEq, self.keys.clone()), &left.ty, span);
                args[..2].iter().for_each(|operand| self.edits.compare(operand, left.ty.clone()));
                (
                    if name == "assert_eq" {
                        left.equals(right)
                    } else {
                        left.equals(right).negated()
                    },
                    message,
                )
            }
            _ => {
                return Err(self.error(
                    Code::Syntax,
                    span,
                    format!("`{name}!` needs more arguments"),
                ));
            }
        };
        let formatting = self.capture(|front| {
            for arg in message.iter().skip(1) {
                front.expr(if let syn::Expr::Assign(named) = arg { &named.right } else { arg })?;
            }
            Ok(Expr::unit(span))
        })?;
        if !matches!(message.first(), None | Some(syn::Expr::Lit(_))) {
            return Err(self.error(
                Code::Unsupported,
                span,
                "the message must be a string literal",
            ));
        }
        if !formatting.block.is_empty() {
            self.emit(
                StmtKind::If {
                    condition: condition.clone().negated(),
                    then: formatting.block,
                    otherwise: Vec::new(),
                },
                span,
            );
        }
        let is_assertion = name.starts_with("assert");
        self.check(condition, if is_assertion { Panic::Assert } else { Panic::Explicit }, span);
        Ok(if is_assertion { Expr::unit(span) } else { self.diverge(span) })
    }
}

/// An action can replace the implicit one of a write to a cell or to the data of a mutex.
fn takes_action(atomic: &ir::Atomic, implicit: &[usize]) -> bool {
    let of_mutex = match &atomic.place.args[0] {
        Expr { op: Op::Project { field, .. }, args, .. }
            if args[0].ty.head == ir::Head::Adt(ir::AdtId::MUTEX) =>
        {
            Some(*field)
        }
        _ => None,
    };
    match &atomic.action {
        None => of_mutex.is_none(),
        Some(site) => implicit.contains(&site.action) && of_mutex != Some(1),
    }
}

/// Whether the statement runs in the same instant as the atomic operation that follows it.
pub fn is_delayed(stmt: &Stmt) -> bool {
    stmt.is_repeated_action() || matches!(stmt.kind, StmtKind::Assume(_))
}

/// The assignments and branches of the statements, without anything else.
fn local_work(stmts: &[Stmt]) -> ir::Block {
    let kept = stmts.iter().filter_map(|stmt| match &stmt.kind {
        StmtKind::Assign { .. } => Some(stmt.clone()),
        StmtKind::If { condition, then, otherwise } => Some(Stmt {
            kind: StmtKind::If {
                condition: condition.clone(),
                then: local_work(then),
                otherwise: local_work(otherwise),
            },
            span: stmt.span,
        }),
        _ => None,
    });
    kept.collect()
}

/// Where other threads first run, outside all branches and loops. Collects what comes before.
fn first_step<'b>(
    block: &'b mut ir::Block,
    before: &mut Vec<Stmt>,
) -> Option<(&'b mut ir::Block, usize)> {
    let position = block
        .iter()
        .position(|stmt| matches!(stmt.kind, StmtKind::Yield | StmtKind::Labelled { .. }))?;
    before.extend_from_slice(&block[..position]);
    if matches!(block[position].kind, StmtKind::Yield) {
        return Some((block, position));
    }
    first_step(block[position].blocks_mut().pop()?, before)
}
