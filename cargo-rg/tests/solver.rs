//! Whatever the solver does other than prove, the macro's output holds a compile error.

use rg_core::expand::{self, Mode, Settings};
use rg_core::logic::{Effort, Query, Refutation, Scope, Session, Solver, SolverError, Term};
use rg_smt::Z3;

const LATCH: &str = include_str!("fixtures/latch.rs");

fn expansion(arguments: &str, mode: Mode<'_>) -> String {
    let module = LATCH
        .trim_start_matches("#[rg::object]")
        .replace("self.open || !seen", "forall(|i: Int| i < i + 1)");
    expand::object(
        arguments.parse().unwrap(),
        module.parse().unwrap(),
        &Settings { mode, countermodels: true, record: None },
    )
    .to_string()
}

#[derive(Clone, Copy)]
enum Broken {
    Errs,
    AnswersUnknown,
    Panics,
}

impl Session for Broken {
    fn instances(&mut self, _: Query<'_>) -> u64 {
        0
    }

    fn prove(&mut self, _: Query<'_>, _: Effort) -> Result<bool, SolverError> {
        match self {
            Broken::Errs => Err(SolverError::Rejected),
            Broken::AnswersUnknown => Ok(false),
            Broken::Panics => panic!("on purpose"),
        }
    }

    fn refute(
        &mut self,
        _: Query<'_>,
        _: &mut dyn FnMut(Scope) -> Vec<Term>,
    ) -> Result<Refutation, SolverError> {
        // Even a proof counts for nothing after an error.
        Ok(if matches!(self, Broken::Errs) {
            Refutation::Proved
        } else {
            Refutation::GaveUp("it answered `unknown`".into())
        })
    }
}

impl Solver for Broken {
    fn with_session(&self, _: &str, _: u32, work: &mut dyn FnMut(&mut dyn Session)) {
        work(&mut self.clone());
    }

    fn jobs(&self) -> usize {
        1
    }

    fn recall(&self, _: &str, _: &str) -> Option<String> {
        None
    }

    fn remember(&self, _: &str, _: &str, _: &str) {
        panic!("a failure must not be remembered");
    }
}

#[test]
fn only_a_proof_passes() {
    assert!(!expansion("", Mode::Prove(&Z3::default())).contains("compile_error"));
    let failures = [
        (expansion("", Mode::Prove(&Broken::Errs)), "[rg::solver] Z3 rejected a query"),
        (expansion("", Mode::Prove(&Broken::AnswersUnknown)), "it answered `unknown`"),
        (expansion("", Mode::Prove(&Broken::Panics)), "[rg::solver] the verifier failed"),
        (expansion("budget = 1", Mode::Prove(&Z3::default())), "used up its budget"),
        (expansion("", Mode::NoSolver), "the `verify` feature"),
    ];
    for (tokens, message) in failures {
        assert!(
            tokens.contains("compile_error")
                && tokens.contains("rg::solver")
                && tokens.contains(message),
            "{tokens}"
        );
        assert!(tokens.contains("pub fn open"), "the erased code is still there");
    }
}

#[test]
fn erasure_leaves_no_annotation_and_raises_orderings_unless_told_not_to() {
    let (raised, kept) =
        (expansion("", Mode::EraseOnly), expansion("orderings = as_written", Mode::EraseOnly));
    assert!(["outline", "raise", "action"].iter().all(|word| !raised.contains(word)), "{raised}");
    assert_eq!([raised.matches("strongest").count(), kept.matches("strongest").count()], [2, 0]);
}
