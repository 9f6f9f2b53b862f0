//! Boolean connectives, quantifiers and substitution, each simplifying as it builds.

use rustc_hash::FxHashMap;

use super::{Kind, Sort, Term, Terms};
use crate::ir::Quantifier;

impl Terms {
    pub fn bool(&self, value: bool) -> Term {
        if value { Term::TRUE } else { Term::FALSE }
    }

    pub fn not(&self, term: Term) -> Term {
        let node = self.node(term);
        match node.kind {
            Kind::Bool(value) => self.bool(!value),
            Kind::Not => node.args[0],
            _ => self.intern(Kind::Not, vec![term], Sort::Bool),
        }
    }

    pub fn and(&self, terms: impl IntoIterator<Item = Term>) -> Term {
        self.connect(Kind::And, Term::TRUE, Term::FALSE, &mut terms.into_iter())
    }

    pub fn or(&self, terms: impl IntoIterator<Item = Term>) -> Term {
        self.connect(Kind::Or, Term::FALSE, Term::TRUE, &mut terms.into_iter())
    }

    fn connect(
        &self,
        kind: Kind,
        unit: Term,
        zero: Term,
        terms: &mut dyn Iterator<Item = Term>,
    ) -> Term {
        /// Looking for repeats is quadratic, so it stops after this many operands.
        const SHORT: usize = 8;
        let mut args = Vec::new();
        for term in terms {
            if term == zero {
                return zero;
            }
            if term != unit && (args.len() > SHORT || !args.contains(&term)) {
                args.push(term);
            }
        }
        match args[..] {
            [] => unit,
            [only] => only,
            [a, b] if self.are_opposite(a, b) => zero,
            _ => self.intern(kind, args, Sort::Bool),
        }
    }

    pub(crate) fn are_opposite(&self, a: Term, b: Term) -> bool {
        let later = self.node(a.max(b));
        later.kind == Kind::Not && later.args[0] == a.min(b)
    }

    pub fn implies(&self, premise: Term, conclusion: Term) -> Term {
        if conclusion == Term::TRUE { conclusion } else { self.or([self.not(premise), conclusion]) }
    }

    pub fn ite(&self, condition: Term, then: Term, otherwise: Term) -> Term {
        match (condition, then, otherwise) {
            (Term::TRUE, ..) => then,
            (Term::FALSE, ..) => otherwise,
            _ if then == otherwise => then,
            (_, Term::TRUE, _) => self.or([condition, otherwise]),
            (_, Term::FALSE, _) => self.and([self.not(condition), otherwise]),
            (_, _, Term::TRUE) => self.implies(condition, then),
            (_, _, Term::FALSE) => self.and([condition, then]),
            _ => self.intern(Kind::Ite, vec![condition, then, otherwise], self.sort(then)),
        }
    }

    pub fn eq(&self, a: Term, b: Term) -> Term {
        let (a, b) = (a.min(b), a.max(b));
        match (a, &self.node(a).kind, &self.node(b).kind) {
            _ if a == b => Term::TRUE,
            (Term::TRUE, ..) => b,
            (Term::FALSE, ..) => self.not(b),
            (_, Kind::Int(_), Kind::Int(_)) | (_, Kind::Member(..), Kind::Member(..)) => {
                Term::FALSE
            }
            _ if self.distinct.borrow().contains(&(a, b)) => Term::FALSE,
            _ => self.intern(Kind::Eq, vec![a, b], Sort::Bool),
        }
    }

    pub fn trigger(&self, pattern: Vec<Term>) -> Term {
        self.intern(Kind::Trigger, pattern, Sort::Bool)
    }

    /// Removes each variable that a premise equates with a term, as [`Terms::exists`] does.
    pub fn forall(&self, variables: &[Term], mut body: Term) -> Term {
        for &variable in variables {
            if let Some(value) = self.premised(variable, body) {
                body = self.substitute(body, &[variable], &[value], &mut FxHashMap::default());
            }
        }
        self.quantify(Quantifier::Forall, variables, body)
    }

