//! Type inference by unification.

use crate::ir::{Head, IntTy, Ty};
use crate::limits::MAX_TYPE_SIZE;

#[derive(Default)]
pub struct Inference {
    variables: Vec<Variable>,
}

#[derive(Clone, Default)]
struct Variable {
    value: Option<Ty>,
    is_integer: bool,
    /// Made by ghost code, so nothing real depends on it.
    is_ghost: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Integers {
    Exact,
    /// In ghost code all integer types mix, and none decides the type of anything real.
    Mixed,
}

impl Inference {
    pub fn fresh(&mut self, is_ghost: bool) -> Ty {
        self.variables.push(Variable { is_ghost, ..Variable::default() });
        Head::Var(self.variables.len() - 1).into()
    }

    pub fn fresh_integer(&mut self) -> Ty {
        self.variables.push(Variable { is_integer: true, ..Variable::default() });
        Head::Var(self.variables.len() - 1).into()
    }

    /// The type with its outermost variable replaced, if that is known.
    pub fn shallow(&self, ty: &Ty) -> Ty {
        let mut ty = ty;
        while let Head::Var(index) = ty.head
            && let Some(value) = &self.variables[index].value
        {
            ty = value;
        }
        ty.clone()
    }

    /// The type as far as it is known. Past the size limit the rest becomes unit, and `too_large` says so.
    pub fn resolve(&self, ty: &Ty) -> Ty {
        self.rebuild(ty, &mut 0, &|index| Head::Var(index).into())
    }

    /// The type once inference is over, with Rust's defaults.
    pub fn finish(&self, ty: &Ty) -> Ty {
        self.rebuild(ty, &mut 0, &|index| {
            if self.variables[index].is_integer { Ty::int(IntTy::I32) } else { Ty::UNIT }
        })
    }

    pub fn too_large(&self, ty: &Ty) -> bool {
        fn fits(this: &Inference, ty: &Ty, room: &mut usize) -> bool {
            match ty.head {
                Head::Var(index) => {
                    this.variables[index].value.as_ref().is_none_or(|value| fits(this, value, room))
                }
                _ if *room == 0 => false,
                _ => {
                    *room -= 1;
                    ty.args.iter().all(|arg| fits(this, arg, room))
                }
            }
        }
        !fits(self, ty, &mut { MAX_TYPE_SIZE })
    }

    fn rebuild(&self, ty: &Ty, size: &mut usize, unknown: &dyn Fn(usize) -> Ty) -> Ty {
        *size += 1;
        match ty.head {
            _ if *size > MAX_TYPE_SIZE => Ty::UNIT,
            Head::Var(index) => match &self.variables[index].value {
                Some(value) => {
                    *size -= 1;
                    self.rebuild(value, size, unknown)
                }
                None => unknown(index),
            },
            head => Ty {
                head,
                args: ty.args.iter().map(|arg| self.rebuild(arg, size, unknown)).collect(),
            },
        }
    }

    pub fn is_integer(&self, ty: &Ty) -> bool {
        match self.shallow(ty).head {
            Head::Int(_) | Head::Math => true,
            Head::Var(index) => self.variables[index].is_integer,
            _ => false,
        }
    }

    /// Whether the types agree wherever both are known. It decides nothing.
    pub fn could_unify(&self, a: &Ty, b: &Ty) -> bool {
        let mut trial = Inference { variables: self.variables.clone() };
        trial.unify(a, b, Integers::Exact)
    }

    pub fn unify(&mut self, a: &Ty, b: &Ty, integers: Integers) -> bool {
        let (a, b) = (self.shallow(a), self.shallow(b));
        let is_open = |this: &Self, ty: &Ty| matches!(ty.head, Head::Var(index) if !this.variables[index].is_integer);
        let is_ghost = |this: &Self, ty: &Ty| matches!(ty.head, Head::Var(index) if this.variables[index].is_ghost);
        match (a.head, b.head) {
            (Head::Var(x), Head::Var(y)) if x == y => true,
            _ if integers == Integers::Mixed && self.is_integer(&a) && self.is_integer(&b) => true,
            (_, Head::Var(index))
                if is_ghost(self, &b) || is_open(self, &b) && !is_ghost(self, &a) =>
            {
                self.bind(index, a, integers)
            }
            (Head::Var(index), _) if is_open(self, &a) => self.bind(index, b, integers),
            (Head::Var(_), Head::Var(index)) | (Head::Int(_), Head::Var(index)) => {
                self.bind(index, a, Integers::Exact)
            }
            (Head::Var(index), Head::Int(_)) => self.bind(index, b, Integers::Exact),
            (x, y) => {
                // Nodes of different types live in different heaps.
                let integers = if x == Head::Ref { Integers::Exact } else { integers };
                let is_sequence =
                    |head| integers == Integers::Mixed && matches!(head, Head::Seq | Head::Slice);
                (x == y || is_sequence(x) && is_sequence(y))
                    && a.args.len() == b.args.len()
                    && a.args.iter().zip(&b.args).all(|(a, b)| self.unify(a, b, integers))
            }
        }
    }

    fn bind(&mut self, index: usize, ty: Ty, integers: Integers) -> bool {
        fn occurs(index: usize, ty: &Ty) -> bool {
            ty.head == Head::Var(index) || ty.args.iter().any(|arg| occurs(index, arg))
        }
        if self.too_large(&ty) {
            return false;
        }
        let mut ty = self.resolve(&ty);
        if occurs(index, &ty) {
            return false;
        }
        if integers == Integers::Mixed && !self.variables[index].is_ghost {
            self.reopen_integers(&mut ty);
        }
        self.variables[index].value = Some(ty);
        true
    }

    fn reopen_integers(&mut self, ty: &mut Ty) {
        match ty.head {
            Head::Int(_) | Head::Math => *ty = self.fresh_integer(),
            Head::Ref => {}
            _ => ty.args.iter_mut().for_each(|arg| self.reopen_integers(arg)),
        }
    }
}
