//! Lamport's ring for one producer and one consumer, with positions that wrap.
//!
//! Position `p` lives in slot `p % N`. `N` is a power of two, so that holds across the wrap too. The
//! ghost `items` is a queue that `push` extends and `pop` shortens, and `pop` returns its first entry.

#[rg::object]
pub mod spsc_ring {
    use rg::{CachePadded, Slot};
    use std::sync::Arc;
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::{Acquire, Release};

    /// Just short of the wrap, so that every ring soon crosses it.
    const START: usize = usize::MAX;

    struct Ring<T, const N: usize> {
        head: CachePadded<AtomicUsize>,
        tail: CachePadded<AtomicUsize>,
        slots: [Slot<T>; N],
        #[ghost]
        items: Seq<T>,
        #[ghost]
        producer: Tid,
        #[ghost]
        consumer: Tid,
    }

    pub struct Producer<T, const N: usize> {
        ring: Arc<Ring<T, N>>,
        tail: usize,
    }

    pub struct Consumer<T, const N: usize> {
        ring: Arc<Ring<T, N>>,
        head: usize,
    }

    /// Panics unless `N` is a power of two.
    pub fn ring<T, const N: usize>() -> (Producer<T, N>, Consumer<T, N>) {
        #[may_panic]
        assert!(N.is_power_of_two());
        #[ghost]
        let (producer, consumer) = (new_thread(), new_thread());
        let ring = Arc::new(Ring {
            head: CachePadded::new(AtomicUsize::new(START)),
            tail: CachePadded::new(AtomicUsize::new(START)),
            slots: [const { Slot::empty() }; N],
            items: Seq::empty(),
            producer,
            consumer,
        });
        (
            Producer { ring: ring.clone(), tail: START, me: producer },
            Consumer { ring, head: START, me: consumer },
        )
    }

    impl<T, const N: usize> Ring<T, N> {
        /// How many slots after the head's this one is.
        #[predicate]
        fn rank(&self, slot: usize) -> Int {
            let first = self.head % N;
            if slot >= first { slot - first } else { slot + N - first }
        }

        #[invariant]
        fn the_items_lie_between_head_and_tail(&self) -> bool {
            N.is_power_of_two()
                && self.producer != self.consumer
                && self.items.len() == self.tail.wrapping_sub(self.head)
                && self.items.len() <= N
        }

        #[writer(self.slots[slot])]
        fn has_slot(&self, slot: usize) -> bool {
            me == if self.rank(slot) < self.items.len() { self.consumer } else { self.producer }
        }

        /// Each slot of this thread's holds its item, or nothing if it has none.
        #[predicate]
        fn my_slots_are_in_order(&self) -> bool {
            forall(|slot: usize| {
                let is_mine = slot < N && self.has_slot(slot);
                implies(is_mine, self.slots[slot] == self.items.get(self.rank(slot)))
            })
        }

        #[action]
        fn publish(&mut self, value: T) {
            require(me == self.producer && self.items.len() < N);
            require(self.slots[self.tail % N] == Some(value));
            self.items.push(value);
            self.tail = self.tail.wrapping_add(1);
        }

        #[action]
        fn retire(&mut self) {
            require(me == self.consumer && !self.items.is_empty());
            require(self.slots[self.head % N].is_none());
            self.items.pop_front();
            self.head = self.head.wrapping_add(1);
        }
    }

    impl<T, const N: usize> Producer<T, N> {
        #[invariant]
        fn owns_the_tail(&self) -> bool {
            me == self.ring.producer
                && self.tail == self.ring.tail
                && self.ring.my_slots_are_in_order()
        }

        /// Gives the value back if the ring is full.
        pub fn push(&mut self, value: T) -> Result<(), T> {
            let ring = &self.ring;
            let len = self.tail.wrapping_sub(ring.head.load(Acquire));
            outline!(ring.items.len() <= len);
            if len == N {
                return Err(value);
            }
            let slot = self.tail % N;
            ring.slots[slot].put(value);
            outline!(ring.slots[slot] == Some(value));
            outline!(forall(|i: usize| implies(
                i < N && i != slot && ring.has_slot(i),
                ring.slots[i].is_none()
            )));
            self.tail = self.tail.wrapping_add(1);
            #[action(publish(value))]
            ring.tail.store(self.tail, Release);
            Ok(())
        }
    }

    impl<T, const N: usize> Consumer<T, N> {
        #[invariant]
        fn owns_the_head(&self) -> bool {
            me == self.ring.consumer
                && self.head == self.ring.head
                && self.ring.my_slots_are_in_order()
        }

        pub fn pop(&mut self) -> Option<T> {
            let ring = &self.ring;
            if ring.tail.load(Acquire) == self.head {
                return None;
            }
            outline!(!ring.items.is_empty());
            let slot = self.head % N;
            let value = ring.slots[slot].take();
            outline!(ring.items.first() == Some(value) && ring.slots[slot].is_none());
            outline!(forall(|i: usize| implies(
                i < N && i != slot && ring.has_slot(i),
                ring.slots[i] == ring.items.get(ring.rank(i))
            )));
            self.head = self.head.wrapping_add(1);
            #[action(retire())]
            ring.head.store(self.head, Release);
            Some(value)
        }
    }
}
