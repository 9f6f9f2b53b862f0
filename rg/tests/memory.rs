//! The memory of dead nodes goes back to the allocator, whatever other threads do.
//!
//! To check this file and `pointers.rs` under valgrind, set `CARGO_TARGET_<TRIPLE>_RUNNER` to
//! `valgrind --error-exitcode=1 --fair-sched=yes --leak-check=full --errors-for-leak-kinds=definite`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use rg::{AtomicMarkedRef, AtomicRef, Ref};

/// Nothing else has this alignment, so the allocator knows a node by it.
#[repr(align(512))]
struct Node(usize);

static BLOCKS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes on to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BLOCKS.fetch_add(usize::from(layout.align() == align_of::<Node>()), SeqCst);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        BLOCKS.fetch_sub(usize::from(layout.align() == align_of::<Node>()), SeqCst);
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(block, layout) }
    }
}

#[test]
fn an_idle_reader_holds_back_few_blocks_and_none_once_it_exits() {
    let links = Vec::from_iter((0..1_000).map(|number| AtomicRef::new(&Ref::new(Node(number)))));
    let barrier = Barrier::new(2);
    let held_back = thread::scope(|scope| {
        let reader = scope.spawn(|| {
            let sum: usize = links.iter().map(|link| link.load().unwrap().0).sum();
            barrier.wait();
            barrier.wait();
            sum
        });
        barrier.wait();
        links.iter().for_each(|link| link.store(None));
        let held_back = BLOCKS.load(SeqCst);
        barrier.wait();
        assert_eq!(reader.join().unwrap(), (0..1_000).sum::<usize>());
        held_back
    });
    assert!(held_back <= 16, "{held_back} blocks were held back");
    drop(Ref::new(Node(0)));
    assert_eq!(BLOCKS.load(SeqCst), 0);
}

#[test]
fn pointers_work_in_thread_local_destructors_in_either_order() {
    static LINK: std::sync::LazyLock<AtomicRef<usize>> =
        std::sync::LazyLock::new(|| AtomicRef::new(&Ref::new(0)));
    fn increment() {
        LINK.store(&Ref::new(*LINK.load().unwrap() + 1));
    }

    struct Late;

    impl Drop for Late {
        fn drop(&mut self) {
            increment();
        }
    }

    thread_local!(static LATE: Late = const { Late });
    let arm: fn() = || LATE.with(|_| ());
    for steps in [[arm, increment], [increment, arm], [arm, arm]] {
        thread::spawn(move || steps.map(|step| step())).join().unwrap();
    }
    assert_eq!(*LINK.load().unwrap(), 5);
}

#[test]
fn pointers_are_one_word_and_have_the_traits_of_an_arc() {
    fn check<P: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {
        assert_eq!(size_of::<P>(), size_of::<usize>());
    }

    fn _covariant<'a>(pointer: Ref<&'static str>) -> Ref<&'a str> {
        pointer
    }

    check::<Option<Ref<std::marker::PhantomPinned>>>();
    check::<AtomicRef<String>>();
    check::<AtomicMarkedRef<String>>();
}
