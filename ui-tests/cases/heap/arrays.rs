//! Publication reaches the nodes that an array in a node points to.

#[rg::object]
pub mod tree {
    use rg::{AtomicRef, Ref};
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    struct Leaf {
        value: AtomicU8,
    }

    struct Branch {
        leaves: [AtomicRef<Leaf>; 2],
    }

    pub struct Tree {
        root: AtomicRef<Branch>,
        latest: AtomicRef<Leaf>,
    }

    impl Tree {
        pub fn new() -> Self {
            Self { root: AtomicRef::null(), latest: AtomicRef::null() }
        }

        #[action]
        fn show(&mut self, leaf: Ref<Leaf>) {
            self.latest = Some(leaf);
        }

        #[action]
        fn plant(&mut self, branch: Ref<Branch>) {
            self.root = Some(branch);
        }

        pub fn grow(&self) {
            let leaf = Ref::new(Leaf { value: AtomicU8::new(0) });
            leaf.value.store(1, SeqCst);
            #[action(show(leaf))]
            self.latest.store(&leaf);
            let branch = Ref::new(Branch { leaves: [AtomicRef::null(), AtomicRef::null()] });
            branch.leaves[0].store(&leaf);
            #[action(plant(branch))]
            self.root.store(&branch);
        }

        pub fn read(&self) {
            if let Some(branch) = self.root.load()
                && let Some(leaf) = branch.leaves[0].load()
            {
                assert!(leaf.value.load(SeqCst) == leaf.value.load(SeqCst));
            }
        }
    }
}
