//! A node is known to exist only once some code holds it.

#[rg::object]
pub mod existence {
    use rg::{AtomicMarkedRef, Ref};

    struct Guest {
        seat: u8,
    }

    pub struct Room {
        door: AtomicMarkedRef<Guest>,
    }

    impl Room {
        pub fn new() -> Self {
            Self { door: AtomicMarkedRef::new(None, false) }
        }

        #[invariant]
        fn at_the_door(&self, guest: Ref<Guest>) -> bool {
            self.door.0 == Some(guest)
        }

        #[action]
        fn light(&mut self) {
            require(self.door.0.is_none());
            self.door.1 = true;
        }

        #[action]
        fn enter(&mut self, guest: Ref<Guest>) {
            require(private(guest) && self.door.0.is_none());
            self.door.0 = Some(guest);
        }

        pub fn switch_on(&self) {
            #[action(light())]
            self.door.compare_and_set(None, false, None, true);
        }

        pub fn arrive(&self) {
            let guest = Ref::new(Guest { seat: 0 });
            #[action(enter(guest))]
            self.door.compare_and_set(None, true, &guest, true);
        }

        #[ensures(result == self.door.1)]
        fn is_lit(&self) -> bool {
            self.door.load().1
        }

        #[ensures(true)]
        fn await_guest(&self) -> Ref<Guest> {
            loop {
                if let Some(guest) = self.door.load().0 {
                    return guest;
                }
            }
        }

        pub fn greet(&self) -> u8 {
            let guest = self.await_guest();
            let was_lit = self.is_lit();
            assert!(was_lit == self.door.load().1);
            guest.seat
        }

        pub fn peek(&self) -> u8 {
            let mut seat = 0;
            let mut last: Ref<Guest>;
            if let Some(guest) = self.door.load().0 {
                last = guest;
                seat = last.seat;
            }
            for _ in 0..1 {
                if let Some(guest) = self.door.load().0 {
                    last = guest;
                    seat = last.seat;
                }
            }
            seat
        }
    }
}
