//! `Ref`, `AtomicRef` and `AtomicMarkedRef` at run time: identity, atomicity, and when nodes are freed.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use rg::{AtomicMarkedRef, AtomicRef, Ref};

/// Far more nodes than a recursive drop could free on `SMALL_STACK`.
const LONG: usize = 50_000;
const SMALL_STACK: usize = 128 << 10;
const THREADS: usize = 4;

/// Counts the tokens that are alive.
#[derive(Default)]
struct Census(AtomicUsize);

struct Token<'c>(&'c Census);

impl Census {
    fn token(&self) -> Token<'_> {
        self.0.fetch_add(1, SeqCst);
        Token(self)
    }

    fn alive(&self) -> usize {
        self.0.load(SeqCst)
    }
}

impl Drop for Token<'_> {
    fn drop(&mut self) {
        assert_ne!(self.0.0.fetch_sub(1, SeqCst), 0, "a token was dropped twice");
    }
}

struct Link<T> {
    payload: T,
    next: Option<Ref<Link<T>>>,
}

/// A chain whose head holds the first payload.
fn chain<T>(payloads: impl DoubleEndedIterator<Item = T>) -> Option<Ref<Link<T>>> {
    payloads.rfold(None, |next, payload| Some(Ref::new(Link { payload, next })))
}

fn drop_on_a_small_stack(value: impl Send) {
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(SMALL_STACK);
        builder.spawn_scoped(scope, move || drop(value)).unwrap().join().unwrap();
    });
}

#[test]
fn a_long_chain_of_refs_drops_on_a_small_stack() {
    let census = Census::default();
    let head = chain((0..LONG).map(|_| census.token()));
    assert_eq!(census.alive(), LONG);
    drop_on_a_small_stack(head);
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_long_chain_of_atomic_refs_drops_on_a_small_stack() {
    struct Node<'c> {
        _token: Token<'c>,
        _next: AtomicRef<Node<'c>>,
    }

    let census = Census::default();
    let head = AtomicRef::null();
    for _ in 0..LONG {
        head.store(&Ref::new(Node { _token: census.token(), _next: AtomicRef::new(&head.load()) }));
    }
    assert_eq!(census.alive(), LONG);
    drop_on_a_small_stack(head);
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_long_chain_of_alternating_types_drops_on_a_small_stack() {
    struct Even<'c> {
        _next: Ref<Odd<'c>>,
        _token: Token<'c>,
    }
    struct Odd<'c> {
        _token: Token<'c>,
        _next: AtomicMarkedRef<Even<'c>>,
    }

    let census = Census::default();
    let head = (0..LONG / 2).fold(None, |next, _| {
        let odd = Odd { _token: census.token(), _next: AtomicMarkedRef::new(&next, false) };
        Some(Ref::new(Even { _next: Ref::new(odd), _token: census.token() }))
    });
    assert_eq!(census.alive(), LONG);
    drop_on_a_small_stack(head);
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_long_chain_of_long_chains_drops_on_a_small_stack() {
    let census = Census::default();
    let rows = chain((0..200).map(|_| chain((0..200).map(|_| census.token()))));
    drop_on_a_small_stack(rows);
    assert_eq!(census.alive(), 0);
}

#[test]
fn dropping_a_chain_stops_at_a_node_that_is_still_held() {
    let census = Census::default();
    let head = chain((0..200).map(|position| (position, census.token())));
    let held = std::iter::successors(head.clone(), |link| link.next.clone()).nth(150).unwrap();
    drop(head);
    assert_eq!((held.payload.0, census.alive()), (150, 50));
    drop(held);
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_chain_built_inside_a_drop_is_freed_before_what_it_borrows() {
    struct Builder<'c>(&'c Cell<usize>);

    impl Drop for Builder<'_> {
        fn drop(&mut self) {
            // On the heap, so that a memory checker sees a late use.
            let local = Box::new(Census::default());
            drop(chain((0..100).map(|_| local.token())));
            assert_eq!(local.alive(), 0);
            self.0.set(self.0.get() + 1);
        }
    }

    let finished = Cell::new(0);
    drop(chain((0..100).map(|_| Builder(&finished))));
    assert_eq!(finished.get(), 100);
}

#[test]
fn a_panicking_drop_frees_the_rest_of_the_chain() {
    struct Bomb(bool);

    impl Drop for Bomb {
        fn drop(&mut self) {
            if self.0 {
                resume_unwind(Box::new("bomb"));
            }
        }
    }

    // Every position, so both the nodes that drop in place and those that are queued.
    let census = Census::default();
    for armed in 0..100 {
        let head = chain((0..100).map(|position| (Bomb(position == armed), census.token())));
        assert!(catch_unwind(AssertUnwindSafe(|| drop(head))).is_err());
        assert_eq!(census.alive(), 0, "after a panic in node {armed}");
    }
}

#[test]
fn a_chain_drops_in_a_thread_local_destructor() {
    static CENSUS: Census = Census(AtomicUsize::new(0));
    thread_local! {
        static HEAD: AtomicRef<Link<Token<'static>>> = AtomicRef::null();
    }

    let fill = || HEAD.with(|head| head.store(&chain((0..1_000).map(|_| CENSUS.token()))));
    thread::spawn(fill).join().unwrap();
    assert_eq!(CENSUS.alive(), 0);
}

