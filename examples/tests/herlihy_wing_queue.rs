//! The queue of Herlihy and Wing on real threads.

mod common;

use common::{Ledger, THREADS, Token, assert_each_once, on_threads};
use rg_examples::herlihy_wing_queue::{OneUseQueue, herlihy_wing_queue::HerlihyWingQueue};

const CALLS: usize = 200;

#[test]
fn values_come_back_in_order_and_a_dequeue_makes_no_room() {
    let queue = HerlihyWingQueue::<_, 2>::new();
    assert_eq!(["a", "b", "c"].map(|word| queue.enqueue(word)), [Ok(()), Ok(()), Err("c")]);
    assert_eq!([queue.dequeue(), queue.dequeue()], ["a", "b"]);
    assert_eq!(queue.enqueue("d"), Err("d"));
    assert_eq!(HerlihyWingQueue::<_, 0>::new().enqueue(1), Err(1));
}

#[test]
fn consumers_see_each_value_once_and_each_producer_in_order() {
    const PRODUCERS: usize = 2;
    let ledger = Ledger::new(PRODUCERS * CALLS);
    let queue = HerlihyWingQueue::<_, { PRODUCERS * CALLS }>::new();
    let dequeued = on_threads(2 * PRODUCERS, |thread| {
        if thread >= PRODUCERS {
            return (0..CALLS).map(|_| queue.dequeue()).map(|token: Token| token.id).collect();
        }
        for id in thread * CALLS..(thread + 1) * CALLS {
            queue.enqueue(ledger.token(id)).unwrap();
        }
        Vec::new()
    });
    assert_each_once(dequeued.concat(), PRODUCERS * CALLS);
    for seen in &dequeued {
        for producer in 0..PRODUCERS {
            assert!(seen.iter().filter(|id| *id / CALLS == producer).is_sorted());
        }
    }
    drop(queue);
    ledger.assert_balanced();
}

#[test]
fn racing_enqueues_fill_every_slot_and_no_more() {
    const SLOTS: usize = THREADS * CALLS / 2;
    let queue = HerlihyWingQueue::<_, SLOTS>::new();
    let refused = on_threads(THREADS, |thread| {
        let ids = thread * CALLS..(thread + 1) * CALLS;
        ids.filter_map(|id| queue.enqueue(id).err()).collect::<Vec<_>>()
    });
    let refused = refused.concat();
    assert_eq!(refused.len(), THREADS * CALLS - SLOTS);
    assert_each_once((0..SLOTS).map(|_| queue.dequeue()).chain(refused), THREADS * CALLS);
}
