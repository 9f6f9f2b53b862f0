//! A ghost variable holds the value that it was given, and ghost code changes nothing real.

#[rg::object]
pub mod meter {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    pub struct Meter {
        level: AtomicU8,
        #[ghost]
        raises: u8,
    }

    impl Meter {
        pub fn new() -> Self {
            Self { level: AtomicU8::new(0), raises: 0 }
        }

        #[invariant]
        fn each_raise_adds_something(&self) -> bool {
            self.raises <= self.level
        }

        #[action]
        fn raise(&mut self, to: u8) {
            let old = self.level;
            if to > old {
                self.level = to;
                self.raises += 1;
            }
        }

        pub fn reach(&self, to: u8) -> u8 {
            #[action(raise(to))]
            self.level.fetch_max(to, SeqCst);
            #[ghost]
            let left = self.level;
            outline!(self.level >= left);
            let now = self.level.load(SeqCst);
            outline!(now >= left);
            assert!(now >= to);
            now
        }

        pub fn count(&self, n: u8) {
            #[ghost]
            let mut rounds: u8 = 0;
            #[invariant(rounds == _i)]
            for _i in 0..n {
                std::hint::spin_loop();
                #[ghost]
                rounds += 1;
            }
            outline!(rounds == n);
        }
    }
}
