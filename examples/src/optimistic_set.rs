//! A sorted list that is searched without locks. A call locks the two nodes that it found, and then
//! searches again to see that they are still in the list.
//!
//! The second search can itself stray onto unlinked nodes. It is right all the same, because a link
//! never leads to a node that was unlinked earlier than its source.

#[rg::object]
pub mod optimistic_set {
    use rg::spec::Set;
    use rg::{AtomicRef, Key, Ref};
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    struct Node<K> {
        /// `None` in the head, which so sorts first.
        key: Option<K>,
        next: AtomicRef<Node<K>>,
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
        fn new(key: Option<K>, next: &Option<Ref<Self>>) -> Ref<Self> {
            Ref::new(Node {
                key,
                next: AtomicRef::new(next),
                locked: AtomicBool::new(false),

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
        fn is_mine(&self) -> bool {
            (self.locked, self.owner) == (true, me)
        }

        /// The fact holds for as long as I hold the lock.
        #[predicate]
        fn protects(&self, fact: bool) -> bool {
            implies(self.is_mine(), fact)
        }

        /// This node is still linked, or was unlinked after `other`.
        #[predicate]
        fn outlives(&self, other: Ref<Self>) -> bool {
            self.linked || (!other.linked && other.unlinked_at < self.unlinked_at)
        }

        /// `k` falls strictly between this node and the next.
        #[predicate]
        fn skips(&self, k: K) -> bool {
            self.key < Some(k) && self.next_key.is_none_or(|next| k < next)
        }
    }

    pub struct OptimisticSet<K> {
        head: Ref<Node<K>>,
        /// Ticks when a node is unlinked.
        #[ghost]
        clock: Int,
    }

    impl<K: Key> OptimisticSet<K> {
        pub fn new() -> Self {
            Self { head: Node::new(None, &None), clock: 0 }
        }

        #[invariant]
        fn head_is_first(&self) -> bool {
            self.head.linked && self.head.key.is_none()
        }

        #[invariant]
        fn links_ascend(&self, a: Ref<Node<K>>, b: Ref<Node<K>>) -> bool {
            a.next.is_some() == a.next_key.is_some()
                && implies(a.next == Some(b), a.key < b.key && a.next_key == b.key && b.outlives(a))
        }

        #[invariant]
        fn unlinking_is_past(&self, n: Ref<Node<K>>) -> bool {
            n.linked || n.unlinked_at < self.clock
        }

        #[invariant]
        fn linked_keys_differ(&self, a: Ref<Node<K>>, b: Ref<Node<K>>) -> bool {
            implies(a.linked && b.linked && a.key == b.key, a == b)
        }

        #[invariant]
        fn linked_keys_are_present(&self, n: Ref<Node<K>>) -> bool {
            implies(n.linked, n.key.is_none_or(|k| model(self).keys.contains(k)))
        }

        #[invariant]
        fn skipped_keys_are_absent(&self, n: Ref<Node<K>>, k: K) -> bool {
            implies(n.linked && n.skips(k), !model(self).keys.contains(k))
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
            require(!private(pred) && pred.is_mine() && pred.linked && pred.skips(k));
            require(pending(me, self.insert(k)) && private(n) && n.linked);
            require(n.key == Some(k) && n.next == pred.next && n.next_key == pred.next_key);
            pred.next = Some(n);
            pred.next_key = n.key;
            trace(inserted(me, k));
        }

        #[action]
        fn unlink(&mut self, pred: Ref<Node<K>>, n: Ref<Node<K>>, k: K) {
            require(pending(me, self.remove(k)) && n.is_mine() && n.key == Some(k));
            require(!private(pred) && pred.is_mine() && pred.linked && pred.next == Some(n));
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

        /// Whether the head leads to `target`, which I have locked.
        fn reaches(&self, target: &Ref<Node<K>>) -> bool {
            let mut n = self.head.clone();
            #[invariant(target.protects(target.linked || n.outlives(target)))]
            while n.key < target.key {
                let Some(next) = n.next.load() else { return false };
                n = next;
            }
            outline!(target.protects(implies(n == target, target.linked)));
            n == *target
        }

        /// Locks and returns the last node below `key` and the node after it.
        fn lock_window(&self, key: &K) -> (Ref<Node<K>>, Option<Ref<Node<K>>>) {
            loop {
                let (pred, curr) = self.search(key);
                self.lock(&pred);
                if let Some(curr) = &curr {
                    self.lock(curr);
                }
                if self.reaches(&pred) && pred.next.load() == curr {
                    outline!(pred.protects(pred.linked && pred.next == curr));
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

    impl<K: Key> Set<K> for OptimisticSet<K> {
        fn insert(&self, key: K) -> bool {
            let (pred, curr) = self.lock_window(&key);
            let absent = !curr.as_ref().is_some_and(|c| c.has(&key));
            if absent {
                let n = Node::new(Some(key.clone()), &curr);
                #[action(link(pred, n, key))]
                pred.next.store(&n);
            }
            self.unlock_window(&pred, &curr);
            absent
        }

        fn remove(&self, key: K) -> bool {
            let (pred, curr) = self.lock_window(&key);
            let found = curr.as_ref().filter(|c| c.has(&key));
            if let Some(n) = found {
                let succ = n.next.load();
                outline!(n.protects(n.next == succ));
                #[action(unlink(pred, n, key))]
                pred.next.store(&succ);
            }
            self.unlock_window(&pred, &curr);
            found.is_some()
        }

        fn contains(&self, key: K) -> bool {
            let (pred, curr) = self.lock_window(&key);
            self.unlock_window(&pred, &curr);
            curr.is_some_and(|c| c.has(&key))
        }
    }
}
