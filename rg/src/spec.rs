//! Ready-made specs. Implement one inside an [`object`](macro@crate::object) to be proved against
//! it, or name one in `#[subobject(..)]` to rely on it.
//!
//! Each lists its **state**, which invariants read as `model(self).name`, and its **elements**,
//! which actions append with `trace(name(..))`. An element marked *read-only* needs no `trace`:
//! hindsight finds it. `t`, `a` and `b` are threads.
//!
//! ```
//! use rg::spec::Stack;
//!
//! fn drain<T>(stack: &impl Stack<T>) -> Vec<T> {
//!     std::iter::from_fn(|| stack.pop()).collect()
//! }
//! ```

/// Last in, first out.
///
/// State: `items: Seq<T>`, bottom first, initially empty.
///
/// | Element | Needs | Effect |
/// | --- | --- | --- |
/// | `pushed(t, v)` | | `push(v)` returns; `v` goes on top |
/// | `popped(t, v)` | `v` is on top | `pop()` returns `Some(v)`; `v` is removed |
/// | `empty(t)`, read-only | no items | `pop()` returns `None` |
///
/// ```
/// fn duplicate_top<T: Clone>(stack: &impl rg::spec::Stack<T>) {
///     if let Some(top) = stack.pop() {
///         stack.push(top.clone());
///         stack.push(top);
///     }
/// }
/// ```
#[crate::spec]
pub trait Stack<T> {
    state! { items: Seq<T> = Seq::empty() }

    /// Puts a value on top.
    fn push(&self, value: T);
    /// Takes the value on top, if there is one.
    fn pop(&self) -> Option<T>;

    #[element]
    fn pushed(&mut self, t: Tid, v: T) {
        op(t, self.push(v), ());
        self.items.push(v);
    }

    #[element]
    fn popped(&mut self, t: Tid, v: T) {
        require(self.items.last() == Some(v));
        op(t, self.pop(), Some(v));
        self.items.pop();
    }

    #[element]
    fn empty(&self, t: Tid) {
        require(self.items.is_empty());
        op(t, self.pop(), None);
    }
}

/// First in, first out, with no bound.
///
/// State: `items: Seq<T>`, oldest first, initially empty.
///
/// | Element | Needs | Effect |
/// | --- | --- | --- |
/// | `enqueued(t, v)` | | `enqueue(v)` returns; `v` goes last |
/// | `dequeued(t, v)` | `v` is first | `dequeue()` returns `Some(v)`; `v` is removed |
/// | `empty(t)`, read-only | no items | `dequeue()` returns `None` |
///
/// ```
/// fn rotate<T>(queue: &impl rg::spec::Queue<T>) {
///     if let Some(oldest) = queue.dequeue() {
///         queue.enqueue(oldest);
///     }
/// }
/// ```
#[crate::spec]
pub trait Queue<T> {
    state! { items: Seq<T> = Seq::empty() }

    /// Adds a value at the back.
    fn enqueue(&self, value: T);
    /// Takes the oldest value, if there is one.
    fn dequeue(&self) -> Option<T>;

    #[element]
    fn enqueued(&mut self, t: Tid, v: T) {
        op(t, self.enqueue(v), ());
        self.items.push(v);
    }

    #[element]
    fn dequeued(&mut self, t: Tid, v: T) {
        require(self.items.first() == Some(v));
        op(t, self.dequeue(), Some(v));
        self.items.pop_front();
    }

    #[element]
    fn empty(&self, t: Tid) {
        require(self.items.is_empty());
        op(t, self.dequeue(), None);
    }
}

/// First in, first out, with room for exactly `N` values.
///
/// State: `items: Seq<T>`, oldest first, initially empty.
///
/// | Element | Needs | Effect |
/// | --- | --- | --- |
/// | `enqueued(t, v)` | fewer than `N` items | `try_enqueue(v)` returns `Ok(())`; `v` goes last |
/// | `full(t, v)`, read-only | `N` items | `try_enqueue(v)` returns `Err(v)` |
/// | `dequeued(t, v)` | `v` is first | `dequeue()` returns `Some(v)`; `v` is removed |
/// | `empty(t)`, read-only | no items | `dequeue()` returns `None` |
///
/// ```
/// fn overwrite<T>(queue: &impl rg::spec::BoundedQueue<T, 8>, mut value: T) {
///     while let Err(refused) = queue.try_enqueue(value) {
///         queue.dequeue();
///         value = refused;
///     }
/// }
/// ```
#[crate::spec]
pub trait BoundedQueue<T, const N: usize> {
    state! { items: Seq<T> = Seq::empty() }

