//! The counter of Enea and Koskinen's Figure 2. Theirs is unbounded, and this one wraps.

#[rg::spec]
pub trait UpDown {
    state! { value: u64 = 0 }

    /// Adds one, and returns the value before.
    fn increment(&self) -> u64;
    /// Subtracts one unless the value is zero, and returns the value before.
    fn decrement(&self) -> u64;

    #[element]
    fn up(&mut self, t: Tid) {
        op(t, self.increment(), self.value);
        self.value = self.value.wrapping_add(1);
    }

    #[element]
    fn down(&mut self, t: Tid) {
        require(self.value > 0);
        op(t, self.decrement(), self.value);
        self.value -= 1;
    }

    #[element]
    fn at_zero(&self, t: Tid) {
        require(self.value == 0);
        op(t, self.decrement(), 0);
    }
}

#[rg::object]
pub mod counter {
    use super::UpDown;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    pub struct Counter {
        count: AtomicU64,
    }

    impl Counter {
        pub fn new() -> Self {
            Self { count: AtomicU64::new(0) }
        }

        #[invariant]
        fn count_is_the_value(&self) -> bool {
            self.count == model(self).value
        }

        #[action]
        fn add(&mut self) {
            require(pending(me, self.increment()));
            self.count = self.count.wrapping_add(1);
            trace(up(me));
        }

        #[action]
        fn subtract(&mut self) {
            require(pending(me, self.decrement()) && self.count > 0);
            self.count -= 1;
            trace(down(me));
        }
    }

    impl UpDown for Counter {
        fn increment(&self) -> u64 {
            loop {
                let seen = self.count.load(SeqCst);
                #[action(add())]
                if self.count.compare_exchange(seen, seen.wrapping_add(1), SeqCst, SeqCst).is_ok() {
                    return seen;
                }
            }
        }

        fn decrement(&self) -> u64 {
            loop {
                let seen = self.count.load(SeqCst);
                if seen == 0 {
                    return 0;
                }
                #[action(subtract())]
                if self.count.compare_exchange(seen, seen - 1, SeqCst, SeqCst).is_ok() {
                    return seen;
                }
            }
        }
    }
}
