//! An associated item is that of the `impl` which rustc picks.

#[rg::object]
pub mod impls {
    use std::marker::PhantomData;

    pub struct Size<T>(PhantomData<T>);

    impl Size<u8> {
        const BITS: u32 = 8;

        fn largest() -> u32 {
            255
        }
    }

    impl Size<u16> {
        const BITS: u32 = 16;

        fn largest() -> u32 {
            65535
        }
    }

    type Short = Size<u16>;

    #[derive(Clone)]
    pub struct Counted<T> {
        item: T,
        copies: u8,
    }

    impl<T: Copy> Counted<T> {
        fn is_cheap() -> bool {
            true
        }

        fn clone(&self) -> Self {
            Counted { item: self.item, copies: 0 }
        }
    }

    #[derive(Clone)]
    struct Hidden<T> {
        item: T,
        copies: u8,
    }

    impl Hidden<u8> {
        const COPIES: u8 = 0;

        fn clone(&self) -> Self {
            Hidden { item: self.item, copies: 0 }
        }
    }

    pub struct Sizes;

    impl Sizes {
        pub fn new() -> Self {
            Self
        }

        pub fn check(&self) {
            assert!(Size::<u8>::BITS == 8 && Size::<u8>::largest() == 255);
            assert!(Size::<u16>::BITS == 16);
            assert!(Size::<u16>::largest() == 65535);
            assert!(Short::BITS / 2 == 8);
        }

        pub fn copy<U: Copy>(&self, item: U) {
            let counted = Counted { item, copies: 1 };
            assert!(counted.clone().copies == 0);
            assert!(Counted::<U>::clone(&counted).copies == 0);
            assert!(Counted::<u8>::is_cheap());
            let hidden = Hidden { item: 1u8, copies: 1 };
            assert!(Hidden::<u8>::clone(&hidden).copies == Hidden::<u8>::COPIES);
        }
    }
}

fn main() {
    impls::Sizes::new().check();
    impls::Sizes::new().copy(1);
}
