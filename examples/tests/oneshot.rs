//! The one-shot channel on real threads.

mod common;

use common::{Ledger, Token, assert_each_once};
use rg_examples::oneshot::oneshot::{Receiver, Sender, TryRecvError, channel};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{mem, thread};

const CHANNELS: usize = 2_000;

/// A payload that cannot be cloned.
struct Unique<'a>(Token<'a>);

/// Sends a value on each of many channels, while another thread gives their other ends to
/// `receive`. Returns the ids that were given back, and those that were received.
fn race(receive: impl Fn(Receiver<Unique>) -> Option<Unique>) -> (Vec<usize>, Vec<usize>) {
    let ledger = Ledger::new(CHANNELS);
    let (senders, receivers): (Vec<_>, Vec<_>) = (0..CHANNELS).map(|_| channel()).unzip();
    // Both threads start each batch of channels together, so that they meet on some.
    let arrivals = AtomicUsize::new(0);
    let keep_pace = |id: usize| {
        const BATCH: usize = 32;
        if id.is_multiple_of(BATCH) {
            arrivals.fetch_add(1, SeqCst);
            while arrivals.load(SeqCst) < 2 * (id / BATCH + 1) {
                thread::yield_now();
            }
        }
    };
    let send = |(id, sender): (usize, Sender<_>)| {
        keep_pace(id);
        sender.send(Unique(ledger.token(id))).err().map(|value| value.0.id)
    };
    let ids = thread::scope(|scope| {
        let refused = scope.spawn(|| senders.into_iter().enumerate().filter_map(send).collect());
        let received = receivers.into_iter().enumerate().filter_map(|(id, receiver)| {
            keep_pace(id);
            receive(receiver).map(|value| value.0.id)
        });
        let received = received.collect();
        (refused.join().unwrap(), received)
    });
    ledger.assert_balanced();
    ids
}

#[test]
fn a_receiver_that_waits_gets_the_value_of_its_own_channel() {
    let (refused, received) = race(|receiver| receiver.recv());
    assert!(refused.is_empty());
    assert!(received.into_iter().eq(0..CHANNELS));
}

#[test]
fn a_value_that_races_with_close_is_received_or_given_back() {
    let (refused, received) = race(|mut receiver| {
        receiver.close();
        receiver.try_recv().ok()
    });
    assert_each_once([refused, received].concat(), CHANNELS);
}

#[test]
fn a_value_that_races_with_the_drop_of_the_receiver_is_dropped_once() {
    race(|_| None);
}

#[test]
fn a_value_is_received_once_even_after_close() {
    let (sender, mut receiver) = channel();
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
    assert_eq!(sender.send(7), Ok(()));
    receiver.close();
    assert_eq!(receiver.try_recv(), Ok(7));
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Closed));
}

#[test]
fn a_closed_channel_gives_the_value_back() {
    let (sender, mut receiver) = channel();
    assert!(!sender.is_closed());
    receiver.close();
    assert!(sender.is_closed());
    assert_eq!(sender.send(7), Err(7));
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Closed));
}

#[test]
fn dropping_the_sender_ends_the_wait() {
    let (sender, receiver) = channel::<u8>();
    let waiter = thread::spawn(|| receiver.recv());
    drop(sender);
    assert_eq!(waiter.join().unwrap(), None);
}

#[test]
fn a_forgotten_end_leaves_the_channel_open() {
    let (sender, mut receiver) = channel::<u8>();
    mem::forget(sender);
    assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));

    let (sender, receiver) = channel();
    mem::forget(receiver);
    assert_eq!(sender.send(7), Ok(()));
}
