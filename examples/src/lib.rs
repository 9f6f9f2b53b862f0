//! Concurrent objects, one to a file. Building this crate proves them all.

#![allow(clippy::module_inception, clippy::new_without_default)]

pub mod central_stack;
pub mod counter;
pub mod dglm_queue;
pub mod elimination_stack;
pub mod exchanger;
pub mod id_allocator;
pub mod ms_queue;
pub mod synchronous_queue;
pub mod treiber_stack;
