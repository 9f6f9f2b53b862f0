//! Frees chains of nodes without recursing along them.
//!
//! While a node is being dropped, the thread knows where that node lies. A pointer that lies inside
//! it is one of its fields. Past a small depth, the node behind such a pointer is queued, and the
//! drop that began the chain works the queue off before it returns.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ptr;

/// Nodes drop in their natural order up to this depth.
const DIRECT_DEPTH: usize = 32;

type Queue = RefCell<Vec<Box<dyn Queued>>>;

/// The node that this thread is dropping.
#[derive(Clone, Copy)]
struct Dropping {
    start: usize,
    size: usize,
    depth: usize,
    queue: *const Queue,
}

thread_local! {
    static DROPPING: Cell<Dropping> = const { Cell::new(Dropping { start: 0, size: 0, depth: 0, queue: ptr::null() }) };
}

trait Queued {
    fn finish(self: Box<Self>, queue: *const Queue);
}

impl<N> Queued for N {
    fn finish(self: Box<N>, queue: *const Queue) {
        drop_node(*self, 0, queue);
    }
}

/// Drops a node whose last pointer lay at `address`.
pub fn release<N>(node: N, address: usize) {
    let outer = DROPPING.get();
    if address.wrapping_sub(outer.start) >= outer.size {
        // Not a field: a local of some `Drop` impl, say, whose borrows may end as soon as we return.
        let queue = Queue::default();
        drop_node(node, 0, &queue);
        while let Some(next) = { queue.borrow_mut().pop() } {
            next.finish(&queue);
        }
    } else if outer.depth < DIRECT_DEPTH {
        drop_node(node, outer.depth + 1, outer.queue);
    } else {
        let node: Box<dyn Queued + '_> = Box::new(node);
        // SAFETY: the pointer is a field of the node being dropped, which was reached from the first
        // node of the chain through fields alone. So `N` is part of the first node's type, and what
        // it borrows outlives the call of `release` on that node. That call is below us on this
        // stack. It owns the queue, and empties it before it returns or unwinds.
        //
        // This takes a field's type at its word. A wrapper that erases lifetimes, to hold a `Ref`
        // inline beside the data that the `Ref`'s node borrows, must box that `Ref`.
        unsafe {
            let node = std::mem::transmute::<Box<dyn Queued + '_>, Box<dyn Queued>>(node);
            (*outer.queue).borrow_mut().push(node);
        }
    }
}

fn drop_node<N>(node: N, depth: usize, queue: *const Queue) {
    struct Restore(Dropping);

    impl Drop for Restore {
        #[inline]
        fn drop(&mut self) {
            DROPPING.set(self.0);
        }
    }

    let mut node = ManuallyDrop::new(node);
    let start = ptr::from_ref(&node).addr();
    let _restore =
        Restore(DROPPING.replace(Dropping { start, size: size_of::<N>(), depth, queue }));
    // SAFETY: the node is dropped once, where it lies, and not used again.
    unsafe { ManuallyDrop::drop(&mut node) };
}
