//! Two threads on an exchanger of their own either swap their values or both fail.

#[rg::client]
pub mod swap_client {
    use crate::exchanger::{Exchange, exchanger::Exchanger};
    use std::thread;

    struct Scene<T> {
        #[subobject(Exchange<T>)]
        exchanger: Exchanger<T>,
        /// The value that each of the two threads offers.
        #[ghost]
        offers: Map<Tid, T>,
        #[ghost]
        left: Tid,
        #[ghost]
        right: Tid,
        #[ghost]
        swapped: bool,
    }

    impl<T: Clone + Send + Sync> Scene<T> {
        #[predicate]
        fn outcome(&self, t: Tid) -> Result<T, T> {
            let partner = if t == self.left { self.right } else { self.left };
            if self.swapped { Ok(self.offers[partner]) } else { Err(self.offers[t]) }
        }

        #[invariant]
        fn only_the_two_call(&self, t: Tid, v: T, result: Result<T, T>) -> bool {
            (idle(t, self.exchanger) || t == self.left || t == self.right)
                && implies(
                    pending(t, self.exchanger.exchange(v)),
                    v == self.offers[t] && !self.swapped,
                )
                && implies(done(t, self.exchanger.exchange(v), result), result == self.outcome(t))
        }

        #[view(exchanger.swap)]
        fn swap(&mut self, a: Tid, x: T, b: Tid, y: T) {
            self.swapped = true;
        }
    }

    #[ensures(result == (Ok(b), Ok(a)) || result == (Err(a), Err(b)))]
    pub fn swap<T: Clone + Send + Sync>(a: T, b: T) -> (Result<T, T>, Result<T, T>) {
        #[ghost]
        let (left, right) = (new_thread(), new_thread());
        #[ghost]
        let mut offers = Map::empty();
        #[ghost]
        offers.insert(left, a);
        #[ghost]
        offers.insert(right, b);
        let scene: Scene<T> = Scene { exchanger: rg::fresh(), offers, left, right, swapped: false };
        outline!(!scene.swapped);
        thread::scope(|scope| {
            #[thread(left)]
            #[ensures(result == scene.outcome(me))]
            let first = scope.spawn(|| {
                outline!(!scene.swapped);
                scene.exchanger.exchange(a)
            });
            #[thread(right)]
            #[ensures(result == scene.outcome(me))]
            let second = scope.spawn(|| {
                outline!(!scene.swapped);
                scene.exchanger.exchange(b)
            });
            (first.join().unwrap(), second.join().unwrap())
        })
    }
}
