//! Types and lowers the bodies of functions, real and ghost, in one pass.
//!
//! Lowering an expression emits its effects as statements and returns a pure expression. That
//! expression mentions nothing that a later effect can change, so Rust's order of evaluation holds
//! wherever it is used.

mod annotation;
mod assertion;
mod atomic;
mod bits;
mod call;
mod candidates;
mod cell;
mod closure;
mod collection;
mod contract;
mod control;
mod destructure;
mod expr;
mod formatting;
mod ghost;
mod handle;
mod helper;
mod integer;
mod location;
mod match_guard;
mod method;
mod mutation;
mod mutex;
mod operator;
mod owned;
mod path;
mod pattern;
mod promise;
mod repeatable;
mod statement;
mod thread;
mod unwinding;
mod wrapper;

use std::mem;

pub use closure::{Closure, closure_bound};
pub use location::{Family, ImplicitKey, in_bounds};
pub use owned::Ownership;
use rustc_hash::FxHashSet;
use syn::Ident;

use super::finish::{Deferred, Need};
use super::infer::Integers;
use super::names::name_of;
use super::{Front, Result};
use crate::erase::{Address, address};
use crate::ir::{
    Block, Expr, Head, Label, Local, LocalId, MachineId, Op, Panic, Span, Stmt, StmtKind, Ty,
};
use crate::{Code, Error};

/// Which kind of function is being read.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Context {
    Constructor,
    #[default]
    Method,
    Action,
    View,
    Invariant,
    Element {
        machine: MachineId,
        read_only: bool,
    },
    /// The initial values of a spec's state.
    Initial,
}

/// Which language is being read.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Real,
    /// Real code with no effects: a constant, or a helper that ghost code calls.
    Constant,
    /// Ghost code that may assign.
    Command,
    /// Ghost code with no effects.
    Formula,
}

#[derive(Default)]
pub struct Body {
    pub context: Context,
    pub mode: Mode,
    pub locals: Vec<Local>,
    pub params: Vec<LocalId>,
    pub result: Ty,
    /// Whether the function is a method of the object.
    pub has_object: bool,
    pub out: Block,
    /// Whether no run gets to the end of `out`.
    pub diverged: bool,
    /// The functions being read, outermost first.
    pub inlining: Vec<usize>,
    /// The expressions whose value the function returns.
    pub tails: FxHashSet<Address>,
    /// The `let`s of the conditions being read. Anywhere else its names would outlive a failed match.
    conditions: FxHashSet<Address>,
    names: Names,
    may_panic: bool,
    /// The indices of the enclosing array constructions.
    tabulating: Vec<LocalId>,
    /// The node of the enclosing `for_each`.
    each_node: Option<LocalId>,
    /// The operand whose attributes its statement has already taken.
    attributes_taken: Option<Address>,
    /// The handle that `&self` is, whose thread's permissions this call may read by.
    pub lender: Option<Expr>,
    /// What `me` means, if not the thread that runs the code.
    me: Option<Expr>,
    new_threads: Vec<Expr>,
    /// The immutable variables that are bound to those.
    thread_names: Vec<Op>,
    /// Whether a constructor has built the object that its handles share.
    installed: bool,
    postconditions: Option<contract::Postconditions>,
    /// What the spec's contract, or a client's own, promises of each return.
    promised: Option<contract::Postconditions>,
    /// In an `#[ensures]`: how many bindings an `old` sees, and the assignments that evaluate them.
    olds: Option<(usize, Block)>,
    forks: thread::Forks,
    /// Whether the next closure runs once and in place, so that it may assign variables around it.
    runs_once: bool,
    /// The handles and guards in scope, outermost first.
    owned: Vec<owned::Owned>,
    /// Which of those the next helper to be read gets as `&mut self`.
    receiver: Option<usize>,
    /// The expression that is about to be looked at without being moved.
    borrowed: Option<Address>,
    /// The value of the `let` being read, and an expression whose value is plainly not dropped.
    initialiser: Option<Address>,
    quiet: Option<Address>,
    unwinding: unwinding::Unwinding,
    sealed: Vec<Label>,
    /// How many loops, and how many arguments of closures, enclose this point.
    loops: usize,
    brief: usize,
}

