//! The fair synchronous queue of Scherer, Lea and Scott (PPoPP 2006): a Michael-Scott queue of
//! waiting calls, which are all puts or all takes. A call that finds the other kind fulfils the
//! oldest, and any other call appends a node and waits. A take's node is called a reservation.
//!
//! The compare-and-set that fulfils a node completes both calls. Appending a node completes none,
//! so the proof keeps each waiting node tied to its owner's pending call. It also shows that nodes
//! are fulfilled in the order in which they were linked, which the spec does not ask for.
//!
//! The two calls are symmetric, so they share `transfer`, as in Java 6. There are no timeouts.

#[rg::object]
pub mod dual_queue {
    use rg::{AtomicRef, Ref, spec::SynchronousQueue};

    struct Item<T> {
        value: T,
    }

    /// What a call brings or receives. A put brings an item and receives none.
    type Cargo<T> = Option<Ref<Item<T>>>;

    struct Node<T> {
        is_reservation: bool,
        /// What the owner brought, until a partner swaps in what it brought itself.
        item: AtomicRef<Item<T>>,
        next: AtomicRef<Node<T>>,
        #[ghost]
        owner: Tid,
        /// How many nodes were linked before this one.
        #[ghost]
        position: Int,
    }

    impl<T> Node<T> {
        #[predicate]
        fn is_waiting(&self) -> bool {
            self.is_reservation == self.item.is_none()
        }
    }

    pub struct DualQueue<T> {
        head: AtomicRef<Node<T>>,
        tail: AtomicRef<Node<T>>,
        /// Every node that was ever linked, in order.
        #[ghost]
        chain: Seq<Ref<Node<T>>>,
        /// Whether the nodes after the head are reservations.
        #[ghost]
        reserving: bool,
        /// How many nodes have been fulfilled.
        #[ghost]
        served: Int,
        /// Each waiting thread's node.
        #[ghost]
        waiters: Map<Tid, Ref<Node<T>>>,
    }

    impl<T: Clone> DualQueue<T> {
        pub fn new() -> Self {
            let (item, next) = (AtomicRef::null(), AtomicRef::null());
            let dummy = Ref::new(Node { is_reservation: false, item, next, position: 0 });
            let (head, tail) = (AtomicRef::new(&dummy), AtomicRef::new(&dummy));
            Self { head, tail, chain: [dummy], served: 0, waiters: Map::empty() }
        }

        #[invariant]
        fn served_lies_between_head_and_tail(&self) -> bool {
            self.head.is_some_and(|h| h.position <= self.served && self.served <= h.position + 1)
                && self.tail.is_some_and(|t| self.served <= t.position)
        }

        #[invariant]
        fn nodes_form_one_chain(&self, n: Ref<Node<T>>) -> bool {
            self.chain.get(n.position) == Some(n)
                && n.next.is_none() == (n.position + 1 == self.chain.len())
                && n.next.is_none_or(|next| next.position == n.position + 1)
        }

        #[invariant]
        fn nodes_after_head_are_of_one_kind(&self, n: Ref<Node<T>>) -> bool {
            self.head_reached(n) || n.is_reservation == self.reserving
        }

        #[invariant]
        fn nodes_are_fulfilled_in_order(&self, n: Ref<Node<T>>) -> bool {
            n.is_waiting() == (self.served < n.position)
        }

        #[invariant]
        fn waiting_nodes_are_listed(&self, n: Ref<Node<T>>) -> bool {
            implies(n.is_waiting(), self.waiters.get(n.owner) == Some(n))
        }

        #[invariant]
        fn waiters_are_pending(&self, t: Tid) -> bool {
            self.waiters.get(t).is_none_or(|n| n.owner == t && self.brings(t, n.item))
        }

        #[action]
        fn link(&mut self, last: Ref<Node<T>>, n: Ref<Node<T>>) {
            require(private(n) && n.next.is_none() && n.position == last.position + 1);
            require(n.is_waiting() && n.owner == me && self.brings(me, n.item) && self.unqueued());
            require(last.next.is_none());
            require(self.head_reached(last) || last.is_reservation == n.is_reservation);
            last.next = Some(n);
            self.chain.push(n);
            self.reserving = n.is_reservation;
            self.waiters.insert(me, n);
        }

        #[action]
        fn fulfil(&mut self, n: Ref<Node<T>>, mine: Cargo<T>) {
            require(n.position == self.head.unwrap().position + 1 && self.tail_reached(n));
            require(n.is_waiting() && n.is_reservation == mine.is_some());
            require(
                mine.is_none_or(|item| private(item)) && self.brings(me, mine) && self.unqueued(),
            );
            match mine {
                Some(item) => trace(handed_over(me, item.value, n.owner)),
                None => trace(handed_over(n.owner, n.item.unwrap().value, me)),
            }
            n.item = mine;
            self.served += 1;
            self.waiters.remove(n.owner);
        }

