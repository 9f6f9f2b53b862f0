//! Flips a bit twice, and returns the sum of the two values that it replaced.
//!
//! Other calls can flip in between, so no single moment explains a result, and no sequential spec does.
//! The contract says which two entries of the history a call added. It follows Section 2 of Sergey,
//! Nanevski, Banerjee and Delbianco, *Hoare-Style Specifications as Correctness Conditions for
//! Non-linearizable Concurrent Objects* (OOPSLA 2016).

#[rg::spec]
pub trait FlipTwice {
    state! {
        /// Who made each flip. The history alternates: flip `i` replaced the value `i % 2`.
        flips: Map<Int, Tid> = Map::empty(),
        /// The first flip of each call that has yet to make its second.
        halfway: Map<Tid, Int> = Map::empty(),
    }

    #[ensures(mine(self.flips).len() == old(mine(self.flips).len()) + 2)]
    #[ensures(exists(|i: Int, j: Int| {
        old(self.flips.len()) <= i && i < j && result == i % 2 + j % 2
            && mine(self.flips).contains(i) && mine(self.flips).contains(j)
    }))]
    fn flip2(&self) -> u8;

    #[invariant]
    fn the_history_has_no_gaps(&self, i: Int) -> bool {
        self.flips.contains_key(i) == (0 <= i && i < self.flips.len())
    }

    #[element]
    fn first(&mut self, t: Tid) {
        require(!self.halfway.contains_key(t));
        during(t, self.flip2());
        self.halfway.insert(t, self.flips.len());
        self.flips.insert(self.flips.len(), t);
    }

    #[element]
    fn second(&mut self, t: Tid) {
        require(self.halfway.contains_key(t));
        op(t, self.flip2(), self.halfway[t] % 2 + self.flips.len() % 2);
        self.halfway.remove(t);
        self.flips.insert(self.flips.len(), t);
    }
}

#[rg::object]
pub mod flip2 {
    use super::FlipTwice;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Flip2 {
        bit: AtomicBool,
    }

    impl Flip2 {
        pub fn new() -> Self {
            Self { bit: AtomicBool::new(false) }
        }

        #[invariant]
        fn the_bit_is_the_next_to_be_replaced(&self) -> bool {
            self.bit == (model(self).flips.len() % 2 == 1)
        }

        #[invariant]
        fn only_a_pending_call_is_halfway(&self, t: Tid) -> bool {
            model(self).halfway.get(t).is_none_or(|i| pending(t, self.flip2()) && i >= 0)
        }

        #[action]
        fn flip(&mut self) {
            require(pending(me, self.flip2()));
            self.bit = !self.bit;
            if model(self).halfway.contains_key(me) { trace(second(me)) } else { trace(first(me)) }
        }
    }

    impl FlipTwice for Flip2 {
        fn flip2(&self) -> u8 {
            #[ghost]
            let (start, own) = (model(self).flips.len(), mine(model(self).flips).len());
            outline!(model(self).flips.len() >= start && mine(model(self).flips).len() == own);
            outline!(!model(self).halfway.contains_key(me));
            #[action(flip())]
            let a = self.bit.fetch_not(SeqCst);
            #[ghost]
            let i = model(self).flips.len() - 1;
            outline!(model(self).halfway.get(me) == Some(i) && mine(model(self).flips).contains(i));
            outline!(mine(model(self).flips).len() == own + 1);
            #[action(flip())]
            let b = self.bit.fetch_not(SeqCst);
            u8::from(a) + u8::from(b)
        }
    }
}
