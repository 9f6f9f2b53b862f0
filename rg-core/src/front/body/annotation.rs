//! The annotations that stand on or among statements: actions, outlines, assumptions and `#[may_panic]`.

use syn::Attribute;

use super::Mode;
use crate::front::attributes::{Annotation, named_argument};
use crate::front::names::name_of;
use crate::front::{Front, Result};
use crate::ir::{self, ActionUse, Expr, Op, Span, Stmt, StmtKind, Trust, TrustKind, Ty};
use crate::source::{Extent, suggest, text_of};
use crate::{Code, Error};

impl Front<'_> {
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
    pub(super) fn delay_assumptions(&mut self, start: usize) -> Result<usize> {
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

    pub(super) fn ghost_macro(&mut self, mac: &syn::Macro) -> Result<Expr> {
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
            ("action", _) => {
                let repeated = <&[syn::Expr; 3]>::try_from(&args[..]).ok().and_then(
                    |[action, until, measure]| {
                        Some((
                            action,
                            named_argument(until, "until")?,
                            named_argument(measure, "decreases")?,
                        ))
                    },
                );
                let message = "write `action!(a(..))`, or `action!(a(..), until = formula, decreases = measure)`";
                let (action, until, measure) =
                    repeated.ok_or_else(|| self.error(Code::Syntax, span, message))?;
                self.repeated_action(action, until, measure, span)?
            }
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
