//! What the prover hands back.

use std::time::Duration;

use crate::Code;
use crate::ir::Span;

#[derive(Clone, Debug)]
pub struct Obligation {
    pub code: Code,
    pub span: Span,
    /// What is to be shown, worded to follow "cannot show that".
    pub statement: String,
    /// The method, constructor or action in which it arises.
    pub method: Option<String>,
    /// The step that is checked, or that interferes.
    pub step: Option<StepName>,
    /// The clause of an assertion or invariant, as written.
    pub clause: Option<String>,
    pub verdict: Verdict,
    pub notes: Vec<Note>,
    pub time: Duration,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StepName {
    /// Such as `init`, `call push` or `stack.pushed`.
    pub name: String,
    /// The same as part of a sentence.
    pub phrase: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Verdict {
    Proved,
    /// The obligation is false.
    Failed(Option<Countermodel>),
    /// The solver stopped, for this reason.
    Unknown(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub kind: NoteKind,
    pub text: String,
    pub span: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoteKind {
    Fact,
    Help,
}

/// A state in which an obligation is false, cut down to what the obligation mentions.
#[derive(Clone, Debug, Default)]
pub struct Countermodel {
    /// Locals, and the arguments of the step.
    pub bindings: Vec<(String, Shown)>,
    pub state: Vec<Row>,
}

#[derive(Clone, Debug)]
pub struct Row {
    /// `self`, a node or a thread.
    pub owner: String,
    pub field: String,
    pub before: Shown,
    /// Present if the step changes it.
    pub after: Option<Shown>,
}

/// A value in the user's notation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shown {
    pub text: String,
    /// The nodes that it points to.
    pub targets: Vec<String>,
}

impl Obligation {
    pub(super) fn new(code: Code, span: Span, statement: impl Into<String>) -> Obligation {
        Obligation {
            code,
            span,
            statement: statement.into(),
            method: None,
            step: None,
            clause: None,
            verdict: Verdict::Proved,
            notes: Vec::new(),
            time: Duration::ZERO,
        }
    }

    pub(super) fn noting(mut self, text: impl Into<String>, span: Span) -> Obligation {
        self.notes.push(Note { kind: NoteKind::Fact, text: text.into(), span: Some(span) });
        self
    }

    pub(super) fn helping(mut self, text: impl Into<String>) -> Obligation {
        self.notes.push(Note { kind: NoteKind::Help, text: text.into(), span: None });
        self
    }

    pub(super) fn judged(self, verdict: Verdict) -> Obligation {
        Obligation { verdict, ..self }
    }

    pub fn is_proved(&self) -> bool {
        matches!(self.verdict, Verdict::Proved)
    }
}
