//! A compare-and-swap performs its action only if it succeeds, and a weak one may fail at any time.

#[rg::spec]
pub trait Claim {
    state! { taken: bool = false }

    fn claim(&self) -> bool;
    fn release(&self);

    #[element]
    fn won(&mut self, t: Tid) {
        require(!self.taken);
        op(t, self.claim(), true);
        self.taken = true;
    }

    #[element]
    fn lost(&self, t: Tid) {
        require(self.taken);
        op(t, self.claim(), false);
    }

    #[element]
    fn released(&mut self, t: Tid) {
        op(t, self.release(), ());
        self.taken = false;
    }
}

#[rg::object]
pub mod flag {
    use super::Claim;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Flag {
        set: AtomicBool,
    }

    impl Flag {
        pub fn new() -> Self {
            Self { set: AtomicBool::new(false) }
        }

        #[invariant]
        fn set_when_taken(&self) -> bool {
            self.set == model(self).taken
        }

        #[action]
        fn take(&mut self) {
            require(!self.set && pending(me, self.claim()));
            self.set = true;
            trace(won(me));
        }

        #[action]
        fn give_back(&mut self) {
            require(pending(me, self.release()));
            self.set = false;
            trace(released(me));
        }
    }

    impl Claim for Flag {
        fn claim(&self) -> bool {
            #[action(take())]
            let outcome = self.set.compare_exchange(false, true, SeqCst, SeqCst);
            outcome.is_ok()
        }

        fn release(&self) {
            #[action(give_back())]
            self.set.store(false, SeqCst);
        }
    }
}
