//! A lock-free set in a sorted list. A key keeps its node for good, and a flag there says whether
//! it is in the set. So a search never strays from the list, and each change is one write.

#[rg::object]
pub mod list_set {
    use rg::spec::Set;
    use rg::{AtomicRef, Key, Ref};
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    struct Node<K> {
        /// `None` in the head, which so sorts first.
        key: Option<K>,
        present: AtomicBool,
        next: AtomicRef<Node<K>>,
        /// A copy of the next key, which spares the solver from following links.
        #[ghost]
        next_key: Option<K>,
    }

    impl<K: Key> Node<K> {
        fn new(key: Option<K>, next: &Option<Ref<Self>>) -> Ref<Self> {
            Ref::new(Node {
                key,
                present: AtomicBool::new(true),
                next: AtomicRef::new(next),
                next_key: next.and_then(|n| n.key),
            })
        }

        /// `k` falls strictly between this node and the next.
        #[predicate]
        fn skips(&self, k: K) -> bool {
            self.key < Some(k) && self.next_key.is_none_or(|next| k < next)
        }
    }

    pub struct ListSet<K> {
        head: Ref<Node<K>>,
    }

    impl<K: Key> ListSet<K> {
        pub fn new() -> Self {
            Self { head: Node::new(None, &None) }
        }

        #[invariant]
        fn head_is_first(&self) -> bool {
            self.head.key.is_none()
        }

        #[invariant]
        fn links_ascend(&self, a: Ref<Node<K>>, b: Ref<Node<K>>) -> bool {
            a.next.is_some() == a.next_key.is_some()
                && implies(a.next == Some(b), a.key < b.key && a.next_key == b.key)
        }

        #[invariant]
        fn no_node_is_skipped(&self, a: Ref<Node<K>>, b: Ref<Node<K>>) -> bool {
            implies(a != b && a.key <= b.key, a.next_key.is_some() && a.next_key <= b.key)
        }

        #[invariant]
        fn the_list_holds_the_keys(&self, n: Ref<Node<K>>, k: K) -> bool {
            implies(n.key == Some(k), n.present == model(self).keys.contains(k))
                && implies(n.skips(k), !model(self).keys.contains(k))
        }

        #[action]
        fn link(&mut self, pred: Ref<Node<K>>, n: Ref<Node<K>>, k: K) {
            require(pending(me, self.insert(k)) && !private(pred) && pred.skips(k));
            require(private(n) && n.present && n.key == Some(k));
            require(n.next == pred.next && n.next_key == pred.next_key);
            pred.next = Some(n);
            pred.next_key = n.key;
            trace(inserted(me, k));
        }

        #[action]
        fn revive(&mut self, n: Ref<Node<K>>, k: K) {
            require(pending(me, self.insert(k)) && !private(n) && n.key == Some(k) && !n.present);
            n.present = true;
            trace(inserted(me, k));
        }

        #[action]
        fn retire(&mut self, n: Ref<Node<K>>, k: K) {
            require(pending(me, self.remove(k)) && !private(n) && n.key == Some(k) && n.present);
            n.present = false;
            trace(removed(me, k));
        }

        /// The node of `key`, if it has one.
        fn find(&self, key: &K) -> Option<Ref<Node<K>>> {
            let mut pred = self.head.clone();
            #[invariant(!private(pred) && pred.key < Some(key))]
            loop {
                let n = pred.next.load()?;
                if n.key.as_ref() >= Some(key) {
                    return (n.key.as_ref() == Some(key)).then_some(n);
                }
                pred = n;
            }
        }
    }

    impl<K: Key> Set<K> for ListSet<K> {
        fn insert(&self, key: K) -> bool {
            let mut pred = self.head.clone();
            #[invariant(!private(pred) && pred.key < Some(key))]
            loop {
                match pred.next.load() {
                    Some(n) if n.key.as_ref() < Some(&key) => pred = n,
                    Some(n) if n.key.as_ref() == Some(&key) => {
                        #[action(revive(n, key))]
                        return n.present.compare_exchange(false, true, SeqCst, SeqCst).is_ok();
                    }
                    next => {
                        let n = Node::new(Some(key.clone()), &next);
                        #[action(link(pred, n, key))]
                        if pred.next.compare_and_set(&next, &n) {
                            return true;
                        }
                    }
                }
            }
        }

        fn remove(&self, key: K) -> bool {
            let Some(n) = self.find(&key) else { return false };
            #[action(retire(n, key))]
            n.present.compare_exchange(true, false, SeqCst, SeqCst).is_ok()
        }

        fn contains(&self, key: K) -> bool {
            self.find(&key).is_some_and(|n| n.present.load(SeqCst))
        }
    }
}
