//! Blocks, statements and `let`.

use super::Mode;
use crate::erase::address;
use crate::front::attributes::{
    Annotation, is_ghost_macro, is_ghost_statement, leftmost, statement_attributes,
};
use crate::front::{Front, Result};
use crate::ir::{Expr, Span, StmtKind};
use crate::source::Extent;
use crate::{Code, Error};

impl Front<'_> {
    pub(in crate::front) fn block(&mut self, block: &syn::Block) -> Result<Expr> {
        self.scoped(|front| {
            let mut value = None;
            let owned = front.body.owned.len();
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
                let before = front.begin_statement();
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
                front.end_statement(stmt, &before, start, is_tail)?;
                if let syn::Stmt::Local(local) = stmt {
                    let span = front.spans.add(local.let_token.span);
                    front.own_payload_bindings(visible, span);
                }
            }
            let span = front.spans.add(block.brace_token.span.join());
            let value = value.unwrap_or_else(|| {
                if front.body.diverged { front.diverge(span) } else { Expr::unit(span) }
            });
            let end = front.spans.add(block.brace_token.span.close());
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
                let value = front.expr(expr)?;
                if let (syn::Expr::Const(constant), Mode::Real) = (expr, front.body.mode) {
                    front.assume_const_assertions(&constant.block)?;
                }
                Ok(value)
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
        if declared.is_none() && init.diverge.is_none() && self.let_guard(local, &init.expr)? {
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
            let (are_new, first) = (self.are_new_threads(&value), self.body.names.bindings.len());
            self.bind_irrefutable(pattern, value)?;
            let bound = self.body.names.bindings[first..].iter();
            let names = bound.filter(|binding| are_new && !binding.mutable);
            self.body.thread_names.extend(names.map(|binding| binding.value.op.clone()));
            return Ok(Expr::unit(span));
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
}
