//! The threads of one element are distinct, even when both make the same call.

#[rg::spec]
pub trait Meet {
    fn meet(&self);

    #[element]
    fn met(&self, a: Tid, b: Tid) {
        op(a, self.meet(), ());
        op(b, self.meet(), ());
    }
}

#[rg::object]
pub mod door {
    use super::Meet;

    pub struct Door {}

    impl Door {
        pub fn new() -> Self {
            Self {}
        }

        #[action]
        fn greet(&mut self, t: Tid) {
            require(t != me && pending(t, self.meet()) && pending(me, self.meet()));
            trace(met(t, me));
        }
    }

    impl Meet for Door {
        fn meet(&self) {
            loop {
                std::thread::yield_now();
            }
        }
    }
}