    /// Adds a value at the back, or gives it back if the queue is full.
    fn try_enqueue(&self, value: T) -> Result<(), T>;
    /// Takes the oldest value, if there is one.
    fn dequeue(&self) -> Option<T>;

    #[element]
    fn enqueued(&mut self, t: Tid, v: T) {
        require(self.items.len() < N);
        op(t, self.try_enqueue(v), Ok(()));
        self.items.push(v);
    }

    #[element]
    fn full(&self, t: Tid, v: T) {
        require(self.items.len() == N);
        op(t, self.try_enqueue(v), Err(v));
    }

    #[element]
    fn dequeued(&mut self, t: Tid, v: T) {
        require(self.items.first() == Some(v));
        op(t, self.dequeue(), Some(v));
        self.items.pop_front();
    }

    #[element]
    fn empty(&self, t: Tid) {
        require(self.items.is_empty());
        op(t, self.dequeue(), None);
    }
}

/// A set of keys.
///
/// State: `keys: Set<K>`, initially empty.
///
/// | Element | Needs | Effect |
/// | --- | --- | --- |
/// | `inserted(t, k)` | `k` is absent | `insert(k)` returns `true`; `k` is added |
/// | `already_present(t, k)`, read-only | `k` is present | `insert(k)` returns `false` |
/// | `removed(t, k)` | `k` is present | `remove(k)` returns `true`; `k` is removed |
/// | `already_absent(t, k)`, read-only | `k` is absent | `remove(k)` returns `false` |
/// | `looked_up(t, k)`, read-only | | `contains(k)` returns whether `k` is present |
///
/// ```
/// fn is_first_visit(visited: &impl rg::spec::Set<u32>, page: u32) -> bool {
///     visited.insert(page)
/// }
/// ```
#[crate::spec]
pub trait Set<K> {
    state! { keys: Set<K> = Set::empty() }

    /// Adds the key, and says whether it was absent.
    fn insert(&self, key: K) -> bool;
    /// Removes the key, and says whether it was present.
    fn remove(&self, key: K) -> bool;
    /// Whether the key is present.
    fn contains(&self, key: K) -> bool;

    #[element]
    fn inserted(&mut self, t: Tid, k: K) {
        require(!self.keys.contains(k));
        op(t, self.insert(k), true);
        self.keys.insert(k);
    }

    #[element]
    fn already_present(&self, t: Tid, k: K) {
        require(self.keys.contains(k));
        op(t, self.insert(k), false);
    }

    #[element]
    fn removed(&mut self, t: Tid, k: K) {
        require(self.keys.contains(k));
        op(t, self.remove(k), true);
        self.keys.remove(k);
    }

    #[element]
    fn already_absent(&self, t: Tid, k: K) {
        require(!self.keys.contains(k));
        op(t, self.remove(k), false);
    }

    #[element]
    fn looked_up(&self, t: Tid, k: K) {
        op(t, self.contains(k), self.keys.contains(k));
    }
}

/// One value that can be read, written and conditionally replaced. It starts empty.
///
/// State: `value: Option<T>`, initially `None`.
///
/// | Element | Needs | Effect |
/// | --- | --- | --- |
/// | `was_read(t)`, read-only | | `read()` returns the value |
/// | `written(t, v)` | | `write(v)` returns; the value becomes `v` |
/// | `replaced(t, old, new)` | the value is `old` | `cas(old, new)` returns `true`; the value becomes `new` |
/// | `differed(t, old, new)`, read-only | the value is not `old` | `cas(old, new)` returns `false` |
///
/// ```
/// fn double(register: &impl rg::spec::Register<u64>) {
///     while register.read().is_some_and(|old| !register.cas(old, 2 * old)) {}
/// }
/// ```
#[crate::spec]
pub trait Register<T> {
    state! { value: Option<T> = None }

