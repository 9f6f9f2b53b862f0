//! Each atomic operation writes what its action says, wherever the atomic is kept.

#[rg::object]
pub mod atomics {
    use rg::{Backoff, CachePadded};
    use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
    use std::sync::atomic::{AtomicBool, AtomicI8, AtomicU8, fence};

    struct Flags {
        ready: AtomicBool,
    }

    pub struct Atomics {
        word: CachePadded<AtomicU8>,
        slots: [AtomicI8; 2],
        flags: Flags,
    }

    impl Atomics {
        pub fn new() -> Self {
            Self {
                word: CachePadded::new(AtomicU8::new(0)),
                slots: [const { AtomicI8::new(0) }; 2],
                flags: Flags { ready: AtomicBool::new(false) },
            }
        }

        #[action]
        fn change(&mut self, old: u8, new: u8) {
            require(self.word == old);
            self.word = new;
        }

        #[action]
        fn set_slot(&mut self, i: usize, value: i8) {
            require(i < 2);
            self.slots[i] = value;
        }

        #[action]
        fn raise(&mut self) {
            self.flags.ready = true;
        }

        pub fn arithmetic(&self) -> [u8; 4] {
            #[action(change(a, a.wrapping_sub(3)))]
            let a = self.word.fetch_sub(3, Relaxed);
            #[action(change(b, b.wrapping_add(9)))]
            let b = self.word.fetch_add(9, Relaxed);
            #[action(change(c, c.max(8)))]
            let c = self.word.fetch_max(8, AcqRel);
            #[action(change(d, d.min(7)))]
            let d = self.word.fetch_min(7, AcqRel);
            [a, b, c, d]
        }

        pub fn bits(&self) -> [u8; 5] {
            #[action(change(a, 6))]
            let a = self.word.swap(6, SeqCst);
            #[action(change(b, b | 1))]
            let b = self.word.fetch_or(1, SeqCst);
            #[action(change(c, c & 3))]
            let c = self.word.fetch_and(3, SeqCst);
            #[action(change(d, d ^ 1))]
            let d = self.word.fetch_xor(1, SeqCst);
            #[action(change(e, !(e & 2)))]
            let e = self.word.fetch_nand(2, SeqCst);
            [a, b, c, d, e]
        }

        pub fn halve(&self) -> Result<u8, u8> {
            #[action(change(self.word, self.word / 2))]
            self.word.fetch_update(AcqRel, Acquire, |old| (old > 0).then_some(old / 2))
        }

        pub fn claim(&self) -> bool {
            let i = rg::any_below(2);
            #[action(set_slot(i, -1))]
            let outcome = self.slots[i].compare_exchange(0, -1, AcqRel, Acquire);
            assert!(outcome != Err(0));
            outcome.is_ok()
        }

        pub fn reset(&self) {
            let backoff = Backoff::new();
            loop {
                let seen = self.word.load(Acquire);
                #[action(change(seen, 0))]
                if self.word.compare_exchange_weak(seen, 0, Release, Relaxed).is_ok() {
                    break;
                }
                backoff.spin();
                std::hint::spin_loop();
                std::thread::yield_now();
            }
            fence(Release);
            #[action(raise())]
            self.flags.ready.store(true, Release);
            outline!(self.flags.ready);
            assert!(self.flags.ready.load(Acquire));
        }
    }
}

pub fn main() {
    let atomics = atomics::Atomics::new();
    assert_eq!(atomics.arithmetic(), [0, 253, 6, 8]);
    assert_eq!(atomics.bits(), [7, 6, 7, 3, 2]);
    assert_eq!(atomics.halve(), Ok(253));
    assert!(atomics.claim());
    atomics.reset();
    assert_eq!(atomics.halve(), Err(0));
}
