//! Pure expressions.

use num_bigint::BigInt;

use super::{IntTy, LocalId, MachineId, Span, Ty};

#[derive(Clone, Debug)]
pub struct Expr {
    pub op: Op,
    pub args: Vec<Expr>,
    pub ty: Ty,
    pub span: Span,
}

/// An operator. The comments list its arguments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    Bool(bool),
    Int(BigInt),
    Local(LocalId),
    ConstParam(usize),
    /// A value about which nothing is known, fixed by the number, the type and any arguments.
    Arbitrary(u32),
    /// Value, body.
    Let(LocalId),
    /// The body of a predicate; the span is that of the call.
    Predicate,

    /// The thread that runs the code.
    Me,
    /// The thread of the handle that is the running call's `&self`, or else the running thread.
    Lender,
    /// The object itself, which only its fields give meaning to.
    Object,
    ObjectField(usize),
    /// Pointer.
    NodeField(usize),
    /// Converts between an atomic and the value that it holds.
    Contents,
    /// Pointer.
    Private,
    /// The index of the part whose element is running.
    Instance,
    /// Index of the part.
    Model(MachineId, usize),
    /// Thread, index of the part, the call's arguments, its result.
    Status(MachineId, StatusQuery),

    /// The fields of this variant.
    Make(usize),
    Is(usize),
    Project {
        variant: usize,
        field: usize,
    },

    Not,
    And,
    Or,
    /// Condition, then, else.
    If,
    Eq,
    /// Structural, as `derive(PartialOrd)` orders.
    Less,
    /// True. The enclosing quantifier is instantiated where all the arguments occur.
    Trigger,
    /// Body.
    Quantify(Quantifier, Vec<LocalId>),

    Add,
    Sub,
    Mul,
    /// Rounds toward zero, as Rust does.
    Div,
    Rem,
    /// Whether the value is in the range of the expression's second argument's type.
    Fits,
    /// The number of bits of the argument's type.
    Width,
    PowerOfTwo,
    /// Into the range of the expression's type.
    Wrap,
    /// On operands in the range of the expression's type.
    BitAnd,
    BitOr,
    BitXor,
    /// Multiplies by a power of two, whose exponent is in `0..128`.
    ShiftLeft,
    /// Divides by such a power, rounding down.
    ShiftRight,

    /// A collection with no entries.
    Empty,
    /// Length, and the element at the local.
    Tabulate(LocalId),
    Len,
    /// Collection, index or key. Meaningless unless that is in the collection.
    Index,
    /// The same, but an arbitrary value outside the collection.
    Lookup,
    /// Set or map, key.
    Has,
    /// Sequence, index, element; or map, key, value; or set, key, unit.
    Insert,
    /// Collection, index or key.
    Remove,
    /// Map, thread: the set of keys that are mapped to that thread, or to any other.
    Share {
        is_own: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    Forall,
    Exists,
}

/// A question about a thread, and the method that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StatusQuery {
    Idle,
    Pending(usize),
    Done(usize),
    CouldReturn(usize),
}

impl Expr {
    pub fn new(op: Op, args: impl Into<Vec<Expr>>, ty: Ty, span: Span) -> Expr {
        Expr { op, args: args.into(), ty, span }
    }

    pub fn unit(span: Span) -> Expr {
        Expr::new(Op::Make(0), [], Ty::UNIT, span)
    }

    pub fn bool(value: bool, span: Span) -> Expr {
        Expr::new(Op::Bool(value), [], Ty::BOOL, span)
    }

    pub fn int(value: impl Into<BigInt>, span: Span) -> Expr {
        Expr::new(Op::Int(value.into()), [], Ty::MATH, span)
    }

    pub fn with_ty(self, ty: Ty) -> Expr {
        Expr { ty, ..self }
    }

    pub fn at(self, span: Span) -> Expr {
        Expr { span, ..self }
    }

    /// Applies an operator to this expression alone.
    pub fn unary(self, op: Op, ty: Ty) -> Expr {
        let span = self.span;
        Expr::new(op, [self], ty, span)
    }

    pub fn binary(self, op: Op, right: Expr, ty: Ty) -> Expr {
        let span = self.span;
        Expr::new(op, [self, right], ty, span)
    }

    pub fn math(self, op: Op, right: Expr) -> Expr {
        self.binary(op, right, Ty::MATH)
    }

    pub fn negated(self) -> Expr {
        self.unary(Op::Not, Ty::BOOL)
    }

    pub fn and(self, right: Expr) -> Expr {
        if self.op == Op::Bool(true) { right } else { self.binary(Op::And, right, Ty::BOOL) }
    }

    pub fn or(self, right: Expr) -> Expr {
        self.binary(Op::Or, right, Ty::BOOL)
    }

    pub fn equals(self, right: Expr) -> Expr {
        self.binary(Op::Eq, right, Ty::BOOL)
    }

    pub fn less(self, right: Expr) -> Expr {
        self.binary(Op::Less, right, Ty::BOOL)
    }

    pub fn at_most(self, right: Expr) -> Expr {
        right.less(self).negated()
    }

    pub fn is(self, variant: usize) -> Expr {
        self.unary(Op::Is(variant), Ty::BOOL)
    }

    pub fn project(self, variant: usize, field: usize, ty: Ty) -> Expr {
        self.unary(Op::Project { variant, field }, ty)
    }

    pub fn implies(self, conclusion: Expr) -> Expr {
        let span = self.span;
        self.select(conclusion, Expr::bool(true, span))
    }

    pub fn select(self, then: Expr, otherwise: Expr) -> Expr {
        let (ty, span) = (then.ty.clone(), self.span);
        Expr::new(Op::If, [self, then, otherwise], ty, span)
    }

    /// Whether this integer is in the range of `ty`, which may still be under inference.
    pub fn fits(self, ty: Ty) -> Expr {
        let witness = Expr::int(0, self.span).with_ty(ty);
        self.binary(Op::Fits, witness, Ty::BOOL)
    }

    /// The machine type that [`Op::Fits`], [`Op::Width`], [`Op::Wrap`] or a bit operator works in.
    pub fn width(&self) -> IntTy {
        let ty = match (&self.op, self.args.last()) {
            (Op::Fits | Op::Width, Some(witness)) => &witness.ty,
            _ => &self.ty,
        };
        ty.as_int().unwrap_or(IntTy::U64)
    }

    /// The local, field or model at which a place starts.
    pub fn root(&self) -> &Expr {
        match self.op {
            Op::Project { .. } | Op::Index | Op::Lookup | Op::Contents => self.args[0].root(),
            _ => self,
        }
    }

    /// Whether a place is an atomic's value, or a part of that.
    pub fn is_in_atomic(&self) -> bool {
        self.op == Op::Contents
            || matches!(self.op, Op::Project { .. } | Op::Index | Op::Lookup)
                && self.args[0].is_in_atomic()
    }

    pub fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        visit(self);
        self.args.iter().for_each(|arg| arg.walk(visit));
    }

    pub fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        visit(self);
        self.args.iter_mut().for_each(|arg| arg.walk_mut(visit));
    }

    pub fn any(&self, wanted: &dyn Fn(&Expr) -> bool) -> bool {
        wanted(self) || self.args.iter().any(|arg| arg.any(wanted))
    }
}
