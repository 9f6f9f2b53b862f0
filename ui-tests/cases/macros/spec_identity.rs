//! A spec's trait and its text travel under one name, and rustc checks that they belong together.

pub mod strict {
    #[rg::spec]
    pub trait Source {
        fn next(&self) -> u8;

        #[element]
        fn gave(&self, t: Tid) {
            op(t, self.next(), 1);
        }
    }
}

pub mod lax {
    #[rg::spec]
    pub trait Source {
        fn next(&self) -> u8;

        #[element]
        fn gave_any(&self, t: Tid, n: u8) {
            op(t, self.next(), n);
        }
    }
}

pub mod chosen {
    pub use crate::strict::Source;
}

#[rg::object]
pub mod ones {
    use crate::chosen::Source;

    pub struct Ones {
        value: u8,
    }

    impl Ones {
        pub fn new() -> Self {
            Self { value: 1 }
        }

        #[invariant]
        fn is_one(&self) -> bool {
            self.value == 1
        }
    }

    impl Source for Ones {
        fn next(&self) -> u8 {
            self.value
        }
    }
}

pub fn main() {
    assert_eq!(strict::Source::next(&ones::Ones::new()), 1);
}
