//! A part is proved, new, and reached only by its owner. A hand-written `impl` is only a test double.

use rg::spec::Counter;

#[rg::object]
pub mod tally {
    use rg::spec::Counter;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    pub struct Tally {
        count: AtomicU64,
    }

    impl Tally {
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
            trace(incremented(me));
        }

        pub fn raw(&self) -> u64 {
            self.count.load(SeqCst)
        }
    }

    impl Counter for Tally {
        fn increment(&self) -> u64 {
            #[action(add())]
            self.count.fetch_add(1, SeqCst)
        }

        fn get(&self) -> u64 {
            self.raw()
        }
    }
}

#[rg::object]
pub mod meter {
    use super::tally::Tally;
    use rg::spec::Counter;

    pub struct Meter {
        #[subobject(Counter)]
        hits: Tally,
        #[subobject(Counter)]
        misses: Tally,
    }

    impl Meter {
        pub fn new() -> Self {
            Self { hits: rg::fresh(), misses: rg::fresh() }
        }

        #[invariant]
        fn same_value(&self) -> bool {
            model(self).value == model(self.hits).value
        }

        #[view(hits.incremented)]
        fn on_hit(&mut self, t: Tid) {
            trace(incremented(t));
        }

        #[view(hits.was_read)]
        fn on_read(&mut self, t: Tid) {
            trace(was_read(t));
        }

        pub fn miss(&self) {
            self.misses.increment();
        }
    }

    impl Counter for Meter {
        fn increment(&self) -> u64 {
            self.hits.increment()
        }

        fn get(&self) -> u64 {
            self.hits.get()
        }
    }
}

pub struct Stuck;

impl Counter for Stuck {
    fn increment(&self) -> u64 {
        7
    }

    fn get(&self) -> u64 {
        7
    }
}

pub fn count_twice(counter: &dyn Counter) -> u64 {
    counter.increment();
    counter.increment();
    counter.get()
}

pub fn main() {
    assert_eq!(count_twice(&meter::Meter::new()), 2);
    assert_eq!(count_twice(&Stuck), 7);
}
