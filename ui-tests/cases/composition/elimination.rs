//! An elimination stack over any stack that may give up and any exchanger.

#[rg::spec]
pub trait TryStack {
    state! { items: Seq<u8> = Seq::empty() }

    fn try_push(&self, value: u8) -> bool;
    fn try_pop(&self) -> Option<u8>;

    #[element]
    fn pushed(&mut self, t: Tid, v: u8) {
        op(t, self.try_push(v), true);
        self.items.push(v);
    }

    #[element]
    fn popped(&mut self, t: Tid, v: u8) {
        require(self.items.last() == Some(v));
        op(t, self.try_pop(), Some(v));
        self.items.pop();
    }

    #[element]
    fn push_lost(&self, t: Tid, v: u8) {
        op(t, self.try_push(v), false);
    }

    #[element]
    fn pop_lost(&self, t: Tid) {
        op(t, self.try_pop(), None);
    }
}

/// Holds one item at most.
#[rg::object]
pub mod shelf {
    use super::TryStack;
    use std::sync::atomic::{AtomicU16, Ordering::SeqCst};

    const EMPTY: u16 = 256;

    pub struct Shelf {
        item: AtomicU16,
    }

    impl Shelf {
        pub fn new() -> Self {
            Self { item: AtomicU16::new(EMPTY) }
        }

        #[invariant]
        fn holds_the_items(&self) -> bool {
            if self.item == EMPTY {
                model(self).items.is_empty()
            } else {
                model(self).items == [self.item]
            }
        }

        #[action]
        fn put(&mut self, v: u8) {
            require(self.item == EMPTY && pending(me, self.try_push(v)));
            self.item = v;
            trace(pushed(me, v));
        }

        #[action]
        fn clear(&mut self) {
            require(pending(me, self.try_pop()));
            if self.item != EMPTY {
                trace(popped(me, self.item));
            }
            self.item = EMPTY;
        }
    }

    impl TryStack for Shelf {
        fn try_push(&self, value: u8) -> bool {
            #[action(put(value))]
            self.item.compare_exchange(EMPTY, value as u16, SeqCst, SeqCst).is_ok()
        }

        fn try_pop(&self) -> Option<u8> {
            #[action(clear())]
            let old = self.item.swap(EMPTY, SeqCst);
            if old == EMPTY { None } else { Some(old as u8) }
        }
    }
}

/// Never finds a partner.
#[rg::object]
pub mod hermit {
    use rg::spec::Exchange;

    pub struct Hermit {}

    impl Hermit {
        pub fn new() -> Self {
            Self {}
        }
    }

    impl Exchange<u16> for Hermit {
        fn exchange(&self, value: u16) -> Result<u16, u16> {
            Err(value)
        }
    }
}

#[rg::object]
pub mod elimination {
    use super::{TryStack, hermit::Hermit, shelf::Shelf};
    use rg::spec::{Exchange, Stack};
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    /// What a pop offers.
    const SENTINEL: u16 = 256;

    pub struct Elimination {
        #[subobject(TryStack)]
        stack: Shelf,
        #[subobject(Exchange<u16>)]
        side: Hermit,
        busy: AtomicBool,
    }

    impl Elimination {
        pub fn new() -> Self {
            Self { stack: rg::fresh(), side: rg::fresh(), busy: AtomicBool::new(false) }
        }

        pub fn is_busy(&self) -> bool {
            self.busy.load(SeqCst)
        }

        #[invariant]
        fn same_items(&self) -> bool {
            model(self).items == model(self.stack).items
        }

        #[view(stack.pushed)]
        fn on_pushed(&mut self, t: Tid, v: u8) {
            require(pending(t, self.push(v)));
            trace(pushed(t, v));
        }

        #[view(stack.popped)]
        fn on_popped(&mut self, t: Tid, v: u8) {
            trace(popped(t, v));
        }

        #[view(side.swap)]
        fn on_swap(&mut self, a: Tid, x: u16, b: Tid, y: u16) {
            if x != SENTINEL && y == SENTINEL {
                trace(pushed(a, x));
                trace(popped(b, x));
            } else if x == SENTINEL && y != SENTINEL {
                trace(pushed(b, y));
                trace(popped(a, y));
            }
        }
    }

    impl Stack<u8> for Elimination {
        fn push(&self, value: u8) {
            loop {
                if self.stack.try_push(value) {
                    return;
                }
                if self.side.exchange(value as u16) == Ok(SENTINEL) {
                    return; // eliminated
                }
            }
        }

        fn pop(&self) -> Option<u8> {
            loop {
                if let Some(value) = self.stack.try_pop() {
                    return Some(value);
                }
                if let Ok(offered) = self.side.exchange(SENTINEL)
                    && offered != SENTINEL
                {
                    return Some(offered as u8);
                }
            }
        }
    }
}
