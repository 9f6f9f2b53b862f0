//! The verifier of `rely-guarantee`: tokens, typed IR, obligations, verdicts, messages.
//!
//! It knows neither Z3 nor files. Internal: any release may change anything here.

mod code;
mod erase;
pub mod expand;
pub mod front;
pub mod ir;
pub mod limits;
pub mod logic;
mod memo;
pub mod message;
pub mod parallel;
pub mod prove;
pub mod record;
mod source;

pub use code::Code;
pub use erase::without_annotations;
pub use memo::{proofs, verdicts};
pub use source::{Error, Extent, Spans, text_of, without_raw_names};
