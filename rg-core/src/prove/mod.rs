//! The proof rules. `docs/soundness.md` argues for them.
//!
//! A proof is a list of units that share no terms, so they run in parallel and an edit to one
//! leaves the queries of the others as they were.

mod clause;
mod command;
mod contract;
mod eval;
mod execute;
mod facts;
mod footprint;
mod fork;
mod goal;
mod guess;
mod hindsight;
mod infer;
mod interference;
mod lemma;
mod loops;
mod obligation;
mod parts;
mod path;
mod rights;
pub mod scenario;
mod scene;
mod schedule;
mod search;
mod shares;
mod slice;
mod state;
mod status;
mod step;
mod units;
mod weaken;
pub mod witness;

use std::cell::RefCell;
use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use footprint::{Footprints, Step};
use guess::Guess;
pub use infer::{Proposal, ProposalKind, infer};
pub use obligation::{Countermodel, Note, NoteKind, Obligation, Row, Shown, StepName, Verdict};
use path::{Locals, Operation, Path};
pub use schedule::{Detail, Proof, verify};

use crate::Code;
use crate::ir::{Expr, Function, Label, MachineId, Method, Program, Span};
use crate::logic::{Logic, Session, Solver, SolverError, Sort, SymbolId, SymbolRole, Term};

/// How much is wanted of a unit that fails.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aim {
    /// Every try at each obligation, and a countermodel.
    Report,
    /// The same, and nothing after the first failure.
    FirstFailure,
    /// One try at each obligation.
    Verdicts,
    /// Nothing after the first failure.
    YesOrNo,
    /// The candidates that are easily shown, and no verdicts.
    Search,
}

#[derive(Clone, Copy)]
enum Unit<'p> {
    Method(&'p Method),
    Step(Step),
    Constructor(&'p Function),
    Spec(MachineId),
    Lemma(usize),
}

impl Unit<'_> {
    fn name(self, program: &Program) -> String {
        match self {
            Unit::Method(Method { function, .. }) | Unit::Constructor(function) => {
                function.name.clone()
            }
            Unit::Step(step) => step.name(program).name,
            Unit::Lemma(lemma) => program.lemmas[lemma].claim.function.name.clone(),
            Unit::Spec(spec) => program.machines[spec.0].name.clone(),
        }
    }
}

#[derive(Clone, Copy)]
struct Setting<'p> {
    program: &'p Program,
    footprints: &'p Footprints,
    refuted: &'p BTreeSet<Guess>,
    solver: &'p dyn Solver,
}

struct Outcome {
    obligations: Vec<Obligation>,
    newly_refuted: BTreeSet<Guess>,
    found: search::Found,
    /// Whether the rest of the proof is not wanted, since this unit has failed.
    has_stopped: bool,
}

impl Setting<'_> {
    fn run(self, unit: Unit<'_>) -> Outcome {
        let mut outcome = self.prove(unit, Aim::Report);
        if let Unit::Method(method) = unit {
            let mut failures =
                outcome.obligations.iter_mut().filter(|obligation| !obligation.is_proved());
            // A weaker assertion can only make the method verify if nothing else is wrong.
            if let Some(first) = failures.next().filter(|first| first.code == Code::Stability)
                && failures.all(|other| other.span == first.span)
            {
                let mut candidates =
                    weaken::weakenings(self.program, self.footprints, method, first.span)
                        .into_iter();
                let verifies = |weaker: &Method| {
                    self.prove(Unit::Method(weaker), Aim::YesOrNo)
                        .obligations
                        .iter()
                        .all(Obligation::is_proved)
                };
                if let Some((text, _)) = candidates.find(|(_, weaker)| verifies(weaker)) {
                    first.notes.push(Note { kind: NoteKind::Help, text, span: None });
                }
            }
        }
        outcome
    }

    fn prove(self, unit: Unit<'_>, aim: Aim) -> Outcome {
        let name = unit.name(self.program);
        let mut result = None;
        self.solver.with_session(
            &format!("{}.{name}", self.program.name),
            self.program.budget,
            &mut |session| {
                let mut prover = Prover::new(self, session, aim);
                prover.check(unit);
                prover.discharge(0);
                let has_stopped = prover.has_stopped();
                prover.goals.retain(|goal| !has_stopped || goal.is_decided());
                let span = prover.current.map_or(self.program.span, |function| function.span);
                let mut obligations: Vec<Obligation> =
                    prover.goals.into_iter().map(|goal| goal.obligation).collect();
                if let Some(error) = prover.error {
                    obligations =
                        vec![undecided(Code::Solver, self.program.span, error.to_string())];
                } else if prover.too_large {
                    let reason = format!(
                        "`{name}` is too large to verify; split it, or shorten its branches"
                    );
                    obligations = vec![undecided(Code::Limit, span, reason)];
                }
                if prover.current.is_some() {
                    obligations
                        .iter_mut()
                        .for_each(|obligation| obligation.method = Some(name.clone()));
                }
                result = Some(Outcome {
                    obligations,
                    newly_refuted: prover.newly_refuted,
                    found: prover.found,
                    has_stopped,
                });
            },
        );
        result.expect("a solver runs the work that it is given")
    }
}

