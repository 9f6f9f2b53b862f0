//! Keeps a node's memory allocated between reading a pointer to it and counting that pointer.
//!
//! A thread announces an address in a slot of its record, and then reads the pointer again. The
//! memory of a dead node is freed only when no other thread announces it. The node's value is dropped
//! by then, so nothing that waits here borrows anything or has a destructor.
//!
//! An announcement thus costs only memory, and is left standing. Reading the same address again then
//! takes no write. A thread holds back at most `SLOTS` blocks of others, and a batch of its own.

use std::alloc::Layout;
use std::cell::Cell;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::sync::{
    AtomicBool, AtomicPtr, AtomicUsize, BATCH_BYTES, SLOTS, dealloc, fence, records, thread_local,
};

type Block = (NonNull<u8>, Layout);

/// One thread's share of the state. It is never freed, and passes to a later thread.
#[repr(C, align(128))]
pub struct Record {
    slots: [AtomicUsize; SLOTS],
    older: AtomicPtr<Record>,
    /// Whoever sets this owns the record. Only the owner writes the slots, or touches the cells.
    owned: AtomicBool,
    retired: Cell<Vec<Block>>,
    bytes_until_sweep: Cell<usize>,
}

/// The ownership of a record.
struct Owner(&'static Record);

thread_local! {
    static OWNER: Owner = Owner::claim();
}

#[inline]
fn with_owner<R>(work: impl Fn(&Owner) -> R) -> R {
    #[cold]
    fn while_the_thread_exits<R>(work: impl Fn(&Owner) -> R) -> R {
        work(&Owner::claim())
    }

    OWNER.try_with(&work).unwrap_or_else(|_| while_the_thread_exits(work))
}

fn all_records() -> impl Iterator<Item = &'static Record> {
    // SAFETY: the list holds only leaked records, each complete before it was linked.
    let follow = |link: &AtomicPtr<Record>| unsafe { link.load(Acquire).as_ref() };
    std::iter::successors(follow(records()), move |record| follow(&record.older))
}

/// The one slot in which an address can be announced.
#[inline]
fn slot_of(address: usize) -> usize {
    ((address >> 4) ^ (address >> 8)) % SLOTS
}

/// Calls `visit` on what `link` points to, with the memory kept from [`retire`], until it gives a
/// result. Gives `None` if the link is null. The last read of the link is `SeqCst`.
///
/// The memory is kept only if a pointer leaves every link before it is retired, and if `visit` does
/// not call into this module.
#[inline]
pub fn protect<T, R>(link: &AtomicPtr<T>, visit: impl Fn(NonNull<T>) -> Option<R>) -> Option<R> {
    with_owner(|owner| {
        loop {
            let seen = NonNull::new(link.load(SeqCst))?;
            let address = seen.addr().get();
            let slot = &owner.0.slots[slot_of(address)];
            if slot.load(Relaxed) != address {
                slot.store(address, SeqCst);
            } else if let Some(result) = visit(seen) {
                return Some(result);
            }
        }
    })
}

/// Frees a block once no thread is visiting it.
///
/// # Safety
///
/// The block came from `alloc` with this layout, and is retired once. Its removal from every link
/// happens before this call, as does every use of it outside [`protect`].
#[inline]
pub unsafe fn retire(block: NonNull<u8>, layout: Layout) {
    with_owner(|owner| {
        let mut retired = owner.0.retired.take();
        retired.push((block, layout));
        owner.0.retired.set(retired);
        let bytes = owner.0.bytes_until_sweep.get().saturating_sub(layout.size());
        owner.0.bytes_until_sweep.set(bytes);
        if bytes == 0 {
            owner.sweep();
        }
    });
}

impl Owner {
    #[cold]
    fn claim() -> Owner {
        let take = |record: &&Record| {
            !record.owned.load(Relaxed)
                && record.owned.compare_exchange(false, true, Acquire, Relaxed).is_ok()
        };
        if let Some(record) = all_records().find(take) {
            return Owner(record);
        }
        let record: &Record = Box::leak(Box::new(Record {
            slots: std::array::from_fn(|_| AtomicUsize::new(0)),
            older: AtomicPtr::new(ptr::null_mut()),
            owned: AtomicBool::new(true),
            retired: Cell::default(),
            bytes_until_sweep: Cell::new(BATCH_BYTES),
        }));
        let _ = records().fetch_update(SeqCst, SeqCst, |newest| {
            record.older.store(newest, Relaxed);
            Some(ptr::from_ref(record).cast_mut())
        });
        Owner(record)
    }

    /// Frees the retired blocks that no other thread announces.
    fn sweep(&self) {
        let mut retired = self.0.retired.take();
        // A visitor announces, and then finds the block in a link. That read precedes the block's
        // removal, and so this fence, in the order of all `SeqCst` operations. The loads below thus see
        // the visitor's record, and its announcement or a write that it made after the visit.
        fence(SeqCst);
        let (mut others, mut kept) = (0, 0);
        for record in all_records().filter(|record| !ptr::eq(*record, self.0)) {
            others += 1;
            let announced = record.slots.each_ref().map(|slot| slot.load(Acquire));
            if announced == [0; SLOTS] {
                continue;
            }
            let unchecked = kept..retired.len();
            for index in unchecked {
                let address = retired[index].0.addr().get();
                if announced[slot_of(address)] == address {
                    retired.swap(kept, index);
                    kept += 1;
                }
            }
        }
        // The more a sweep has to read, the more frees share its cost.
        self.0.bytes_until_sweep.set(BATCH_BYTES * (1 + (others + kept) / 4));
        for (block, layout) in retired.drain(kept..) {
            // SAFETY: no other thread is visiting the block, as argued above, and this one is not in
            // a visit. By the contract of `retire`, no new visit can begin, and nothing else uses it.
            unsafe { dealloc(block.as_ptr(), layout) };
        }
        self.0.retired.set(retired);
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.slots.iter().for_each(|slot| slot.store(0, Release));
        self.sweep();
        self.0.owned.store(false, Release);
    }
}
