//! A synchronous queue on an array of exchangers. A put and the take that receives its value are
//! one element of the trace: neither can be ordered before the other.
//!
//! Waiting calls are served in no particular order.

#[rg::object]
pub mod synchronous_queue {
    use crate::elimination_stack::elimination_array::EliminationArray;
    use crate::exchanger::Exchange;
    use rg::spec::SynchronousQueue;

    pub struct HandoffQueue<T> {
        /// A put offers its value, a take offers `None`.
        #[subobject(Exchange<Option<T>>)]
        array: EliminationArray<Option<T>>,
    }

    impl<T: Clone> HandoffQueue<T> {
        pub fn new() -> Self {
            Self { array: rg::fresh() }
        }

        #[view(array.swap)]
        fn on_swap(&mut self, a: Tid, x: Option<T>, b: Tid, y: Option<T>) {
            match (x, y) {
                (Some(v), None) => trace(handed_over(a, v, b)),
                (None, Some(v)) => trace(handed_over(b, v, a)),
                // Two puts or two takes met. Both stay pending, and try again.
                _ => {}
            }
        }
    }

    impl<T: Clone> SynchronousQueue<T> for HandoffQueue<T> {
        fn put(&self, value: T) {
            loop {
                if let Ok(None) = self.array.exchange(Some(value.clone())) {
                    return;
                }
            }
        }

        fn take(&self) -> T {
            loop {
                if let Ok(Some(value)) = self.array.exchange(None) {
                    return value;
                }
            }
        }
    }
}
