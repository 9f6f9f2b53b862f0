//! The synchronous queue on real threads.

mod common;

use common::{Ledger, assert_each_once, on_threads};
use rg::spec::SynchronousQueue;
use rg_examples::synchronous_queue::synchronous_queue::HandoffQueue;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

const CALLS: usize = 20;

#[test]
fn a_put_returns_only_after_its_take_has_begun() {
    let queue = HandoffQueue::new();
    let takes_begun = AtomicUsize::new(0);
    let (begun_after_put, taken) = thread::scope(|scope| {
        let put = |value| {
            queue.put(value);
            takes_begun.load(SeqCst)
        };
        let take = |_| {
            takes_begun.fetch_add(1, SeqCst);
            queue.take()
        };
        let producer = scope.spawn(move || (0..CALLS).map(put).collect::<Vec<_>>());
        let taken: Vec<_> = (0..CALLS).map(take).collect();
        (producer.join().unwrap(), taken)
    });
    assert_eq!(taken, Vec::from_iter(0..CALLS));
    for (value, begun) in begun_after_put.into_iter().enumerate() {
        assert!(begun > value, "put({value}) returned when {begun} takes had begun");
    }
}

/// With several threads on each side, puts also meet puts and takes meet takes.
#[test]
fn each_value_is_taken_once_and_each_copy_dropped_once() {
    const PRODUCERS: usize = 3;
    let ledger = Ledger::new(PRODUCERS * CALLS);
    let queue = HandoffQueue::new();
    let taken = on_threads(2 * PRODUCERS, |thread| {
        if thread < PRODUCERS {
            (thread * CALLS..(thread + 1) * CALLS).for_each(|id| queue.put(ledger.token(id)));
            Vec::new()
        } else {
            (0..CALLS).map(|_| queue.take().id).collect()
        }
    });
    assert_each_once(taken.concat(), PRODUCERS * CALLS);
    drop(queue);
    ledger.assert_balanced();
}
