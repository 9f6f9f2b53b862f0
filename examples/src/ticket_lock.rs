//! A fair lock: each thread draws a ticket, and enters when its number is served.
//!
//! Both counters wrap. The data belongs to the holder of the ticket being served, and the tickets that
//! are out are exactly those from there to the next, so threads enter in the order in which they drew.

#[rg::object]
pub mod ticket_lock {
    use std::ops::{Deref, DerefMut};
    use std::sync::atomic::AtomicU32;
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

    pub struct TicketLock<T> {
        next: AtomicU32,
        serving: AtomicU32,
        data: rg::Cell<T>,
        #[ghost]
        holders: Map<u32, Tid>,
    }

    pub struct Guard<'a, T> {
        lock: &'a TicketLock<T>,
        ticket: u32,
    }

    impl<T> TicketLock<T> {
        pub const fn new(value: T) -> Self {
            let (next, serving) = (AtomicU32::new(0), AtomicU32::new(0));
            Self { next, serving, data: rg::Cell::new(value), holders: Map::empty() }
        }

        #[invariant]
        fn tickets_are_out_from_serving_to_next(&self, ticket: u32) -> bool {
            self.holders.contains_key(ticket)
                == (ticket.wrapping_sub(self.serving) < self.next.wrapping_sub(self.serving))
        }

        #[writer(self.data)]
        fn is_served(&self) -> bool {
            self.holders.get(self.serving) == Some(me)
        }

        #[action]
        fn draw(&mut self) {
            require(self.next.wrapping_add(1) != self.serving);
            self.holders.insert(self.next, me);
            self.next = self.next.wrapping_add(1);
        }

        #[action]
        fn leave(&mut self) {
            require(self.is_served());
            self.holders.remove(self.serving);
            self.serving = self.serving.wrapping_add(1);
        }

        pub fn lock(&self) -> Guard<'_, T> {
            assume!(
                self.next.wrapping_add(1) != self.serving,
                "fewer than 2^32 calls wait at once"
            );
            #[action(draw())]
            let ticket = self.next.fetch_add(1, Relaxed);
            outline!(self.holders.get(ticket) == Some(me));
            let backoff = rg::Backoff::new();
            while self.serving.load(Acquire) != ticket {
                backoff.snooze();
            }
            Guard { lock: self, ticket }
        }
    }

    impl<T> Guard<'_, T> {
        #[invariant]
        fn is_being_served(&self) -> bool {
            self.lock.is_served() && self.lock.serving == self.ticket
        }
    }

    impl<T> Deref for Guard<'_, T> {
        type Target = T;

        fn deref(&self) -> &T {
            self.lock.data.get()
        }
    }

    impl<T> DerefMut for Guard<'_, T> {
        fn deref_mut(&mut self) -> &mut T {
            self.lock.data.get_mut()
        }
    }

    impl<T> Drop for Guard<'_, T> {
        fn drop(&mut self) {
            #[action(leave())]
            self.lock.serving.store(self.ticket.wrapping_add(1), Release);
        }
    }
}
