//! Closures written in place, helpers, and the standard macros.

#[rg::object]
pub mod closures {
    pub struct Closures {
        step: u8,
    }

    impl Closures {
        pub fn new() -> Self {
            Self { step: 2 }
        }

        fn stepped(&self, n: u8) -> Option<u8> {
            n.checked_add(self.step)
        }

        pub fn options(&self, given: Option<u8>) -> u8 {
            let kept = given.filter(|n| *n > 0).map(|n| n - 1);
            let stepped = kept.and_then(|n| self.stepped(n));
            assert!(stepped.is_none_or(|n| n >= self.step));
            stepped.or_else(|| self.stepped(0)).unwrap_or_else(|| either(true, 1, 0))
        }

        pub fn results(&self, given: Result<u8, u8>) -> Option<u8> {
            let swapped = given.map_err(|error| error / 2).map(Some);
            assert!(swapped.is_ok() || swapped.is_err_and(|error| error < 128));
            swapped.ok().flatten()
        }

        pub fn macros(&self, n: u8) -> u8 {
            let bit = either(n > 9, 1, 0);
            assert_eq!(bit * bit, bit, "{bit} is a bit");
            assert_ne!(bit, 2);
            debug_assert!(matches!(bit, 0 | 1 if n >= bit));
            debug_assert_eq!(bit / 2, 0);
            debug_assert_ne!(bit, 3);
            match bit {
                0 | 1 => bit,
                2 => panic!("{} is too large", bit),
                _ => unreachable!(),
            }
        }

        pub fn doubled(&self, n: u8) -> u8 {
            #[may_panic]
            let double = n * 2;
            assert!(double >= n);
            double
        }
    }

    fn either<T>(first: bool, a: T, b: T) -> T {
        if first { a } else { b }
    }
}

pub fn main() {
    let closures = closures::Closures::new();
    assert_eq!((closures.options(Some(4)), closures.options(Some(0))), (5, 2));
    assert_eq!(closures.results(Ok(3)), Some(3));
    assert_eq!((closures.macros(10), closures.doubled(4)), (1, 8));
}
