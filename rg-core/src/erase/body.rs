//! Erases statements and expressions, and applies the edits to them.

use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, parse_quote};

use super::unwind::{close_after, close_before_jump, closing, declare_first};
use super::{Edit, Eraser, Evidence, address};
use crate::front::attributes::{attributes_of_mut, is_ghost_macro, is_ghost_statement};
use crate::front::macros::{MacroArgs, standard_name};
use crate::front::names::name_of;

pub fn is_compound(op: &BinOp) -> bool {
    use BinOp::*;
    matches!(
        op,
        AddAssign(_)
            | SubAssign(_)
            | MulAssign(_)
            | DivAssign(_)
            | RemAssign(_)
            | BitAndAssign(_)
            | BitOrAssign(_)
            | BitXorAssign(_)
            | ShlAssign(_)
            | ShrAssign(_)
    )
}

/// The user's place, marked as generated so that lints leave it alone.
fn generated(at: Span) -> Span {
    at.resolved_at(Span::call_site())
}

/// What stands before and after an erased statement.
struct Around {
    declarations: Vec<syn::Stmt>,
    close: TokenStream,
}

impl Eraser {
    pub(super) fn erase_block(&mut self, block: &mut syn::Block) {
        // Statements are known by their addresses, so all are erased in place before any moves.
        let depth = self.watches.depth();
        let erased: Vec<Option<Around>> =
            block.stmts.iter_mut().map(|stmt| self.erase_statement(stmt)).collect();
        let count = erased.len();
        for (index, (mut stmt, around)) in
            std::mem::take(&mut block.stmts).into_iter().zip(&erased).enumerate()
        {
            let Some(Around { declarations, close }) = around else { continue };
            // What stood before a ghost statement was not the block's value, and must not become it.
            if let (syn::Stmt::Expr(_, semicolon @ None), true) =
                (&mut stmt, index + 1 < count && erased[index + 1..].iter().all(Option::is_none))
            {
                *semicolon = Some(Default::default());
            }
            block.stmts.extend(declarations.iter().cloned().chain([stmt]));
            close_after(&mut block.stmts, close, index + 1 == count);
        }
        close_after(&mut block.stmts, &self.watches.leave(depth), true);
    }

    /// `None` for a ghost statement.
    fn erase_statement(&mut self, stmt: &mut syn::Stmt) -> Option<Around> {
        if is_ghost_statement(stmt) {
            self.forget(stmt);
            return None;
        }
        let mut declarations = Vec::new();
        if let syn::Stmt::Local(local) = &*stmt
            && self.edits.is_section(address(local))
        {
            declarations.push(self.watches.enter_named_section(address(local)));
        }
        let depth = self.watches.depth();
        declarations.extend(self.edits.take_aborting(stmt).then(|| self.watches.enter_aborting()));
        if let syn::Stmt::Local(syn::Local { attrs, .. })
        | syn::Stmt::Macro(syn::StmtMacro { attrs, .. }) = stmt
        {
            self.strip_annotations(attrs);
        }
        self.visit_stmt_mut(stmt);
        Some(Around { declarations, close: self.watches.leave(depth) })
    }

