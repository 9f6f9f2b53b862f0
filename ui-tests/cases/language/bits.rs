//! Counting and rotating bits, rounding up, and conversions that can fail.

#[rg::object]
pub mod bits {
    use std::mem;
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    pub struct Seats {
        taken: AtomicU8,
    }

    impl Seats {
        pub fn new() -> Self {
            Self { taken: AtomicU8::new(0) }
        }

        #[action]
        fn take(&mut self, seats: u8) {
            self.taken = seats;
        }

        pub fn claim(&self) -> Option<u32> {
            let seen = self.taken.load(SeqCst);
            if seen == u8::MAX {
                return None;
            }
            let seat = seen.trailing_ones();
            let seats = seen + (1 << seat);
            assert!(seats.trailing_ones() > seat && seats.count_ones() <= 8);
            #[action(take(seats))]
            let claimed = self.taken.compare_exchange(seen, seats, SeqCst, SeqCst);
            claimed.is_ok().then_some(seat)
        }

        pub fn counts(&self, word: u64) {
            assert!((word.leading_zeros() == 0) == (word > u64::MAX / 2));
            assert!((word.trailing_zeros() > 0) == (word % 2 == 0));
            assert!((-8i8).leading_ones() == 5 && (-8i8).count_zeros() == 3);
            assert!(0x81u8.rotate_left(1) == 3 && 0x81u8.rotate_right(9) == 0xc0);
        }

        pub fn words(&self, wanted: u32) -> u32 {
            let capacity = wanted.min(1 << 31).next_power_of_two();
            assert!(capacity >= wanted.min(1 << 31));
            assert!(wanted.checked_next_power_of_two().is_some() == (wanted <= 1 << 31));
            let words = wanted.div_ceil(64);
            assert!(u64::from(words) * 64 >= u64::from(wanted));
            words
        }

        pub fn narrowed(&self, wide: i64) -> Option<u8> {
            let mut narrow = u8::try_from(wide).ok();
            assert!(narrow.is_some() == (0 <= wide && wide < 256));
            let taken = mem::take(&mut narrow);
            assert!(narrow.is_none());
            taken
        }
    }
}

pub fn main() {
    let seats = bits::Seats::new();
    assert_eq!((seats.claim(), seats.claim()), (Some(0), Some(1)));
    [0, 6, u64::MAX].into_iter().for_each(|word| seats.counts(word));
    assert_eq!((seats.words(65), seats.words(u32::MAX)), (2, 1 << 26));
    assert_eq!((seats.narrowed(-1), seats.narrowed(255)), (None, Some(255)));
}
