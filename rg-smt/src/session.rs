//! The strategy: match patterns; failing that, look for a small countermodel; failing that, build models.

use std::fs;
use std::sync::atomic::Ordering;

use rg_core::logic::{Effort, Model, Query, Refutation, Scope, Session, SolverError, Term};

use crate::Z3;
use crate::cache::{self, Cache};
use crate::print::{Printer, Script};
use crate::run::{self, Answer, Arithmetic, Settings, Stop, Strategy};

/// The smallest comes first, so a countermodel shows no more than it needs.
const SCOPES: [Scope; 3] = [
    Scope { threads: 2, nodes: 2, values: 2, entries: 2 },
    Scope { threads: 3, nodes: 3, values: 3, entries: 3 },
    Scope { threads: 3, nodes: 5, values: 4, entries: 4 },
];

pub struct Z3Session<'z> {
    z3: &'z Z3,
    label: &'z str,
    budget: u32,
    printer: Printer,
    cache: Cache,
}

impl<'z> Z3Session<'z> {
    pub fn new(z3: &'z Z3, label: &'z str, budget: u32) -> Z3Session<'z> {
        let cache = Cache::open(z3.options.cache_dir.as_deref(), label);
        Z3Session { z3, label, budget, printer: Printer::default(), cache }
    }

    pub fn finish(self) {
        self.cache.save(cache::KEPT_QUERIES);
    }

    fn solve(
        &mut self,
        script: &Script,
        strategy: Strategy,
        rlimit: u32,
        probes: usize,
        fresh: bool,
    ) -> Result<Answer, SolverError> {
        // Z3 reads a limit of zero as no limit.
        let settings = Settings { strategy, rlimit: rlimit.max(1), seed: self.z3.options.seed };
        let preamble = settings.preamble();
        self.dump(&preamble, script, None)?;
        let key = cache::key(&[z3::full_version(), &preamble, &script.text]);
        if let Some(answer) = self.cache.get(key).as_deref().and_then(decode) {
            return self.dump(&preamble, script, Some(&answer)).map(|()| answer);
        }
        self.z3.calls.fetch_add(1, Ordering::Relaxed);
        let answer = run::solve(script, settings, probes, fresh)?;
        if let Some(line) = encode(&answer) {
            self.cache.put(key, line);
        }
        self.dump(&preamble, script, Some(&answer)).map(|()| answer)
    }

    /// A query is written before it is solved, in case that never ends, and again with its answer.
    fn dump(
        &self,
        preamble: &str,
        script: &Script,
        answer: Option<&Answer>,
    ) -> Result<(), SolverError> {
        let Some(dir) = &self.z3.options.dump_dir else { return Ok(()) };
        let label: String = self
            .label
            .chars()
            .map(|c| if c.is_alphanumeric() || c == '.' { c } else { '_' })
            .take(60)
            .collect();
        let file = dir.join(format!("{label}.{:032x}.smt2", cache::key(&[preamble, &script.text])));
        let verdict = match answer {
            Some(Answer::Unsatisfiable) => "; unsat\n",
            Some(Answer::Satisfiable(_)) => "; sat\n",
            Some(Answer::Unknown(_)) => "; unknown\n",
            None => "",
        };
        let text = format!("{preamble}{}(check-sat-using smt)\n{verdict}", script.text);
        fs::create_dir_all(dir)
            .and_then(|()| fs::write(&file, text))
            .map_err(|error| SolverError::Dump(format!("{}: {error}", file.display())))
    }
}

impl Session for Z3Session<'_> {
    fn prove(&mut self, query: Query<'_>, effort: Effort) -> Result<bool, SolverError> {
        let script = self.printer.script(query, &[]);
        let (depth, rlimit) = match effort {
            Effort::Glance => (2, self.budget / 80),
            Effort::Quick => (4, self.budget / 10),
            Effort::Patient => (4, self.budget / 2),
            Effort::Full => (6, self.budget / 8),
        };
        let strategy = Strategy::Matching { depth, arithmetic: Arithmetic::Simplex };
        Ok(self.solve(&script, strategy, rlimit, 0, false)? == Answer::Unsatisfiable)
    }

    fn instances(&mut self, query: Query<'_>) -> u64 {
        let settings = Settings {
            strategy: Strategy::Matching { depth: 6, arithmetic: Arithmetic::Simplex },
            rlimit: (self.budget / 8).max(1),
            seed: self.z3.options.seed,
        };
        run::instances(&self.printer.script(query, &[]), settings)
    }

    fn refute(
        &mut self,
        query: Query<'_>,
        probes: &mut dyn FnMut(Scope) -> Vec<Term>,
    ) -> Result<Refutation, SolverError> {
        for scope in SCOPES {
            let probes = probes(scope);
            let script = Printer::finite(scope).script(query, &probes);
            // Z3 answers `sat` only for a model that it has checked against every quantifier.
            if let Answer::Satisfiable(values) =
                self.solve(&script, Strategy::Models, self.budget / 4, probes.len(), true)?
            {
                let values = values.iter().map(|value| value.parse().unwrap_or_default()).collect();
                return Ok(Refutation::Countermodel(Some(Model { scope, values })));
            }
        }
        let (narrow, wide) = (self.printer.script(query, &[]), Printer::wide().script(query, &[]));
        let attempts = [
            (&wide, 3, Arithmetic::Simplex),
            (&narrow, 6, Arithmetic::General),
            (&wide, 5, Arithmetic::Simplex),
        ];
        for (script, depth, arithmetic) in
            attempts.into_iter().filter(|(_, depth, _)| *depth != 3 || wide.text != narrow.text)
        {
            if self.solve(script, Strategy::Matching { depth, arithmetic }, self.budget, 0, true)?
                == Answer::Unsatisfiable
            {
                return Ok(Refutation::Proved);
            }
        }
        Ok(match self.solve(&wide, Strategy::Models, self.budget, 0, true)? {
            Answer::Unsatisfiable => Refutation::Proved,
            Answer::Satisfiable(_) => Refutation::Countermodel(None),
            Answer::Unknown(Stop::Incomplete) => Refutation::GaveUp("Z3 answered `unknown`".into()),
            Answer::Unknown(Stop::Budget) => {
                Refutation::GaveUp(format!("Z3 used up its budget of {}", self.budget))
            }
            Answer::Unknown(Stop::Watchdog) => Refutation::GaveUp("Z3 ran out of time".into()),
        })
    }
}

/// `None` for an answer that depends on the machine's speed.
fn encode(answer: &Answer) -> Option<String> {
    Some(match answer {
        Answer::Unsatisfiable => "unsat".into(),
        Answer::Satisfiable(values) => {
            ["sat".to_owned()].iter().chain(values).cloned().collect::<Vec<_>>().join(" ")
        }
        Answer::Unknown(Stop::Incomplete) => "incomplete".into(),
        Answer::Unknown(Stop::Budget) => "budget".into(),
        Answer::Unknown(Stop::Watchdog) => return None,
    })
}

fn decode(line: &str) -> Option<Answer> {
    let mut words = line.split(' ');
    Some(match words.next()? {
        "unsat" => Answer::Unsatisfiable,
        "sat" => Answer::Satisfiable(words.map(str::to_owned).collect()),
        "incomplete" => Answer::Unknown(Stop::Incomplete),
        "budget" => Answer::Unknown(Stop::Budget),
        _ => return None,
    })
}
