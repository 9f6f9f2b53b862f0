//! Other threads run during a helper's call and between a loop's rounds, whatever the code there does.

#[rg::object]
pub mod interference {
    use rg::{AtomicRef, Ref};
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    struct Link {
        mark: u8,
    }

    pub struct Meter {
        level: AtomicU8,
        only: AtomicRef<Link>,
    }

    impl Meter {
        pub fn new() -> Self {
            Self { level: AtomicU8::new(0), only: AtomicRef::null() }
        }

        #[invariant]
        fn single(&self, link: Ref<Link>) -> bool {
            self.only == Some(link)
        }

        #[action]
        fn rise(&mut self) {
            require(self.level < 9);
            self.level += 1;
        }

        #[ensures(result <= self.level)]
        fn sample(&self) -> u8 {
            self.level.load(SeqCst)
        }

        #[ensures(true)]
        fn allocate(&self) -> Ref<Link> {
            Ref::new(Link { mark: 0 })
        }

        #[ensures(result == 1)]
        fn compute(&self) -> u8 {
            1
        }

        pub fn raise(&self) {
            let seen = self.level.load(SeqCst);
            if seen < 9 {
                #[action(rise())]
                let _ = self.level.compare_exchange(seen, seen + 1, SeqCst, SeqCst);
            }
        }

        #[invariant]
        fn unlinked(&self) -> bool {
            self.only.is_none()
        }

        pub fn across_allocation(&self) -> u8 {
            let first = self.sample();
            let link = self.allocate();
            assert!(first <= self.level.load(SeqCst));
            link.mark
        }

        pub fn across_computation(&self) {
            let early = self.sample();
            let _one = self.compute();
            assert!(early <= self.level.load(SeqCst));
        }

        pub fn across_rounds(&self) {
            let start = self.level.load(SeqCst);
            #[invariant(start <= self.level)]
            for _ in 0..2 {
                let _link = self.allocate();
            }
            assert!(start <= self.level.load(SeqCst));
        }
    }
}
