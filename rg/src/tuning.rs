//! Aids to speed that change no behaviour, so a proof sees through them.

use std::cell::Cell;
use std::ops::Deref;

/// Gives a value cache lines of its own, so that writes to its neighbours do not slow it.
///
/// ```
/// use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
///
/// let head = rg::CachePadded::new(AtomicU32::new(3));
/// assert_eq!(head.load(SeqCst), 3);
/// assert_eq!(align_of_val(&head), 128);
/// ```
#[derive(Debug)]
#[repr(align(128))]
pub struct CachePadded<T>(T);

impl<T> CachePadded<T> {
    /// Pads the value.
    pub const fn new(value: T) -> CachePadded<T> {
        CachePadded(value)
    }
}

impl<T> Deref for CachePadded<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// Waits a little longer each time a retry loop goes round.
///
/// ```
/// let backoff = rg::Backoff::new();
/// backoff.spin();
/// backoff.snooze();
/// backoff.reset();
/// ```
#[derive(Debug, Default)]
pub struct Backoff {
    rounds: Cell<u32>,
}

impl Backoff {
    /// After this many rounds the wait stops growing.
    const LONGEST: u32 = 6;

    /// Starts with the shortest wait.
    pub fn new() -> Backoff {
        Backoff::default()
    }

    /// Goes back to the shortest wait.
    pub fn reset(&self) {
        self.rounds.set(0);
    }

    /// Waits after a lost race, keeping the processor.
    pub fn spin(&self) {
        let rounds = self.rounds.get();
        (0..1u32 << rounds).for_each(|_| std::hint::spin_loop());
        self.rounds.set((rounds + 1).min(Self::LONGEST));
    }

    /// Waits for another thread to make progress, and gives up the processor if that takes long.
    pub fn snooze(&self) {
        if self.rounds.get() < Self::LONGEST { self.spin() } else { std::thread::yield_now() }
    }
}
