//! Two threads exchange two sequences, entry by entry, and each ends with the other's, in order.
//!
//! This is Section 5 of the paper that [`crate::flip2`] follows. No one else can reach the exchanger, so each
//! swap is between the two threads and moves both on by one entry.

#[rg::client]
pub mod sequence_swap_client {
    use crate::exchanger::{Exchange, exchanger::Exchanger};
    use std::thread;

    struct Scene<T> {
        #[subobject(Exchange<T>)]
        exchanger: Exchanger<T>,
        #[ghost]
        left: Tid,
        #[ghost]
        right: Tid,
        #[ghost]
        lefts: Seq<T>,
        #[ghost]
        rights: Seq<T>,
        #[ghost]
        swaps: Int,
    }

    impl<T: rg::Key + Clone + Default + Send + Sync> Scene<T> {
        #[predicate]
        fn gives(&self, t: Tid, i: Int) -> T {
            if t == self.left { self.lefts[i] } else { self.rights[i] }
        }

        #[predicate]
        fn gets(&self, t: Tid, i: Int) -> T {
            if t == self.left { self.rights[i] } else { self.lefts[i] }
        }

        #[predicate]
        fn has_swapped(&self, v: T) -> bool {
            done(me, self.exchanger.exchange(v), Ok(self.gets(me, self.swaps - 1)))
        }

        #[invariant]
        fn only_the_two_call(&self, t: Tid) -> bool {
            idle(t, self.exchanger) || t == self.left || t == self.right
        }

        #[invariant]
        fn both_are_at_the_same_entry(&self, t: Tid, v: T, w: T) -> bool {
            implies(pending(t, self.exchanger.exchange(v)), v == self.gives(t, self.swaps))
                && implies(
                    done(t, self.exchanger.exchange(v), Ok(w)),
                    w == self.gets(t, self.swaps - 1),
                )
        }

        #[view(exchanger.swap)]
        fn swap(&mut self, a: Tid, x: T, b: Tid, y: T) {
            self.swaps += 1;
        }

        fn exchange_all(&self, values: &[T]) -> Vec<T> {
            let mut received = Vec::new();
            #[invariant(self.swaps == received.len() && received.len() <= values.len())]
            #[invariant(forall(|i: Int| implies(0 <= i && i < received.len(), received[i] == self.gets(me, i))))]
            while received.len() < values.len() {
                let next = received.len();
                outline!(
                    self.swaps == if self.has_swapped(values[next]) { next + 1 } else { next }
                );
                if let Ok(value) = self.exchanger.exchange(values[next].clone()) {
                    received.push(value);
                }
            }
            received
        }
    }

    /// Panics if the lengths differ.
    #[ensures(result.0 == b && result.1 == a)]
    pub fn swap_sequences<T: rg::Key + Clone + Default + Send + Sync>(
        a: &[T],
        b: &[T],
    ) -> (Vec<T>, Vec<T>) {
        #[may_panic]
        assert_eq!(a.len(), b.len());
        #[ghost]
        let (left, right) = (new_thread(), new_thread());
        let scene: Scene<T> =
            Scene { exchanger: rg::fresh(), left, right, lefts: a, rights: b, swaps: 0 };
        outline!(scene.swaps == 0);
        let (from_b, from_a) = thread::scope(|scope| {
            #[thread(left)]
            #[ensures(result == b)]
            let first = scope.spawn(|| scene.exchange_all(a));
            #[thread(right)]
            #[ensures(result == a)]
            let second = scope.spawn(|| scene.exchange_all(b));
            (first.join().unwrap(), second.join().unwrap())
        });
        for i in 0..a.len() {
            assert!(from_b[i] == b[i] && from_a[i] == a[i]);
        }
        (from_b, from_a)
    }
}
