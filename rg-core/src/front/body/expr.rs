//! Dispatches on the kind of expression, and lowers literals, fields and struct literals.

use num_bigint::BigInt;
use syn::Member;

use super::path::Named;
use super::{Context, Mode, Ownership};
use crate::erase::{Edit, address};
use crate::front::attributes::{Annotation, attributes_of};
use crate::front::finish::Need;
use crate::front::items::Item;
use crate::front::names::name_of;
use crate::front::{Front, Result};
use crate::ir::{Expr, Field, Head, Op, Span, StmtKind, Ty};
use crate::source::{suggest, text_of};
use crate::{Code, Error};

pub fn member_name(member: &Member) -> String {
    match member {
        Member::Named(name) => name_of(name),
        Member::Unnamed(index) => index.index.to_string(),
    }
}

impl Front<'_> {
    /// It sees no variable, also in ghost code, where rustc does not check that.
    fn const_block(&mut self, block: &syn::Block) -> Result<Expr> {
        let names = std::mem::take(&mut self.body.names);
        let value = self.in_mode(Mode::Constant, |front| front.capture(|front| front.block(block)));
        self.body.names = names;
        Ok(value?.into_expr())
    }

    pub(super) fn expr(&mut self, expr: &syn::Expr) -> Result<Expr> {
        self.descend(&|| expr.into(), |front| {
            let span = front.spans.add(expr);
            let dropped_handle = front.body.unwinding.risks.drops_handle;
            let attributes = attributes_of(expr).map_or(&[][..], Vec::as_slice);
            let is_in_place =
                matches!(expr, syn::Expr::Path(_)) && front.body.borrowed == Some(address(expr));
            let value = if attributes.iter().any(|a| Annotation::of(a).is_some())
                && front.body.attributes_taken != Some(address(expr))
            {
                front.annotated(attributes, expr, |front| front.whole_expr(expr, span))?
            } else {
                front.whole_expr(expr, span)?
            };
            if front.infer.too_large(&value.ty) {
                return Err(front.error(
                    Code::Limit,
                    span,
                    format!(
                        "the type of this has more than {} parts",
                        crate::limits::MAX_TYPE_SIZE
                    ),
                ));
            }
            let is_kept =
                is_in_place || front.body.quiet == Some(address(expr)) || front.body.diverged;
            if !is_kept {
                front.note_value(&value);
            } else if is_in_place {
                front.note_variable(&value);
            }
            // A block or parenthesis keeps the span of what is inside, which is the better one to blame.
            let value = if matches!(
                expr,
                syn::Expr::Paren(_) | syn::Expr::Group(_) | syn::Expr::Block(_)
            ) {
                value
            } else {
                value.at(span)
            };
            if front.body.mode == Mode::Real
                && front.body.tails.contains(&address(expr))
                && !front.body.diverged
            {
                // A handle that is returned is not dropped.
                if front.holds_handle_with_drop(&value.ty) {
                    front.body.unwinding.risks.drops_handle = dropped_handle;
                }
                return front.leave(value, span);
            }
            Ok(value)
        })
    }

    /// The expression, and then the end of the nameless guards that it has used.
    fn whole_expr(&mut self, expr: &syn::Expr, span: Span) -> Result<Expr> {
        let owned = self.body.owned.len();
        let value = self.bare_expr(expr, span)?;
        for nameless in &self.body.owned[owned..] {
            if let Ownership::Lock { is_mutable: true, call, .. } = nameless.kind {
                self.edits.lock_for(call, address(expr));
            }
        }
        self.close_scope(owned, value, span)
    }

    fn bare_expr(&mut self, expr: &syn::Expr, span: Span) -> Result<Expr> {
        use syn::Expr as E;
        match expr {
            E::Paren(syn::ExprParen { expr: inner, .. })
            | E::Group(syn::ExprGroup { expr: inner, .. }) => self.expr(inner),
            E::Reference(reference) if reference.mutability.is_none() => {
                self.borrowed(&reference.expr)
            }
            E::Lit(literal) => self.pinned_literal(expr, &literal.lit, false, span),
            E::Path(path) => self.path_value(expr, path, span),
            E::Field(field) => self.field(field, span),
            E::Index(indexed) => self.index(indexed, span),
            E::Tuple(tuple) => self.tuple(tuple, span),
            E::Struct(literal) => self.struct_literal(literal, span),
            E::Array(array) => self.array_literal(array, span),
            E::Repeat(repeat) => self.repeat(repeat, span),
            E::Const(block) => self.const_block(&block.block),
            E::Unary(unary) => self.unary(expr, unary, span),
            E::Binary(binary) => self.binary(expr, binary, span),
            E::Assign(assign) => self.assignment(assign, span),
            E::Cast(cast) => self.cast(cast, span),
            E::Call(call) => self.call(expr, call, span),
            E::MethodCall(call) => self.method_call(expr, call, span),
            E::Macro(mac) => self.macro_call(&mac.mac, span),
            E::Block(block) => self.labelled_block(block, span),
            E::If(choice) => self.if_else(choice, span),
            E::Let(test) if self.body.conditions.remove(&address(expr)) => self.if_let(test),
            E::Match(choice) => self.match_arms(choice, span),
            E::Loop(repeat) => self.plain_loop(repeat, span),
            E::While(repeat) => self.while_loop(repeat, span),
            E::ForLoop(repeat) => self.for_loop(repeat, span),
            E::Break(jump) => self.break_with(jump, span),
            E::Continue(jump) => self.next_round(jump, span),
            E::Return(jump) => self.return_with(jump, span),
            E::Try(attempt) => self.question_mark(expr, attempt, span),
            other => {
                let what = match other {
                    E::Reference(_) => {
                        "`&mut` is not supported; assign the local, or return the new value"
                    }
                    E::Closure(_) => {
                        "a closure is supported only where it is written as the argument of a standard method"
                    }
                    E::Range(_) => {
                        "a range is supported only in `for`, in a pattern, and before `.contains(..)` or `.map(..).collect()`"
                    }
                    E::Let(_) => {
                        "`let` can stand only in the condition of an `if`, a `while` or a guard, joined by `&&`; use `matches!`"
                    }
                    E::Async(_) | E::Await(_) => "`async` code is not supported",
                    E::RawAddr(_) => "raw pointers are not supported; use `rg::Ref`",
                    _ => "this kind of expression is not supported",
                };
                Err(self.error(Code::Unsupported, span, what))
            }
        }
    }

    /// A literal whose inferred type the erased code will state, so that rustc cannot infer another.
    pub(super) fn pinned_literal(
        &mut self,
        expr: &syn::Expr,
        literal: &syn::Lit,
        negated: bool,
        span: Span,
    ) -> Result<Expr> {
        let value = self.literal(literal, negated, span)?;
        if !self.is_ghost() && matches!(literal, syn::Lit::Int(int) if int.suffix().is_empty()) {
            self.edits.add(expr, Edit::Suffix(value.ty.clone()));
        }
        Ok(value)
    }

    pub(super) fn literal(
        &mut self,
        literal: &syn::Lit,
        negated: bool,
        span: Span,
    ) -> Result<Expr> {
        let (magnitude, suffix): (BigInt, &str) = match literal {
            syn::Lit::Bool(flag) if !negated => return Ok(Expr::bool(flag.value, span)),
            syn::Lit::Byte(byte) => (byte.value().into(), "u8"),
            syn::Lit::Int(int) if int.base10_digits().len() <= 80 => {
                (int.base10_parse()?, int.suffix())
            }
            _ => {
                return Err(self.error(
                    Code::Unsupported,
                    span,
                    "only integer and boolean literals are supported",
                ));
            }
        };
        let value = if negated { -magnitude } else { magnitude };
        let ty = match suffix {
            "" if self.is_ghost() => Ty::MATH,
            "" => self.infer.fresh_integer(),
            name => self.integer_named(name).ok_or_else(|| {
                self.error(Code::Unsupported, span, format!("`{name}` is not an integer type"))
            })?,
        };
        self.defer(Need::Literal(value.clone()), &ty, span);
        Ok(Expr::int(value, span).with_ty(ty))
    }

    fn tuple(&mut self, tuple: &syn::ExprTuple, span: Span) -> Result<Expr> {
        let fields = tuple.elems.iter().map(|elem| self.expr(elem)).collect::<Result<Vec<_>>>()?;
        Ok(tuple_of(fields, span))
    }

    /// In ghost code an atomic stands for its value.
    pub(super) fn contents_if_ghost(&self, value: Expr) -> Expr {
        match self.infer.shallow(&value.ty) {
            Ty { head: Head::Atomic, mut args } if self.is_ghost() => {
                value.unary(Op::Contents, args.remove(0))
            }
            Ty { head: Head::Adt(crate::ir::AdtId::MUTEX), .. } if self.is_ghost() => {
                self.contents(value)
            }
            _ => value,
        }
    }

    fn field(&mut self, access: &syn::ExprField, span: Span) -> Result<Expr> {
        let value = match self.model_of(&access.base, span)? {
            Some((machine, index)) => {
                let state = &self.program.machines[machine.0].state;
                let position = self.find_field(state, &access.member, "the spec's state")?;
                Expr::new(Op::Model(machine, position), [index], state[position].ty.clone(), span)
            }
            None => {
                let base = self.borrowed(&access.base)?;
                self.field_of(base, &access.member, None)?
            }
        };
        Ok(self.contents_if_ghost(value.at(span)))
    }

    fn find_field(&self, fields: &[Field], member: &Member, owner: &str) -> Result<usize> {
        let name = member_name(member);
        let visible =
            fields.iter().filter(|field| self.is_ghost() || !field.ghost).map(|field| &*field.name);
        let missing = || {
            Error::on(
                Code::Type,
                member,
                format!("{owner} has no field `{name}`{}", suggest(&name, visible)),
            )
        };
        fields.iter().position(|field| field.name == name).ok_or_else(missing)
    }

    /// A field of a struct or of the given variant, through a pointer if the base is one.
    pub(super) fn field_of(
        &mut self,
        base: Expr,
        member: &Member,
        variant: Option<usize>,
    ) -> Result<Expr> {
        let (is_tested, variant) = (variant.is_some(), variant.unwrap_or(0));
        let (base_ty, span) = (self.known(&base)?, base.span);
        let owner = if base_ty.head == Head::Ref {
            self.infer.shallow(&base_ty.args[0])
        } else {
            base_ty.clone()
        };
        let (position, ty) = match (owner.head, member) {
            (Head::Tuple, Member::Unnamed(index)) if (index.index as usize) < owner.args.len() => {
                (index.index as usize, owner.args[index.index as usize].clone())
            }
            (Head::Adt(id), _)
                if variant < self.program.adts[id.0].variants.len()
                    && (!self.program.adts[id.0].is_enum || is_tested) =>
            {
                let fields = &self.program.adts[id.0].variants[variant].fields;
                let position = self.find_field(
                    fields,
                    member,
                    &format!("`{}`", self.program.adts[id.0].name),
                )?;
                if fields[position].ghost && !self.is_ghost() {
                    return Err(Error::on(
                        Code::Type,
                        member,
                        format!(
                            "`{}` is a ghost field, which real code cannot read",
                            member_name(member)
                        ),
                    ));
                }
                (position, fields[position].ty.instantiate(&owner.args))
            }
            _ => {
                let hint = if owner.head == Head::Adt(crate::ir::AdtId::OPTION) {
                    "; use `is_some_and(|n| ..)` or `unwrap()` first"
                } else {
                    ""
                };
                return Err(Error::on(
                    Code::Type,
                    member,
                    format!(
                        "`{}` has no field `{}`{hint}",
                        self.show(&base_ty),
                        member_name(member)
                    ),
                ));
            }
        };
        Ok(match base_ty.head {
            _ if ty.head == Head::Link => {
                Expr::new(Op::Object, [], self.program.object.clone(), span)
            }
            Head::Ref => Expr::new(Op::NodeField(position), [base], ty, span),
            // Outside a constructor, the only object that code can get hold of is `self`.
            head if head == self.program.object.head
                && (self.body.context != Context::Constructor || self.body.installed) =>
            {
                Expr::new(Op::ObjectField(position), [], ty, span)
            }
            _ => base.unary(Op::Project { variant, field: position }, ty),
        })
    }

    /// The struct or variant that a path names in a literal or a pattern.
    pub(super) fn constructor(&mut self, path: &syn::Path) -> Result<(Ty, usize)> {
        let is_alias = matches!(&self.expand(path)[..], [name] if matches!(self.item_named(name), Some(Item::Alias(_))));
        match self.resolve(path)? {
            Named::Variant(ty, variant) if !is_alias => Ok((ty, variant)),
            _ => Err(Error::on(
                Code::Type,
                path,
                format!("`{}` is not the name of a struct or a variant", text_of(path)),
            )),
        }
    }

    pub(in crate::front) fn declared_fields(&self, ty: &Ty, variant: usize) -> Vec<Field> {
        let Head::Adt(id) = ty.head else { return Vec::new() };
        let fields = self.program.adts[id.0]
            .variants
            .get(variant)
            .map_or(&[][..], |variant| &variant.fields);
        fields
            .iter()
            .map(|field| Field { ty: field.ty.instantiate(&ty.args), ..field.clone() })
            .collect()
    }

    /// Refuses to build a struct with state anywhere but in real code, and the object outside a constructor.
    pub(super) fn check_construction(
        &mut self,
        ty: &Ty,
        fields: &[Field],
        span: Span,
    ) -> Result<()> {
        if ty.head == self.program.object.head {
            if self.body.context != Context::Constructor && self.body.forks.running.is_none()
                || self.body.mode != Mode::Real
            {
                return Err(self.error(Code::Escape, span, "only a constructor, a public function that returns `Self`, may build the object"));
            }
            self.expect(&Expr::unit(span).with_ty(ty.clone()), &self.program.object.clone())?;
        }
        if fields.iter().any(|field| field.ghost) {
            self.only_real(span, "building a struct with ghost fields")
        } else {
            Ok(())
        }
    }

    fn struct_literal(&mut self, literal: &syn::ExprStruct, span: Span) -> Result<Expr> {
        let (ty, variant) = self.constructor(&literal.path)?;
        let fields = self.declared_fields(&ty, variant);
        self.check_construction(&ty, &fields, span)?;
        let mut values: Vec<Option<Expr>> = vec![None; fields.len()];
        for given in &literal.fields {
            let owner = format!("`{}`", text_of(&literal.path));
            let position = self
                .in_mode(Mode::Formula, |front| front.find_field(&fields, &given.member, &owner))?;
            if values[position].replace(self.field_value(&fields[position], &given.expr)?).is_some()
            {
                return Err(Error::on(Code::Type, &given.member, "this field is given twice"));
            }
        }
        let base = match &literal.rest {
            Some(_) if self.is_stateful(&ty) && !self.is_ghost() => {
                return Err(self.error(
                    Code::Escape,
                    span,
                    "`..` would share the state of another value; give each field",
                ));
            }
            Some(rest) => Some(self.typed(rest, &ty).map(|rest| self.spill(rest))?),
            None => None,
        };
        for (field, _) in fields
            .iter()
            .zip(&values)
            .filter(|(field, value)| field.ghost && value.is_none() && base.is_none())
        {
            if field.ty.head != Head::Adt(crate::ir::AdtId::PROPHECY) {
                self.defer(Need::Arbitrary(field.name.clone()), &field.ty, span);
            }
        }
        let complete =
            fields.iter().zip(values).enumerate().map(|(position, (field, value))| {
                match (value, &base) {
                    (Some(value), _) => Ok(value),
                    (None, Some(base)) => Ok(base
                        .clone()
                        .unary(Op::Project { variant, field: position }, field.ty.clone())),
                    (None, None) if !field.ghost => Err(self.error(
                        Code::Type,
                        span,
                        format!("field `{}` is missing", field.name),
                    )),
                    (None, None) if field.name == "me" && self.program.is_handle(&ty) => {
                        Ok(Expr::new(Op::Me, [], Ty::TID, span))
                    }
                    (None, None) if field.ty.head == Head::Adt(crate::ir::AdtId::PROPHECY) => {
                        let values = self.in_mode(Mode::Formula, |front| {
                            front.choose(Ty::new(Head::Seq, field.ty.args.clone()), None, span)
                        });
                        Ok(Expr::new(
                            Op::Make(0),
                            [values, Expr::int(0, span)],
                            field.ty.clone(),
                            span,
                        ))
                    }
                    (None, None) if self.body.tabulating.is_empty() => Ok(self
                        .in_mode(Mode::Formula, |front| {
                            front.choose(field.ty.clone(), None, span)
                        })),
                    (None, None) => {
                        let indices: Vec<Expr> = self
                            .body
                            .tabulating
                            .iter()
                            .map(|index| self.local(*index, span))
                            .collect();
                        Ok(Expr::new(
                            Op::Arbitrary(self.unique() as u32),
                            indices,
                            field.ty.clone(),
                            span,
                        ))
                    }
                }
            });
        let fields = complete.collect::<Result<Vec<_>>>()?;
        self.constructed(Expr::new(Op::Make(variant), fields, ty, span), span)
    }

    pub(super) fn field_value(&mut self, field: &Field, expr: &syn::Expr) -> Result<Expr> {
        let part =
            field.ty.args.first().filter(|_| field.ty.head == Head::Array).unwrap_or(&field.ty);
        if let Head::Part(machine) = part.head {
            let is_fresh = matches!(expr, syn::Expr::Call(call) if call.args.is_empty() && matches!(&*call.func, syn::Expr::Path(f) if self.expand(&f.path) == ["rg", "fresh"]));
            if !is_fresh {
                return Err(Error::at(
                    Code::Escape,
                    expr,
                    "a part must be built here by `rg::fresh()`, so that no one else has used it or can reach it",
                ));
            }
            self.edits.add(expr, Edit::Fresh(machine));
            return Ok(Expr::new(Op::Arbitrary(0), [], field.ty.clone(), self.spans.add(expr)));
        }
        if field.ty.head == Head::Link {
            let object = self.typed(expr, &self.program.object.clone())?;
            return Ok(Expr::unit(object.span).with_ty(field.ty.clone()));
        }
        if field.ty.head == Head::Adt(crate::ir::AdtId::PROPHECY) {
            return Err(Error::at(
                Code::Type,
                expr,
                "a prophecy is not given a value; leave the field out",
            ));
        }
        if !field.ghost {
            return self.typed(expr, &field.ty);
        }
        let value = match field.name == "me" && field.ty == Ty::TID {
            true => self.named_thread(expr)?,
            false => self.formula(expr, &field.ty)?.with_ty(field.ty.clone()),
        };
        let value = self.in_mode(Mode::Formula, |front| front.copy(value));
        self.emit(StmtKind::Storable(value.clone()), value.span);
        Ok(value)
    }
}

pub fn tuple_of(fields: Vec<Expr>, span: Span) -> Expr {
    let ty = Ty::new(Head::Tuple, fields.iter().map(|field| field.ty.clone()).collect::<Vec<_>>());
    Expr::new(Op::Make(0), fields, ty, span)
}
