//! The dual queue on real threads.

mod common;

use common::{Ledger, assert_each_once, on_threads};
use rg::spec::SynchronousQueue;
use rg_examples::dual_queue::dual_queue::DualQueue;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

/// Asserts that `early` returns only after `late` has begun, and returns both results.
fn assert_waits<A: Send, B>(early: impl FnOnce() -> A + Send, late: impl FnOnce() -> B) -> (A, B) {
    let late_has_begun = AtomicBool::new(false);
    thread::scope(|scope| {
        let waiter = scope.spawn(|| (early(), late_has_begun.load(SeqCst)));
        thread::sleep(Duration::from_millis(20));
        assert!(!waiter.is_finished(), "a call returned with no partner");
        late_has_begun.store(true, SeqCst);
        let second = late();
        let (first, waited) = waiter.join().unwrap();
        assert!(waited, "a call returned before its partner began");
        (first, second)
    })
}

#[test]
fn each_kind_of_call_waits_for_the_other() {
    let queue = DualQueue::new();
    for value in 0..3 {
        assert_eq!(assert_waits(|| queue.put(value), || queue.take()), ((), value));
        assert_eq!(assert_waits(|| queue.take(), || queue.put(value)), (value, ()));
    }
}

#[test]
fn each_value_is_taken_once_and_each_copy_dropped_once() {
    const VALUES: usize = 120;
    // Uneven sides make several puts wait at once, and then several reservations.
    for (producers, consumers) in [(3, 1), (1, 3), (3, 3)] {
        let ledger = Ledger::new(VALUES);
        let queue = DualQueue::new();
        let taken = on_threads(producers + consumers, |thread| {
            if thread < producers {
                (thread..VALUES).step_by(producers).for_each(|id| queue.put(ledger.token(id)));
                Vec::new()
            } else {
                (0..VALUES / consumers).map(|_| queue.take().id).collect()
            }
        });
        assert_each_once(taken.concat(), VALUES);
        drop(queue);
        ledger.assert_balanced();
    }
}
