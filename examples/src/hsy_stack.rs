//! The elimination-backoff stack of Hendler, Shavit and Yerushalmi (SPAA 2004), with its
//! `location` and `collision` arrays.
//!
//! A call that loses the race for the top publishes an offer at its location, and swaps that
//! location's index into a random entry of `collision`. If the index it gets back leads to an
//! opposite offer, it withdraws its own and collides with that one. Otherwise it waits for a while.
//!
//! The paper indexes `location` by thread. Threads have no ids here, so an attempt claims a free
//! location by publishing a new offer there with a compare-and-set, and the location is free again
//! once it is null. If none is free, the call skips elimination. The arrays have fixed sizes, and
//! the wait is one yield; the paper adapts its range of entries and its delay to the load.
//!
//! Both calls take effect at the active thread's compare-and-set on the passive one's location, the
//! push first. An offer is open while it stands at its own location. Its call is then pending, and
//! has no other offer open. `collision` only gives hints, which need only be in range.

#[rg::object]
pub mod hsy_stack {
    use rg::{AtomicRef, Ref, spec::Stack};
    use std::array;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    /// An entry of `collision` that names no location.
    const EMPTY: usize = usize::MAX;

    struct Cell<T> {
        data: T,
        next: Option<Ref<Cell<T>>>,
    }

    /// The paper's `ThreadInfo`.
    struct Offer<T> {
        /// The location of the attempt that made this offer.
        id: usize,
        /// The value of a push, or `None` for a pop.
        data: Option<T>,
    }

    /// Has `L` locations and `C` entries of `collision`. Neither limits the number of threads.
    pub struct HsyStack<T, const L: usize, const C: usize> {
        top: AtomicRef<Cell<T>>,
        /// The owner's offer, or the offer of the push that has collided with the owner's pop.
        location: [AtomicRef<Offer<T>>; L],
        collision: [AtomicUsize; C],
        /// The linked cells, bottom first.
        #[ghost]
        cells: Seq<Ref<Cell<T>>>,
        /// The thread that last claimed each location.
        #[ghost]
        owner: [Tid; L],
    }

    impl<T: Clone, const L: usize, const C: usize> HsyStack<T, L, C> {
        /// Panics if `C` is zero.
        pub fn new() -> Self {
            #[may_panic]
            assert!(C > 0);
            Self {
                top: AtomicRef::null(),
                location: array::from_fn(|_| AtomicRef::null()),
                collision: array::from_fn(|_| AtomicUsize::new(EMPTY)),
                cells: Seq::empty(),
            }
        }

        #[invariant]
        fn top_is_the_last_cell(&self) -> bool {
            self.top == self.cells.last() && self.cells.len() == model(self).items.len()
        }

        #[invariant]
        fn cells_hold_the_items(&self, i: Int) -> bool {
            self.cells
                .get(i)
                .is_none_or(|c| c.data == model(self).items[i] && c.next == self.cells.get(i - 1))
        }

        #[invariant]
        fn hints_are_in_range(&self) -> bool {
            C > 0
                && forall(|pos: usize| {
                    implies(pos < C, self.collision[pos] == EMPTY || self.collision[pos] < L)
                })
        }

        #[invariant]
        fn open_offer_is_pending(&self, i: usize) -> bool {
            implies(self.is_open(i), self.asks(self.owner[i], self.location[i].unwrap().data))
        }

        #[invariant]
        fn thread_has_one_open_offer_at_most(&self, i: usize, j: usize) -> bool {
            implies(self.is_open(i) && self.is_open(j) && self.owner[i] == self.owner[j], i == j)
        }

        #[action]
        fn link(&mut self, c: Ref<Cell<T>>) {
            require(private(c) && c.next == self.top && self.unoffered(Some(c.data)));
            trace(pushed(me, c.data));
            self.cells.push(c);
            self.top = Some(c);
        }

        #[action]
        fn unlink(&mut self) {
            require(self.top.is_some() && self.unoffered(None));
            trace(popped(me, self.top.unwrap().data));
            self.cells.pop();
            self.top = self.top.unwrap().next;
        }

        #[action]
        fn publish(&mut self, p: Ref<Offer<T>>) {
            require(private(p) && self.unoffered(p.data));
            require(p.id < L && self.location[p.id].is_none());
            self.location[p.id] = Some(p);
            self.owner[p.id] = me;
        }

        #[action]
        fn clear(&mut self, i: usize) {
            require(i < L && self.owner[i] == me);
            self.location[i] = None;
        }

        #[action]
        fn announce(&mut self, pos: usize, i: usize) {
            require(pos < C && i < L);
            self.collision[pos] = i;
        }

