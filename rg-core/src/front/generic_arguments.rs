//! Generic arguments: those that are written, and the defaults of those that are left out.

use syn::{
    AngleBracketedGenericArguments, GenericArgument, GenericParam, Generics, PathArguments, Type,
};

use super::const_generics::const_types;
use super::items::{Item, parameters};
use super::names::name_of;
use super::types::TypeScope;
use super::{Front, Result};
use crate::ir::{Expr, Head, Span, Ty};
use crate::source::text_of;
use crate::{Code, Error};

impl Front<'_> {
    /// The parameter that a path names. An import or `self::` leads past the parameters.
    pub(super) fn generic_named(&self, expanded: &str, written: &syn::Path) -> Option<Ty> {
        let is_direct =
            written.leading_colon.is_none() && name_of(&written.segments[0].ident) == expanded;
        let found = self.scope.generics.iter().rfind(|(name, _)| is_direct && name == expanded);
        found.map(|(_, ty)| ty.clone())
    }

    /// The arguments written anywhere on the path, or `None` if there are none.
    pub(super) fn generic_arguments(&mut self, path: &syn::Path) -> Result<Option<Vec<Ty>>> {
        self.arguments_among(path.segments.iter())
    }

    /// The same for some of a path's segments. Lifetimes do not count.
    pub(super) fn arguments_among<'s>(
        &mut self,
        segments: impl IntoIterator<Item = &'s syn::PathSegment>,
    ) -> Result<Option<Vec<Ty>>> {
        let mut lists = segments.into_iter().filter(|segment| !segment.arguments.is_none());
        let Some(segment) = lists.next() else { return Ok(None) };
        let (PathArguments::AngleBracketed(list), None) = (&segment.arguments, lists.next()) else {
            return Err(Error::on(
                Code::Unsupported,
                segment,
                "these generic arguments are not supported",
            ));
        };
        Ok(Some(self.argument_list(list)?).filter(|args| !args.is_empty()))
    }

    pub(super) fn argument_list(
        &mut self,
        list: &AngleBracketedGenericArguments,
    ) -> Result<Vec<Ty>> {
        let written = list.args.iter().filter(|arg| !matches!(arg, GenericArgument::Lifetime(_)));
        let args = written.map(|arg| match arg {
            GenericArgument::Const(expr) => self.const_generic(expr),
            GenericArgument::Type(Type::Path(path))
                if path.path.get_ident().is_some_and(|name| {
                    matches!(self.item_named(&name_of(name)), Some(Item::Const(_)))
                }) =>
            {
                self.const_argument(&syn::Expr::Path(syn::ExprPath {
                    attrs: Vec::new(),
                    qself: None,
                    path: path.path.clone(),
                }))
            }
            GenericArgument::Type(ty) => self.ty(ty),
            other => {
                Err(Error::on(Code::Unsupported, other, "this generic argument is not supported"))
            }
        });
        args.collect()
    }

    fn const_generic(&mut self, expr: &syn::Expr) -> Result<Ty> {
        let argument = self.const_argument(expr)?;
        // A literal has the parameter's type, so it gets no suffix, and is checked where it is used.
        if let syn::Expr::Lit(_) = expr {
            self.edits.take(expr);
        }
        Ok(argument)
    }

    /// Whether the module's type or alias of this name has a parameter with a default.
    pub(super) fn has_defaults(&self, name: &str) -> bool {
        let generics = match self.item_named(name) {
            Some(Item::Adt(id)) => self.items.adt(id).map(|adt| adt.generics),
            Some(Item::Alias(index)) => Some(&self.items.aliases[index].generics),
            _ => None,
        };
        generics.is_some_and(|generics| {
            generics.type_params().any(|param| param.default.is_some())
                || generics.const_params().any(|param| param.default.is_some())
        })
    }

    /// An argument for each parameter. With no list all are inferred; a short one ends with the defaults.
    pub(super) fn complete_arguments(
        &mut self,
        declared: &Generics,
        given: Option<Vec<Ty>>,
        path: &syn::Path,
    ) -> Result<Vec<Ty>> {
        let names: Vec<String> = parameters(declared).map(name_of).collect();
        let Some(mut args) = given else {
            return Ok(names.iter().map(|_| self.fresh_ty()).collect());
        };
        let written = args.len();
        let params =
            declared.params.iter().filter(|param| !matches!(param, GenericParam::Lifetime(_)));
        for param in params.skip(written) {
            let scope = TypeScope {
                generics: names.iter().cloned().zip(args.iter().cloned()).collect(),
                const_types: const_types(declared).collect(),
                ..TypeScope::default()
            };
            args.push(match param {
                GenericParam::Type(syn::TypeParam { default: Some((_, ty)), .. }) => {
                    self.in_scope(scope, |front| front.ty(ty))?
                }
                GenericParam::Const(syn::ConstParam { default: Some((_, value)), .. }) => {
                    self.in_scope(scope, |front| front.const_generic(value))?
                }
                _ => break,
            });
        }
        if args.len() == names.len() {
            return Ok(args);
        }
        let name = text_of(&path.segments[path.segments.len() - 1].ident);
        Err(Error::on(
            Code::Type,
            path,
            format!("`{name}` takes {} generic arguments, not {written}", names.len()),
        ))
    }

    /// Holds the first arguments of a standard function to the types that its call was read with.
    /// An argument that says anything else could make rustc coerce a value.
    pub(super) fn agree_with_turbofish(
        &mut self,
        given: &[Ty],
        read: &[Ty],
        span: Span,
    ) -> Result<()> {
        for (position, given) in given.iter().enumerate() {
            match read.get(position) {
                Some(ty) => self.expect(&Expr::unit(span).with_ty(ty.clone()), given)?,
                None if matches!(given.head, Head::Var(_)) => {}
                None => {
                    let message = format!(
                        "the generic argument `{}` is not supported here; write `_`",
                        self.show(given)
                    );
                    return Err(Error::at(Code::Unsupported, self.spans.get(span), message));
                }
            }
        }
        Ok(())
    }
}
