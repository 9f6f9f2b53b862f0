//! Hands out the ids below `N`, none of them twice.
//!
//! The spec promises no order. The object counts upwards, and stops at `N` so that it cannot wrap
//! round to an id that is taken.

#[rg::spec]
pub trait UniqueIds<const N: u64> {
    state! { taken: Set<u64> = Set::empty() }

    /// Returns an id below `N` that no other call returns, or `None` if all are taken.
    fn allocate(&self) -> Option<u64>;

    #[element]
    fn allocated(&mut self, t: Tid, id: u64) {
        require(id < N && !self.taken.contains(id));
        op(t, self.allocate(), Some(id));
        self.taken.insert(id);
    }

    #[element]
    fn exhausted(&self, t: Tid) {
        require(forall(|id: u64| implies(id < N, self.taken.contains(id))));
        op(t, self.allocate(), None);
    }
}

#[rg::object]
pub mod id_allocator {
    use super::UniqueIds;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    pub struct IdAllocator<const N: u64> {
        next: AtomicU64,
    }

    impl<const N: u64> IdAllocator<N> {
        pub fn new() -> Self {
            Self { next: AtomicU64::new(0) }
        }

        #[invariant]
        fn ids_below_next_are_taken(&self, id: u64) -> bool {
            model(self).taken.contains(id) == (id < self.next)
        }

        #[action]
        fn take_next(&mut self) {
            require(pending(me, self.allocate()) && self.next < N);
            trace(allocated(me, self.next));
            self.next += 1;
        }
    }

    impl<const N: u64> UniqueIds<N> for IdAllocator<N> {
        fn allocate(&self) -> Option<u64> {
            #[action(take_next())]
            self.next.fetch_update(SeqCst, SeqCst, |id| (id < N).then(|| id + 1)).ok()
        }
    }
}
