//! The queue of Herlihy and Wing (TOPLAS 1990), as Schellhorn, Derrick and Wehrheim give it (TOCL
//! 2014), in an array of `N` slots that are each used once.
//!
//! An enqueue reserves a slot and then fills it. A dequeue scans the reserved slots from the first,
//! and takes effect when it swaps a value out. Which of two overlapping enqueues came first is
//! decided by later dequeues, so the prophecy `order` foretells the slots that they will empty.
//!
//! Just before an enqueue fills its slot, it admits the waiting enqueues in that order, up to its
//! own. If `order` names a slot that is not waiting, the enqueue takes effect anyway, and that
//! entry of `order` can never come true: the slot does not exist, or will have been emptied, or is
//! reserved later, so that a scan meets this one first. An enqueue that finds no slot left admits
//! all that are waiting.

#[rg::spec]
pub trait OneUseQueue<T, const N: usize> {
    state! { items: Seq<T> = Seq::empty(), accepted: Int = 0 }

    /// Adds a value at the back, or gives it back if `N` were added before, dequeued or not.
    fn enqueue(&self, value: T) -> Result<(), T>;
    /// Takes the oldest value, and waits while there is none.
    fn dequeue(&self) -> T;

    #[element]
    fn enqueued(&mut self, t: Tid, v: T) {
        require(self.accepted < N);
        op(t, self.enqueue(v), Ok(()));
        self.items.push(v);
        self.accepted += 1;
    }

    #[element]
    fn used_up(&self, t: Tid, v: T) {
        require(self.accepted == N);
        op(t, self.enqueue(v), Err(v));
    }

    #[element]
    fn dequeued(&mut self, t: Tid, v: T) {
        require(self.items.first() == Some(v));
        op(t, self.dequeue(), v);
        self.items.pop_front();
    }
}

#[rg::object]
pub mod herlihy_wing_queue {
    use super::OneUseQueue;
    use rg::{AtomicRef, Ref};
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    struct Item<T> {
        value: T,
    }

    pub struct HerlihyWingQueue<T, const N: usize> {
        back: AtomicUsize,
        slots: [AtomicRef<Item<T>>; N],
        /// The slots that dequeues empty, in order.
        #[ghost]
        order: Prophecy<usize>,
        /// Who has reserved each slot and has yet to fill it.
        #[ghost]
        owner: [Option<Tid>; N],
        /// The value for which each slot was reserved.
        #[ghost]
        value: [T; N],
        /// The reserved slots whose enqueues have yet to take effect.
        #[ghost]
        waiting: Set<usize>,
        /// No slot below this one is waiting.
        #[ghost]
        swept: usize,
        /// For each other reserved slot, how many enqueues took effect before its own.
        #[ghost]
        place: [usize; N],
        /// How many enqueues took effect as foretold, before the first that did not.
        #[ghost]
        agreed: Int,
        /// The slot of that first one, if it took effect by being filled.
        #[ghost]
        blocker: usize,
    }

    impl<T: Clone, const N: usize> HerlihyWingQueue<T, N> {
        pub fn new() -> Self {
            Self {
                back: AtomicUsize::new(0),
                slots: std::array::from_fn(|_| AtomicRef::null()),
                waiting: Set::empty(),
                swept: 0,
                agreed: 0,
            }
        }

        /// How many enqueues are linearized.
        #[predicate]
        fn lin(&self) -> Int {
            model(self).accepted
        }

        #[predicate]
        fn is_admitted(&self, s: usize) -> bool {
            s < self.back && !self.waiting.contains(s)
        }

        #[predicate]
        fn can_follow_the_prophecy(&self) -> bool {
            self.waiting.contains(self.order[self.lin()])
        }

        /// A foretold slot was passed over, and it may hold a value when its turn comes.
        #[predicate]
        fn needs_a_blocker(&self) -> bool {
            let passed_over = self.order[self.agreed];
            let is_spent = self.is_admitted(passed_over) && self.place[passed_over] < self.agreed;
            self.agreed < self.lin() && passed_over < N && !is_spent
        }

        /// A scan that can reach the slot that was passed over began after the blocker was filled.
        #[predicate]
        fn has_not_passed_the_blocker(&self, s: usize, range: Int) -> bool {
            implies(self.needs_a_blocker() && self.order[self.agreed] < range, s <= self.blocker)
        }

        #[predicate]
        fn no_waiting_slot_is_mine(&self) -> bool {
            forall(|s: usize| implies(self.waiting.contains(s), self.owner[s] != Some(me)))
        }

        #[invariant]
        fn counts_are_in_order(&self) -> bool {
            self.order.len() <= self.agreed
                && self.agreed <= self.lin()
                && self.lin() + self.waiting.len() == self.back
                && self.swept <= self.back
                && self.back <= N
                && model(self).items.len() == self.lin() - self.order.len()
        }

        #[invariant]
        fn the_agreed_places_are_as_foretold(&self, p: usize) -> bool {
            let s = self.order[p];
            implies(p < self.agreed, self.is_admitted(s) && self.place[s] == p)
        }

