//! Tuples, arrays, slices of a fixed length, references, const generics and type parameters.

#[rg::object]
pub mod types {
    use std::cmp::Ordering;

    pub struct Types<T, const N: usize> {
        payload: T,
        fixed: [u16; N],
        boxed: Box<[usize]>,
        list: Vec<(bool, i128)>,
    }

    impl<T: Clone + Default, const N: usize> Types<T, N> {
        pub fn new(len: usize) -> Self {
            Self {
                payload: T::default(),
                fixed: [7; N],
                boxed: (0..len).map(|i| len - i).collect(),
                list: (0..2).map(|i| (i == 0, -1)).collect(),
            }
        }

        #[invariant]
        fn entries(&self, i: Int) -> bool {
            self.fixed.get(i).is_none_or(|entry| entry == 7)
                && self.boxed.get(i).is_none_or(|entry| entry > 0)
        }

        #[invariant]
        fn list_is_a_pair(&self) -> bool {
            self.list.len() == 2 && self.list[0] == (true, -1)
        }

        pub fn replace(&self, other: T) -> T {
            drop(other);
            self.payload.clone()
        }

        pub fn entry(&self, index: usize) -> usize {
            if index < N {
                assert!(self.fixed[index] == 7);
            }
            assert!(self.list[0].0 && self.list.last().is_some());
            self.boxed.get(index).map_or(0, |entry| *entry - 1)
        }

        pub fn first_of(&self, bytes: &[u8], fallback: &u8) -> u8 {
            if bytes.is_empty() { *fallback } else { bytes[0] }
        }

        pub fn built(&self) -> [usize; 3] {
            let mut doubles: [usize; 3] = std::array::from_fn(|i| 2 * i);
            doubles[0] = [5, 6][1];
            assert!(doubles == [6, 2, 4]);
            doubles
        }

        pub fn smaller<K: rg::Key>(&self, a: K, b: K) -> K {
            match a.cmp(&b) {
                Ordering::Greater => {
                    assert!(b < a);
                    b
                }
                _ => a,
            }
        }
    }
}

pub fn main() {
    let types = types::Types::<String, 2>::new(3);
    assert_eq!(types.replace("other".to_owned()), "");
    assert_eq!((types.entry(0), types.entry(3)), (2, 0));
    assert_eq!(types.first_of(&[], &9), 9);
    assert_eq!(types.built(), [6, 2, 4]);
    assert_eq!(types.smaller("b", "a"), "a");
}
