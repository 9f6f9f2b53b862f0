//! Accesses to `rg::Cell` and `rg::Slot`. Each is a step, taken with a permission that excludes races.

use quote::quote;

use super::location::Change;
use super::operator::unwrapped;
use super::wrapper::{none, some};
use crate::Code;
use crate::erase::{Edit, address};
use crate::front::formulas::Grant;
use crate::front::{Front, Result};
use crate::ir::{
    Atomic, Borrow, CellKind, Duty, Expr, Head, Label, Op, Panic, Span, Stmt, StmtKind, Ty, Write,
};

/// What a slot must hold for an access.
#[derive(Clone, Copy)]
enum Expecting {
    Anything,
    Full,
    Empty,
}

impl Front<'_> {
    pub(in crate::front) fn granted_by(
        &mut self,
        grant: &Grant,
        cell: &Expr,
        thread: &Expr,
    ) -> Result<Expr> {
        let (_, keys) = self.family(cell).expect("the cell is of the grant's family");
        let object = Expr::new(Op::Object, [], self.program.object.clone(), cell.span);
        let args = [object].into_iter().chain(grant.keys.iter().map(|key| keys[*key].clone()));
        self.formula_for(thread.clone(), grant.function, args.collect())
    }

    /// That the thread may write the cell, or at least read it.
    pub(in crate::front) fn granted(
        &mut self,
        cell: &Expr,
        thread: &Expr,
        borrow: Borrow,
    ) -> Result<Expr> {
        let family = self.family(cell).map(|(family, _)| family);
        let mut cases = Vec::new();
        for grant in self
            .grants
            .clone()
            .iter()
            .filter(|grant| Some(&grant.family) == family.as_ref() && grant.borrow >= borrow)
        {
            cases.push(self.granted_by(grant, cell, thread)?);
        }
        let names: Vec<&str> = cases.iter().map(|case| &*self.program.texts[&case.span]).collect();
        let text = if names.is_empty() { "#[writer(..)]".to_owned() } else { names.join(" || ") };
        let span =
            self.spans.add(self.spans.get(cases.first().map_or(cell.span, |case| case.span)));
        self.program.texts.insert(span, text);
        Ok(cases.into_iter().reduce(Expr::or).unwrap_or(Expr::bool(false, span)).at(span))
    }

    /// The same for this thread, which also has the cells of its private nodes, and reads through a borrowed handle.
    pub(super) fn permission(&mut self, cell: &Expr, borrow: Borrow) -> Result<Expr> {
        let mut permission =
            self.granted(cell, &Expr::new(Op::Me, [], Ty::TID, cell.span), borrow)?;
        if let Some(handle) = self.body.lender.clone().filter(|_| borrow == Borrow::Shared) {
            self.share_with_readers(&handle.ty, cell);
            permission = permission.or(self.granted(cell, &self.thread_of(handle), borrow)?);
        }
        if let Op::NodeField(_) = cell.root().op {
            permission = permission.or(cell.root().args[0].clone().unary(Op::Private, Ty::BOOL));
        }
        Ok(permission)
    }

    /// One access, which gives the old contents. `new` makes the new ones from those.
    fn access(
        &mut self,
        cell: &Expr,
        expecting: Expecting,
        new: Option<&dyn Fn(Expr) -> Expr>,
        span: Span,
    ) -> Result<Expr> {
        let place = self.contents(cell.clone());
        let old = self.new_local(None, place.ty.clone());
        let permission =
            self.permission(cell, if new.is_some() { Borrow::Exclusive } else { Borrow::Shared })?;
        self.emit(StmtKind::Yield, span);
        self.emit(StmtKind::Demand(permission, Duty::Permission), span);
        // `#[may_panic]` does not apply: the real access makes no test.
        let check = |variant, panic| {
            vec![Stmt {
                kind: StmtKind::Check {
                    condition: self.local(old, span).is(variant),
                    panic,
                    allowed: false,
                },
                span,
            }]
        };
        let compute = match expecting {
            Expecting::Anything => Vec::new(),
            Expecting::Full => check(1, Panic::EmptySlot),
            Expecting::Empty => check(0, Panic::FullSlot),
        };
        let (mut write, mut action) = (None, None);
        if let Some(value) = new.map(|new| new(self.local(old, span)).with_ty(place.ty.clone())) {
            action = Some(self.implicit_action(
                &cell.clone().at(span),
                Change::Write,
                Some(value.clone()),
            )?);
            write = Some(Write {
                when: Expr::bool(true, span),
                weak: false,
                value,
                succeeded: self.new_local(None, Ty::BOOL),
            });
        }
        self.emit(
            StmtKind::Atomic(Box::new(Atomic {
                place,
                old,
                compute,
                write,
                action,
                choices: None,
            })),
            span,
        );
        Ok(self.local(old, span))
    }

    /// `None` if the cell has no such method.
    pub(super) fn cell_method(
        &mut self,
        expr: &syn::Expr,
        cell: Expr,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        self.check_location(&cell, "a cell", span)?;
        let ty = self.known(&cell)?;
        let (is_slot, stored) = (ty.cell_kind() == Some(CellKind::Slot), ty.args[0].clone());
        let payload =
            if is_slot { self.infer.shallow(&stored).args.remove(0) } else { stored.clone() };
        let filled = if is_slot { Expecting::Full } else { Expecting::Anything };
        let unwrap = |old: Expr| if is_slot { old.project(1, 0, payload.clone()) } else { old };
        let result = match (name, args) {
            ("read", []) => {
                let value = unwrap(self.access(&cell, filled, None, span)?);
                self.cloned(value, span)
            }
            ("replace", [new]) => {
                let new = self.typed(new, &stored).map(|new| self.spill(new))?;
                self.access(&cell, Expecting::Anything, Some(&|_| new.clone()), span)?
            }
            ("put", [new]) if is_slot => {
                // A variable that moves into the slot is not dropped.
                self.body.quiet =
                    matches!(unwrapped(new), syn::Expr::Path(_)).then(|| address(*new));
                let new = self.typed(new, &payload).map(|new| self.spill(new))?;
                self.access(&cell, Expecting::Empty, Some(&|_| some(new.clone())), span)?;
                Expr::unit(span)
            }
            ("take", []) if is_slot => {
                self.body.quiet =
                    self.body.initialiser.filter(|initialiser| *initialiser == address(expr));
                unwrap(self.access(&cell, filled, Some(&|_| none(payload.clone(), span)), span)?)
            }
            ("get", []) => {
                let value = unwrap(self.access(&cell, filled, None, span)?);
                self.lend(&cell, Borrow::Shared, span).map(|()| value)?
            }
            ("get_mut", []) => {
                self.access(&cell, filled, Some(&|old| old), span)?;
                self.lend(&cell, Borrow::Exclusive, span)?;
                Expr::unit(span).with_ty(Ty::new(Head::Exclusive, [payload]))
            }
            _ => return Ok(None),
        };
        self.edits
            .add(expr, Edit::Proved(if is_slot { quote!(::rg::Slot) } else { quote!(::rg::Cell) }));
        Ok(Some(result))
    }

    pub(super) fn check_location(&self, location: &Expr, what: &str, span: Span) -> Result<()> {
        self.only_real(span, &format!("using {what}"))?;
        if self.body.has_object && self.family(location).is_some() {
            return Ok(());
        }
        Err(self.error(
            Code::Unsupported,
            span,
            format!("{what} can be used only in a method, by its path from `self` or from a `Ref`"),
        ))
    }

    /// The permission must last as long as the borrow, during which a mutable one may write anything.
    fn lend(&mut self, cell: &Expr, borrow: Borrow, span: Span) -> Result<()> {
        if self.body.postconditions.is_some() && self.body.brief == 0 {
            return Err(self.error(
                Code::Unsupported,
                span,
                "a function with a contract cannot borrow a cell; use `read()`",
            ));
        }
        let permission = self.permission(cell, borrow)?;
        let text = self.program.texts.get(&permission.span).cloned().unwrap_or_default();
        let here = self.spans.add(self.spans.get(span));
        self.program.texts.insert(here, text);
        self.emit(StmtKind::Outline(vec![permission.at(here)]), span);
        if borrow == Borrow::Exclusive {
            let (label, ty) = (Label(self.unique()), self.known(cell)?);
            let is_slot = ty.cell_kind() == Some(CellKind::Slot);
            let payload = if is_slot {
                self.infer.shallow(&ty.args[0]).args.remove(0)
            } else {
                ty.args[0].clone()
            };
            let round = self.capture(|front| {
                let condition = front.choose(Ty::BOOL, None, span);
                let then = vec![Stmt { kind: StmtKind::Exit(label), span }];
                front.emit(StmtKind::If { condition, then, otherwise: Vec::new() }, span);
                let value = front.choose(payload, None, span);
                let value = if is_slot { some(value) } else { value };
                front.access(cell, Expecting::Anything, Some(&|_| value.clone()), span)
            })?;
            let writes = Stmt {
                kind: StmtKind::Loop { label, invariants: Vec::new(), body: round.block },
                span,
            };
            self.emit(StmtKind::Ghost(vec![writes]), span);
        }
        self.emit(StmtKind::Lend(borrow), span);
        Ok(())
    }
}
