//! The error codes, which also name the kinds of obligation.

use std::fmt;

/// What an error or an obligation is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Code {
    Init,
    Invariant,
    Guarantee,
    Assertion,
    Stability,
    Trace,
    Return,
    Panic,
    Race,
    Handle,
    Contract,
    Lemma,
    Vacuous,
    Unsupported,
    Syntax,
    Type,
    Escape,
    Limit,
    Solver,
}

impl Code {
    pub const ALL: [Code; 19] = [
        Code::Init,
        Code::Invariant,
        Code::Guarantee,
        Code::Assertion,
        Code::Stability,
        Code::Trace,
        Code::Return,
        Code::Panic,
        Code::Race,
        Code::Handle,
        Code::Contract,
        Code::Lemma,
        Code::Vacuous,
        Code::Unsupported,
        Code::Syntax,
        Code::Type,
        Code::Escape,
        Code::Limit,
        Code::Solver,
    ];

    /// The code without its `rg::` prefix.
    pub fn name(self) -> &'static str {
        match self {
            Code::Init => "init",
            Code::Invariant => "invariant",
            Code::Guarantee => "guarantee",
            Code::Assertion => "assertion",
            Code::Stability => "stability",
            Code::Trace => "trace",
            Code::Return => "return",
            Code::Panic => "panic",
            Code::Race => "race",
            Code::Handle => "handle",
            Code::Contract => "contract",
            Code::Lemma => "lemma",
            Code::Vacuous => "vacuous",
            Code::Unsupported => "unsupported",
            Code::Syntax => "syntax",
            Code::Type => "type",
            Code::Escape => "escape",
            Code::Limit => "limit",
            Code::Solver => "solver",
        }
    }

    /// Reads a code, with or without its prefix.
    pub fn from_name(name: &str) -> Option<Code> {
        let name = name.strip_prefix("rg::").unwrap_or(name);
        Code::ALL.into_iter().find(|code| code.name() == name)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rg::{}", self.name())
    }
}
