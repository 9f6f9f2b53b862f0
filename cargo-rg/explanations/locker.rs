#[rg::object]
mod locker {
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Locker {
        locked: AtomicBool,
        coins: rg::Cell<u32>,
        #[ghost]
        owner: Option<Tid>,
    }

    pub struct Key<'a> {
        locker: &'a Locker,
    }

    #[ensures(result <= count)]
    fn half(count: u32) -> u32 {
        count / 2
    }

    impl Locker {
        pub fn new() -> Self {
            Self { locked: AtomicBool::new(false), coins: rg::Cell::new(8), owner: None }
        }

        #[invariant]
        fn locked_when_owned(&self) -> bool {
            self.locked == self.owner.is_some()
        }

        #[lemma]
        fn unowned_when_open(&self) -> bool {
            implies(!self.locked, self.owner.is_none())
        }

        #[writer(self.coins)]
        fn owns(&self) -> bool {
            self.owner == Some(me)
        }

        #[action]
        fn turn(&mut self, locked: bool) {
            require(self.owner == (!locked).then_some(me));
            (self.locked, self.owner) = (locked, locked.then_some(me));
        }

        pub fn try_open(&self) -> Option<Key<'_>> {
            #[action(turn(true))]
            let taken = self.locked.compare_exchange(false, true, SeqCst, SeqCst);
            taken.is_ok().then(|| Key { locker: self })
        }
    }

    impl Key<'_> {
        #[invariant]
        fn fits(&self) -> bool {
            self.locker.owner == Some(me)
        }

        pub fn spend(&mut self) {
            self.locker.coins.replace(half(self.locker.coins.read()));
        }
    }

    impl Drop for Key<'_> {
        fn drop(&mut self) {
            #[action(turn(false))]
            self.locker.locked.store(false, SeqCst);
        }
    }
}
