//! The exchanger, and the array of them, on real threads.

mod common;

use common::{Ledger, THREADS, on_threads};
use rg_examples::elimination_stack::elimination_array::EliminationArray;
use rg_examples::exchanger::{Exchange, exchanger::Exchanger};
use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// A thread, and the number of its call.
type Call = (usize, usize);

/// Offers distinct values until enough calls have swapped, so it cannot pass without swaps.
fn assert_swaps_pair_up(exchanger: &(impl Exchange<Call> + Sync)) {
    const ENOUGH: usize = 100;
    let swapped = AtomicUsize::new(0);
    let calls = on_threads(THREADS, |thread| {
        let offers = (0..).map(|call| (thread, call)).take_while(|_| swapped.load(SeqCst) < ENOUGH);
        let exchange = |offer| {
            let result = exchanger.exchange(offer);
            swapped.fetch_add(usize::from(result.is_ok()), SeqCst);
            (offer, result)
        };
        offers.map(exchange).collect::<Vec<_>>()
    });

    let results: HashMap<_, _> = calls.into_iter().flatten().collect();
    for (&mine, &result) in &results {
        match result {
            Ok(theirs) => {
                assert_ne!(mine.0, theirs.0, "a thread swapped with itself");
                assert_eq!(results[&theirs], Ok(mine));
            }
            Err(returned) => assert_eq!(returned, mine),
        }
    }
}

#[test]
fn a_lone_call_gets_its_value_back() {
    let exchanger = Exchanger::new();
    for value in 1..=3 {
        assert_eq!(exchanger.exchange(value), Err(value));
    }
}

#[test]
fn swaps_happen_and_pair_up() {
    assert_swaps_pair_up(&Exchanger::new());
}

#[test]
fn swaps_happen_and_pair_up_in_the_array() {
    assert_swaps_pair_up(&EliminationArray::new());
}

#[test]
fn swapped_and_withdrawn_values_are_dropped_once() {
    let ledger = Ledger::new(2);
    let exchanger = Exchanger::new();
    assert!(exchanger.exchange(Some(ledger.token(0))).is_err());
    let received = on_threads(2, |thread| {
        loop {
            if let Ok(token) = exchanger.exchange(Some(ledger.token(thread))) {
                return token.unwrap().id;
            }
        }
    });
    assert_eq!(received, [1, 0]);
    drop(exchanger);
    ledger.assert_balanced();
}
