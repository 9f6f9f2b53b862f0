//! Runs each set on real threads, in ways whose results do not depend on the schedule.

use std::collections::BTreeSet;
use std::sync::Barrier;
use std::thread;

use rg::spec::Set;

const THREADS: usize = 4;
const KEYS: usize = 12;
const CALLS: usize = 600;

/// Gives each thread its number, and starts them together.
fn on_threads<R: Send>(work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let (work, start) = (&work, &Barrier::new(THREADS));
    thread::scope(|scope| {
        let spawn = |id| {
            scope.spawn(move || {
                start.wait();
                work(id)
            })
        };
        let threads: Vec<_> = (0..THREADS).map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Neighbouring keys belong to different threads, so they race on links but never on results.
fn agrees_with_a_sequential_set(set: impl Set<usize> + Sync) {
    let owned = on_threads(|id| {
        let mut expected = BTreeSet::new();
        for _ in 0..CALLS {
            let key = rg::any_below(KEYS / THREADS) * THREADS + id;
            match rg::any_below(3) {
                0 => assert_eq!(set.insert(key), expected.insert(key), "insert({key})"),
                1 => assert_eq!(set.remove(key), expected.remove(&key), "remove({key})"),
                _ => assert_eq!(set.contains(key), expected.contains(&key), "contains({key})"),
            }
        }
        expected
    });
    for key in 0..KEYS {
        assert_eq!(set.contains(key), owned[key % THREADS].contains(&key), "key {key}");
    }
}

/// The successful insertions and removals of a key alternate, whoever makes them.
fn balances_contended_keys(set: impl Set<usize> + Sync) {
    let balances = on_threads(|_| {
        let mut balance = [0; KEYS];
        for _ in 0..CALLS {
            let key = rg::any_below(KEYS);
            match rg::any_below(2) {
                0 => balance[key] += i32::from(set.insert(key)),
                _ => balance[key] -= i32::from(set.remove(key)),
            }
        }
        balance
    });
    for key in 0..KEYS {
        let balance: i32 = balances.iter().map(|balance| balance[key]).sum();
        assert_eq!(balance, i32::from(set.contains(key)), "key {key}");
    }
}

macro_rules! test_sets {
    ($($module:ident::$set:ident),* $(,)?) => {$(
        mod $module {
            use rg_examples::$module::$module::$set;

            #[test]
            fn agrees_with_a_sequential_set() {
                super::agrees_with_a_sequential_set($set::new());
            }

            #[test]
            fn balances_contended_keys() {
                super::balances_contended_keys($set::new());
            }
        }
    )*};
}

test_sets! {
    harris_michael_set::HarrisMichaelSet,
    hindsight_set::HindsightSet,
    lazy_set::LazySet,
    lock_coupling_set::LockCouplingSet,
    optimistic_set::OptimisticSet,
}
