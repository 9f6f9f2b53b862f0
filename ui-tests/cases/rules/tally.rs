//! One action, one invariant, and a read by hindsight.

#[rg::object]
pub mod tally {
    use rg::spec::Counter;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    pub struct Tally {
        count: AtomicU64,
        spare: AtomicU64,
    }

    impl Tally {
        pub fn new() -> Self {
            Self { count: AtomicU64::new(0), spare: AtomicU64::new(7) }
        }

        pub fn spare(&self) -> u64 {
            self.spare.load(SeqCst)
        }

        #[invariant]
        fn count_is_the_value(&self) -> bool {
            self.count == model(self).value
        }

        #[action]
        fn add(&mut self) {
            require(pending(me, self.increment()));
            self.count = self.count.wrapping_add(1);
            trace(incremented(me));
        }
    }

    impl Counter for Tally {
        fn increment(&self) -> u64 {
            #[action(add())]
            self.count.fetch_add(1, SeqCst)
        }

        fn get(&self) -> u64 {
            self.count.load(SeqCst)
        }
    }
}