    pub(super) fn erase_expr(&mut self, expr: &mut Expr) {
        let (edit, is_compared) = (self.edits.take(expr), self.edits.take_comparison(expr));
        let is_owned = self.edits.take_owned(expr);
        self.erased_here |= matches!(edit, Some(Edit::Proved(_)));
        if let Some(attributes) = attributes_of_mut(expr) {
            self.strip_annotations(attributes);
        }
        let depth = self.watches.depth();
        if self.edits.is_section(address(expr)) {
            self.watches.enter_nameless_section(address(expr));
        }
        // A jump in the head of a `for` goes to a loop around it.
        if let Expr::ForLoop(each) = expr {
            self.visit_expr_mut(&mut each.expr);
        }
        self.watches.enter_target(expr);
        match expr {
            Expr::ForLoop(each) => {
                each.label.iter_mut().for_each(|label| self.visit_label_mut(label));
                self.visit_pat_mut(&mut each.pat);
                self.visit_block_mut(&mut each.body);
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        let (close, left) = (self.watches.leave(depth), self.watches.left_by(expr));
        match expr {
            Expr::Macro(ghost) if is_ghost_macro(&ghost.mac) => *expr = parse_quote!(()),
            Expr::Struct(literal) => self.erase_ghost_fields(literal),
            // rustc ignores the invisible brackets around a `macro_rules!` fragment in our output.
            Expr::Group(group) => {
                let inner = std::mem::replace(&mut *group.expr, Expr::PLACEHOLDER);
                *expr = if matches!(inner, Expr::Path(_) | Expr::Lit(_)) {
                    inner
                } else {
                    parse_quote!((#inner))
                };
            }
            _ => {}
        }
        match edit {
            Some(Edit::NoConversion) => self.apply(expr, Edit::NoConversion, &left),
            Some(edit) => self.apply(expr, edit, &close),
            None => close_before_jump(expr, &left),
        }
        if !close.is_empty() {
            *expr = Expr::Verbatim(closing(expr.to_token_stream(), &close));
        }
        if is_owned {
            *expr = parse_quote!(::rg::__private::owned(#expr));
        }
        if is_compared {
            *expr = parse_quote!(::rg::__private::same(&(#expr)));
        }
    }

    pub(super) fn erase_closure(&mut self, closure: &mut syn::ExprClosure) {
        self.watches.enter_body();
        visit_mut::visit_expr_closure_mut(self, closure);
        let declarations = self.watches.leave_body();
        if !declarations.is_empty() {
            let mut body = vec![syn::Stmt::Expr(
                std::mem::replace(&mut *closure.body, Expr::PLACEHOLDER),
                None,
            )];
            declare_first(&mut body, declarations);
            *closure.body = Expr::Verbatim(quote!({ #(#body)* }));
        }
    }

    fn erase_ghost_fields(&mut self, literal: &mut syn::ExprStruct) {
        let written = name_of(&literal.path.segments[literal.path.segments.len() - 1].ident);
        let is_variant =
            literal.path.segments.iter().filter(|segment| segment.ident != "self").count() > 1;
        let owner = if written == "Self" {
            self.self_name.clone()
        } else {
            Some(written).filter(|_| !is_variant)
        };
        let ghosts =
            owner.and_then(|owner| self.ghost_fields.get(&owner).cloned()).unwrap_or_default();
        let is_ghost = |field: &syn::FieldValue| matches!(&field.member, syn::Member::Named(name) if ghosts.contains(&name_of(name)));
        if literal.fields.iter().any(is_ghost) {
            let (ghost, real): (Vec<_>, Vec<_>) =
                std::mem::take(&mut literal.fields).into_iter().partition(is_ghost);
            ghost.iter().for_each(|field| self.forget(&field.expr));
            literal.fields = real.into_iter().collect();
        }
        // A shorthand field prints only its name, which must then carry the binding's hygiene.
        for field in literal.fields.iter_mut().filter(|field| field.colon_token.is_none()) {
            if let (syn::Member::Named(name), Expr::Path(path)) = (&mut field.member, &field.expr) {
                name.set_span(path.path.segments[0].ident.span());
            }
        }
    }

    /// `close` closes the watches that end with the expression, or that its `?` leaves.
    fn apply(&mut self, expr: &mut Expr, edit: Edit, close: &TokenStream) {
        let section = self.edits.take_section_of(address(expr));
        let at = generated(crate::source::Extent::from(&*expr).first);
        let replacement = match (edit, &mut *expr) {
            (Edit::Suffix(ty), Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(literal), .. })) => {
                *literal = syn::LitInt::new(
                    &format!("{literal}{}", ty.as_int().map_or(String::new(), |int| int.name())),
                    literal.span(),
                );
                return;
            }
            (Edit::Hygiene(declared), Expr::Path(path)) => {
                let name = &mut path.path.segments[0].ident;
                return name.set_span(name.span().resolved_at(declared));
            }
            (Edit::SeqCst, _) => quote_spanned!(at=> ::rg::__private::strongest(#expr)),
            (Edit::RightFirst, Expr::Binary(syn::ExprBinary { left, op, right, .. })) => {
                let operand = syn::Ident::new("operand", Span::mixed_site());
                let assignment = closing(quote_spanned!(at=> #left #op #operand), close);
                quote_spanned!(at=> match (#right,) { (#operand,) => #assignment })
            }
            (Edit::Checked, Expr::Unary(syn::ExprUnary { expr: operand, .. })) => {
                quote_spanned!(at=> ::rg::__private::Checked::neg(#operand))
            }
            (Edit::Checked, Expr::Binary(syn::ExprBinary { left, op, right, .. })) => {
                let name = match op {
                    BinOp::Add(_) | BinOp::AddAssign(_) => "add",
                    BinOp::Sub(_) | BinOp::SubAssign(_) => "sub",
                    BinOp::Mul(_) | BinOp::MulAssign(_) => "mul",
                    BinOp::Shl(_) | BinOp::ShlAssign(_) => "shl",
                    _ => "shr",
                };
                let (name, bare) = (format_ident!("{name}"), |operand: &Expr| match operand {
                    Expr::Paren(inner) => inner.expr.to_token_stream(),
                    other => other.to_token_stream(),
                });
                let (left, right) = (bare(left), bare(right));
                if is_compound(op) {
                    let operand = syn::Ident::new("operand", Span::mixed_site());
                    quote_spanned!(at=> match (#right,) { (#operand,) => { let place = &mut #left; *place = ::rg::__private::Checked::#name(*place, #operand); #close } })
                } else {
                    quote_spanned!(at=> ::rg::__private::Checked::#name(#left, #right))
                }
            }
            (
                Edit::QualifyOwned { ty, is_copy },
                Expr::MethodCall(syn::ExprMethodCall { receiver, method, args, .. }),
            ) => {
                let args = args.iter();
                let receiver = if is_copy {
                    quote_spanned!(at=> ::rg::__private::copied::<#ty>(&#receiver))
                } else {
                    receiver.to_token_stream()
                };
                quote_spanned!(at=> <#ty>::#method(#receiver #(, #args)*))
            }
            (Edit::PlainDeref, Expr::Unary(syn::ExprUnary { expr: operand, .. })) => {
                quote_spanned!(at=> *::rg::__private::reference(#operand))
            }
            (Edit::Collect, Expr::MethodCall(syn::ExprMethodCall { receiver, turbofish, .. })) => {
                let target =
                    turbofish.as_ref().map_or(quote!(_), |list| list.args.to_token_stream());
                quote_spanned!(at=> ::rg::__private::collect::<#target, _>(#receiver))
            }
            (Edit::NoConversion, Expr::Try(syn::ExprTry { expr: result, .. })) => {
                let (inner, variant) = (
                    syn::Ident::new("inner", Span::mixed_site()),
                    quote!(::rg::__private::prelude::Result),
                );
                quote_spanned!(at=> (match (#result) { #variant::Ok(#inner) => #inner, #variant::Err(#inner) => { #close return #variant::Err(#inner) } }))
            }
            (Edit::Qualify(owner), Expr::MethodCall(call)) => qualified(owner, call, at),
            (Edit::Proved(owner), Expr::MethodCall(call)) => {
                let access = qualified(owner, call, at);
                quote_spanned!(at=> unsafe { #access })
            }
            (Edit::Lock, Expr::MethodCall(syn::ExprMethodCall { receiver, .. })) => {
                let section = match section.and_then(|section| self.watches.section(section)) {
                    Some(name) => quote!(::rg::__private::prelude::Some(&#name)),
                    None => quote!(::rg::__private::prelude::None),
                };
                quote_spanned!(at=> ::rg::__private::lock(&#receiver, #section))
            }
            (Edit::Unlock, Expr::Call(syn::ExprCall { args, .. })) => {
                quote_spanned!(at=> ::rg::__private::unlock(#args))
            }
            (Edit::SameObject, Expr::Call(syn::ExprCall { args, .. })) => {
                quote_spanned!(at=> ::rg::__private::same_object(#args))
            }
            (Edit::SameObject, Expr::MethodCall(syn::ExprMethodCall { receiver, .. })) => {
                quote_spanned!(at=> ::rg::__private::same_object(&#receiver))
            }
            (
                Edit::QualifyExclusive { owner, is_reference },
                Expr::MethodCall(syn::ExprMethodCall { receiver, method, args, .. }),
            ) => {
                let (borrow, args) =
                    ((!is_reference).then(|| quote_spanned!(at=> &mut)), args.iter());
                quote_spanned!(at=> #owner::#method(#borrow #receiver #(, #args)*))
            }
            (Edit::CallPart(machine), Expr::MethodCall(call)) => {
                let super::PartField { ty, spec, .. } = self.edits.part(machine);
                qualified(quote!(<#ty as #spec>), call, at)
            }
            (Edit::Fresh(machine), _) => {
                let super::PartField { ty, spec, fingerprint, is_array, .. } =
                    self.edits.part(machine);
                let fingerprint = Literal::u128_unsuffixed(*fingerprint);
                let fresh = match self.output {
                    super::Output::ForRustc(Evidence::ErasedOnly) => {
                        quote_spanned!(at=> fresh_erased_part)
                    }
                    _ => quote_spanned!(at=> fresh_part),
                };
                let one =
                    quote_spanned!(at=> ::rg::__private::#fresh::<#ty, dyn #spec, #fingerprint>());
                if *is_array {
                    quote_spanned!(at=> ::rg::__private::prelude::core::array::from_fn(|_| #one))
                } else {
                    one
                }
            }
            _ => return,
        };
        // Parsed, so that printing adds the parentheses that its context needs.
        *expr = syn::parse2(replacement.clone()).unwrap_or(Expr::Verbatim(replacement));
    }

    /// A `macro_rules!` around the module could take the name of a standard macro.
    pub(super) fn erase_macro(&mut self, mac: &mut syn::Macro) {
        let Some(name) = standard_name(mac).filter(|_| self.output != super::Output::ForFrontEnd)
        else {
            return;
        };
        if let Some(mut args) =
            self.edits.take_arguments(mac).or_else(|| MacroArgs::parse(mac).ok())
        {
            match &mut args {
                MacroArgs::List(list) => list.iter_mut().for_each(|arg| self.erase_expr(arg)),
                MacroArgs::Matches(matches) => matches
                    .guard
                    .iter_mut()
                    .chain([&mut matches.value])
                    .for_each(|arg| self.erase_expr(arg)),
            }
            mac.tokens = args.into_token_stream();
        }
        let span = mac.path.segments[0].ident.span();
        let name = syn::Ident::new(name, span);
        mac.path = syn::parse_quote_spanned!(span=> ::rg::__private::prelude::core::#name);
    }
}

fn qualified(
    owner: proc_macro2::TokenStream,
    call: &syn::ExprMethodCall,
    at: Span,
) -> proc_macro2::TokenStream {
    let syn::ExprMethodCall { receiver, method, args, .. } = call;
    let args = args.iter();
    quote_spanned!(at=> #owner::#method(&#receiver #(, #args)*))
}
