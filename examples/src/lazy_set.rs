//! The lazy list of Heller, Herlihy, Luchangco, Moir, Scherer and Shavit. A removal marks its node
//! before it unlinks it, so validation is local and `contains` needs neither locks nor retries.
//!
//! A `contains` that returns `false` may have no step of its own at which the key is absent. It
//! takes effect in another thread's step, while the node that it will later read is still linked.

#[rg::object]
pub mod lazy_set {
    use rg::spec::Set;
    use rg::{AtomicRef, Key, Ref};
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    struct Node<K> {
        /// `None` in the head, which so sorts first.
        key: Option<K>,
        next: AtomicRef<Node<K>>,
        marked: AtomicBool,
        locked: AtomicBool,
        /// Who took the lock last.
        #[ghost]
        owner: Tid,
        #[ghost]
        linked: bool,
        #[ghost]
        unlinked_at: Int,
        /// A copy of the next key, which spares the solver from following links.
        #[ghost]
        next_key: Option<K>,
    }

    impl<K: Key> Node<K> {
        fn new(key: Option<K>, succ: &Option<Ref<Self>>) -> Self {
            let next = AtomicRef::new(succ);
            let (marked, locked) = (AtomicBool::new(false), AtomicBool::new(false));
            Self { key, next, marked, locked, linked: true, next_key: succ.and_then(|n| n.key) }
        }

        fn is_below(&self, key: &K) -> bool {
            self.key.as_ref().is_none_or(|own| own < key)
        }

        fn has(&self, key: &K) -> bool {
            self.key.as_ref() == Some(key)
        }

        /// I hold the lock. An outline that is conditional on this survives the release.
        #[predicate]
        fn is_mine(&self) -> bool {
            (self.locked, self.owner) == (true, me)
        }

        /// The node was linked at `time` or at some moment since.
        #[predicate]
        fn seen_since(&self, time: Int) -> bool {
            self.linked || time <= self.unlinked_at
        }

        /// `k` falls strictly between this node and the next, or was removed by marking this node.
        #[predicate]
        fn rules_out(&self, k: K) -> bool {
            (self.key < Some(k) && self.next_key.is_none_or(|next| k < next))
                || (self.marked && self.key == Some(k))
        }
    }

    pub struct LazySet<K> {
        head: Ref<Node<K>>,
        /// Ticks when a node is unlinked.
        #[ghost]
        clock: Int,
    }

    impl<K: Key> LazySet<K> {
        pub fn new() -> Self {
            Self { head: Ref::new(Node::new(None, &None)), clock: 0 }
        }

        #[invariant]
        fn head_is_first(&self) -> bool {
            self.head.linked && self.head.key.is_none()
        }

        /// Keys and times of unlinking grow along a link, and no linked node is skipped.
        #[invariant]
        fn nodes_are_in_order(&self, a: Ref<Node<K>>, b: Ref<Node<K>>) -> bool {
            let is_later = a.linked && b.linked && a != b && a.key <= b.key;
            a.next.is_some() == a.next_key.is_some()
                && implies(a.next == Some(b), a.key < b.key && a.next_key == b.key)
                && (a.next != Some(b) || b.linked || (!a.linked && a.unlinked_at < b.unlinked_at))
                && implies(is_later, a.next_key.is_some() && a.next_key <= b.key)
        }

        #[invariant]
        fn unmarked_nodes_are_linked_and_present(&self, n: Ref<Node<K>>) -> bool {
            (n.linked || (n.marked && n.unlinked_at < self.clock))
                && implies(!n.marked, n.key.is_none_or(|k| model(self).keys.contains(k)))
        }

        #[invariant]
        fn ruled_out_keys_are_absent(&self, n: Ref<Node<K>>, k: K) -> bool {
            implies(n.linked && n.rules_out(k), !model(self).keys.contains(k))
        }

        #[action]
        fn acquire(&mut self, n: Ref<Node<K>>) {
            require(!n.locked);
            n.locked = true;
            n.owner = me;
        }

        #[action]
        fn release(&mut self, n: Ref<Node<K>>) {
            require(n.is_mine());
            n.locked = false;
        }

        #[action]
        fn link(&mut self, pred: Ref<Node<K>>, n: Ref<Node<K>>, k: K) {
            require(pred.is_mine() && !pred.marked && pred.rules_out(k));
            require(pending(me, self.insert(k)) && private(n) && n.linked && !n.marked);
            require(n.key == Some(k) && n.next == pred.next && n.next_key == pred.next_key);
            pred.next = Some(n);
            pred.next_key = n.key;
            trace(inserted(me, k));
        }

