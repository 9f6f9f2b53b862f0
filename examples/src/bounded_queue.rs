//! Dmitry Vyukov's bounded queue for many producers and many consumers, with positions that wrap.
//!
//! Position `p` lives in entry `p % N`, whose sequence number is `p` until it is filled, `p + 1`
//! until it is emptied, and then `p + N`. A call takes effect when it moves the tail or the head
//! past an entry. That makes the entry its own, until it stores the next sequence number.
//!
//! Meanwhile the entry looks empty to consumers, or full to producers, whatever the others hold. So
//! this is no `rg::spec::BoundedQueue`, and its spec lets a call fail while another overlaps it.

#[rg::spec]
pub trait TryQueue<T, const N: usize> {
    state! { items: Seq<T> = Seq::empty() }

    /// Adds a value at the back. Gives it back only if the queue is full or another call overlaps.
    fn try_enqueue(&self, value: T) -> Result<(), T>;
    /// Takes the oldest value. Returns `None` only if there is none or another call overlaps.
    fn try_dequeue(&self) -> Option<T>;

    #[element]
    fn enqueued(&mut self, t: Tid, v: T) {
        require(self.items.len() < N);
        op(t, self.try_enqueue(v), Ok(()));
        self.items.push(v);
    }

    #[element]
    fn full_or_busy(&self, t: Tid, v: T) {
        require(self.items.len() == N || exists(|u: Tid| u != t && !idle(u, self)));
        op(t, self.try_enqueue(v), Err(v));
    }

    #[element]
    fn dequeued(&mut self, t: Tid, v: T) {
        require(self.items.first() == Some(v));
        op(t, self.try_dequeue(), Some(v));
        self.items.pop_front();
    }

    #[element]
    fn empty_or_busy(&self, t: Tid) {
        require(self.items.is_empty() || exists(|u: Tid| u != t && !idle(u, self)));
        op(t, self.try_dequeue(), None);
    }
}

#[rg::object]
pub mod bounded_queue {
    use super::TryQueue;
    use rg::{CachePadded, Slot};
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

    /// Just short of the wrap, so that every queue soon crosses it.
    const START: usize = usize::MAX;

    struct Entry<T> {
        sequence: AtomicUsize,
        value: Slot<T>,
        /// The first position, from the head on, that lives here.
        #[ghost]
        position: usize,
        /// The queue's item at that position.
        #[ghost]
        item: Option<T>,
        /// The thread that is bringing `value` into line with `item`.
        #[ghost]
        owner: Option<Tid>,
    }

    pub struct BoundedQueue<T, const N: usize> {
        head: CachePadded<AtomicUsize>,
        tail: CachePadded<AtomicUsize>,
        entries: [Entry<T>; N],
        /// Unlike the positions, these two counts do not wrap.
        #[ghost]
        head_moves: Int,
        #[ghost]
        tail_moves: Int,
        /// The entry that each owner has.
        #[ghost]
        claims: Map<Tid, usize>,
    }

    /// `now` is `moves` after `then`, unless that is all the way round.
    #[predicate]
    fn is_ahead(now: usize, then: usize, moves: Int) -> bool {
        moves > usize::MAX || now.wrapping_sub(then) == moves
    }

    impl<T, const N: usize> BoundedQueue<T, N> {
        /// Panics unless `N` is a power of two, and at least 2.
        pub fn new() -> Self {
            #[may_panic]
            assert!(N.is_power_of_two() && 2 <= N && N <= isize::MAX as usize);
            // So the start lives in the last entry.
            outline!(START % N == (N - 1) % N);
            Self {
                head: CachePadded::new(AtomicUsize::new(START)),
                tail: CachePadded::new(AtomicUsize::new(START)),
                entries: std::array::from_fn(|i| {
                    let position = if i == N - 1 { START } else { i };
                    let sequence = AtomicUsize::new(position);
                    Entry { sequence, value: Slot::empty(), position, item: None, owner: None }
                }),
                head_moves: 0,
                tail_moves: 0,
                claims: Map::empty(),
            }
        }

        #[invariant]
        fn the_items_lie_between_head_and_tail(&self) -> bool {
            N.is_power_of_two()
                && 2 <= N
                && N <= isize::MAX
                && model(self).items.len() == self.tail.wrapping_sub(self.head)
                && model(self).items.len() <= N
        }

        #[invariant]
        fn the_entries_cover_one_lap(&self, i: usize) -> bool {
            let position = self.entries[i].position;
            let rank = position.wrapping_sub(self.head);
            let has_its_item = self.entries[i].item == model(self).items.get(rank);
            implies(trigger(position) && i < N, position % N == i && rank < N && has_its_item)
        }

        #[invariant]
        fn the_sequence_tells_the_stage(&self, i: usize) -> bool {
            let position = self.entries[i].position;
            let expected = match (self.entries[i].item, self.entries[i].owner) {
                (None, None) | (Some(_), Some(_)) => position,
                (Some(_), None) => position.wrapping_add(1),
                // Still being emptied of the lap before.
                (None, Some(_)) => position.wrapping_sub(N - 1),
            };
            let sequence = self.entries[i].sequence;
            implies(trigger(sequence) && i < N, sequence == expected)
        }

        #[invariant]
        fn an_entry_holds_its_item_or_is_claimed(&self, i: usize) -> bool {
            i >= N
                || match self.entries[i].owner {
                    None => self.entries[i].value == self.entries[i].item,
                    Some(owner) => self.claims.get(owner) == Some(i),
                }
        }

