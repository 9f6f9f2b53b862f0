//! Hindsight at a moment that is none of the thread's own steps.

#[rg::spec]
pub trait Lamp {
    state! { on: bool = false }

    fn toggle(&self);
    fn is_on(&self) -> bool;

    #[element]
    fn toggled(&mut self, t: Tid) {
        op(t, self.toggle(), ());
        self.on = !self.on;
    }

    #[element]
    fn seen(&self, t: Tid) {
        op(t, self.is_on(), self.on);
    }
}

#[rg::object]
pub mod lamp {
    use super::Lamp;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    pub struct Switch {
        flips: AtomicU64,
    }

    impl Switch {
        pub fn new() -> Self {
            Self { flips: AtomicU64::new(0) }
        }

        #[invariant]
        fn on_when_odd(&self) -> bool {
            model(self).on == (self.flips % 2 == 1)
        }

        #[action]
        fn flip(&mut self) {
            require(pending(me, self.toggle()));
            self.flips = self.flips.wrapping_add(1);
            trace(toggled(me));
        }
    }

    impl Lamp for Switch {
        fn toggle(&self) {
            #[action(flip())]
            self.flips.fetch_add(1, SeqCst);
        }

        /// If the count moved at all, the lamp was on at some moment in between.
        fn is_on(&self) -> bool {
            let first = self.flips.load(SeqCst);
            outline!(self.flips == first || could_return(me, self.is_on(), true));
            let second = self.flips.load(SeqCst);
            first != second || first & 1 == 1
        }
    }
}