        #[action]
        fn mark(&mut self, n: Ref<Node<K>>, k: K) {
            require(pending(me, self.remove(k)) && n.key == Some(k) && n.is_mine() && !n.marked);
            n.marked = true;
            trace(removed(me, k));
        }

        #[action]
        fn unlink(&mut self, pred: Ref<Node<K>>, n: Ref<Node<K>>) {
            require(pred.is_mine() && !pred.marked && pred.next == Some(n) && n.marked);
            pred.next = n.next;
            pred.next_key = n.next_key;
            n.linked = false;
            n.unlinked_at = self.clock;
            self.clock += 1;
        }

        fn lock(&self, n: &Ref<Node<K>>) {
            #[action(acquire(n))]
            while n.locked.compare_exchange(false, true, SeqCst, SeqCst).is_err() {
                std::thread::yield_now();
            }
            outline!(n.is_mine());
        }

        fn unlock(&self, n: &Ref<Node<K>>) {
            #[action(release(n))]
            n.locked.store(false, SeqCst);
        }

        /// The last node below `key` and the node after it. Either may be unlinked by now.
        fn search(&self, key: &K) -> (Ref<Node<K>>, Option<Ref<Node<K>>>) {
            let mut pred = self.head.clone();
            #[invariant(pred.key < Some(key))]
            loop {
                match pred.next.load() {
                    Some(curr) if curr.is_below(key) => pred = curr,
                    curr => return (pred, curr),
                }
            }
        }

        /// The answer stands for as long as I hold the node's lock.
        fn is_unmarked(&self, n: &Ref<Node<K>>) -> bool {
            let unmarked = !n.marked.load(SeqCst);
            outline!(implies(n.is_mine() && unmarked, !n.marked));
            unmarked
        }

        /// Locks and returns the last node below `key` and the node after it.
        fn lock_window(&self, key: &K) -> (Ref<Node<K>>, Option<Ref<Node<K>>>) {
            loop {
                let (pred, curr) = self.search(key);
                self.lock(&pred);
                if let Some(curr) = &curr {
                    self.lock(curr);
                }
                if self.is_unmarked(&pred)
                    && curr.as_ref().is_none_or(|c| self.is_unmarked(c))
                    && pred.next.load() == curr
                {
                    outline!(implies(pred.is_mine(), pred.next == curr));
                    return (pred, curr);
                }
                self.unlock_window(&pred, &curr);
            }
        }

        fn unlock_window(&self, pred: &Ref<Node<K>>, curr: &Option<Ref<Node<K>>>) {
            self.unlock(pred);
            if let Some(curr) = curr {
                self.unlock(curr);
            }
        }
    }

    impl<K: Key> Set<K> for LazySet<K> {
        fn insert(&self, key: K) -> bool {
            let (pred, curr) = self.lock_window(&key);
            let absent = !curr.as_ref().is_some_and(|c| c.has(&key));
            if absent {
                let n = Ref::new(Node::new(Some(key.clone()), &curr));
                #[action(link(pred, n, key))]
                pred.next.store(&n);
            }
            self.unlock_window(&pred, &curr);
            absent
        }

        fn remove(&self, key: K) -> bool {
            let (pred, curr) = self.lock_window(&key);
            let found = curr.as_ref().filter(|c| c.has(&key));
            outline!(found.is_some() || could_return(me, self.remove(key), false));
            if let Some(n) = found {
                #[action(mark(n, key))]
                n.marked.store(true, SeqCst);
                outline!(n.marked);
                let succ = n.next.load();
                outline!(n.next == succ);
                #[action(unlink(pred, n))]
                pred.next.store(&succ);
            }
            self.unlock_window(&pred, &curr);
            found.is_some()
        }

        fn contains(&self, key: K) -> bool {
            #[ghost]
            let start = self.clock;
            outline!(start <= self.clock);
            // An unlinked node is frozen, so what it rules out was absent just before it left.
            outline!(forall(|n: Ref<Node<K>>| !(n.seen_since(start) && n.rules_out(key))
                || could_return(me, self.contains(key), false)));
            let mut n = self.head.clone();
            #[invariant(n.seen_since(start))]
            #[invariant(implies(Some(key) < n.key, could_return(me, self.contains(key), false)))]
            while n.is_below(&key) {
                let Some(next) = n.next.load() else { return false };
                n = next;
            }
            n.has(&key) && !n.marked.load(SeqCst)
        }
    }
}