        #[action]
        fn advance_tail(&mut self, n: Ref<Node<T>>) {
            require(n.position == self.tail.unwrap().position + 1);
            self.tail = Some(n);
        }

        #[action]
        fn advance_head(&mut self, n: Ref<Node<T>>) {
            require(n.position == self.head.unwrap().position + 1 && n.position <= self.served);
            self.head = Some(n);
        }

        #[predicate]
        fn head_reached(&self, n: Ref<Node<T>>) -> bool {
            n.position <= self.head.unwrap().position
        }

        #[predicate]
        fn tail_reached(&self, n: Ref<Node<T>>) -> bool {
            n.position <= self.tail.unwrap().position
        }

        #[predicate]
        fn brings(&self, t: Tid, cargo: Cargo<T>) -> bool {
            match cargo {
                Some(item) => pending(t, self.put(item.value)),
                None => pending(t, self.take()),
            }
        }

        /// No other thread can complete my call.
        #[predicate]
        fn unqueued(&self) -> bool {
            !self.waiters.contains_key(me)
        }

        #[predicate]
        fn swapped(&self, mine: Cargo<T>, theirs: Cargo<T>) -> bool {
            match mine {
                Some(item) => done(me, self.put(item.value), ()),
                None => theirs.is_some_and(|item| done(me, self.take(), item.value)),
            }
        }

        /// Waits for a call of the other kind, and returns what that brought.
        fn transfer(&self, mine: Cargo<T>) -> Cargo<T> {
            let is_reservation = mine.is_none();
            #[invariant(self.unqueued())]
            loop {
                let tail = self.tail.load().unwrap();
                let head = self.head.load().unwrap();
                outline!(self.head_reached(head));
                if head == tail || tail.is_reservation == is_reservation {
                    let next = tail.next.load();
                    if self.tail.load().unwrap() != tail {
                        continue;
                    }
                    if let Some(next) = next {
                        #[action(advance_tail(next))]
                        self.tail.compare_and_set(&tail, &next);
                        continue;
                    }
                    let offer = Ref::new(Node {
                        is_reservation,
                        item: AtomicRef::new(&mine),
                        next: AtomicRef::null(),
                        owner: me,
                        position: tail.position + 1,
                    });
                    #[action(link(tail, offer))]
                    if tail.next.compare_and_set(None, &offer) {
                        outline!(offer.is_waiting() || self.swapped(mine, offer.item));
                        #[action(advance_tail(offer))]
                        self.tail.compare_and_set(&tail, &offer);
                        let theirs = self.await_partner(&offer);
                        outline!(self.swapped(mine, theirs));
                        return theirs;
                    }
                } else {
                    let first = head.next.load();
                    if self.tail.load().unwrap() != tail {
                        continue;
                    }
                    outline!(head.position < tail.position && self.tail_reached(tail));
                    if self.head.load().unwrap() != head {
                        continue;
                    }
                    let Some(first) = first else { continue };
                    outline!(first.is_reservation != is_reservation);
                    let theirs = first.item.load();
                    outline!(!first.is_waiting() || first.item == theirs);
                    if theirs.is_some() == is_reservation {
                        #[action(fulfil(first, mine))]
                        if first.item.compare_and_set(&theirs, &mine) {
                            self.retire(&head, &first);
                            outline!(self.swapped(mine, theirs));
                            return theirs;
                        }
                    }
                    self.retire(&head, &first);
                }
            }
        }

        /// Makes the fulfilled node `first` the dummy, unless another thread has.
        fn retire(&self, head: &Ref<Node<T>>, first: &Ref<Node<T>>) {
            outline!(first.position <= self.served);
            #[action(advance_head(first))]
            self.head.compare_and_set(head, first);
        }

        /// Spins until `offer` is fulfilled, and then helps to make it the dummy.
        fn await_partner(&self, offer: &Ref<Node<T>>) -> Cargo<T> {
            let theirs = loop {
                let item = offer.item.load();
                if item.is_some() == offer.is_reservation {
                    break item;
                }
                std::thread::yield_now();
            };
            outline!(offer.position <= self.served);
            let head = self.head.load().unwrap();
            if head.next.load().as_ref() == Some(offer) {
                #[action(advance_head(offer))]
                self.head.compare_and_set(&head, offer);
            }
            theirs
        }
    }

    impl<T: Clone> SynchronousQueue<T> for DualQueue<T> {
        fn put(&self, value: T) {
            self.transfer(Some(Ref::new(Item { value })));
        }

        fn take(&self) -> T {
            self.transfer(None).unwrap().value.clone()
        }
    }
}
