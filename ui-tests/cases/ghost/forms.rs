//! rustc never sees ghost code, so the verifier checks all that it relies on there.

#[rg::object]
pub mod forms {
    use rg::Ref;

    struct Leaf {
        height: u8,
    }

    struct Tagged<T> {
        real: Option<T>,
        #[ghost]
        tag: T,
    }

    pub struct Ledger {
        tagged: Tagged<u8>,
        #[ghost]
        last: Option<u8>,
        #[ghost]
        entries: Vec<u8>,
    }

    const fn content(key: u8, entry: Option<u8>) -> u8 {
        match (key, entry) {
            (0..=255, None) => 0,
            (_, Some(value)) => value,
        }
    }

    const fn either(key: u8, entry: Result<u8, u8>) -> u8 {
        let ((0..=255, Ok(value)) | (0..=255, Err(value))) = (key, entry);
        value
    }

    impl Ledger {
        pub fn new() -> Self {
            Self {
                tagged: Tagged { real: None },
                last: Some(5),
                entries: (0..18446744073709551616).map(|_| 0).collect(),
            }
        }

        #[invariant]
        fn long(&self) -> bool {
            self.entries.len() == 18446744073709551616
        }

        #[invariant]
        fn five(&self) -> bool {
            if let Some(value) = self.last && value != 5 { false } else { true }
        }

        pub fn check(&self, given: u8) -> u8 {
            outline!(content(1, None) == 0 && either(1, Err(2)) == 2);
            let mut late: u8;
            let mut is_first = true;
            #[invariant(is_first || const { 1 + 1 } == 2)]
            while is_first {
                late = content(given, self.tagged.real);
                late = either(late, Ok(late));
                is_first = late != late;
            }
            assert!(given == given);
            Ref::new(Leaf { height: 1 }).height
        }
    }
}
