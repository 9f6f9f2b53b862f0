//! `usize` has the width that the build checks against the target's.

#[rg::object(pointer_width = 64)]
pub mod width {
    pub struct Width {
        base: u32,
    }

    impl Width {
        pub fn new() -> Self {
            Self { base: 1 }
        }

        pub fn offset(&self, by: u32) -> usize {
            self.base as usize + by as usize
        }
    }
}

pub fn main() {
    assert_eq!(width::Width::new().offset(u32::MAX), 1 << 32);
}
