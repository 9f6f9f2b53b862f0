//! A helper gets just the values that its proof assumed.

#[rg::object]
pub mod helpers {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    #[derive(Clone, Copy)]
    pub struct Tagged<T> {
        pub tag: u8,
        pub value: T,
    }

    impl Tagged<u8> {
        fn tag(&self) -> u8 {
            self.tag
        }
    }

    pub struct Gauge {
        level: AtomicU8,
    }

    impl Gauge {
        pub fn new() -> Self {
            Self { level: AtomicU8::new(0) }
        }

        #[invariant]
        fn is_a_percentage(&self) -> bool {
            self.level <= 100
        }

        #[action]
        fn fill(&mut self) {
            self.level = 100;
        }

        #[ensures(result <= 100)]
        fn headroom(&self) -> u8 {
            100 - self.level.load(SeqCst)
        }

        #[requires(true)]
        fn top_up(&self) {
            #[action(fill())]
            self.level.store(100, SeqCst);
        }

        pub fn refill(&self) -> u8 {
            let tagged = Tagged { tag: 1, value: self.headroom() };
            assert!(tagged.tag() == 1);
            self.top_up();
            tagged.value
        }
    }
}

pub fn main() {
    let gauge = helpers::Gauge::new();
    assert_eq!((gauge.refill(), gauge.refill()), (100, 0));
}
