//! Panics while a handle is at stake.
//!
//! Where a panic is expected, the handle's invariant is shown. From any other statement the erased code
//! does not unwind, but aborts. So a panic that nobody thought of reaches no broken handle.

use syn::visit::Visit;

use super::Mode;
use super::owned::{Owned, Ownership};
use crate::erase::Address;
use crate::front::items::is_public;
use crate::front::{Front, Result};
use crate::ir::{self, Block, Duty, Expr, Head, Label, LocalId, Span, Stmt, StmtKind, Ty};

#[derive(Default)]
pub struct Unwinding {
    /// How many times the function has shown the invariant for a panic.
    pub checks: usize,
    /// Whether the function has so far done anything that could break an invariant.
    has_changed: bool,
    /// What the statement being read does, outside the statements within it.
    pub risks: Risks,
    /// The statements that must abort unless one around them does, each with how many values are owned there.
    aborting: Vec<(Address, usize)>,
    /// How many statements are being read, one within the other.
    depth: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Risks {
    /// It may drop or clone a payload.
    pub handles_payload: bool,
    /// It may drop a handle that no variable owns, and the proof does not follow that `Drop`.
    pub drops_handle: bool,
    /// It allocates, and nothing is shown for a failure.
    pub allocates: bool,
    /// It names a variable whose drop may panic, and which a `for` or a pattern may take.
    names_droppable: bool,
}

/// How things stood before a statement.
pub struct StatementStart {
    is_at_stake: bool,
    owned: usize,
    checks: usize,
    aborting: usize,
    depth: usize,
    risks: Risks,
}

/// Where in a statement a panic may start.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Panics {
    Anywhere,
    /// Where it begins, and where control leaves one of its blocks.
    AtEdges,
}

