//! The stack of Hendler, Shavit and Yerushalmi on real threads.

mod common;

use common::{Ledger, assert_each_once, on_threads};
use rg::spec::Stack;
use rg_examples::hsy_stack::hsy_stack::HsyStack;
use std::iter;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// Counts its clones.
struct Counted<'a>(&'a AtomicUsize);

impl Clone for Counted<'_> {
    fn clone(&self) -> Self {
        self.0.fetch_add(1, SeqCst);
        Self(self.0)
    }
}

/// Checks that each value is popped once and each copy dropped once. Returns whether some value is
/// known to have gone through a collision.
fn push_and_pop_in_a_crowd<const L: usize, const C: usize>() -> bool {
    // With more threads than cores, a thread that yields leaves its offer open for longer.
    const CROWD: usize = 8;
    const PUSHES: usize = 2_000;
    let ledger = Ledger::new(CROWD * PUSHES);
    let clones: Vec<_> = (0..CROWD * PUSHES).map(|_| AtomicUsize::new(0)).collect();
    let stack = HsyStack::<_, L, C>::new();
    let popped = on_threads(CROWD, |thread| {
        let push_then_pop = |id| {
            stack.push((ledger.token(id), Counted(&clones[id])));
            stack.pop().expect("no thread pops more than it pushed").0.id
        };
        (thread * PUSHES..(thread + 1) * PUSHES).map(push_then_pop).collect::<Vec<_>>()
    });
    assert_each_once(popped.concat(), CROWD * PUSHES);
    assert!(stack.pop().is_none());
    drop(stack);
    ledger.assert_balanced();
    // Three clones are a cell that lost its race, an offer, and the pop's copy of that. With few
    // locations, the second could be another cell.
    L >= CROWD && clones.iter().any(|count| count.load(SeqCst) == 3)
}

#[test]
fn borrowed_values_come_back_last_first() {
    let text = String::from("one two three");
    let stack = HsyStack::<_, 2, 1>::new();
    assert_eq!(stack.pop(), None);
    text.split(' ').for_each(|word| stack.push(word));
    let popped: Vec<_> = iter::from_fn(|| stack.pop()).collect();
    assert_eq!(popped, ["three", "two", "one"]);
}

/// Only a push and a pop that have both lost a race can meet, so rounds go on until two have.
#[test]
fn a_push_and_a_pop_eliminate_each_other() {
    while !push_and_pop_in_a_crowd::<64, 1>() {}
}

#[test]
fn threads_may_outnumber_the_locations() {
    push_and_pop_in_a_crowd::<2, 2>();
    push_and_pop_in_a_crowd::<0, 1>();
}

#[test]
#[should_panic(expected = "C > 0")]
fn an_empty_collision_array_is_refused() {
    HsyStack::<u8, 2, 0>::new();
}
