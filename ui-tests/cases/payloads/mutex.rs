//! Data under a `std::sync::Mutex`: its invariant, a spec, and what can be done through a guard.

#[rg::object]
pub mod queue {
    use rg::spec::Queue;
    use std::collections::VecDeque;
    use std::sync::Mutex;

    pub struct LockedQueue<T> {
        items: Mutex<VecDeque<T>>,
    }

    impl<T> LockedQueue<T> {
        pub fn new() -> Self {
            Self { items: Mutex::new(VecDeque::new()) }
        }

        #[invariant]
        fn holds_the_items(&self) -> bool {
            self.items == model(self).items
        }

        #[action]
        fn append(&mut self, value: T) {
            require(pending(me, self.enqueue(value)));
            trace(enqueued(me, value));
            self.items = model(self).items;
        }

        #[action]
        fn remove(&mut self) {
            require(pending(me, self.dequeue()) && !self.items.is_empty());
            trace(dequeued(me, self.items[0]));
            self.items = model(self).items;
        }
    }

    impl<T> Queue<T> for LockedQueue<T> {
        fn enqueue(&self, value: T) {
            #[action(append(value))]
            self.items.lock().unwrap().push_back(value);
        }

        fn dequeue(&self) -> Option<T> {
            let mut items = self.items.lock().unwrap();
            let first = items.pop_front()?;
            #[action(remove())]
            drop(items);
            Some(first)
        }
    }
}

#[rg::object]
pub mod desk {
    use std::mem;
    use std::sync::Mutex;

    struct Papers {
        pile: Vec<u8>,
        count: usize,
        note: Option<u8>,
        low: u8,
        high: u8,
    }

    pub struct Desk {
        papers: Mutex<Papers>,
    }

    impl Desk {
        pub fn new() -> Self {
            let papers = Papers { pile: Vec::new(), count: 0, note: Some(1), low: 0, high: 9 };
            Self { papers: Mutex::new(papers) }
        }

        #[invariant]
        fn is_tidy(&self) -> bool {
            self.papers.count == self.papers.pile.len()
                && self.papers.note != Some(0)
                && self.papers.low <= self.papers.high
        }

        pub fn add(&self, paper: u8) {
            let mut papers = self.papers.lock().unwrap();
            outline!(holder(self.papers) == Some(me));
            if papers.count < 100 {
                papers.pile.push(paper);
                papers.count += 1;
            }
        }

        pub fn remove(&self) -> Option<u8> {
            let mut papers = self.papers.lock().unwrap();
            let paper = papers.pile.pop()?;
            papers.count -= 1;
            Some(paper)
        }

        pub fn clear(&self) -> usize {
            let mut papers = self.papers.lock().unwrap();
            papers.pile.clear();
            mem::replace(&mut papers.count, 0)
        }

        pub fn take_note(&self) -> Option<u8> {
            let note = self.papers.lock().unwrap().note.take()?;
            Some(note - 1)
        }

        /// Puts `bound` in place of the lower bound, and returns the distance to the upper one.
        pub fn rebound(&self, mut bound: u8) -> u8 {
            let mut papers = self.papers.lock().unwrap();
            if bound > papers.high {
                mem::swap(&mut bound, &mut papers.high);
            }
            papers.low = bound;
            papers.high - papers.low
        }
    }
}

pub fn main() {
    use rg::spec::Queue;

    let queue = queue::LockedQueue::new();
    queue.enqueue(1);
    queue.enqueue(2);
    assert_eq!([queue.dequeue(), queue.dequeue(), queue.dequeue()], [Some(1), Some(2), None]);

    let desk = desk::Desk::new();
    desk.add(1);
    desk.add(2);
    assert_eq!((desk.remove(), desk.clear(), desk.remove()), (Some(2), 1, None));
    assert_eq!((desk.take_note(), desk.take_note()), (Some(0), None));
    assert_eq!((desk.rebound(4), desk.rebound(12)), (5, 3));
}
