//! Patterns: each becomes tests on a value, and projections to bind.

use syn::punctuated::Punctuated;
use syn::{Ident, Pat, Token};

use super::match_guard::OrOrder;
use super::path::Named;
use super::{Context, Mode};
use crate::front::infer::Integers;
use crate::front::items::Item;
use crate::front::names::name_of;
use crate::front::{Front, Result};
use crate::ir::{Expr, Head, LocalId, Op, StmtKind, Ty};
use crate::limits::MAX_CASES;
use crate::source::Extent;
use crate::{Code, Error};

/// One way for a pattern to match, with its or-patterns decided.
#[derive(Clone)]
pub struct Alternative<'t> {
    pub test: Expr,
    bindings: Vec<(&'t syn::PatIdent, Expr)>,
}

impl Front<'_> {
    /// Whether the value matches. The pattern's names are bound from here on, and mean something only if it does.
    pub(super) fn match_pattern(
        &mut self,
        pattern: &Pat,
        guard: Option<&syn::Expr>,
        value: Expr,
    ) -> Result<Expr> {
        // A tuple written in place is taken apart as it is, so the storage in it stays a place.
        let keeps_place =
            value.op == Op::Make(0) && value.args.iter().any(|field| self.is_shared_place(field));
        let value = if keeps_place
            || matches!(pattern, Pat::Ident(name) if name.subpat.is_none() && self.is_binding(&name.ident))
        {
            value
        } else {
            self.spill(value)
        };
        let mut alternatives = self.alternatives(pattern, value)?;
        let first = alternatives[0].clone();
        if alternatives.iter().any(|other| other.bindings.len() > first.bindings.len()) {
            return Err(Error::on(
                Code::Type,
                pattern,
                "every alternative must bind the same names",
            ));
        }
        let mut locals: Vec<(String, LocalId)> = Vec::new();
        for (position, (name, value)) in first.bindings.iter().enumerate() {
            if first.bindings[..position]
                .iter()
                .any(|(earlier, _)| name_of(&earlier.ident) == name_of(&name.ident))
            {
                return Err(Error::on(
                    Code::Unsupported,
                    &name.ident,
                    "this pattern binds one name twice",
                ));
            }
            if alternatives.len() == 1 && name.mutability.is_none() && self.is_shared_place(value) {
                self.bind_alias(&name.ident, value.clone());
            } else {
                locals.push((
                    name_of(&name.ident),
                    self.bind_local(&name.ident, value.ty.clone(), name.mutability.is_some()),
                ));
            }
        }
        let bind = |front: &mut Self, choice: &dyn Fn(&str) -> Option<Expr>| {
            locals.iter().try_for_each(|(name, local)| {
                let value = choice(name).ok_or_else(|| {
                    Error::on(
                        Code::Type,
                        pattern,
                        format!("`{name}` is not bound in every alternative"),
                    )
                })?;
                front.expect(&value, &front.local(*local, value.span).ty)?;
                front.set_local(
                    *local,
                    value,
                    first.bindings.iter().any(|(bound, _)| {
                        name_of(&bound.ident) == *name && bound.mutability.is_some()
                    }),
                );
                Ok::<(), Error>(())
            })
        };
        let bound = |alternative: &Alternative<'_>, name: &str| {
            alternative
                .bindings
                .iter()
                .find(|(bound, _)| name_of(&bound.ident) == name)
                .map(|(_, value)| value.clone())
        };

        let mut guard_again = None;
        if let Some(guard) = guard {
            let bindings = self.body.names.bindings.len();
            let guard = self.pattern_guard(guard)?;
            // A formula evaluates every try, so the names of a `let` in the guard are those of the last.
            if self.is_pure() && alternatives.len() > 1 && self.body.names.bindings.len() > bindings
            {
                guard_again = Some(guard.clone());
            }
            if !self.is_ghost() && self.or_order(pattern) == OrOrder::Unspecified {
                alternatives = self.in_any_order(alternatives, &guard, pattern)?;
            }
            // Rust runs the guard again for each alternative that matches, until it holds.
            let mut earlier = Expr::bool(false, first.test.span);
            for alternative in &mut alternatives {
                // Each copy counts toward the limit, or guards inside guards could double without end.
                crate::ir::walk(&guard.block, &mut |_| self.work += 1);
                guard.value.walk(&mut |_| self.work += 1);
                let tried = self.capture(|front| {
                    bind(front, &|name| bound(alternative, name))
                        .map(|()| front.release(guard.clone()))
                })?;
                let holds = self.short_circuit(
                    Op::And,
                    earlier.clone().negated().and(alternative.test.clone()),
                    tried,
                )?;
                alternative.test = self.copy(holds);
                earlier = self.copy(earlier.or(alternative.test.clone()));
            }
        }
        let (last, others) = alternatives.split_last().expect("a pattern has an alternative");
        if guard.is_none() || !others.is_empty() {
            bind(self, &|name| {
                others.iter().rev().try_fold(bound(last, name)?, |rest, other| {
                    Some(other.test.clone().select(bound(other, name)?, rest))
                })
            })?;
        }
        let matched =
            others.iter().rev().fold(last.test.clone(), |rest, other| other.test.clone().or(rest));
        match guard_again {
            Some(guard) => self.short_circuit(Op::And, matched, guard),
            None => Ok(matched),
        }
    }

    /// A loop takes a ghost variable of a method to stay within its type, so each assignment must show that.
    pub(super) fn set_local(&mut self, local: LocalId, value: Expr, mutable: bool) {
        let span = value.span;
        self.assign_local(local, value);
        if mutable
            && self.body.mode == Mode::Command
            && matches!(self.body.context, Context::Method | Context::Constructor)
        {
            self.emit(StmtKind::Storable(self.local(local, span)), span);
        }
    }

    /// rustc checks that a real pattern always matches.
    pub(in crate::front) fn bind_irrefutable(&mut self, pattern: &Pat, value: Expr) -> Result<()> {
        let first = self.body.names.bindings.len();
        let matched = self.match_pattern(pattern, None, value)?;
        if matched.op == Op::Bool(true) || self.body.mode == Mode::Real {
            return Ok(());
        }
        if self.is_ghost() {
            let message = "this pattern might not match; use `if let` or `match`";
            return Err(Error::on(Code::Type, pattern, message));
        }
        // rustc has checked the pattern, but ghost code may pass a helper a value out of range.
        for position in first..self.body.names.bindings.len() {
            let bound = self.body.names.bindings[position].value.clone();
            let any = Expr::new(Op::Arbitrary(0), [], bound.ty.clone(), bound.span);
            self.body.names.bindings[position].value =
                self.copy(matched.clone().select(bound, any));
        }
        Ok(())
    }

    /// A parameter of a real function.
    pub(in crate::front) fn bind_parameter(&mut self, pattern: &Pat, ty: Ty) -> Result<LocalId> {
        match pattern {
            Pat::Ident(name) if name.subpat.is_none() && self.is_binding(&name.ident) => {
                Ok(self.bind_local(&name.ident, ty, name.mutability.is_some()))
            }
            _ => {
                let (local, span) = (self.new_local(None, ty), self.spans.add(Extent::of(pattern)));
                self.bind_irrefutable(pattern, self.local(local, span)).map(|()| local)
            }
        }
    }

    /// A parameter of a ghost function, or a quantified variable.
    pub(in crate::front) fn bind_plain(
        &mut self,
        pattern: &Pat,
        ty: Ty,
        is_quantified: bool,
    ) -> Result<LocalId> {
        let span = self.spans.add(Extent::of(pattern));
        if is_quantified {
            self.defer(crate::front::finish::Need::Flat, &ty, span);
        }
        match pattern {
            Pat::Ident(name) if name.subpat.is_none() && name.mutability.is_none() => {
                Ok(self.bind_local(&name.ident, ty, false))
            }
            Pat::Wild(_) => Ok(self.new_local(None, ty)),
            _ => Err(Error::on(Code::Unsupported, pattern, "this must be a plain name")),
        }
    }

    /// Whether a lone name in a pattern binds, rather than naming a constant or a variant.
    fn is_binding(&self, name: &Ident) -> bool {
        let name = name_of(name);
        let is_value = match self.item_named(&name) {
            Some(Item::Const(_)) => true,
            Some(Item::Adt(id)) => self.items.adt(id).is_some_and(|adt| {
                !adt.is_enum && matches!(adt.variants[0].fields, syn::Fields::Unit)
            }),
            _ => false,
        };
        // Of the standard library, only a module or a function has a name in lower case.
        let is_imported = !self.scope.in_spec
            && self.imports.get(&name).is_some_and(|import| {
                let path = self.imports.follow(import.path.clone(), import.global).0;
                !["std", "core", "rg"].iter().any(|root| path[0] == root)
                    || !name_of(&path[path.len() - 1]).starts_with(char::is_lowercase)
            });
        !(is_value
            || is_imported
            || name == "None"
            || self.scope.generics.iter().any(|(generic, _)| *generic == name))
    }

    fn alternatives<'t>(&mut self, pattern: &'t Pat, value: Expr) -> Result<Vec<Alternative<'t>>> {
        let span = value.span;
        let only = |test: Expr| Ok(vec![Alternative { test, bindings: Vec::new() }]);
        match pattern {
            Pat::Wild(_) => only(Expr::bool(true, span)),
            Pat::Paren(inner) => self.alternatives(&inner.pat, value),
            Pat::Reference(inner) if inner.mutability.is_none() => {
                self.alternatives(&inner.pat, value)
            }
            Pat::Type(typed) => {
                let ty = self.ty(&typed.ty)?;
                self.expect(&value, &ty)?;
                self.alternatives(&typed.pat, value.with_ty(ty))
            }
            Pat::Ident(name) if name.by_ref.is_some() && name.mutability.is_some() => {
                Err(Error::on(Code::Unsupported, pattern, "`ref mut` is not supported"))
            }
            Pat::Ident(name) if self.is_binding(&name.ident) => {
                let mut alternatives = match &name.subpat {
                    Some((_, inner)) => self.alternatives(inner, value.clone())?,
                    None => only(Expr::bool(true, span))?,
                };
                alternatives
                    .iter_mut()
                    .for_each(|alternative| alternative.bindings.push((name, value.clone())));
                Ok(alternatives)
            }
            Pat::Ident(name) => self
                .path_test(
                    &syn::ExprPath {
                        attrs: Vec::new(),
                        qself: None,
                        path: name.ident.clone().into(),
                    },
                    value,
                )
                .and_then(only),
            Pat::Path(path) => self.path_test(path, value).and_then(only),
            Pat::Lit(literal) => {
                let span = self.spans.add(literal.lit.span());
                let literal = self.literal(&literal.lit, false, span)?;
                self.expect(&literal, &value.ty)?;
                only(value.equals(literal))
            }
            Pat::Range(range) => {
                let mut test = Expr::bool(true, span);
                if let Some(start) = &range.start {
                    test = self.constant_like(start, &value)?.at_most(value.clone());
                }
                if let Some(end) = &range.end {
                    let end = self.constant_like(end, &value)?;
                    test = test.and(if matches!(range.limits, syn::RangeLimits::Closed(_)) {
                        value.at_most(end)
                    } else {
                        value.less(end)
                    });
                }
                only(test)
            }
            Pat::Or(choice) => {
                let cases = choice.cases.iter().map(|case| self.alternatives(case, value.clone()));
                cases
                    .collect::<Result<Vec<_>>>()
                    .and_then(|cases| within_limit(cases.concat(), pattern))
            }
            Pat::Tuple(tuple) => {
                if matches!(self.infer.shallow(&value.ty).head, Head::Var(_)) {
                    let ty = Ty::new(
                        Head::Tuple,
                        tuple.elems.iter().map(|_| self.fresh_ty()).collect::<Vec<_>>(),
                    );
                    self.expect(&value, &ty)?;
                }
                let ty = self.known(&value)?;
                if ty.head != Head::Tuple {
                    return Err(Error::on(
                        Code::Type,
                        pattern,
                        format!("expected `{}`, found a tuple pattern", self.show(&ty)),
                    ));
                }
                let fields = positional(pattern, &tuple.elems, ty.args.len())?;
                self.fields_match(pattern, Expr::bool(true, span), value, 0, fields)
            }
            Pat::Slice(slice) => {
                let ty = self.known(&value)?;
                if !matches!(ty.head, Head::Array | Head::Slice | Head::Seq) {
                    return Err(Error::on(
                        Code::Type,
                        pattern,
                        format!("expected `{}`, found a slice pattern", self.show(&ty)),
                    ));
                }
                let (rest, count) = (
                    slice.elems.iter().position(|entry| matches!(entry, Pat::Rest(_))),
                    slice.elems.len(),
                );
                if let (Some(len), None) = (ty.args.get(1), rest) {
                    self.infer.unify(len, &Head::Const(count as i128).into(), Integers::Exact);
                }
                let len = value.clone().unary(Op::Len, Ty::MATH);
                let test = if rest.is_some() {
                    Expr::int(count - 1, span).at_most(len.clone())
                } else {
                    len.clone().equals(Expr::int(count, span))
                };
                let entries = slice
                    .elems
                    .iter()
                    .enumerate()
                    .filter(|(position, _)| Some(*position) != rest)
                    .map(|(position, entry)| {
                        let is_from_end = rest.is_some_and(|rest| position > rest);
                        let index = if is_from_end {
                            len.clone().math(Op::Sub, Expr::int(count - position, span))
                        } else {
                            Expr::int(position, span)
                        };
                        (value.clone().binary(Op::Index, index, ty.args[0].clone()), entry)
                    });
                self.all_match(pattern, test, entries.collect())
            }
            Pat::TupleStruct(syn::PatTupleStruct { path, qself: None, .. })
            | Pat::Struct(syn::PatStruct { path, qself: None, .. }) => {
                let (ty, variant) = self.constructor(path)?;
                let is_pointer = self.infer.shallow(&value.ty).head == Head::Ref;
                let expected =
                    if is_pointer { Ty::new(Head::Ref, [ty.clone()]) } else { ty.clone() };
                let span = self.spans.add(Extent::of(path));
                self.expect(&Expr::unit(span).with_ty(expected), &value.ty)?;
                let fields = match pattern {
                    Pat::TupleStruct(tuple) => {
                        positional(pattern, &tuple.elems, self.declared_fields(&ty, variant).len())?
                    }
                    Pat::Struct(named) => named
                        .fields
                        .iter()
                        .map(|field| (field.member.clone(), &*field.pat))
                        .collect(),
                    _ => Vec::new(),
                };
                let is_enum =
                    matches!(ty.head, Head::Adt(id) if self.program.adts[id.0].variants.len() > 1);
                let test = if is_enum { value.clone().is(variant) } else { Expr::bool(true, span) };
                self.fields_match(pattern, test, value, variant, fields)
            }
            _ => {
                Err(Error::on(Code::Unsupported, pattern, "this kind of pattern is not supported"))
            }
        }
    }

    fn constant_like(&mut self, bound: &syn::Expr, value: &Expr) -> Result<Expr> {
        let span = self.spans.add(bound);
        let bound = match bound {
            syn::Expr::Lit(literal) => self.literal(&literal.lit, false, span)?,
            syn::Expr::Path(path) => self.item_value(path, span)?,
            _ => {
                return Err(self.error(
                    Code::Unsupported,
                    span,
                    "the end of a range pattern must be a literal or a constant",
                ));
            }
        };
        self.expect(&bound, &value.ty).map(|()| bound)
    }

    fn path_test(&mut self, path: &syn::ExprPath, value: Expr) -> Result<Expr> {
        let span = self.spans.add(Extent::of(path));
        let expected = self.item_value(path, span)?.at(span);
        self.expect(&expected, &value.ty)?;
        match self.resolve(&path.path)? {
            Named::Variant(_, variant) => Ok(value.is(variant)),
            _ if self
                .program
                .holds(&self.infer.resolve(&expected.ty), &|ty| ty.head == Head::Ordering) =>
            {
                Err(self.error(Code::Unsupported, span, "a memory ordering cannot be matched"))
            }
            _ => Ok(value.equals(expected)),
        }
    }

    fn fields_match<'t>(
        &mut self,
        whole: &Pat,
        test: Expr,
        value: Expr,
        variant: usize,
        fields: Vec<(syn::Member, &'t Pat)>,
    ) -> Result<Vec<Alternative<'t>>> {
        let mut parts = Vec::new();
        for (member, pattern) in fields {
            let field = match (&value.op, &member) {
                (Op::Make(0), syn::Member::Unnamed(index)) if value.ty.head == Head::Tuple => {
                    value.args[index.index as usize].clone()
                }
                _ => self.field_of(value.clone(), &member, Some(variant))?,
            };
            parts.push((field, pattern));
        }
        self.all_match(whole, test, parts)
    }

    fn all_match<'t>(
        &mut self,
        whole: &Pat,
        test: Expr,
        parts: Vec<(Expr, &'t Pat)>,
    ) -> Result<Vec<Alternative<'t>>> {
        let mut alternatives = vec![Alternative { test, bindings: Vec::new() }];
        for (field, pattern) in parts {
            let options = self.alternatives(pattern, self.contents_if_ghost(field))?;
            let combined = alternatives.iter().flat_map(|before| {
                options.iter().map(|option| Alternative {
                    test: if option.test.op == Op::Bool(true) {
                        before.test.clone()
                    } else {
                        before.test.clone().and(option.test.clone())
                    },
                    bindings: [&before.bindings[..], &option.bindings].concat(),
                })
            });
            alternatives = within_limit(combined.take(MAX_CASES + 1).collect(), whole)?;
        }
        Ok(alternatives)
    }
}

