//! What resolves a prophecy may not depend on it, not even through real state.

#[rg::object]
pub mod foresight {
    use std::sync::Mutex;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Coin {
        face: AtomicBool,
        tally: Mutex<(bool, u8)>,
        #[ghost]
        tosses: Prophecy<bool>,
    }

    impl Coin {
        pub fn new() -> Self {
            Self { face: AtomicBool::new(false), tally: Mutex::new((false, 0)) }
        }

        #[action]
        fn land(&mut self, heads: bool) {
            self.face = heads;
            resolve(self.tosses, self.face);
        }

        #[action]
        fn record(&mut self, heads: bool) {
            self.tally.0 = heads;
            resolve(self.tosses, self.tally.0);
        }

        pub fn toss(&self, heads: bool) {
            #[action(land(heads))]
            self.face.store(heads, SeqCst);
        }

        pub fn note(&self, heads: bool) {
            let mut tally = self.tally.lock().unwrap();
            tally.0 = heads;
            #[action(record(heads))]
            drop(tally);
        }
    }
}