    /// The value, or `None` before the first write.
    fn read(&self) -> Option<T>;
    /// Sets the value.
    fn write(&self, value: T);
    /// Sets the value to `new` if it is `old`, and says whether it did.
    fn cas(&self, old: T, new: T) -> bool;

    #[element]
    fn was_read(&self, t: Tid) {
        op(t, self.read(), self.value);
    }

    #[element]
    fn written(&mut self, t: Tid, v: T) {
        op(t, self.write(v), ());
        self.value = Some(v);
    }

    #[element]
    fn replaced(&mut self, t: Tid, old: T, new: T) {
        require(self.value == Some(old));
        op(t, self.cas(old, new), true);
        self.value = Some(new);
    }

    #[element]
    fn differed(&self, t: Tid, old: T, new: T) {
        require(self.value != Some(old));
        op(t, self.cas(old, new), false);
    }
}

/// A counter that starts at zero and wraps round at the end of `u64`, as `fetch_add` does.
///
/// State: `value: u64`.
///
/// | Element | Needs | Effect |
/// | --- | --- | --- |
/// | `incremented(t)` | | `increment()` returns the value, which then grows by one |
/// | `was_read(t)`, read-only | | `get()` returns the value |
///
/// ```
/// fn next_worker(turns: &impl rg::spec::Counter, workers: u64) -> u64 {
///     turns.increment() % workers
/// }
/// ```
#[crate::spec]
pub trait Counter {
    state! { value: u64 = 0 }

    /// Adds one, and returns the value before.
    fn increment(&self) -> u64;
    /// The value.
    fn get(&self) -> u64;

    #[element]
    fn incremented(&mut self, t: Tid) {
        op(t, self.increment(), self.value);
        self.value = self.value.wrapping_add(1);
    }

    #[element]
    fn was_read(&self, t: Tid) {
        op(t, self.get(), self.value);
    }
}

/// Two overlapping calls swap their values, or a call gives up.
///
/// It has no state.
///
/// | Element | Effect |
/// | --- | --- |
/// | `swap(a, x, b, y)` | `a`'s `exchange(x)` returns `Ok(y)`, and `b`'s `exchange(y)` returns `Ok(x)` |
/// | `alone(t, x)`, read-only | `exchange(x)` returns `Err(x)` |
///
/// ```
/// fn trade<T>(market: &impl rg::spec::Exchange<T>, mut offer: T) -> T {
///     loop {
///         match market.exchange(offer) {
///             Ok(received) => return received,
///             Err(unwanted) => offer = unwanted,
///         }
///     }
/// }
/// ```
#[crate::spec]
pub trait Exchange<T> {
    /// Offers a value. Returns a partner's value, or gives this one back if no partner came.
    fn exchange(&self, value: T) -> Result<T, T>;

    #[element]
    fn swap(&self, a: Tid, x: T, b: Tid, y: T) {
        op(a, self.exchange(x), Ok(y));
        op(b, self.exchange(y), Ok(x));
    }

    #[element]
    fn alone(&self, t: Tid, x: T) {
        op(t, self.exchange(x), Err(x));
    }
}

/// A queue with no room: each `put` waits for a `take`, and the two take effect together.
///
/// It has no state.
///
/// | Element | Effect |
/// | --- | --- |
/// | `handed_over(a, v, b)` | `a`'s `put(v)` returns, and `b`'s `take()` returns `v` |
///
/// ```
/// fn relay<T, Q: rg::spec::SynchronousQueue<T>>(from: &Q, to: &Q) {
///     to.put(from.take());
/// }
/// ```
#[crate::spec]
pub trait SynchronousQueue<T> {
    /// Waits until another thread takes the value.
    fn put(&self, value: T);
    /// Waits until another thread puts a value.
    fn take(&self) -> T;

    #[element]
    fn handed_over(&self, a: Tid, v: T, b: Tid) {
        op(a, self.put(v), ());
        op(b, self.take(), v);
    }
}
