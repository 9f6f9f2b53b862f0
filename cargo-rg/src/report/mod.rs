//! The report of `cargo rg check`. Its JSON is public interface, described in `docs/reports.md`.

pub mod automaton;
pub mod build;
pub mod built;
mod diagram;
mod heap;
pub mod html;
pub mod human;

use rg_core::Code;
use serde::{Deserialize, Serialize};

pub const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Report {
    pub version: u32,
    pub status: Status,
    pub solver: Solver,
    pub audit: Audit,
    /// Why some input could not be judged.
    pub errors: Vec<Problem>,
    pub objects: Vec<Object>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Proved,
    Unknown,
    Failed,
}

#[derive(Serialize, Deserialize)]
pub struct Solver {
    pub name: String,
    pub version: String,
    /// Queries that the cache could not answer.
    pub calls: usize,
}

/// Whether rustc checked the names and types that the proofs assume.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Audit {
    Passed,
    Failed,
    NotRun,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    pub kind: String,
    pub message: String,
    pub location: Option<Location>,
}

/// Lines and columns count from 1, and columns count characters. The end is exclusive.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Location {
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub end_line: usize,
    pub end_column: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Object {
    pub name: String,
    pub status: Status,
    pub location: Option<Location>,
    pub spec: Option<String>,
    pub parts: Vec<Part>,
    pub assumptions: Vec<Assumption>,
    pub strengthened_orderings: usize,
    pub time_ms: f64,
    pub obligations: Vec<Obligation>,
    /// Present if an obligation is not proved.
    pub search: Option<Search>,
}

#[derive(Serialize, Deserialize)]
pub struct Search {
    pub verdict: SearchVerdict,
    /// The clients whose every interleaving was run.
    pub bounds: Vec<Bounds>,
    /// A run that is wrong; or, if no bug was found, one on which an annotation is false.
    pub schedule: Option<Schedule>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SearchVerdict {
    CodeIsWrong,
    NoBugFound,
}

#[derive(Serialize, Deserialize)]
pub struct Bounds {
    pub threads: usize,
    pub calls: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Schedule {
    pub threads: usize,
    pub steps: Vec<Step>,
    pub reason: String,
    pub location: Option<Location>,
}

#[derive(Serialize, Deserialize)]
pub struct Step {
    /// From 1; `None` for the constructor.
    pub thread: Option<usize>,
    pub kind: StepKind,
    pub text: String,
    /// The line of code.
    pub source: String,
    pub location: Option<Location>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StepKind {
    Call,
    Step,
    Return,
}

#[derive(Serialize, Deserialize)]
pub struct Part {
    pub field: String,
    #[serde(rename = "type")]
    pub ty: String,
    pub spec: String,
    /// The object that proves it, unless its type is a parameter or was not found.
    pub object: Option<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Assumption {
    pub kind: AssumptionKind,
    pub reason: String,
    /// The object that makes it: this one, or a part at any depth.
    pub object: String,
    pub location: Option<Location>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AssumptionKind {
    Assume,
    MayPanic,
    Orderings,
    Clone,
    /// A part whose own assumptions could not be listed.
    Part,
}

#[derive(Serialize, Deserialize)]
pub struct Obligation {
    pub kind: String,
    pub status: Status,
    pub description: String,
    pub location: Option<Location>,
    pub method: Option<String>,
    pub action: Option<String>,
    pub clause: Option<String>,
    pub time_ms: f64,
    /// Present on the first of each set of failures that have one cause.
    pub message: Option<String>,
    pub notes: Vec<Note>,
    pub countermodel: Option<Countermodel>,
}

#[derive(Serialize, Deserialize)]
pub struct Note {
    pub is_help: bool,
    pub text: String,
    pub location: Option<Location>,
}

#[derive(Serialize, Deserialize)]
pub struct Countermodel {
    pub variables: Vec<Variable>,
    pub state: Vec<Cell>,
    /// The same as lines of text, under a title.
    pub text: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    pub value: Value,
}

#[derive(Serialize, Deserialize)]
pub struct Cell {
    pub owner: String,
    pub field: String,
    pub before: Value,
    pub after: Option<Value>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Value {
    pub text: String,
    pub points_to: Vec<String>,
}

impl Problem {
    pub fn new(code: Code, message: String) -> Problem {
        Problem { kind: code.name().to_owned(), message, location: None }
    }
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Status::Proved => "proved",
            Status::Unknown => "unknown",
            Status::Failed => "failed",
        }
    }
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    #[test]
    fn a_report_of_version_1_is_read_whole() {
        let text = include_str!("../../tests/fixtures/stored/report-1.json");
        let report: super::Report = serde_json::from_str(text).unwrap();
        let stored: Value = serde_json::from_str(text).unwrap();
        assert_eq!(serde_json::to_value(report).unwrap(), stored);
    }
}
