//! A channel for one value, which either end can close.
//!
//! The slot is the sender's until `SENT` is set, and the receiver's from then on. `SENT` is never set
//! on a closed channel, so a value is either received, or given back to the sender, or dropped.

#[rg::object]
pub mod oneshot {
    use std::sync::Arc;
    use std::sync::atomic::AtomicU8;
    use std::sync::atomic::Ordering::{AcqRel, Acquire};

    const SENT: u8 = 0b001;
    const CLOSED: u8 = 0b010;
    const SENDER_GONE: u8 = 0b100;

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum TryRecvError {
        /// A value may still come.
        Empty,
        /// None will.
        Closed,
    }

    struct Channel<T> {
        state: AtomicU8,
        value: rg::Slot<T>,
        #[ghost]
        sender: Tid,
        #[ghost]
        receiver: Tid,
    }

    pub struct Sender<T> {
        channel: Arc<Channel<T>>,
    }

    pub struct Receiver<T> {
        channel: Arc<Channel<T>>,
        has_received: bool,
    }

    pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
        #[ghost]
        let (sender, receiver) = (new_thread(), new_thread());
        let (state, value) = (AtomicU8::new(0), rg::Slot::empty());
        let channel = Arc::new(Channel { state, value, sender, receiver });
        (
            Sender { channel: channel.clone(), me: sender },
            Receiver { channel, has_received: false, me: receiver },
        )
    }

    impl<T> Channel<T> {
        #[predicate]
        fn has(&self, flag: u8) -> bool {
            self.state & flag != 0
        }

        #[invariant]
        fn the_ends_differ(&self) -> bool {
            self.sender != self.receiver
        }

        #[writer(self.value)]
        fn has_the_slot(&self) -> bool {
            me == if self.has(SENT) { self.receiver } else { self.sender }
        }

        #[action]
        fn publish(&mut self) {
            require(me == self.sender && self.value.is_some());
            require(!self.has(SENT) && !self.has(CLOSED) && !self.has(SENDER_GONE));
            self.state |= SENT;
        }

        #[action]
        fn hang_up(&mut self) {
            require(me == self.sender);
            self.state |= SENDER_GONE;
        }

        #[action]
        fn refuse(&mut self) {
            require(me == self.receiver);
            self.state |= CLOSED;
        }
    }

    impl<T> Sender<T> {
        #[invariant]
        fn is_unused(&self) -> bool {
            let channel = self.channel;
            me == channel.sender && !channel.has(SENT | SENDER_GONE) && channel.value.is_none()
        }

        /// Gives the value back if the receiver has closed.
        pub fn send(self, value: T) -> Result<(), T> {
            self.channel.value.put(value);
            outline!(self.channel.value == Some(value));
            #[action(publish())]
            let unless_closed = self.channel.state.fetch_update(AcqRel, Acquire, |state| {
                (state & CLOSED == 0).then_some(state | SENT)
            });
            match unless_closed {
                Ok(_) => Ok(()),
                Err(_) => Err(self.channel.value.take()),
            }
        }

        pub fn is_closed(&self) -> bool {
            self.channel.state.load(Acquire) & CLOSED != 0
        }
    }

    impl<T> Drop for Sender<T> {
        #[requires(me == self.channel.sender)]
        fn drop(&mut self) {
            #[action(hang_up())]
            self.channel.state.fetch_or(SENDER_GONE, AcqRel);
        }
    }

    impl<T> Receiver<T> {
        #[invariant]
        fn finds_what_was_sent(&self) -> bool {
            let channel = self.channel;
            me == channel.receiver
                && if channel.has(SENT) {
                    channel.value.is_none() == self.has_received
                } else {
                    !self.has_received
                }
        }

        pub fn try_recv(&mut self) -> Result<T, TryRecvError> {
            let state = self.channel.state.load(Acquire);
            if state & (SENT | CLOSED | SENDER_GONE) == 0 {
                return Err(TryRecvError::Empty);
            }
            outline!(self.channel.has(SENT) == (state & SENT != 0));
            outline!(self.channel.has(SENT | CLOSED | SENDER_GONE));
            if state & SENT == 0 || self.has_received {
                return Err(TryRecvError::Closed);
            }
            let value = self.channel.value.take();
            self.has_received = true;
            Ok(value)
        }

        /// Waits for the value. `None` if there will be none.
        pub fn recv(mut self) -> Option<T> {
            let backoff = rg::Backoff::new();
            #[invariant(self.finds_what_was_sent())]
            loop {
                match self.try_recv() {
                    Err(TryRecvError::Empty) => backoff.snooze(),
                    outcome => return outcome.ok(),
                }
            }
        }

        /// Refuses any later value. One that was sent before can still be received.
        pub fn close(&mut self) {
            #[action(refuse())]
            self.channel.state.fetch_or(CLOSED, AcqRel);
        }
    }

    impl<T> Drop for Receiver<T> {
        fn drop(&mut self) {
            self.close();
        }
    }
}
