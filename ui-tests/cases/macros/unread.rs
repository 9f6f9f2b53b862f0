//! Whatever runs is read: the arguments of macros, and the `impl`s of private types.

#[rg::object]
pub mod unread {
    const LIMIT: u8 = {
        let limit = 4;
        assert!(limit > 0, "no limit");
        limit
    };

    struct Seed(u8);

    impl Default for Seed {
        fn default() -> Self {
            Seed(Some(1).unwrap())
        }
    }

    pub struct Checker;

    impl Checker {
        pub fn new() -> Self {
            Self
        }

        pub fn check(&self, given: u8) {
            assert!(LIMIT == 4  && Seed(1).0 == 1);
            #[may_panic]
            assert!(given < LIMIT, "{given} is over by {}", given - LIMIT);
        }
    }
}

fn main() {
    unread::Checker::new().check(1);
}
