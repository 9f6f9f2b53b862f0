//! A free list of the indices below `N`: Treiber's stack over an array of links.
//!
//! An index is reused at once, so the head can leave it and come back with another link behind it.
//! A tag beside the head's index counts the pops, so the compare-and-swap of a stale pop fails.
//!
//! An index is handed out as a `Lease`, and only dropping that gives it back. Each lease is the one
//! holder of its index, so no two have the same. It keeps a value in the index's slot, which is not
//! atomic and relies on just that. For bare indices, let `T` be `()`.

#[rg::object]
pub mod index_stack {
    use rg::Slot;
    use std::ops::{Deref, DerefMut};
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
    use std::sync::atomic::{AtomicU32, AtomicU64};

    struct Link<T> {
        /// `N` at the end of the list.
        next: AtomicU32,
        value: Slot<T>,
        #[ghost]
        holder: Option<Tid>,
        /// While the index is free, the length of the list from here on.
        #[ghost]
        depth: Int,
    }

    pub struct IndexStack<T, const N: usize> {
        head: AtomicU64,
        links: [Link<T>; N],
        #[ghost]
        pops: Int,
    }

    pub struct Lease<'a, T, const N: usize> {
        stack: &'a IndexStack<T, N>,
        index: u32,
    }

    fn pack(tag: u32, index: u32) -> u64 {
        ((tag as u64) << 32) | index as u64
    }

    fn tag_of(head: u64) -> u32 {
        (head >> 32) as u32
    }

    fn index_of(head: u64) -> u32 {
        head as u32
    }

    impl<T, const N: usize> IndexStack<T, N> {
        /// Panics unless `N` fits in 32 bits.
        pub fn new() -> Self {
            #[may_panic]
            assert!(N <= u32::MAX as usize);
            let links = std::array::from_fn(|i| Link {
                next: AtomicU32::new(i as u32 + 1),
                value: Slot::empty(),
                holder: None,
                depth: N - i,
            });
            Self { head: AtomicU64::new(pack(0, 0)), links, pops: 0 }
        }

        #[predicate]
        fn is_free(&self, i: u32) -> bool {
            i < N && self.links[i].holder.is_none()
        }

        #[writer(self.links[i].value)]
        fn holds(&self, i: usize) -> bool {
            i < N && self.links[i].holder == Some(me)
        }

        #[predicate]
        fn depth(&self, i: u32) -> Int {
            if i == N { 0 } else { self.links[i].depth }
        }

        /// The index is free, or ends the list.
        #[predicate]
        fn is_listed(&self, i: u32) -> bool {
            i == N || self.is_free(i)
        }

        /// The tag has gone up by `pops` since `head`, unless that is all the way round.
        #[predicate]
        fn tag_is_ahead(&self, head: u64, pops: Int) -> bool {
            pops > u32::MAX || tag_of(self.head).wrapping_sub(tag_of(head)) == pops
        }

        #[invariant]
        fn the_head_is_listed(&self) -> bool {
            N <= u32::MAX && self.is_listed(index_of(self.head))
        }

        #[invariant]
        fn free_indices_lie_below_the_head(&self, i: u32) -> bool {
            let top = self.depth(index_of(self.head));
            implies(self.is_free(i), 0 < self.depth(i) && self.depth(i) <= top)
        }

        #[invariant]
        fn links_lead_one_down(&self, i: u32) -> bool {
            let next = self.links[i].next;
            implies(self.is_free(i), self.is_listed(next) && self.depth(next) == self.depth(i) - 1)
        }

        #[invariant]
        fn depths_differ(&self, i: u32, j: u32) -> bool {
            implies(self.is_free(i) && self.is_free(j) && self.depth(i) == self.depth(j), i == j)
        }

        #[invariant]
        fn free_slots_are_empty(&self, i: u32) -> bool {
            implies(self.is_free(i), self.links[i].value.is_none())
        }

        #[lemma]
        fn no_index_is_lost(&self, i: u32) -> bool {
            implies(index_of(self.head) == N, !self.is_free(i))
        }

        #[action]
        fn take(&mut self) {
            let i = index_of(self.head);
            require(i < N);
            self.links[i].holder = Some(me);
            self.head = pack(tag_of(self.head).wrapping_add(1), self.links[i].next);
            self.pops += 1;
        }

        #[action]
        fn relink(&mut self, i: u32, next: u32) {
            require(self.holds(i as usize));
            self.links[i].next = next;
        }

        #[action]
        fn give_back(&mut self, i: u32) {
            require(self.holds(i as usize) && self.links[i].next == index_of(self.head));
            require(self.links[i].value.is_none());
            self.links[i].depth = self.depth(index_of(self.head)) + 1;
            self.links[i].holder = None;
            self.head = pack(tag_of(self.head), i);
        }

        /// Takes the index that came back last, and keeps the value there. Gives the value back if
        /// every index is out.
        pub fn pop(&self, value: T) -> Result<Lease<'_, T, N>, T> {
            let mut head = self.head.load(Acquire);
            #[ghost]
            let mut seen = self.pops;
            #[invariant(self.tag_is_ahead(head, self.pops - seen))]
            #[invariant(index_of(head) <= N)]
            #[invariant(seen < self.pops || self.is_listed(index_of(head)))]
            loop {
                let index = index_of(head);
                if index as usize == N {
                    return Err(value);
                }
                let next = self.links[index as usize].next.load(Relaxed);
                outline!(seen < self.pops || self.links[index].next == next);
                let popped = pack(tag_of(head).wrapping_add(1), next);
                assume!(
                    self.pops - seen <= u32::MAX,
                    "the tag does not go all the way round between a pop's load and its exchange"
                );
                #[action(take())]
                match self.head.compare_exchange_weak(head, popped, Acquire, Acquire) {
                    Ok(_) => break,
                    Err(current) => head = current,
                }
                #[ghost]
                seen = self.pops;
            }
            let index = index_of(head);
            outline!(self.holds(index as usize) && self.links[index].value.is_none());
            self.links[index as usize].value.put(value);
            Ok(Lease { stack: self, index })
        }
    }

    impl<T, const N: usize> Lease<'_, T, N> {
        #[invariant]
        fn is_the_holder(&self) -> bool {
            self.stack.holds(self.index as usize) && self.stack.links[self.index].value.is_some()
        }

        pub fn index(&self) -> usize {
            self.index as usize
        }
    }

    impl<T, const N: usize> Deref for Lease<'_, T, N> {
        type Target = T;

        fn deref(&self) -> &T {
            self.stack.links[self.index as usize].value.get()
        }
    }

    impl<T, const N: usize> DerefMut for Lease<'_, T, N> {
        fn deref_mut(&mut self) -> &mut T {
            self.stack.links[self.index as usize].value.get_mut()
        }
    }

    impl<T, const N: usize> Drop for Lease<'_, T, N> {
        fn drop(&mut self) {
            let (stack, index) = (self.stack, self.index);
            // Dropped last, so that a panic in its destructor does not lose the index.
            let _value = stack.links[index as usize].value.take();
            outline!(stack.links[index].value.is_none());
            let mut head = stack.head.load(Relaxed);
            loop {
                #[action(relink(index, index_of(head)))]
                stack.links[index as usize].next.store(index_of(head), Relaxed);
                outline!(stack.links[index].next == index_of(head));
                let pushed = pack(tag_of(head), index);
                #[action(give_back(index))]
                match stack.head.compare_exchange_weak(head, pushed, Release, Relaxed) {
                    Ok(_) => return,
                    Err(current) => head = current,
                }
            }
        }
    }
}
