//! A queue of numbered tickets is empty when its ends meet.
//!
//! The two ends are loaded one after the other. The front never passes the back and neither retreats,
//! so if the back, loaded second, equals the front, loaded first, then they met at the second load.

#[rg::spec]
pub trait Tickets {
    state! { waiting: Int = 0 }

    fn issue(&self) -> bool;
    fn serve(&self) -> bool;

    #[element]
    fn issued(&mut self, t: Tid) {
        op(t, self.issue(), true);
        self.waiting += 1;
    }

    #[element]
    fn refused(&self, t: Tid) {
        op(t, self.issue(), false);
    }

    #[element]
    fn served(&mut self, t: Tid) {
        require(self.waiting > 0);
        op(t, self.serve(), true);
        self.waiting -= 1;
    }

    #[element]
    fn empty(&self, t: Tid) {
        require(self.waiting == 0);
        op(t, self.serve(), false);
    }
}

#[rg::object]
pub mod line {
    use super::Tickets;
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    pub struct Line {
        front: AtomicU64,
        back: AtomicU64,
    }

    impl Line {
        pub fn new() -> Self {
            Self { front: AtomicU64::new(0), back: AtomicU64::new(0) }
        }

        #[invariant]
        fn the_tickets_lie_between_the_ends(&self) -> bool {
            self.front <= self.back && model(self).waiting == self.back - self.front
        }

        #[action]
        fn extend(&mut self) {
            require(pending(me, self.issue()) && self.back < u64::MAX);
            self.back += 1;
            trace(issued(me));
        }

        #[action]
        fn advance(&mut self) {
            require(pending(me, self.serve()) && self.front < self.back);
            self.front += 1;
            trace(served(me));
        }
    }

    impl Tickets for Line {
        fn issue(&self) -> bool {
            #[action(extend())]
            self.back.fetch_update(SeqCst, SeqCst, |back| back.checked_add(1)).is_ok()
        }

        fn serve(&self) -> bool {
            loop {
                let front = self.front.load(SeqCst);
                outline!(front <= self.front);
                let back = self.back.load(SeqCst);
                outline!(back <= self.back);
                if front >= back {
                    return false;
                }
                #[action(advance())]
                if self.front.compare_exchange(front, front + 1, SeqCst, SeqCst).is_ok() {
                    return true;
                }
            }
        }
    }
}

pub fn main() {
    let line = line::Line::new();
    assert_eq!(
        [line.serve(), line.issue(), line.serve(), line.serve()],
        [false, true, true, false]
    );
}
