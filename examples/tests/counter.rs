//! The counter on real threads.

mod common;

use common::{THREADS, assert_each_once, on_threads};
use rg_examples::counter::{Count, counter::Counter};
use std::iter;

const CALLS: usize = 20_000;

#[test]
fn stops_at_zero() {
    let counter = Counter::new();
    assert_eq!(counter.decrement(), None);
    assert_eq!(counter.increment(), Some(0));
    assert_eq!(counter.decrement(), Some(1));
    assert_eq!(counter.decrement(), None);
}

#[test]
fn each_value_is_seen_once_going_up_and_once_going_down() {
    let counter = Counter::new();
    let up = on_threads(THREADS, |_| {
        (0..CALLS).map(|_| counter.increment().unwrap()).collect::<Vec<_>>()
    });
    assert!(up.iter().all(|seen| seen.is_sorted()));
    assert_each_once(up.concat().into_iter().map(|value| value as usize), THREADS * CALLS);

    let down = on_threads(THREADS, |_| iter::from_fn(|| counter.decrement()).collect::<Vec<_>>());
    assert_each_once(down.concat().into_iter().map(|value| value as usize - 1), THREADS * CALLS);
}

#[test]
fn a_decrement_after_an_increment_never_finds_zero() {
    let counter = Counter::new();
    on_threads(THREADS, |_| {
        for _ in 0..CALLS {
            assert!(counter.increment().unwrap() < THREADS as u64);
            assert!(counter.decrement().is_some());
        }
    });
    assert_eq!(counter.decrement(), None);
}
