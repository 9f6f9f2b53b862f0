//! An element of two threads: the taker completes the call of the thread that waits.

#[rg::spec]
pub trait Handoff {
    fn give(&self, value: u8);
    fn take(&self) -> Option<u8>;

    #[element]
    fn handed(&self, a: Tid, v: u8, b: Tid) {
        op(a, self.give(v), ());
        op(b, self.take(), Some(v));
    }

    #[element]
    fn nothing(&self, t: Tid) {
        op(t, self.take(), None);
    }
}

#[rg::object]
pub mod slot {
    use super::Handoff;
    use std::sync::atomic::{AtomicU16, Ordering::SeqCst};

    const FREE: u16 = 256;
    const TAKEN: u16 = 257;

    pub struct Slot {
        /// A value on offer, `FREE` or `TAKEN`.
        word: AtomicU16,
        #[ghost]
        giver: Tid,
    }

    impl Slot {
        pub fn new() -> Self {
            Self { word: AtomicU16::new(FREE) }
        }

        #[invariant]
        fn giver_waits(&self) -> bool {
            implies(self.word < FREE, pending(self.giver, self.give(self.word)))
        }

        #[action]
        fn offer(&mut self, v: u8) {
            require(self.word == FREE && pending(me, self.give(v)));
            self.word = v;
            self.giver = me;
        }

        #[action]
        fn accept(&mut self) {
            require(self.word < FREE && pending(me, self.take()));
            trace(handed(self.giver, self.word, me));
            self.word = TAKEN;
        }

        #[action]
        fn leave(&mut self) {
            require(self.word == TAKEN && self.giver == me);
            self.word = FREE;
        }

        #[predicate]
        fn not_offering(&self) -> bool {
            self.word >= FREE || self.giver != me
        }
    }

    impl Handoff for Slot {
        fn give(&self, value: u8) {
            #[invariant(pending(me, self.give(value)) && self.not_offering())]
            loop {
                #[action(offer(value))]
                let offered = self.word.compare_exchange(FREE, value as u16, SeqCst, SeqCst);
                if offered.is_ok() {
                    break;
                }
            }
            outline!(
                self.giver == me
                    && (self.word == value || self.word == TAKEN && done(me, self.give(value), ()))
            );
            while self.word.load(SeqCst) != TAKEN {}
            outline!(self.word == TAKEN);
            #[action(leave())]
            self.word.store(FREE, SeqCst);
        }

        fn take(&self) -> Option<u8> {
            let seen = self.word.load(SeqCst);
            if seen >= FREE {
                return None;
            }
            #[action(accept())]
            let accepted = self.word.compare_exchange(seen, TAKEN, SeqCst, SeqCst);
            if accepted.is_ok() { Some(seen as u8) } else { None }
        }
    }
}
