//! Integers behave as in Rust, not as in SMT-LIB.

#[rg::object]
pub mod arithmetic {
    pub struct Arithmetic {
        step: u8,
    }

    impl Arithmetic {
        pub fn new() -> Self {
            Self { step: 1 }
        }

        pub fn rounds_toward_zero(&self) -> (i32, i32) {
            let (dividend, divisor) = (-7, 2);
            assert!(dividend / divisor == -3);
            assert!(dividend % divisor == -1);
            (dividend / divisor, dividend % divisor)
        }

        pub fn remainder(&self, a: i8, b: i8) -> i8 {
            if b == 0 || (a == i8::MIN && b == -1) { 0 } else { a % b }
        }

        pub fn successor(&self, n: u8) -> u8 {
            if n < u8::MAX { n + 1 } else { self.step }
        }

        pub fn bit(&self, position: u32) -> u8 {
            if position < 8 { 1 << position } else { 0 }
        }

        pub fn shifts_keep_the_type(&self) -> (u8, i8) {
            let (high, negative) = (0x81u8, -7i8);
            assert!(high << 1 == 2 && negative >> 1 == -4);
            (high << 1, negative >> 1)
        }

        pub fn constant_function(&self) -> u8 {
            let next = NEXT;
            assert!(next != 0);
            next
        }
    }

    const NEXT: u8 = after(254);

    const fn after(n: u8) -> u8 {
        n + 1
    }
}

pub fn main() {
    let arithmetic = arithmetic::Arithmetic::new();
    assert_eq!(arithmetic.rounds_toward_zero(), (-3, -1));
    assert_eq!(arithmetic.shifts_keep_the_type(), (2, -4));
    assert_eq!(arithmetic.constant_function(), 255);
}
