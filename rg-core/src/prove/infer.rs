//! Turns what the search found into a short list of annotations.

use std::collections::BTreeSet;

use super::footprint::Footprints;
use super::search::{Assertion, Found};
use super::{Aim, Obligation, Setting, Unit, guess};
use crate::ir::{self, Block, Expr, Method, Program, Span, StmtKind};
use crate::logic::Solver;
use crate::{Code, parallel};

/// An annotation to write before a statement.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Proposal {
    pub statement: Span,
    pub kind: ProposalKind,
    pub text: String,
}

/// In the order in which they stand before one statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ProposalKind {
    Outline,
    LoopInvariant,
    Action,
}

type Placed = (usize, Assertion);

/// The program must have been read with candidates. The result may still not verify.
pub fn infer(program: &Program, solver: &dyn Solver) -> Vec<Proposal> {
    let footprints = Footprints::new(program);
    let (mut refuted, methods) = (
        guess::plainly_wrong(program),
        Vec::from_iter(program.methods.iter().chain(&program.helpers)),
    );
    loop {
        let setting = Setting { program, footprints: &footprints, refuted: &refuted, solver };
        let searched = parallel::map(&methods, solver.jobs(), |method| {
            setting.prove(Unit::Method(method), Aim::Search)
        });
        let (guesses, found): (Vec<BTreeSet<_>>, Vec<_>) = methods
            .iter()
            .zip(searched)
            .filter_map(|(method, outcome)| {
                outcome.ok().map(|outcome| (outcome.newly_refuted, (*method, outcome.found)))
            })
            .unzip();
        if guesses.iter().all(BTreeSet::is_empty) {
            let cut = parallel::map(&found, solver.jobs(), |(method, found)| {
                proposals(setting, method, found)
            });
            let mut all: Vec<Proposal> = Vec::new();
            for proposal in cut.into_iter().flatten().flatten() {
                let is_rival = |known: &Proposal| {
                    known.kind == ProposalKind::Action
                        && (known.statement, known.kind) == (proposal.statement, proposal.kind)
                };
                if !all.iter().any(|known| *known == proposal || is_rival(known)) {
                    all.push(proposal);
                }
            }
            return all;
        }
        refuted.extend(guesses.into_iter().flatten());
    }
}

fn proposals(setting: Setting<'_>, method: &Method, found: &Found) -> Vec<Proposal> {
    let program = setting.program;
    let failures = |assertions: &[Placed], aim: Aim| -> Vec<Obligation> {
        let mut function = method.function.clone();
        annotate(program, &mut function.body, found, assertions);
        let obligations =
            setting.prove(Unit::Method(&Method { function, ..*method }), aim).obligations;
        obligations.into_iter().filter(|obligation| !obligation.is_proved()).collect()
    };
    let mut assertions: Vec<Placed> = found
        .assertions
        .iter()
        .flat_map(|(point, all)| all.iter().map(|assertion| (*point, *assertion)))
        .collect();

    // A helper's assertion must hold at each of its calls, and the search saw only the last.
    let mut left = failures(&assertions, Aim::Verdicts);
    while let Some(position) = assertions.iter().position(|(_, assertion)| {
        left.iter().any(|failure| {
            matches!(failure.code, Code::Assertion | Code::Stability)
                && failure.span == span_of(*assertion)
        })
    }) {
        assertions.remove(position);
        left = failures(&assertions, Aim::Verdicts);
    }

    // Cut halves, then quarters, down to single assertions. The latest and the wordiest go first.
    assertions.sort_by_key(|(point, assertion)| {
        (matches!(assertion, Assertion::Either(..)), *point, text(program, *assertion).len())
    });
    let mut size = assertions.len();
    while size > 0 && left.is_empty() {
        let mut end = assertions.len();
        while end > 0 {
            let start = end.saturating_sub(size);
            let fewer = [&assertions[..start], &assertions[end..]].concat();
            if failures(&fewer, Aim::YesOrNo).is_empty() {
                assertions = fewer;
            }
            end = start;
        }
        size = if size == 1 { 0 } else { size.min(assertions.len()).div_ceil(2) };
    }
    let actions = found
        .actions
        .iter()
        .map(|(point, site)| (*point, ProposalKind::Action, program.texts[site].clone()));
    let assertions = assertions.into_iter().map(|(point, assertion)| {
        let kind = if let Assertion::LoopInvariant(_) = assertion {
            ProposalKind::LoopInvariant
        } else {
            ProposalKind::Outline
        };
        (point, kind, text(program, assertion))
    });
    assertions
        .chain(actions)
        .map(|(point, kind, text)| Proposal { statement: program.points[point], kind, text })
        .collect()
}

fn span_of(assertion: Assertion) -> Span {
    let (Assertion::Plain(span)
    | Assertion::LoopInvariant(span)
    | Assertion::Given(_, span)
    | Assertion::Either(span, _)) = assertion;
    span
}

fn text(program: &Program, assertion: Assertion) -> String {
    let texts = &program.texts;
    match assertion {
        Assertion::Plain(formula) | Assertion::LoopInvariant(formula) => texts[&formula].clone(),
        Assertion::Given(case, formula) => {
            format!("implies({}, {})", texts[&case], texts[&formula])
        }
        Assertion::Either(first, second) => format!("{} || {}", texts[&first], texts[&second]),
    }
}

/// Puts these assertions and the actions that were found in place of the candidates.
fn annotate(program: &Program, body: &mut Block, found: &Found, assertions: &[Placed]) {
    let mut for_next_loop = Vec::new();
    ir::walk_mut(body, &mut |stmt| match &mut stmt.kind {
        StmtKind::Candidates(candidates) => {
            let all = || candidates.cases.iter().chain(&candidates.formulas);
            let named = |span: Span| {
                all().find(|formula| program.texts[&formula.span] == program.texts[&span]).cloned()
            };
            let mut outline: Vec<Expr> = Vec::new();
            for (_, assertion) in assertions.iter().filter(|(point, _)| *point == candidates.point)
            {
                let formula = match *assertion {
                    Assertion::Plain(formula) | Assertion::LoopInvariant(formula) => named(formula),
                    Assertion::Given(case, formula) => named(case)
                        .zip(named(formula))
                        .map(|(case, formula)| case.implies(formula.at(span_of(*assertion)))),
                    Assertion::Either(first, second) => {
                        named(first).zip(named(second)).map(|(first, second)| first.or(second))
                    }
                };
                let list = if let Assertion::LoopInvariant(_) = assertion {
                    &mut for_next_loop
                } else {
                    &mut outline
                };
                list.extend(formula.map(|formula| formula.at(span_of(*assertion))));
            }
            stmt.kind = StmtKind::Outline(outline);
        }
        StmtKind::Loop { invariants, .. } => invariants.append(&mut for_next_loop),
        StmtKind::Atomic(atomic) => {
            let Some((point, uses)) = atomic.choices.take() else { return };
            let chosen = found.actions.get(&point).map(|site| &program.texts[site]);
            atomic.action =
                uses.into_iter().find(|site| Some(&program.texts[&site.span]) == chosen);
        }
        _ => {}
    });
}
