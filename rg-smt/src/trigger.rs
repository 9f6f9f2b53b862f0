//! Chooses the patterns by which Z3 instantiates a quantifier.
//!
//! Any function applied to a bound variable will do. Chains of instances are cut by a bound on their
//! depth, in `run.rs`, and not by careful patterns.

use rg_core::logic::{Kind, Sort, SymbolRole, Term, Terms};
use rustc_hash::FxHashSet;

/// Patterns of several terms are tried in all combinations, up to this many.
const MAX_COMBINATIONS: usize = 6;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Breadth {
    /// Where the body follows a pointer from a variable, only that very pointer triggers it. So
    /// instances bring up no new nodes, and their number does not grow with the length of a path.
    #[default]
    Narrow,
    Wide,
}

/// Alternative patterns, each of which mentions every variable. Empty if there is none.
pub fn patterns(terms: &Terms, variables: &[Term], body: Term, breadth: Breadth) -> Vec<Vec<Term>> {
    let hinted = hints(terms, variables, body);
    if !hinted.is_empty() {
        return hinted;
    }
    let applications = applications(terms, variables, body);
    let is_ubiquitous = |term: &Term| matches!(terms.node(*term).kind, Kind::Apply(id) if terms.symbol(id).role == SymbolRole::Ubiquitous);
    let choices: Vec<Vec<Term>> = variables
        .iter()
        .map(|variable| {
            let all = applications
                .iter()
                .copied()
                .filter(|term| terms.node(*term).args.contains(variable));
            let (ubiquitous, specific): (Vec<Term>, Vec<Term>) = all.partition(is_ubiquitous);
            let pointers = specific
                .iter()
                .copied()
                .filter(|term| {
                    breadth == Breadth::Narrow && matches!(terms.sort(*term), Sort::Node(_))
                })
                .collect();
            [pointers, specific]
                .into_iter()
                .find(|options: &Vec<Term>| !options.is_empty())
                .unwrap_or(ubiquitous)
        })
        .collect();

    let covers =
        |term: &Term| variables.iter().all(|variable| terms.node(*term).free.contains(variable));
    let mut patterns: Vec<Vec<Term>> =
        choices.iter().flatten().copied().filter(covers).map(|term| vec![term]).collect();
    if patterns.is_empty() {
        // One function applied to each variable is the most natural pattern, so those come first.
        for first in &choices[0] {
            let alike = |options: &Vec<Term>| {
                options
                    .iter()
                    .copied()
                    .find(|term| terms.node(*term).kind == terms.node(*first).kind)
            };
            patterns.extend(choices.iter().map(alike).collect::<Option<Vec<Term>>>());
        }
        patterns.extend(choices.iter().fold(vec![Vec::new()], |partial, options| {
            let longer = partial.iter().flat_map(|start: &Vec<Term>| {
                options.iter().map(|term| [&start[..], &[*term]].concat())
            });
            longer.take(MAX_COMBINATIONS).collect()
        }));
    }
    patterns.iter_mut().for_each(Vec::dedup);
    patterns.sort();
    patterns.dedup();
    patterns
}

/// The patterns that `trigger(..)`s in the body ask for.
fn hints(terms: &Terms, variables: &[Term], body: Term) -> Vec<Vec<Term>> {
    let (mut found, mut work) = (Vec::new(), vec![body]);
    let mut seen = FxHashSet::default();
    while let Some(term) = work.pop() {
        let node = terms.node(term);
        match node.kind {
            _ if !seen.insert(term) => {}
            Kind::Trigger => {
                let mut pattern: Vec<Term> = Vec::new();
                let covers = |pattern: &[Term], variable: &Term| {
                    pattern.iter().any(|part| terms.node(*part).free.contains(variable))
                };
                for candidate in
                    node.args.iter().flat_map(|arg| applications(terms, variables, *arg))
                {
                    if variables.iter().any(|variable| {
                        covers(&[candidate], variable) && !covers(&pattern, variable)
                    }) {
                        pattern.push(candidate);
                    }
                }
                found.extend(
                    variables.iter().all(|variable| covers(&pattern, variable)).then_some(pattern),
                );
            }
            Kind::Not | Kind::And | Kind::Or => work.extend(&node.args),
            _ => {}
        }
    }
    found
}

/// The applications in the body that take one of the variables and may stand in a pattern.
fn applications(terms: &Terms, variables: &[Term], body: Term) -> Vec<Term> {
    let in_scope = &terms.node(body).free;
    let (mut found, mut seen, mut work) = (Vec::new(), FxHashSet::default(), vec![body]);
    while let Some(term) = work.pop() {
        let node = terms.node(term);
        if !node.free.iter().any(|free| variables.contains(free)) || !seen.insert(term) {
            continue;
        }
        let takes_variable = node.args.iter().any(|arg| variables.contains(arg));
        if takes_variable
            && node.free.iter().all(|free| in_scope.contains(free))
            && is_uninterpreted(terms, term)
        {
            found.push(term);
        }
        work.extend(node.args.iter().rev());
    }
    found
}

fn is_uninterpreted(terms: &Terms, term: Term) -> bool {
    let node = terms.node(term);
    match node.kind {
        Kind::Apply(_) => node.args.iter().all(|arg| is_uninterpreted(terms, *arg)),
        Kind::Variable(_) | Kind::Int(_) => true,
        Kind::Add if node.free.is_empty() => {
            node.args.iter().all(|arg| is_uninterpreted(terms, *arg))
        }
        _ => false,
    }
}
