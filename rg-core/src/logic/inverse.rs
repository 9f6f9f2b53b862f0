//! States that a function is one-to-one by giving it an inverse.
//!
//! "Two nodes with one position are the same node" has an instance for each pair of nodes. "Each node is
//! the one at its position" has one for each node. The second implies the first, and where the first
//! holds, some inverse makes the second true. So whatever is proved from the second follows from the first.

use rustc_hash::FxHashMap;

use super::{Kind, Term, Terms};

impl Terms {
    /// What to assume for `forall(variables, body)`.
    pub fn assumed_forall(&self, variables: &[Term], body: Term) -> Term {
        let stated = self.forall(variables, body);
        if let Some(known) = self.with_inverses.borrow().get(&stated) {
            return *known;
        }
        let linear = match *variables {
            [a, b] if self.node(stated).free.is_empty() => self.by_inverse(a, b, body),
            _ => None,
        };
        let assumed = linear.unwrap_or(stated);
        self.with_inverses.borrow_mut().insert(stated, assumed);
        assumed
    }

    /// For a body of the form `p(a) && p(b) && f(a) == f(b)` implies `a == b`.
    fn by_inverse(&self, a: Term, b: Term, body: Term) -> Option<Term> {
        let mut cases = Vec::new();
        self.collect_disjuncts(body, &mut cases);
        let same = (self.sort(a) == self.sort(b)).then(|| self.eq(a, b))?;
        cases.remove(cases.iter().position(|case| *case == same)?);
        let mentions = |term: Term, variable: Term| self.node(term).free.contains(&variable);
        let for_b = |term: Term| self.substitute(term, &[a], &[b], &mut FxHashMap::default());
        let (mut keys, mut of_a, mut of_b) = (Vec::new(), Vec::new(), Vec::new());
        for case in cases {
            if !mentions(case, a) || !mentions(case, b) {
                of_a.extend((!mentions(case, b)).then(|| for_b(case)));
                of_b.extend((!mentions(case, a)).then_some(case));
                continue;
            }
            let equation = self.node(self.not(case));
            let (Kind::Eq, &[x, y]) = (&equation.kind, &equation.args[..]) else { return None };
            let (x, y) = if mentions(x, a) { (x, y) } else { (y, x) };
            keys.push((!mentions(x, b) && for_b(x) == y).then_some(y)?);
        }
        of_a.sort();
        of_b.sort();
        // Under a condition beyond the domain of the variables, the instances by pairs guide Z3 better.
        (of_a == of_b && of_b.len() <= 1 && !keys.is_empty()).then(|| {
            let is_found = self.eq(self.fresh("inverse", &keys, self.sort(b)), b);
            self.forall(&[b], self.or(of_b.into_iter().chain([is_found])))
        })
    }

    fn collect_disjuncts(&self, formula: Term, cases: &mut Vec<Term>) {
        let (node, negation) = (self.node(formula), self.node(self.not(formula)));
        match (&node.kind, &negation.kind) {
            (Kind::Or, _) => node.args.iter().for_each(|arg| self.collect_disjuncts(*arg, cases)),
            (_, Kind::And) => {
                negation.args.iter().for_each(|arg| self.collect_disjuncts(self.not(*arg), cases));
            }
            _ => cases.push(formula),
        }
    }
}
