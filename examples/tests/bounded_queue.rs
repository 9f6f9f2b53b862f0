//! Vyukov's bounded queue on real threads.

mod common;

use common::{Ledger, THREADS, assert_each_once, on_threads};
use rg_examples::bounded_queue::{TryQueue, bounded_queue::BoundedQueue};
use std::thread::yield_now;

#[test]
fn each_value_arrives_once_and_in_its_producers_order() {
    const EACH: usize = 10_000;
    const PRODUCERS: usize = THREADS / 2;
    let ledger = Ledger::new(PRODUCERS * EACH);
    let queue = BoundedQueue::<_, 64>::new();
    let received = on_threads(2 * PRODUCERS, |thread| {
        let mut ids = Vec::new();
        if thread < PRODUCERS {
            for id in thread * EACH..(thread + 1) * EACH {
                let mut token = ledger.token(id);
                while let Err(refused) = queue.try_enqueue(token) {
                    token = refused;
                    yield_now();
                }
            }
        } else {
            while ids.len() < EACH {
                match queue.try_dequeue() {
                    Some(token) => ids.push(token.id),
                    None => yield_now(),
                }
            }
        }
        ids
    });
    for ids in &received {
        for producer in 0..PRODUCERS {
            assert!(ids.iter().filter(|id| *id / EACH == producer).is_sorted());
        }
    }
    assert_each_once(received.concat(), PRODUCERS * EACH);
    ledger.assert_balanced();
}

#[test]
fn a_call_on_its_own_fails_only_if_the_queue_is_empty_or_full() {
    let queue = BoundedQueue::<_, 4>::new();
    for _lap in 0..3 {
        assert_eq!(queue.try_dequeue(), None);
        (0..4).for_each(|value| assert_eq!(queue.try_enqueue(value), Ok(())));
        assert_eq!(queue.try_enqueue(4), Err(4));
        (0..4).for_each(|value| assert_eq!(queue.try_dequeue(), Some(value)));
    }
}

#[test]
fn values_left_behind_are_dropped_once() {
    let ledger = Ledger::new(3);
    let queue = BoundedQueue::<_, 4>::new();
    (0..3).for_each(|id| queue.try_enqueue(ledger.token(id)).unwrap());
    queue.try_dequeue().unwrap();
    drop(queue);
    ledger.assert_balanced();
}

#[test]
#[should_panic(expected = "assertion failed")]
fn a_capacity_of_three_is_refused() {
    BoundedQueue::<u8, 3>::new();
}

#[test]
#[should_panic(expected = "assertion failed")]
fn a_capacity_of_one_is_refused() {
    BoundedQueue::<u8, 1>::new();
}