    /// Removes each variable that the body equates with a term, since a solver has no trigger for it.
    pub fn exists(&self, variables: &[Term], mut body: Term) -> Term {
        for &variable in variables {
            if let Some(value) = self.definition(variable, body) {
                body = self.substitute(body, &[variable], &[value], &mut FxHashMap::default());
            }
        }
        self.quantify(Quantifier::Exists, variables, body)
    }

    /// The term that the variable must equal for `formula` to be false.
    fn premised(&self, variable: Term, formula: Term) -> Option<Term> {
        let node = self.node(formula);
        match node.kind {
            _ if !node.free.contains(&variable) || self.sort(variable) == Sort::Bool => None,
            Kind::Or => node.args.iter().find_map(|arg| self.premised(variable, *arg)),
            Kind::Not => self.definition(variable, node.args[0]),
            _ => None,
        }
    }

    /// The term that some conjunct of `formula` makes the variable equal to.
    fn definition(&self, variable: Term, formula: Term) -> Option<Term> {
        let node = self.node(formula);
        match (&node.kind, &node.args[..]) {
            _ if !node.free.contains(&variable) => None,
            (Kind::Variable(_), _) => Some(Term::TRUE),
            (Kind::Not, &[inner]) if inner == variable => Some(Term::FALSE),
            (Kind::And, args) => args.iter().find_map(|arg| self.definition(variable, *arg)),
            (Kind::Eq, &[a, b]) if a == variable || b == variable => {
                let other = if a == variable { b } else { a };
                (!self.node(other).free.contains(&variable)).then_some(other)
            }
            _ => None,
        }
    }

    fn quantify(&self, quantifier: Quantifier, variables: &[Term], body: Term) -> Term {
        let free = &self.node(body).free;
        let mut args: Vec<Term> = variables.iter().copied().filter(|v| free.contains(v)).collect();
        if args.is_empty() {
            return body;
        }
        args.push(body);
        self.intern(Kind::Quantify(quantifier), args, Sort::Bool)
    }

    /// Replaces the variables by the values, all at once.
    pub(crate) fn substitute(
        &self,
        term: Term,
        variables: &[Term],
        values: &[Term],
        memo: &mut FxHashMap<Term, Term>,
    ) -> Term {
        let node = self.node(term);
        if !node.free.iter().any(|free| variables.contains(free)) {
            return term;
        }
        if let Some(position) = variables.iter().position(|variable| *variable == term) {
            return values[position];
        }
        if let Some(known) = memo.get(&term) {
            return *known;
        }
        let result = if let Kind::Quantify(quantifier) = node.kind {
            // The bound variables are renamed, so that they capture nothing in the values.
            let (body, bound) = node.args.split_last().expect("a quantifier has a body");
            let renamed: Vec<Term> = bound.iter().map(|v| self.variable(self.sort(*v))).collect();
            let (from, to) = ([bound, variables].concat(), [&renamed, values].concat());
            let body = self.substitute(*body, &from, &to, &mut FxHashMap::default());
            self.quantify(quantifier, &renamed, body)
        } else {
            let args = node.args.iter().map(|arg| self.substitute(*arg, variables, values, memo));
            self.rebuild(&node.kind, args.collect(), node.sort)
        };
        memo.insert(term, result);
        result
    }

    fn rebuild(&self, kind: &Kind, args: Vec<Term>, sort: Sort) -> Term {
        match kind {
            Kind::Not => self.not(args[0]),
            Kind::And => self.and(args),
            Kind::Or => self.or(args),
            Kind::Ite => self.ite(args[0], args[1], args[2]),
            Kind::Eq => self.eq(args[0], args[1]),
            Kind::Le => self.le(args[0], args[1]),
            Kind::Add => self.add(args[0], args[1]),
            Kind::Sub => self.sub(args[0], args[1]),
            _ => self.intern(kind.clone(), args, sort),
        }
    }
}
