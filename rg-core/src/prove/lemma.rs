//! Lemmas: what follows from the invariants within one state, perhaps by induction.

use super::Prover;
use super::clause::clauses;
use super::path::{Locals, Path, Role};
use crate::Code;
use crate::ir::{Invariant, Lemma, LemmaKind};

impl Prover<'_> {
    pub(super) fn check_lemma(&mut self, index: usize) {
        let Lemma { claim: Invariant { function, formula }, kind } = &self.program.lemmas[index];
        if let LemmaKind::Stated { .. } = kind {
            self.usable_lemmas = index;
        }
        let (frame, args) = (self.frame(function, Role::Assumed), self.any_arguments(function));
        let mut path = Path::new(self.any_state());
        self.assume_reachable(&mut path);
        // A clause is later assumed even where a parameter that it does not mention has no values.
        let domains: Vec<_> = args
            .iter()
            .zip(function.param_types())
            .map(|(arg, ty)| self.in_domain(&path.state, arg, &ty))
            .collect();
        path.locals = Locals::of_params(function, args);

        if let LemmaKind::Stated { measure: Some(measure) } = kind {
            let (here, none) = (self.eval(&frame, &path, measure).term(), Locals::default());
            for clause in clauses(self.program, formula) {
                let mut evaluator = self.evaluator(&frame, &none, &path.state);
                let (variables, domain) = evaluator.bind_variables(&function.params);
                let is_earlier =
                    self.logic.and([domain, self.logic.below(evaluator.term(measure), here)]);
                let hypothesis = self.logic.implies(is_earlier, clause.holds(self, evaluator));
                path.assume(self.logic.forall(&variables, hypothesis));
            }
        }
        for clause in clauses(self.program, formula) {
            let obligation = match kind {
                LemmaKind::Stated { .. } => clause.obligation(self.program, Code::Lemma, |text| {
                    format!("`{text}`, of lemma `{}`, follows from the invariants", function.name)
                }),
                LemmaKind::Exclusion => clause.obligation(self.program, Code::Race, |text| {
                    format!("while one thread may write the cell, no other has `{text}`")
                }),
            };
            let mentioned = clause.mentioned(&function.params);
            let domain = function
                .params
                .iter()
                .zip(&domains)
                .filter(|(param, _)| mentioned.contains(param))
                .map(|(_, domain)| *domain);
            let claim = self.logic.implies(
                self.logic.and(domain),
                clause.holds(self, self.evaluator(&frame, &path.locals, &path.state)),
            );
            self.demand(&frame, &mut path, obligation, claim);
        }
    }
}
