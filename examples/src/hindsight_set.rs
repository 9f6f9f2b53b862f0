//! The set of O'Hearn, Rinetzky, Vechev, Yahav and Yorsh (PODC 2010). A search takes no locks and
//! reads no marks, and a call that changes nothing returns straight from it. Node locks stand in
//! for the atomic sections in which the other calls validate and write.
//!
//! So even a key that is found may have been removed long before the search reads it. The hindsight
//! lemma is the outline in `search`: every node that a search meets was linked during the call.

#[rg::object]
pub mod hindsight_set {
    use rg::spec::Set;
    use rg::{AtomicRef, Key, Ref};
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    struct Node<K> {
        /// `None` in the head, which so sorts first.
        key: Option<K>,
        next: AtomicRef<Node<K>>,
        /// Warns writers off. The key stays in the set until the node is unlinked.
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

        /// `k` falls strictly between this node and the next.
        #[predicate]
        fn skips(&self, k: K) -> bool {
            self.key < Some(k) && self.next_key.is_none_or(|next| k < next)
        }
    }

    pub struct HindsightSet<K> {
        head: Ref<Node<K>>,
        /// Ticks when a node is unlinked.
        #[ghost]
        clock: Int,
    }

    impl<K: Key> HindsightSet<K> {
        pub fn new() -> Self {
            Self { head: Ref::new(Node::new(None, &None)), clock: 0 }
        }

        #[invariant]
        fn head_is_first(&self) -> bool {
            self.head.linked && self.head.key.is_none()
        }

        /// Along a link the key grows, and so does the time of unlinking.
        #[invariant]
        fn links_ascend(&self, a: Ref<Node<K>>, b: Ref<Node<K>>) -> bool {
            let is_next = a.next == Some(b);
            a.next.is_some() == a.next_key.is_some()
                && implies(is_next, a.key < b.key && a.next_key == b.key)
                && implies(is_next && !b.linked, !a.linked && a.unlinked_at < b.unlinked_at)
        }

        #[invariant]
        fn unlinked_nodes_are_marked(&self, n: Ref<Node<K>>) -> bool {
            n.linked || (n.marked && n.unlinked_at < self.clock)
        }

        #[invariant]
        fn linked_keys_differ(&self, a: Ref<Node<K>>, b: Ref<Node<K>>) -> bool {
            implies(a.linked && b.linked && a.key == b.key, a == b)
        }

        #[invariant]
        fn the_list_holds_the_keys(&self, n: Ref<Node<K>>, k: K) -> bool {
            implies(n.linked && n.key == Some(k), model(self).keys.contains(k))
                && implies(n.linked && n.skips(k), !model(self).keys.contains(k))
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
            require(pred.is_mine() && pred.linked && pred.skips(k));
            require(pending(me, self.insert(k)) && private(n) && n.linked);
            require(n.key == Some(k) && n.next == pred.next && n.next_key == pred.next_key);
            pred.next = Some(n);
            pred.next_key = n.key;
            trace(inserted(me, k));
        }

        #[action]
        fn mark(&mut self, n: Ref<Node<K>>) {
            require(n.is_mine());
            n.marked = true;
        }

        #[action]
        fn unlink(&mut self, pred: Ref<Node<K>>, n: Ref<Node<K>>, k: K) {
            require(pending(me, self.remove(k)) && n.is_mine() && n.marked && n.key == Some(k));
            require(pred.is_mine() && pred.linked && pred.next == Some(n));
            pred.next = n.next;
            pred.next_key = n.next_key;
            n.linked = false;
            n.unlinked_at = self.clock;
            self.clock += 1;
            trace(removed(me, k));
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

        /// If finding `k` present, or absent, ends my call without a write, it may end so.
        #[predicate]
        fn may_report(&self, k: K, present: bool) -> bool {
            let inserting = present && pending(me, self.insert(k));
            let removing = !present && pending(me, self.remove(k));
            implies(pending(me, self.contains(k)), could_return(me, self.contains(k), present))
                && implies(inserting, could_return(me, self.insert(k), false))
                && implies(removing, could_return(me, self.remove(k), false))
        }

        /// The last node below `key` and the node after it. Either may be unlinked by now.
        fn search(&self, key: &K) -> (Ref<Node<K>>, Option<Ref<Node<K>>>) {
            #[ghost]
            let start = self.clock;
            outline!(start <= self.clock);
            outline!(forall(|n: Ref<Node<K>>| implies(
                n.seen_since(start) && (n.key == Some(key) || n.skips(key)),
                self.may_report(key, n.key == Some(key))
            )));
            let mut pred = self.head.clone();
            #[invariant(pred.key < Some(key) && pred.seen_since(start))]
            loop {
                match pred.next.load() {
                    Some(curr) if curr.is_below(key) => pred = curr,
                    curr => return (pred, curr),
                }
            }
        }

        /// Locks `pred` if it is unmarked and `curr` still follows it.
        fn lock_link(&self, pred: &Ref<Node<K>>, curr: &Option<Ref<Node<K>>>) -> bool {
            self.lock(pred);
            if !pred.marked.load(SeqCst) {
                outline!(implies(pred.is_mine(), pred.linked));
                if pred.next.load() == *curr {
                    outline!(implies(pred.is_mine(), pred.next == curr));
                    return true;
                }
            }
            self.unlock(pred);
            false
        }
    }

    impl<K: Key> Set<K> for HindsightSet<K> {
        fn insert(&self, key: K) -> bool {
            loop {
                let (pred, curr) = self.search(&key);
                if curr.as_ref().is_some_and(|c| c.has(&key)) {
                    return false;
                }
                if self.lock_link(&pred, &curr) {
                    let n = Ref::new(Node::new(Some(key.clone()), &curr));
                    #[action(link(pred, n, key))]
                    pred.next.store(&n);
                    self.unlock(&pred);
                    return true;
                }
            }
        }

        fn remove(&self, key: K) -> bool {
            loop {
                let (pred, curr) = self.search(&key);
                let Some(n) = curr.as_ref().filter(|c| c.has(&key)) else { return false };
                if self.lock_link(&pred, &curr) {
                    self.lock(n);
                    #[action(mark(n))]
                    n.marked.store(true, SeqCst);
                    outline!(n.marked);
                    let succ = n.next.load();
                    outline!(implies(n.is_mine(), n.next == succ));
                    #[action(unlink(pred, n, key))]
                    pred.next.store(&succ);
                    self.unlock(&pred);
                    self.unlock(n);
                    return true;
                }
            }
        }

        fn contains(&self, key: K) -> bool {
            self.search(&key).1.is_some_and(|c| c.has(&key))
        }
    }
}
