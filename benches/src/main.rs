//! Prints a line for each object, version and number of threads: those three, and then the
//! nanoseconds per round of each run.
//!
//! A round puts an item in and takes one out, or counts up and down. A figure is the time on
//! the wall over the rounds of all threads. Arguments keep only the lines that have them as words.

#![forbid(unsafe_code)]

use std::sync::Barrier;
use std::thread;
use std::time::Instant;

use crossbeam::queue::MsQueue as EpochQueue;
use crossbeam::stack::TreiberStack as EpochStack;
use rg::CachePadded;
use rg::spec::{Queue, Stack};
use rg_benches::counter::{Count, counter::Counter};
use rg_benches::ms_queue::ms_queue::MsQueue;
use rg_benches::plain;
use rg_benches::treiber_stack::treiber_stack::TreiberStack;

const RUNS: usize = 31;
const ROUNDS: u64 = 200_000;
/// Items that stay in a container, since an empty one has fewer pointers to count.
const BACKLOG: u64 = 100;

/// Times `round`, which is given each number below `ROUNDS`, and adds up what it returns.
fn time(threads: u64, round: impl Fn(u64) -> u64 + Sync) -> (f64, u64) {
    let barrier = Barrier::new(threads as usize);
    let work = |thread: u64| {
        let numbers = thread * ROUNDS / threads..(thread + 1) * ROUNDS / threads;
        barrier.wait();
        (Instant::now(), numbers.map(&round).sum::<u64>(), Instant::now())
    };
    let done: Vec<_> = thread::scope(|scope| {
        let workers: Vec<_> =
            (0..threads).map(|thread| scope.spawn(move || work(thread))).collect();
        workers.into_iter().map(|worker| worker.join().unwrap()).collect()
    });
    let start = done.iter().map(|&(start, _, _)| start).min().unwrap();
    let end = done.iter().map(|&(_, _, end)| end).max().unwrap();
    ((end - start).as_nanos() as f64 / ROUNDS as f64, done.iter().map(|&(_, sum, _)| sum).sum())
}

fn container<C: Sync>(
    threads: u64,
    object: C,
    put: impl Fn(&C, u64) + Sync,
    take: impl Fn(&C) -> Option<u64> + Sync,
) -> f64 {
    let object = CachePadded::new(object);
    (0..BACKLOG).for_each(|_| put(&object, 0));
    let (nanoseconds, taken) = time(threads, |number| {
        put(&object, number);
        take(&object).expect("each take follows a put")
    });
    let left: u64 = std::iter::from_fn(|| take(&object)).sum();
    assert_eq!(taken + left, (0..ROUNDS).sum(), "an item was lost or taken twice");
    nanoseconds
}

fn counter<C: Sync>(
    threads: u64,
    object: C,
    up: impl Fn(&C) -> Option<u64> + Sync,
    down: impl Fn(&C) -> Option<u64> + Sync,
) -> f64 {
    let object = CachePadded::new(object);
    let (nanoseconds, _) = time(threads, |_| {
        up(&object);
        down(&object).expect("each decrement follows an increment")
    });
    assert_eq!(down(&object), None, "a decrement was lost");
    nanoseconds
}

type Measure = fn(u64) -> f64;

const CASES: [(&str, Measure); 8] = [
    ("stack verified", |n| container(n, TreiberStack::new(), Stack::push, Stack::pop)),
    ("stack plain", |n| container(n, plain::Stack::new(), plain::Stack::push, plain::Stack::pop)),
    ("stack epoch", |n| container(n, EpochStack::new(), EpochStack::push, EpochStack::try_pop)),
    ("queue verified", |n| container(n, MsQueue::new(), Queue::enqueue, Queue::dequeue)),
    ("queue plain", |n| {
        container(n, plain::Queue::new(), plain::Queue::enqueue, plain::Queue::dequeue)
    }),
    ("queue epoch", |n| container(n, EpochQueue::new(), EpochQueue::push, EpochQueue::try_pop)),
    ("counter verified", |n| counter(n, Counter::new(), Count::increment, Count::decrement)),
    ("counter plain", |n| {
        counter(n, plain::Counter::new(), plain::Counter::increment, plain::Counter::decrement)
    }),
];

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    let mut lines = Vec::new();
    for threads in [1, 2] {
        for (name, measure) in CASES {
            let line = format!("{name} {threads}");
            if wanted.iter().all(|wanted| line.split(' ').any(|word| word == wanted)) {
                lines.push((line, measure, threads));
            }
        }
    }
    // The versions take turns, so that a slow spell of the machine falls on all alike.
    for _ in 0..RUNS {
        for (line, measure, threads) in &mut lines {
            *line += &format!(" {:.1}", measure(*threads));
        }
    }
    lines.iter().for_each(|(line, ..)| println!("{line}"));
}
