//! Tells the erased code's ordinary ways out of a statement or a lock from an unwinding.
//!
//! A *watch* is a variable that takes itself to be unwinding when it, or its lock, is dropped. Every
//! ordinary way out closes it first: the end of its code, `return`, `break`, `continue` and `?`.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{Expr, Ident, Stmt, parse_quote};

use super::Address;
use crate::front::names::name_of;

enum Enclosing {
    /// An `AbortOnUnwind`, or the `Section` of the node at this address.
    Watch(Ident, Option<Address>),
    Target {
        label: Option<String>,
        is_loop: bool,
    },
    /// A function or a closure, with the sections of its nameless guards.
    Body(Vec<Ident>),
}

/// What encloses the code being erased, outermost first.
#[derive(Default)]
pub struct Watches {
    enclosing: Vec<Enclosing>,
    count: usize,
}

/// The value, with the watches closed once it is computed.
pub fn closing(value: TokenStream, close: &TokenStream) -> TokenStream {
    if close.is_empty() { value } else { quote!(::rg::__private::then(#value, { #close })) }
}

fn new_section(name: &Ident) -> Stmt {
    parse_quote!(let #name = <::rg::__private::Section as ::rg::__private::prelude::Default>::default();)
}

/// Makes the block's value that of `change`, or gives `false` if it ends in a statement.
fn change_tail(stmts: &mut Vec<Stmt>, change: impl FnOnce(Stmt) -> Stmt) -> bool {
    let is_tail = |stmt: &mut Stmt| {
        matches!(stmt, Stmt::Expr(_, None) | Stmt::Macro(syn::StmtMacro { semi_token: None, .. }))
    };
    let Some(tail) = stmts.pop_if(is_tail) else { return false };
    stmts.push(change(tail));
    true
}

fn is_temporary(expr: &Expr) -> bool {
    match expr {
        Expr::Paren(inner) => is_temporary(&inner.expr),
        Expr::Unary(unary) => !matches!(unary.op, syn::UnOp::Deref(_)),
        _ => matches!(
            expr,
            Expr::Array(_)
                | Expr::Binary(_)
                | Expr::Call(_)
                | Expr::Cast(_)
                | Expr::MethodCall(_)
                | Expr::Struct(_)
                | Expr::Tuple(_)
        ),
    }
}

/// Closes the watches after the statements. If `ends_block`, the last may be the block's value.
pub fn close_after(stmts: &mut Vec<Stmt>, close: &TokenStream, ends_block: bool) {
    let wrap = |tail| match tail {
        // A temporary that is borrowed in a tail can outlive the block, but not one in an argument.
        Stmt::Expr(Expr::Reference(mut borrow), _) if is_temporary(&borrow.expr) => {
            *borrow.expr = Expr::Verbatim(closing(borrow.expr.to_token_stream(), close));
            Stmt::Expr(Expr::Reference(borrow), None)
        }
        _ => Stmt::Expr(Expr::Verbatim(closing(quote!(#tail), close)), None),
    };
    if !(close.is_empty() || ends_block && change_tail(stmts, wrap)) {
        stmts.push(Stmt::Expr(Expr::Verbatim(quote!({ #close })), Some(Default::default())));
    }
}

impl Watches {
    /// How many there have been.
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn depth(&self) -> usize {
        self.enclosing.len()
    }

    fn watch(&mut self, section: Option<Address>) -> Ident {
        self.count += 1;
        let name = format_ident!("__rg_watch{}", self.count, span = Span::mixed_site());
        self.enclosing.push(Enclosing::Watch(name.clone(), section));
        name
    }

    /// Gives the declaration to put before the statement.
    pub fn enter_aborting(&mut self) -> Stmt {
        let name = self.watch(None);
        parse_quote!(let #name = ::rg::__private::AbortOnUnwind;)
    }

    /// Gives the declaration to put before the `let` of a guard.
    pub fn enter_named_section(&mut self, local: Address) -> Stmt {
        new_section(&self.watch(Some(local)))
    }

    /// A nameless guard can outlive its block, so its section is declared where the body starts.
    pub fn enter_nameless_section(&mut self, expr: Address) {
        let name = self.watch(Some(expr));
        let body = self.enclosing.iter_mut().rev().find_map(|enclosing| match enclosing {
            Enclosing::Body(sections) => Some(sections),
            _ => None,
        });
        body.into_iter().for_each(|sections| sections.push(name.clone()));
    }

    pub fn section(&self, node: Address) -> Option<&Ident> {
        self.enclosing.iter().find_map(|enclosing| match enclosing {
            Enclosing::Watch(name, Some(section)) if *section == node => Some(name),
            _ => None,
        })
    }

    /// Notes the expression if a jump can go to it.
    pub fn enter_target(&mut self, expr: &Expr) {
        let (label, is_loop) = match expr {
            Expr::Loop(syn::ExprLoop { label, .. })
            | Expr::While(syn::ExprWhile { label, .. })
            | Expr::ForLoop(syn::ExprForLoop { label, .. }) => (label, true),
            Expr::Block(syn::ExprBlock { label: label @ Some(_), .. }) => (label, false),
            _ => return,
        };
        let label = label.as_ref().map(|label| name_of(&label.name.ident));
        self.enclosing.push(Enclosing::Target { label, is_loop });
    }

    pub fn enter_body(&mut self) {
        self.enclosing.push(Enclosing::Body(Vec::new()));
    }

    /// Gives the declarations that the body must start with.
    pub fn leave_body(&mut self) -> Vec<Stmt> {
        match self.enclosing.pop() {
            Some(Enclosing::Body(sections)) => sections.iter().map(new_section).collect(),
            _ => unreachable!("all that a body enters is left within it"),
        }
    }

    /// Leaves all that was entered since there were `depth`, and gives the code that closes it.
    pub fn leave(&mut self, depth: usize) -> TokenStream {
        let close = self.close_from(depth);
        self.enclosing.truncate(depth);
        close
    }

    fn close_from(&self, depth: usize) -> TokenStream {
        let names = self.enclosing[depth..].iter().filter_map(|enclosing| match enclosing {
            Enclosing::Watch(name, _) => Some(name),
            _ => None,
        });
        quote!(#(#names.close();)*)
    }

    /// The code that closes what this expression jumps out of, if it is a jump.
    pub fn left_by(&self, jump: &Expr) -> TokenStream {
        let wanted = match jump {
            Expr::Break(syn::ExprBreak { label, .. })
            | Expr::Continue(syn::ExprContinue { label, .. }) => {
                Some(label.as_ref().map(|label| name_of(&label.ident)))
            }
            Expr::Return(_) | Expr::Try(_) => None,
            _ => return TokenStream::new(),
        };
        let target = self.enclosing.iter().rposition(|enclosing| match (enclosing, &wanted) {
            (Enclosing::Body(_), _) => true,
            (Enclosing::Target { is_loop, .. }, Some(None)) => *is_loop,
            (Enclosing::Target { label, .. }, Some(wanted)) => label == wanted,
            _ => false,
        });
        self.close_from(target.unwrap_or(0))
    }
}

/// Starts the body with the declarations. Its value is returned by a statement, which ends its temporaries first.
pub fn declare_first(body: &mut Vec<Stmt>, declarations: Vec<Stmt>) {
    if !declarations.is_empty() {
        change_tail(body, |tail| {
            Stmt::Expr(Expr::Verbatim(quote!(return { #tail })), Some(Default::default()))
        });
        body.splice(..0, declarations);
    }
}

/// Makes a `return`, a `break`, a `continue` or the `?` of an `Option` close the watches as it jumps.
pub fn close_before_jump(jump: &mut Expr, close: &TokenStream) {
    match jump {
        _ if close.is_empty() => {}
        Expr::Return(syn::ExprReturn { expr: Some(value), .. })
        | Expr::Break(syn::ExprBreak { expr: Some(value), .. }) => {
            **value = Expr::Verbatim(closing(quote!(#value), close));
        }
        Expr::Try(syn::ExprTry { expr: option, .. }) => {
            let (inner, variant) =
                (Ident::new("inner", Span::mixed_site()), quote!(::rg::__private::prelude::Option));
            *jump = parse_quote!((match (#option) { #variant::Some(#inner) => #inner, #variant::None => { #close return #variant::None } }));
        }
        _ => *jump = parse_quote!(({ #close #jump })),
    }
}
