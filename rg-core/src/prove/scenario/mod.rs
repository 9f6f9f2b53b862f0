//! Layer automata, after Enea and Koskinen, *Scenario-Based Proofs for Concurrent Objects* (OOPSLA 2024).
//!
//! The object must be proved, since every question here is asked under its invariants and assertions.

mod automaton;
mod cover;
mod label;
mod partition;
mod paths;
mod replay;
mod segment;
mod simplify;

use std::collections::BTreeSet;

use super::footprint::Footprints;
use super::{Prover, Setting, guess};
use crate::ir::{self, AdtId, Head, Program, Span, StmtKind};
use crate::logic::Solver;
use crate::parallel;

#[derive(Debug, Default)]
pub struct Automaton {
    pub states: Vec<State>,
    pub paths: Vec<Attempt>,
    pub layers: Vec<Layer>,
    pub edges: BTreeSet<Edge>,
    /// The paths whose two-thread condition is not proved. With none, it covers every execution.
    pub uncovered: BTreeSet<usize>,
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
    /// Its last test or access, which tells it from paths with the same accesses.
    pub decided_at: Span,
}

#[derive(Debug)]
pub struct Layer {
    pub name: String,
    pub span: Span,
    pub writes: bool,
    /// The spec's elements that it stands for.
    pub elements: Vec<String>,
    /// The write paths that perform one action, or one local path.
    pub paths: BTreeSet<usize>,
    /// The local paths that its write makes fail.
    pub defeats: BTreeSet<usize>,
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
    #[error("it is a client, whose steps are calls of other objects; ask for their scenarios")]
    Client,
    #[error("it is built from parts, whose steps are not writes; ask for the parts' scenarios")]
    Composed,
    #[error("it waits for a mutex, and a layer is made of attempts that run straight through")]
    Mutex,
    #[error("it calls a helper by contract, which hides the helper's reads and writes")]
    Contract,
    #[error("its methods have more than {} paths, or paths that are too long", paths::MOST_PATHS)]
    TooLarge,
    #[error("the solver failed: {0}")]
    Solver(String),
    #[error("the verifier failed on it, which is a bug in the verifier: {0}")]
    Bug(String),
}

/// Whether the method of layers applies. This takes no solver.
pub fn check_is_inside(program: &Program) -> Result<(), Outside> {
    let mut fields =
        program.adts.iter().flat_map(|adt| &adt.variants).flat_map(|variant| &variant.fields);
    let does = |wanted: &dyn Fn(&StmtKind) -> bool| {
        program.methods.iter().any(|method| ir::contains(&method.function.body, wanted))
    };
    let is_mutex = |place: &ir::Expr| place.ty.head == Head::Adt(AdtId::MUTEX);
    if program.is_client {
        Err(Outside::Client)
    } else if fields.any(|field| field.ty.head == Head::Adt(AdtId::PROPHECY)) {
        Err(Outside::Prophecy)
    } else if program.parts().next().is_some() {
        Err(Outside::Composed)
    } else if does(&|kind| matches!(kind, StmtKind::Atomic(atomic) if atomic.place.any(&is_mutex)))
    {
        Err(Outside::Mutex)
    } else if does(&|kind| matches!(kind, StmtKind::Call { .. })) {
        Err(Outside::Contract)
    } else {
        Ok(())
    }
}

/// The automaton of a proved object.
pub fn scenarios(program: &Program, solver: &dyn Solver) -> Result<Automaton, Outside> {
    check_is_inside(program)?;
    // For its deep stack.
    let mut results = parallel::map(&[program], 1, |program| compute(program, solver));
    results.remove(0).map_err(Outside::Bug)?
}

fn compute(program: &Program, solver: &dyn Solver) -> Result<Automaton, Outside> {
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
