//! The smallest counting network of Aspnes, Herlihy and Shavit: a balancer sends calls in turn to a counter
//! of even values and a counter of odd ones.
//!
//! A call can stall between the two, so results can come out of order, and this is no linearizable counter.
//! The contract bounds the disorder. It follows Section 6 of Sergey, Nanevski, Banerjee and Delbianco,
//! *Hoare-Style Specifications as Correctness Conditions for Non-linearizable Concurrent Objects*
//! (OOPSLA 2016). A call gets a token at the balancer and spends it at a counter, and each counter is behind
//! the balancer by two for each of its tokens.

#[rg::spec]
pub trait Network {
    state! {
        /// Who made each call, in the order in which they passed the balancer.
        calls: Map<Int, Tid> = Map::empty(),
        /// Who got each value.
        results: Map<u64, Tid> = Map::empty(),
        /// The tokens: who is on the way to an even value, and who to an odd one.
        even: Set<Tid> = Set::empty(),
        odd: Set<Tid> = Set::empty(),
        /// The number of calls at the last moment with no tokens.
        settled: Int = 0,
    }

    #[ensures(mine(self.calls).len() == old(mine(self.calls).len()) + 1)]
    #[ensures(old(self.calls.len()) < self.calls.len() && result < self.calls.len())]
    // R1: the value is this call's alone.
    #[ensures(mine(self.results).contains(result) && !old(self.results).contains_key(result))]
    // R2: it is above all values from before a quiescent moment.
    #[ensures(result >= old(self.settled))]
    // R3: it falls short by at most two for each call that was in progress.
    #[ensures(result + 2 * old(self.calls.len() - self.results.len()) >= old(self.calls.len()))]
    fn get_and_increment(&self) -> u64;

    #[invariant]
    fn a_call_has_a_token_or_a_result(&self) -> bool {
        self.calls.len() == self.even.len() + self.odd.len() + self.results.len()
    }

    #[invariant]
    fn the_history_has_no_gaps(&self, i: Int) -> bool {
        self.calls.contains_key(i) == (0 <= i && i < self.calls.len())
    }

    #[invariant]
    fn only_a_call_has_a_token(&self, t: Tid) -> bool {
        implies(idle(t, self), !self.even.contains(t) && !self.odd.contains(t))
    }

    #[invariant]
    fn settles_when_no_token_is_left(&self) -> bool {
        self.settled <= self.calls.len()
            && implies(
                self.even.is_empty() && self.odd.is_empty(),
                self.settled == self.calls.len(),
            )
    }

    #[element]
    fn enter(&mut self, t: Tid) {
        require(!self.even.contains(t) && !self.odd.contains(t));
        during(t, self.get_and_increment());
        if self.calls.len() % 2 == 0 {
            self.even.insert(t)
        } else {
            self.odd.insert(t)
        }
        self.calls.insert(self.calls.len(), t);
    }

    /// The call gets the lowest value of its token's parity that is left.
    #[element]
    fn leave(&mut self, t: Tid) {
        require(self.even.contains(t) || self.odd.contains(t));
        let value = if self.even.contains(t) {
            2 * ((self.calls.len() + 1) / 2 - self.even.len())
        } else {
            2 * (self.calls.len() / 2 - self.odd.len()) + 1
        };
        op(t, self.get_and_increment(), value);
        self.results.insert(value, t);
        self.even.remove(t);
        self.odd.remove(t);
        if self.even.is_empty() && self.odd.is_empty() {
            self.settled = self.calls.len();
        }
    }
}

#[rg::object]
pub mod counting_network {
    use super::Network;
    use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

    pub struct CountingNetwork {
        balancer: AtomicBool,
        counters: [AtomicU64; 2],
    }

    impl CountingNetwork {
        pub fn new() -> Self {
            Self {
                balancer: AtomicBool::new(false),
                counters: [AtomicU64::new(0), AtomicU64::new(1)],
            }
        }

        #[invariant]
        fn each_counter_lags_by_its_tokens(&self) -> bool {
            let (calls, turn) = (model(self).calls.len(), if self.balancer { 1 } else { 0 });
            calls % 2 == turn
                && self.counters[0] + 2 * model(self).even.len() == calls + turn
                && self.counters[1] + 2 * model(self).odd.len() == calls + 1 - turn
        }

        #[invariant]
        fn results_are_below_their_counter(&self, value: u64) -> bool {
            implies(model(self).results.contains_key(value), value < self.counters[value % 2])
        }

        #[invariant]
        fn no_counter_is_below_the_settled(&self) -> bool {
            model(self).settled <= self.counters[0] && model(self).settled <= self.counters[1]
        }

        #[invariant]
        fn a_call_with_a_token_is_pending(&self, t: Tid) -> bool {
            let has_token = model(self).even.contains(t) || model(self).odd.contains(t);
            implies(has_token, pending(t, self.get_and_increment()))
        }

        #[predicate]
        fn heads_for(&self, wire: Option<usize>) -> bool {
            model(self).even.contains(me) == (wire == Some(0))
                && model(self).odd.contains(me) == (wire == Some(1))
        }

        #[action]
        fn flip(&mut self) {
            require(pending(me, self.get_and_increment()) && self.heads_for(None));
            self.balancer = !self.balancer;
            trace(enter(me));
        }

        #[action]
        fn add_two(&mut self, wire: usize) {
            require(pending(me, self.get_and_increment()) && self.heads_for(Some(wire)));
            require(wire < 2 && self.counters[wire] <= u64::MAX - 2);
            self.counters[wire] += 2;
            trace(leave(me));
        }
    }

    impl Network for CountingNetwork {
        fn get_and_increment(&self) -> u64 {
            #[ghost]
            let (even, odd) = (self.counters[0], self.counters[1]);
            #[ghost]
            let (all, own) = (model(self).calls.len(), mine(model(self).calls).len());
            outline!(self.counters[0] >= even && self.counters[1] >= odd);
            outline!(model(self).calls.len() >= all);
            outline!(self.heads_for(None) && mine(model(self).calls).len() == own);
            #[action(flip())]
            let wire = usize::from(self.balancer.fetch_not(SeqCst));
            outline!(model(self).calls.len() > all);
            outline!(self.heads_for(Some(wire)) && mine(model(self).calls).len() == own + 1);
            assume!(self.counters[wire] <= u64::MAX - 2, "a 64-bit counter does not wrap");
            #[action(add_two(wire))]
            self.counters[wire].fetch_add(2, SeqCst)
        }
    }
}
