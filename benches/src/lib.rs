//! The examples as they are, and what they are timed against.

#![forbid(unsafe_code)]
#![allow(deprecated, reason = "the notice that an object is built without its proof")]
#![allow(clippy::module_inception, clippy::new_without_default)]

#[path = "../../examples/src/central_stack.rs"]
pub mod central_stack;
#[path = "../../examples/src/counter.rs"]
pub mod counter;
#[path = "../../examples/src/ms_queue.rs"]
pub mod ms_queue;
#[path = "../../examples/src/treiber_stack.rs"]
pub mod treiber_stack;

pub mod plain;
