#[rg::object]
mod turnstile {
    use rg::spec::Counter;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    pub struct Turnstile {
        count: AtomicU64,
    }

    impl Turnstile {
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
    }

    impl Counter for Turnstile {
        fn increment(&self) -> u64 {
            #[action(add())]
            self.count.fetch_add(1, SeqCst)
        }

        fn get(&self) -> u64 {
            let seen = self.count.load(SeqCst);
            outline!(could_return(me, self.get(), seen));
            seen
        }
    }
}
