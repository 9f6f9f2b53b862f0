//! A value that is initialised once, by whichever call comes first.
//!
//! If the initialiser fails or panics, the cell goes back to empty, and a waiting call tries its own.
//! Once it is complete nothing writes it again, so every caller borrows the same value.

#[rg::object]
pub mod once {
    use std::sync::atomic::AtomicU8;
    use std::sync::atomic::Ordering::{Acquire, Release};

    const EMPTY: u8 = 0;
    const RUNNING: u8 = 1;
    const COMPLETE: u8 = 2;

    pub struct Once<T> {
        state: AtomicU8,
        value: rg::Slot<T>,
        #[ghost]
        runner: Tid,
    }

    /// Ends a run of the initialiser, however that ends.
    struct Finish<'a, T> {
        once: &'a Once<T>,
        state: u8,
    }

    impl<T> Once<T> {
        pub const fn new() -> Self {
            Self { state: AtomicU8::new(EMPTY), value: rg::Slot::empty() }
        }

        #[invariant]
        fn the_state_describes_the_slot(&self) -> bool {
            self.state == RUNNING
                || self.state == if self.value.is_some() { COMPLETE } else { EMPTY }
        }

        #[writer(self.value)]
        fn runs(&self) -> bool {
            self.state == RUNNING && self.runner == me
        }

        #[reader(self.value)]
        fn is_complete(&self) -> bool {
            self.state == COMPLETE
        }

        #[action]
        fn start(&mut self) {
            require(self.state == EMPTY);
            (self.state, self.runner) = (RUNNING, me);
        }

        #[action]
        fn finish(&mut self) {
            require(self.runs());
            self.state = if self.value.is_some() { COMPLETE } else { EMPTY };
        }

        pub fn get(&self) -> Option<&T> {
            if self.state.load(Acquire) != COMPLETE {
                return None;
            }
            outline!(self.is_complete());
            Some(self.value.get())
        }

        pub fn get_or_try_init<E>(&self, init: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
            let backoff = rg::Backoff::new();
            loop {
                #[action(start())]
                let before = self.state.compare_exchange_weak(EMPTY, RUNNING, Acquire, Acquire);
                match before {
                    Ok(_) => {
                        let mut finish = Finish { once: self, state: EMPTY };
                        let value = init()?;
                        self.value.put(value);
                        outline!(self.value.is_some());
                        finish.state = COMPLETE;
                        break;
                    }
                    Err(COMPLETE) => break,
                    Err(_) => backoff.snooze(),
                }
            }
            outline!(self.is_complete());
            Ok(self.value.get())
        }
    }

    impl<T> Finish<'_, T> {
        #[invariant]
        fn knows_the_outcome(&self) -> bool {
            self.once.runs()
                && self.state == if self.once.value.is_some() { COMPLETE } else { EMPTY }
        }
    }

    impl<T> Drop for Finish<'_, T> {
        fn drop(&mut self) {
            #[action(finish())]
            self.once.state.store(self.state, Release);
        }
    }
}
