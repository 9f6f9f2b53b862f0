//! Skips the proof of an object that was proved before and has not changed.

use std::time::Duration;

use crate::Code;
use crate::ir::{Program, Span};
use crate::logic::Solver;
use crate::prove::{self, Obligation, StepName, Verdict};

/// Separate fields and obligations. Text that holds one is not remembered.
const FIELD: char = '\u{1f}';
const RECORD: char = '\u{1e}';

/// Every obligation of the program with its verdict. The macro and the command both ask here.
pub fn verdicts(program: &Program, solver: &dyn Solver) -> Vec<Obligation> {
    remembered(program, solver, prove::verify)
}

/// The same, but only as far as the first obligation that fails.
pub fn verdicts_until_failure(program: &Program, solver: &dyn Solver) -> Vec<Obligation> {
    remembered(program, solver, prove::verify_until_failure)
}

fn remembered(
    program: &Program,
    solver: &dyn Solver,
    verify: fn(&Program, &dyn Solver) -> Vec<Obligation>,
) -> Vec<Obligation> {
    // The build script hashes this crate's source, so that a changed prover remembers nothing.
    let question = format!("{} {program:?}", env!("RG_CORE_SOURCE_HASH"));
    if let Some(obligations) =
        solver.recall(&program.name, &question).and_then(|answer| decode(&answer))
    {
        return obligations;
    }
    let obligations = verify(program, solver);
    if let Some(answer) = encode(&obligations) {
        solver.remember(&program.name, &question, &answer);
    }
    obligations
}

/// `None` unless everything is proved.
fn encode(obligations: &[Obligation]) -> Option<String> {
    let mut text = String::new();
    for obligation in obligations {
        let Obligation { code, span, statement, method, step, clause, .. } = obligation;
        let step = step.as_ref().map_or(Default::default(), |step| {
            [step.name.clone(), step.phrase.clone(), step.span.0.to_string()]
        });
        let (method, clause) = (method.as_deref().unwrap_or(""), clause.as_deref().unwrap_or(""));
        for field in [
            code.name(),
            &span.0.to_string(),
            statement,
            method,
            clause,
            &step[0],
            &step[1],
            &step[2],
        ] {
            if !obligation.is_proved() || field.contains(char::is_control) {
                return None;
            }
            text.push_str(field);
            text.push(FIELD);
        }
        text.push(RECORD);
    }
    Some(text)
}

fn decode(text: &str) -> Option<Vec<Obligation>> {
    let present = |field: &str| (!field.is_empty()).then(|| field.to_owned());
    let obligations = text.split_terminator(RECORD).map(|record| {
        let [code, span, statement, method, clause, name, phrase, step_span] =
            record.split_terminator(FIELD).collect::<Vec<_>>().try_into().ok()?;
        Some(Obligation {
            code: Code::from_name(code)?,
            span: Span(span.parse().ok()?),
            statement: statement.to_owned(),
            method: present(method),
            step: step_span.parse().ok().map(|span| StepName {
                name: name.to_owned(),
                phrase: phrase.to_owned(),
                span: Span(span),
            }),
            clause: present(clause),
            verdict: Verdict::Proved,
            notes: Vec::new(),
            time: Duration::ZERO,
        })
    });
    obligations.collect()
}
