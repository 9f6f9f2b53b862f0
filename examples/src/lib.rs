//! Concurrent objects, one to a file. Building this crate proves them all.

#![allow(clippy::module_inception, clippy::new_without_default)]

pub mod central_stack;
pub mod counter;
pub mod dglm_queue;
pub mod elimination_stack;
pub mod exchanger;
pub mod harris_michael_set;
pub mod hindsight_set;
pub mod id_allocator;
pub mod lazy_set;
pub mod lock_coupling_set;
pub mod ms_queue;
pub mod optimistic_set;
pub mod synchronous_queue;
pub mod treiber_stack;
