//! The id allocator on real threads.

mod common;

use common::{THREADS, assert_each_once, on_threads};
use rg_examples::id_allocator::{UniqueIds, id_allocator::IdAllocator};
use std::iter;

#[test]
fn each_id_is_handed_out_once_and_then_none() {
    const IDS: u64 = 100_000;
    let allocator = IdAllocator::<IDS>::new();
    let ids = on_threads(THREADS, |_| iter::from_fn(|| allocator.allocate()).collect::<Vec<_>>());
    assert_each_once(ids.concat().into_iter().map(|id| id as usize), IDS as usize);
    assert_eq!(allocator.allocate(), None);
}

#[test]
fn an_allocator_of_no_ids_starts_exhausted() {
    assert_eq!(IdAllocator::<0>::new().allocate(), None);
}
