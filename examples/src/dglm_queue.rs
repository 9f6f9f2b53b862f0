//! The queue of Doherty, Groves, Luchangco and Moir (FORTE 2004), a variant of Michael and Scott's.
//!
//! A dequeue does not read the tail until it has moved the head, and then repairs the tail if it
//! has just passed it. So the head can be one node ahead of the tail. The proof needs no order
//! between the two: it is enough that each moves forward, and that the tail lags by at most one.
//!
//! A node is never reused while a thread points to it, so pointers need no counters, and a dequeue
//! can read its value after it has won. That node is the new dummy, and still holds the value.

#[rg::object]
pub mod dglm_queue {
    use rg::{AtomicRef, Ref, spec::Queue};

    struct Node<T> {
        /// `None` only in the first dummy.
        data: Option<T>,
        next: AtomicRef<Node<T>>,
        /// How many nodes were linked before this one.
        #[ghost]
        position: Int,
    }

    pub struct DglmQueue<T> {
        head: AtomicRef<Node<T>>,
        tail: AtomicRef<Node<T>>,
        #[ghost]
        last: Ref<Node<T>>,
    }

    impl<T: Clone> DglmQueue<T> {
        pub fn new() -> Self {
            let dummy = Ref::new(Node { data: None, next: AtomicRef::null(), position: 0 });
            Self { head: AtomicRef::new(&dummy), tail: AtomicRef::new(&dummy), last: dummy }
        }

        #[invariant]
        fn tail_lags_by_at_most_one(&self) -> bool {
            self.head.is_some()
                && self.tail.is_some_and(|tail| self.last.position <= tail.position + 1)
        }

        #[invariant]
        fn nodes_form_one_chain(&self, m: Ref<Node<T>>, n: Ref<Node<T>>) -> bool {
            implies(m.position == n.position, m == n)
                && n.position <= self.last.position
                && n.next.is_none() == (n == self.last)
                && n.next.is_none_or(|next| next.position == n.position + 1)
        }

        #[invariant]
        fn nodes_after_head_hold_the_items(&self, n: Ref<Node<T>>) -> bool {
            let first = self.head.unwrap().position + 1;
            model(self).items.len() == self.last.position + 1 - first
                && implies(n.position >= first, n.data == model(self).items.get(n.position - first))
        }

        #[action]
        fn link(&mut self, n: Ref<Node<T>>) {
            require(private(n) && n.next.is_none() && self.tail == Some(self.last));
            require(n.data.is_some_and(|v| pending(me, self.enqueue(v))));
            n.position = self.last.position + 1;
            self.last.next = Some(n);
            self.last = n;
            trace(enqueued(me, n.data.unwrap()));
        }

        #[action]
        fn advance_tail(&mut self) {
            require(self.tail != Some(self.last));
            self.tail = self.tail.unwrap().next;
        }

        #[action]
        fn advance_head(&mut self) {
            require(self.head != Some(self.last) && pending(me, self.dequeue()));
            self.head = self.head.unwrap().next;
            trace(dequeued(me, self.head.unwrap().data.unwrap()));
        }

        /// Stays true, because the tail only moves forward.
        #[predicate]
        fn tail_reached(&self, n: Ref<Node<T>>) -> bool {
            self.tail.is_some_and(|tail| n.position <= tail.position)
        }
    }

    impl<T: Clone> Queue<T> for DglmQueue<T> {
        fn enqueue(&self, value: T) {
            let n = Ref::new(Node { data: Some(value), next: AtomicRef::null() });
            loop {
                let tail = self.tail.load().unwrap();
                outline!(self.tail_reached(tail));
                let next = tail.next.load();
                outline!(next.is_none() || tail.next == next);
                if self.tail.load().unwrap() != tail {
                    continue;
                }
                if next.is_some() {
                    #[action(advance_tail())]
                    self.tail.compare_and_set(&tail, &next);
                    continue;
                }
                #[action(link(n))]
                if tail.next.compare_and_set(None, &n) {
                    outline!(tail.next == Some(n));
                    #[action(advance_tail())]
                    self.tail.compare_and_set(&tail, &n);
                    return;
                }
            }
        }

        fn dequeue(&self) -> Option<T> {
            loop {
                let head = self.head.load().unwrap();
                outline!(head.position <= self.head.unwrap().position);
                let next = head.next.load();
                outline!(match next {
                    Some(_) => head.next == next,
                    None => could_return(me, self.dequeue(), None),
                });
                if self.head.load().unwrap() != head {
                    continue;
                }
                let next = next?;
                #[action(advance_head())]
                if self.head.compare_and_set(&head, &next) {
                    if self.tail.load().unwrap() == head {
                        #[action(advance_tail())]
                        self.tail.compare_and_set(&head, &next);
                    }
                    return next.data.clone();
                }
            }
        }
    }
}
