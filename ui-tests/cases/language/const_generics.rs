//! A const parameter has the type that it declares. `main` runs the assertions that the proof shows.

#[rg::spec]
pub trait Shifted<const K: u8> {
    fn get(&self) -> u64;

    #[element]
    fn got(&self, t: Tid) {
        op(t, self.get(), K.wrapping_add(100) as u64);
    }
}

#[rg::object]
pub mod part {
    use super::Shifted;

    pub struct Part<const K: u8> {}

    impl<const K: u8> Part<K> {
        pub fn new() -> Self {
            Self {}
        }
    }

    impl<const K: u8> Shifted<K> for Part<K> {
        fn get(&self) -> u64 {
            K.wrapping_add(100) as u64
        }
    }
}

#[rg::object]
pub mod whole {
    use super::{Shifted, part::Part};

    const LIMIT: u8 = 200;

    #[repr(i8)]
    enum Code {
        Last = 0x7F,
    }

    struct Byte<const K: u8>;

    impl<const K: u8> Byte<K> {
        fn complement(&self) -> u64 {
            !K as u64
        }

        fn doubled(&self) -> u64 {
            2 * self.complement()
        }
    }

    fn twice<const K: u8>() -> u64 {
        (K << 1) as u64
    }

    pub struct Whole {
        #[subobject(Shifted<200>)]
        part: Part<200>,
    }

    impl Whole {
        pub fn new() -> Self {
            Self { part: rg::fresh() }
        }

        pub fn run(&self) {
            assert!(twice::<LIMIT>() == 144);
            assert!(twice::<3>() == 6);
            assert!(Byte::<LIMIT>.complement() == 55);
            assert!(Byte::<254>.doubled() == 2);
            assert!(self.part.get() == 44);
            assert!(Code::Last as i64 == 127);
        }
    }
}

pub fn main() {
    whole::Whole::new().run();
}
