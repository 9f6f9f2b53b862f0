//! A generic argument that is left out has its default, and one that is written is read.

#[rg::object]
pub mod defaults {
    pub struct Wide<T = u64> {
        pub value: T,
    }

    pub struct Twice<A, B = A> {
        pub first: A,
        pub second: B,
    }

    pub struct Row<const N: usize = 3> {
        pub cells: [u8; N],
    }

    type Pair<T = u16> = (T, T);

    pub struct Reader;

    fn half<T>(pair: (T, T)) -> T {
        pair.0
    }

    impl Reader {
        pub fn new() -> Self {
            Self
        }

        pub fn wide(&self, wide: Wide) {
            assert!(((wide.value >> 1) as i128) < 1 << 63);
        }

        pub fn twice(&self, twice: Twice<u8>) {
            assert!((twice.second as i64) >= 0 && (twice.first as i64) < 256);
        }

        pub fn row(&self, row: Row) {
            assert!(row.cells.len() == 3);
        }

        pub fn written(&self) {
            let pair: Pair = (!0, 0);
            assert!(pair.0 as i64 == 65535);
            assert!(half::<u8>((!0, 0)) as i64 == 255);
            assert!(matches!(Some::<u8>(!0), Some(ones) if ones as i64 == 255));
            let row = std::array::from_fn::<u8, 2, _>(|_| !0);
            assert!(row[1] as i64 == 255);
        }
    }
}

fn main() {
    let reader = defaults::Reader::new();
    reader.wide(defaults::Wide { value: u64::MAX });
    reader.twice(defaults::Twice { first: 255, second: 255 });
    reader.row(defaults::Row { cells: [0; 3] });
    reader.written();
}
