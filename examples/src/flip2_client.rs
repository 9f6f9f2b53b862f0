//! Two threads call `flip2`, two more try to exchange the results, and the sum is always 2.
//!
//! This is Figure 1 of the paper that [`crate::flip2`] follows. After the first two joins the history has just
//! four flips, two from each thread, so they replaced 0, 1, 0 and 1. If both exchanges succeed, they are the two ends of one swap.

#[rg::client]
pub mod flip2_client {
    use crate::exchanger::{Exchange, exchanger::Exchanger};
    use crate::flip2::{FlipTwice, flip2::Flip2};
    use std::thread;

    struct Scene {
        #[subobject(FlipTwice)]
        bit: Flip2,
        #[subobject(Exchange<u8>)]
        exchanger: Exchanger<u8>,
        /// The two threads that exchange.
        #[ghost]
        left: Tid,
        #[ghost]
        right: Tid,
        /// What each of them gave in the last swap.
        #[ghost]
        swapped: (u8, u8),
    }

    impl Scene {
        /// My share of the history is two flips, which replaced values with this sum.
        #[predicate]
        fn flipped(&self, sum: u8) -> bool {
            let own = mine(model(self.bit).flips);
            own.len() == 2
                && exists(|i: Int, j: Int| {
                    i < j && own.contains(i) && own.contains(j) && sum == i % 2 + j % 2
                })
        }

        #[invariant]
        fn only_the_two_exchange(&self, t: Tid, v: u8, w: u8) -> bool {
            let swapped = if t == self.left { (v, w) } else { (w, v) };
            (idle(t, self.exchanger) || t == self.left || t == self.right)
                && implies(done(t, self.exchanger.exchange(v), Ok(w)), self.swapped == swapped)
        }

        #[view(exchanger.swap)]
        fn swap(&mut self, a: Tid, x: u8, b: Tid, y: u8) {
            self.swapped = if a == self.left { (x, y) } else { (y, x) };
        }
    }

    #[ensures(result == 2)]
    pub fn flip_and_exchange() -> u8 {
        #[ghost]
        let (left, right) = (new_thread(), new_thread());
        let scene = Scene { bit: rg::fresh(), exchanger: rg::fresh(), left, right };
        let (r1, r2) = thread::scope(|scope| {
            #[ensures(scene.flipped(result))]
            let first = scope.spawn(|| scene.bit.flip2());
            #[ensures(scene.flipped(result))]
            let second = scope.spawn(|| scene.bit.flip2());
            let r1 = first.join().unwrap();
            outline!(scene.flipped(r1));
            (r1, second.join().unwrap())
        });
        outline!(r1 + r2 == 2);
        let exchanged = thread::scope(|scope| {
            #[thread(left)]
            #[ensures(result.is_err() || scene.swapped == (r1, result.unwrap()))]
            let first = scope.spawn(|| scene.exchanger.exchange(r1));
            #[thread(right)]
            #[ensures(result.is_err() || scene.swapped == (result.unwrap(), r2))]
            let second = scope.spawn(|| scene.exchanger.exchange(r2));
            (first.join().unwrap(), second.join().unwrap())
        });
        let total = if let (Ok(v1), Ok(v2)) = exchanged { v1 + v2 } else { 2 };
        assert_eq!(total, 2);
        total
    }
}
