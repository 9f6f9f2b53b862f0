//! The lock-free sorted list of Harris and Michael, with the wait-free `contains` of Herlihy and
//! Shavit. A removal marks the link out of its node, which freezes that link. Whoever next passes
//! the node in an `insert` or `remove` unlinks it.
//!
//! A `contains` can stray onto unlinked nodes, but only onto those that were linked during its
//! call, so what such a node says of the key was true at some moment of the call.

#[rg::object]
pub mod harris_michael_set {
    use rg::spec::Set;
    use rg::{AtomicMarkedRef, Key, Ref};

    struct Node<K> {
        /// `None` in the head, which so sorts first.
        key: Option<K>,
        next: AtomicMarkedRef<Node<K>>,
        #[ghost]
        linked: bool,
        #[ghost]
        unlinked_at: Int,
        /// A copy of the next key, which spares the solver from following links.
        #[ghost]
        next_key: Option<K>,
    }

    impl<K: Key> Node<K> {
        fn new(key: Option<K>, next: &Option<Ref<Self>>) -> Ref<Self> {
            Ref::new(Node {
                key,
                next: AtomicMarkedRef::new(next, false),
                linked: true,
                next_key: next.and_then(|n| n.key),
            })
        }

        fn is_below(&self, key: &K) -> bool {
            self.key.as_ref().is_none_or(|own| own < key)
        }

        fn has(&self, key: &K) -> bool {
            self.key.as_ref() == Some(key)
        }

        #[predicate]
        fn is_marked(&self) -> bool {
            self.next.1
        }

        /// The node was linked at `time` or at some moment since.
        #[predicate]
        fn seen_since(&self, time: Int) -> bool {
            self.linked || time <= self.unlinked_at
        }

        #[predicate]
        fn rules_out(&self, k: K) -> bool {
            self.skips(k) || (self.is_marked() && self.key == Some(k))
        }

        /// `k` falls strictly between this node and the next.
        #[predicate]
        fn skips(&self, k: K) -> bool {
            self.key < Some(k) && self.next_key.is_none_or(|next| k < next)
        }
    }

    pub struct HarrisMichaelSet<K> {
        head: Ref<Node<K>>,
        /// Ticks when a node is unlinked.
        #[ghost]
        clock: Int,
    }

    impl<K: Key> HarrisMichaelSet<K> {
        pub fn new() -> Self {
            Self { head: Node::new(None, &None), clock: 0 }
        }

        #[invariant]
        fn head_is_first(&self) -> bool {
            !self.head.is_marked() && self.head.key.is_none()
        }

        /// Along a link the key grows, and so does the time of unlinking.
        #[invariant]
        fn links_ascend(&self, a: Ref<Node<K>>, b: Ref<Node<K>>) -> bool {
            let is_next = a.next.0 == Some(b);
            a.next.0.is_some() == a.next_key.is_some()
                && implies(is_next, a.key < b.key && a.next_key == b.key)
                && implies(is_next && !b.linked, !a.linked && a.unlinked_at < b.unlinked_at)
        }

        #[invariant]
        fn unlinked_nodes_are_marked(&self, n: Ref<Node<K>>) -> bool {
            n.linked || (n.is_marked() && n.unlinked_at < self.clock)
        }

        #[invariant]
        fn no_node_is_skipped(&self, a: Ref<Node<K>>, b: Ref<Node<K>>) -> bool {
            implies(
                a.linked && b.linked && a != b && a.key <= b.key,
                a.next_key.is_some() && a.next_key <= b.key,
            )
        }

        #[invariant]
        fn unmarked_keys_are_present(&self, n: Ref<Node<K>>) -> bool {
            implies(!n.is_marked(), n.key.is_none_or(|k| model(self).keys.contains(k)))
        }

        #[invariant]
        fn ruled_out_keys_are_absent(&self, n: Ref<Node<K>>, k: K) -> bool {
            implies(n.linked && n.rules_out(k), !model(self).keys.contains(k))
        }

