//! Each slip in an annotation is reported where it stands, with a remedy.

#[rg::spec]
pub trait Ratchet {
    state! { height: u8 = 0 }

    fn raise_to(&self, floor: u8);
    fn height(&self) -> u8;

    #[element]
    fn raised(&mut self, t: Tid, floor: u8) {
        op(t, self.raise_to(floor), ());
        self.height = self.height.max(floor);
    }

    #[element]
    fn measured(&self, t: Tid) {
        op(t, self.height(), self.height);
    }
}

#[rg::object]
pub mod pawl {
    use super::Ratchet;
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    pub struct Pawl {
        notch: AtomicU8,
    }

    impl Pawl {
        pub fn new() -> Self {
            Self { notch: AtomicU8::new(0) }
        }

        #[invariant]
        fn notch_is_the_height(&self) -> bool {
            self.notch == model(self).height
        }

        #[action]
        fn lift(&mut self, floor: u8) {
            require(pending(me, self.raise_to(floor)));
            self.notch = self.notch.max(floor);
            trace(raised(me, floor));
        }
    }

    impl Ratchet for Pawl {
        fn raise_to(&self, floor: u8) {
            #[action(lift(floor))]
            self.notch.fetch_max(floor, SeqCst);
            outline!(self.notch >= floor);
        }

        fn height(&self) -> u8 {
            self.notch.load(SeqCst)
        }
    }
}
