//! Counted pointers and atomic links to them. All that touches a node's count is here.
//!
//! A node's count is the number of [`Counted`] and [`Link`] values that point to it, plus those about
//! to. It never rises from zero, so one thread sees it reach zero, and that thread gets the value.

use std::alloc::{Layout, handle_alloc_error};
use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::hazard;
use crate::sync::{AtomicPtr, Count, alloc, fence};

/// The count outlives the value, so no reference to a whole node is ever made.
#[repr(C)]
struct Node<N> {
    count: Count,
    value: N,
}

/// One unit of a node's count. It has no destructor, and leaks unless given to [`Counted::give_up`].
pub struct Counted<N>(NonNull<Node<N>>, PhantomData<Arc<N>>);

// SAFETY: as with `Arc`, any thread that has a pointer may share the value, and may come to own it.
unsafe impl<N: Send + Sync> Send for Counted<N> {}
// SAFETY: a shared pointer can be cloned, so the same holds.
unsafe impl<N: Send + Sync> Sync for Counted<N> {}

/// Only leaked pointers can count this high. The upper half leaves room for threads that race here.
#[inline]
fn check_overflow(count: usize) {
    if count > isize::MAX as usize {
        std::process::abort();
    }
}

impl<N> Counted<N> {
    #[inline]
    pub fn new(value: N) -> Counted<N> {
        let layout = Layout::new::<Node<N>>();
        // SAFETY: the count gives the layout a size.
        let block = unsafe { alloc(layout) }.cast::<Node<N>>();
        let node = NonNull::new(block).unwrap_or_else(|| handle_alloc_error(layout));
        // SAFETY: the block is new, and fits a node.
        unsafe { node.write(Node { count: Count::new(1), value }) };
        Counted(node, PhantomData)
    }

    fn count(&self) -> &Count {
        // SAFETY: our unit keeps the node from being retired.
        unsafe { &(*self.0.as_ptr()).count }
    }

    pub fn value(&self) -> &N {
        // SAFETY: our unit keeps the value in its place, where nothing writes it.
        unsafe { &(*self.0.as_ptr()).value }
    }

    #[inline]
    pub fn share(&self) -> Counted<N> {
        check_overflow(self.count().fetch_add(1, Relaxed));
        Counted(self.0, PhantomData)
    }

    /// Gives back the unit, and returns the value if it was the last.
    #[inline]
    pub fn give_up(self) -> Option<N> {
        if self.count().fetch_sub(1, Release) != 1 {
            return None;
        }
        fence(Acquire);
        // SAFETY: only this thread saw the count reach zero. Every other pointer and link gave back
        // its unit after its last use, with `Release`, and the fence puts all those before this.
        unsafe {
            let value = (&raw const (*self.0.as_ptr()).value).read();
            hazard::retire(self.0.cast(), Layout::new::<Node<N>>());
            Some(value)
        }
    }
}

fn raw<N>(pointer: Option<&Counted<N>>) -> *mut Node<N> {
    pointer.map_or(ptr::null_mut(), |pointer| pointer.0.as_ptr())
}

impl<N> PartialEq for Counted<N> {
    fn eq(&self, other: &Counted<N>) -> bool {
        self.0 == other.0
    }
}

/// An atomic `Option<Counted<N>>`. It has no destructor, and leaks unless given to [`Link::take`].
pub struct Link<N>(AtomicPtr<Node<N>>, PhantomData<Arc<N>>);

impl<N> Link<N> {
    pub fn new(initial: Option<Counted<N>>) -> Link<N> {
        Link(AtomicPtr::new(raw(initial.as_ref())), PhantomData)
    }

    #[inline]
    pub fn load(&self) -> Option<Counted<N>> {
        hazard::protect(&self.0, |node| {
            // SAFETY: the memory is kept during a visit, and the count stays valid in a dead node.
            let count = unsafe { &(*node.as_ptr()).count };
            // At zero, another thread has written the link since. `Acquire` makes the next try see
            // that, so it is lock-free. The read of the link has already acquired the value.
            let raise = |count: usize| (count != 0).then_some(count + 1);
            check_overflow(count.fetch_update(Relaxed, Acquire, raise).ok()?);
            Some(Counted(node, PhantomData))
        })
    }

    #[inline]
    pub fn swap(&self, new: Option<Counted<N>>) -> Option<Counted<N>> {
        let old = self.0.swap(raw(new.as_ref()), SeqCst);
        Some(Counted(NonNull::new(old)?, PhantomData))
    }

    #[inline]
    pub fn compare_and_set(&self, expected: Option<&Counted<N>>, new: Option<&Counted<N>>) -> bool {
        // The link's unit comes first, since another thread may take it out again at once.
        let _unit = new.map(Counted::share);
        let won = self.0.compare_exchange(raw(expected), raw(new), SeqCst, SeqCst).is_ok();
        if let Some(unlinked) = if won { expected } else { new } {
            // The caller has a unit of its own, so this one is not the last.
            unlinked.count().fetch_sub(1, Release);
        }
        won
    }

    pub fn take(self) -> Option<Counted<N>> {
        Some(Counted(NonNull::new(self.0.into_inner())?, PhantomData))
    }
}
