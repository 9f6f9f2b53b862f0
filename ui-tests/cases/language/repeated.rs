//! A closure that may run any number of times has no effects, and runs where it stands.

#[rg::object]
pub mod repeated {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    pub struct Dial {
        position: AtomicU8,
    }

    pub struct Knob<'a> {
        dial: &'a Dial,
        turns: u8,
    }

    impl Dial {
        pub fn new() -> Self {
            Self { position: AtomicU8::new(0) }
        }

        #[action]
        fn turn(&mut self) {
            self.position = self.position.wrapping_add(1);
        }

        pub fn knob(&self) -> Knob<'_> {
            Knob { dial: self, turns: 0 }
        }

        pub fn tabulate(&self) {
            let mut entry = 1u8;
            let pair: ([u8; 1], u8) = (std::array::from_fn(|_| entry), std::mem::replace(&mut entry, 2));
            assert!(pair.0[0] == 1);
            let pair: (Vec<u8>, u8) = ((0..1u8).map(|_| entry).collect(), std::mem::replace(&mut entry, 3));
            assert!(pair.0[0] == 2);
        }
    }

    impl Knob<'_> {
        fn count(&mut self) {
            self.turns = self.turns.wrapping_add(1);
        }

        pub fn turn(&mut self) {
            let dial = self.dial;
            self.count();
            #[action(turn())]
            let _ = dial.position.fetch_update(SeqCst, SeqCst, |old| Some(old.wrapping_add(1)));
        }
    }
}

fn main() {
    let dial = repeated::Dial::new();
    dial.knob().turn();
    dial.tabulate();
}
