//! Skips the proof of an object that was proved before and has not changed.

use std::time::Duration;

use crate::Code;
use crate::ir::{Program, Span};
use crate::logic::Solver;
use crate::prove::{self, Detail, Obligation, Proof, StepName, Verdict};

/// Separate fields and obligations. Text that holds one is not remembered.
const FIELD: char = '\u{1f}';
const RECORD: char = '\u{1e}';

/// The proof of each program. The macro and the command both ask here.
pub fn proofs(programs: &[&Program], solver: &dyn Solver, detail: Detail) -> Vec<Proof> {
    // The build script hashes this crate's source, so that a changed prover remembers nothing.
    let question = |program: &Program| format!("{} {program:?}", env!("RG_CORE_SOURCE_HASH"));
    let (mut proofs, mut new) = (Vec::new(), Vec::new());
    for (index, program) in programs.iter().enumerate() {
        let question = question(program);
        let known = solver.recall(&program.name, &question).and_then(|answer| decode(&answer));
        new.extend(known.is_none().then_some((index, question)));
        proofs.push(known.map(|obligations| Proof { obligations, time: Duration::ZERO }));
    }
    let unproved: Vec<&Program> = new.iter().map(|(index, _)| programs[*index]).collect();
    for ((index, question), proof) in new.into_iter().zip(prove::verify(&unproved, solver, detail))
    {
        if let Some(answer) = encode(&proof.obligations) {
            solver.remember(&programs[index].name, &question, &answer);
        }
        proofs[index] = Some(proof);
    }
    proofs.into_iter().map(|proof| proof.expect("each is recalled or proved")).collect()
}

/// Every obligation of one program, with its verdict.
pub fn verdicts(program: &Program, solver: &dyn Solver) -> Vec<Obligation> {
    proofs(&[program], solver, Detail::Full).remove(0).obligations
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
