//! Operators, casts and assignment.

use syn::{BinOp, UnOp};

use super::{Context, Mode};
use crate::erase::Edit;
use crate::front::finish::{Need, Standard};
use crate::front::{Front, Result};
use crate::ir::{self, Expr, Head, Op, Span, StmtKind, Ty};
use crate::{Code, Error};

/// The operator that computes an integer, and whether it is a compound assignment.
fn arithmetic(op: &BinOp) -> Option<(Op, bool)> {
    let plain = match op {
        BinOp::Add(_) | BinOp::AddAssign(_) => Op::Add,
        BinOp::Sub(_) | BinOp::SubAssign(_) => Op::Sub,
        BinOp::Mul(_) | BinOp::MulAssign(_) => Op::Mul,
        BinOp::Div(_) | BinOp::DivAssign(_) => Op::Div,
        BinOp::Rem(_) | BinOp::RemAssign(_) => Op::Rem,
        BinOp::BitAnd(_) | BinOp::BitAndAssign(_) => Op::BitAnd,
        BinOp::BitOr(_) | BinOp::BitOrAssign(_) => Op::BitOr,
        BinOp::BitXor(_) | BinOp::BitXorAssign(_) => Op::BitXor,
        BinOp::Shl(_) | BinOp::ShlAssign(_) => Op::ShiftLeft,
        BinOp::Shr(_) | BinOp::ShrAssign(_) => Op::ShiftRight,
        _ => return None,
    };
    Some((plain, crate::erase::is_compound(op)))
}

pub fn unwrapped(expr: &syn::Expr) -> &syn::Expr {
    match expr {
        syn::Expr::Paren(syn::ExprParen { expr: inner, .. })
        | syn::Expr::Group(syn::ExprGroup { expr: inner, .. }) => unwrapped(inner),
        _ => expr,
    }
}

