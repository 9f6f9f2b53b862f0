//! A panic unwinds where the proof expects one, and aborts the process wherever else a handle may be broken.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;

#[rg::object]
mod desk {
    use std::sync::{Arc, Mutex};

    pub struct Desk {
        drawer: Mutex<u8>,
    }

    pub struct Clerk {
        desk: Arc<Desk>,
        is_busy: bool,
    }

    pub struct Receipt {
        _desk: Arc<Desk>,
        is_signed: bool,
    }

    pub fn clerk() -> Clerk {
        Clerk { desk: Arc::new(Desk { drawer: Mutex::new(0) }), is_busy: false }
    }

    impl Drop for Receipt {
        fn drop(&mut self) {
            #[may_panic]
            assert!(self.is_signed);
        }
    }

    fn copy<T: Clone>(item: &T) -> T {
        item.clone()
    }

    impl Clerk {
        #[invariant]
        fn is_idle(&self) -> bool {
            !self.is_busy
        }

        pub fn check(&self) {
            assert!(!self.is_busy);
        }

        pub fn shred<T>(&mut self, papers: Vec<T>) {
            self.is_busy = true;
            for _ in papers {}
            self.is_busy = false;
        }

        pub fn issue(&mut self) {
            #[ghost]
            let other = new_thread();
            self.is_busy = true;
            drop(Receipt { _desk: Arc::clone(&self.desk), is_signed: false, me: other });
            self.is_busy = false;
        }

        pub fn glance(&mut self, is_curious: bool) {
            #[ghost]
            let other = new_thread();
            let receipt =
                Some(Receipt { _desk: Arc::clone(&self.desk), is_signed: false, me: other });
            let mut log: Vec<u8> = Vec::new();
            self.is_busy = is_curious;
            match is_curious {
                true => _ = receipt.is_some_and(|_| true),
                false => log.push(1),
            }
            self.is_busy = false;
        }

        pub fn file(&mut self, count: u64) -> usize {
            self.is_busy = true;
            let numbers: Vec<u64> = (0..count).map(|number| number / 2).collect();
            self.is_busy = false;
            numbers.len()
        }

        pub fn open(&self, look: impl FnOnce(u8)) {
            let mut drawer = self.desk.drawer.lock().unwrap();
            *drawer = 1;
            look(*drawer);
            *drawer = 0;
        }

        pub fn delegate(&mut self, task: impl FnOnce(usize)) {
            self.is_busy = false;
            if !self.is_busy {
                let numbers: Vec<u8> = (0..2).map(|number| number / 2).collect();
                task(numbers.len());
            }
        }

        pub fn duplicate<T: Clone>(&self, item: &T) -> T {
            copy(item)
        }

        pub fn jump(&mut self, is_done: bool) -> u8 {
            self.is_busy = true;
            let chosen = if is_done { &(copy(&4u8) / 2) } else { &0 };
            for _ in 0..1 {
                for _ in 0..if is_done { break } else { 1 } {}
            }
            self.is_busy = false;
            *chosen
        }
    }
}

struct Fragile;

impl Drop for Fragile {
    fn drop(&mut self) {
        assert!(std::thread::panicking());
    }
}

impl Clone for Fragile {
    fn clone(&self) -> Self {
        panic!("no copies")
    }
}

fn panics(work: impl FnOnce()) -> bool {
    catch_unwind(AssertUnwindSafe(work)).is_err()
}

/// Runs the test of this name again in a new process, where it does the work.
fn assert_aborts(test: &str, reason: &str, work: impl FnOnce(&mut desk::Clerk)) {
    if std::env::var_os("RG_TEST_CHILD").is_some() {
        panics(|| work(&mut desk::clerk()));
        return;
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.args([test, "--nocapture"]).env("RG_TEST_CHILD", "1").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && message.contains(reason), "{message}");
}

const BROKEN: &str = "the invariant of a handle may be broken, so the process aborts";

#[test]
fn a_loop_drops_a_payload() {
    assert_aborts("a_loop_drops_a_payload", BROKEN, |clerk| clerk.shred(vec![Fragile]));
}

#[test]
fn another_handle_is_dropped() {
    assert_aborts("another_handle_is_dropped", BROKEN, |clerk| clerk.issue());
}

#[test]
fn a_method_consumes_another_handle() {
    assert_aborts("a_method_consumes_another_handle", BROKEN, |clerk| clerk.glance(true));
}

#[test]
fn a_capacity_overflows() {
    assert_aborts("a_capacity_overflows", BROKEN, |clerk| _ = clerk.file(u64::MAX));
}

#[test]
fn a_mutex_is_not_poisoned() {
    struct Cleanup<'a>(&'a desk::Clerk);
    impl Drop for Cleanup<'_> {
        fn drop(&mut self) {
            panics(|| self.0.open(|_| panic!("the second")));
        }
    }
    assert_aborts("a_mutex_is_not_poisoned", "without poisoning it", |clerk| {
        let _cleanup = Cleanup(clerk);
        panic!("the first");
    });
}

#[test]
fn an_expected_panic_unwinds() {
    let mut clerk = desk::clerk();
    assert!(panics(|| clerk.delegate(|_| panic!("expected"))));
    assert!(panics(|| _ = clerk.duplicate(&Fragile)));
    assert!(panics(|| clerk.open(|_| panic!("expected"))));
    assert!(panics(|| clerk.open(|_| ())), "the mutex is poisoned");
    clerk.check();
}

#[test]
fn an_ordinary_way_out_does_not_abort() {
    let mut clerk = desk::clerk();
    clerk.shred(vec![1, 2]);
    assert_eq!((clerk.jump(true), clerk.jump(false), clerk.file(3)), (2, 0, 3));
}
