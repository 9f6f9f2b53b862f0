//! The operators, casts and methods of integers. `main` runs the assertions that the proof shows.

#[rg::object]
pub mod integers {
    pub struct Integers {
        high: u8,
        low: i8,
    }

    impl Integers {
        pub fn new() -> Self {
            Self { high: 200, low: i8::MIN }
        }

        #[invariant]
        fn are_fixed(&self) -> bool {
            self.high == 200 && self.low == -128
        }

        pub fn operators(&self) {
            let mut n = 200u8;
            assert!(n & 0x0f == 8 && n | 1 == 201 && n ^ 0xff == 55 && !n == 55);
            n -= 100;
            n *= 2;
            n /= 3;
            n %= 60;
            n <<= 2;
            n >>= 1;
            n |= 1;
            n &= 7;
            n ^= 2;
            assert!(n == 7);
        }

        pub fn casts(&self) {
            assert!(self.high as i8 == -56 && self.low as u16 == 0xff80);
            assert!(i64::from(self.low) == -128 && u128::from(self.high > 0) == 1);
        }

        pub fn families(&self) {
            let (high, low) = (self.high, self.low);
            assert!(high.wrapping_add(100) == 44 && low.wrapping_neg() == low);
            assert!(high.wrapping_shl(9) == 144 && low.wrapping_div(-1) == low);
            assert!(high.checked_mul(2).is_none() && high.checked_div(0).is_none());
            assert!(high.saturating_add(100) == 255 && low.saturating_sub(1) == low);
            assert!(high.overflowing_sub(201) == (255, true));
        }

        pub fn others(&self) {
            let (high, low) = (self.high, self.low);
            assert!(high.min(3) == 3 && high.max(3) == 200);
            assert!((low + 1).abs() == 127 && low.abs_diff(127) == 255);
            assert!(!high.is_power_of_two() && (high - 72).is_power_of_two());
            assert!(high.wrapping_add_signed(-1) == 199 && low.checked_sub_unsigned(1).is_none());
            assert!(low.saturating_abs() == 127 && low.checked_abs().unwrap_or_default() == 0);
            assert!(low.rem_euclid(-5) == 2 && low.div_euclid(5) == -26 && low.is_negative());
            assert!((u8::default()..=200).contains(&high) && !(0..200).contains(&high));
        }
    }
}

pub fn main() {
    let integers = integers::Integers::new();
    integers.operators();
    integers.casts();
    integers.families();
    integers.others();
}
