//! A scope drops its payloads and guards last first, and a payload's `Drop` may panic.

#[rg::object]
pub mod drop_order {
    use std::sync::{Arc, Mutex};

    pub struct Room {
        door: Mutex<()>,
    }

    pub struct Painter {
        room: Arc<Room>,
        is_wet: bool,
    }

    pub fn painter() -> Painter {
        Painter { room: Arc::new(Room { door: Mutex::new(()) }), is_wet: false }
    }

    impl Painter {
        #[invariant]
        fn is_dry_or_locked_in(&self) -> bool {
            !self.is_wet || holder(self.room.door) == Some(me)
        }

        pub fn paint<T>(&mut self, tin: T) {
            {
                let _door = self.room.door.lock().unwrap();
                let _tin = tin;
                self.is_wet = true;
            }
            self.is_wet = false;
        }
    }
}
