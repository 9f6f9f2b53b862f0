//! What `counted` and `hazard` take from the platform. `tests/loom.rs` puts a model in its place.

pub use std::alloc::{alloc, dealloc};
pub use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, AtomicUsize as Count, fence};
pub use std::thread_local;

use crate::hazard::Record;

/// How many addresses a thread can announce at once.
pub const SLOTS: usize = 16;
/// The bytes of dead nodes that a thread collects before it frees them, if threads are few. So small
/// a batch fits the allocator's cache for the thread.
pub const BATCH_BYTES: usize = 128;

/// The newest of all records.
pub fn records() -> &'static AtomicPtr<Record> {
    static RECORDS: AtomicPtr<Record> = AtomicPtr::new(std::ptr::null_mut());
    &RECORDS
}
