//! The single-producer, single-consumer ring on real threads.

mod common;

use common::{Ledger, Token};
use rg_examples::spsc_ring::spsc_ring::ring;
use std::{iter, mem, thread};

/// A payload that cannot be cloned.
struct Unique<'a>(Token<'a>);

fn stream<const N: usize>(items: usize) {
    let ledger = &Ledger::new(items);
    let (mut producer, mut consumer) = ring::<_, N>();
    thread::scope(|scope| {
        scope.spawn(move || {
            for id in 0..items {
                let mut item = Unique(ledger.token(id));
                while let Err(refused) = producer.push(item) {
                    item = refused;
                    thread::yield_now();
                }
            }
        });
        let mut received = Vec::new();
        while received.len() < items {
            match consumer.pop() {
                Some(item) => received.push(item.0.id),
                None => thread::yield_now(),
            }
        }
        assert!(received.into_iter().eq(0..items));
    });
    assert!(consumer.pop().is_none());
    ledger.assert_balanced();
}

#[test]
fn items_arrive_once_and_in_order() {
    stream::<1>(100);
    stream::<4>(400);
    stream::<256>(20_000);
}

#[test]
fn the_ring_holds_exactly_its_capacity_at_every_offset() {
    let (mut producer, mut consumer) = ring::<_, 4>();
    for _ in 0..8 {
        assert!((0..4).all(|item| producer.push(item).is_ok()));
        assert_eq!(producer.push(4), Err(4));
        assert!(iter::from_fn(|| consumer.pop()).eq(0..4));
        assert_eq!((producer.push(5), consumer.pop()), (Ok(()), Some(5)));
    }
}

#[test]
fn items_that_are_left_behind_are_dropped_once() {
    let ledger = Ledger::new(4);
    let (mut producer, mut consumer) = ring::<_, 4>();
    assert!((0..3).all(|id| producer.push(Unique(ledger.token(id))).is_ok()));
    assert_eq!(consumer.pop().unwrap().0.id, 0);
    drop(consumer);
    assert!(producer.push(Unique(ledger.token(3))).is_ok());
    drop(producer);
    ledger.assert_balanced();
}

#[test]
fn the_consumer_drains_the_ring_after_the_producer_is_dropped_or_forgotten() {
    for end in [drop, mem::forget] {
        let (mut producer, mut consumer) = ring::<_, 2>();
        assert_eq!((producer.push(1), producer.push(2)), (Ok(()), Ok(())));
        end(producer);
        assert!(iter::from_fn(|| consumer.pop()).eq([1, 2]));
    }
}

#[test]
#[should_panic(expected = "is_power_of_two")]
fn a_capacity_that_is_no_power_of_two_is_refused() {
    ring::<u8, 3>();
}
