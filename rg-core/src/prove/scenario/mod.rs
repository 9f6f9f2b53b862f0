//! Layer automata, after Enea and Koskinen, *Scenario-Based Proofs for Concurrent Objects* (OOPSLA 2024).
//!
//! The object must be proved, since every question here is asked under its invariants and assertions.

mod automaton;
mod cover;
mod label;
mod paths;

use super::footprint::Footprints;
use super::{Prover, Setting, guess};
use crate::ir::{self, AdtId, Head, Program, Span, StmtKind};
use crate::logic::Solver;

#[derive(Debug, Default)]
pub struct Automaton {
    pub states: Vec<State>,
    pub paths: Vec<Attempt>,
    pub layers: Vec<Layer>,
    pub edges: Vec<Edge>,
    /// Why it is not proved to cover every execution. Empty if it is.
    pub doubts: Vec<(String, Span)>,
}

#[derive(Debug)]
pub struct State {
    /// Tests that the code makes, each as it holds here.
    pub conditions: Vec<String>,
    pub is_initial: bool,
}

/// A stretch of a method with at most one write to shared state, which is then its last access.
#[derive(Debug)]
pub struct Attempt {
    pub method: String,
    /// Each shared access, with what it does.
    pub accesses: Vec<(String, Span)>,
    pub writes: bool,
    /// How it ends, in words.
    pub outcome: String,
}

#[derive(Debug)]
pub struct Layer {
    pub name: String,
    pub span: Span,
    /// The spec's elements that it stands for.
    pub elements: Vec<String>,
    /// The write paths that perform one action, or one local path.
    pub paths: Vec<usize>,
    /// The local paths that its write makes fail.
    pub defeats: Vec<usize>,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub layer: usize,
}

/// Why an object has no automaton.
#[derive(Debug, thiserror::Error)]
pub enum Outside {
    #[error(
        "where its calls take effect depends on the future, so no order of writes gives the order of its calls"
    )]
    Prophecy,
    #[error(
        "it is a client, or is built from parts, whose steps are not writes; ask for the parts' own scenarios"
    )]
    Composed,
    #[error(
        "it waits for a mutex or calls a helper by contract, and a layer is an attempt that runs straight through"
    )]
    Opaque,
    #[error("its methods have more than {} paths", paths::MOST_PATHS)]
    TooManyPaths,
    #[error("the solver failed: {0}")]
    Solver(String),
}

pub fn scenarios(program: &Program, solver: &dyn Solver) -> Result<Automaton, Outside> {
    let mut fields =
        program.adts.iter().flat_map(|adt| &adt.variants).flat_map(|variant| &variant.fields);
    if fields.any(|field| field.ty.head == Head::Adt(AdtId::PROPHECY)) {
        return Err(Outside::Prophecy);
    }
    if program.is_client || program.parts().next().is_some() {
        return Err(Outside::Composed);
    }
    let is_opaque = |kind: &StmtKind| {
        matches!(kind, StmtKind::Call { .. })
            || matches!(kind, StmtKind::Atomic(atomic) if atomic.place.any(&|place| place.ty.head == Head::Adt(AdtId::MUTEX)))
    };
    if program.methods.iter().any(|method| ir::contains(&method.function.body, &is_opaque)) {
        return Err(Outside::Opaque);
    }
    // Nothing is guessed, so nothing here rests on what only the proof has checked.
    let (footprints, refuted) = (Footprints::new(program), guess::about_arguments(program));
    let setting = Setting { program, footprints: &footprints, refuted: &refuted, solver };
    let mut result = None;
    solver.with_session(&format!("{}.scenarios", program.name), program.budget, &mut |session| {
        let mut prover = Prover::new(setting, session, super::Aim::Verdicts);
        let automaton = prover.automaton();
        result =
            Some(prover.error.map_or(automaton, |error| Err(Outside::Solver(error.to_string()))));
    });
    result.expect("a solver runs the work that it is given")
}
