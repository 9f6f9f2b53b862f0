//! The objects with contracts, and the verified clients, as ordinary programs.

mod common;

use common::{THREADS, assert_each_once, on_threads};
use rg_examples::bounded_disorder_client::bounded_disorder_client::two_in_a_row;
use rg_examples::counting_network::{Network, counting_network::CountingNetwork};
use rg_examples::flip2::{FlipTwice, flip2::Flip2};
use rg_examples::flip2_client::flip2_client::flip_and_exchange;
use rg_examples::quiescent_client::quiescent_client::in_order;
use rg_examples::sequence_swap_client::sequence_swap_client::swap_sequences;
use rg_examples::swap_client::swap_client::swap;

const CALLS: usize = 20_000;
const RUNS: usize = 100;

#[test]
fn flip2_returns_one_alone_and_on_average() {
    let bit = Flip2::new();
    assert_eq!(bit.flip2(), 1);
    let sums = on_threads(THREADS, |_| (0..CALLS).map(|_| usize::from(bit.flip2())).sum::<usize>());
    assert_eq!(sums.into_iter().sum::<usize>(), THREADS * CALLS);
}

#[test]
fn the_network_hands_out_each_value_once_and_then_counts_on() {
    let network = CountingNetwork::new();
    let next = || network.get_and_increment() as usize;
    let values = on_threads(THREADS, |_| (0..CALLS).map(|_| next()).collect::<Vec<_>>());
    assert_each_once(values.concat(), THREADS * CALLS);
    assert_eq!([next(), next(), next()], [0, 1, 2].map(|i| THREADS * CALLS + i));
}

#[test]
fn a_quiescent_moment_orders_two_results() {
    assert_eq!(in_order(&[], &[]), (0, 1));
    for _ in 0..RUNS {
        let (first, second) = in_order(&[300, 0, 200], &[100, 400]);
        assert!(first <= 500 && 500 < second);
    }
}

#[test]
fn other_calls_bound_the_disorder() {
    for n in (0..8).cycle().take(RUNS) {
        let (first, second) = two_in_a_row(n);
        assert!(first != second && first < second + 2 * n as u64);
    }
}

#[test]
fn flipping_and_exchanging_ends_with_two() {
    for _ in 0..RUNS {
        assert_eq!(flip_and_exchange(), 2);
    }
}

#[test]
fn two_threads_swap_or_both_fail() {
    for _ in 0..RUNS {
        let results = swap("a", "b");
        assert!(matches!(results, (Ok("b"), Ok("a")) | (Err("a"), Err("b"))), "{results:?}");
    }
}

#[test]
fn two_threads_end_with_each_others_sequence() {
    for len in [0, 1, 20] {
        let (a, b): (Vec<u32>, Vec<u32>) = (0..len).map(|i| (i, 100 + i)).unzip();
        assert_eq!(swap_sequences(&a, &b), (b, a));
    }
}

#[test]
#[should_panic(expected = "left == right")]
fn sequences_of_different_lengths_are_refused() {
    swap_sequences(&[1, 2], &[3]);
}
