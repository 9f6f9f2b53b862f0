//! The first-order language of obligations, and what the prover asks of a solver.
//!
//! Terms have only booleans, integers and uninterpreted sorts and functions. Enums, structs, the
//! heap and collections are `Value`s made of such terms, so the solver never sees an array or a
//! datatype.

mod arithmetic;
mod build;
mod inverse;
mod laws;
#[cfg(test)]
mod properties;
mod solver;
mod term;
mod typed;
mod value;
mod vocabulary;

pub use solver::{Effort, Model, Query, Refutation, Scope, Session, Solver, SolverError};
pub use term::{BitOp, Kind, Node, Operator, Sort, Symbol, SymbolId, SymbolRole, Term, Terms};
pub(crate) use typed::Logic;
pub(crate) use value::{Data, Table, Value};
pub(crate) use vocabulary::Vocabulary;