        #[action]
        fn link(&mut self, pred: Ref<Node<K>>, n: Ref<Node<K>>, k: K) {
            require(!private(pred) && !pred.is_marked() && pred.skips(k));
            require(pending(me, self.insert(k)) && private(n) && n.linked);
            require(n.key == Some(k) && n.next == pred.next && n.next_key == pred.next_key);
            pred.next = (Some(n), false);
            pred.next_key = n.key;
            trace(inserted(me, k));
        }

        #[action]
        fn mark(&mut self, n: Ref<Node<K>>, k: K) {
            require(pending(me, self.remove(k)) && n.key == Some(k));
            require(!private(n) && !n.is_marked());
            n.next = (n.next.0, true);
            trace(removed(me, k));
        }

        #[action]
        fn unlink(&mut self, pred: Ref<Node<K>>, n: Ref<Node<K>>) {
            require(!private(pred) && pred.next == (Some(n), false) && n.is_marked());
            pred.next = (n.next.0, false);
            pred.next_key = n.next_key;
            n.linked = false;
            n.unlinked_at = self.clock;
            self.clock += 1;
        }

        /// If my call is a removal, it may report that there was nothing to remove.
        #[predicate]
        fn missed(&self, k: K) -> bool {
            implies(pending(me, self.remove(k)), could_return(me, self.remove(k), false))
        }

        /// The last node below `key` and the node after it. Unlinks the marked nodes on the way.
        fn find(&self, key: &K) -> (Ref<Node<K>>, Option<Ref<Node<K>>>) {
            'restart: loop {
                let mut pred = self.head.clone();
                let mut curr = pred.next.load().0;
                #[invariant(!private(pred) && curr.is_none_or(|c| !private(c)))]
                #[invariant(pred.key < Some(key))]
                #[invariant(implies(curr.is_none_or(|c| Some(key) < c.key), self.missed(key)))]
                loop {
                    let Some(n) = curr else { return (pred, None) };
                    let (succ, marked) = n.next.load();
                    if marked {
                        outline!(n.next == (succ, true));
                        #[action(unlink(pred, n))]
                        if !pred.next.compare_and_set(&n, false, &succ, false) {
                            continue 'restart;
                        }
                    } else if n.is_below(key) {
                        pred = n;
                    } else {
                        return (pred, Some(n));
                    }
                    curr = succ;
                }
            }
        }
    }

    impl<K: Key> Set<K> for HarrisMichaelSet<K> {
        fn insert(&self, key: K) -> bool {
            loop {
                let (pred, curr) = self.find(&key);
                if curr.as_ref().is_some_and(|c| c.has(&key)) {
                    return false;
                }
                let n = Node::new(Some(key.clone()), &curr);
                #[action(link(pred, n, key))]
                if pred.next.compare_and_set(&curr, false, &n, false) {
                    return true;
                }
            }
        }

        fn remove(&self, key: K) -> bool {
            loop {
                let (pred, curr) = self.find(&key);
                let Some(n) = curr.filter(|c| c.has(&key)) else { return false };
                let succ = n.next.load().0;
                #[action(mark(n, key))]
                if n.next.compare_and_set(&succ, false, &succ, true) {
                    outline!(n.next == (succ, true));
                    #[action(unlink(pred, n))]
                    if !pred.next.compare_and_set(&n, false, &succ, false) {
                        self.find(&key);
                    }
                    return true;
                }
            }
        }

        fn contains(&self, key: K) -> bool {
            #[ghost]
            let start = self.clock;
            outline!(start <= self.clock);
            // An unlinked node is frozen, so what it rules out was absent just before it left.
            outline!(forall(|n: Ref<Node<K>>| implies(
                n.seen_since(start) && n.rules_out(key),
                could_return(me, self.contains(key), false)
            )));
            let mut n = self.head.clone();
            #[invariant(n.seen_since(start))]
            #[invariant(implies(Some(key) < n.key, could_return(me, self.contains(key), false)))]
            while n.is_below(&key) {
                let Some(next) = n.next.load().0 else { return false };
                n = next;
            }
            n.has(&key) && !n.next.load().1
        }
    }
}
