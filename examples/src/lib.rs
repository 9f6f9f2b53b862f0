//! Concurrent objects, one to a file. Building this crate proves them all.

#![allow(clippy::module_inception, clippy::new_without_default)]

pub mod central_stack;
pub mod counter;
pub mod elimination_stack;
pub mod exchanger;
