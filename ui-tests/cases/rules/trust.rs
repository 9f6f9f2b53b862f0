//! `assume!` and `#[may_panic]` excuse no more than they say.

#[rg::object]
pub mod tickets {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    pub struct Tickets {
        next: AtomicU8,
        seats: [u8; 2],
    }

    impl Tickets {
        pub fn new() -> Self {
            Self { next: AtomicU8::new(0), seats: [1, 2] }
        }

        #[action]
        fn draw(&mut self) {
            self.next = self.next.wrapping_add(1);
        }

        pub fn ticket(&self) -> u8 {
            assume!(self.next < 200, "fewer than 200 tickets are drawn");
            #[action(draw())]
            let drawn = self.next.fetch_add(1, SeqCst);
            drawn + 1
        }

        pub fn seat(&self, index: usize) -> u8 {
            #[may_panic]
            assert!(index < 2);
            self.seats[index]
        }

        pub fn any_seat(&self) -> u8 {
            self.seats[rg::any_below(2)]
        }
    }
}
