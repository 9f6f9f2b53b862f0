//! A slot that is claimed before each use, and that can be frozen for everyone to read.

#[rg::object]
pub mod cells {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    const EMPTY: u8 = 0;
    const BUSY: u8 = 1;
    const FULL: u8 = 2;
    const FROZEN: u8 = 3;

    pub struct Shelf<T> {
        state: AtomicU8,
        item: rg::Slot<T>,
        #[ghost]
        owner: Tid,
    }

    impl<T> Shelf<T> {
        pub fn new() -> Self {
            Self { state: AtomicU8::new(EMPTY), item: rg::Slot::empty() }
        }

        #[invariant]
        fn the_state_describes_the_slot(&self) -> bool {
            self.state == BUSY || self.item.is_none() == (self.state == EMPTY)
        }

        #[writer(self.item)]
        fn owns(&self) -> bool {
            self.state == BUSY && self.owner == me
        }

        #[reader(self.item)]
        fn is_frozen(&self) -> bool {
            self.state == FROZEN
        }

        #[action]
        fn claim(&mut self) {
            require(self.state == EMPTY || self.state == FULL);
            (self.state, self.owner) = (BUSY, me);
        }

        #[action]
        fn release(&mut self, state: u8) {
            require(self.owns() && self.item.is_none() == (state == EMPTY));
            self.state = state;
        }

        pub fn put(&self, item: T) -> Result<(), T> {
            #[action(claim())]
            if self.state.compare_exchange(EMPTY, BUSY, SeqCst, SeqCst).is_err() {
                return Err(item);
            }
            outline!(self.owns());
            outline!(self.item.is_none());
            self.item.put(item);
            outline!(self.item.is_some());
            #[action(release(FULL))]
            self.state.store(FULL, SeqCst);
            Ok(())
        }

        fn claim_full(&self) -> Option<()> {
            #[action(claim())]
            self.state.compare_exchange(FULL, BUSY, SeqCst, SeqCst).ok()?;
            outline!(self.owns() && self.item.is_some());
            Some(())
        }

        pub fn take(&self) -> Option<T> {
            self.claim_full()?;
            let item = self.item.take();
            outline!(self.item == None);
            #[action(release(EMPTY))]
            self.state.store(EMPTY, SeqCst);
            Some(item)
        }

        pub fn freeze(&self, edit: impl FnOnce(&mut T)) -> Option<()> {
            self.claim_full()?;
            edit(self.item.get_mut());
            #[action(release(FROZEN))]
            self.state.store(FROZEN, SeqCst);
            Some(())
        }

        pub fn get(&self) -> Option<&T> {
            if self.state.load(SeqCst) != FROZEN {
                return None;
            }
            outline!(self.is_frozen());
            Some(self.item.get())
        }
    }
}

pub fn main() {
    let shelf = cells::Shelf::new();
    assert_eq!((shelf.put(1), shelf.put(2), shelf.get()), (Ok(()), Err(2), None));
    assert_eq!((shelf.take(), shelf.take(), shelf.put(3)), (Some(1), None, Ok(())));
    assert_eq!(shelf.freeze(|item| *item += 1), Some(()));
    assert_eq!((shelf.get(), shelf.take()), (Some(&4), None));
}
