//! Each part of an array has its own state, and a whole can be a part in its turn.

#[rg::spec]
pub trait Counters<const N: usize> {
    state! { values: Seq<u64> = Seq::from_fn(N, |_| 0) }

    fn bump(&self, index: usize) -> Option<u64>;

    #[element]
    fn bumped(&mut self, t: Tid, i: usize) {
        require(i < N);
        op(t, self.bump(i), Some(self.values[i]));
        self.values[i] = self.values[i].wrapping_add(1);
    }

    #[element]
    fn out_of_range(&self, t: Tid, i: usize) {
        require(i >= N);
        op(t, self.bump(i), None);
    }
}

#[rg::object]
pub mod tally {
    use rg::spec::Counter;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    pub struct Tally {
        count: AtomicU64,
    }

    impl Tally {
        pub fn new() -> Self {
            Self { count: AtomicU64::new(0) }
        }

        #[invariant]
        fn count_is_the_value(&self) -> bool {
            self.count == model(self).value
        }

        #[action]
        fn add(&mut self) {
            require(pending(me, self.increment()));
            self.count = self.count.wrapping_add(1);
            trace(incremented(me));
        }
    }

    impl Counter for Tally {
        fn increment(&self) -> u64 {
            #[action(add())]
            self.count.fetch_add(1, SeqCst)
        }

        fn get(&self) -> u64 {
            self.count.load(SeqCst)
        }
    }
}

#[rg::object]
pub mod bank {
    use super::Counters;
    use rg::spec::Counter;

    pub struct Bank<C, const N: usize> {
        #[subobject(Counter)]
        cells: [C; N],
    }

    impl<C: Counter, const N: usize> Bank<C, N> {
        pub fn new() -> Self {
            Self { cells: rg::fresh() }
        }

        #[invariant]
        fn each_cell_is_its_value(&self, i: usize) -> bool {
            implies(i < N, model(self).values.get(i) == Some(model(self.cells[i]).value))
        }

        #[view(cells[i].incremented)]
        fn on_incremented(&mut self, t: Tid) {
            trace(bumped(t, i));
        }
    }

    impl<C: Counter, const N: usize> Counters<N> for Bank<C, N> {
        fn bump(&self, index: usize) -> Option<u64> {
            if index >= N {
                return None;
            }
            Some(self.cells[index].increment())
        }
    }
}

#[rg::object]
pub mod second {
    use super::{Counters, bank::Bank, tally::Tally};

    pub struct Second {
        #[subobject(Counters<2>)]
        bank: Bank<Tally, 2>,
    }

    impl Second {
        pub fn new() -> Self {
            Self { bank: rg::fresh() }
        }

        #[invariant]
        fn first_is_untouched(&self) -> bool {
            model(self.bank).values.get(0) == Some(0)
        }

        pub fn next(&self) -> u64 {
            self.bank.bump(1).unwrap()
        }
    }
}
