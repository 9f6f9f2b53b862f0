//! Const arguments, and the values of the parameters that they are given for.

use syn::visit::{self, Visit};
use syn::{GenericArgument, Generics};

use super::names::{is_name, name_of};
use super::{Front, Result};
use crate::ir::{Expr, Head, Op, Span, Ty};
use crate::{Code, Error};

/// The name and the written type of each const parameter.
pub fn const_types(generics: &Generics) -> impl Iterator<Item = (String, syn::Type)> {
    generics.const_params().map(|param| (name_of(&param.ident), param.ty.clone()))
}

/// rustc never sees the literals of an annotation, so it cannot confirm the types of their arithmetic.
pub fn refuse_computed_arguments(path: &syn::Path) -> Result<()> {
    struct Computed(Option<Error>);

    impl Visit<'_> for Computed {
        fn visit_generic_argument(&mut self, argument: &GenericArgument) {
            match argument {
                GenericArgument::Const(syn::Expr::Lit(_)) => {}
                GenericArgument::Const(computed) => {
                    let message = "a const argument of a part's spec must be a literal or a name; declare a `const` for this";
                    self.0 = Some(Error::on(Code::Unsupported, computed, message));
                }
                other => visit::visit_generic_argument(self, other),
            }
        }
    }

    let mut found = Computed(None);
    found.visit_path(path);
    found.0.map_or(Ok(()), Err)
}

impl Front<'_> {
    pub(super) fn const_argument(&mut self, expr: &syn::Expr) -> Result<Ty> {
        if let syn::Expr::Path(path) = expr
            && let Some((_, param)) =
                self.scope.generics.iter().rev().find(|(name, _)| is_name(&path.path, name))
        {
            return Ok(param.clone());
        }
        let value = self.const_expression(expr)?;
        match (&value.op, self.fold(&value).and_then(|number| i128::try_from(number).ok())) {
            (Op::ConstParam(index), _) => Ok(Head::ConstParam(*index).into()),
            (_, Some(number)) => Ok(Head::Const(number).into()),
            _ => Err(Error::at(
                Code::Unsupported,
                expr,
                "this must be a const parameter or plain arithmetic on integer constants",
            )),
        }
    }

    /// The number that a generic argument stands for.
    pub(super) fn const_value(&self, argument: &Ty, ty: Ty, span: Span) -> Option<Expr> {
        match self.infer.shallow(argument).head {
            Head::Const(number) => Some(Expr::int(number, span).with_ty(ty)),
            Head::ConstParam(index) => Some(Expr::new(
                Op::ConstParam(index),
                [],
                Ty::int(self.program.const_params[index].1),
                span,
            )),
            _ => None,
        }
    }

    /// The value of a const parameter, in the type that it declares.
    pub(super) fn const_parameter(
        &mut self,
        name: &syn::Path,
        argument: &Ty,
        span: Span,
    ) -> Result<Expr> {
        let own = name_of(&name.segments[0].ident);
        let declared = self.scope.const_types.iter().rfind(|(known, _)| *known == own).cloned();
        let ty = match declared {
            Some((_, written)) => self.ty(&written)?,
            // The parameter stands for itself, and the program has its type.
            None => Ty::MATH,
        };
        let value = self.const_value(argument, ty, span);
        let message = match value.and_then(|value| Some((value.ty.as_int()?, value))) {
            Some((int, Expr { op: Op::Int(number), .. })) if int.wrap(&number) != number => {
                format!("`{own}` is a `{}`, so it cannot be {number}", int.name())
            }
            Some((_, value)) => return Ok(value),
            None => format!("`{own}` is not an integer value"),
        };
        Err(Error::on(Code::Type, name, message))
    }
}
