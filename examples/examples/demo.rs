//! Runs the exchanger and then the elimination stack on threads, and checks what they return.
//!
//! `cargo run -p rg-examples --example demo`

use rg_examples::elimination_stack::{Stack, elimination_stack::EliminationStack};
use rg_examples::exchanger::{Exchange, exchanger::Exchanger};
use std::thread;

fn main() {
    swap_two_values();
    share_a_stack();
}

fn swap_two_values() {
    let exchanger = Exchanger::new();
    assert_eq!(exchanger.exchange("tea"), Err("tea"));
    println!("exchanger: with no partner, a thread gets its tea back");

    let trade = |mut offer| loop {
        match exchanger.exchange(offer) {
            Ok(received) => return received,
            Err(returned) => offer = returned,
        }
    };
    let (for_tea, for_coffee) = thread::scope(|scope| {
        let partner = scope.spawn(|| trade("coffee"));
        (trade("tea"), partner.join().unwrap())
    });
    assert_eq!((for_tea, for_coffee), ("coffee", "tea"));
    println!("exchanger: one thread gave tea and got {for_tea}, the other got {for_coffee}");
}

fn share_a_stack() {
    const THREADS: usize = 4;
    const VALUES: usize = 40_000;

    let stack = EliminationStack::new();
    let push_then_pop = |value| {
        stack.push(value);
        stack.pop().expect("no thread pops more than it pushed")
    };
    let mut popped: Vec<usize> = thread::scope(|scope| {
        let work = |first| (first..VALUES).step_by(THREADS).map(push_then_pop).collect::<Vec<_>>();
        let threads: Vec<_> = (0..THREADS).map(|first| scope.spawn(move || work(first))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    popped.sort_unstable();
    assert!(popped.into_iter().eq(0..VALUES));
    println!("elimination stack: {THREADS} threads pushed {VALUES} values, and popped each once");

    assert_eq!(stack.pop(), None);
    println!("elimination stack: it is empty again");
}
