//! The message of a panic. Formatting a value runs its `Debug` or `Display`, which may be written elsewhere.

use super::Context;
use crate::Code;
use crate::front::{Front, Result};
use crate::ir::{Duty, Expr, Head, Span, StmtKind, Ty};

/// The names that a format string takes from the scope, and perhaps some more.
fn captured_names(format: &str) -> Vec<String> {
    let text = format.replace("{{", "");
    let holes = text.split('{').skip(1).filter_map(|hole| hole.split([':', '}']).next());
    holes.map(|name| name.trim().to_owned()).collect()
}

impl Front<'_> {
    /// A format string and its arguments, which are evaluated only if the panic happens.
    pub(super) fn message(&mut self, message: &[&syn::Expr], span: Span) -> Result<Expr> {
        let (format, args) = match message {
            [] => return Ok(Expr::unit(span)),
            [syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(format), .. }), args @ ..] => {
                (format.value(), args)
            }
            [syn::Expr::Lit(_)] => return Ok(Expr::unit(span)),
            _ => {
                return Err(self.error(
                    Code::Unsupported,
                    span,
                    "the message must be a string literal",
                ));
            }
        };
        let values = args.iter().map(|arg| {
            self.borrowed(if let syn::Expr::Assign(named) = arg { &named.right } else { arg })
        });
        let mut shown = values.collect::<Result<Vec<Expr>>>()?;
        // Hygiene may pick any variable of the name.
        let names = captured_names(&format);
        let captured = self
            .body
            .names
            .bindings
            .iter()
            .filter(|binding| !binding.ghost && names.contains(&binding.name));
        shown.extend(captured.map(|binding| binding.value.clone()));
        shown.iter().try_for_each(|value| self.show_to_outside(value, span))?;
        Ok(Expr::unit(span))
    }

    /// `unwrap` and the like show the value that they did not expect.
    pub(super) fn show_unless(
        &mut self,
        is_expected: &Expr,
        value: &Expr,
        span: Span,
    ) -> Result<()> {
        let shown =
            self.capture(|front| front.show_to_outside(value, span).map(|()| Expr::unit(span)))?;
        if !shown.block.is_empty() {
            let condition = is_expected.clone().negated();
            self.emit(StmtKind::If { condition, then: shown.block, otherwise: Vec::new() }, span);
        }
        Ok(())
    }

    /// Outside code gets a reference to the value, and can call its public methods.
    fn show_to_outside(&mut self, value: &Expr, span: Span) -> Result<()> {
        // Any other panic is proved not to happen.
        if !self.body.may_panic || self.body.mode != super::Mode::Real {
            return Ok(());
        }
        let ty = self.infer.resolve(&value.ty);
        if self.program.is_handle(&ty) {
            return self.demand_invariants(value, false, Duty::HandleUnwinding, span).map(drop);
        }
        self.defer_if_unknown(crate::front::finish::Need::Showable, &ty, span);
        let is_unfinished = self.body.context == Context::Constructor && !self.body.installed;
        let what =
            if self.holds_outside_object(&ty, &|inner: &Ty| matches!(inner.head, Head::Part(_))) {
                "a part"
            } else if self.holds_outside_object(&ty, &|inner| self.program.is_handle(inner)) {
                "a handle inside another value"
            } else if is_unfinished
                && self.program.holds(&ty, &|inner| inner.head == self.program.object.head)
            {
                "an object that is not yet returned"
            } else {
                return Ok(());
            };
        let message =
            format!("this panic would format {what}, which unverified code could then use");
        Err(self.error(Code::Escape, span, message))
    }
}

#[cfg(test)]
mod tests {
    use super::captured_names;

    #[test]
    fn a_format_string_names_its_captures_and_not_its_escapes() {
        assert_eq!(captured_names("{a} {{b}} {{{self:?}}} {c :>4}"), ["a", "self", "c"]);
    }
}
