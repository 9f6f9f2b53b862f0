//! Slice patterns, `clamp`, masks known only at run time, fallible constructors, constant assertions,
//! destructuring assignment, and `idle` in a spec.

#[rg::object]
pub mod table {
    use std::sync::Arc;

    pub struct Table {
        size: u8,
    }

    impl Table {
        pub fn new(size: u8) -> Option<Self> {
            if size.is_power_of_two() { Some(Self { size }) } else { None }
        }

        pub fn shared() -> Arc<Self> {
            Arc::new(Self { size: 8 })
        }

        #[invariant]
        fn size_is_a_power_of_two(&self) -> bool {
            self.size.is_power_of_two()
        }

        pub fn index(&self, position: u8) -> u8 {
            let index = position & (self.size - 1);
            assert!(index < self.size && index == position % self.size);
            index
        }

        /// Neighbouring positions have neighbouring indices, across the wrap too.
        pub fn next_index(&self, position: u8) -> u8 {
            let (index, next) = (position % self.size, position.wrapping_add(1) % self.size);
            assert!(next == if index + 1 == self.size { 0 } else { index + 1 });
            next
        }

        pub fn nearest(&self, wanted: u8) -> u8 {
            let count = wanted.clamp(1, self.size);
            assert!(count <= self.size && (count == wanted || count == 1 || count == self.size));
            count - 1
        }

        pub fn ends(&self, items: &[u8]) -> Option<(u8, u8)> {
            match items {
                [] => None,
                [only] => Some((*only, items[0])),
                [first, .., last] => {
                    assert!(items.len() >= 2 && *last == items[items.len() - 1]);
                    Some((*first, *last))
                }
            }
        }

        pub fn middle(&self, n: u8) -> u8 {
            let [_, half, ..] = [n, n / 2, 255, 255];
            half * 2
        }
    }
}

#[rg::object]
pub mod ring {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    struct Range {
        low: u8,
        high: u8,
    }

    pub struct Ring<const N: usize> {
        slots: [AtomicU8; N],
    }

    impl<const N: usize> Ring<N> {
        pub fn new() -> Self {
            Self { slots: [const { AtomicU8::new(0) }; N] }
        }

        pub fn first(&self) -> u8 {
            const { assert!(N > 0) };
            self.slots[0].load(SeqCst)
        }

        /// The sum fits, because the array does.
        pub fn after(&self, start: usize, steps: usize) -> Option<usize> {
            if start >= N || steps >= N {
                return None;
            }
            let index = (start + steps) % N;
            assert!(index == start + steps || index + N == start + steps);
            Some(index)
        }

        pub fn width(&self, mut a: u8, mut b: u8) -> u8 {
            if a > b {
                [a, b] = [b, a];
            }
            let (mut low, mut high) = (a, a);
            assert!(low == high);
            Range { high, low } = Range { low: a, high: b };
            high - low
        }
    }
}

/// An attempt may fail only while another thread is in a call.
#[rg::spec]
pub trait Attempt {
    fn attempt(&self) -> bool;

    #[element]
    fn succeeded(&self, t: Tid) {
        op(t, self.attempt(), true);
    }

    #[element]
    fn collided(&self, t: Tid, other: Tid) {
        require(other != t && !idle(other, self));
        op(t, self.attempt(), false);
    }
}

#[rg::object]
pub mod door {
    use super::Attempt;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Door {
        busy: AtomicBool,
        #[ghost]
        user: Tid,
    }

    impl Door {
        pub fn new() -> Self {
            Self { busy: AtomicBool::new(false) }
        }

        #[invariant]
        fn the_user_is_in_a_call(&self) -> bool {
            implies(self.busy, done(self.user, self.attempt(), true))
        }

        #[action]
        fn arrive(&mut self) {
            require(pending(me, self.attempt()));
            if self.busy {
                trace(collided(me, self.user));
            } else {
                self.user = me;
                trace(succeeded(me));
            }
            self.busy = true;
        }

        #[action]
        fn leave(&mut self) {
            require(self.busy && self.user == me);
            self.busy = false;
        }
    }

    impl Attempt for Door {
        fn attempt(&self) -> bool {
            #[action(arrive())]
            if self.busy.swap(true, SeqCst) {
                return false;
            }
            outline!(self.busy && self.user == me);
            #[action(leave())]
            self.busy.store(false, SeqCst);
            outline!(!self.busy || self.user != me);
            true
        }
    }
}

pub fn main() {
    assert!(table::Table::new(0).is_none() && table::Table::new(6).is_none());
    let (four, eight) = (table::Table::new(4).unwrap(), table::Table::shared());
    assert_eq!((four.index(13), eight.index(13), eight.next_index(u8::MAX)), (1, 5, 0));
    assert_eq!((four.nearest(0), four.nearest(3), four.nearest(9)), (0, 2, 3));
    assert_eq!((four.ends(&[]), four.ends(&[1, 2, 3])), (None, Some((1, 3))));
    assert_eq!(four.middle(7), 6);
    let ring = ring::Ring::<3>::new();
    assert_eq!((ring.first(), ring.after(2, 2), ring.width(7, 2)), (0, Some(1), 5));
    assert!(door::Door::new().attempt());
}
