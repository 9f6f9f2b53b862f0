//! A write replaces the value in one step, and a read that finds none saw a moment without one.

#[rg::object]
pub mod cell {
    use rg::spec::Register;
    use rg::{AtomicRef, Ref};

    struct Entry {
        value: u8,
    }

    pub struct Cell {
        entry: AtomicRef<Entry>,
    }

    impl Cell {
        pub fn new() -> Self {
            Self { entry: AtomicRef::null() }
        }

        #[invariant]
        fn entry_is_the_value(&self) -> bool {
            self.entry.map(|entry| entry.value) == model(self).value
        }

        #[action]
        fn put(&mut self, new: Ref<Entry>) {
            require(pending(me, self.write(new.value)));
            self.entry = Some(new);
            trace(written(me, new.value));
        }

        #[action]
        fn exchange(&mut self, old: Ref<Entry>, new: Ref<Entry>) {
            require(self.entry == Some(old) && pending(me, self.cas(old.value, new.value)));
            self.entry = Some(new);
            trace(replaced(me, old.value, new.value));
        }
    }

    impl Register<u8> for Cell {
        fn read(&self) -> Option<u8> {
            Some(self.entry.load()?.value)
        }

        fn write(&self, value: u8) {
            let entry = Ref::new(Entry { value });
            #[action(put(entry))]
            self.entry.store(&entry);
        }

        fn cas(&self, old: u8, new: u8) -> bool {
            let fresh = Ref::new(Entry { value: new });
            loop {
                let Some(seen) = self.entry.load() else { return false };
                if seen.value != old {
                    return false;
                }
                #[action(exchange(seen, fresh))]
                if self.entry.compare_and_set(&seen, &fresh) {
                    return true;
                }
            }
        }
    }
}
