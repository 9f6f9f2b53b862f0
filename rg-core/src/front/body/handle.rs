//! Handles in code: building one, its invariant, and the threads that a call can give to handles.

use super::{Context, Mode};
use crate::Code;
use crate::front::attributes::Annotation;
use crate::front::items::ImplKind;
use crate::front::types::TypeScope;
use crate::front::{Front, Result};
use crate::ir::{Duty, Expr, Head, Op, Span, Stmt, StmtKind, Ty};

impl Front<'_> {
    pub(in crate::front) fn thread_of(&self, handle: Expr) -> Expr {
        let count = self.program.fields(&self.infer.shallow(&handle.ty)).len();
        handle.project(0, count - 1, Ty::TID)
    }

    pub(super) fn drop_of(&self, ty: &Ty) -> Option<usize> {
        let head = self.infer.shallow(ty).head;
        self.items.functions.iter().position(|function| {
            function.annotation.is_none()
                && function.signature.ident == "drop"
                && function.within.is_some_and(|within| {
                    within.kind == ImplKind::Drop && Head::Adt(within.owner) == head
                })
        })
    }

    /// A function of the module as a formula in which `me` is the given thread.
    pub(super) fn formula_for(
        &mut self,
        thread: Expr,
        function: usize,
        args: Vec<Expr>,
    ) -> Result<Expr> {
        let name = &self.items.functions[function].signature.ident;
        let (span, owner) = (self.spans.add(name.span()), args[0].ty.clone());
        self.program.texts.insert(span, name.to_string());
        let outer = self.body.me.replace(thread);
        let formula = self.in_mode(Mode::Formula, |front| {
            front.capture(|front| front.inline(function, Some(owner), None, args, span))
        });
        self.body.me = outer;
        let formula = formula?.into_expr();
        self.expect(&formula, &Ty::BOOL).map(|()| formula)
    }

    pub(in crate::front) fn handle_invariants(&mut self, handle: &Expr) -> Result<Vec<Expr>> {
        let head = self.infer.shallow(&handle.ty).head;
        let stated = self.items.functions.iter().enumerate().filter(|(_, function)| {
            function.annotation == Some(Annotation::Invariant)
                && function.within.is_some_and(|within| Head::Adt(within.owner) == head)
        });
        let stated: Vec<usize> = stated.map(|(index, _)| index).collect();
        let thread = self.thread_of(handle.clone());
        let formulas = stated.into_iter().map(|function| {
            // The clauses are what the user wrote, so they are what messages quote.
            self.formula_for(thread.clone(), function, vec![handle.clone()]).map(|mut predicate| {
                match predicate.op {
                    Op::Predicate => predicate.args.remove(0),
                    _ => predicate,
                }
            })
        });
        formulas.collect()
    }

    /// What dropping the handle needs: the `#[requires]` of its `drop`, or else its invariant.
    pub(in crate::front) fn drop_conditions(&mut self, handle: &Expr) -> Result<Vec<Expr>> {
        let stated = self.drop_of(&handle.ty).map(|drop| self.items.functions[drop]);
        let Some(item) = stated.filter(|item| Annotation::Requires.find(item.attributes).is_some())
        else {
            return self.handle_invariants(handle);
        };
        let outer = self.body.me.replace(self.thread_of(handle.clone()));
        let scope = TypeScope { self_ty: Some(handle.ty.clone()), ..self.object_scope.clone() };
        let conditions = self.in_scope(scope, |front| {
            front.contract(&item, Annotation::Requires, std::slice::from_ref(handle), None)
        });
        self.body.me = outer;
        conditions
    }

    pub(super) fn demand_invariants(
        &mut self,
        handle: &Expr,
        is_dropped: bool,
        duty: Duty,
        span: Span,
    ) -> Result<Vec<Expr>> {
        let invariants = if is_dropped {
            self.drop_conditions(handle)?
        } else {
            self.handle_invariants(handle)?
        };
        invariants
            .iter()
            .for_each(|formula| self.emit(StmtKind::Demand(formula.clone(), duty), span));
        Ok(invariants)
    }

    pub(super) fn release_handle(&mut self, handle: Expr, span: Span) -> Result<()> {
        self.demand_invariants(&handle, false, Duty::HandleInvariant, span)?;
        self.emit(StmtKind::Release(handle), span);
        Ok(())
    }

    /// What a struct literal does beyond giving a value, if it is that of a handle or of the object.
    pub(super) fn constructed(&mut self, value: Expr, span: Span) -> Result<Expr> {
        // An entry of a collection is not what the constructor returns.
        self.edits.drops_unfinished |=
            value.ty.head == self.program.object.head && !self.body.tabulating.is_empty();
        if value.ty.head == self.program.object.head && self.body.result != self.program.object {
            let is_built = if self.program.is_client {
                &mut self.body.has_object
            } else {
                &mut self.body.installed
            };
            if std::mem::replace(is_built, true) || self.body.loops > 0 {
                return Err(self.error(Code::Escape, span, "a client, or a constructor that returns more than `Self`, builds the object in one place, outside any loop"));
            }
            self.emit(StmtKind::Install(value), span);
            if self.program.is_client {
                self.note_shares(span);
            }
            return Ok(Expr::new(Op::Object, [], self.program.object.clone(), span));
        }
        if value.ty.head == self.program.object.head {
            // As a statement it shows even if it is thrown away.
            return Ok(self.copy(value));
        }
        if !self.program.is_handle(&value.ty) {
            return Ok(value);
        }
        if !(self.body.has_object || self.body.installed) || self.body.postconditions.is_some() {
            return Err(self.error(Code::Escape, span, "a handle can be built only in a method without a contract, or in a constructor that returns it"));
        }
        self.expect(&value, &Ty { args: self.program.object.args.clone(), ..value.ty.clone() })?;
        let handle = self.copy(value);
        let thread = self.thread_of(handle.clone());
        let is_mine = thread.clone().equals(Expr::new(Op::Me, [], Ty::TID, span));
        let is_new = self
            .body
            .new_threads
            .iter()
            .fold(is_mine, |others, new| others.or(thread.clone().equals(new.clone())));
        self.emit(StmtKind::Demand(is_new, Duty::HandleIdentity), span);
        self.release_handle(handle.clone(), span).map(|()| handle)
    }

    /// Whether the value is one `new_thread()`, or a tuple of them.
    pub(super) fn are_new_threads(&self, value: &Expr) -> bool {
        match value.op {
            Op::Make(_) => value.args.iter().all(|part| self.are_new_threads(part)),
            _ => self.body.new_threads.iter().any(|new| new.op == value.op),
        }
    }

    /// The thread of a handle or a spawn. A computed one could depend on a prophecy that it goes on to resolve.
    pub(super) fn named_thread(&mut self, written: &syn::Expr) -> Result<Expr> {
        let thread = self.formula(written, &Ty::TID)?;
        if thread.op == Op::Me || self.body.thread_names.contains(&thread.op) {
            return Ok(thread);
        }
        let message = "this must be `me`, or the variable of a `#[ghost] let t = new_thread();`";
        Err(self.error(Code::Unsupported, thread.span, message))
    }

    /// A thread that has taken no step, for a second handle.
    pub(super) fn new_thread(&mut self, span: Span) -> Result<Expr> {
        let is_placed = self.body.mode == Mode::Command
            && matches!(self.body.context, Context::Method | Context::Constructor)
            && self.body.loops == 0
            && (!self.program.is_client || self.body.forks.running.is_some());
        if !is_placed {
            return Err(self.error(
                Code::Type,
                span,
                "`new_thread()` is the value of a `#[ghost] let`, outside any loop",
            ));
        }
        let thread = self.choose(Ty::TID, None, span);
        let others =
            self.body.new_threads.iter().cloned().chain([Expr::new(Op::Me, [], Ty::TID, span)]);
        let distinct = others.map(|other| Stmt {
            kind: StmtKind::Await(thread.clone().equals(other).negated()),
            span,
        });
        self.emit(StmtKind::Ghost(distinct.collect()), span);
        self.body.new_threads.push(thread.clone());
        self.makes_threads = true;
        Ok(thread)
    }
}
