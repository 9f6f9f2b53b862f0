//! The only calls into Z3. They are text-level calls that exist unchanged since Z3 4.8.12.

use rg_core::logic::SolverError;
use z3::ast::Int;
use z3::{Config, Params, SatResult, Tactic};

use crate::print::Script;

/// The resource limit decides verdicts. This only ends a search that stops counting.
const WATCHDOG_MILLISECONDS: u32 = 60_000;
/// Old versions of Z3 hardly count while they convert between integers and bit-vectors.
const BIT_VECTOR_MILLISECONDS: u32 = 3_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Instantiates quantifiers by their patterns, to this depth.
    Matching { depth: u32, arithmetic: Arithmetic },
    /// Builds models, and instantiates quantifiers by what is wrong with them.
    Models,
}

/// Z3's engines for arithmetic, by its numbers for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// The faster one on linear arithmetic.
    Simplex = 2,
    /// Often ends where the other does not, as with remainders.
    General = 6,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub strategy: Strategy,
    pub rlimit: u32,
    pub seed: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Unsatisfiable,
    /// The value of each probe, in decimal.
    Satisfiable(Vec<String>),
    Unknown(Stop),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Incomplete,
    Budget,
    Watchdog,
}

enum Setting {
    Flag(bool),
    Count(u32),
    Real(u32),
}

impl Settings {
    fn list(self) -> Vec<(&'static str, Setting)> {
        let mut list = vec![
            ("smt.random_seed", Setting::Count(self.seed)),
            ("rlimit", Setting::Count(self.rlimit)),
        ];
        if let Strategy::Matching { depth, arithmetic } = self.strategy {
            list.extend([
                ("auto_config", Setting::Flag(false)),
                ("smt.mbqi", Setting::Flag(false)),
                ("smt.arith.solver", Setting::Count(arithmetic as u32)),
                ("smt.qi.eager_threshold", Setting::Real(depth.min(2))),
                ("smt.qi.lazy_threshold", Setting::Real(depth)),
            ]);
        }
        list
    }

    /// The same settings as commands, for cache keys and dumped queries.
    pub fn preamble(self) -> String {
        let line = |(name, setting): (&str, Setting)| match setting {
            Setting::Flag(value) => format!("(set-option :{name} {value})\n"),
            Setting::Count(value) => format!("(set-option :{name} {value})\n"),
            Setting::Real(value) => format!("(set-option :{name} {value}.0)\n"),
        };
        self.list().into_iter().map(line).collect()
    }
}

/// Solves in this thread's context, which is fast, or in a new one, whose answer depends on nothing else.
pub fn solve(
    script: &Script,
    settings: Settings,
    probes: usize,
    fresh: bool,
) -> Result<Answer, SolverError> {
    let work = || solve_here(script, settings, probes);
    if fresh { z3::with_z3_config(&Config::new(), work) } else { work() }
}

/// How many instances of quantifiers Z3 makes before it stops.
pub fn instances(script: &Script, settings: Settings) -> u64 {
    z3::with_z3_config(&Config::new(), || {
        let solver = loaded(script, settings);
        solver.check();
        match solver.get_statistics().value("quant instantiations") {
            Some(z3::StatisticsValue::UInt(count)) => count.into(),
            _ => 0,
        }
    })
}

fn loaded(script: &Script, settings: Settings) -> z3::Solver {
    // The core engine alone: the default solver takes ten times as long to set up as most queries to solve.
    let solver = Tactic::new("smt").solver();
    let mut params = Params::new();
    params.set_u32(
        "timeout",
        if script.text.contains("int2bv") {
            BIT_VECTOR_MILLISECONDS
        } else {
            WATCHDOG_MILLISECONDS
        },
    );
    params.set_bool("ctrl_c", false);
    for (name, setting) in settings.list() {
        match setting {
            Setting::Flag(value) => params.set_bool(name, value),
            Setting::Count(value) => params.set_u32(name, value),
            Setting::Real(value) => params.set_f64(name, value.into()),
        }
    }
    solver.set_params(&params);
    solver.from_string(script.text.as_str());
    solver
}

fn solve_here(script: &Script, settings: Settings, probes: usize) -> Result<Answer, SolverError> {
    let solver = loaded(script, settings);
    // The binding reports no errors, but a script with an error adds none of its assertions.
    if solver.get_assertions().len() < script.assertions {
        return Err(SolverError::Rejected);
    }
    Ok(match solver.check() {
        SatResult::Unsat => Answer::Unsatisfiable,
        SatResult::Sat if probes == 0 => Answer::Satisfiable(Vec::new()),
        SatResult::Sat => {
            let model = solver.get_model().ok_or(SolverError::Rejected)?;
            let values = (0..probes).map(|index| {
                let text = model
                    .eval(&Int::new_const(format!("probe!{index}")), true)
                    .map(|value| value.to_string());
                text.unwrap_or_default().replace(['(', ')', ' '], "")
            });
            Answer::Satisfiable(values.collect())
        }
        SatResult::Unknown => {
            Answer::Unknown(match solver.get_reason_unknown().unwrap_or_default() {
                reason if reason.contains("incomplete") => Stop::Incomplete,
                reason if reason.contains("timeout") => Stop::Watchdog,
                _ => Stop::Budget,
            })
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solve_text(text: &str, assertions: usize) -> Result<Answer, SolverError> {
        let settings = Settings { strategy: Strategy::Models, rlimit: 100_000, seed: 0 };
        solve(&Script { text: text.into(), assertions }, settings, 0, false)
    }

    #[test]
    fn a_script_with_an_error_is_no_proof_even_if_the_rest_is_contradictory() {
        assert_eq!(solve_text("(assert false)", 1).unwrap(), Answer::Unsatisfiable);
        for broken in [
            "(assert false) (assert undeclared)",
            "(assert (+ 1 true)) (assert false)",
            "(assert false) (assert",
        ] {
            assert!(matches!(solve_text(broken, 2), Err(SolverError::Rejected)), "{broken}");
        }
    }
}