        #[action]
        fn collide(&mut self, p: Ref<Offer<T>>, q: Ref<Offer<T>>) {
            require(self.unoffered(p.data) && p.data.is_some() != q.data.is_some());
            require(q.id < L && q.id != p.id && self.location[q.id] == Some(q));
            let passive = self.owner[q.id];
            if let Some(v) = p.data {
                self.location[q.id] = Some(p);
                trace(pushed(me, v));
                trace(popped(passive, v));
            } else {
                self.location[q.id] = None;
                trace(pushed(passive, q.data.unwrap()));
                trace(popped(me, q.data.unwrap()));
            }
        }

        /// Thread `t` is pending with the call that an offer of `data` stands for.
        #[predicate]
        fn asks(&self, t: Tid, data: Option<T>) -> bool {
            match data {
                Some(v) => pending(t, self.push(v)),
                None => pending(t, self.pop()),
            }
        }

        #[predicate]
        fn is_open(&self, i: usize) -> bool {
            i < L && self.location[i].is_some_and(|q| q.id == i)
        }

        /// My call has not taken effect, and no other thread can make it.
        #[predicate]
        fn unoffered(&self, data: Option<T>) -> bool {
            self.asks(me, data) && forall(|i: usize| !self.is_open(i) || self.owner[i] != me)
        }

        /// My offer `p` is still open, or a collision has completed my call.
        #[predicate]
        fn offered(&self, p: Ref<Offer<T>>) -> bool {
            let mine = self.owner[p.id] == me;
            match (self.location[p.id], p.data) {
                (Some(q), _) if q == p => mine,
                (_, Some(v)) => done(me, self.push(v), ()),
                (Some(q), None) => mine && q.id != p.id && done(me, self.pop(), q.data),
                (None, None) => false,
            }
        }

        /// One round of the paper's `LesOP`. After a collision, returns what a pop has received.
        fn eliminate(&self, data: Option<&T>) -> Option<Option<T>> {
            let p = self.claim_location(data)?;
            outline!(self.offered(p));
            let partner = self.find_partner(&p);
            // An opposite offer at my own location means that mine has gone.
            outline!(partner.is_none_or(|q| q.id != p.id) || self.location[p.id] != Some(p));
            if partner.is_none() {
                std::thread::yield_now();
            }
            #[action(clear(p.id))]
            if !self.location[p.id].compare_and_set(&p, None) {
                return Some(self.finish_collision(&p));
            }
            outline!(self.unoffered(p.data));
            self.try_collision(&p, &partner?)
        }

        /// Publishes an offer at the first free location.
        fn claim_location(&self, data: Option<&T>) -> Option<Ref<Offer<T>>> {
            for id in 0..L {
                if self.location[id].load().is_some() {
                    continue;
                }
                let p = Ref::new(Offer { id, data: data.cloned() });
                #[action(publish(p))]
                if self.location[id].compare_and_set(None, &p) {
                    return Some(p);
                }
            }
            None
        }

        /// Announces `p`, and returns the opposite open offer that this leads to, if any.
        fn find_partner(&self, p: &Ref<Offer<T>>) -> Option<Ref<Offer<T>>> {
            let pos = rg::any_below(C);
            #[action(announce(pos, p.id))]
            let him = self.collision[pos].fetch_update(SeqCst, SeqCst, |_| Some(p.id)).unwrap();
            if him == EMPTY {
                return None;
            }
            let q = self.location[him].load()?;
            (q.id == him && q.data.is_some() != p.data.is_some()).then_some(q)
        }

        /// The active side. A push leaves its offer for the pop; a pop just removes the push's.
        fn try_collision(&self, p: &Ref<Offer<T>>, q: &Ref<Offer<T>>) -> Option<Option<T>> {
            let reply = p.data.is_some().then_some(p);
            #[action(collide(p, q))]
            let collided = self.location[q.id].compare_and_set(q, reply);
            collided.then(|| q.data.clone())
        }

        /// The passive side. A pop keeps its location until it has read the push's offer there.
        fn finish_collision(&self, p: &Ref<Offer<T>>) -> Option<T> {
            if p.data.is_some() {
                return None;
            }
            let q = self.location[p.id].load().unwrap();
            #[action(clear(p.id))]
            self.location[p.id].store(None);
            q.data.clone()
        }
    }

    impl<T: Clone, const L: usize, const C: usize> Stack<T> for HsyStack<T, L, C> {
        fn push(&self, value: T) {
            #[invariant(self.unoffered(Some(value)))]
            loop {
                let top = self.top.load();
                let cell = Ref::new(Cell { data: value.clone(), next: top.clone() });
                #[action(link(cell))]
                if self.top.compare_and_set(&top, &cell) {
                    return;
                }
                if self.eliminate(Some(&value)).is_some() {
                    return;
                }
            }
        }

        fn pop(&self) -> Option<T> {
            #[invariant(self.unoffered(None))]
            loop {
                let top = self.top.load()?;
                #[action(unlink())]
                if self.top.compare_and_set(&top, &top.next) {
                    return Some(top.data.clone());
                }
                if let Some(received) = self.eliminate(None) {
                    return received;
                }
            }
        }
    }
}
