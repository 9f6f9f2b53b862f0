//! `rg::Key` gives a total order that agrees with equality, and nothing more.

#[rg::object]
pub mod maximum {
    use rg::{AtomicRef, Key, Ref};

    struct Record<K> {
        key: K,
    }

    pub struct Maximum<K> {
        best: AtomicRef<Record<K>>,
    }

    impl<K: Key + Clone> Maximum<K> {
        pub fn new() -> Self {
            Self { best: AtomicRef::null() }
        }

        #[invariant]
        fn best_is_greatest(&self, r: Ref<Record<K>>) -> bool {
            self.best.is_some_and(|best| r.key <= best.key)
        }

        #[action]
        fn raise(&mut self, r: Ref<Record<K>>) {
            require(self.best.is_none_or(|best| best.key < r.key));
            self.best = Some(r);
        }

        pub fn offer(&self, key: K) -> bool {
            let old = self.best.load();
            if let Some(best) = &old
                && key <= best.key
            {
                let tied = key == best.key;
                assert!(tied != (key < best.key));
                return false;
            }
            let record = Ref::new(Record { key });
            #[action(raise(record))]
            self.best.compare_and_set(&old, &record)
        }
    }
}
