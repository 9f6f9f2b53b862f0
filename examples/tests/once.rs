//! The once cell on real threads.

mod common;

use common::{Ledger, THREADS, Token, assert_each_once, on_threads};
use rg_examples::once::once::Once;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, thread};

const CELLS: usize = 500;

/// A payload that cannot be cloned.
struct Unique<'a>(Token<'a>);

#[test]
fn one_initialiser_runs_and_all_borrow_its_value() {
    let ledger = Ledger::new(CELLS);
    let cells: Vec<_> = (0..CELLS).map(|_| Once::new()).collect();
    let initialised = on_threads(THREADS, |_| {
        let mut mine = Vec::new();
        for (id, cell) in cells.iter().enumerate() {
            let value = cell.get_or_try_init(|| {
                mine.push(id);
                if id % 16 == 0 {
                    thread::yield_now();
                }
                Ok::<_, ()>(Unique(ledger.token(id)))
            });
            assert_eq!(value.unwrap().0.id, id);
            assert!(ptr::eq(value.unwrap(), cell.get().unwrap()));
        }
        mine
    });
    assert_each_once(initialised.concat(), CELLS);
    drop(cells);
    ledger.assert_balanced();
}

#[test]
fn a_waiter_takes_over_from_an_initialiser_that_fails() {
    let cells: Vec<_> = (0..CELLS).map(|_| Once::new()).collect();
    on_threads(THREADS, |me| {
        for cell in &cells {
            let outcome = cell.get_or_try_init(|| if me == 0 { Ok(me) } else { Err(me) });
            assert!(outcome == Ok(&0) || me != 0 && outcome == Err(me));
        }
    });
    assert!(cells.iter().all(|cell| cell.get() == Some(&0)));
}

#[test]
fn a_waiter_takes_over_from_an_initialiser_that_panics() {
    let cell = Once::new();
    thread::scope(|scope| {
        let mut waiter = None;
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            cell.get_or_try_init::<()>(|| {
                waiter = Some(scope.spawn(|| cell.get_or_try_init::<()>(|| Ok(2))));
                thread::yield_now();
                panic!("in the initialiser")
            })
        }));
        assert!(outcome.is_err());
        assert_eq!(waiter.unwrap().join().unwrap(), Ok(&2));
    });
}

#[test]
fn the_cell_is_empty_until_an_initialiser_has_succeeded() {
    let cell = Once::new();
    assert_eq!(cell.get_or_try_init(|| Err("no")), Err("no"));
    assert_eq!(cell.get(), None);
    assert_eq!(cell.get_or_try_init::<()>(|| Ok(cell.get().is_none())), Ok(&true));
    assert_eq!(cell.get_or_try_init::<()>(|| unreachable!()), Ok(&true));
}

#[test]
fn an_initialiser_that_does_not_run_drops_what_it_captured() {
    let ledger = Ledger::new(THREADS);
    let cell = Once::new();
    let winners = on_threads(THREADS, |id| {
        let value = Unique(ledger.token(id));
        cell.get_or_try_init::<()>(move || Ok(value)).unwrap().0.id
    });
    assert_eq!(winners, [winners[0]; THREADS]);
    drop(cell);
    ledger.assert_balanced();
}
