//! A loop forgets what its body assigns, and keeps what its invariant says.

#[rg::object]
pub mod sums {
    pub struct Sums {}

    impl Sums {
        pub fn new() -> Self {
            Self {}
        }

        pub fn double(&self, n: u8) -> u16 {
            let mut sum = 0;
            #[invariant(sum == 2 * i)]
            for i in 0..n {
                sum += 2;
                assert!(i < n);
            }
            assert!(sum == 2 * n as u16);
            sum
        }

        pub fn rounds(&self) -> u8 {
            let mut rounds = 0;
            let mut again = false;
            outline!(!again);
            #[invariant(rounds <= 2 && again == (rounds > 0))]
            while rounds < 2 {
                assert!(again == (rounds == 1));
                rounds += 1;
                again = true;
            }
            rounds
        }
    }
}
