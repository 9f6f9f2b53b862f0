//! Panics while a handle is at stake.
//!
//! Where a panic is expected, the handle's invariant is shown. From any other statement the erased code
//! does not unwind, but aborts. So a panic that nobody thought of reaches no broken handle.

use super::Mode;
use super::owned::{Owned, Ownership};
use crate::front::items::is_public;
use crate::front::{Front, Result};
use crate::ir::{self, Block, Duty, Expr, Head, Label, LocalId, Span, Stmt, StmtKind, Ty};

#[derive(Default)]
pub struct Unwinding {
    /// How many times the function has shown the invariant for a panic.
    pub checks: usize,
    /// Whether the function has so far done anything that could break an invariant.
    has_changed: bool,
    /// Whether the statement being read can panic in a place for which nothing is shown.
    pub has_unchecked_panic: bool,
}

/// How things stood before a statement.
pub struct StatementStart {
    is_at_stake: bool,
    owned: usize,
    checks: usize,
    handles_payload: bool,
    has_unchecked_panic: bool,
}

impl Front<'_> {
    pub(super) fn note_change(&mut self, kind: &StmtKind) {
        self.body.unwinding.has_changed |= match kind {
            StmtKind::Assign { place, .. } => {
                self.body.owned.iter().any(|owned| place.root().op == ir::Op::Local(owned.local))
            }
            StmtKind::Atomic(_)
            | StmtKind::Perform(_)
            | StmtKind::Call { .. }
            | StmtKind::CallPart { .. }
            | StmtKind::Adopt(_) => true,
            _ => false,
        };
    }

    /// Notes what may happen if the statement being read drops the value.
    pub(super) fn note_value(&mut self, value: &Expr) {
        if self.body.mode == Mode::Real && self.has_exposed_handle() && !self.is_shared_place(value)
        {
            self.body.handles_payload |= self.is_payload(&value.ty);
            self.body.unwinding.has_unchecked_panic |= self.holds_handle_with_drop(&value.ty);
        }
    }

    pub(super) fn holds_handle_with_drop(&self, ty: &Ty) -> bool {
        self.holds_outside_object(&self.infer.resolve(ty), &|inner| self.drop_of(inner).is_some())
    }

    pub(super) fn begin_statement(&mut self) -> StatementStart {
        StatementStart {
            is_at_stake: self.body.mode == Mode::Real && self.has_exposed_handle(),
            owned: self.body.owned.len(),
            checks: self.body.unwinding.checks,
            handles_payload: std::mem::take(&mut self.body.handles_payload),
            has_unchecked_panic: std::mem::take(&mut self.body.unwinding.has_unchecked_panic),
        }
    }

    /// Shows the invariant throughout the statement, whose code begins at `first`, or has it abort.
    pub(super) fn end_statement(
        &mut self,
        stmt: &syn::Stmt,
        before: &StatementStart,
        first: usize,
        is_tail: bool,
    ) -> Result<()> {
        let Unwinding { checks, has_changed, has_unchecked_panic } = self.body.unwinding;
        if !crate::front::attributes::is_ghost_statement(stmt) {
            // In a loop, a change that comes later in the text may have happened.
            let may_be_broken = before.is_at_stake && (has_changed || self.body.loops > 0);
            if self.body.handles_payload {
                let span = self.spans.add(crate::source::Extent::of(stmt));
                self.check_throughout(first, before.owned, span)?;
            } else if may_be_broken && (checks == before.checks || has_unchecked_panic) {
                self.edits.abort_on_unwind(stmt);
            }
        }
        // A tail's value, and a variable, are dropped within the statement around the block.
        self.body.handles_payload = before.handles_payload || is_tail && self.body.handles_payload;
        let binds_handle =
            matches!(stmt, syn::Stmt::Local(_)) && self.body.owned.len() == before.owned;
        self.body.unwinding.has_unchecked_panic =
            before.has_unchecked_panic || binds_handle && has_unchecked_panic;
        Ok(())
    }

    /// Among the first `count` owned values, the handles whose code can run after a panic.
    fn exposed(&self, count: usize) -> Vec<usize> {
        let is_exposed = |owned: &Owned| match owned.kind {
            Ownership::Borrowed => true,
            Ownership::Handle => self.drop_of(&self.body.locals[owned.local.0].ty).is_some(),
            Ownership::Dying | Ownership::Lock { .. } => false,
        };
        (0..count).filter(|owned| is_exposed(&self.body.owned[*owned])).collect()
    }

    pub(super) fn has_exposed_handle(&self) -> bool {
        !self.exposed(self.body.owned.len()).is_empty()
    }

    /// What must hold wherever a panic can start: one handle goes on as this thread, from its invariant.
    pub(super) fn unwinding_check(&mut self, count: usize, span: Span) -> Result<Option<Stmt>> {
        if self.body.mode != Mode::Real {
            return Ok(None);
        }
        let exposed = self.exposed(count);
        self.body.unwinding.checks += usize::from(!exposed.is_empty());
        let checks = self.capture(|front| {
            for (position, &owned) in exposed.iter().enumerate() {
                front.if_alive(owned, span, |front| {
                    let handle = front.owned_handle(owned, span);
                    let is_dropped = matches!(front.body.owned[owned].kind, Ownership::Handle);
                    front.demand_invariants(&handle, is_dropped, Duty::HandleUnwinding, span)?;
                    front.emit(StmtKind::Keep(handle), span);
                    for other in &exposed[..position] {
                        let is_gone = front.local(front.body.owned[*other].alive, span).negated();
                        front.emit(StmtKind::Demand(is_gone, Duty::HandleIdentity), span);
                    }
                    Ok(())
                })?;
            }
            Ok(Expr::unit(span))
        })?;
        Ok((!exposed.is_empty()).then_some(Stmt { kind: StmtKind::Ghost(checks.block), span }))
    }

    pub(super) fn may_unwind_here(&mut self, span: Span) -> Result<()> {
        let check = self.unwinding_check(self.body.owned.len(), span)?;
        self.body.out.extend(check);
        Ok(())
    }

    /// An allowed panic, unless the condition holds. A mutex stays locked, as good as poisoned.
    pub(super) fn unwind_unless(&mut self, condition: Expr, span: Span) -> Result<()> {
        if !self.has_exposed_handle() {
            return Ok(());
        }
        let unwinding = self.capture(|front| {
            front.may_unwind_here(span)?;
            for owned in front.exposed(front.body.owned.len()).into_iter().rev() {
                // A panic inside a destructor does not run that destructor again.
                let is_running = front
                    .drop_of(&front.body.locals[front.body.owned[owned].local.0].ty)
                    .is_some_and(|drop| front.body.inlining.contains(&drop));
                if matches!(front.body.owned[owned].kind, Ownership::Handle) && !is_running {
                    front.if_alive(owned, span, |front| front.run_drop(owned, span))?;
                }
            }
            Ok(Expr::unit(span))
        })?;
        self.emit(
            StmtKind::If {
                condition: condition.negated(),
                then: unwinding.block,
                otherwise: Vec::new(),
            },
            span,
        );
        Ok(())
    }

    /// Whether dropping or cloning a value of the type can run code from outside the module.
    pub(super) fn is_payload(&self, ty: &Ty) -> bool {
        self.holds_outside_object(&self.infer.resolve(ty), &|inner| match inner.head {
            Head::Opaque(_) | Head::Ref => true,
            Head::Var(_) => !self.infer.is_integer(inner),
            Head::Adt(id) => self.items.adt(id).is_some_and(|adt| {
                is_public(adt.visibility)
                    && !self.program.is_handle(inner)
                    && !adt.derives.iter().any(|derive| derive.is_ident("Copy"))
            }),
            _ => false,
        })
    }

    /// Where the bindings from this position on end, if one of them may drop a payload.
    pub(super) fn check_payload_bindings(&mut self, first: usize, span: Span) -> Result<()> {
        let bindings = self.body.names.bindings[first..].iter();
        let mut real =
            bindings.filter(|binding| !binding.ghost && !self.is_shared_place(&binding.value));
        if self.body.mode == Mode::Real
            && self.has_exposed_handle()
            && real.any(|binding| self.is_payload(&binding.value.ty))
        {
            self.may_unwind_here(span)?;
        }
        Ok(())
    }

    /// A statement that handles a payload may panic anywhere, so the check follows each change in it.
    fn check_throughout(&mut self, start: usize, count: usize, span: Span) -> Result<()> {
        fn insert(block: &mut Block, check: &Stmt, handles: &[LocalId], sealed: &[Label]) {
            for mut stmt in std::mem::take(block) {
                let changes = match &stmt.kind {
                    StmtKind::Atomic(atomic) => atomic.write.is_some() || atomic.action.is_some(),
                    StmtKind::Perform(_) | StmtKind::CallPart { .. } | StmtKind::Ghost(_) => true,
                    StmtKind::Labelled { label, .. } => sealed.contains(label),
                    _ => stmt.assigned().iter().any(|local| handles.contains(local)),
                };
                if !changes {
                    stmt.blocks_mut()
                        .into_iter()
                        .for_each(|nested| insert(nested, check, handles, sealed));
                }
                block.push(stmt);
                block.extend(changes.then(|| check.clone()));
            }
        }
        let Some(check) = self.unwinding_check(count, span)? else { return Ok(()) };
        let handles: Vec<LocalId> =
            self.exposed(count).iter().map(|owned| self.body.owned[*owned].local).collect();
        let mut statement = self.body.out.split_off(start);
        insert(&mut statement, &check, &handles, &self.body.sealed);
        ir::walk(&statement, &mut |_| self.work += 1);
        self.body.out.push(check);
        self.body.out.append(&mut statement);
        Ok(())
    }

    /// A helper's statements are checked by themselves, so the statement that calls it need not look inside.
    pub(super) fn seal(&mut self, start: usize, args: &[Ty], span: Span) {
        if self.has_exposed_handle() && !args.iter().any(|ty| self.is_payload(ty)) {
            let (label, body) = (Label(self.unique()), self.body.out.split_off(start));
            self.body.sealed.push(label);
            self.emit(StmtKind::Labelled { label, body }, span);
        }
    }
}
