//! The invariants hold only of an object, and only a constructor makes one.

#[rg::object]
pub mod shares {
    pub struct Shares<const N: usize> {
        total: usize,
    }

    impl<const N: usize> Shares<N> {
        pub fn new() -> Self {
            #[may_panic]
            assert!(N > 0);
            Self { total: 6 }
        }

        #[invariant]
        fn has_takers(&self) -> bool {
            N > 0
        }

        pub fn each(&self) -> usize {
            self.total / N
        }
    }
}

pub fn main() {
    assert_eq!(shares::Shares::<3>::new().each(), 2);
}
