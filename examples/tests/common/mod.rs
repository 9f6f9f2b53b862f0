//! Threads, and a payload that accounts for every copy of itself.

// Each test file is a crate of its own, and uses only some of this.
#![allow(dead_code)]

use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

pub const THREADS: usize = 4;

/// Starts `work(0)`, .., `work(count - 1)` together, and returns their results in that order.
pub fn on_threads<R: Send>(count: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let start = Barrier::new(count);
    let run = &|index| {
        start.wait();
        work(index)
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|index| scope.spawn(move || run(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Drops `value` on a stack that a recursion along a few thousand nodes would overflow.
pub fn drop_on_a_small_stack(value: impl Send + 'static) {
    let small = thread::Builder::new().stack_size(128 * 1024);
    small.spawn(move || drop(value)).unwrap().join().unwrap();
}

/// Asserts that `ids` holds each number below `count` exactly once.
#[track_caller]
pub fn assert_each_once(ids: impl IntoIterator<Item = usize>, count: usize) {
    let mut times = vec![0; count];
    for id in ids {
        times[id] += 1;
    }
    for (id, times) in times.into_iter().enumerate() {
        assert_eq!(times, 1, "{id} occurs {times} times");
    }
}

#[derive(Debug, Default)]
struct Account {
    copies: AtomicUsize,
    drops: AtomicUsize,
}

/// Counts, for each id, the copies made of its token and the copies dropped.
pub struct Ledger(Vec<Account>);

impl Ledger {
    pub fn new(ids: usize) -> Self {
        Self((0..ids).map(|_| Account::default()).collect())
    }

    pub fn token(&self, id: usize) -> Token<'_> {
        Token::new(id, 0, &self.0[id])
    }

    /// Asserts that no copy was leaked or dropped twice.
    #[track_caller]
    pub fn assert_balanced(&self) {
        for (id, account) in self.0.iter().enumerate() {
            let (copies, drops) = (account.copies.load(SeqCst), account.drops.load(SeqCst));
            assert_eq!(copies, drops, "{id} had {copies} copies and {drops} drops");
        }
    }
}

#[derive(Debug)]
pub struct Token<'a> {
    pub id: usize,
    /// How many clones lie between the original and this copy. It tells which way the copy came.
    pub generation: usize,
    account: &'a Account,
}

impl<'a> Token<'a> {
    fn new(id: usize, generation: usize, account: &'a Account) -> Self {
        account.copies.fetch_add(1, SeqCst);
        Self { id, generation, account }
    }
}

impl Clone for Token<'_> {
    fn clone(&self) -> Self {
        Self::new(self.id, self.generation + 1, self.account)
    }
}

impl Drop for Token<'_> {
    fn drop(&mut self) {
        self.account.drops.fetch_add(1, SeqCst);
    }
}
