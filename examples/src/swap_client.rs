//! Two threads on an exchanger of their own either swap their values or both fail.

#[rg::client]
pub mod swap_client {
    use crate::exchanger::{Exchange, exchanger::Exchanger};
    use std::thread;

    struct Scene<T> {
        #[subobject(Exchange<T>)]
        exchanger: Exchanger<T>,
        #[ghost]
        left: Tid,
        #[ghost]
        right: Tid,
        /// The values that the two threads offer.
        #[ghost]
        offers: (T, T),
        #[ghost]
        swapped: bool,
    }

    impl<T: Clone + Default + Send + Sync> Scene<T> {
        #[predicate]
        fn outcome(&self, t: Tid) -> Result<T, T> {
            let (a, b) = self.offers;
            let (own, other) = if t == self.left { (a, b) } else { (b, a) };
            if self.swapped { Ok(other) } else { Err(own) }
        }

        #[invariant]
        fn only_the_two_call(&self, t: Tid, v: T, result: Result<T, T>) -> bool {
            (idle(t, self.exchanger) || t == self.left || t == self.right)
                && implies(pending(t, self.exchanger.exchange(v)), self.outcome(t) == Err(v))
                && implies(done(t, self.exchanger.exchange(v), result), result == self.outcome(t))
        }

        #[view(exchanger.swap)]
        fn swap(&mut self, a: Tid, x: T, b: Tid, y: T) {
            self.swapped = true;
        }
    }

    #[ensures(result == (Ok(b), Ok(a)) || result == (Err(a), Err(b)))]
    pub fn swap<T: Clone + Default + Send + Sync>(a: T, b: T) -> (Result<T, T>, Result<T, T>) {
        #[ghost]
        let (left, right) = (new_thread(), new_thread());
        let scene: Scene<T> =
            Scene { exchanger: rg::fresh(), left, right, offers: (a, b), swapped: false };
        outline!(!scene.swapped);
        let results = thread::scope(|scope| {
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
        });
        assert!(results.0.is_ok() == results.1.is_ok());
        results
    }
}