/// What names and jumps mean. A helper starts with none of its caller's.
#[derive(Default)]
struct Names {
    bindings: Vec<Binding>,
    /// Bindings below this index belong to the code around a closure.
    captured: usize,
    /// The same, counting a closure that runs once and may assign them.
    enclosed: usize,
    targets: Vec<Target>,
    /// Where `return` goes, if not out of the function.
    inline: Option<Target>,
    self_is_reference: bool,
}

#[derive(Clone)]
struct Binding {
    name: String,
    span: proc_macro2::Span,
    value: Expr,
    mutable: bool,
    ghost: bool,
    /// Declared without a value, so only rustc knows where it has one.
    deferred: bool,
    /// Its position among the owned values.
    owned: Option<usize>,
}

/// Somewhere that `break` or `return` can go with a value.
#[derive(Clone)]
struct Target {
    name: Option<syn::Lifetime>,
    label: Label,
    /// Where `continue` goes, if this is a loop.
    next_round: Option<Label>,
    result: LocalId,
    /// How many owned values a jump to it leaves alive.
    owned: usize,
}

/// The statements and the value of some code that has not been emitted yet.
#[derive(Clone)]
struct Arm {
    block: Block,
    value: Expr,
    diverged: bool,
}

impl Arm {
    fn of(value: Expr) -> Arm {
        Arm { block: Vec::new(), value, diverged: false }
    }

    /// The value, with the assignments before it turned into bindings. Checks are left out.
    fn into_expr(self) -> Expr {
        self.block.into_iter().rev().fold(self.value, |body, stmt| match stmt.kind {
            StmtKind::Assign { place: Expr { op: Op::Local(local), .. }, value } => {
                let (ty, span) = (body.ty.clone(), body.span);
                Expr::new(Op::Let(local), [value, body], ty, span)
            }
            _ => body,
        })
    }
}

impl Body {
    pub fn new(context: Context, mode: Mode) -> Body {
        Body { context, mode, ..Body::default() }
    }
}

/// The leaves of the block's final expression, through `if`, `match` and plain blocks.
pub fn tails_of(block: &syn::Block) -> Vec<Address> {
    fn leaves(expr: &syn::Expr) -> Vec<Address> {
        match expr {
            syn::Expr::If(syn::ExprIf {
                then_branch, else_branch: Some((_, otherwise)), ..
            }) => [tails_of(then_branch), leaves(otherwise)].concat(),
            syn::Expr::Match(choice) => {
                choice.arms.iter().flat_map(|arm| leaves(&arm.body)).collect()
            }
            syn::Expr::Block(inner) if inner.label.is_none() => tails_of(&inner.block),
            syn::Expr::Loop(_) | syn::Expr::If(_) | syn::Expr::While(_) | syn::Expr::ForLoop(_) => {
                Vec::new()
            }
            leaf => vec![address(leaf)],
        }
    }
    match block.stmts.last() {
        Some(syn::Stmt::Expr(tail, None)) => leaves(tail),
        _ => Vec::new(),
    }
}

