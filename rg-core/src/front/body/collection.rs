//! Arrays and slices, and the ghost collections `Seq`, `Set` and `Map`.

use super::wrapper::{none, some};
use super::{Arm, Mode};
use crate::front::finish::Need;
use crate::front::{Front, Result};
use crate::ir::{AdtId, Expr, Head, Op, Panic, Quantifier, Span, Stmt, StmtKind, Ty};
use crate::limits::MAX_CASES;
use crate::{Code, Error};

/// The methods that change their receiver, which are statements of ghost commands.
pub const MUTATORS: [&str; 9] = [
    "push",
    "pop",
    "push_back",
    "pop_back",
    "push_front",
    "pop_front",
    "insert",
    "remove",
    "clear",
];

impl Front<'_> {
    pub(super) fn index(&mut self, indexed: &syn::ExprIndex, span: Span) -> Result<Expr> {
        let base = self.borrowed(&indexed.expr)?;
        if let Ty { head: Head::Adt(AdtId::PROPHECY), args } = self.infer.shallow(&base.ty) {
            let position = self.typed(&indexed.index, &Ty::MATH)?;
            return Ok(base.project(0, 0, Ty::new(Head::Seq, args.clone())).binary(
                Op::Index,
                position,
                args[0].clone(),
            ));
        }
        self.entry(base, &indexed.index, span).map(|entry| self.contents_if_ghost(entry))
    }

    fn key(&mut self, collection: &Ty, key: &syn::Expr) -> Result<Expr> {
        let ty = match collection.head {
            Head::Set | Head::Map => collection.args[0].clone(),
            _ if self.is_ghost() => Ty::MATH,
            _ => self.usize(),
        };
        let start = self.body.out.len();
        let value = self.typed(key, &ty)?;
        if self.assigns_outer(&self.body.out[start..]) {
            return Err(Error::at(
                Code::Unsupported,
                key,
                "an assignment inside an index is not supported",
            ));
        }
        Ok(self.spill(value))
    }

    pub(super) fn entry(&mut self, base: Expr, key: &syn::Expr, span: Span) -> Result<Expr> {
        let ty = self.known(&base)?;
        if !ty.is_collection() || ty.head == Head::Set {
            return Err(self.error(
                Code::Type,
                base.span,
                format!("`{}` cannot be indexed", self.show(&ty)),
            ));
        }
        let key = self.key(&ty, key)?;
        self.check(base.clone().binary(Op::Has, key.clone(), Ty::BOOL), Panic::Index, span);
        let op = if self.body.mode == Mode::Real { Op::Index } else { Op::Lookup };
        Ok(Expr::new(op, [base, key], entry_type(&ty), span))
    }

    /// `None` if the collection has no such method here.
    pub(super) fn collection_method(
        &mut self,
        receiver: Expr,
        name: &str,
        args: &[&syn::Expr],
        span: Span,
    ) -> Result<Option<Expr>> {
        let (ty, all) = (self.known(&receiver)?, self.spill(receiver));
        let is_keyed = matches!(ty.head, Head::Set | Head::Map);
        let len_ty = if self.is_ghost() { Ty::MATH } else { self.usize() };
        let len = all.clone().unary(Op::Len, len_ty);
        let has = |key: &Expr| all.clone().binary(Op::Has, key.clone(), Ty::BOOL);
        let at = |front: &Self, key: &Expr| {
            front.contents_if_ghost(all.clone().binary(Op::Index, key.clone(), entry_type(&ty)))
        };
        let get = |front: &Self, key: Expr| {
            has(&key).select(some(at(front, &key)), none(at(front, &key).ty, span))
        };
        let exists = |front: &mut Self, ty: &Ty, body: &dyn Fn(&Self, Expr) -> Expr| {
            let local = front.new_local(None, ty.clone());
            Expr::new(
                Op::Quantify(Quantifier::Exists, vec![local]),
                [body(front, front.local(local, span))],
                Ty::BOOL,
                span,
            )
        };
        Ok(Some(match (name, args) {
            ("len", []) => len,
            ("is_empty", []) if is_keyed => {
                exists(self, &ty.args[0], &|_, key| has(&key)).negated()
            }
            ("is_empty", []) => len.equals(Expr::int(0, span)),
            ("into_boxed_slice", []) if ty.head == Head::Slice => all,
            ("get", [key]) if ty.head != Head::Set => {
                let key = self.key(&ty, key)?;
                get(self, key)
            }
            ("first" | "front", []) if !is_keyed => get(self, Expr::int(0, span)),
            ("last" | "back", []) if !is_keyed => get(self, len.math(Op::Sub, Expr::int(1, span))),
            ("contains", [key]) if ty.head == Head::Set => has(&self.key(&ty, key)?),
            ("contains_key", [key]) if ty.head == Head::Map => has(&self.key(&ty, key)?),
            ("contains", [entry]) if self.is_ghost() && !is_keyed => {
                let entry = self.typed(entry, &at(self, &len).ty).map(|entry| self.spill(entry))?;
                exists(self, &Ty::MATH, &|front, index| {
                    has(&index).and(at(front, &index).equals(entry.clone()))
                })
            }
            _ => return Ok(None),
        }))
    }

    /// Lowers `place.push(x)` and the like to an assignment of the changed collection.
    pub(super) fn mutate(&mut self, call: &syn::ExprMethodCall, span: Span) -> Result<Expr> {
        let place = self.place(&call.receiver)?;
        let (ty, args) = (self.known(&place)?, Vec::from_iter(&call.args));
        let (zero, len) = (Expr::int(0, span), place.clone().unary(Op::Len, Ty::MATH));
        let head = if ty.head == Head::Slice && place.is_in_atomic() { Head::Seq } else { ty.head };
        let (op, operands) =
            match (head, call.method.to_string().trim_end_matches("_back"), &args[..]) {
                (Head::Seq | Head::Set | Head::Map, "clear", []) => {
                    return self.assign_to(place, Expr::new(Op::Empty, [], ty, span), span);
                }
                (Head::Seq, "push", [entry]) => {
                    (Op::Insert, vec![len, self.typed(entry, &ty.args[0])?])
                }
                (Head::Seq, "push_front", [entry]) => {
                    (Op::Insert, vec![zero, self.typed(entry, &ty.args[0])?])
                }
                (Head::Seq, "pop", []) => (Op::Remove, vec![len.math(Op::Sub, Expr::int(1, span))]),
                (Head::Seq, "pop_front", []) => (Op::Remove, vec![zero]),
                (Head::Seq | Head::Map, "insert", [key, entry]) => {
                    (Op::Insert, vec![self.key(&ty, key)?, self.typed(entry, &entry_type(&ty))?])
                }
                (Head::Set, "insert", [key]) => {
                    (Op::Insert, vec![self.key(&ty, key)?, Expr::unit(span)])
                }
                (Head::Seq | Head::Set | Head::Map, "remove", [key]) => {
                    (Op::Remove, vec![self.key(&ty, key)?])
                }
                (_, name, _) => {
                    return Err(Error::on(
                        Code::Type,
                        &call.method,
                        format!(
                            "`{}` has no method `{name}` with {} arguments",
                            self.show(&ty),
                            args.len()
                        ),
                    ));
                }
            };
        self.assign_to(
            place.clone(),
            Expr::new(op, [vec![place], operands].concat(), ty, span),
            span,
        )
    }

    /// A collection of `len` entries, each computed from its index with no effect but a panic.
    pub(super) fn tabulate(
        &mut self,
        len: Expr,
        entry: impl FnOnce(&mut Self, Expr) -> Result<Expr>,
        make_ty: impl FnOnce(Ty) -> Ty,
        span: Span,
    ) -> Result<Expr> {
        let index_ty = if self.is_ghost() { Ty::MATH } else { self.usize() };
        let index = self.new_local(None, index_ty);
        self.body.tabulating.push(index);
        let mode = if self.is_ghost() { Mode::Formula } else { self.body.mode };
        let arm = self
            .in_mode(mode, |front| front.capture(|front| entry(front, front.local(index, span))));
        self.body.tabulating.pop();
        let arm = arm?;
        let is_plain = |stmt: &Stmt| match &stmt.kind {
            StmtKind::Assign { place, .. } => matches!(place.op, Op::Local(_)),
            kind => {
                matches!(kind, StmtKind::Check { .. } | StmtKind::Storable(_) | StmtKind::Await(_))
            }
        };
        if !arm.block.iter().all(is_plain) || self.assigns_earlier_local(&arm.block, index) {
            return Err(self.error(Code::Unsupported, span, "each entry must be computed from its index alone, with no `Ref::new`, atomic operation or branching statement"));
        }
        if arm.block.iter().any(|stmt| !matches!(stmt.kind, StmtKind::Assign { .. })) {
            self.emit(StmtKind::Choose { target: index, below: None }, span);
            let condition = self.local(index, span).less(len.clone());
            self.emit(
                StmtKind::If { condition, then: arm.block.clone(), otherwise: Vec::new() },
                span,
            );
        }
        let ty = make_ty(arm.value.ty.clone());
        let all = Expr::new(Op::Tabulate(index), [len, Arm::into_expr(arm)], ty, span);
        // The entries read variables and state, which may change before the value is used.
        Ok(if self.is_pure() { all } else { self.copy(all) })
    }

    pub(super) fn array_literal(&mut self, array: &syn::ExprArray, span: Span) -> Result<Expr> {
        if array.elems.len() > MAX_CASES {
            return Err(self.error(
                Code::Limit,
                span,
                format!("this array has more than {MAX_CASES} entries"),
            ));
        }
        let entry_ty = self.fresh_ty();
        let entries = array
            .elems
            .iter()
            .map(|entry| self.typed(entry, &entry_ty))
            .collect::<Result<Vec<_>>>()?;
        // In ghost code a literal is a sequence.
        let ty = if self.is_ghost() {
            Ty::new(Head::Seq, [entry_ty])
        } else {
            Ty::new(Head::Array, [entry_ty, Head::Const(entries.len() as i128).into()])
        };
        let push = |all: Expr, (index, entry): (usize, Expr)| {
            Expr::new(Op::Insert, [all, Expr::int(index, span), entry], ty.clone(), span)
        };
        Ok(entries.into_iter().enumerate().fold(Expr::new(Op::Empty, [], ty.clone(), span), push))
    }

    pub(super) fn repeat(&mut self, repeat: &syn::ExprRepeat, span: Span) -> Result<Expr> {
        let entry = self.expr(&repeat.expr).map(|entry| self.spill(entry))?;
        let len_ty = self.const_argument(&repeat.len)?;
        let len = self.const_value(&len_ty, Ty::MATH, span).ok_or_else(|| {
            self.error(Code::Type, span, "the length of this array must be known here")
        })?;
        self.tabulate(len, |_, _| Ok(entry), |entry| Ty::new(Head::Array, [entry, len_ty]), span)
    }

    /// `std::array::from_fn`, whose length is inferred.
    pub(super) fn array_from_fn(&mut self, function: &syn::Expr, span: Span) -> Result<Expr> {
        let len_ty = self.fresh_ty();

        let len =
            Expr::new(Op::Arbitrary(0), [], Ty::new(Head::Array, [Ty::UNIT, len_ty.clone()]), span)
                .unary(Op::Len, Ty::MATH);
        let array = self.tabulate(
            len,
            |front, index| front.apply(function, vec![index]),
            |entry| Ty::new(Head::Array, [entry, len_ty.clone()]),
            span,
        )?;
        if !self.is_ghost() {
            self.defer(Need::Length, &len_ty, span);
        }
        Ok(array)
    }

    /// `(start..end).map(function).collect()`, or `None` if the call has another shape.
    pub(super) fn collected(
        &mut self,
        expr: &syn::Expr,
        call: &syn::ExprMethodCall,
        span: Span,
    ) -> Result<Option<Expr>> {
        let syn::Expr::MethodCall(map) = &*call.receiver else { return Ok(None) };
        let (syn::Expr::Paren(range), Some(function), true) =
            (&*map.receiver, map.args.first(), call.method == "collect" && map.method == "map")
        else {
            return Ok(None);
        };
        let syn::Expr::Range(range) = &*range.expr else { return Ok(None) };
        [&call.method, &map.method]
            .into_iter()
            .try_for_each(|method| self.refuse_if_spec_method(method))?;
        self.edits.add(expr, crate::erase::Edit::Collect);
        let (start, end) = self.range(range)?;
        let len = end.math(Op::Sub, start.clone());
        if self.body.mode == Mode::Real {
            // The capacity overflows first, which is a panic.
            let usize = self.usize();
            let fits = len.clone().less(Expr::int(0, span)).or(len.clone().fits(usize));
            self.emit(StmtKind::Await(fits), span);
            self.body.unwinding.risks.allocates = true;
        }
        let entry = |front: &mut Self, index: Expr| {
            front.apply(function, vec![start.clone().binary(Op::Add, index, start.ty.clone())])
        };
        let all = self.tabulate(len, entry, |entry| Ty::new(Head::Slice, [entry]), span)?;
        if let Some(list) = &map.turbofish {
            let given = self.argument_list(list)?;
            self.agree_with_turbofish(&given, &all.ty.args, span)?;
        }
        Ok(Some(all))
    }
}

fn entry_type(collection: &Ty) -> Ty {
    collection.args[usize::from(collection.head == Head::Map)].clone()
}
