//! The arena of terms. Equal terms are one term.

use std::cell::RefCell;
use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::Quantifier;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SymbolId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    Bool,
    Int,
    Thread,
    /// The nodes of one heap.
    Node(usize),
    /// The values of one type parameter.
    Opaque(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitOp {
    And,
    Or,
    Xor,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Bool(bool),
    Int(BigInt),
    /// A variable for a quantifier or a table to bind.
    Variable(u32),
    /// A member of a sort that a countermodel search has made finite.
    Member(Sort, usize),
    Apply(SymbolId),
    Not,
    And,
    Or,
    Ite,
    Eq,
    Le,
    Add,
    Sub,
    Mul,
    /// Euclidean, as in SMT-LIB.
    Div,
    Mod,
    /// True. Its arguments are the pattern of the enclosing quantifier.
    Trigger,
    /// The variables, then the body.
    Quantify(Quantifier),
}

#[derive(Debug)]
pub struct Node {
    pub kind: Kind,
    pub args: Vec<Term>,
    pub sort: Sort,
    /// The free variables, sorted.
    pub free: Vec<Term>,
}

/// An uninterpreted function or constant.
#[derive(Clone, Debug)]
pub struct Symbol {
    /// Helps to read a dumped query, and may be any text.
    pub hint: String,
    pub params: Vec<Sort>,
    pub sort: Sort,
    pub role: SymbolRole,
    /// What holds by the meaning of the symbol, for each query that mentions it.
    pub axioms: Vec<Term>,
    pub(super) bounds: Option<(BigInt, BigInt)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolRole {
    Plain,
    /// Applied to nearly every node, so a poor trigger.
    Ubiquitous,
    /// The size of a collection, or a const parameter, which a countermodel search keeps small.
    Size,
    /// Stands for an operator that solvers handle badly. Its axioms are some of that operator's laws.
    Operator(Operator),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// Rust's `%`.
    Remainder,
    PowerOfTwo,
    /// `&` on unsigned operands of this width.
    And(u32),
}

#[derive(Default)]
pub struct Terms {
    nodes: RefCell<Vec<Rc<Node>>>,
    interned: RefCell<FxHashMap<(Kind, Vec<Term>), Term>>,
    symbols: RefCell<Vec<Symbol>>,
    /// For each hypothesis as it is stated, the form in which it is assumed.
    pub(super) with_inverses: RefCell<FxHashMap<Term, Term>>,
    pub(super) operators: RefCell<FxHashMap<Operator, SymbolId>>,
    /// The widths in which the program's positions may wrap.
    pub(super) widths: Vec<u32>,
    pub(super) distinct: RefCell<FxHashSet<(Term, Term)>>,
    pub(super) bounds: RefCell<FxHashMap<Term, Option<(BigInt, BigInt)>>>,
}

impl Term {
    pub const FALSE: Term = Term(0);
    pub const TRUE: Term = Term(1);
}

impl Terms {
    pub fn new() -> Terms {
        let terms = Terms::default();
        terms.intern(Kind::Bool(false), Vec::new(), Sort::Bool);
        terms.intern(Kind::Bool(true), Vec::new(), Sort::Bool);
        terms
    }

    pub fn node(&self, term: Term) -> Rc<Node> {
        self.nodes.borrow()[term.0 as usize].clone()
    }

    pub fn sort(&self, term: Term) -> Sort {
        self.nodes.borrow()[term.0 as usize].sort
    }

    pub fn next_symbol(&self) -> SymbolId {
        SymbolId(self.symbols.borrow().len() as u32)
    }

    pub fn count(&self) -> usize {
        self.nodes.borrow().len()
    }

    pub fn symbol(&self, id: SymbolId) -> std::cell::Ref<'_, Symbol> {
        std::cell::Ref::map(self.symbols.borrow(), |symbols| &symbols[id.0 as usize])
    }

    /// Makes the term as it stands, with no simplification.
    pub(super) fn intern(&self, kind: Kind, args: Vec<Term>, sort: Sort) -> Term {
        let mut interned = self.interned.borrow_mut();
        *interned.entry((kind, args)).or_insert_with_key(|(kind, args)| {
            let mut nodes = self.nodes.borrow_mut();
            let term = Term(nodes.len() as u32);
            let mut free = Vec::new();
            for arg in args {
                free.extend_from_slice(&nodes[arg.0 as usize].free);
            }
            match kind {
                Kind::Variable(_) => free.push(term),
                Kind::Quantify(_) => free.retain(|free| !args[..args.len() - 1].contains(free)),
                _ => {}
            }
            if free.len() > 1 {
                free.sort_unstable();
                free.dedup();
            }
            nodes.push(Rc::new(Node { kind: kind.clone(), args: args.clone(), sort, free }));
            term
        })
    }

    /// A variable that no other term mentions, so substitution cannot capture it.
    pub fn variable(&self, sort: Sort) -> Term {
        self.intern(Kind::Variable(self.count() as u32), Vec::new(), sort)
    }

    pub fn member(&self, sort: Sort, index: usize) -> Term {
        self.intern(Kind::Member(sort, index), Vec::new(), sort)
    }

    /// A new function, applied to `args`.
    pub fn fresh(&self, hint: &str, args: &[Term], sort: Sort) -> Term {
        self.apply(self.declare(hint, args, sort, SymbolRole::Plain), args.to_vec())
    }

    /// A new function that takes terms like `args`.
    pub fn declare(&self, hint: &str, args: &[Term], sort: Sort, role: SymbolRole) -> SymbolId {
        let params = args.iter().map(|arg| self.sort(*arg)).collect();
        let mut symbols = self.symbols.borrow_mut();
        let hint = hint.to_owned();
        symbols.push(Symbol { hint, params, sort, role, axioms: Vec::new(), bounds: None });
        SymbolId(symbols.len() as u32 - 1)
    }

    pub fn apply(&self, symbol: SymbolId, args: Vec<Term>) -> Term {
        let sort = self.symbol(symbol).sort;
        self.intern(Kind::Apply(symbol), args, sort)
    }

    pub(super) fn set_role(&self, symbol: SymbolId, role: SymbolRole) {
        self.symbols.borrow_mut()[symbol.0 as usize].role = role;
    }

    pub(crate) fn add_axiom(&self, symbol: SymbolId, axiom: Term) {
        self.symbols.borrow_mut()[symbol.0 as usize].axioms.push(axiom);
    }

    /// A new integer function of the variables, whose values lie in `low..=high`.
    pub(crate) fn fresh_between(
        &self,
        hint: &str,
        variables: &[Term],
        low: BigInt,
        high: BigInt,
    ) -> Term {
        let symbol = self.declare(hint, variables, Sort::Int, SymbolRole::Plain);
        let term = self.apply(symbol, variables.to_vec());
        let range =
            self.and([self.le(self.int(low.clone()), term), self.le(term, self.int(high.clone()))]);
        self.add_axiom(symbol, self.forall(variables, range));
        self.symbols.borrow_mut()[symbol.0 as usize].bounds = Some((low, high));
        self.bounds.borrow_mut().remove(&term);
        term
    }

    /// A new constant that differs from `other`, which simplification then knows.
    pub(crate) fn fresh_other_than(&self, hint: &str, other: Term) -> Term {
        let symbol = self.declare(hint, &[], self.sort(other), SymbolRole::Plain);
        let term = self.apply(symbol, Vec::new());
        self.add_axiom(symbol, self.not(self.eq(other, term)));
        self.distinct.borrow_mut().insert((other, term));
        term
    }

    /// The symbols that the terms mention.
    pub fn symbols_of(&self, terms: &[Term]) -> FxHashSet<SymbolId> {
        let (mut seen, mut found) = (FxHashSet::default(), FxHashSet::default());
        let mut work = terms.to_vec();
        while let Some(term) = work.pop() {
            if seen.insert(term) {
                let node = self.node(term);
                if let Kind::Apply(symbol) = node.kind {
                    found.insert(symbol);
                }
                work.extend(&node.args);
            }
        }
        found
    }
}
