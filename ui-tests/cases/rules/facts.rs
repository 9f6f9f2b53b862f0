//! An assertion stays in force only while it is true and stable.

#[rg::object]
pub mod gauge {
    use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::SeqCst};

    pub struct Gauge {
        locked: AtomicBool,
        level: AtomicU8,
        #[ghost]
        owner: Tid,
    }

    impl Gauge {
        pub fn new() -> Self {
            Self { locked: AtomicBool::new(false), level: AtomicU8::new(0) }
        }

        #[action]
        fn lock(&mut self) {
            require(!self.locked);
            self.locked = true;
            self.owner = me;
        }

        #[action]
        fn set(&mut self, level: u8) {
            require(self.mine());
            self.level = level;
        }

        #[action]
        fn unlock(&mut self) {
            require(self.mine());
            self.locked = false;
        }

        #[predicate]
        fn mine(&self) -> bool {
            self.locked && self.owner == me
        }

        pub fn probe(&self, twice: bool) {
            #[action(lock())]
            while self.locked.compare_exchange_weak(false, true, SeqCst, SeqCst).is_err() {}
            outline!(self.mine());
            #[action(set(1))]
            self.level.store(1, SeqCst);
            outline!(self.level == 1);
            if twice {
                #[action(set(2))]
                self.level.store(2, SeqCst);
                outline!(self.level == 2);
            }
            let level = self.level.load(SeqCst);
            assert!(!twice || level == 2);
            #[action(unlock())]
            self.locked.store(false, SeqCst);
        }
    }
}
