//! The items that programs use, and what makes them plain Rust.

/// The contracts are exact, and a helper panics just when its precondition is false.
pub const COMMON: &str = "
    use std::collections::VecDeque;
    use std::mem;
    use std::sync::Mutex;
    use std::sync::atomic::{self, Ordering::SeqCst};
    const MASK: u8 = !0 >> 3;
    #[derive(Clone, Copy, PartialEq, PartialOrd)]
    enum Shape { Dot, Line(u8), Box { wide: u8, tall: u8 } }
    #[derive(Clone, Copy, PartialEq)]
    struct Pair { left: u8, right: bool }
    impl Pair { fn pick(&self, other: u8) -> u8 { if self.right { return other; } self.left } }
    struct Leaf { value: u8 }
    struct Ledger { count: u8, note: Option<u8> }
    struct Cells {
        byte: atomic::AtomicU8, signed: rg::CachePadded<atomic::AtomicI8>, flag: atomic::AtomicBool,
        cell: rg::Cell<u8>, slot: rg::Slot<u8>, ledger: Mutex<Ledger>, link: rg::AtomicRef<Leaf>,
    }
    fn cells() -> rg::Ref<Cells> {
        rg::Ref::new(Cells {
            byte: atomic::AtomicU8::new(250), signed: rg::CachePadded::new(atomic::AtomicI8::new(-120)), flag: atomic::AtomicBool::new(true),
            cell: rg::Cell::new(3), slot: rg::Slot::new(4), ledger: Mutex::new(Ledger { count: 5, note: Some(6) }), link: rg::AtomicRef::null(),
        })
    }
    fn first<T>(a: T, _b: T) -> T { a }
    fn last_of<const N: usize>(entries: [u8; N]) -> u8 { entries[N - 1] }
    fn masked<const K: u8>(n: u8) -> u64 { (n & !K) as u64 + (K << 1) as u64 / 2 + !K as u64 / 3 }
    #[repr(u8)]
    enum Level { Low, Middle = 200, High }
    fn level(n: u8) -> Level { match n % 3 { 0 => Level::Low, 1 => Level::Middle, _ => Level::High } }
    fn halved(n: u8) -> Result<u8, u8> { if n % 2 == 0 { Ok(n / 2) } else { Err(n) } }
    fn quartered(n: u8) -> Result<u8, u8> { halved(halved(n)?) }
    #[requires(low <= high)]
    #[ensures(result == high - low)]
    fn gap(low: u8, high: u8) -> u8 { high - low }
    #[ensures(result == if a <= b { (a, b) } else { (b, a) })]
    fn sorted(a: u8, b: u8) -> (u8, u8) { if a > b { return sorted(b, a); } (a, b) }
    #[requires(n <= 85)]
    #[ensures(result == 3 * n)]
    fn tripled(n: u8) -> u8 { if n == 0 { 0 } else { tripled(n - 1) + 3 } }
    #[ensures(result == (n % 2 == 0))]
    fn is_even(n: u8) -> bool { n == 0 || is_odd(n - 1) }
    #[ensures(result == (n % 2 == 1))]
    fn is_odd(n: u8) -> bool { n != 0 && is_even(n - 1) }
    pub struct O { log: atomic::AtomicU8 }
    impl O { pub fn new() -> Self { Self { log: atomic::AtomicU8::new(1) } } }
";

/// A guard whose drops leave their number, order and values in the object's log.
pub const HANDLE: &str = "
    use std::ops::Deref;
    struct Guard<'a> { object: &'a O, value: u8 }
    impl O {
        #[action] fn record(&mut self, to: u8) { self.log = to; }
        fn guard(&self, value: u8) -> Guard<'_> { Guard { object: self, value } }
        fn note(&self, value: u8) {
            let to = self.log.load(SeqCst).wrapping_mul(3).wrapping_add(value);
            #[action(record(to))]
            self.log.store(to, SeqCst);
        }
    }
    impl Guard<'_> {
        fn mix(&mut self, other: u8) { self.value = self.value.wrapping_sub(other); }
        fn finish(self) -> u8 { self.value }
    }
    impl Deref for Guard<'_> { type Target = u8; fn deref(&self) -> &u8 { &self.value } }
    impl Clone for Guard<'_> { fn clone(&self) -> Self { self.object.guard(!self.value) } }
    impl Drop for Guard<'_> { fn drop(&mut self) { self.object.note(self.value); } }
";

/// Stands in for the crate `rg`.
/// `fetch_update` loses its first round, as it may.
pub const PLAIN_RG: &str = "
    trait Contended<T> { fn contended_update(&self, set: Order, get: Order, f: impl FnMut(T) -> Option<T>) -> Result<T, T>; }
    type Order = std::sync::atomic::Ordering;
    macro_rules! contended { ($($atomic:ident $int:ty)*) => {$(
        impl Contended<$int> for std::sync::atomic::$atomic {
            fn contended_update(&self, set: Order, get: Order, mut f: impl FnMut($int) -> Option<$int>) -> Result<$int, $int> {
                let seen = self.load(get);
                if f(seen).is_none() { return Err(seen); }
                self.fetch_update(set, get, f)
            }
        }
    )*} }
    contended!(AtomicU8 u8 AtomicI8 i8);
mod rg {
    use std::cell::RefCell;
    pub use std::{boxed::Box as CachePadded, sync::Arc as Ref};
    pub struct Backoff;
    impl Backoff { pub fn new() -> Self { Self } pub fn snooze(&self) {} }
    pub struct Cell<T>(RefCell<T>);
    impl<T: Clone> Cell<T> {
        pub fn new(value: T) -> Self { Self(RefCell::new(value)) }
        pub fn read(&self) -> T { self.0.borrow().clone() }
        pub fn replace(&self, value: T) -> T { self.0.replace(value) }
    }
    pub struct Slot<T>(RefCell<Option<T>>);
    impl<T: Clone> Slot<T> {
        pub fn new(value: T) -> Self { Self(RefCell::new(Some(value))) }
        pub fn read(&self) -> T { self.0.borrow().clone().unwrap() }
        pub fn replace(&self, value: Option<T>) -> Option<T> { self.0.replace(value) }
        pub fn put(&self, value: T) { assert!(self.replace(Some(value)).is_none()) }
        pub fn take(&self) -> T { self.replace(None).unwrap() }
    }
    pub struct AtomicRef<N>(RefCell<Option<Ref<N>>>);
    impl<N> AtomicRef<N> {
        pub fn null() -> Self { Self(RefCell::new(None)) }
        pub fn load(&self) -> Option<Ref<N>> { self.0.borrow().clone() }
        pub fn swap(&self, new: Option<&Ref<N>>) -> Option<Ref<N>> { self.0.replace(new.cloned()) }
        pub fn compare_and_set(&self, old: Option<&Ref<N>>, new: Option<&Ref<N>>) -> bool {
            let same = self.load().as_ref().map(Ref::as_ptr) == old.map(Ref::as_ptr);
            if same { self.swap(new); }
            same
        }
    }
}
";

/// Each annotation above has a line to itself.
pub fn without_annotations(items: &str) -> String {
    let is_annotation = |line: &str| {
        ["#[requires", "#[ensures", "#[action"]
            .iter()
            .any(|start| line.trim_start().starts_with(start))
    };
    let plain: String = items.split_inclusive('\n').filter(|line| !is_annotation(line)).collect();
    plain.replace(".fetch_update(", ".contended_update(")
}
