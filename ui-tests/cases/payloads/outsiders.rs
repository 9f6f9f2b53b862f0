//! Code from outside the module never sees a broken handle or an unfinished object.

#[rg::object]
pub mod outsiders {
    use std::sync::Arc;

    pub struct Shelf {
        size: u8,
    }

    pub struct Clerk {
        shelf: Arc<Shelf>,
        is_busy: bool,
    }

    pub struct Pass {
        _shelf: Arc<Shelf>,
    }

    impl Shelf {
        pub fn new(size: u8) -> Self {
            #[may_panic]
            assert!(size > 0);
            let shelf = Self { size };
            shelf
        }

        #[invariant]
        fn has_room(&self) -> bool {
            self.size > 0
        }
    }

    pub fn clerk() -> Clerk {
        Clerk { shelf: Arc::new(Shelf { size: 1 }), is_busy: false }
    }

    impl Drop for Pass {
        fn drop(&mut self) {}
    }

    impl Clerk {
        #[invariant]
        fn is_idle(&self) -> bool {
            !self.is_busy
        }

        pub fn retire(mut self, may: bool) {
            #[may_panic]
            assert!(may, "{self:?} stays");
            self.is_busy = false;
            let _ = self.is_busy;
        }

        pub fn sort<T>(&mut self, items: Vec<T>, spare: T, is_full: bool) {
            let mut log: Vec<u8> = Vec::new();
            match is_full {
                true => for _ in items {},
                false => log.push(1),
            }
            {
                let _first = &(1u8, spare).0;
            }
            #[ghost]
            let other = new_thread();
            'visit: {
                log.push(2);
                if is_full {
                    let _pass = Some(Pass { _shelf: Arc::clone(&self.shelf), me: other });
                    break 'visit;
                }
            }
            self.is_busy = false;
        }
    }
}

impl std::fmt::Debug for outsiders::Clerk {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a clerk")
    }
}

impl Drop for outsiders::Shelf {
    fn drop(&mut self) {}
}
