//! A test-and-test-and-set lock with a guard.
//!
//! The guard carries on the thread that took the lock, so the proof does not care where the guard is
//! sent, or whether it is ever dropped. The promise is the `#[writer]`: no two accesses to the data race.

#[rg::object]
pub mod spin_lock {
    use std::ops::{Deref, DerefMut};
    use std::sync::atomic::AtomicBool;
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

    pub struct SpinLock<T> {
        locked: AtomicBool,
        data: rg::Cell<T>,
        #[ghost]
        owner: Option<Tid>,
    }

    pub struct Guard<'a, T> {
        lock: &'a SpinLock<T>,
    }

    impl<T> SpinLock<T> {
        pub const fn new(value: T) -> Self {
            Self { locked: AtomicBool::new(false), data: rg::Cell::new(value), owner: None }
        }

        #[invariant]
        fn locked_while_owned(&self) -> bool {
            self.locked == self.owner.is_some()
        }

        #[writer(self.data)]
        fn owns(&self) -> bool {
            self.owner == Some(me)
        }

        #[action]
        fn acquire(&mut self) {
            require(!self.locked);
            (self.locked, self.owner) = (true, Some(me));
        }

        #[action]
        fn release(&mut self) {
            require(self.owns());
            (self.locked, self.owner) = (false, None);
        }

        pub fn try_lock(&self) -> Option<Guard<'_, T>> {
            #[action(acquire())]
            self.locked.compare_exchange(false, true, Acquire, Relaxed).ok()?;
            Some(Guard { lock: self })
        }

        pub fn lock(&self) -> Guard<'_, T> {
            let backoff = rg::Backoff::new();
            loop {
                if let Some(guard) = self.try_lock() {
                    return guard;
                }
                while self.locked.load(Relaxed) {
                    backoff.snooze();
                }
            }
        }

        /// Runs the closure under the lock, which a panic releases too.
        pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
            let _guard = self.lock();
            work(self.data.get_mut())
        }
    }

    impl<T> Guard<'_, T> {
        #[invariant]
        fn holds_the_lock(&self) -> bool {
            self.lock.owns()
        }
    }

    impl<T> Deref for Guard<'_, T> {
        type Target = T;

        fn deref(&self) -> &T {
            self.lock.data.get()
        }
    }

    impl<T> DerefMut for Guard<'_, T> {
        fn deref_mut(&mut self) -> &mut T {
            self.lock.data.get_mut()
        }
    }

    impl<T> Drop for Guard<'_, T> {
        fn drop(&mut self) {
            #[action(release())]
            self.lock.locked.store(false, Release);
        }
    }
}
