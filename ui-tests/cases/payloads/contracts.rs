//! Helpers that are proved once, and known to their callers by a contract alone.

#[rg::object]
pub mod contracts {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    pub struct Gauge {
        level: AtomicU8,
    }

    #[requires(low <= high)]
    #[ensures(low <= result && result <= high)]
    fn middle(low: u8, high: u8) -> u8 {
        low + (high - low) / 2
    }

    #[requires(n <= 100)]
    #[ensures(result == 2 * n)]
    fn double(n: u8) -> u8 {
        if n == 0 { 0 } else { double(n - 1) + 2 }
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
        fn rise(&mut self, to: u8) {
            require(self.level <= to && to <= 100);
            self.level = to;
        }

        /// Takes steps, and tries again by calling itself.
        #[requires(goal <= 100)]
        #[ensures(self.level >= goal)]
        fn raise(&self, goal: u8) {
            let seen = self.level.load(SeqCst);
            outline!(self.level >= seen);
            if seen < goal {
                #[action(rise(goal))]
                let _ = self.level.compare_exchange(seen, goal, SeqCst, SeqCst);
                self.raise(goal);
            }
        }

        /// Raises the level half way to the top, and returns by how much it is now above that.
        pub fn top_up(&self) -> u8 {
            let goal = middle(self.level.load(SeqCst), 100);
            self.raise(goal);
            self.level.load(SeqCst) - goal
        }

        pub fn doubled(&self) -> u8 {
            let level = self.level.load(SeqCst);
            double(level) - level
        }
    }
}

pub fn main() {
    let gauge = contracts::Gauge::new();
    assert_eq!((gauge.top_up(), gauge.top_up(), gauge.doubled()), (0, 0, 75));
}
