//! The closure of a scope may borrow a guard, and not take it.

#[rg::client]
pub mod locker {
    use std::sync::Mutex;
    use std::thread;

    struct Scene {
        level: Mutex<u8>,
    }

    pub fn run(is_early: bool) {
        let scene = Scene { level: Mutex::new(0) };
        let mut guard = scene.level.lock().unwrap();
        thread::scope(|_| {
            if is_early {
                *guard = 1;
            }
        });
        assert!(*guard == 1 || !is_early);
    }
}

pub fn main() {
    locker::run(true);
}
