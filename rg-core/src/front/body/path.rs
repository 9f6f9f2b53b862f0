//! Resolves paths in expressions: locals, constants, functions, variants and associated items.

use super::{Binding, Context, Mode};
use crate::erase::{Edit, address};
use crate::front::items::Item;
use crate::front::names::{ORDERINGS, name_of};
use crate::front::types::TypeScope;
use crate::front::{Front, Result};
use crate::ir::{Expr, Head, Op, Span, Ty};
use crate::source::{suggest, text_of};
use crate::{Code, Error};

pub enum Named {
    ConstParam(Ty),
    /// An index into the module's constants, and the type that it belongs to.
    Const(usize, Option<Ty>),
    /// An index into the module's functions, and the type that it belongs to.
    Function(usize, Option<Ty>),
    /// A struct, or a variant of an enum.
    Variant(Ty, usize),
    /// An item of a type that this module did not write.
    Associated(Ty, String),
    /// Anything else, by its expanded path.
    Other(String),
}

/// The hygiene of a name, as far as stable Rust shows it. Only a hint: the erased code enforces the choice.
fn syntax_context(span: proc_macro2::Span) -> String {
    let shown = format!("{span:?}");
    shown.split(' ').next().filter(|context| context.starts_with('#')).unwrap_or("").to_owned()
}

/// The innermost of the candidates that a macro's hygiene lets `name` see.
pub fn visible<T>(
    name: proc_macro2::Span,
    candidates: Vec<(proc_macro2::Span, T)>,
) -> Option<(proc_macro2::Span, T)> {
    let context = (candidates.len() > 1).then(|| syntax_context(name));
    let same = candidates.iter().rposition(|(span, _)| {
        context.as_ref().is_some_and(|context| syntax_context(*span) == *context)
    });
    let position = same.or(candidates.len().checked_sub(1))?;
    candidates.into_iter().nth(position)
}

