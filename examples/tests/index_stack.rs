//! The free list of indices on real threads.

mod common;

use common::{Ledger, THREADS, assert_each_once, on_threads};
use rg_examples::index_stack::index_stack::IndexStack;
use std::iter;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

#[test]
fn no_index_is_out_twice_and_none_is_lost() {
    const INDICES: usize = THREADS;
    let stack = IndexStack::<usize, INDICES>::new();
    let is_out = [const { AtomicBool::new(false) }; INDICES];
    on_threads(THREADS, |thread| {
        for _ in 0..50_000 {
            // Taking two and giving the first back first is the pattern behind ABA.
            let leases = [stack.pop(thread), stack.pop(thread)];
            for lease in leases.iter().flatten() {
                assert!(!is_out[lease.index()].swap(true, SeqCst));
            }
            for lease in leases.into_iter().flatten() {
                assert_eq!(*lease, thread);
                is_out[lease.index()].store(false, SeqCst);
            }
        }
    });
    let all: Vec<_> = iter::from_fn(|| stack.pop(0).ok()).collect();
    assert_each_once(all.iter().map(|lease| lease.index()), INDICES);
}

#[test]
fn another_thread_can_give_an_index_back() {
    let stack = IndexStack::<_, 1>::new();
    let mut lease = stack.pop(1).unwrap();
    *lease += 1;
    assert_eq!(stack.pop(7).err(), Some(7));
    std::thread::scope(|scope| {
        scope.spawn(move || assert_eq!(*lease, 2));
    });
    assert_eq!(stack.pop(3).unwrap().index(), 0);
}

#[test]
fn a_forgotten_lease_keeps_its_index_and_its_value_is_dropped_once() {
    let ledger = Ledger::new(3);
    let stack = IndexStack::<_, 2>::new();
    std::mem::forget(stack.pop(ledger.token(0)));
    (1..3).for_each(|id| assert_eq!(stack.pop(ledger.token(id)).unwrap().index(), 1));
    drop(stack);
    ledger.assert_balanced();
}

#[test]
fn a_stack_of_no_indices_starts_empty() {
    assert!(IndexStack::<(), 0>::new().pop(()).is_err());
}
