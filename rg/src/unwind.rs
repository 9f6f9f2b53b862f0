//! What erased code does when it unwinds from a place that its proof does not cover.
//!
//! `std::thread::panicking` cannot tell a second panic from the first, nor see a foreign exception. So the
//! erased code marks each way out that is no unwinding, and every other way is taken to be one.

use std::cell::Cell;
use std::fmt;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

#[cold]
fn abort(reason: &str) -> ! {
    use std::io::Write;
    // `eprintln!` could panic.
    let _ = writeln!(std::io::stderr(), "rely-guarantee: {reason}, so the process aborts");
    std::process::abort()
}

/// Stands around a statement in which a handle's invariant is not shown.
pub struct AbortOnUnwind;

impl AbortOnUnwind {
    /// The statement is being left in an ordinary way.
    #[inline(always)]
    pub const fn close(self) {
        std::mem::forget(self);
    }
}

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        abort("a panic unwinds where the invariant of a handle may be broken");
    }
}

/// The code that runs under one `lock()`.
#[derive(Default)]
pub struct Section {
    is_open: Cell<bool>,
}

impl Section {
    /// The guard is about to be dropped in an ordinary way.
    #[inline(always)]
    pub fn close(&self) {
        self.is_open.set(false);
    }
}

/// How many threads have unwound out of a section, and not yet seen its mutex poisoned.
static UNSETTLED: AtomicUsize = AtomicUsize::new(0);

/// The guard of a mutex that no one can lock again once a panic has left it.
pub struct Locked<'a, T> {
    guard: ManuallyDrop<MutexGuard<'a, T>>,
    mutex: &'a Mutex<T>,
    section: Option<&'a Section>,
}

/// As `Mutex::lock`. A guard with no section is only read, or assigned in one piece.
#[inline]
pub fn lock<'a, T>(
    mutex: &'a Mutex<T>,
    section: Option<&'a Section>,
) -> Result<Locked<'a, T>, PoisonError<()>> {
    let guard = mutex.lock().map_err(|_| PoisonError::new(()))?;
    // The last holder may have unwound without poisoning it, and is then about to abort.
    while UNSETTLED.load(SeqCst) != 0 {
        std::thread::yield_now();
    }
    if let Some(section) = section {
        section.is_open.set(true);
    }
    Ok(Locked { guard: ManuallyDrop::new(guard), mutex, section })
}

/// What `drop(guard)` becomes.
#[inline]
pub fn unlock<T>(guard: Locked<'_, T>) {
    guard.section.into_iter().for_each(Section::close);
}

impl<T> Drop for Locked<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let guard = unsafe { ManuallyDrop::take(&mut self.guard) };
        if self.section.is_some_and(|section| section.is_open.get()) {
            UNSETTLED.fetch_add(1, SeqCst);
            drop(guard);
            if !self.mutex.is_poisoned() {
                abort("a panic unwinds under a mutex without poisoning it");
            }
            UNSETTLED.fetch_sub(1, SeqCst);
        }
    }
}

impl<T> Deref for Locked<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.guard
    }
}

impl<T> DerefMut for Locked<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.guard
    }
}

impl<T: fmt::Debug> fmt::Debug for Locked<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T: fmt::Display> fmt::Display for Locked<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
