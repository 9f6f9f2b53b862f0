//! A rule about a type also holds where the type is inferred only after the statement.

#[rg::object]
pub mod late_types {
    use std::sync::Arc;

    pub struct Hall;

    pub struct Guest {
        _hall: Arc<Hall>,
    }

    pub fn guest() -> Guest {
        Guest { _hall: Arc::new(Hall) }
    }

    impl Guest {
        pub fn replace(self) {
            let mut seat = None;
            if seat.is_none() {
                seat = None;
            }
            let _seat: Option<u8> = seat;
        }

        pub fn announce(self, is_known: bool) {
            let name = None;
            #[may_panic]
            assert!(is_known, "{name:?}");
            let _name: Option<u8> = name;
        }
    }
}

impl std::fmt::Debug for late_types::Guest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a guest")
    }
}
