//! The queue of Michael and Scott as Enea and Koskinen list it in their Section 6.1.
//!
//! Moving the tail is a method of its own, and the other two wait for some thread to call it.

#[rg::object]
pub mod msq {
    use rg::{AtomicRef, Ref, spec::Queue};

    struct Node<T> {
        /// `None` only in the first dummy.
        data: Option<T>,
        next: AtomicRef<Node<T>>,
        /// How many nodes were linked before this one.
        #[ghost]
        position: Int,
    }

    pub struct MsQueue<T> {
        head: AtomicRef<Node<T>>,
        tail: AtomicRef<Node<T>>,
        #[ghost]
        last: Ref<Node<T>>,
    }

    impl<T: Clone> MsQueue<T> {
        pub fn new() -> Self {
            let dummy = Ref::new(Node { data: None, next: AtomicRef::null(), position: 0 });
            Self { head: AtomicRef::new(&dummy), tail: AtomicRef::new(&dummy), last: dummy }
        }

        #[invariant]
        fn tail_is_not_behind_head_and_lags_by_at_most_one(&self) -> bool {
            self.head.is_some_and(|head| self.tail_reached(head))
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
            require(self.head != self.tail && pending(me, self.dequeue()));
            self.head = self.head.unwrap().next;
            trace(dequeued(me, self.head.unwrap().data.unwrap()));
        }

        /// Stays true, because the tail only moves forward.
        #[predicate]
        fn tail_reached(&self, n: Ref<Node<T>>) -> bool {
            self.tail.is_some_and(|tail| n.position <= tail.position)
        }

        /// Waits for the tail to lag, and moves it on.
        pub fn advance(&self) {
            loop {
                let tail = self.tail.load().unwrap();
                outline!(self.tail_reached(tail));
                let next = tail.next.load();
                outline!(next.is_none() || tail.next == next);
                if next.is_none() {
                    continue;
                }
                #[action(advance_tail())]
                if self.tail.compare_and_set(&tail, &next) {
                    return;
                }
            }
        }
    }

    impl<T: Clone> Queue<T> for MsQueue<T> {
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
                    continue;
                }
                #[action(link(n))]
                if tail.next.compare_and_set(None, &n) {
                    return;
                }
            }
        }

        fn dequeue(&self) -> Option<T> {
            loop {
                let head = self.head.load().unwrap();
                outline!(head.position <= self.head.unwrap().position);
                let tail = self.tail.load().unwrap();
                outline!(head.position <= tail.position && self.tail_reached(tail));
                let next = head.next.load();
                outline!(match next {
                    Some(_) => head.next == next,
                    None => head == tail && could_return(me, self.dequeue(), None),
                });
                if self.head.load().unwrap() != head {
                    continue;
                }
                if head == tail {
                    next.as_ref()?;
                    continue;
                }
                let next = next.unwrap();
                #[action(advance_head())]
                if self.head.compare_and_set(&head, &next) {
                    return next.data.clone();
                }
            }
        }
    }
}
