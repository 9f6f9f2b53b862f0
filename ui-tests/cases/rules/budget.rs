//! Only a proof passes: running out of budget does not.

#[rg::object]
pub mod successor {
    pub struct Successor;

    impl Successor {
        pub fn new() -> Self {
            Self
        }

        pub fn exceeds(&self) {
            outline!(forall(|i: Int| i < i + 1));
        }
    }
}
