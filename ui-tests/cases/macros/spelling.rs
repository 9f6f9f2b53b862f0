//! A name means what it resolves to, however it is spelled.

#[rg::object]
pub mod spelling {
    use std::ops::FnOnce as Once;
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    pub struct Latch {
        r#state: AtomicU8,
    }

    pub struct Closer<'a> {
        latch: &'a Latch,
    }

    impl Latch {
        pub fn new() -> Self {
            Self { state: AtomicU8::new(0) }
        }

        #[action]
        fn close(&mut self) {
            self.state = 1;
        }

        pub fn with(&self, visit: impl Once(u8)) {
            visit(self.state.load(SeqCst));
        }

        pub fn check(&self) {
            let shadowed = 1;
            let r#shadowed = shadowed + 1;
            assert!(shadowed == 2);
            let left = 'r#outer: {
                if shadowed == 2 {
                    break 'outer 1;
                }
                0
            };
            assert!(left == 1);
            let closer = Closer { latch: self };
            drop(closer);
            assert!(self.state.load(SeqCst) == 1);
        }
    }

    impl Drop for Closer<'_> {
        fn r#drop(&mut self) {
            #[action(close())]
            self.latch.state.store(1, SeqCst);
            outline!(self.latch.state == 1);
        }
    }
}

fn main() {
    spelling::Latch::new().check();
}