        #[invariant]
        fn admitted_slots_are_the_items(&self, s: usize) -> bool {
            let rank = self.place[s] - self.order.len();
            implies(
                self.is_admitted(s),
                self.place[s] < self.lin()
                    && implies(rank >= 0, model(self).items[rank] == self.value[s])
                    && implies(self.owner[s].is_some(), rank >= 0),
            )
        }

        #[invariant]
        fn full_slots_are_in_the_queue(&self, s: usize) -> bool {
            implies(
                s < N && self.slots[s].is_some(),
                self.is_admitted(s)
                    && self.place[s] >= self.order.len()
                    && self.owner[s].is_none()
                    && self.slots[s].unwrap().value == self.value[s],
            )
        }

        #[invariant]
        fn waiting_slots_are_pending(&self, s: usize) -> bool {
            implies(
                self.waiting.contains(s),
                self.swept <= s
                    && s < self.back
                    && self.owner[s].is_some_and(|t| pending(t, self.enqueue(self.value[s]))),
            )
        }

        #[invariant]
        fn slots_share_no_thread_and_no_place(&self, s: usize, r: usize) -> bool {
            implies(
                self.waiting.contains(s) && self.waiting.contains(r) && s != r,
                self.owner[s] != self.owner[r],
            ) && implies(
                self.is_admitted(s) && self.is_admitted(r) && s != r,
                self.place[s] != self.place[r],
            )
        }

        #[invariant]
        fn the_blocker_stays_in_the_way(&self) -> bool {
            implies(
                self.needs_a_blocker(),
                self.blocker < self.order[self.agreed]
                    && self.slots[self.blocker].is_some()
                    && self.place[self.blocker] >= self.agreed,
            )
        }

        #[action]
        fn reserve(&mut self, v: T) {
            require(self.back < N && pending(me, self.enqueue(v)));
            require(self.no_waiting_slot_is_mine());
            self.owner[self.back] = Some(me);
            self.value[self.back] = v;
            self.waiting.insert(self.back);
            self.back += 1;
        }

        /// The foretold enqueue takes effect. Failing that, once no more can come, the lowest does.
        #[action]
        fn admit(&mut self) {
            require(self.can_follow_the_prophecy() || (self.back == N && self.swept < N));
            let s =
                if self.can_follow_the_prophecy() { self.order[self.lin()] } else { self.swept };
            if !self.can_follow_the_prophecy() {
                self.swept += 1;
            } else if self.agreed == self.lin() {
                self.agreed += 1;
            }
            if self.waiting.contains(s) {
                self.waiting.remove(s);
                self.place[s] = self.lin();
                trace(enqueued(self.owner[s].unwrap(), self.value[s]));
            }
        }

        #[action]
        fn fill(&mut self, s: usize, item: Ref<Item<T>>) {
            require(s < self.back && self.owner[s] == Some(me) && self.value[s] == item.value);
            self.owner[s] = None;
            self.slots[s] = Some(item);
            if self.waiting.contains(s) {
                require(!self.can_follow_the_prophecy());
                if self.agreed == self.lin() {
                    self.blocker = s;
                }
                self.waiting.remove(s);
                self.place[s] = self.lin();
                trace(enqueued(me, item.value));
            }
        }

        #[action]
        fn take(&mut self, s: usize) {
            require(s < N && pending(me, self.dequeue()));
            require(self.has_not_passed_the_blocker(s, s + 1));
            if self.slots[s].is_some() {
                resolve(self.order, s);
                self.slots[s] = None;
                trace(dequeued(me, self.value[s]));
            }
        }
    }

    impl<T: Clone, const N: usize> OneUseQueue<T, N> for HerlihyWingQueue<T, N> {
        fn enqueue(&self, value: T) -> Result<(), T> {
            outline!(self.no_waiting_slot_is_mine());
            #[action(reserve(value))]
            let reserved =
                self.back.fetch_update(SeqCst, SeqCst, |back| (back < N).then(|| back + 1));
            let Ok(s) = reserved else {
                outline!(self.back == N);
                action!(
                    admit(),
                    until = self.swept == N,
                    decreases = self.waiting.len() + N - self.swept
                );
                return Err(value);
            };
            outline!(s < self.back && self.owner[s] == Some(me) && self.value[s] == value);
            outline!(self.waiting.contains(s) || done(me, self.enqueue(value), Ok(())));
            let item = Ref::new(Item { value });
            action!(
                admit(),
                until = !self.waiting.contains(s) || !self.can_follow_the_prophecy(),
                decreases = self.waiting.len()
            );
            #[action(fill(s, item))]
            self.slots[s].store(&item);
            Ok(())
        }

        fn dequeue(&self) -> T {
            loop {
                let range = self.back.load(SeqCst);
                #[invariant(range <= self.back && self.has_not_passed_the_blocker(s, range))]
                for s in 0..range {
                    #[action(take(s))]
                    if let Some(item) = self.slots[s].swap(None) {
                        return item.value.clone();
                    }
                }
                std::thread::yield_now();
            }
        }
    }
}
