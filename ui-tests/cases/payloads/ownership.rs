//! A guard or a handle ends where Rust ends it, and changes only through its own name.

#[rg::object]
pub mod turns {
    use std::sync::Mutex;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    pub struct Room {
        is_taken: AtomicBool,
        board: rg::Cell<u8>,
        key: Mutex<u8>,
        safe: rg::Cell<u8>,
        #[ghost]
        owner: Option<Tid>,
    }

    pub struct Turn<'a> {
        room: &'a Room,
        chalk: Option<u8>,
    }

    impl Room {
        pub fn new() -> Self {
            Self {
                is_taken: AtomicBool::new(false),
                board: rg::Cell::new(0),
                key: Mutex::new(0),
                safe: rg::Cell::new(0),
                owner: None,
            }
        }

        #[invariant]
        fn taken_while_owned(&self) -> bool {
            self.is_taken == self.owner.is_some()
        }

        #[writer(self.board)]
        fn owns(&self) -> bool {
            self.owner == Some(me)
        }

        #[writer(self.safe)]
        fn has_the_key(&self) -> bool {
            holder(self.key) == Some(me)
        }

        #[action]
        fn enter(&mut self) {
            require(!self.is_taken);
            (self.is_taken, self.owner) = (true, Some(me));
        }

        #[action]
        fn leave(&mut self) {
            require(self.owns());
            (self.is_taken, self.owner) = (false, None);
        }

        pub fn turn(&self) -> Turn<'_> {
            #[action(enter())]
            while self.is_taken.compare_exchange(false, true, SeqCst, SeqCst).is_err() {}
            Turn { room: self, chalk: Some(0) }
        }

        pub fn write(&self, value: u8) -> u8 {
            let mut turn = self.turn();
            turn.sharpen();
            self.board.replace(value)
        }

        pub fn deposit(&self, value: u8) -> u8 {
            let _key = self.key.lock().unwrap();
            self.safe.replace(value)
        }
    }

    impl Turn<'_> {
        #[invariant]
        fn is_ready(&self) -> bool {
            self.room.owns() && self.chalk.is_some()
        }

        pub fn sharpen(&mut self) {
            self.chalk.replace(1);
        }
    }

    impl Drop for Turn<'_> {
        fn drop(&mut self) {
            assert!(self.chalk.is_some());
            #[action(leave())]
            self.room.is_taken.store(false, SeqCst);
        }
    }
}

pub fn main() {
    let room = turns::Room::new();
    assert_eq!((room.write(1), room.write(2)), (0, 1));
    assert_eq!((room.deposit(3), room.deposit(4)), (0, 3));
}
