//! The standard macros: assertions, panics and `matches!`.

use proc_macro2::{TokenStream, TokenTree};

use super::{Arm, Mode};
use crate::Code;
use crate::front::attributes::is_ghost_macro;
use crate::front::finish::{Need, Standard};
use crate::front::macros::{MacroArgs, standard_name};
use crate::front::names::name_of;
use crate::front::{Front, Result};
use crate::ir::{Expr, Op, Panic, Span, StmtKind, Ty};
use crate::source::text_of;

/// Whether it calls no function, in which a release build could let arithmetic wrap.
fn is_plain(condition: &syn::Expr) -> bool {
    match condition {
        syn::Expr::Path(_) | syn::Expr::Lit(_) => true,
        syn::Expr::Binary(binary) => is_plain(&binary.left) && is_plain(&binary.right),
        syn::Expr::Unary(syn::ExprUnary { expr, .. })
        | syn::Expr::Paren(syn::ExprParen { expr, .. })
        | syn::Expr::Cast(syn::ExprCast { expr, .. }) => is_plain(expr),
        syn::Expr::MethodCall(call) => call.method == "is_power_of_two" && is_plain(&call.receiver),
        _ => false,
    }
}

impl Front<'_> {
    /// Whether the tokens could jump, or name a variable that they could change.
    fn may_have_effects(&self, tokens: TokenStream) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Group(group) => self.may_have_effects(group.stream()),
            TokenTree::Ident(word) => {
                let word = name_of(&word);
                matches!(&*word, "break" | "continue" | "return")
                    || self
                        .body
                        .names
                        .bindings
                        .iter()
                        .any(|binding| binding.mutable && binding.name == word)
            }
            TokenTree::Punct(mark) => mark.as_char() == '?',
            TokenTree::Literal(_) => false,
        })
    }

    /// For a `const` block that is a statement. If one of its first assertions is false, the program does not compile.
    /// Elsewhere, as in an array of length zero, rustc may never evaluate the block.
    pub(super) fn assume_const_assertions(&mut self, block: &syn::Block) -> Result<()> {
        for stmt in &block.stmts {
            let mac = match stmt {
                syn::Stmt::Macro(syn::StmtMacro { mac, .. })
                | syn::Stmt::Expr(syn::Expr::Macro(syn::ExprMacro { mac, .. }), _)
                    if mac.path.is_ident("assert") =>
                {
                    mac
                }
                _ => break,
            };
            let MacroArgs::List(args) = &*self.edits.arguments_of(mac)? else { break };
            let Some(asserted) = args.first().filter(|asserted| is_plain(asserted)) else { break };
            let condition = self.constant(asserted, &Ty::BOOL)?;
            let span = condition.span;
            self.emit(StmtKind::Await(condition), span);
        }
        Ok(())
    }

    pub(super) fn macro_call(&mut self, mac: &syn::Macro, span: Span) -> Result<Expr> {
        let Some(name) = standard_name(mac) else {
            let why = if is_ghost_macro(mac) {
                "must be a statement of its own, ended by `;`"
            } else {
                "is not supported"
            };
            return Err(self.error(
                Code::Unsupported,
                span,
                format!("`{}!` {why}", text_of(&mac.path)),
            ));
        };
        let args = if self.is_ghost() {
            std::rc::Rc::new(MacroArgs::parse(mac)?)
        } else {
            self.edits.arguments_of(mac)?
        };
        let args: Vec<&syn::Expr> = match &*args {
            MacroArgs::List(list) => list.iter().collect(),
            MacroArgs::Matches(matches) => {
                let value = self.expr(&matches.value)?;
                return self.scoped(|front| {
                    front.match_pattern(&matches.pattern, matches.guard.as_ref(), value)
                });
            }
        };
        if self.body.mode == Mode::Constant {
            // rustc evaluates a constant, and ghost code does not panic. So only an argument's effects matter.
            if self.may_have_effects(mac.tokens.clone()) {
                let operands = args.iter().filter(|arg| !matches!(arg, syn::Expr::Lit(_)));
                for operand in operands {
                    self.capture(|front| front.expr(operand))?;
                }
            }
            return Ok(if name.contains("assert") {
                Expr::unit(span)
            } else {
                Expr::new(Op::Arbitrary(0), [], self.fresh_ty(), span)
            });
        }
        self.only_real(span, &format!("`{name}!`"))?;
        let Some(name) = name.strip_prefix("debug_") else {
            return self.panicking_macro(name, &args, span);
        };
        // The proof covers the builds with and without debug assertions.
        let enabled = self.choose(Ty::BOOL, None, span);
        let check = self.capture(|front| front.panicking_macro(name, &args, span))?;
        self.branch(enabled, check, Arm::of(Expr::unit(span)))
    }

    fn panicking_macro(&mut self, name: &str, args: &[&syn::Expr], span: Span) -> Result<Expr> {
        let (condition, message) = match (name, args) {
            ("panic" | "unreachable", message) => (Expr::bool(false, span), message),
            ("assert", [condition, message @ ..]) => (self.typed(condition, &Ty::BOOL)?, message),
            ("assert_eq" | "assert_ne", [left, right, message @ ..]) => {
                let left = self.expr(left)?;
                let right = self.typed(right, &left.ty)?;
                self.defer(Need::Trait(Standard::PartialEq, self.keys.clone()), &left.ty, span);
                args[..2].iter().for_each(|operand| self.edits.compare(operand, left.ty.clone()));
                (
                    if name == "assert_eq" {
                        left.equals(right)
                    } else {
                        left.equals(right).negated()
                    },
                    message,
                )
            }
            _ => {
                return Err(self.error(
                    Code::Syntax,
                    span,
                    format!("`{name}!` needs more arguments"),
                ));
            }
        };
        let formatting = self.capture(|front| front.message(message, span))?;
        if !formatting.block.is_empty() {
            self.emit(
                StmtKind::If {
                    condition: condition.clone().negated(),
                    then: formatting.block,
                    otherwise: Vec::new(),
                },
                span,
            );
        }
        let is_assertion = name.starts_with("assert");
        self.check(condition, if is_assertion { Panic::Assert } else { Panic::Explicit }, span);
        Ok(if is_assertion { Expr::unit(span) } else { self.diverge(span) })
    }
}
