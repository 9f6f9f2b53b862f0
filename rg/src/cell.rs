//! Non-atomic data inside an object.
//!
//! Each access is an `unsafe fn`, so code without a proof cannot make one by accident. Verified code
//! writes no `unsafe`: the macro adds it where it has shown the conditions under `# Safety`.

use std::cell::UnsafeCell;

/// Always holds a `T`, and is laid out as one.
///
/// A `#[writer]` function says which thread may use it, and a `#[reader]` function which may read it.
/// In ghost code it stands for its value.
///
/// ```
/// #[rg::object]
/// mod tally {
///     use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
///
///     pub struct Tally {
///         busy: AtomicBool,
///         count: rg::Cell<u128>,
///         #[ghost]
///         owner: Option<Tid>,
///     }
///
///     impl Tally {
///         pub fn new() -> Self {
///             Self { busy: AtomicBool::new(false), count: rg::Cell::new(0), owner: None }
///         }
///
///         #[writer(self.count)]
///         fn owns(&self) -> bool {
///             self.busy && self.owner == Some(me)
///         }
///
///         #[action]
///         fn set_busy(&mut self, busy: bool) {
///             require(if busy { !self.busy } else { self.owns() });
///             (self.busy, self.owner) = (busy, Some(me));
///         }
///
///         pub fn next(&self) -> u128 {
///             #[action(set_busy(true))]
///             while self.busy.compare_exchange(false, true, SeqCst, SeqCst).is_err() {}
///             outline!(self.owns());
///             let count = self.count.replace(self.count.read().wrapping_add(1));
///             #[action(set_busy(false))]
///             self.busy.store(false, SeqCst);
///             count
///         }
///     }
/// }
///
/// assert_eq!(tally::Tally::new().next(), 0);
/// ```
#[repr(transparent)]
pub struct Cell<T>(UnsafeCell<T>);

// SAFETY: a writer's access excludes all others, so the value only moves between threads. Where a proof
// lets several threads read at once, the macro makes the object or the handle demand `T: Sync` as well.
unsafe impl<T: Send> Sync for Cell<T> {}

impl<T> Cell<T> {
    /// A cell that holds the value.
    pub const fn new(value: T) -> Cell<T> {
        Cell(UnsafeCell::new(value))
    }

    /// Borrows the value, to return it or to pass it to the caller's closure.
    ///
    /// # Safety
    ///
    /// Nothing writes the cell while the borrow lasts.
    #[inline]
    pub unsafe fn get(&self) -> &T {
        // SAFETY: the caller's promise.
        unsafe { &*self.0.get() }
    }

    /// Borrows the value mutably, to return it or to pass it to the caller's closure.
    ///
    /// # Safety
    ///
    /// Nothing else uses the cell while the borrow lasts.
    #[inline]
    #[allow(clippy::mut_from_ref, reason = "the proof stands in for the borrow checker")]
    pub unsafe fn get_mut(&self) -> &mut T {
        // SAFETY: the caller's promise.
        unsafe { &mut *self.0.get() }
    }

    /// A clone of the value.
    ///
    /// # Safety
    ///
    /// Nothing writes the cell during the call.
    #[inline]
    pub unsafe fn read(&self) -> T
    where
        T: Clone,
    {
        // SAFETY: the borrow ends with the call.
        unsafe { self.get() }.clone()
    }

    /// Moves a value in, and the old one out.
    ///
    /// # Safety
    ///
    /// Nothing else uses the cell during the call.
    #[inline]
    pub unsafe fn replace(&self, value: T) -> T {
        // SAFETY: the borrow ends with the call.
        std::mem::replace(unsafe { self.get_mut() }, value)
    }
}

/// A [`Cell`] that can be empty. In ghost code it stands for an `Option<T>`.
///
/// It is laid out as an `Option<T>`, so a value that is left in it is dropped once however the calls
/// ended. The proof shows it full or empty at each access. The access tests that too, in every build, so
/// a false `assume!` gives a panic and no undefined behaviour.
///
/// ```
/// let slots: [rg::Slot<String>; 2] = [rg::Slot::empty(), rg::Slot::new("kept".into())];
/// assert_eq!(size_of_val(&slots), 2 * size_of::<String>());
/// ```
#[repr(transparent)]
pub struct Slot<T>(Cell<Option<T>>);

const EMPTY: &str = "the slot is empty, though it was proved full";
const FULL: &str = "the slot is full, though it was proved empty";

impl<T> Slot<T> {
    /// A full slot.
    pub const fn new(value: T) -> Slot<T> {
        Slot(Cell::new(Some(value)))
    }

    /// An empty slot.
    pub const fn empty() -> Slot<T> {
        Slot(Cell::new(None))
    }

    /// Moves a value into an empty slot.
    ///
    /// # Safety
    ///
    /// Nothing else uses the slot during the call.
    #[inline]
    pub unsafe fn put(&self, value: T) {
        // SAFETY: the caller's promise.
        let contents = unsafe { self.0.get_mut() };
        assert!(contents.is_none(), "{FULL}");
        *contents = Some(value);
    }

    /// Moves the value out.
    ///
    /// # Safety
    ///
    /// Nothing else uses it during the call.
    #[inline]
    pub unsafe fn take(&self) -> T {
        // SAFETY: the caller's promise.
        unsafe { self.0.replace(None) }.expect(EMPTY)
    }

    /// As [`Cell::replace`], whether or not the slot is full.
    ///
    /// # Safety
    ///
    /// Nothing else uses the slot during the call.
    #[inline]
    pub unsafe fn replace(&self, value: Option<T>) -> Option<T> {
        // SAFETY: the caller's promise.
        unsafe { self.0.replace(value) }
    }

    /// As [`Cell::get`].
    ///
    /// # Safety
    ///
    /// Nothing writes it while the borrow lasts.
    #[inline]
    pub unsafe fn get(&self) -> &T {
        // SAFETY: the caller's promise.
        unsafe { self.0.get() }.as_ref().expect(EMPTY)
    }

    /// As [`Cell::get_mut`].
    ///
    /// # Safety
    ///
    /// Nothing else uses it while the borrow lasts.
    #[inline]
    #[allow(clippy::mut_from_ref, reason = "the proof stands in for the borrow checker")]
    pub unsafe fn get_mut(&self) -> &mut T {
        // SAFETY: the caller's promise.
        unsafe { self.0.get_mut() }.as_mut().expect(EMPTY)
    }

    /// As [`Cell::read`].
    ///
    /// # Safety
    ///
    /// Nothing writes it during the call.
    #[inline]
    pub unsafe fn read(&self) -> T
    where
        T: Clone,
    {
        // SAFETY: the borrow ends with the call.
        unsafe { self.get() }.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::Slot;

    #[test]
    #[should_panic(expected = "the slot is empty")]
    fn taking_from_an_empty_slot_panics() {
        // SAFETY: nothing else has the slot.
        unsafe { Slot::<String>::empty().take() };
    }

    #[test]
    #[should_panic(expected = "the slot is empty")]
    fn borrowing_from_an_empty_slot_panics() {
        // SAFETY: nothing else has the slot.
        unsafe { Slot::<String>::empty().get() };
    }

    #[test]
    #[should_panic(expected = "the slot is full")]
    fn filling_a_full_slot_panics() {
        // SAFETY: nothing else has the slot.
        unsafe { Slot::new(1).put(2) };
    }
}
