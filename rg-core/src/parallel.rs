//! Runs independent jobs on threads with deep stacks.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// Terms are as deep as methods are long. Only the part that is used takes memory.
const STACK: usize = 512 << 20;

/// The results in the order of the items. A job that panics gives its message.
pub fn map<T: Sync, R: Send>(
    items: &[T],
    jobs: usize,
    job: impl Fn(&T) -> R + Sync,
) -> Vec<Result<R, String>> {
    let next = AtomicUsize::new(0);
    let results: Vec<Mutex<Result<R, String>>> =
        items.iter().map(|_| Mutex::new(Err("no thread could be started".to_owned()))).collect();
    let work = || {
        while let Some((item, slot)) = {
            let index = next.fetch_add(1, Ordering::Relaxed);
            items.get(index).zip(results.get(index))
        } {
            let result = catch_unwind(AssertUnwindSafe(|| job(item))).map_err(|payload| {
                let text = payload
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(payload.downcast_ref::<&str>().copied());
                text.unwrap_or("a panic").to_owned()
            });
            *slot.lock().unwrap_or_else(|poisoned| poisoned.into_inner()) = result;
        }
    };
    thread::scope(|scope| {
        for _ in 0..jobs.clamp(1, items.len().max(1)) {
            // If no thread starts, every result keeps saying so.
            let _ = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work);
        }
    });
    results
        .into_iter()
        .map(|slot| slot.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner()))
        .collect()
}
