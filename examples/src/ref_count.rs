//! Shared ownership with strong and weak references, counted as `std::sync::Arc` counts them.
//!
//! The last strong reference drops the value. The strong ones together hold one weak count. A test for
//! uniqueness locks the weak count, so that no reference can change its kind between the two loads.
//! Only the counters' own memory is left to a standard `Arc`, since freeing it would need `unsafe`.

#[rg::object]
pub mod ref_count {
    use std::ops::Deref;
    use std::sync::Arc;
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

    const LOCKED: usize = usize::MAX;

    struct Shared<T> {
        strong: AtomicUsize,
        weak: AtomicUsize,
        value: rg::Slot<T>,
        #[ghost]
        strongs: Set<Tid>,
        /// Includes the last strong reference, while it drops the value.
        #[ghost]
        weaks: Set<Tid>,
        #[ghost]
        tester: Option<Tid>,
        #[ghost]
        last: Option<Tid>,
    }

    pub struct Strong<T> {
        shared: Arc<Shared<T>>,
    }

    pub struct Weak<T> {
        shared: Arc<Shared<T>>,
    }

    impl<T> Shared<T> {
        #[invariant]
        fn the_counts_are_the_numbers_of_holders(&self) -> bool {
            self.strong == self.strongs.len()
                && (self.weak == LOCKED) == self.tester.is_some()
                && match self.tester {
                    Some(tester) => self.strongs.contains(tester) && self.weaks.len() == 0,
                    None => self.weak == self.weaks.len() + (self.strong > 0) as Int,
                }
        }

        #[invariant]
        fn the_value_outlives_the_strong_references(&self) -> bool {
            implies(self.strong > 0, self.value.is_some() && self.last.is_none())
        }

        #[reader(self.value)]
        fn is_strong(&self) -> bool {
            self.strongs.contains(me)
        }

        #[writer(self.value)]
        fn is_alone(&self) -> bool {
            self.last == Some(me) || self.is_strong() && self.strong == 1 && self.weaks.len() == 0
        }

        #[action]
        fn add_strong(&mut self) {
            require(self.strongs.contains(lender) || self.weaks.contains(lender));
            require(!self.is_strong() && 0 < self.strong && self.strong < usize::MAX);
            self.strongs.insert(me);
            self.strong += 1;
        }

        #[action]
        fn add_weak(&mut self) {
            require(self.strongs.contains(lender) || self.weaks.contains(lender));
            require(!self.weaks.contains(me) && self.weak < LOCKED - 1);
            self.weaks.insert(me);
            self.weak += 1;
        }

        #[action]
        fn drop_strong(&mut self) {
            require(self.is_strong() && !self.weaks.contains(me) && self.tester != Some(me));
            self.strongs.remove(me);
            self.strong -= 1;
            if self.strong == 0 {
                self.weaks.insert(me);
                self.last = Some(me);
            }
        }

        #[action]
        fn drop_weak(&mut self) {
            require(self.weaks.contains(me));
            self.weaks.remove(me);
            self.weak -= 1;
        }

        #[action]
        fn start_test(&mut self) {
            require(self.is_strong() && self.weak == 1);
            (self.weak, self.tester) = (LOCKED, Some(me));
        }

        #[action]
        fn end_test(&mut self) {
            require(self.tester == Some(me));
            (self.weak, self.tester) = (1, None);
        }
    }

    impl<T> Strong<T> {
        pub fn new(value: T) -> Self {
            #[ghost]
            let mut strongs = Set::empty();
            #[ghost]
            strongs.insert(me);
            let shared = Arc::new(Shared {
                strong: AtomicUsize::new(1),
                weak: AtomicUsize::new(1),
                value: rg::Slot::new(value),
                strongs,
                weaks: Set::empty(),
                tester: None,
                last: None,
            });
            Self { shared }
        }

        #[invariant]
        fn is_counted(&self) -> bool {
            let shared = self.shared;
            shared.is_strong() && !shared.weaks.contains(me) && shared.tester != Some(me)
        }

        pub fn downgrade(&self) -> Weak<T> {
            loop {
                assume!(self.shared.weak != LOCKED - 1, "the weak count does not wrap");
                #[action(add_weak())]
                let added =
                    self.shared.weak.fetch_update(Acquire, Relaxed, |weak| weak.checked_add(1));
                if added.is_ok() {
                    return Weak { shared: self.shared.clone() };
                }
                std::hint::spin_loop();
            }
        }

        /// The value, if there is no other reference of either kind.
        pub fn get_mut(&mut self) -> Option<&mut T> {
            #[action(start_test())]
            self.shared.weak.compare_exchange(1, LOCKED, Acquire, Relaxed).ok()?;
            outline!(self.shared.tester == Some(me));
            let is_unique = self.shared.strong.load(Acquire) == 1;
            outline!(implies(is_unique, self.shared.is_alone()));
            #[action(end_test())]
            self.shared.weak.store(1, Release);
            is_unique.then(|| self.shared.value.get_mut())
        }
    }

    impl<T> Clone for Strong<T> {
        fn clone(&self) -> Self {
            assume!(self.shared.strong < usize::MAX, "the strong count does not wrap");
            #[action(add_strong())]
            self.shared.strong.fetch_add(1, Relaxed);
            Self { shared: self.shared.clone() }
        }
    }

    impl<T> Deref for Strong<T> {
        type Target = T;

        fn deref(&self) -> &T {
            self.shared.value.get()
        }
    }

    impl<T> Drop for Strong<T> {
        fn drop(&mut self) {
            #[action(drop_strong())]
            if self.shared.strong.fetch_sub(1, AcqRel) != 1 {
                return;
            }
            outline!(self.shared.last == Some(me) && self.shared.value.is_some());
            outline!(self.shared.weaks.contains(me));
            drop(self.shared.value.take());
            #[action(drop_weak())]
            self.shared.weak.fetch_sub(1, Release);
        }
    }

    impl<T> Weak<T> {
        #[invariant]
        fn is_counted(&self) -> bool {
            self.shared.weaks.contains(me)
        }

        /// `None` once the last strong reference is gone.
        pub fn upgrade(&self) -> Option<Strong<T>> {
            assume!(self.shared.strong < usize::MAX, "the strong count does not wrap");
            #[action(add_strong())]
            self.shared.strong.fetch_update(Acquire, Relaxed, |n| (n > 0).then(|| n + 1)).ok()?;
            Some(Strong { shared: self.shared.clone() })
        }
    }

    impl<T> Clone for Weak<T> {
        fn clone(&self) -> Self {
            assume!(self.shared.weak != LOCKED - 1, "the weak count does not wrap");
            #[action(add_weak())]
            self.shared.weak.fetch_add(1, Relaxed);
            Self { shared: self.shared.clone() }
        }
    }

    impl<T> Drop for Weak<T> {
        fn drop(&mut self) {
            #[action(drop_weak())]
            self.shared.weak.fetch_sub(1, Release);
        }
    }
}
