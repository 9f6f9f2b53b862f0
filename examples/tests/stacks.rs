//! The central, Treiber and elimination stacks on real threads.

mod common;

use common::{Ledger, THREADS, assert_each_once, drop_on_a_small_stack, on_threads};
use rg_examples::central_stack::{TryStack, central_stack::CentralStack};
use rg_examples::elimination_stack::{Stack as _, elimination_stack::EliminationStack};
use rg_examples::treiber_stack::treiber_stack::TreiberStack;
use std::iter;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// A push clones its value into a cell, and a pop clones it out.
const THROUGH_A_CELL: usize = 2;
/// A push clones its value for the exchanger, which clones it into an offer and out again.
const THROUGH_AN_EXCHANGER: usize = 3;

/// Lets the central stack take the same tests as the others.
struct Retrying<T>(CentralStack<T>);

impl<T: Clone> Retrying<T> {
    fn new() -> Self {
        Self(CentralStack::new())
    }

    fn push(&self, value: T) {
        while !self.0.try_push(value.clone()) {}
    }

    fn pop(&self) -> Option<T> {
        iter::repeat_with(|| self.0.try_pop()).flatten().next().unwrap()
    }
}

macro_rules! stack_tests {
    ($module:ident, $Stack:ident $(, $spec:path)?) => {
        mod $module {
            use super::*;
            $(use $spec;)?

            #[test]
            fn borrowed_values_come_back_last_first() {
                let text = String::from("one two three");
                let stack = $Stack::new();
                assert_eq!(stack.pop(), None);
                text.split(' ').for_each(|word| stack.push(word));
                let popped: Vec<_> = iter::from_fn(|| stack.pop()).collect();
                assert_eq!(popped, ["three", "two", "one"]);
            }

            #[test]
            fn an_uncontended_value_goes_through_a_cell() {
                let ledger = Ledger::new(1);
                let stack = $Stack::new();
                stack.push(ledger.token(0));
                assert_eq!(stack.pop().unwrap().generation, THROUGH_A_CELL);
            }

            #[test]
            fn each_value_is_popped_once_and_each_copy_dropped_once() {
                const PUSHES: usize = 5_000;
                let ledger = Ledger::new(THREADS * PUSHES);
                let stack = $Stack::new();
                let mut popped = on_threads(THREADS, |thread| {
                    let mut popped = Vec::new();
                    for id in thread * PUSHES..(thread + 1) * PUSHES {
                        stack.push(ledger.token(id));
                        if id % 4 != 0 {
                            let token = stack.pop().expect("no thread pops more than it pushed");
                            popped.push(token.id);
                        }
                    }
                    popped
                });
                popped.push(iter::from_fn(|| stack.pop()).map(|token| token.id).collect());
                assert_each_once(popped.concat(), THREADS * PUSHES);
                drop(stack);
                ledger.assert_balanced();
            }

            #[test]
            fn values_left_behind_are_dropped_with_the_stack() {
                let ledger = Ledger::new(1_000);
                let stack = $Stack::new();
                (0..1_000).for_each(|id| stack.push(ledger.token(id)));
                drop(stack);
                ledger.assert_balanced();
            }
        }
    };
}

stack_tests!(central, Retrying);
stack_tests!(treiber, TreiberStack, rg::spec::Stack);
stack_tests!(elimination, EliminationStack);

/// Only a push and a pop that have both lost a race can meet, so rounds go on until two have.
#[test]
fn a_push_and_a_pop_eliminate_each_other() {
    // With more threads than cores, a thread that yields leaves its offer open for longer.
    const CROWD: usize = 8;
    const PUSHES: usize = 5_000;
    let eliminated = AtomicBool::new(false);
    while !eliminated.load(SeqCst) {
        let ledger = Ledger::new(CROWD * PUSHES);
        let stack = EliminationStack::new();
        let popped = on_threads(CROWD, |thread| {
            let push_then_pop = |id| {
                stack.push(ledger.token(id));
                let token = stack.pop().expect("no thread pops more than it pushed");
                match token.generation {
                    THROUGH_A_CELL => {}
                    THROUGH_AN_EXCHANGER => eliminated.store(true, SeqCst),
                    other => panic!("no path makes {other} clones"),
                }
                token.id
            };
            (thread * PUSHES..(thread + 1) * PUSHES).map(push_then_pop).collect::<Vec<_>>()
        });
        assert_each_once(popped.concat(), CROWD * PUSHES);
        assert!(stack.pop().is_none());
        drop(stack);
        ledger.assert_balanced();
    }
}

/// The other two stacks keep their cells in this one.
#[test]
fn ten_million_cells_drop_without_overflow() {
    let stack = CentralStack::new();
    for value in 0..10_000_000 {
        assert!(stack.try_push(value), "there is no race to lose");
    }
    drop_on_a_small_stack(stack);
}
