//! The stack and the queue as one writes them on crossbeam-epoch, with the weakest orderings that work.
//!
//! Like the examples, they have no padding and no backoff.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_epoch::{Atomic, Owned, Shared, pin, unprotected};

struct Node {
    data: u64,
    next: Atomic<Node>,
}

impl Node {
    fn new(data: u64) -> Owned<Node> {
        Owned::new(Node { data, next: Atomic::null() })
    }
}

pub struct Stack {
    top: Atomic<Node>,
}

impl Stack {
    pub fn new() -> Self {
        Self { top: Atomic::null() }
    }

    #[inline]
    pub fn push(&self, value: u64) {
        let (mut node, guard) = (Node::new(value), &pin());
        loop {
            let top = self.top.load(Relaxed, guard);
            node.next.store(top, Relaxed);
            match self.top.compare_exchange(top, node, Release, Relaxed, guard) {
                Ok(_) => return,
                Err(lost) => node = lost.new,
            }
        }
    }

    #[inline]
    pub fn pop(&self) -> Option<u64> {
        let guard = &pin();
        loop {
            let top = self.top.load(Acquire, guard);
            // SAFETY: it was linked while this thread was pinned.
            let node = unsafe { top.as_ref() }?;
            let next = node.next.load(Relaxed, guard);
            if self.top.compare_exchange(top, next, Relaxed, Relaxed, guard).is_ok() {
                // SAFETY: this thread alone unlinked it.
                unsafe { guard.defer_destroy(top) };
                return Some(node.data);
            }
        }
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        while self.pop().is_some() {}
    }
}

pub struct Queue {
    head: Atomic<Node>,
    tail: Atomic<Node>,
}

impl Queue {
    pub fn new() -> Self {
        let head = Atomic::from(Node::new(0));
        Self { tail: head.clone(), head }
    }

    #[inline]
    pub fn enqueue(&self, value: u64) {
        let guard = &pin();
        let node = Node::new(value).into_shared(guard);
        loop {
            let tail = self.tail.load(Acquire, guard);
            // SAFETY: the tail is never null, and was linked while this thread was pinned.
            let link = &unsafe { tail.deref() }.next;
            let next = link.load(Acquire, guard);
            if !next.is_null() {
                let _ = self.tail.compare_exchange(tail, next, Release, Relaxed, guard);
            } else if link.compare_exchange(Shared::null(), node, Release, Relaxed, guard).is_ok() {
                let _ = self.tail.compare_exchange(tail, node, Release, Relaxed, guard);
                return;
            }
        }
    }

    #[inline]
    pub fn dequeue(&self) -> Option<u64> {
        let guard = &pin();
        loop {
            let head = self.head.load(Acquire, guard);
            // SAFETY: the head is never null, and both were linked while this thread was pinned.
            let (next, node) = unsafe {
                let next = head.deref().next.load(Acquire, guard);
                (next, next.as_ref()?)
            };
            if self.tail.load(Acquire, guard) == head {
                let _ = self.tail.compare_exchange(head, next, Release, Relaxed, guard);
            } else if self.head.compare_exchange(head, next, Release, Relaxed, guard).is_ok() {
                // SAFETY: this thread alone unlinked it, and the tail is past it.
                unsafe { guard.defer_destroy(head) };
                return Some(node.data);
            }
        }
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        while self.dequeue().is_some() {}
        // SAFETY: no other thread has the queue, and only the dummy is left.
        drop(unsafe { self.head.load(Relaxed, unprotected()).into_owned() });
    }
}
