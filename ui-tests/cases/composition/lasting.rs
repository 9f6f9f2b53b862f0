//! Where a part is called, and what it starts with, is known only as far as it was shown.

#[rg::spec]
pub trait Sized8<const N: u16> {
    state! { size: u8 = N }

    fn ping(&self);

    #[element]
    fn pinged(&self, t: Tid) {
        op(t, self.ping(), ());
    }
}

#[rg::object]
pub mod rows {
    use super::Sized8;

    pub struct Rows<P: Sized8<N>, const N: u16, const K: usize> {
        #[subobject(Sized8<N>)]
        _rows: [P; K],
    }

    impl<P: Sized8<N>, const N: u16, const K: usize> Rows<P, N, K> {
        pub fn new() -> Self {
            Self { _rows: rg::fresh() }
        }

        #[invariant]
        fn fits(&self) -> bool {
            K == 0 || N <= 255
        }
    }
}

#[rg::object]
pub mod gate {
    use rg::spec::Counter;
    use rg::{AtomicRef, Ref};
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    struct Stamp {
        #[ghost]
        time: u8,
    }

    struct Visit {
        _stamp: Stamp,
    }

    pub struct Gate<C: Counter> {
        #[subobject(Counter)]
        passes: C,
        is_open: AtomicBool,
        _last: AtomicRef<Visit>,
    }

    impl<C: Counter> Gate<C> {
        pub fn new() -> Self {
            Self { passes: rg::fresh(), is_open: AtomicBool::new(false), _last: AtomicRef::null() }
        }

        #[invariant]
        fn open_for_callers(&self, t: Tid) -> bool {
            implies(pending(t, self.passes.increment()), self.is_open)
        }

        #[action]
        fn open(&mut self) {
            self.is_open = true;
        }

        pub fn pass(&self) {
            if self.is_open.load(SeqCst) {
                return;
            }
            let _visit = Ref::new(Visit { _stamp: Stamp { time: if self.is_open { 300 } else { 0 } } });
            #[action(open())]
            self.is_open.store(true, SeqCst);
            outline!(self.is_open);
            self.passes.increment();
        }
    }
}
