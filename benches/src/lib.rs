//! The examples as they are, and what they are timed against.

#![deny(unsafe_code)]
#![warn(clippy::undocumented_unsafe_blocks)]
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

#[allow(unsafe_code, reason = "crossbeam-epoch has no safe way to read or free a node")]
pub mod epoch;
pub mod plain;