/// Whether a temporary of the `let` may live as long as its variables.
fn may_extend_temporary(local: &syn::Local) -> bool {
    struct Borrows(bool);
    impl Visit<'_> for Borrows {
        fn visit_expr_reference(&mut self, borrow: &syn::ExprReference) {
            self.0 |= !matches!(*borrow.expr, syn::Expr::Path(_));
        }
        fn visit_pat_ident(&mut self, name: &syn::PatIdent) {
            self.0 |= name.by_ref.is_some();
            syn::visit::visit_pat_ident(self, name);
        }
        // A temporary in an argument ends with its statement.
        fn visit_expr_method_call(&mut self, _: &syn::ExprMethodCall) {}
    }
    let mut borrows = Borrows(false);
    borrows.visit_local(local);
    borrows.0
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
            self.body.unwinding.risks.handles_payload |= self.is_payload(&value.ty);
            self.body.unwinding.risks.drops_handle |= self.holds_handle_with_drop(&value.ty);
        }
    }

    /// The same for a variable that is used in place.
    pub(super) fn note_variable(&mut self, value: &Expr) {
        if self.body.mode == Mode::Real
            && self.has_exposed_handle()
            && !self.is_shared_place(value)
            && !self.program.is_handle(&self.infer.shallow(&value.ty))
        {
            self.body.unwinding.risks.names_droppable |=
                self.is_payload(&value.ty) || self.holds_handle_with_drop(&value.ty);
        }
    }

    pub(super) fn holds_handle_with_drop(&self, ty: &Ty) -> bool {
        self.holds_outside_object(&self.infer.resolve(ty), &|inner| self.drop_of(inner).is_some())
    }

    pub(super) fn begin_statement(&mut self) -> StatementStart {
        self.body.unwinding.depth += 1;
        StatementStart {
            is_at_stake: self.body.mode == Mode::Real && self.has_exposed_handle(),
            owned: self.body.owned.len(),
            checks: self.body.unwinding.checks,
            aborting: self.body.unwinding.aborting.len(),
            depth: self.body.unwinding.depth - 1,
            risks: std::mem::take(&mut self.body.unwinding.risks),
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
        let Unwinding { checks, has_changed, risks, .. } = self.body.unwinding;
        if before.is_at_stake && !crate::front::attributes::is_ghost_statement(stmt) {
            let span = self.spans.add(crate::source::Extent::of(stmt));
            // In a loop, a change that comes later in the text may have happened.
            let may_be_broken = has_changed || self.body.loops > 0;
            if risks.handles_payload {
                self.check_in_statement(Panics::Anywhere, first, before.owned, span)?;
            } else if may_be_broken
                && (checks == before.checks || risks.drops_handle || risks.allocates)
            {
                self.abort_on_unwind(stmt, before);
            } else if may_be_broken && risks.names_droppable {
                self.check_in_statement(Panics::AtEdges, first, before.owned, span)?;
            }
            if let syn::Stmt::Local(local) = stmt
                && self.body.owned.len() == before.owned
                && (risks.drops_handle || risks.handles_payload && may_extend_temporary(local))
            {
                self.own_outside_value(span);
            }
        }
        // A tail's value is dropped within the statement around the block.
        let handles_payload = before.risks.handles_payload || is_tail && risks.handles_payload;
        let unwinding = &mut self.body.unwinding;
        unwinding.risks = Risks { handles_payload, ..before.risks };
        unwinding.depth = before.depth;
        if unwinding.depth == 0 {
            unwinding.aborting.drain(..).for_each(|(stmt, _)| self.edits.abort_at(stmt));
        }
        Ok(())
    }

    /// A statement within then needs no watch of its own, unless a handle would be dropped between the two.
    /// That leaves a helper free to unwind where another caller has shown the invariant.
    fn abort_on_unwind(&mut self, stmt: &syn::Stmt, before: &StatementStart) {
        let Some(stmt) = self.edits.lasting_statement(stmt) else { return };
        let aborting = &mut self.body.unwinding.aborting;
        let within = aborting.split_off(before.aborting);
        aborting.extend(within.into_iter().filter(|(_, owned)| *owned > before.owned));
        aborting.push((stmt, before.owned));
    }

    /// Has the invariant shown where the scope drops a value, in its order among guards and handles.
    fn own_outside_value(&mut self, span: Span) {
        let nameless = self.new_local(None, Ty::UNIT);
        self.own(Ownership::Outside, nameless, span);
    }

    /// After a `let` that made the bindings from this position on.
    pub(super) fn own_payload_bindings(&mut self, first: usize, span: Span) {
        if self.binds_payload(first) {
            self.own_outside_value(span);
        }
    }

    /// Among the first `count` owned values, the handles whose code can run after a panic.
    fn exposed(&self, count: usize) -> Vec<usize> {
        let is_exposed = |owned: &Owned| match owned.kind {
            Ownership::Borrowed => true,
            Ownership::Handle => self.drop_of(&self.body.locals[owned.local.0].ty).is_some(),
            Ownership::Dying | Ownership::Lock { .. } | Ownership::Outside => false,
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

    fn binds_payload(&self, first: usize) -> bool {
        let bindings = self.body.names.bindings[first..].iter();
        let mut real =
            bindings.filter(|binding| !binding.ghost && !self.is_shared_place(&binding.value));
        self.body.mode == Mode::Real
            && self.has_exposed_handle()
            && real.any(|binding| self.is_payload(&binding.value.ty))
    }

    /// At a jump, which also ends what the patterns of arms, loops and parameters have bound.
    pub(super) fn check_payload_bindings(&mut self, span: Span) -> Result<()> {
        if self.binds_payload(0) { self.may_unwind_here(span) } else { Ok(()) }
    }

    /// Shows the invariant where the statement begins, and after its changes.
    fn check_in_statement(
        &mut self,
        panics: Panics,
        start: usize,
        count: usize,
        span: Span,
    ) -> Result<()> {
        let Some(check) = self.unwinding_check(count, span)? else { return Ok(()) };
        let handles: Vec<LocalId> =
            self.exposed(count).iter().map(|owned| self.body.owned[*owned].local).collect();
        let mut statement = self.body.out.split_off(start);
        Checker { check: &check, handles: &handles, sealed: &self.body.sealed, panics }
            .insert(&mut statement);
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

/// Puts a check of the invariant into a statement's code.
struct Checker<'c> {
    check: &'c Stmt,
    handles: &'c [LocalId],
    sealed: &'c [Label],
    panics: Panics,
}

impl Checker<'_> {
    fn insert(&self, block: &mut Block) {
        let at_edges = self.panics == Panics::AtEdges;
        let mut is_due = false;
        for mut stmt in std::mem::take(block) {
            let changes = match &stmt.kind {
                StmtKind::Atomic(atomic) => atomic.write.is_some() || atomic.action.is_some(),
                StmtKind::Perform(_) | StmtKind::CallPart { .. } | StmtKind::Ghost(_) => true,
                StmtKind::Labelled { label, .. } => self.sealed.contains(label),
                _ => stmt.assigned().iter().any(|local| self.handles.contains(local)),
            };
            if !changes {
                stmt.blocks_mut().into_iter().for_each(|nested| self.insert(nested));
            }
            match stmt.kind {
                StmtKind::Exit(_) if at_edges => block.push(self.check.clone()),
                StmtKind::Return(_) => is_due = false,
                _ => is_due |= changes && at_edges,
            }
            block.push(stmt);
            block.extend((changes && !at_edges).then(|| self.check.clone()));
        }
        block.extend(is_due.then(|| self.check.clone()));
    }
}
