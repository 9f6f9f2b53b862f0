//! The restricted double-compare single-swap on real threads.

mod common;

use common::{THREADS, assert_each_once, on_threads};
use rg_examples::rdcss::{DoubleCompare, rdcss::Rdcss};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

#[test]
fn it_swaps_only_if_both_words_match() {
    let words = Rdcss::<2>::new();
    words.write_control(1, 7);
    assert_eq!((words.rdcss(1, 6, 0, 0, 5), words.read(0)), (0, 0));
    assert_eq!((words.rdcss(1, 7, 0, 4, 5), words.read(0)), (0, 0));
    assert_eq!((words.rdcss(1, 7, 0, 0, u64::MAX), words.read(0)), (0, u64::MAX));
    assert_eq!((words.read(1), words.read_control(0), words.read_control(1)), (0, 0, 7));
}

#[test]
#[should_panic(expected = "c < N && d < N")]
fn an_index_out_of_range_panics() {
    Rdcss::<2>::new().rdcss(2, 0, 0, 0, 1);
}

#[test]
fn each_value_of_a_counter_is_replaced_once() {
    const CALLS: usize = 2_000;
    let words = Rdcss::<1>::new();
    let increment = |_| loop {
        let old = words.read(0);
        if words.rdcss(0, 0, 0, old, old + 1) == old {
            return old as usize;
        }
    };
    let replaced = on_threads(THREADS, |_| (0..CALLS).map(increment).collect::<Vec<_>>());
    assert_each_once(replaced.concat(), THREADS * CALLS);
}

/// A check of the control word and then a plain compare-and-set would let a late swap through.
#[test]
fn the_data_word_stands_still_while_the_control_word_differs() {
    const OPEN: u64 = 0;
    const CLOSED: u64 = 1;
    let (words, stop) = (Rdcss::<1>::new(), AtomicBool::new(false));
    let moved_while_closed = |_: &_| {
        words.write_control(0, CLOSED);
        let before = words.read(0);
        thread::yield_now();
        let after = words.read(0);
        words.write_control(0, OPEN);
        thread::yield_now();
        before != after
    };
    let moves = on_threads(THREADS, |thread| {
        if thread == 0 {
            let moves = (0..100).filter(moved_while_closed).count();
            stop.store(true, SeqCst);
            return moves;
        }
        while !stop.load(SeqCst) {
            for _ in 0..20 {
                let old = words.read(0);
                words.rdcss(0, OPEN, 0, old, old + 1);
            }
            thread::yield_now();
        }
        0
    });
    assert_eq!(moves[0], 0);
}
