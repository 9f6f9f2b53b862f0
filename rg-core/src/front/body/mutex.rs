//! `std::sync::Mutex`. The guard is a local copy of the data, which the unlock writes back in one step.

use super::Mode;
use super::location::{Change, held_by_me, holder};
use super::operator::unwrapped;
use super::owned::Ownership;
use super::wrapper::{none, some};
use crate::Code;
use crate::erase::{Address, Edit, address};
use crate::front::{Front, Result};
use crate::ir::{Atomic, Expr, LocalId, Op, Span, StmtKind, Trust, TrustKind, Ty, Write};

impl Front<'_> {
    /// The mutex and the call of `lock`, if the expression is `mutex.lock().unwrap()` or the same with `expect`.
    pub(super) fn mutex_locked_by(&mut self, expr: &syn::Expr) -> Result<Option<(Expr, Address)>> {
        let syn::Expr::MethodCall(unwrap) = unwrapped(expr) else { return Ok(None) };
        let unwraps = match (&*unwrap.method.to_string(), unwrap.args.first()) {
            ("unwrap", None) | ("expect", Some(syn::Expr::Lit(_))) => self.body.mode == Mode::Real,
            _ => false,
        };
        let syn::Expr::MethodCall(lock) = &*unwrap.receiver else { return Ok(None) };
        if !unwraps || lock.method != "lock" || !lock.args.is_empty() {
            return Ok(None);
        }
        let receiver = self.capture(|front| front.borrowed(&lock.receiver))?;
        if !self.is_mutex(&receiver.value) {
            return Ok(None);
        }
        self.refuse_if_spec_method(&unwrap.method)?;
        crate::front::items::refuse_annotations(&lock.attrs, &[], &mut self.errors);
        self.edits.add(&unwrap.receiver, Edit::Lock);
        Ok(Some((self.release(receiver), address(&*unwrap.receiver))))
    }

    fn write_now(&mut self, place: Expr, value: Expr, action: crate::ir::ActionUse) {
        let span = action.span;
        let (old, succeeded) =
            (self.new_local(None, place.ty.clone()), self.new_local(None, Ty::BOOL));
        let write = Some(Write { when: Expr::bool(true, span), weak: false, value, succeeded });
        self.emit(
            StmtKind::Atomic(Box::new(Atomic {
                place,
                old,
                compute: Vec::new(),
                write,
                action: Some(action),
                choices: None,
            })),
            span,
        );
    }

    /// Takes the lock, and copies the data to the local.
    pub(super) fn lock(
        &mut self,
        (mutex, call): (Expr, Address),
        guard: LocalId,
        is_mutable: bool,
        span: Span,
    ) -> Result<usize> {
        self.check_location(&mutex, "a mutex", span)?;
        if self.program.trusted.iter().all(|trust| trust.kind != TrustKind::Mutex) {
            let reason =
                "once a panic has poisoned a mutex, each later `lock().unwrap()` panics".into();
            self.program.trusted.push(Trust { kind: TrustKind::Mutex, span, reason });
        }
        self.may_unwind_here(span)?;
        let mutex = mutex.at(span);
        self.emit(StmtKind::Yield, span);
        self.emit(StmtKind::Await(holder(mutex.clone()).is(0)), span);
        let action = self.implicit_action(&mutex, Change::Lock, None)?;
        self.write_now(holder(mutex.clone()), some(Expr::new(Op::Me, [], Ty::TID, span)), action);

        let (place, old) = (
            self.contents(mutex.clone()),
            self.new_local(None, self.body.locals[guard.0].ty.clone()),
        );
        self.emit(
            StmtKind::Atomic(Box::new(Atomic {
                place: place.clone(),
                old,
                compute: Vec::new(),
                write: None,
                action: None,
                choices: None,
            })),
            span,
        );
        self.assign_local(guard, self.local(old, span));
        let claim = self.spans.add(self.spans.get(span));
        self.program.texts.insert(claim, "this thread holds the mutex".into());
        let facts = [held_by_me(mutex.clone()), place.equals(self.local(old, span))];
        self.emit(StmtKind::Given(facts.map(|fact| fact.at(claim)).to_vec()), span);
        Ok(self.own(Ownership::Lock { mutex, is_mutable, call }, guard, span))
    }

    pub(super) fn unlock(&mut self, mutex: Expr, written: Option<Expr>, span: Span) -> Result<()> {
        let mutex = mutex.at(span);
        self.emit(StmtKind::Yield, span);
        if let Some(value) = written {
            let action = self.implicit_action(&mutex, Change::Write, Some(value.clone()))?;
            self.write_now(self.contents(mutex.clone()), value, action);
        }
        let action = self.implicit_action(&mutex, Change::Unlock, None)?;
        self.write_now(holder(mutex), none(Ty::TID, span), action);
        Ok(())
    }

    /// `let name = mutex.lock().unwrap();`
    pub(super) fn let_guard(&mut self, local: &syn::Local, init: &syn::Expr) -> Result<bool> {
        let syn::Pat::Ident(name @ syn::PatIdent { by_ref: None, subpat: None, .. }) = &local.pat
        else {
            return Ok(false);
        };
        let Some(mutex) = self.mutex_locked_by(init)? else { return Ok(false) };
        let (span, is_mutable) = (self.spans.add(init), name.mutability.is_some());
        let guard = self.bind_local(&name.ident, self.contents(mutex.0.clone()).ty, is_mutable);
        self.edits.lock_for(mutex.1, address(local));
        let owned = self.lock(mutex, guard, is_mutable, span)?;
        self.mark_owner(owned);
        Ok(true)
    }

    /// A guard with no name. It ends with the expression that uses it, which is no later than in Rust.
    pub(super) fn temporary_guard(
        &mut self,
        expr: &syn::Expr,
        is_mutable: bool,
    ) -> Result<Option<Expr>> {
        let is_borrowed = is_mutable || self.body.borrowed == Some(address(expr));
        let Some(mutex) = self.mutex_locked_by(expr)? else { return Ok(None) };
        let span = self.spans.add(expr);
        if !is_borrowed {
            return Err(self.error(
                Code::Unsupported,
                span,
                "the guard of a mutex cannot be moved; bind it with `let`, or use it in place",
            ));
        }
        let guard = self.new_local(None, self.contents(mutex.0.clone()).ty);
        self.lock(mutex, guard, is_mutable, span)?;
        Ok(Some(self.local(guard, span)))
    }
}
