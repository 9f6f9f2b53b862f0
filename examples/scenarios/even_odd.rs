//! A number that goes up by three when it is even and down by one when it is odd, so its two writes alternate.

#[rg::spec]
pub trait Zigzag {
    state! { value: u64 = 0 }

    /// Takes one step, and returns the value before.
    fn step(&self) -> u64;

    #[element]
    fn rose(&mut self, t: Tid) {
        require(self.value % 2 == 0);
        op(t, self.step(), self.value);
        self.value = self.value.wrapping_add(3);
    }

    #[element]
    fn fell(&mut self, t: Tid) {
        require(self.value % 2 == 1);
        op(t, self.step(), self.value);
        self.value -= 1;
    }
}

#[rg::object]
pub mod even_odd {
    use super::Zigzag;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    pub struct EvenOdd {
        number: AtomicU64,
    }

    impl EvenOdd {
        pub fn new() -> Self {
            Self { number: AtomicU64::new(0) }
        }

        #[invariant]
        fn number_is_the_value(&self) -> bool {
            self.number == model(self).value
        }

        #[action]
        fn rise(&mut self) {
            require(pending(me, self.step()) && self.number % 2 == 0);
            self.number = self.number.wrapping_add(3);
            trace(rose(me));
        }

        #[action]
        fn fall(&mut self) {
            require(pending(me, self.step()) && self.number % 2 == 1);
            self.number -= 1;
            trace(fell(me));
        }
    }

    impl Zigzag for EvenOdd {
        fn step(&self) -> u64 {
            loop {
                let seen = self.number.load(SeqCst);
                if seen % 2 == 0 {
                    let higher = seen.wrapping_add(3);
                    #[action(rise())]
                    if self.number.compare_exchange(seen, higher, SeqCst, SeqCst).is_ok() {
                        return seen;
                    }
                } else {
                    #[action(fall())]
                    if self.number.compare_exchange(seen, seen - 1, SeqCst, SeqCst).is_ok() {
                        return seen;
                    }
                }
            }
        }
    }
}
