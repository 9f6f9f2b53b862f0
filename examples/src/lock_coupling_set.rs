//! A sorted list with a lock in each node. A traversal takes the next lock before it gives up
//! the last.
//!
//! The proof never speaks of reachability. A ghost flag says which nodes are linked, and the
//! invariants say that no link skips a linked node or a key of the set.

#[rg::object]
pub mod lock_coupling_set {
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

        /// `k` falls strictly between this node and the next.
        #[predicate]
        fn skips(&self, k: K) -> bool {
            self.key < Some(k) && self.next_key.is_none_or(|next| k < next)
        }
    }

    pub struct LockCouplingSet<K> {
        head: Ref<Node<K>>,
    }

    impl<K: Key> LockCouplingSet<K> {
        pub fn new() -> Self {
            Self { head: Node::new(None, &None) }
        }

        #[invariant]
        fn head_is_first(&self) -> bool {
            self.head.linked && self.head.key.is_none()
        }

        #[invariant]
        fn links_ascend(&self, a: Ref<Node<K>>, b: Ref<Node<K>>) -> bool {
            a.next.is_some() == a.next_key.is_some()
                && implies(
                    a.next == Some(b),
                    a.key < b.key && a.next_key == b.key && implies(a.linked, b.linked),
                )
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

        /// Locks and returns the last node below `key` and the node after it.
        fn lock_window(&self, key: &K) -> (Ref<Node<K>>, Option<Ref<Node<K>>>) {
            let mut pred = self.head.clone();
            self.lock(&pred);
            #[invariant(pred.is_mine() && pred.protects(pred.linked) && pred.key < Some(key))]
            loop {
                let next = pred.next.load();
                outline!(pred.protects(pred.next == next));
                let Some(curr) = next else { return (pred, None) };
                self.lock(&curr);
                if !curr.is_below(key) {
                    return (pred, Some(curr));
                }
                self.unlock(&pred);
                pred = curr;
            }
        }

        fn unlock_window(&self, pred: &Ref<Node<K>>, curr: &Option<Ref<Node<K>>>) {
            self.unlock(pred);
            if let Some(curr) = curr {
                self.unlock(curr);
            }
        }
    }

    impl<K: Key> Set<K> for LockCouplingSet<K> {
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
