//! The counts and the announcements under loom, on an allocator that notices a use after free.
//!
//! `RUSTFLAGS="--cfg loom" cargo test --release -p rely-guarantee --no-default-features --test loom`

#![cfg(loom)]

#[path = "../src/counted.rs"]
mod counted;
#[allow(clippy::modulo_one, reason = "the model has one slot")]
#[path = "../src/hazard.rs"]
mod hazard;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use counted::{Counted, Link};
use loom::cell::UnsafeCell;
use loom::thread::{self, JoinHandle};

/// Stands in for `src/sync.rs`. Loom runs a model on one real thread, whose locals so act as statics.
mod sync {
    use std::alloc::Layout;
    use std::cell::{Cell, RefCell};
    use std::sync::atomic::Ordering::{self, SeqCst};

    use loom::cell::UnsafeCell;
    use loom::sync::atomic;
    pub use loom::sync::atomic::{AtomicBool, AtomicPtr, fence};
    pub(crate) use loom::thread_local;

    use crate::hazard::Record;

    /// Every announcement replaces the last, and a dead `Value`'s node is freed as soon as it can be.
    pub const SLOTS: usize = 1;
    pub const BATCH_BYTES: usize = size_of::<Count>() + size_of::<crate::Value>();

    std::thread_local! {
        static RECORDS: Cell<Option<&'static AtomicPtr<Record>>> = const { Cell::new(None) };
        static FREED: RefCell<Vec<*mut u8>> = const { RefCell::new(Vec::new()) };
    }

    pub fn reset() {
        RECORDS.set(Some(Box::leak(Box::new(AtomicPtr::new(std::ptr::null_mut())))));
        FREED.take();
    }

    pub fn records() -> &'static AtomicPtr<Record> {
        RECORDS.get().unwrap()
    }

    pub fn freed() -> usize {
        FREED.with_borrow(Vec::len)
    }

    /// Reuses an address whenever it can. No test makes a node after a smaller one is freed.
    pub unsafe fn alloc(layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the same.
        FREED.with_borrow_mut(Vec::pop).unwrap_or_else(|| unsafe { std::alloc::alloc(layout) })
    }

    pub unsafe fn dealloc(block: *mut u8, _: Layout) {
        // SAFETY: a node begins with its count, and no block goes back to the real allocator.
        let was_freed = unsafe { (*block.cast::<Count>()).freed.with_mut(|it| it.replace(true)) };
        assert!(!was_freed, "freed twice");
        FREED.with_borrow_mut(|freed| freed.push(block));
    }

    /// Loom orders only `SeqCst` fences, so a `SeqCst` announcement is followed by one.
    pub struct AtomicUsize(atomic::AtomicUsize);

    impl AtomicUsize {
        pub fn new(value: usize) -> Self {
            Self(atomic::AtomicUsize::new(value))
        }

        pub fn load(&self, order: Ordering) -> usize {
            self.0.load(order)
        }

        pub fn store(&self, value: usize, order: Ordering) {
            self.0.store(value, order);
            if order == SeqCst {
                fence(SeqCst);
            }
        }
    }

    /// Fails unless each use happens before the block is freed.
    pub struct Count {
        value: atomic::AtomicUsize,
        freed: UnsafeCell<bool>,
    }

    impl Count {
        pub fn new(value: usize) -> Self {
            Self { value: atomic::AtomicUsize::new(value), freed: UnsafeCell::new(false) }
        }

        fn live(&self) -> &atomic::AtomicUsize {
            // SAFETY: loom checks the access.
            assert!(!self.freed.with(|freed| unsafe { *freed }), "used after it was freed");
            &self.value
        }

        pub fn fetch_add(&self, amount: usize, order: Ordering) -> usize {
            self.live().fetch_add(amount, order)
        }

        pub fn fetch_sub(&self, amount: usize, order: Ordering) -> usize {
            self.live().fetch_sub(amount, order)
        }

        pub fn fetch_update(
            &self,
            set: Ordering,
            fetch: Ordering,
            update: impl FnMut(usize) -> Option<usize>,
        ) -> Result<usize, usize> {
            let result = self.live().fetch_update(set, fetch, update);
            self.live();
            result
        }
    }
}

/// Loom fails unless its making happens before each read, and each read before its drop.
struct Value {
    number: UnsafeCell<usize>,
    alive: Arc<AtomicUsize>,
}

impl Drop for Value {
    fn drop(&mut self) {
        self.number.with_mut(|_| ());
        assert_ne!(self.alive.fetch_sub(1, Relaxed), 0, "dropped twice");
    }
}

/// A link that starts at node 0.
struct Scene {
    link: Link<Value>,
    alive: Arc<AtomicUsize>,
}

fn node(number: usize, alive: &Arc<AtomicUsize>) -> Counted<Value> {
    alive.fetch_add(1, Relaxed);
    Counted::new(Value { number: UnsafeCell::new(number), alive: alive.clone() })
}

