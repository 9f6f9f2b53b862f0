//! A node is private until a step stores it, or a node that reaches it, in shared state.

#[rg::object]
pub mod chain {
    use rg::{AtomicRef, Ref};
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    struct Node {
        value: AtomicU8,
        next: AtomicRef<Node>,
    }

    fn node() -> Ref<Node> {
        Ref::new(Node { value: AtomicU8::new(0), next: AtomicRef::null() })
    }

    pub struct Chain {
        head: AtomicRef<Node>,
        #[ghost]
        noted: Option<Ref<Node>>,
        #[ghost]
        all: Set<Ref<Node>>,
    }

    impl Chain {
        pub fn new() -> Self {
            Self { head: AtomicRef::null(), noted: None, all: Set::empty() }
        }

        /// A private node may break this.
        #[invariant]
        fn published_nodes_are_filled(&self, n: Ref<Node>) -> bool {
            n.value > 0
        }

        #[action]
        fn install(&mut self, first: Ref<Node>, second: Ref<Node>) {
            require(first.value > 0 && first.next == Some(second));
            require(second.value > 0 && second.next.is_none());
            self.head = Some(first);
        }

        #[action]
        fn note(&mut self, n: Ref<Node>) {
            require(n.value > 0 && n.next.is_none());
            self.noted = Some(n);
        }

        #[action]
        fn collect(&mut self, n: Ref<Node>) {
            require(n.value > 0 && n.next.is_none());
            self.all.insert(n);
        }

        pub fn replace(&self) {
            let (first, second) = (node(), node());
            first.value.store(1, SeqCst);
            second.value.store(2, SeqCst);
            first.next.store(&second);
            outline!(private(first) && private(second) && first != second);
            #[action(install(first, second))]
            self.head.store(&first);
        }

        pub fn remember(&self) {
            let (a, b) = (node(), node());
            a.value.store(1, SeqCst);
            action!(note(a));
            b.value.store(1, SeqCst);
            action!(collect(b));
        }

        pub fn second(&self) -> Option<u8> {
            let found = self.head.load()?.next.load()?;
            let value = found.value.load(SeqCst);
            assert!(value > 0);
            Some(value)
        }
    }
}
