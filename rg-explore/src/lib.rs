//! Runs the IR: searches interleavings, and checks recorded histories.
//!
//! It shares the front end with the prover and none of its proof rules, so each is a check on the
//! other. Internal to `rely-guarantee`: any release may change anything here.

mod code;
mod command;
mod domain;
mod element;
mod eval;
mod fingerprint;
mod fork;
mod ghost;
mod handle;
pub mod history;
mod instruction;
mod monitor;
mod race;
mod run;
mod sample;
mod search;
mod state;
mod value;
mod witness;

pub use run::{Event, EventKind, Fault};
pub use sample::sample;
pub use search::{Bounds, Covered, Finding, Outcome, Plan, Target, explore};
pub use witness::witnesses;
