//! Treiber's stack: the central stack, tried again until a race is won.
//!
//! The proof knows the central stack by its spec alone, so it mentions no cell and no pointer.

#[rg::object]
pub mod treiber_stack {
    use crate::central_stack::{TryStack, central_stack::CentralStack};
    use rg::spec::Stack;

    pub struct TreiberStack<T> {
        #[subobject(TryStack<T>)]
        stack: CentralStack<T>,
    }

    impl<T: Clone> TreiberStack<T> {
        pub fn new() -> Self {
            Self { stack: rg::fresh() }
        }

        #[invariant]
        fn same_items(&self) -> bool {
            model(self).items == model(self.stack).items
        }

        // A lost race has no view: the call stays pending, and tries again.

        #[view(stack.pushed)]
        fn on_pushed(&mut self, t: Tid, v: T) {
            trace(pushed(t, v));
        }

        #[view(stack.popped)]
        fn on_popped(&mut self, t: Tid, v: T) {
            trace(popped(t, v));
        }

        #[view(stack.empty)]
        fn on_empty(&mut self, t: Tid) {
            trace(empty(t));
        }
    }

    impl<T: Clone> Stack<T> for TreiberStack<T> {
        fn push(&self, value: T) {
            while !self.stack.try_push(value.clone()) {}
        }

        fn pop(&self) -> Option<T> {
            loop {
                if let Some(result) = self.stack.try_pop() {
                    return result;
                }
            }
        }
    }
}