        #[invariant]
        fn claims_end_with_their_calls(&self, t: Tid) -> bool {
            implies(self.claims.contains_key(t), !idle(t, self))
        }

        #[writer(self.entries[i].value)]
        fn owns(&self, i: usize) -> bool {
            self.entries[i].owner == Some(me)
        }

        #[predicate]
        fn is_ready(&self, i: usize, position: usize, full: bool) -> bool {
            let entry = self.entries[i];
            (entry.owner, entry.position, entry.item.is_some()) == (None, position, full)
        }

        /// The entry is mine, holds `now`, and is to hold `item`.
        #[predicate]
        fn works_on(&self, i: usize, position: usize, now: Option<T>, item: Option<T>) -> bool {
            let entry = self.entries[i];
            (entry.owner, entry.position, entry.value, entry.item)
                == (Some(me), position, now, item)
        }

        #[action]
        fn claim_tail(&mut self, i: usize, v: T) {
            require(pending(me, self.try_enqueue(v)) && !self.claims.contains_key(me));
            require(i < N && self.is_ready(i, self.tail, false));
            self.claims.insert(me, i);
            self.entries[i].owner = Some(me);
            self.entries[i].item = Some(v);
            self.tail = self.tail.wrapping_add(1);
            self.tail_moves += 1;
            trace(enqueued(me, v));
        }

        #[action]
        fn claim_head(&mut self, i: usize) {
            require(pending(me, self.try_dequeue()) && !self.claims.contains_key(me));
            require(i < N && self.is_ready(i, self.head, true));
            trace(dequeued(me, self.entries[i].item.unwrap()));
            self.claims.insert(me, i);
            self.entries[i].owner = Some(me);
            self.entries[i].item = None;
            self.entries[i].position = self.head.wrapping_add(N);
            self.head = self.head.wrapping_add(1);
            self.head_moves += 1;
        }

        #[action]
        fn release(&mut self, i: usize) {
            require(i < N && self.owns(i) && self.entries[i].value == self.entries[i].item);
            let full = self.entries[i].item.is_some();
            self.entries[i].sequence = self.entries[i].position.wrapping_add(full as usize);
            self.entries[i].owner = None;
            self.claims.remove(me);
        }
    }

    impl<T, const N: usize> TryQueue<T, N> for BoundedQueue<T, N> {
        fn try_enqueue(&self, value: T) -> Result<(), T> {
            let mut tail = self.tail.load(Relaxed);
            #[ghost]
            let mut seen = self.tail_moves;
            #[invariant(is_ahead(self.tail, tail, self.tail_moves - seen))]
            #[invariant(
                seen == self.tail_moves || could_return(me, self.try_enqueue(value), Err(value))
            )]
            loop {
                let (i, next) = (tail & (N - 1), tail.wrapping_add(1));
                let lead = self.entries[i].sequence.load(Acquire).wrapping_sub(tail) as isize;
                if lead < 0 {
                    return Err(value);
                }
                // Only another call's success can make this one read the tail again.
                outline!(seen < self.tail_moves || (lead == 0 && self.is_ready(i, tail, false)));
                if lead > 0 {
                    tail = self.tail.load(Relaxed);
                } else {
                    assume!(
                        self.tail_moves - seen <= usize::MAX,
                        "the tail does not go all the way round between its load and its exchange"
                    );
                    #[action(claim_tail(i, value))]
                    match self.tail.compare_exchange_weak(tail, next, Relaxed, Relaxed) {
                        Ok(_) => break,
                        Err(current) => tail = current,
                    }
                }
                #[ghost]
                seen = self.tail_moves;
            }
            let i = tail & (N - 1);
            outline!(self.works_on(i, tail, None, Some(value)));
            self.entries[i].value.put(value);
            outline!(self.works_on(i, tail, Some(value), Some(value)));
            #[action(release(i))]
            self.entries[i].sequence.store(tail.wrapping_add(1), Release);
            Ok(())
        }

        fn try_dequeue(&self) -> Option<T> {
            let mut head = self.head.load(Relaxed);
            #[ghost]
            let mut seen = self.head_moves;
            #[invariant(is_ahead(self.head, head, self.head_moves - seen))]
            #[invariant(seen == self.head_moves || could_return(me, self.try_dequeue(), None))]
            loop {
                let (i, next) = (head & (N - 1), head.wrapping_add(1));
                let lead = self.entries[i].sequence.load(Acquire).wrapping_sub(next) as isize;
                if lead < 0 {
                    return None;
                }
                outline!(seen < self.head_moves || (lead == 0 && self.is_ready(i, head, true)));
                if lead > 0 {
                    head = self.head.load(Relaxed);
                } else {
                    assume!(
                        self.head_moves - seen <= usize::MAX,
                        "the head does not go all the way round between its load and its exchange"
                    );
                    #[action(claim_head(i))]
                    match self.head.compare_exchange_weak(head, next, Relaxed, Relaxed) {
                        Ok(_) => break,
                        Err(current) => head = current,
                    }
                }
                #[ghost]
                seen = self.head_moves;
            }
            let (i, next_lap) = (head & (N - 1), head.wrapping_add(N));
            #[ghost]
            let oldest = self.entries[i].value;
            outline!(self.works_on(i, next_lap, oldest, None));
            let value = self.entries[i].value.take();
            outline!(self.works_on(i, next_lap, None, None));
            #[action(release(i))]
            self.entries[i].sequence.store(next_lap, Release);
            Some(value)
        }
    }
}