fn within_limit<'t>(
    alternatives: Vec<Alternative<'t>>,
    pattern: &Pat,
) -> Result<Vec<Alternative<'t>>> {
    match alternatives.len() {
        0..=MAX_CASES => Ok(alternatives),
        _ => Err(Error::on(
            Code::Limit,
            pattern,
            format!("this pattern has more than {MAX_CASES} alternatives"),
        )),
    }
}

/// Pairs the patterns with the fields that they stand for, around a `..`.
fn positional<'t>(
    whole: &Pat,
    patterns: &'t Punctuated<Pat, Token![,]>,
    count: usize,
) -> Result<Vec<(syn::Member, &'t Pat)>> {
    let rest = patterns.iter().position(|pattern| matches!(pattern, Pat::Rest(_)));
    if if rest.is_some() { patterns.len() > count + 1 } else { patterns.len() != count } {
        return Err(Error::on(Code::Type, whole, format!("this pattern needs {count} fields")));
    }
    let named = patterns.iter().enumerate().filter(|(position, _)| Some(*position) != rest);
    Ok(named
        .map(|(position, pattern)| {
            (
                if rest.is_some_and(|rest| position > rest) {
                    position + count - patterns.len()
                } else {
                    position
                }
                .into(),
                pattern,
            )
        })
        .collect())
}
