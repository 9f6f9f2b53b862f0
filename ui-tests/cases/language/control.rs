//! Branches, loops and jumps.

#[rg::object]
pub mod control {
    pub struct Control {
        table: [u8; 3],
    }

    impl Control {
        pub fn new() -> Self {
            Self { table: [4, 5, 6] }
        }

        pub fn branches(&self, given: Option<u8>) -> u8 {
            let Some(n) = given else { return 0 };
            let class = match n {
                0 => 0,
                small @ (1..=3 | 5) => small,
                even if even % 2 == 0 => 6,
                _ => 7,
            };
            assert!(class != 4);
            if let Some(less) = n.checked_sub(1)
                && less > 0
            {
                class / less
            } else {
                class
            }
        }

        pub fn first_above(&self, floor: u8) -> Option<usize> {
            let mut index = 0;
            let found = loop {
                if index >= self.table.len() {
                    break None;
                }
                if self.table[index] > floor {
                    break Some(index);
                }
                index += 1;
            };
            assert!(found.is_none_or(|index| self.table[index] > floor));
            found
        }

        pub fn sum(&self) -> u16 {
            let mut sum = 0u16;
            #[invariant(sum <= 255 * i)]
            for (i, entry) in self.table.iter().enumerate() {
                if i == 1 {
                    continue;
                }
                sum += u16::from(*entry);
            }
            sum
        }

        pub fn countdown(&self) -> u8 {
            let mut last = 4;
            #[invariant(last == i + 1)]
            for i in (1..=3).rev() {
                last = i;
            }
            assert!(last == 1);
            last
        }

        pub fn labels(&self, wanted: u8) -> bool {
            let mut left = Some(3u8);
            'search: while let Some(round) = left {
                for entry in &self.table {
                    if *entry == wanted {
                        break 'search;
                    }
                }
                left = round.checked_sub(1);
            }
            left.is_some()
        }

        pub fn halve_twice(&self, n: u8) -> Result<u8, u8> {
            let quarter = halve(halve(n)?)?;
            assert!(quarter * 4 == n);
            Ok(quarter)
        }
    }

    fn halve(n: u8) -> Result<u8, u8> {
        if n & 1 == 1 {
            return Err(n);
        }
        Ok(n / 2)
    }
}

pub fn main() {
    let control = control::Control::new();
    assert_eq!(control.branches(Some(4)), 2);
    assert_eq!(control.first_above(4), Some(1));
    assert_eq!((control.sum(), control.countdown()), (10, 1));
    assert!(control.labels(5) && !control.labels(7));
    assert_eq!((control.halve_twice(8), control.halve_twice(6)), (Ok(2), Err(3)));
}
