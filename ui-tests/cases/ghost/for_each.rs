//! `for_each` assigns a ghost field of every published node, and of no private one.

#[rg::object]
pub mod pile {
    use rg::{AtomicRef, Ref};

    struct Card {
        #[ghost]
        depth: Int,
        below: Option<Ref<Card>>,
    }

    pub struct Pile {
        top: AtomicRef<Card>,
    }

    impl Pile {
        pub fn new() -> Self {
            Self { top: AtomicRef::null() }
        }

        #[invariant]
        fn depths_count_from_the_top(&self, card: Ref<Card>) -> bool {
            card.depth >= 0
                && (card.depth == 0) == (self.top == Some(card))
                && card.below.is_none_or(|below| below.depth == card.depth + 1)
        }

        #[action]
        fn lay(&mut self, new: Ref<Card>) {
            require(private(new) && new.depth == 0 && new.below == self.top);
            for_each(|card: Ref<Card>| {
                card.depth += 1;
            });
            self.top = Some(new);
        }

        pub fn add(&self) -> bool {
            let new = Ref::new(Card { depth: 0, below: self.top.load() });
            #[action(lay(new))]
            self.top.compare_and_set(&new.below, &new)
        }
    }
}
