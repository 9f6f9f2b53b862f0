//! A readers-writer lock in one word: a bit for the writer, and above it a count of readers.
//!
//! A reader counts itself first and looks afterwards, so the count includes readers that are about to
//! back out. That is why the writer unlocks by clearing its bit, and not by storing zero.

#[rg::object]
pub mod rw_lock {
    use std::ops::{Deref, DerefMut};
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

    const WRITER: usize = 1;
    const READER: usize = 1 << 1;

    pub struct RwLock<T> {
        state: AtomicUsize,
        data: rg::Cell<T>,
        #[ghost]
        writer: Option<Tid>,
        /// Each thread in the count, and whether it got in.
        #[ghost]
        readers: Map<Tid, bool>,
    }

    pub struct ReadGuard<'a, T> {
        lock: &'a RwLock<T>,
    }

    pub struct WriteGuard<'a, T> {
        lock: &'a RwLock<T>,
    }

    impl<T> RwLock<T> {
        pub const fn new(value: T) -> Self {
            let data = rg::Cell::new(value);
            Self { state: AtomicUsize::new(0), data, writer: None, readers: Map::empty() }
        }

        #[invariant]
        fn the_word_counts_the_holders(&self) -> bool {
            self.state == READER * self.readers.len() + WRITER * self.writer.is_some() as Int
        }

        #[invariant]
        fn a_writer_keeps_readers_out(&self, t: Tid) -> bool {
            self.writer.is_none() || self.readers.get(t) != Some(true)
        }

        #[writer(self.data)]
        fn writes(&self) -> bool {
            self.writer == Some(me)
        }

        #[reader(self.data)]
        fn reads(&self) -> bool {
            self.readers.get(me) == Some(true)
        }

        #[action]
        fn arrive(&mut self) {
            require(!self.readers.contains_key(me) && self.state <= usize::MAX - READER);
            self.readers.insert(me, self.writer.is_none());
            self.state += READER;
        }

        #[action]
        fn depart(&mut self) {
            require(self.readers.contains_key(me));
            self.readers.remove(me);
            self.state -= READER;
        }

        #[action]
        fn start_writing(&mut self) {
            require(self.state == 0);
            (self.state, self.writer) = (WRITER, Some(me));
        }

        #[action]
        fn stop_writing(&mut self) {
            require(self.writes());
            (self.state, self.writer) = (self.state - WRITER, None);
        }

        pub fn try_read(&self) -> Option<ReadGuard<'_, T>> {
            assume!(self.state <= usize::MAX - READER, "the count of readers does not wrap");
            #[action(arrive())]
            let state = self.state.fetch_add(READER, Acquire);
            if state & WRITER == 0 {
                return Some(ReadGuard { lock: self });
            }
            outline!(self.readers.contains_key(me));
            #[action(depart())]
            self.state.fetch_sub(READER, Release);
            None
        }

        pub fn try_write(&self) -> Option<WriteGuard<'_, T>> {
            #[action(start_writing())]
            self.state.compare_exchange(0, WRITER, Acquire, Relaxed).ok()?;
            Some(WriteGuard { lock: self })
        }

        pub fn read(&self) -> ReadGuard<'_, T> {
            let backoff = rg::Backoff::new();
            loop {
                match self.try_read() {
                    Some(guard) => return guard,
                    None => backoff.snooze(),
                }
            }
        }

        pub fn write(&self) -> WriteGuard<'_, T> {
            let backoff = rg::Backoff::new();
            loop {
                match self.try_write() {
                    Some(guard) => return guard,
                    None => backoff.snooze(),
                }
            }
        }
    }

    impl<T> ReadGuard<'_, T> {
        #[invariant]
        fn is_a_reader(&self) -> bool {
            self.lock.reads()
        }
    }

    impl<T> Deref for ReadGuard<'_, T> {
        type Target = T;

        fn deref(&self) -> &T {
            self.lock.data.get()
        }
    }

    impl<T> Drop for ReadGuard<'_, T> {
        fn drop(&mut self) {
            #[action(depart())]
            self.lock.state.fetch_sub(READER, Release);
        }
    }

    impl<T> WriteGuard<'_, T> {
        #[invariant]
        fn is_the_writer(&self) -> bool {
            self.lock.writes()
        }
    }

    impl<T> Deref for WriteGuard<'_, T> {
        type Target = T;

        fn deref(&self) -> &T {
            self.lock.data.get()
        }
    }

    impl<T> DerefMut for WriteGuard<'_, T> {
        fn deref_mut(&mut self) -> &mut T {
            self.lock.data.get_mut()
        }
    }

    impl<T> Drop for WriteGuard<'_, T> {
        fn drop(&mut self) {
            #[action(stop_writing())]
            self.lock.state.fetch_and(!WRITER, Release);
        }
    }
}
