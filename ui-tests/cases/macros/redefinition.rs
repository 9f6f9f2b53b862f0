//! Names that the surrounding code redefines keep their standard meaning inside an object.

#![allow(dead_code, unused_macros, non_snake_case)]

macro_rules! assert {
    ($($anything:tt)*) => {};
}

macro_rules! matches {
    ($($anything:tt)*) => {
        false
    };
}

pub mod fake {
    pub struct AtomicU64;

    pub fn Some(_: u8) -> Option<u8> {
        None
    }

    pub mod sync {
        pub mod atomic {
            pub use crate::fake::AtomicU64;
        }
    }
}

#[rg::object]
pub mod standard {
    use std::sync::atomic::AtomicU64;
    use std::sync::atomic::Ordering::SeqCst;

    pub struct Standard {
        cell: AtomicU64,
    }

    impl Standard {
        pub fn new() -> Self {
            Self { cell: AtomicU64::new(0) }
        }

        pub fn is_small(&self) -> bool {
            matches!(self.cell.load(SeqCst), 0..=9)
        }

        pub fn is_present(&self, n: u8) -> bool {
            Some(n) > None
        }

        pub fn insists(&self, n: u8) -> u8 {
            #[may_panic]
            assert!(n > 0);
            n - 1
        }
    }
}

pub fn main() {
    let standard = standard::Standard::new();
    std::assert!(standard.is_small() && standard.is_present(1));
    std::panic::set_hook(Box::new(|_| {}));
    let panic = std::panic::catch_unwind(|| standard.insists(0)).unwrap_err();
    std::assert!(panic.downcast_ref::<&str>().is_some_and(|text| text.starts_with("assertion")));
}
