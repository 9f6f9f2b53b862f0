//! The spin lock, the ticket lock and the readers-writer lock on real threads.

mod common;

use common::{Ledger, THREADS, Token, on_threads};
use rg_examples::rw_lock::rw_lock::RwLock;
use rg_examples::spin_lock::spin_lock::SpinLock;
use rg_examples::ticket_lock::ticket_lock::TicketLock;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;
use std::{mem, thread};

/// A payload that cannot be cloned.
struct Unique<'a>(Token<'a>);

/// Adds one to both halves, and now and then lets other threads run while they differ.
fn advance(pair: &mut (usize, usize)) {
    let before = pair.0;
    assert_eq!(pair.1, before, "another thread is half way through");
    pair.0 = before + 1;
    if before.is_multiple_of(32) {
        thread::yield_now();
    }
    pair.1 = before + 1;
}

/// The promises of every exclusive guard.
macro_rules! exclusive {
    ($name:ident, $Lock:ident, $lock:ident) => {
        mod $name {
            use super::*;

            #[test]
            fn no_update_is_lost_or_seen_half_done() {
                const ROUNDS: usize = 100;
                let lock = $Lock::new((0, 0));
                on_threads(THREADS, |_| (0..ROUNDS).for_each(|_| advance(&mut lock.$lock())));
                assert_eq!(*lock.$lock(), (THREADS * ROUNDS, THREADS * ROUNDS));
            }

            #[test]
            fn a_second_thread_waits_for_the_guard() {
                let (lock, entered) = ($Lock::new(0), AtomicBool::new(false));
                thread::scope(|scope| {
                    let mut guard = lock.$lock();
                    scope.spawn(|| {
                        let guard = lock.$lock();
                        entered.store(true, SeqCst);
                        assert_eq!(*guard, 1);
                    });
                    thread::sleep(Duration::from_millis(20));
                    assert!(!entered.load(SeqCst));
                    *guard = 1;
                });
            }

            #[test]
            fn each_payload_is_dropped_once() {
                let ledger = Ledger::new(THREADS + 1);
                let lock = $Lock::new(Unique(ledger.token(THREADS)));
                on_threads(THREADS, |id| *lock.$lock() = Unique(ledger.token(id)));
                assert!(lock.$lock().0.id < THREADS);
                drop(lock);
                ledger.assert_balanced();
            }

            #[test]
            fn the_payload_is_dropped_although_a_guard_was_forgotten() {
                let ledger = Ledger::new(1);
                let lock = $Lock::new(Unique(ledger.token(0)));
                mem::forget(lock.$lock());
                drop(lock);
                ledger.assert_balanced();
            }

            #[test]
            fn another_thread_can_use_and_drop_a_guard() {
                let lock = $Lock::new(0);
                thread::scope(|scope| {
                    let mut guard = lock.$lock();
                    scope.spawn(move || *guard = 1);
                    assert_eq!(*lock.$lock(), 1);
                });
            }

            #[test]
            fn one_thread_can_hold_several_locks() {
                let (a, b) = ($Lock::new(1), $Lock::new(2));
                let (mut first, mut second) = (a.$lock(), b.$lock());
                mem::swap(&mut *first, &mut *second);
                mem::swap(&mut first, &mut second);
                drop(first);
                assert_eq!((*second, *b.$lock()), (2, 1));
            }

            #[test]
            fn a_panic_releases_the_lock() {
                let lock = $Lock::new(0);
                let outcome = catch_unwind(AssertUnwindSafe(|| {
                    let mut guard = lock.$lock();
                    *guard = 1;
                    panic!("under the lock");
                }));
                assert!(outcome.is_err());
                assert_eq!(*lock.$lock(), 1);
            }
        }
    };
}

exclusive!(spin, SpinLock, lock);
exclusive!(ticket, TicketLock, lock);
exclusive!(writer, RwLock, write);

#[test]
fn try_lock_fails_exactly_while_a_guard_is_out() {
    let lock = SpinLock::new(());
    let guards = on_threads(THREADS, |_| lock.try_lock());
    assert_eq!(guards.iter().flatten().count(), 1);
    drop(guards);
    mem::forget(lock.try_lock().unwrap());
    assert!(lock.try_lock().is_none());
}

#[test]
fn a_closure_runs_under_the_lock() {
    const ROUNDS: usize = 1_000;
    let lock = SpinLock::new((0, 0));
    on_threads(THREADS, |_| (0..ROUNDS).for_each(|_| lock.with(advance)));
    assert!(lock.with(|_| lock.try_lock().is_none()));
    assert_eq!(lock.with(|pair| pair.1), THREADS * ROUNDS);
}

#[test]
fn a_panic_in_the_closure_releases_the_lock_and_keeps_its_write() {
    let ledger = Ledger::new(2);
    let lock = SpinLock::new(Unique(ledger.token(0)));
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        lock.with(|value| {
            *value = Unique(ledger.token(1));
            panic!("in the closure");
        })
    }));
    assert!(outcome.is_err());
    assert_eq!(lock.try_lock().unwrap().0.id, 1);
    drop(lock);
    ledger.assert_balanced();
}

#[test]
fn readers_never_see_half_a_write() {
    const ROUNDS: usize = 1_000;
    let lock = RwLock::new((0, 0));
    on_threads(THREADS, |_| {
        let mut latest = 0;
        for _ in 0..ROUNDS {
            advance(&mut lock.write());
            let pair = lock.read();
            assert!(pair.0 == pair.1 && pair.0 > latest);
            latest = pair.0;
        }
    });
    // Readers that backed out left nothing in the count.
    assert_eq!(*lock.try_write().unwrap(), (THREADS * ROUNDS, THREADS * ROUNDS));
}

#[test]
fn a_writer_is_kept_out_until_the_last_reader_leaves() {
    let lock = RwLock::new(7);
    let mut guards = on_threads(THREADS, |_| lock.try_read().unwrap());
    guards.extend([lock.read(), lock.read()]);
    for guard in guards {
        assert!(lock.try_write().is_none());
        assert_eq!(*guard, 7);
    }
    assert!(lock.try_write().is_some());
}

#[test]
fn a_forgotten_read_guard_keeps_out_only_writers() {
    let lock = RwLock::new(());
    mem::forget(lock.read());
    assert!(lock.try_read().is_some());
    assert!(lock.try_write().is_none());
}

#[test]
fn a_forgotten_write_guard_keeps_out_everyone() {
    let lock = RwLock::new(());
    mem::forget(lock.write());
    assert!(lock.try_read().is_none());
    assert!(lock.try_write().is_none());
}