fn undecided(code: Code, span: Span, reason: String) -> Obligation {
    Obligation::new(code, span, "the object is correct").judged(Verdict::Unknown(reason))
}

/// The proof of one unit in progress.
struct Prover<'p> {
    program: &'p Program,
    footprints: &'p Footprints,
    logic: Logic<'p>,
    session: &'p mut dyn Session,
    me: Term,
    /// Any thread but me.
    other: Term,
    /// The lender of my call, and that of the other thread's.
    lenders: [Term; 2],
    /// For each heap, the time at which a node is published.
    stamps: Vec<SymbolId>,

    /// The method or constructor being checked, and its call on the spec.
    current: Option<&'p Function>,
    my_call: Option<status::Call>,
    /// False where there is no object: in a constructor, and in a function without `self`.
    constructed: bool,
    /// In a client's own thread: the local that counts the others.
    running_count: Option<crate::ir::LocalId>,
    /// The clauses of threads' postconditions that stay stable when a join moves keys.
    lasting: Vec<Span>,
    /// The first symbol of each forgotten state, and the states of which each invariant was assumed.
    state_starts: Vec<SymbolId>,
    states_of: RefCell<FxHashMap<Term, Vec<usize>>>,
    /// The variables of each quantifier, so that it is the same term wherever it means the same.
    binders: RefCell<eval::Binders>,
    /// How many lemmas may be assumed: all, except in the proof of one.
    usable_lemmas: usize,
    /// What holds in every state of this call, about the values that the locals had.
    throughout: Vec<(&'p [Expr], Locals)>,
    /// The clause behind each quantified hypothesis, to name the one that exhausts the solver.
    origins: RefCell<FxHashMap<Term, Span>>,
    /// The ghost command that is running, and the functions around it, for countermodels.
    running: Option<&'p Function>,
    callers: Vec<(&'p Function, Locals)>,
    exits: Vec<(Label, Path<'p>)>,
    /// Each way in which a constructor has made the object.
    installed: Vec<Path<'p>>,
    /// What inference has found, and its candidates for the loop that comes next.
    found: search::Found,
    loop_guesses: Option<&'p crate::ir::Candidates>,
    /// The spec whose element is running, and the operations that the element has named.
    firing: MachineId,
    operations: Vec<Operation>,
    sites: Vec<parts::Site>,
    refuted: &'p BTreeSet<Guess>,
    newly_refuted: BTreeSet<Guess>,

    goals: Vec<goal::Goal<'p>>,
    /// Counts the points where other threads ran. Goals between two of them are batched.
    segment: usize,
    aim: Aim,
    /// Whether an obligation has failed, where that is all that was asked.
    is_lost: bool,
    give_ups: usize,
    error: Option<SolverError>,
    too_large: bool,
    /// Only where the rules themselves are on trial.
    visits: Option<witness::Visits<'p>>,
}

impl<'p> Prover<'p> {
    fn new(setting: Setting<'p>, session: &'p mut dyn Session, aim: Aim) -> Prover<'p> {
        let Setting { program, footprints, refuted, .. } = setting;
        let logic = Logic::new(program, &footprints.vocabulary);
        let me = logic.fresh("me", &[], Sort::Thread);
        let other = logic.fresh_other_than("other", me);
        let lenders =
            [logic.fresh("lender", &[], Sort::Thread), logic.fresh_other_than("lender", me)];
        let stamp = |heap| {
            logic.declare(
                "stamp",
                &[logic.variable(Sort::Node(heap))],
                Sort::Int,
                SymbolRole::Ubiquitous,
            )
        };
        let stamps = (0..program.heaps.len()).map(stamp).collect();
        Prover {
            program,
            footprints,
            logic,
            session,
            me,
            other,
            lenders,
            stamps,
            current: None,
            my_call: None,
            constructed: true,
            state_starts: Vec::new(),
            states_of: RefCell::default(),
            binders: RefCell::default(),
            running_count: None,
            lasting: Vec::new(),
            usable_lemmas: program.lemmas.len(),
            throughout: Vec::new(),
            origins: RefCell::default(),
            running: None,
            callers: Vec::new(),
            exits: Vec::new(),
            installed: Vec::new(),
            found: search::Found::default(),
            loop_guesses: None,
            firing: MachineId(0),
            operations: Vec::new(),
            sites: Vec::new(),
            refuted,
            newly_refuted: BTreeSet::new(),
            goals: Vec::new(),
            segment: 0,
            aim,
            is_lost: false,
            give_ups: 0,
            error: None,
            too_large: false,
            visits: None,
        }
    }

    fn check(&mut self, unit: Unit<'p>) {
        match unit {
            Unit::Method(method) => self.check_method(method),
            Unit::Step(step) => self.check_step(step),
            Unit::Constructor(function) => self.check_constructor(function),
            Unit::Spec(spec) => self.check_spec(spec),
            Unit::Lemma(lemma) => self.check_lemma(lemma),
        }
    }
}
