//! What a constructor knows of its nodes is checked again once they are published.

#[rg::object]
pub mod installing {
    use rg::{AtomicRef, Ref};

    struct Root {
        key: u8,
    }

    pub struct Tree {
        root: AtomicRef<Root>,
    }

    impl Tree {
        pub fn new() -> Option<Self> {
            let root = Ref::new(Root { key: 7 });
            outline!(root.key == 7);
            let tree = Self { root: AtomicRef::new(&root) };
            for _ in 0..1 {}
            assert!(root.key == 7);
            Some(tree)
        }

        pub fn key(&self) -> Option<u8> {
            self.root.load().map(|root| root.key)
        }
    }
}
