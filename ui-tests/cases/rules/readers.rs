//! A reader counts itself in before it looks for a writer, so an unlock must clear one bit only.

#[rg::object]
pub mod lock {
    use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

    const WRITER: u64 = 1;
    const READER: u64 = 2;

    pub struct Lock {
        word: AtomicU64,
        #[ghost]
        readers: Set<Tid>,
        #[ghost]
        writer: Option<Tid>,
    }

    impl Lock {
        pub fn new() -> Self {
            Self { word: AtomicU64::new(0), readers: Set::empty(), writer: None }
        }

        #[invariant]
        fn word_counts_them(&self) -> bool {
            self.word
                == READER * self.readers.len() + if self.writer.is_some() { WRITER } else { 0 }
        }

        #[action]
        fn arrive(&mut self) {
            require(!self.readers.contains(me) && self.word < u64::MAX - READER);
            self.word += READER;
            self.readers.insert(me);
        }

        #[action]
        fn depart(&mut self) {
            require(self.readers.contains(me));
            self.word -= READER;
            self.readers.remove(me);
        }

        #[action]
        fn lock(&mut self) {
            require(self.word == 0);
            self.word = WRITER;
            self.writer = Some(me);
        }

        #[action]
        fn unlock(&mut self) {
            require(self.writer == Some(me));
            self.word -= WRITER;
            self.writer = None;
        }

        pub fn read(&self) -> bool {
            assume!(
                !self.readers.contains(me) && self.word < 1000,
                "few threads, each counted once"
            );
            #[action(arrive())]
            let seen = self.word.fetch_add(READER, SeqCst);
            outline!(self.readers.contains(me));
            #[action(depart())]
            let before = self.word.fetch_sub(READER, SeqCst);
            assert!(before >= READER);
            seen & WRITER == 0
        }

        pub fn write(&self) {
            #[action(lock())]
            if self.word.compare_exchange(0, WRITER, SeqCst, SeqCst).is_ok() {
                outline!(self.writer == Some(me));
                #[action(unlock())]
                self.word.fetch_and(!WRITER, SeqCst);
            }
        }
    }
}