impl Front<'_> {
    /// The binding that a path names, with its position among the bindings.
    pub(super) fn binding(
        &mut self,
        expr: &syn::Expr,
        path: &syn::ExprPath,
    ) -> Result<Option<(usize, Binding)>> {
        let Some(ident) = path.path.get_ident().filter(|_| path.qself.is_none()) else {
            return Ok(None);
        };
        let name = name_of(ident);
        let bindings =
            self.body.names.bindings.iter().enumerate().filter(|(_, binding)| binding.name == name);
        let Some((declared, position)) = visible(
            ident.span(),
            bindings.map(|(position, binding)| (binding.span, position)).collect(),
        ) else {
            return Ok(None);
        };
        let binding = self.body.names.bindings[position].clone();
        if self.is_ghost() && binding.deferred {
            return Err(Error::at(
                Code::Unsupported,
                expr,
                format!(
                    "ghost code cannot read `{name}`, which may have no value yet; declare it with one"
                ),
            ));
        }
        if !self.is_ghost() {
            if binding.ghost {
                return Err(Error::at(
                    Code::Type,
                    expr,
                    format!("`{name}` is a ghost variable, which real code cannot use"),
                ));
            }
            self.edits.add(expr, Edit::Hygiene(declared));
        }
        Ok(Some((position, binding)))
    }

    pub(super) fn resolve(&mut self, path: &syn::Path) -> Result<Named> {
        let mut names = self.expand(path);
        if names == ["std", "marker", "PhantomData"] {
            return Ok(Named::Other(names.join("::")));
        }
        if let [name] = &names[..] {
            match (self.generic_named(name, path), self.item_named(name)) {
                (Some(param), _) => return Ok(Named::ConstParam(param)),
                (_, Some(Item::Const(index))) => return Ok(Named::Const(index, None)),
                (_, Some(Item::Function(index))) => return Ok(Named::Function(index, None)),
                (_, None) if name == "Some" || name == "None" => {
                    names.insert(0, "std::option::Option".into())
                }
                (_, None) if name == "Ok" || name == "Err" => {
                    names.insert(0, "std::result::Result".into())
                }
                (_, None) if name != "Self" => return Ok(Named::Other(name.clone())),
                _ => {
                    let args = self.generic_arguments(path)?;
                    let ty = self.named_type(&names, args, path)?.filter(
                        |ty| matches!(ty.head, Head::Adt(id) if !self.program.adts[id.0].is_enum),
                    );
                    return Ok(
                        ty.map_or(Named::Other(names.join("::")), |ty| Named::Variant(ty, 0))
                    );
                }
            }
        }
        let joined = names.join("::");
        let Some(last) = names.pop().filter(|_| {
            joined != "rg::CachePadded::new"
                && !joined.starts_with("Box::")
                && !joined.starts_with("std::sync::Arc::")
        }) else {
            return Ok(Named::Other(joined));
        };
        // Arguments after the last name are that function's own, or else those of a variant's enum.
        let (merged, written) = (self.merged_types, &path.segments[path.segments.len() - 1]);
        let args = self.arguments_among(path.segments.iter().take(path.segments.len() - 1))?;
        let Some(ty) = self.named_type(&names, args, path)? else {
            return Ok(Named::Other(joined));
        };
        let (Head::Adt(id), false) = (ty.head, ty.head == Head::Adt(crate::ir::AdtId::MUTEX))
        else {
            return Ok(Named::Associated(ty, last));
        };
        let adt = &self.program.adts[id.0];
        if let Some(variant) =
            adt.variants.iter().position(|variant| adt.is_enum && variant.name == last)
        {
            if written.arguments.is_none() {
                return Ok(Named::Variant(ty, variant));
            }
            let args = self.generic_arguments(path)?;
            return Ok(Named::Variant(self.named_type(&names, args, path)?.unwrap_or(ty), variant));
        }
        let found = self.associated_item(&ty, &syn::Ident::new(&last, written.ident.span()))?;
        if let Some((_, within)) = found {
            self.refuse_look_alike(path, &ty, within, merged)?;
            self.pin_impl(&written.ident, within, path.segments[0].ident == "Self");
        }
        match found {
            Some((Item::Const(index), _)) => Ok(Named::Const(index, Some(ty))),
            Some((Item::Function(index), _)) => Ok(Named::Function(index, Some(ty))),
            _ => {
                let adt = &self.program.adts[id.0];
                let hint = suggest(
                    &last,
                    adt.variants.iter().filter(|_| adt.is_enum).map(|variant| &*variant.name),
                );
                Err(Error::on(
                    Code::Unsupported,
                    path,
                    format!("`{}` is not defined in this module{hint}", text_of(path)),
                ))
            }
        }
    }

    pub(super) fn path_value(
        &mut self,
        expr: &syn::Expr,
        path: &syn::ExprPath,
        span: Span,
    ) -> Result<Expr> {
        if let Some((_, binding)) = self.binding(expr, path)? {
            if let Some(owned) = binding
                .owned
                .filter(|_| !self.is_ghost() && self.body.borrowed != Some(address(expr)))
            {
                self.move_out(owned, span)?;
            }
            let value = self.contents_if_ghost(binding.value.at(span));
            return Ok(if binding.mutable && !self.is_ghost() { self.copy(value) } else { value });
        }
        self.item_value(path, span)
    }

    pub(super) fn item_value(&mut self, path: &syn::ExprPath, span: Span) -> Result<Expr> {
        let written = || text_of(&path.path);
        if path.qself.is_some() {
            return Err(self.error(
                Code::Unsupported,
                span,
                "a path with `<..>::` is not supported",
            ));
        }
        match self.resolve(&path.path)? {
            Named::ConstParam(param) => self.const_parameter(&path.path, &param, span),
            Named::Const(index, owner) => {
                let item = self.items.consts[index];
                let scope = match owner {
                    Some(owner) if owner.head == self.program.object.head => {
                        self.expect(
                            &Expr::unit(span).with_ty(owner),
                            &self.program.object.clone(),
                        )?;
                        self.object_scope.clone()
                    }
                    self_ty => TypeScope { self_ty, ..TypeScope::default() },
                };
                self.in_scope(scope, |front| {
                    let ty = front.in_mode(Mode::Constant, |front| front.ty(item.ty))?;
                    front.constant(item.value, &ty)
                })
            }
            Named::Variant(ty, variant) if self.declared_fields(&ty, variant).is_empty() => {
                self.check_construction(&ty, &[], span)?;
                self.constructed(Expr::new(Op::Make(variant), [], ty, span), span)
            }
            Named::Associated(ty, name) => match (ty.head, &*name) {
                (Head::Int(int), "MAX") => Ok(Expr::int(int.max(), span).with_ty(ty)),
                (Head::Int(int), "MIN") => Ok(Expr::int(int.min(), span).with_ty(ty)),
                (Head::Int(int), "BITS") => {
                    Ok(Expr::int(int.bits, span).with_ty(Ty::int(crate::ir::IntTy::U32)))
                }
                (Head::Ordering, name) if ORDERINGS.contains(&name) => {
                    Ok(Expr::unit(span).with_ty(ty))
                }
                _ => Err(self.error(
                    Code::Unsupported,
                    span,
                    format!("`{}` is not supported as a value", written()),
                )),
            },
            Named::Other(name) if name == "std::marker::PhantomData" => Ok(Expr::unit(span)),
            Named::Other(name) if name == "lender" && self.is_ghost() => {
                match (self.body.context, &self.body.me) {
                    (Context::Method | Context::Action, None) => {
                        Ok(Expr::new(Op::Lender, [], Ty::TID, span))
                    }
                    _ => Err(self.error(
                        Code::Type,
                        span,
                        "`lender` can be used only in an action or a method",
                    )),
                }
            }
            Named::Other(name) if name == "me" && self.is_ghost() => self.me(span, "`me`"),
            Named::Other(name) if !name.contains("::") => {
                let locals = self.body.names.bindings.iter().map(|binding| &*binding.name);
                let known = locals
                    .chain(self.items.by_name.keys().map(String::as_str))
                    .chain(self.is_ghost().then_some("me"));
                let hint = match &*name {
                    "me" => "; it exists only in ghost code".to_owned(),
                    "self" if self.scope.in_spec => {
                        "; a spec reads its state as `self.field`".to_owned()
                    }
                    _ => suggest(&name, known),
                };
                Err(self.error(Code::Type, span, format!("cannot find `{name}` here{hint}")))
            }
            _ => Err(self.error(
                Code::Unsupported,
                span,
                format!("`{}` is not supported as a value", written()),
            )),
        }
    }

    /// The acting thread, where there is one.
    pub(super) fn me(&self, span: Span, what: &str) -> Result<Expr> {
        if let Some(thread) = &self.body.me {
            return Ok(thread.clone().at(span));
        }
        let place = match self.body.context {
            Context::Constructor | Context::Method | Context::Action => {
                return Ok(Expr::new(Op::Me, [], Ty::TID, span));
            }
            Context::Invariant => "an invariant, which holds for all threads alike",
            Context::View => "a view, which no one thread runs",
            Context::Element { .. } | Context::Initial => "a spec",
        };
        Err(self.error(
            Code::Type,
            span,
            format!("{what} cannot be used in {place}; take a `Tid` as a parameter"),
        ))
    }
}