impl Front<'_> {
    pub(super) fn is_ghost(&self) -> bool {
        matches!(self.body.mode, Mode::Command | Mode::Formula)
    }

    fn is_pure(&self) -> bool {
        matches!(self.body.mode, Mode::Constant | Mode::Formula)
    }

    pub(super) fn in_mode<T>(&mut self, mode: Mode, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = mem::replace(&mut self.body.mode, mode);
        let result = work(self);
        self.body.mode = outer;
        result
    }

    pub(super) fn emit(&mut self, kind: StmtKind, span: Span) {
        self.note_change(&kind);
        self.body.out.push(Stmt { kind, span });
    }

    pub(super) fn fresh_ty(&mut self) -> Ty {
        self.infer.fresh(self.is_ghost())
    }

    fn error(&self, code: Code, span: Span, message: impl Into<String>) -> Error {
        Error::at(code, self.spans.get(span), message)
    }

    /// Refuses, outside real code, something that only real code can do.
    fn only_real(&self, span: Span, what: &str) -> Result<()> {
        match self.body.mode {
            Mode::Real => Ok(()),
            Mode::Constant => Err(self.error(
                Code::Unsupported,
                span,
                format!(
                    "{what} is not supported in a constant, or in a function that ghost code calls"
                ),
            )),
            _ => Err(self.error(
                Code::Unsupported,
                span,
                format!("{what} is not allowed in ghost code"),
            )),
        }
    }

    pub(in crate::front) fn expect(&mut self, value: &Expr, ty: &Ty) -> Result<()> {
        let integers = if self.is_ghost() { Integers::Mixed } else { Integers::Exact };
        if self.infer.unify(ty, &value.ty, integers) {
            return Ok(());
        }
        let wrapped = Ty::option(value.ty.clone());
        let hint =
            if self.show(&wrapped) == self.show(ty) { "; wrap it in `Some(..)`" } else { "" };
        Err(self.error(
            Code::Type,
            value.span,
            format!("expected `{}`, found `{}`{hint}", self.show(ty), self.show(&value.ty)),
        ))
    }

    fn typed(&mut self, expr: &syn::Expr, ty: &Ty) -> Result<Expr> {
        let value = self.expr(expr)?;
        self.expect(&value, ty).map(|()| value)
    }

    /// The value's type, which must be known by now, as it must for rustc.
    fn known(&self, value: &Expr) -> Result<Ty> {
        let ty = self.infer.shallow(&value.ty);
        match ty.head {
            Head::Var(_) => Err(self.error(
                Code::Type,
                value.span,
                "the type of this must be known here; write it where the value is declared",
            )),
            _ => Ok(ty),
        }
    }

    fn defer(&mut self, need: Need, ty: &Ty, span: Span) {
        self.deferred.push(Deferred { need, ty: ty.clone(), span });
    }

    /// A number that nothing else in the program has.
    fn unique(&mut self) -> usize {
        self.work += 1;
        self.work
    }

    fn new_local(&mut self, name: Option<String>, ty: Ty) -> LocalId {
        self.body.locals.push(Local { name, ty, ghost: self.is_ghost() });
        LocalId(self.body.locals.len() - 1)
    }

    pub(super) fn local(&self, local: LocalId, span: Span) -> Expr {
        Expr::new(Op::Local(local), [], self.body.locals[local.0].ty.clone(), span)
    }

    fn assign_local(&mut self, local: LocalId, value: Expr) {
        let span = value.span;
        self.emit(StmtKind::Assign { place: self.local(local, span), value }, span);
    }

    /// Copies the value to a new local.
    /// For what has been checked of a type as far as it is known.
    fn defer_if_unknown(&mut self, need: super::finish::Need, ty: &Ty, span: Span) {
        let is_unknown =
            |inner: &Ty| matches!(inner.head, Head::Var(_)) && !self.infer.is_integer(inner);
        if self.program.holds(&self.infer.resolve(ty), &is_unknown) {
            self.defer(need, ty, span);
        }
    }

    fn copy(&mut self, value: Expr) -> Expr {
        let (local, span) = (self.new_local(None, value.ty.clone()), value.span);
        self.assign_local(local, value);
        self.local(local, span)
    }

    /// An expression for the value that is cheap to repeat, and that later assignments leave alone.
    fn spill(&mut self, value: Expr) -> Expr {
        let is_small = match value.op {
            Op::Bool(_) | Op::Int(_) | Op::ConstParam(_) | Op::Me => true,
            Op::Local(local) => {
                self.body.mode != Mode::Command || self.body.locals[local.0].name.is_none()
            }
            _ => false,
        };
        if is_small || self.is_shared_place(&value) { value } else { self.copy(value) }
    }

    /// Whether real code is looking at storage in the object or a node, rather than at a value.
    fn is_shared_place(&self, value: &Expr) -> bool {
        let is_storage = |ty: &Ty| self.is_storage(ty);
        match value.root().op {
            Op::Object => true,
            Op::ObjectField(_) | Op::NodeField(_) => {
                !self.is_ghost() && self.program.holds(&self.infer.resolve(&value.ty), &is_storage)
            }
            _ => false,
        }
    }

    fn bind(&mut self, name: &Ident, value: Expr, mutable: bool) {
        let ghost = self.is_ghost();
        self.body.names.bindings.push(Binding {
            name: name_of(name),
            span: name.span(),
            value,
            mutable,
            ghost,
            deferred: false,
            owned: None,
        });
    }

    pub(super) fn bind_alias(&mut self, name: &Ident, value: Expr) {
        self.bind(name, value, false);
    }

    pub(super) fn bind_local(&mut self, name: &Ident, ty: Ty, mutable: bool) -> LocalId {
        let local = self.new_local(Some(name_of(name)), ty);
        self.bind(name, self.local(local, Span::default()), mutable);
        local
    }

    pub(super) fn set_self_is_reference(&mut self, is_reference: bool) {
        self.body.names.self_is_reference = is_reference;
    }

    pub(super) fn bind_object(&mut self, signature: &syn::Signature) {
        if let Some(receiver) = signature.receiver() {
            self.bind_alias(
                &receiver.self_token.into(),
                Expr::new(Op::Object, [], self.program.object.clone(), Span::default()),
            );
        }
    }

    /// Whether the statements assign a variable that is in scope around them.
    fn assigns_outer(&self, stmts: &[Stmt]) -> bool {
        let is_outer = |local: &LocalId| {
            self.body
                .names
                .bindings
                .iter()
                .any(|binding| binding.mutable && binding.value.op == Op::Local(*local))
        };
        let mut assigns = false;
        crate::ir::walk(stmts, &mut |stmt| assigns |= stmt.assigned().iter().any(is_outer));
        assigns
    }

    /// Ends the bindings that `work` makes.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.body.names.bindings.len();
        let result = work(self);
        self.body.names.bindings.truncate(count);
        result
    }

    /// Collects what `work` emits, to be placed under a condition.
    fn capture(&mut self, work: impl FnOnce(&mut Self) -> Result<Expr>) -> Result<Arm> {
        let outer = (mem::take(&mut self.body.out), mem::take(&mut self.body.diverged));
        let value = work(self);
        let (block, diverged) = (
            mem::replace(&mut self.body.out, outer.0),
            mem::replace(&mut self.body.diverged, outer.1),
        );
        Ok(Arm { block, value: value?, diverged })
    }

    fn release(&mut self, mut arm: Arm) -> Expr {
        self.body.out.append(&mut arm.block);
        self.body.diverged |= arm.diverged;
        arm.value
    }

    /// The value of one arm or the other, with only that arm's effects.
    fn branch(&mut self, condition: Expr, mut then: Arm, mut otherwise: Arm) -> Result<Expr> {
        self.expect(&otherwise.value, &then.value.ty)?;
        if self.is_pure() || then.block.is_empty() && otherwise.block.is_empty() {
            return Ok(condition.select(then.into_expr(), otherwise.into_expr()));
        }
        let (span, ty) = (condition.span, then.value.ty.clone());
        let result = self.new_local(None, ty.clone());
        let is_unit = self.infer.shallow(&ty) == Ty::UNIT;
        for arm in [&mut then, &mut otherwise].into_iter().filter(|arm| !arm.diverged && !is_unit) {
            arm.block.push(Stmt {
                kind: StmtKind::Assign {
                    place: self.local(result, span),
                    value: arm.value.clone(),
                },
                span,
            });
        }
        self.body.diverged |= then.diverged && otherwise.diverged;
        self.emit(StmtKind::If { condition, then: then.block, otherwise: otherwise.block }, span);
        Ok(if is_unit { Expr::unit(span) } else { self.local(result, span) })
    }

    /// `left && right`, or `left || right` if `op` is `Or`.
    fn short_circuit(&mut self, op: Op, left: Expr, right: Arm) -> Result<Expr> {
        if self.is_pure() || right.block.is_empty() {
            return Ok(left.binary(op, right.into_expr(), Ty::BOOL));
        }
        let decided = Arm::of(Expr::bool(op == Op::Or, left.span));
        if op == Op::Or {
            self.branch(left, decided, right)
        } else {
            self.branch(left, right, decided)
        }
    }

    /// Marks the code as unreachable from here, and gives a value that fits anywhere.
    fn diverge(&mut self, span: Span) -> Expr {
        self.body.diverged = true;
        Expr::new(Op::Arbitrary(0), [], self.fresh_ty(), span)
    }

    /// In real code, panics unless the condition holds.
    fn check(&mut self, condition: Expr, panic: Panic, span: Span) {
        if self.body.mode == Mode::Real {
            if self.body.may_panic {
                let unwound = self.unwind_unless(condition.clone(), span);
                self.recover(unwound);
            }
            self.emit(StmtKind::Check { condition, panic, allowed: self.body.may_panic }, span);
        }
    }

    fn choose(&mut self, ty: Ty, below: Option<Expr>, span: Span) -> Expr {
        let target = self.new_local(None, ty);
        self.emit(StmtKind::Choose { target, below }, span);
        self.local(target, span)
    }

    /// A ghost expression with no effects.
    pub(super) fn formula(&mut self, expr: &syn::Expr, ty: &Ty) -> Result<Expr> {
        let value = self
            .in_mode(Mode::Formula, |front| {
                front.scoped(|front| front.capture(|front| front.typed(expr, ty)))
            })?
            .into_expr();
        if *ty == Ty::BOOL {
            self.keep_text(expr, &value);
        }
        Ok(value)
    }

    pub(super) fn formula_block(&mut self, block: &syn::Block, ty: &Ty) -> Result<Expr> {
        let value = self.capture(|front| front.block(block))?.into_expr();
        self.expect(&value, ty)?;
        if let Some(syn::Stmt::Expr(tail, None)) = block.stmts.last() {
            self.keep_text(tail, &value);
        }
        Ok(value)
    }

    /// Lets messages quote a clause.
    fn keep_text(&mut self, written: &syn::Expr, value: &Expr) {
        if value.op != Op::And {
            let bare = if let syn::Expr::Paren(paren) = written { &*paren.expr } else { written };
            self.program.texts.entry(value.span).or_insert_with(|| crate::source::text_of(bare));
        }
    }

    /// Real code that rustc evaluates at compile time.
    pub(super) fn constant(&mut self, expr: &syn::Expr, ty: &Ty) -> Result<Expr> {
        let names = mem::take(&mut self.body.names);
        let arm =
            self.in_mode(Mode::Constant, |front| front.capture(|front| front.typed(expr, ty)));
        self.body.names = names;
        Ok(arm?.into_expr())
    }

    /// An array's length or another const argument: a `usize`, unless it says otherwise.
    pub(super) fn const_expression(&mut self, expr: &syn::Expr) -> Result<Expr> {
        let ty = self.infer.fresh_integer();
        let value = self.constant(expr, &ty)?;
        let usize = self.usize();
        self.infer.unify(&ty, &usize, Integers::Exact);
        Ok(value)
    }
}
