//! A free list of two indices. The tag in the top word is what rules out ABA.

#[rg::object]
pub mod pool {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    const NIL: u64 = 2;

    pub struct Pool {
        /// A count of changes times four, plus the first free index.
        top: AtomicU64,
        next: [AtomicU64; 2],
        #[ghost]
        owner: Map<u64, Tid>,
    }

    impl Pool {
        pub fn new() -> Self {
            Self {
                top: AtomicU64::new(0),
                next: [AtomicU64::new(1), AtomicU64::new(NIL)],
                owner: Map::empty(),
            }
        }

        #[invariant]
        fn listed_indices_are_free(&self) -> bool {
            let first = self.top % 4;
            first == NIL
                || self.is_free(first)
                    && (self.next[first] == NIL
                        || self.next[first] == 1 - first
                            && self.is_free(1 - first)
                            && self.next[1 - first] == NIL)
        }

        #[predicate]
        fn is_free(&self, i: u64) -> bool {
            i < NIL && !self.owner.contains_key(i)
        }

        #[action]
        fn take(&mut self, tag: u64) {
            require(self.top % 4 != NIL && tag > self.top / 4 && tag < 1 << 60);
            self.owner.insert(self.top % 4, me);
            self.top = tag * 4 + self.next[self.top % 4];
        }

        #[action]
        fn point(&mut self, i: u64, to: u64) {
            require(i < NIL && self.owner.get(i) == Some(me));
            self.next[i] = to;
        }

        #[action]
        fn give(&mut self, i: u64, tag: u64) {
            require(i < NIL && self.owner.get(i) == Some(me) && self.next[i] == self.top % 4);
            require(tag > self.top / 4 && tag < 1 << 60);
            self.owner.remove(i);
            self.top = tag * 4 + i;
        }

        fn next_tag(top: u64) -> u64 {
            #[may_panic]
            assert!(top < 1 << 60);
            top / 4 + 1
        }

        pub fn borrow(&self) {
            let top = self.top.load(SeqCst);
            let (i, tag) = (top % 4, Self::next_tag(top));
            if i == NIL {
                return;
            }
            outline!(self.top == top || self.top / 4 > top / 4);
            let next = self.next[i as usize].load(SeqCst);
            outline!(next <= NIL || self.top != top);
            outline!(implies(self.top == top, self.next[i] == next));
            #[action(take(tag))]
            if self.top.compare_exchange(top, (tag * 4).wrapping_add(next), SeqCst, SeqCst).is_err()
            {
                return;
            }
            #[invariant(self.owner.get(i) == Some(me))]
            loop {
                let top = self.top.load(SeqCst);
                let tag = Self::next_tag(top);
                #[action(point(i, top % 4))]
                self.next[i as usize].store(top % 4, SeqCst);
                outline!(self.next[i] == top % 4);
                #[action(give(i, tag))]
                if self.top.compare_exchange(top, tag * 4 + i, SeqCst, SeqCst).is_ok() {
                    return;
                }
            }
        }
    }
}
