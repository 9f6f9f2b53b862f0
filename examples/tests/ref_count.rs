//! Strong and weak references on real threads.

mod common;

use common::{Ledger, THREADS, Token, on_threads};
use rg_examples::ref_count::ref_count::Strong;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{mem, thread};

/// A payload that cannot be cloned.
struct Unique<'a>(Token<'a>);

struct OnDrop<F: Fn()>(F);

impl<F: Fn()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

#[test]
fn the_value_is_dropped_once_while_upgrades_race_with_the_last_drop() {
    const VALUES: usize = 5_000;
    let ledger = Ledger::new(VALUES);
    let strongs: Vec<_> = (0..VALUES).map(|id| Strong::new(Unique(ledger.token(id)))).collect();
    let weaks: Vec<_> = strongs.iter().map(Strong::downgrade).collect();
    let shares = Mutex::new(vec![strongs; THREADS]);
    on_threads(THREADS, |_| {
        let mine = shares.lock().unwrap().pop().unwrap();
        for (id, strong) in mine.into_iter().enumerate() {
            assert_eq!(strong.0.id, id);
            drop(strong);
            assert!(weaks[id].clone().upgrade().is_none_or(|strong| strong.0.id == id));
        }
    });
    // The weak references are still there, and keep no value alive.
    ledger.assert_balanced();
    assert!(weaks.iter().all(|weak| weak.upgrade().is_none()));
}

#[test]
fn the_last_strong_reference_drops_the_value() {
    let drops = AtomicUsize::new(0);
    let first = Strong::new(OnDrop(|| _ = drops.fetch_add(1, SeqCst)));
    let weak = first.downgrade();
    for strong in [first.clone(), weak.upgrade().unwrap(), first] {
        assert_eq!(drops.load(SeqCst), 0);
        thread::scope(|scope| _ = scope.spawn(|| drop(strong)));
    }
    assert_eq!(drops.load(SeqCst), 1);
    drop(weak);
    assert_eq!(drops.load(SeqCst), 1);
}

#[test]
fn get_mut_needs_the_only_reference_of_either_kind() {
    let mut strong = Strong::new(1);
    let other = strong.clone();
    assert_eq!(strong.get_mut(), None);
    let weak = other.downgrade();
    drop(other);
    assert_eq!(strong.get_mut(), None);
    drop(weak);
    *strong.get_mut().unwrap() = 2;
    assert_eq!(*strong, 2);
}

#[test]
fn get_mut_is_not_fooled_by_a_reference_that_keeps_changing_its_kind() {
    let mut strong = Strong::new(0);
    let mut other = strong.clone();
    let other = thread::scope(|scope| {
        let changer = scope.spawn(|| {
            for _ in 0..20_000 {
                let weak = other.downgrade();
                drop(other);
                other = weak.upgrade().unwrap();
            }
            other
        });
        while !changer.is_finished() {
            assert_eq!(strong.get_mut(), None);
        }
        changer.join().unwrap()
    });
    drop(other);
    assert_eq!(strong.get_mut(), Some(&mut 0));
}

#[test]
fn a_forgotten_reference_is_counted_for_ever() {
    let mut strong = Strong::new(7);
    let weak = strong.downgrade();
    mem::forget(strong.clone());
    drop(strong);
    strong = weak.upgrade().unwrap();
    drop(weak);
    assert_eq!(strong.get_mut(), None);
    assert_eq!(*strong, 7);
}

#[test]
fn a_value_whose_drop_panics_is_not_dropped_again() {
    let drops = AtomicUsize::new(0);
    let strong = Strong::new(OnDrop(|| {
        drops.fetch_add(1, SeqCst);
        panic!("in the payload's drop");
    }));
    let weak = strong.downgrade();
    assert!(catch_unwind(AssertUnwindSafe(|| drop(strong))).is_err());
    assert!(weak.upgrade().is_none());
    drop(weak);
    assert_eq!(drops.load(SeqCst), 1);
}
