//! The two linked queues on real threads.

mod common;

use common::{Ledger, THREADS, assert_each_once, drop_on_a_small_stack, on_threads};
use rg::spec::Queue;
use rg_examples::dglm_queue::dglm_queue::DglmQueue;
use rg_examples::ms_queue::ms_queue::MsQueue;
use std::{iter, thread};

const CALLS: usize = 2_000;

/// The ids that a thread enqueues, in order.
fn ids_of(thread: usize) -> std::ops::Range<usize> {
    thread * CALLS..(thread + 1) * CALLS
}

/// Asserts that each id was dequeued once, and that no consumer saw a producer's ids out of order.
fn assert_first_in_first_out(dequeued: &[Vec<usize>], producers: usize) {
    assert_each_once(dequeued.concat(), producers * CALLS);
    for seen in dequeued {
        for producer in 0..producers {
            assert!(seen.iter().filter(|id| ids_of(producer).contains(id)).is_sorted());
        }
    }
}

macro_rules! queue_tests {
    ($module:ident, $Queue:ident) => {
        mod $module {
            use super::*;

            #[test]
            fn borrowed_values_come_back_in_order() {
                let text = String::from("one two three");
                let queue = $Queue::new();
                for _ in 0..2 {
                    assert_eq!(queue.dequeue(), None);
                    text.split(' ').for_each(|word| queue.enqueue(word));
                    let dequeued: Vec<_> = iter::from_fn(|| queue.dequeue()).collect();
                    assert_eq!(dequeued, ["one", "two", "three"]);
                }
            }

            #[test]
            fn a_dequeue_after_an_enqueue_never_finds_it_empty() {
                let ledger = Ledger::new(THREADS * CALLS);
                let queue = $Queue::new();
                let dequeued = on_threads(THREADS, |thread| {
                    let enqueue_then_dequeue = |id| {
                        queue.enqueue(ledger.token(id));
                        queue.dequeue().unwrap().id
                    };
                    ids_of(thread).map(enqueue_then_dequeue).collect()
                });
                assert_first_in_first_out(&dequeued, THREADS);
                assert!(queue.dequeue().is_none());
                drop(queue);
                ledger.assert_balanced();
            }

            /// Waiting consumers keep the queue nearly empty, where the head meets a lagging tail.
            #[test]
            fn consumers_see_each_producer_in_order() {
                const PRODUCERS: usize = 2;
                let queue = $Queue::new();
                let wait_for_one = || loop {
                    match queue.dequeue() {
                        Some(id) => return id,
                        None => thread::yield_now(),
                    }
                };
                let dequeued = on_threads(2 * PRODUCERS, |thread| {
                    if thread < PRODUCERS {
                        ids_of(thread).for_each(|id| queue.enqueue(id));
                        Vec::new()
                    } else {
                        iter::repeat_with(wait_for_one).take(CALLS).collect()
                    }
                });
                assert_first_in_first_out(&dequeued, PRODUCERS);
                assert_eq!(queue.dequeue(), None);
            }

            #[test]
            fn values_left_behind_are_dropped_with_the_queue() {
                let ledger = Ledger::new(CALLS);
                let queue = $Queue::new();
                (0..CALLS).for_each(|id| queue.enqueue(ledger.token(id)));
                assert_eq!(queue.dequeue().unwrap().id, 0);
                drop(queue);
                ledger.assert_balanced();
            }

            #[test]
            fn a_long_queue_drops_without_overflow() {
                let queue = $Queue::new();
                (0..20_000).for_each(|value| queue.enqueue(value));
                drop_on_a_small_stack(queue);
            }
        }
    };
}

queue_tests!(michael_scott, MsQueue);
queue_tests!(dglm, DglmQueue);
