//! The examples without annotations, and with `SeqCst` written out.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use rg::{AtomicRef, Ref};

struct Cell<T> {
    data: T,
    next: Option<Ref<Cell<T>>>,
}

pub struct Stack<T> {
    top: AtomicRef<Cell<T>>,
}

impl<T: Clone> Stack<T> {
    pub fn new() -> Self {
        Self { top: AtomicRef::null() }
    }

    fn try_push(&self, value: T) -> bool {
        let n = Ref::new(Cell { data: value, next: self.top.load() });
        self.top.compare_and_set(&n.next, &n)
    }

    fn try_pop(&self) -> Option<Option<T>> {
        let Some(h) = self.top.load() else {
            return Some(None);
        };
        let won = self.top.compare_and_set(&h, &h.next);
        if won { Some(Some(h.data.clone())) } else { None }
    }

    pub fn push(&self, value: T) {
        while !self.try_push(value.clone()) {}
    }

    pub fn pop(&self) -> Option<T> {
        loop {
            if let Some(result) = self.try_pop() {
                return result;
            }
        }
    }
}

struct Node<T> {
    data: Option<T>,
    next: AtomicRef<Node<T>>,
}

pub struct Queue<T> {
    head: AtomicRef<Node<T>>,
    tail: AtomicRef<Node<T>>,
}

impl<T: Clone> Queue<T> {
    pub fn new() -> Self {
        let dummy = Ref::new(Node { data: None, next: AtomicRef::null() });
        Self { head: AtomicRef::new(&dummy), tail: AtomicRef::new(&dummy) }
    }

    pub fn enqueue(&self, value: T) {
        let n = Ref::new(Node { data: Some(value), next: AtomicRef::null() });
        loop {
            let tail = self.tail.load().unwrap();
            let next = tail.next.load();
            if self.tail.load().unwrap() != tail {
                continue;
            }
            if next.is_some() {
                self.tail.compare_and_set(&tail, &next);
                continue;
            }
            if tail.next.compare_and_set(None, &n) {
                self.tail.compare_and_set(&tail, &n);
                return;
            }
        }
    }

    pub fn dequeue(&self) -> Option<T> {
        loop {
            let head = self.head.load().unwrap();
            let tail = self.tail.load().unwrap();
            let next = head.next.load();
            if self.head.load().unwrap() != head {
                continue;
            }
            if head == tail {
                let next = next?;
                self.tail.compare_and_set(&tail, &next);
                continue;
            }
            let next = next.unwrap();
            if self.head.compare_and_set(&head, &next) {
                return next.data.clone();
            }
        }
    }
}

pub struct Counter {
    cell: AtomicU64,
}

impl Counter {
    pub fn new() -> Self {
        Self { cell: AtomicU64::new(0) }
    }

    pub fn increment(&self) -> Option<u64> {
        loop {
            let seen = self.cell.load(SeqCst);
            if seen == u64::MAX {
                return None;
            }
            let swapped = self.cell.compare_exchange_weak(seen, seen + 1, SeqCst, SeqCst);
            if swapped.is_ok() {
                return Some(seen);
            }
        }
    }

    pub fn decrement(&self) -> Option<u64> {
        loop {
            let seen = self.cell.load(SeqCst);
            if seen == 0 {
                return None;
            }
            let swapped = self.cell.compare_exchange_weak(seen, seen - 1, SeqCst, SeqCst);
            if swapped.is_ok() {
                return Some(seen);
            }
        }
    }
}
