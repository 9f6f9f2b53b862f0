//! Concurrent objects, one to a file. Building this crate proves them all.

#![allow(clippy::module_inception, clippy::new_without_default)]

pub mod bounded_disorder_client;
pub mod bounded_queue;
pub mod central_stack;
pub mod counter;
pub mod counting_network;
pub mod dglm_queue;
pub mod dual_queue;
pub mod elimination_stack;
pub mod exchanger;
pub mod flip2;
pub mod flip2_client;
pub mod harris_michael_set;
pub mod herlihy_wing_queue;
pub mod hindsight_set;
pub mod hsy_stack;
pub mod id_allocator;
pub mod index_stack;
pub mod lazy_set;
pub mod lock_coupling_set;
pub mod ms_queue;
pub mod once;
pub mod oneshot;
pub mod optimistic_set;
pub mod quiescent_client;
pub mod rdcss;
pub mod ref_count;
pub mod rw_lock;
pub mod sequence_swap_client;
pub mod spin_lock;
pub mod spsc_ring;
pub mod swap_client;
pub mod synchronous_queue;
pub mod ticket_lock;
pub mod treiber_stack;