/// Reads the node's number, and gives the pointer up.
fn consume(pointer: Counted<Value>) -> usize {
    // SAFETY: loom checks the access.
    let number = pointer.value().number.with(|number| unsafe { *number });
    pointer.give_up();
    number
}

impl Scene {
    fn read(&self) -> usize {
        consume(self.link.load().unwrap())
    }

    fn write(&self, number: usize) -> usize {
        consume(self.link.swap(Some(node(number, &self.alive))).unwrap())
    }

    /// Tries once to replace the node, and returns the number of the one replaced.
    fn replace(&self, number: usize) -> Option<usize> {
        let (old, new) = (self.link.load().unwrap(), node(number, &self.alive));
        let won = self.link.compare_and_set(Some(&old), Some(&new));
        consume(new);
        Some(consume(old)).filter(|_| won)
    }
}

#[allow(clippy::arc_with_non_send_sync, reason = "loom's threads are one real thread")]
fn model(preemptions: usize, run: fn(&Arc<Scene>)) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(move || {
        sync::reset();
        let alive = Arc::default();
        let scene = Arc::new(Scene { link: Link::new(Some(node(0, &alive))), alive });
        run(&scene);
        let Scene { link, alive } = Arc::into_inner(scene).unwrap();
        assert_eq!(alive.load(Relaxed), 1, "only the linked node is alive");
        consume(link.take().unwrap());
        assert_eq!(alive.load(Relaxed), 0);
    });
}

fn spawn<R: 'static>(scene: &Arc<Scene>, work: fn(&Scene) -> R) -> JoinHandle<R> {
    let scene = scene.clone();
    thread::spawn(move || work(&scene))
}

#[test]
fn a_dead_node_that_no_other_thread_announces_is_freed() {
    model(0, |scene| {
        assert_eq!((scene.read(), scene.write(1), sync::freed()), (0, 0, 1));
    });
}

#[test]
fn a_load_races_with_the_last_drop() {
    model(5, |scene| {
        let reader = spawn(scene, Scene::read);
        scene.write(1);
        assert!(reader.join().unwrap() <= 1);
    });
}

#[test]
fn a_load_races_with_clearing_the_link() {
    model(5, |scene| {
        let reader = spawn(scene, |scene| scene.link.load().map(consume));
        consume(scene.link.swap(None).unwrap());
        assert!(matches!(reader.join().unwrap(), None | Some(0)));
        scene.link.swap(Some(node(1, &scene.alive)));
    });
}

/// The node is too small to start a sweep, whose fence would hide a missing one.
#[test]
fn the_last_pointer_sees_every_read_before_it_drops_the_value() {
    model(3, |scene| {
        let ours = Counted::new(Box::new(node(1, &scene.alive).give_up().unwrap()));
        let finish = |pointer: Counted<Box<Value>>| {
            pointer.value().number.with(|_| ());
            pointer.give_up().is_some()
        };
        let theirs = ours.share();
        let other = thread::spawn(move || finish(theirs));
        assert_ne!(finish(ours), other.join().unwrap());
    });
}

#[test]
fn loads_stay_in_order_while_addresses_are_reused() {
    model(3, |scene| {
        let reader = spawn(scene, |scene| [scene.read(), scene.read()]);
        (1..=3).for_each(|number| assert_eq!(scene.write(number), number - 1));
        assert!(reader.join().unwrap().is_sorted());
    });
}

#[test]
fn two_loads_race_with_the_last_drop() {
    model(2, |scene| {
        let readers = [spawn(scene, Scene::read), spawn(scene, Scene::read)];
        scene.write(1);
        readers.into_iter().for_each(|reader| assert!(reader.join().unwrap() <= 1));
    });
}

#[test]
fn of_two_compare_and_sets_one_replaces_a_node() {
    model(3, |scene| {
        let other = spawn(scene, |scene| scene.replace(1));
        let outcome = (scene.replace(2), other.join().unwrap(), scene.read());
        assert!(matches!(
            outcome,
            (Some(0), None, 2) | (None, Some(0), 1) | (Some(0), Some(2), 1) | (Some(1), Some(0), 2)
        ));
    });
}

#[test]
fn a_node_is_swapped_out_as_soon_as_it_is_set() {
    model(3, |scene| {
        let other = spawn(scene, |scene| scene.replace(1));
        let swapped = scene.write(2);
        assert_eq!(swapped == 1, other.join().unwrap() == Some(0));
    });
}

#[test]
fn a_record_passes_to_a_later_thread_with_its_dead_nodes() {
    model(2, |scene| {
        let first = spawn(scene, |scene| scene.write(1));
        scene.read();
        first.join().unwrap();
        let second = spawn(scene, |scene| scene.write(2));
        assert!(scene.read() >= 1);
        second.join().unwrap();
    });
}
