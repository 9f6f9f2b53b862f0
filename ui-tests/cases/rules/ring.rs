//! One producer and one consumer share two slots, with positions that wrap.

#[rg::object]
pub mod ring {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    pub struct Ring {
        slots: [AtomicU8; 2],
        head: AtomicU8,
        tail: AtomicU8,
        #[ghost]
        producer: Tid,
        #[ghost]
        consumer: Tid,
    }

    impl Ring {
        pub fn new() -> Self {
            Self {
                slots: [AtomicU8::new(0), AtomicU8::new(0)],
                head: AtomicU8::new(255),
                tail: AtomicU8::new(255),
            }
        }

        #[predicate]
        fn count(&self) -> u8 {
            self.tail.wrapping_sub(self.head)
        }

        #[invariant]
        fn published_slots_are_filled(&self) -> bool {
            self.count() <= 2
                && implies(self.count() > 0, self.slots[self.head % 2] != 0)
                && implies(self.count() > 1, self.slots[1 - self.head % 2] != 0)
        }

        #[action]
        fn fill(&mut self) {
            require(me == self.producer && self.count() < 2);
            self.slots[self.tail % 2] = 1;
        }

        #[action]
        fn publish(&mut self) {
            require(me == self.producer && self.count() < 2 && self.slots[self.tail % 2] != 0);
            self.tail = self.tail.wrapping_add(1);
        }

        #[action]
        fn consume(&mut self) {
            require(me == self.consumer && self.count() > 0);
            self.head = self.head.wrapping_add(1);
        }

        pub fn send(&self) -> bool {
            assume!(me == self.producer, "one thread sends");
            let tail = self.tail.load(SeqCst);
            outline!(self.tail == tail);
            if tail.wrapping_sub(self.head.load(SeqCst)) >= 2 {
                return false;
            }
            outline!(self.count() < 2);
            #[action(fill())]
            self.slots[tail as usize % 2].store(1, SeqCst);
            outline!(self.slots[tail % 2] != 0);
            #[action(publish())]
            self.tail.store(tail.wrapping_add(1), SeqCst);
            true
        }

        pub fn receive(&self) -> bool {
            assume!(me == self.consumer, "one thread receives");
            let head = self.head.load(SeqCst);
            outline!(self.head == head);
            if self.tail.load(SeqCst) == head {
                return false;
            }
            outline!(self.count() > 0);
            assert!(self.slots[head as usize % 2].load(SeqCst) != 0);
            #[action(consume())]
            self.head.store(head.wrapping_add(1), SeqCst);
            true
        }
    }
}
