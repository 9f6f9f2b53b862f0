//! A proof takes `==`, `<`, `clone` and `?` to be structural, so no hand-written one may stand in.

#[rg::object]
pub mod comparison {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub struct Level(pub u8);

    pub struct Comparison {
        floor: Level,
    }

    impl Comparison {
        pub fn new() -> Self {
            Self { floor: Level(1) }
        }

        pub fn derived(&self, level: Level) -> bool {
            let same = Level(level.0);
            assert!(level == same);
            level < self.floor
        }

        /// The erased code compares two `Level`s, whatever is implemented outside.
        pub fn with_a_reference(&self, level: Level, other: &Level) {
            assert!((level == *other) == (level.0 == other.0));
        }

        pub fn keys<K: rg::Key>(&self, key: K) {
            let copy = key.clone();
            assert!(key == copy);
        }

        pub fn passes_the_error_on(&self, level: Level) {
            assert!(fail(level).is_err_and(|error| error.0 == level.0));
        }
    }

    fn fail(level: Level) -> Result<u8, Level> {
        let outcome: Result<u8, _> = Err(level);
        Ok(outcome? / 2)
    }
}

impl PartialEq<&comparison::Level> for comparison::Level {
    fn eq(&self, _: &&Self) -> bool {
        false
    }
}

pub fn main() {
    let comparison = comparison::Comparison::new();
    assert!(comparison.derived(comparison::Level(0)));
    comparison.with_a_reference(comparison::Level(1), &comparison::Level(1));
    comparison.keys("key");
    comparison.passes_the_error_on(comparison::Level(2));
}