impl Front<'_> {
    pub(super) fn unary(
        &mut self,
        expr: &syn::Expr,
        unary: &syn::ExprUnary,
        span: Span,
    ) -> Result<Expr> {
        if let (UnOp::Neg(_), inner @ syn::Expr::Lit(literal)) = (&unary.op, unwrapped(&unary.expr))
        {
            return self.pinned_literal(inner, &literal.lit, true, span);
        }
        let is_guard = self.is_guard(&unary.expr)?;
        let operand = self.borrowed(&unary.expr)?;
        match unary.op {
            UnOp::Deref(_) if self.program.is_handle(&self.infer.shallow(&operand.ty)) => Err(self
                .error(
                    Code::Unsupported,
                    span,
                    "`*` on a handle is not supported inside its module; use the cell",
                )),
            UnOp::Deref(_) => {
                if let (Head::Adt(id), false) = (
                    self.known(&operand).map_or(Head::Tuple, |ty| ty.head),
                    self.is_ghost() || is_guard,
                ) && self
                    .items
                    .adt(id)
                    .is_some_and(|adt| crate::front::items::is_public(adt.visibility))
                {
                    self.edits.add(expr, Edit::PlainDeref);
                }
                Ok(operand)
            }
            UnOp::Not(_) if self.infer.shallow(&operand.ty) == Ty::MATH => Err(self.error(
                Code::Type,
                span,
                "`!` needs a machine type; cast the operand, as in `!(x as u64)`",
            )),
            UnOp::Not(_) if self.infer.is_integer(&operand.ty) => {
                let ty = operand.ty.clone();
                Ok(Expr::int(-1, span).math(Op::Sub, operand).unary(Op::Wrap, ty))
            }
            UnOp::Not(_) => {
                self.known(&operand)?;
                self.expect(&operand, &Ty::BOOL).map(|()| operand.negated())
            }
            _ => {
                if !self.is_ghost() {
                    self.defer(Need::Signed, &operand.ty, span);
                }
                let zero = Expr::int(0, span).with_ty(operand.ty.clone());
                self.checked_operator(expr, Op::Sub, zero, operand, span)
            }
        }
    }

    /// Whether the expression is the guard of a mutex, named or not.
    pub(super) fn is_guard(&mut self, expr: &syn::Expr) -> Result<bool> {
        if let Some(owned) = self.owner_named(expr)? {
            return Ok(matches!(self.body.owned[owned].kind, super::Ownership::Lock { .. }));
        }
        let mut is_locked = false;
        self.capture(|front| {
            is_locked = front.mutex_locked_by(expr)?.is_some();
            Ok(Expr::unit(Span::default()))
        })?;
        Ok(is_locked)
    }

    pub(super) fn binary(
        &mut self,
        expr: &syn::Expr,
        binary: &syn::ExprBinary,
        span: Span,
    ) -> Result<Expr> {
        match (arithmetic(&binary.op), &binary.op) {
            (Some((op, true)), _) => {
                // Rust evaluates the right side first for integers, but not for a reference to one.
                if !self.is_ghost()
                    && !is_variable(&binary.left)
                    && !matches!(*binary.right, syn::Expr::Lit(_))
                {
                    self.edits.add(expr, Edit::RightFirst);
                }
                let right = self.expr(&binary.right)?;
                let place = self.place(&binary.left)?;
                let old = self.copy(place.clone());
                let value = self.checked_operator(expr, op, old, right, span)?;
                self.assign_to(place, value, span)
            }
            (Some((op, false)), _) => {
                let (left, right) = (self.expr(&binary.left)?, self.expr(&binary.right)?);
                self.checked_operator(expr, op, left, right, span)
            }
            (_, BinOp::And(_) | BinOp::Or(_)) => {
                let is_and = matches!(binary.op, BinOp::And(_));
                let left = self.typed(&binary.left, &Ty::BOOL)?;
                let right = self.capture(|front| front.typed(&binary.right, &Ty::BOOL))?;
                if is_and && self.body.mode == Mode::Formula {
                    self.keep_text(&binary.left, &left);
                    self.keep_text(&binary.right, &right.value);
                }
                self.short_circuit(if is_and { Op::And } else { Op::Or }, left, right)
            }
            (_, op) => {
                let left = self.expr(&binary.left)?;
                let right = self.typed(&binary.right, &left.ty)?;
                if !self.is_ghost() {
                    [&binary.left, &binary.right]
                        .into_iter()
                        .for_each(|operand| self.edits.compare(operand, left.ty.clone()));
                }
                let is_equality = matches!(op, BinOp::Eq(_) | BinOp::Ne(_));
                if is_equality {
                    self.need_equality(&left.ty, span)
                } else {
                    self.need_order(&left.ty, span)
                }
                Ok(match op {
                    BinOp::Eq(_) => left.equals(right),
                    BinOp::Ne(_) => left.equals(right).negated(),
                    BinOp::Lt(_) => left.less(right),
                    BinOp::Le(_) => left.at_most(right),
                    BinOp::Gt(_) => right.less(left),
                    _ => right.at_most(left),
                })
            }
        }
    }

    fn need_equality(&mut self, ty: &Ty, span: Span) {
        if !self.is_ghost() {
            self.defer(Need::Trait(Standard::PartialEq, self.keys.clone()), ty, span);
        }
    }

    pub(super) fn need_order(&mut self, ty: &Ty, span: Span) {
        self.defer(
            if self.is_ghost() {
                Need::Order
            } else {
                Need::Trait(Standard::PartialOrd, self.keys.clone())
            },
            ty,
            span,
        );
    }

    /// Under `#[may_panic]` the operator must panic in release builds too.
    fn checked_operator(
        &mut self,
        expr: &syn::Expr,
        op: Op,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Result<Expr> {
        if self.body.may_panic
            && self.body.mode == Mode::Real
            && matches!(op, Op::Add | Op::Sub | Op::Mul | Op::ShiftLeft | Op::ShiftRight)
        {
            self.edits.add(expr, Edit::Checked);
        }
        self.operator(op, left, right, span)
    }

    pub(super) fn cast(&mut self, cast: &syn::ExprCast, span: Span) -> Result<Expr> {
        let (value, target) = (self.expr(&cast.expr)?, self.ty(&cast.ty)?);
        if !matches!(target.head, Head::Int(_) | Head::Math) {
            return Err(self.error(
                Code::Unsupported,
                span,
                "only casts to a named integer type are supported",
            ));
        }
        // rustc gives a literal the type that it is cast to.
        let mut operand = unwrapped(&cast.expr);
        while let syn::Expr::Unary(syn::ExprUnary {
            op: UnOp::Neg(_) | UnOp::Not(_),
            expr: inner,
            ..
        }) = operand
        {
            operand = unwrapped(inner);
        }
        if matches!(operand, syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(int), .. }) if int.suffix().is_empty())
        {
            self.expect(&value, &target)?;
        }
        let number = match self.infer.shallow(&value.ty).head {
            _ if self.infer.is_integer(&value.ty) => value,
            Head::Bool => value.select(Expr::int(1, span), Expr::int(0, span)),
            Head::Adt(id)
                if self.items.adt(id).is_some_and(|adt| {
                    adt.is_enum && adt.variants.iter().all(|variant| variant.fields.is_empty())
                }) =>
            {
                self.discriminant(id, value)?
            }
            _ => {
                return Err(self.error(
                    Code::Unsupported,
                    span,
                    format!("a cast from `{}` is not supported", self.show(&value.ty)),
                ));
            }
        };
        Ok(if target.head == Head::Math {
            number.with_ty(target)
        } else {
            number.unary(Op::Wrap, target)
        })
    }

    fn discriminant(&mut self, id: ir::AdtId, value: Expr) -> Result<Expr> {
        let (value, mut numbers) = (self.spill(value), Vec::new());
        let adt = self.items.adt(id).map(|adt| (adt.variants.clone(), adt.representations.clone()));
        let (variants, representations) = adt.unwrap_or_default();
        let mut names = representations.iter().map(String::as_str).chain(["isize"]);
        let largest = names.find_map(|name| self.integer_named(name)?.as_int()).map(ir::IntTy::max);
        for variant in variants {
            numbers.push(match variant.discriminant.map(unwrapped) {
                None => numbers.last().map_or(0.into(), |last: &num_bigint::BigInt| last + 1),
                Some(syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(int), .. })) => {
                    int.base10_parse()?
                }
                Some(other) => {
                    return Err(Error::at(
                        Code::Unsupported,
                        other,
                        "a discriminant must be a literal that is not negative",
                    ));
                }
            });
            if numbers.last() > largest.as_ref() {
                let message = "this discriminant does not fit the enum's integer type";
                return Err(Error::on(Code::Type, variant.ident, message));
            }
        }
        let cases =
            numbers.into_iter().map(|number| Expr::int(number, value.span)).enumerate().rev();
        Ok(cases.fold(Expr::int(0, value.span), |rest, (variant, number)| {
            value.clone().is(variant).select(number, rest)
        }))
    }

    pub(super) fn assign_to(&mut self, place: Expr, value: Expr, span: Span) -> Result<Expr> {
        self.expect(&value, &place.ty)?;
        let root = place.root().op.clone();
        let is_fixed =
            |ty: &Ty| self.program.is_handle(ty) || ty.head == Head::Adt(ir::AdtId::PROPHECY);
        if self.program.holds(&self.infer.resolve(&place.ty), &is_fixed) {
            return Err(self.error(
                Code::Unsupported,
                span,
                "a handle or a prophecy cannot be assigned",
            ));
        }
        self.defer_if_unknown(crate::front::finish::Need::Assignable, &place.ty, span);
        if self.is_ghost() {
            self.require_right_to(&place)?;
        }
        if let Op::Local(local) = root {
            self.demand_alive(local, span);
        }
        self.emit(StmtKind::Assign { place, value }, span);
        if let Op::Local(local) = root
            && self.is_ghost()
        {
            self.set_local(local, self.local(local, span), true);
        }
        Ok(Expr::unit(span))
    }

    /// What an assignment writes, if this kind of code may write it.
    pub(super) fn place(&mut self, target: &syn::Expr) -> Result<Expr> {
        let span = self.spans.add(target);
        if self.is_pure() {
            return Err(self.error(
                Code::Unsupported,
                span,
                "nothing can be assigned in a formula or a constant",
            ));
        }
        let start = self.body.out.len();
        let place = match self.local_place(target)? {
            Some(_) if self.body.mode == Mode::Real && self.owner_named(target)?.is_some() => {
                return Err(self.error(Code::Unsupported, span, "a variable that owns a guard or a handle cannot be assigned"));
            }
            Some(place) => place,
            None if self.is_ghost() => self.expr(target).and_then(|place| self.check_ghost_place(&place).map(|()| place))?,
            None => return Err(self.error(Code::Unsupported, span, "real code can assign only its own `mut` locals; shared state changes through atomics")),
        };
        // The lock of a nameless guard is the one step that belongs there.
        let start = self.body.out[start..]
            .iter()
            .position(|stmt| matches!(stmt.kind, StmtKind::Await(_)))
            .map_or(start, |lock| start + lock);
        let mut has_step = false;
        ir::walk(&self.body.out[start..], &mut |stmt| {
            has_step |= matches!(stmt.kind, StmtKind::Yield | StmtKind::CallPart { .. })
        });
        if has_step {
            Err(self.error(Code::Unsupported, span, "an atomic operation on the left of an assignment is not supported; use `let` first"))
        } else {
            Ok(place.at(span))
        }
    }

    /// A mutable local, or a field or entry of one.
    pub(super) fn local_place(&mut self, target: &syn::Expr) -> Result<Option<Expr>> {
        let is_behind_pointer =
            |front: &Self, base: &Expr| front.infer.shallow(&base.ty).head == Head::Ref;
        if let (syn::Expr::Field(access), true) = (target, self.is_ghost())
            && let Some(field) = self.ghost_field_of_handle(access)?
        {
            return Ok(Some(field));
        }
        match target {
            syn::Expr::Paren(syn::ExprParen { expr: inner, .. })
            | syn::Expr::Group(syn::ExprGroup { expr: inner, .. }) => self.local_place(inner),
            syn::Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), expr: guard, .. })
                if self.is_guard(guard)? =>
            {
                self.local_place(guard)
            }
            syn::Expr::MethodCall(_) => self.temporary_guard(target, true),
            syn::Expr::Field(access) => match self.local_place(&access.base)? {
                Some(base)
                    if self.program.is_handle(&self.infer.shallow(&base.ty))
                        && self.owner_named(&access.base)?.is_none() =>
                {
                    Ok(None)
                }
                Some(base) if !is_behind_pointer(self, &base) => {
                    let field = self.field_of(base, &access.member, None)?;
                    Ok(matches!(field.root().op, Op::Local(_)).then_some(field))
                }
                _ => Ok(None),
            },
            syn::Expr::Index(indexed) => {
                let span = self.spans.add(target);
                self.local_place(&indexed.expr)?
                    .map(|base| self.entry(base, &indexed.index, span))
                    .transpose()
            }
            syn::Expr::Path(path) => match self.binding(target, path)? {
                Some((_, binding)) if !binding.mutable => Ok(None),
                Some((_, binding)) if self.is_ghost() && !binding.ghost => {
                    Err(Error::at(Code::Type, target, "ghost code cannot assign a real variable"))
                }
                Some((position, _)) if position < self.body.names.captured => Err(Error::at(
                    Code::Unsupported,
                    target,
                    "a closure cannot assign a variable from outside it",
                )),
                Some((_, binding)) => Ok(Some(binding.value)),
                None => Ok(None),
            },
            _ => Ok(None),
        }
    }

    /// A ghost field of an owned handle, but for its thread.
    fn ghost_field_of_handle(&mut self, access: &syn::ExprField) -> Result<Option<Expr>> {
        let Some(owned) = self.owner_named(&access.base)? else { return Ok(None) };
        let handle = self.local(self.body.owned[owned].local, Span::default());
        let name = super::expr::member_name(&access.member);
        let is_ghost = self
            .program
            .fields(&self.infer.shallow(&handle.ty))
            .iter()
            .any(|field| field.ghost && field.name == name);
        (is_ghost && name != "me").then(|| self.field_of(handle, &access.member, None)).transpose()
    }

    pub(super) fn check_ghost_place(&self, place: &Expr) -> Result<()> {
        let refuse = |message: &str| Err(self.error(Code::Type, place.span, message));
        let root = place.root();
        let (mut is_ghost, mut step) = (false, place);
        loop {
            let (owner, field) = match step.op {
                Op::Project { variant: 0, field } => (self.infer.shallow(&step.args[0].ty), field),
                Op::ObjectField(field) => (self.program.object.clone(), field),
                Op::NodeField(field) => {
                    (self.infer.resolve(&step.args[0].ty).args.remove(0), field)
                }
                _ => (Ty::UNIT, 0),
            };
            if matches!(step.op, Op::Project { .. })
                && self.program.variants(&self.infer.shallow(&step.args[0].ty)).len() != 1
            {
                return refuse("a field of an enum cannot be assigned; assign the whole value");
            }
            if owner.head == Head::Adt(ir::AdtId::PROPHECY)
                || owner.head == Head::Adt(ir::AdtId::MUTEX) && field == 1
            {
                return refuse("this changes only by itself, and cannot be assigned");
            }
            is_ghost |= self.program.fields(&owner).get(field).is_some_and(|field| field.ghost);
            if std::ptr::eq(step, root) {
                break;
            }
            step = &step.args[0];
        }
        match (self.body.context, &root.op) {
            (Context::Element { read_only: false, .. }, Op::Model(..)) => Ok(()),
            (Context::Element { .. }, Op::Model(..)) => refuse(
                "an element with `&self` leaves the state alone; declare it with `&mut self`",
            ),
            (_, Op::Model(..)) => refuse("the spec's state changes only through `trace(..)`"),
            (Context::Method | Context::Constructor, Op::ObjectField(_) | Op::NodeField(_)) => {
                refuse(
                    "state can be assigned only in an action, where other threads' proofs see it",
                )
            }
            (_, Op::ObjectField(_) | Op::NodeField(_)) => match self.body.each_node {
                Some(node)
                    if !is_ghost
                        || root.args.first().is_none_or(|owner| owner.op != Op::Local(node)) =>
                {
                    refuse("`for_each` can assign only ghost fields of its own node")
                }
                _ if is_ghost => Ok(()),
                _ if !place.is_in_atomic() => {
                    refuse("this field is neither atomic nor ghost, so it never changes")
                }
                _ if self.body.context == Context::View => {
                    refuse("a view can assign only ghost state")
                }
                _ => Ok(()),
            },
            _ => refuse("this cannot be assigned; declare it with `let mut`"),
        }
    }
}

/// Whether reaching the place runs no code.
fn is_variable(place: &syn::Expr) -> bool {
    match unwrapped(place) {
        syn::Expr::Field(field) => is_variable(&field.base),
        syn::Expr::Unary(pointer) => is_variable(&pointer.expr),
        other => matches!(other, syn::Expr::Path(_)),
    }
}
