//! Variables whose end matters: handles and the guards of mutexes. Their moves and drops.
//!
//! References are transparent to the front end, so ownership is followed only where it is plain to
//! see. A handle that goes anywhere else is released, after which the call may take no step.

use super::Mode;
use super::operator::unwrapped;
use crate::erase::{Address, Edit, address};

use crate::front::{Front, Result};
use crate::ir::{self, Block, Duty, Expr, LocalId, Op, Span, Stmt, StmtKind, Ty};
use crate::{Code, Error};

#[derive(Clone)]
pub struct Owned {
    pub kind: Ownership,
    pub local: LocalId,
    /// False once it is moved or dropped.
    pub alive: LocalId,
}

#[derive(Clone)]
pub enum Ownership {
    Handle,
    /// `&mut self`: the handle outlives the call.
    Borrowed,
    /// `self` in `Drop::drop`.
    Dying,
    /// A value whose drop runs code that the proof does not follow, and may panic.
    Outside,

    /// The local is a copy of what this mutex protects.
    Lock {
        mutex: Expr,
        is_mutable: bool,
        /// The call of `lock`.
        call: Address,
    },
}

impl Front<'_> {
    /// Lowers an expression that is only looked at, and so not moved.
    pub(super) fn borrowed(&mut self, expr: &syn::Expr) -> Result<Expr> {
        self.body.borrowed = Some(address(unwrapped(expr)));
        self.expr(expr)
    }

    pub(in crate::front) fn own(&mut self, kind: Ownership, local: LocalId, span: Span) -> usize {
        let alive = self.new_local(None, Ty::BOOL);
        self.assign_local(alive, Expr::bool(true, span));
        self.body.owned.push(Owned { kind, local, alive });
        self.body.owned.len() - 1
    }

    /// Says that the latest binding names this owned value.
    pub(in crate::front) fn mark_owner(&mut self, owned: usize) {
        self.body
            .names
            .bindings
            .last_mut()
            .into_iter()
            .for_each(|binding| binding.owned = Some(owned));
    }

    /// Which owned value the expression names, if it is a plain variable.
    pub(super) fn owner_named(&mut self, expr: &syn::Expr) -> Result<Option<usize>> {
        match unwrapped(expr) {
            bare @ syn::Expr::Path(path) => {
                Ok(self.binding(bare, path)?.and_then(|(_, binding)| binding.owned))
            }
            _ => Ok(None),
        }
    }

    /// A variable takes over a handle that has just been released.
    pub(super) fn adopt(
        &mut self,
        name: &syn::Ident,
        handle: Expr,
        is_mutable: bool,
    ) -> Result<()> {
        let span = handle.span;
        if !self.body.has_object {
            return Err(self.error(
                Code::Unsupported,
                span,
                "a constructor cannot use a handle; write it where it is returned",
            ));
        }
        let local = self.bind_local(name, handle.ty.clone(), is_mutable);
        self.assign_local(local, handle);
        self.emit(StmtKind::Adopt(self.local(local, span)), span);
        let owned = self.own(Ownership::Handle, local, span);
        self.mark_owner(owned);
        let invariants = self.handle_invariants(&self.local(local, span))?;
        self.emit(StmtKind::Given(invariants), span);
        Ok(())
    }

    /// `let name = init`, where that makes the variable own a handle. rustc checks that it is no reference.
    pub(super) fn let_handle(
        &mut self,
        pattern: &syn::Pat,
        init: &syn::Expr,
        value: &Expr,
    ) -> Result<bool> {
        let is_handle = self.body.mode == Mode::Real
            && self.body.has_object
            && self.program.is_handle(&self.infer.shallow(&value.ty));
        match (pattern, unwrapped(init)) {
            (_, syn::Expr::Reference(_)) => Ok(false),
            (syn::Pat::Ident(name), _)
                if is_handle && name.by_ref.is_none() && name.subpat.is_none() =>
            {
                self.edits.own(init);
                self.adopt(&name.ident, value.clone(), name.mutability.is_some()).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    pub(super) fn owned_handle(&self, owned: usize, span: Span) -> Expr {
        self.local(self.body.owned[owned].local, span)
    }

    fn end_life(&mut self, owned: usize, span: Span) {
        self.assign_local(self.body.owned[owned].alive, Expr::bool(false, span));
    }

    /// Refuses a use by value where Rust would do something else than move the variable there and then.
    fn check_move(&self, owned: usize, span: Span) -> Result<()> {
        let names = &self.body.names;
        let position = names.bindings.iter().rposition(|binding| binding.owned == Some(owned));
        let message = match position {
            Some(position) if position < names.enclosed => {
                "a closure cannot take a guard or a handle by value, since it would drop it even on a path that does not use it"
            }
            Some(position)
                if names.self_is_reference && names.bindings[position].name == "self" =>
            {
                "`&mut self` can be used only through its fields and methods"
            }
            _ => return Ok(()),
        };
        Err(self.error(Code::Unsupported, span, message))
    }

    /// Rust does not move a variable that is only matched against `_`, but here that has released it.
    pub(super) fn demand_alive(&mut self, local: LocalId, span: Span) {
        if let Some(Owned { alive, kind: Ownership::Handle, .. }) =
            self.body.owned.iter().find(|owned| owned.local == local)
        {
            let is_dropping = self
                .drop_of(&self.body.locals[local.0].ty)
                .is_some_and(|drop| self.body.inlining.contains(&drop));
            if !is_dropping {
                self.emit(StmtKind::Demand(self.local(*alive, span), Duty::HandleIdentity), span);
            }
        }
    }

    /// A use of the variable by value.
    pub(super) fn move_out(&mut self, owned: usize, span: Span) -> Result<()> {
        self.check_move(owned, span)?;
        match self.body.owned[owned].kind {
            Ownership::Handle | Ownership::Borrowed | Ownership::Dying => {
                let handle = self.owned_handle(owned, span);
                self.end_life(owned, span);
                self.release_handle(handle, span)
            }
            Ownership::Outside => Ok(()),
            Ownership::Lock { .. } => Err(self.error(
                Code::Unsupported,
                span,
                "the guard of a mutex cannot be moved; use it in place, and end it with `drop`",
            )),
        }
    }

    /// `drop(x)` or `mem::forget(x)`.
    pub(super) fn dispose(
        &mut self,
        argument: &syn::Expr,
        runs_drop: bool,
        span: Span,
    ) -> Result<Expr> {
        let owned = self.owner_named(argument)?.filter(|_| self.body.mode == Mode::Real);
        owned.into_iter().try_for_each(|owned| self.check_move(owned, span))?;
        match owned.map(|owned| (owned, &self.body.owned[owned].kind)) {
            Some((owned, Ownership::Handle | Ownership::Lock { .. })) if runs_drop => {
                self.run_drop(owned, span)?
            }
            Some((owned, Ownership::Handle | Ownership::Lock { .. })) => self.end_life(owned, span),
            _ => drop(self.expr(argument)?),
        }
        Ok(Expr::unit(span))
    }

    pub(super) fn run_drop(&mut self, owned: usize, span: Span) -> Result<()> {
        let Owned { kind, local, .. } = self.body.owned[owned].clone();
        self.end_life(owned, span);
        let ty = self.body.locals[local.0].ty.clone();
        let drops_payload = matches!(kind, Ownership::Handle) && self.is_payload(&ty);
        let dropped = match (kind, self.drop_of(&ty)) {
            (Ownership::Lock { mutex, is_mutable, .. }, _) => {
                self.unlock(mutex, is_mutable.then(|| self.local(local, span)), span)
            }
            (Ownership::Handle, Some(function)) => {
                let handle = self.owned_handle(owned, span);
                let invariants =
                    self.demand_invariants(&handle, true, Duty::HandleInvariant, span)?;
                self.emit(StmtKind::Given(invariants), span);
                // Where its scope ends, an outer guard has been told that this is no unwinding.
                if self.body.owned[..owned]
                    .iter()
                    .any(|outer| matches!(outer.kind, Ownership::Lock { .. }))
                {
                    let body = self.items.functions[function].body;
                    for stmt in &body.stmts {
                        self.edits
                            .lasting_statement(stmt)
                            .into_iter()
                            .for_each(|stmt| self.edits.abort_at(stmt));
                    }
                }
                self.body.receiver = Some(owned);
                self.inline(function, Some(handle.ty.clone()), None, vec![handle], span).map(drop)
            }
            _ => Ok(()),
        };
        dropped.and_then(|()| if drops_payload { self.may_unwind_here(span) } else { Ok(()) })
    }

    pub(super) fn if_alive(
        &mut self,
        owned: usize,
        span: Span,
        work: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let then = self.capture(|front| work(front).map(|()| Expr::unit(span)))?.block;
        let condition = self.local(self.body.owned[owned].alive, span);
        self.emit(StmtKind::If { condition, then, otherwise: Vec::new() }, span);
        Ok(())
    }

    /// Ends, last first, the owned values from this position on, as control leaves their scope.
    pub(super) fn drop_from(&mut self, first: usize, span: Span) -> Result<()> {
        for owned in (first..self.body.owned.len()).rev() {
            match self.body.owned[owned].kind {
                Ownership::Dying => {}
                // Where the function ends, `&mut self` is shown its invariant anyway.
                Ownership::Outside
                    if first == 0
                        && self.body.owned[..owned].iter().all(|earlier| {
                            matches!(earlier.kind, Ownership::Borrowed | Ownership::Outside)
                        }) => {}
                Ownership::Outside => self.may_unwind_here(span)?,
                Ownership::Borrowed => {
                    let handle = self.owned_handle(owned, span);
                    self.demand_invariants(&handle, false, Duty::HandleInvariant, span)?;
                    self.emit(StmtKind::Keep(handle), span);
                }
                _ => self.if_alive(owned, span, |front| front.run_drop(owned, span))?,
            }
        }
        Ok(())
    }

    /// The same where the scope ends, with the value that it gives.
    pub(super) fn close_scope(&mut self, first: usize, value: Expr, span: Span) -> Result<Expr> {
        if self.body.owned.len() == first {
            return Ok(value);
        }
        let dropped = if self.body.diverged { Ok(()) } else { self.drop_from(first, span) };
        self.body.owned.truncate(first);
        dropped.map(|()| value)
    }

    /// Rust lets no round that moves a variable go round again, so each round starts as the first did.
    /// Nor does a round change a handle's thread, which this adds to the invariants.
    pub(super) fn restore_lives(
        &mut self,
        round: &mut Block,
        invariants: &mut Vec<Expr>,
        span: Span,
    ) {
        for Owned { alive, local, kind } in self.body.owned.clone() {
            let is_assigned = ir::contains(
                round,
                &|kind| matches!(kind, StmtKind::Assign { place, .. } if place.root().op == Op::Local(local)),
            );
            if is_assigned && !matches!(kind, Ownership::Lock { .. }) {
                let span = self.spans.add(self.spans.get(span));
                self.program.texts.insert(span, "the handle has this call's thread".into());
                invariants.insert(
                    0,
                    self.thread_of(self.local(local, span)).equals(Expr::new(
                        Op::Me,
                        [],
                        Ty::TID,
                        span,
                    )),
                );
            }
            if ir::contains(
                round,
                &|kind| matches!(kind, StmtKind::Assign { place, .. } if place.op == Op::Local(alive)),
            ) {
                let (place, value) = (self.local(alive, span), self.copy(self.local(alive, span)));
                round.insert(0, Stmt { kind: StmtKind::Assign { place, value }, span });
            }
        }
    }

    /// The path by which the erased code calls a `&mut self` helper on an owned handle.
    pub(super) fn exclusive_call(
        &mut self,
        call: &syn::ExprMethodCall,
        owner: proc_macro2::TokenStream,
    ) -> Result<(usize, Edit)> {
        match self.owner_named(&call.receiver)? {
            Some(owned) if !matches!(self.body.owned[owned].kind, Ownership::Lock { .. }) => {
                let is_self = super::ghost::is_self(unwrapped(&call.receiver));
                Ok((
                    owned,
                    Edit::QualifyExclusive {
                        owner,
                        is_reference: is_self && self.body.names.self_is_reference,
                    },
                ))
            }
            _ => Err(Error::on(
                Code::Unsupported,
                &call.method,
                "a helper can take `&mut self` only on a handle that is `self` or a variable of its own",
            )),
        }
    }
}
