//! Nothing outside the module can reach the object's state, or make an object without its invariants.

#[rg::object]
pub mod vault {
    use rg::{AtomicRef, Ref};
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    struct Node {
        value: u8,
    }

    pub struct Vault {
        level: AtomicU8,
        top: AtomicRef<Node>,
    }

    impl Vault {
        pub fn new() -> Self {
            Self { level: AtomicU8::new(1), top: AtomicRef::null() }
        }

        #[invariant]
        fn is_positive(&self) -> bool {
            self.level > 0
        }

        #[action]
        fn replace(&mut self, n: Ref<Node>) {
            self.top = Some(n);
        }

        pub fn put(&self, value: u8) {
            let n = Ref::new(Node { value });
            #[action(replace(n))]
            self.top.store(&n);
        }

        pub fn peek(&self) -> Option<u8> {
            self.top.load().map(|n| n.value)
        }

        pub fn spare(&self) -> u8 {
            self.level.load(SeqCst) - 1
        }
    }
}

pub fn main() {
    let vault = vault::Vault::new();
    vault.put(4);
    assert_eq!((vault.peek(), vault.spare()), (Some(4), 0));
}
