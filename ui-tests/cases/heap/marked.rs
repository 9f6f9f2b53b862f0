//! A pointer and its mark are read, compared and written as one.

#[rg::object]
pub mod seal {
    use rg::{AtomicMarkedRef, Ref};

    struct Entry {
        value: u8,
    }

    pub struct Seal {
        current: AtomicMarkedRef<Entry>,
    }

    impl Seal {
        pub fn new() -> Self {
            Self { current: AtomicMarkedRef::new(None, false) }
        }

        #[action]
        fn replace(&mut self, entry: Ref<Entry>) {
            require(!self.current.1);
            self.current = (Some(entry), false);
        }

        #[action]
        fn mark(&mut self) {
            self.current = (self.current.0, true);
        }

        pub fn set(&self, value: u8) -> bool {
            let entry = Ref::new(Entry { value });
            let (old, _) = self.current.load();
            #[action(replace(entry))]
            self.current.compare_and_set(&old, false, &entry, false)
        }

        pub fn seal(&self) -> Option<u8> {
            let (last, marked) = self.current.load();
            #[action(mark())]
            if !self.current.compare_and_set(&last, marked, &last, true) {
                return None;
            }
            outline!(self.current == (last, true));
            let (again, _) = self.current.load();
            assert!(again == last);
            Some(again?.value)
        }
    }
}
