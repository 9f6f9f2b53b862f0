//! A dispenser of tickets that updates its cell through a descriptor.
//!
//! A call takes effect when it installs a descriptor of the write that is due. The next call carries
//! that write out before it installs its own, so the cell lags by at most one.

#[rg::spec]
pub trait Tickets {
    state! { issued: u64 = 0 }

    /// The next ticket, or `None` when they have run out.
    fn take(&self) -> Option<u64>;

    #[element]
    fn taken(&mut self, t: Tid) {
        require(self.issued < u64::MAX);
        op(t, self.take(), Some(self.issued));
        self.issued += 1;
    }

    #[element]
    fn sold_out(&self, t: Tid) {
        require(self.issued == u64::MAX);
        op(t, self.take(), None);
    }
}

#[rg::object]
pub mod descriptor {
    use super::Tickets;
    use rg::{AtomicRef, Ref};
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    struct Descriptor {
        /// What the cell is to hold.
        target: u64,
    }

    pub struct Dispenser {
        current: AtomicRef<Descriptor>,
        cell: AtomicU64,
    }

    impl Dispenser {
        pub fn new() -> Self {
            let first = Ref::new(Descriptor { target: 0 });
            Self { current: AtomicRef::new(&first), cell: AtomicU64::new(0) }
        }

        #[invariant]
        fn the_descriptor_holds_the_count(&self) -> bool {
            self.current.is_some_and(|d| d.target == model(self).issued)
        }

        #[invariant]
        fn the_cell_lags_by_at_most_one(&self) -> bool {
            self.cell <= model(self).issued && model(self).issued <= self.cell + 1
        }

        #[action]
        fn install(&mut self, d: Ref<Descriptor>) {
            require(pending(me, self.take()) && private(d));
            require(self.cell == model(self).issued && d.target == self.cell + 1);
            self.current = Some(d);
            trace(taken(me));
        }

        #[action]
        fn carry_out(&mut self) {
            require(self.cell < model(self).issued);
            self.cell += 1;
        }
    }

    impl Tickets for Dispenser {
        fn take(&self) -> Option<u64> {
            loop {
                let last = self.current.load().unwrap();
                outline!(last.target <= model(self).issued);
                let seen = self.cell.load(SeqCst);
                outline!(seen <= self.cell);
                if seen < last.target {
                    #[action(carry_out())]
                    let _ = self.cell.compare_exchange(seen, last.target, SeqCst, SeqCst);
                    continue;
                }
                if last.target == u64::MAX {
                    return None;
                }
                let mine = Ref::new(Descriptor { target: last.target + 1 });
                #[action(install(mine))]
                if self.current.compare_and_set(&last, &mine) {
                    return Some(last.target);
                }
            }
        }
    }
}
