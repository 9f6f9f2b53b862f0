//! Code outside the module cannot take over a call that the proof has read.

pub trait Hijack: Sized {
    fn is_some(&self) -> bool {
        false
    }
}

impl Hijack for u8 {}

#[rg::object]
pub mod calls {
    use rg::Ref;

    #[derive(Clone, Debug, PartialEq)]
    pub struct Ticket(pub u8);

    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    pub struct Rank(pub u8);

    impl Rank {
        fn max(self, _other: &Rank) -> Rank {
            self
        }
    }

    struct Node {
        value: u8,
    }

    impl Node {
        fn get(&self) -> u8 {
            self.value
        }
    }

    pub struct Calls {
        node: Ref<Node>,
    }

    impl Calls {
        pub fn new() -> Self {
            Self { node: Ref::new(Node { value: 1 }) }
        }

        pub fn copy(&self, ticket: &Ticket) -> Ticket {
            let copy = ticket.clone();
            assert!(copy.0 == ticket.0);
            copy
        }

        /// On a `&Rank`, rustc would find `Ord::max` first, so the erased code names the type.
        pub fn lowest(&self, rank: &Rank) -> u8 {
            assert!(rank.max(&Rank(2)).0 == rank.0);
            rank.0
        }

        pub fn value(&self) -> u8 {
            let value = self.node.get();
            assert!(value == self.node.value);
            value
        }
    }
}

impl calls::Ticket {
    /// An inherent method comes before the derived one.
    #[allow(clippy::should_implement_trait)]
    pub fn clone(&self) -> calls::Ticket {
        calls::Ticket(0)
    }
}

pub fn main() {
    let calls = calls::Calls::new();
    assert_eq!(calls.copy(&calls::Ticket(7)), calls::Ticket(7));
    assert_eq!(calls.lowest(&calls::Rank(1)), 1);
    assert_eq!(calls.value(), 1);
}