#[test]
fn nodes_without_a_size_are_still_distinct() {
    let (first, second) = (Ref::new(()), Ref::new(()));
    assert_ne!(first, second);
    assert!(!AtomicRef::new(&first).compare_and_set(&second, None));
}

#[test]
fn racing_threads_pop_each_node_once_and_free_them_all() {
    const EACH: usize = 2_000;
    let census = Census::default();
    let top = AtomicRef::null();
    let push_then_pop = |number: usize| {
        loop {
            let new = Ref::new(Link { payload: (number, census.token()), next: top.load() });
            if top.compare_and_set(&new.next, &new) {
                break;
            }
        }
        loop {
            let old = top.load().expect("each pop follows a push");
            if top.compare_and_set(&old, &old.next) {
                break old.payload.0;
            }
        }
    };
    let popped: BTreeSet<usize> = thread::scope(|scope| {
        let numbers = |thread: usize| thread * EACH..(thread + 1) * EACH;
        let workers: Vec<_> = (0..THREADS)
            .map(|thread| scope.spawn(move || Vec::from_iter(numbers(thread).map(push_then_pop))))
            .collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    assert_eq!(popped.len(), THREADS * EACH);
    assert_eq!((top.load(), census.alive()), (None, 0));
}

#[test]
fn racing_threads_change_a_pointer_and_its_tag_together() {
    const EACH: usize = 2_000;
    let census = Census::default();
    let link = AtomicMarkedRef::new(&Ref::new((0, census.token())), 0);
    let advance = || loop {
        let (node, tag) = link.load();
        assert_eq!(node.as_ref().map(|node| node.0), Some(tag));
        if link.compare_and_set(&node, tag, &Ref::new((tag + 1, census.token())), tag + 1) {
            break;
        }
    };
    thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| (0..EACH).for_each(|_| advance()));
        }
    });
    assert_eq!((link.load().1, census.alive()), (THREADS * EACH, 1));
}

#[test]
fn writing_an_equal_pair_does_not_fail_a_marked_compare_and_set() {
    let node = Ref::new(());
    let link = AtomicMarkedRef::new(&node, true);
    thread::scope(|scope| {
        scope.spawn(|| (0..5_000).for_each(|_| link.store(&node, true)));
        assert!((0..5_000).all(|_| link.compare_and_set(&node, true, &node, true)));
    });
}

/// The model names each node by a number, and takes it to be alive while any pointer holds that number.
#[test]
fn random_operations_agree_with_a_plain_model() {
    for seed in 1..=20u64 {
        let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut below = |bound: usize| {
            state ^= state << 13;
            state ^= state >> 7;
            state ^= state << 17;
            (state >> 32) as usize % bound
        };
        let census = Census::default();
        let mut locals: [Option<Ref<(usize, Token<'_>)>>; 3] = Default::default();
        let (plain, marked) = (AtomicRef::null(), AtomicMarkedRef::new(None, 0));
        let (mut model_locals, mut model_plain, mut model_marked) = ([None; 3], None, (None, 0));

        for step in 0..1_000 {
            let (a, b, tag, new_tag) = (below(3), below(3), below(2), below(2));
            let (model_a, model_b) = (model_locals[a], model_locals[b]);
            let at = format!("seed {seed}, step {step}");
            match below(9) {
                0 => {
                    locals[a] = Some(Ref::new((step, census.token())));
                    model_locals[a] = Some(step);
                }
                1 => (locals[a], model_locals[a]) = (None, None),
                2 => (locals[a], model_locals[a]) = (plain.load(), model_plain),
                3 => {
                    plain.store(&locals[a]);
                    model_plain = model_a;
                }
                4 => {
                    locals[a] = plain.swap(locals[b].as_ref());
                    (model_locals[a], model_plain) = (model_plain, model_b);
                }
                5 => {
                    let expected = model_plain == model_a;
                    assert_eq!(plain.compare_and_set(&locals[a], &locals[b]), expected, "{at}");
                    if expected {
                        model_plain = model_b;
                    }
                }
                6 => (locals[a], model_locals[a]) = (marked.load().0, model_marked.0),
                7 => {
                    marked.store(&locals[a], tag);
                    model_marked = (model_a, tag);
                }
                _ => {
                    let expected = model_marked == (model_a, tag);
                    let won = marked.compare_and_set(&locals[a], tag, &locals[b], new_tag);
                    assert_eq!(won, expected, "{at}");
                    if expected {
                        model_marked = (model_b, new_tag);
                    }
                }
            }

            let number = |pointer: Option<Ref<(usize, Token<'_>)>>| pointer.map(|node| node.0);
            assert_eq!(locals.clone().map(number), model_locals, "{at}");
            assert_eq!(locals[a] == locals[b], model_locals[a] == model_locals[b], "{at}");
            assert_eq!(number(plain.load()), model_plain, "{at}");
            assert_eq!((number(marked.load().0), marked.load().1), model_marked, "{at}");
            let held = model_locals.into_iter().chain([model_plain, model_marked.0]).flatten();
            assert_eq!(census.alive(), held.collect::<BTreeSet<_>>().len(), "{at}");
        }
    }
}
