//! What the prover needs from a solver.

use num_bigint::BigInt;

use super::{Sort, Term, Terms};

/// Hands out one [`Session`] for each arena of terms.
pub trait Solver: Sync {
    /// Runs `work` with a session of its own. `label` names the unit of proof, and `budget`
    /// bounds the solver's steps on one query.
    fn with_session(&self, label: &str, budget: u32, work: &mut dyn FnMut(&mut dyn Session));

    /// How many sessions may run at once.
    fn jobs(&self) -> usize;

    /// What [`Solver::remember`] was given for the same question, by the same solver and options.
    fn recall(&self, label: &str, question: &str) -> Option<String>;

    /// Keeps an answer of one line for later runs, if it can.
    fn remember(&self, label: &str, question: &str, answer: &str);
}

pub trait Session {
    /// Whether the claim was shown to follow. `false` says nothing about the claim.
    fn prove(&mut self, query: Query<'_>, effort: Effort) -> Result<bool, SolverError>;

    /// How many instances of quantifiers a try at the query makes. Only for messages.
    fn instances(&mut self, query: Query<'_>) -> u64;

    /// Looks for a small countermodel and, failing that, tries harder to prove the claim.
    ///
    /// `probes` names the terms whose values the caller wants from a model of the given scope.
    fn refute(
        &mut self,
        query: Query<'_>,
        probes: &mut dyn FnMut(Scope) -> Vec<Term>,
    ) -> Result<Refutation, SolverError>;
}

#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub terms: &'a Terms,
    pub hypotheses: &'a [Term],
    pub claim: Term,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// For a claim that is most likely false, and that nothing rests on.
    Glance,
    /// For a claim that may well be false, or that can be split if this fails.
    Quick,
    /// For one fact that may be false, and whose loss the proof may feel later.
    Patient,
    /// For one clause that the proof needs.
    Full,
}

#[derive(Debug)]
pub enum Refutation {
    Proved,
    /// `None` if the only models are too large to show.
    Countermodel(Option<Model>),
    /// Why the solver stopped.
    GaveUp(String),
}

/// The values of the probes: truth as 0 or 1, and a member of a finite sort as its index.
#[derive(Debug)]
pub struct Model {
    pub scope: Scope,
    pub values: Vec<BigInt>,
}

/// The sizes of the sorts and collections in a countermodel search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scope {
    pub threads: usize,
    pub nodes: usize,
    pub values: usize,
    pub entries: usize,
}

impl Scope {
    pub fn size(self, sort: Sort) -> Option<usize> {
        match sort {
            Sort::Thread => Some(self.threads),
            Sort::Node(_) => Some(self.nodes),
            Sort::Opaque(_) => Some(self.values),
            Sort::Bool | Sort::Int => None,
        }
    }
}

/// The solver did not do what it was asked, so nothing it says can be believed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum SolverError {
    #[error("Z3 rejected a query")]
    Rejected,
    #[error("could not write a dumped query: {0}")]
    Dump(String),
}
