//! Treiber's stack in one piece: each call swings the top pointer, and tries again if it loses a race.

#[rg::object]
pub mod treiber {
    use rg::{AtomicRef, Ref, spec::Stack};

    struct Node<T> {
        data: T,
        next: Option<Ref<Node<T>>>,
    }

    pub struct Treiber<T> {
        top: AtomicRef<Node<T>>,
        /// The linked nodes, bottom first.
        #[ghost]
        nodes: Seq<Ref<Node<T>>>,
    }

    impl<T: Clone> Treiber<T> {
        pub fn new() -> Self {
            Self { top: AtomicRef::null(), nodes: Seq::empty() }
        }

        #[invariant]
        fn top_is_last(&self) -> bool {
            self.top == self.nodes.last() && self.nodes.len() == model(self).items.len()
        }

        #[invariant]
        fn nodes_hold_the_items(&self, i: Int) -> bool {
            self.nodes.get(i).is_none_or(|node| {
                node.data == model(self).items[i] && node.next == self.nodes.get(i - 1)
            })
        }

        #[action]
        fn link(&mut self, n: Ref<Node<T>>) {
            require(private(n) && n.next == self.top && pending(me, self.push(n.data)));
            self.top = Some(n);
            self.nodes.push(n);
            trace(pushed(me, n.data));
        }

        #[action]
        fn unlink(&mut self, n: Ref<Node<T>>) {
            require(self.top == Some(n) && pending(me, self.pop()));
            self.top = n.next;
            self.nodes.pop();
            trace(popped(me, n.data));
        }
    }

    impl<T: Clone> Stack<T> for Treiber<T> {
        fn push(&self, value: T) {
            loop {
                let n = Ref::new(Node { data: value.clone(), next: self.top.load() });
                #[action(link(n))]
                if self.top.compare_and_set(&n.next, &n) {
                    return;
                }
            }
        }

        fn pop(&self) -> Option<T> {
            loop {
                let n = self.top.load()?;
                #[action(unlink(n))]
                if self.top.compare_and_set(&n, &n.next) {
                    return Some(n.data.clone());
                }
            }
        }
    }
}
