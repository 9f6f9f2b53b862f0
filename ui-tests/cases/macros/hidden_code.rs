//! No attribute or macro may add code to the module, change it, or hide it from the proof.

#[cfg(not(miri))]
#[rg::object]
pub mod gauge {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Reading(pub u8);

    pub struct Gauge {
        level: AtomicU8,
    }

    impl Gauge {
        #[must_use]
        pub fn new() -> Self {
            Self { level: AtomicU8::new(1) }
        }

        #[invariant]
        fn is_positive(&self) -> bool {
            self.level > 0
        }

        #[inline]
        pub fn read(&self) -> Reading {
            let level = self.level.load(SeqCst);
            Reading(level - 1)
        }
    }
}

pub fn main() {
    assert_eq!(gauge::Gauge::new().read(), gauge::Reading(0));
}
