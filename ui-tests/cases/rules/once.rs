//! A waiter may rely on a state only if no action takes it back.

#[rg::object]
pub mod once {
    use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

    const NEW: u8 = 0;
    const RUNNING: u8 = 1;
    const READY: u8 = 2;

    pub struct Once {
        state: AtomicU8,
        value: AtomicU8,
        #[ghost]
        runner: Tid,
    }

    impl Once {
        pub fn new() -> Self {
            Self { state: AtomicU8::new(NEW), value: AtomicU8::new(0) }
        }

        #[invariant]
        fn ready_has_a_value(&self) -> bool {
            self.state <= READY && implies(self.state == READY, self.value == 7)
        }

        #[action]
        fn start(&mut self) {
            require(self.state == NEW);
            self.state = RUNNING;
            self.runner = me;
        }

        #[action]
        fn fill(&mut self) {
            require(self.running());
            self.value = 7;
        }

        #[action]
        fn finish(&mut self) {
            require(self.running() && self.value == 7);
            self.state = READY;
        }

        #[action]
        fn give_up(&mut self) {
            require(self.running());
            self.state = NEW;
        }

        #[predicate]
        fn running(&self) -> bool {
            self.state == RUNNING && self.runner == me
        }

        pub fn get(&self, fail: bool) -> Option<u8> {
            #[action(start())]
            let started = self.state.compare_exchange(NEW, RUNNING, SeqCst, SeqCst);
            if started.is_ok() {
                outline!(self.running());
                if fail {
                    #[action(give_up())]
                    self.state.store(NEW, SeqCst);
                    return None;
                }
                #[action(fill())]
                self.value.store(7, SeqCst);
                outline!(self.value == 7);
                #[action(finish())]
                self.state.store(READY, SeqCst);
            }
            loop {
                match self.state.load(SeqCst) {
                    NEW => return None,
                    RUNNING => std::hint::spin_loop(),
                    READY => break,
                    _ => unreachable!(),
                }
            }
            outline!(self.state == READY);
            let value = self.value.load(SeqCst);
            assert!(value == 7);
            Some(value)
        }
    }
}
