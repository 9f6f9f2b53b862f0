//! An atomic pointer that carries a mark.

use std::fmt;

use crate::{AtomicRef, Pointer, Ref};

/// A nullable pointer and a mark, which threads read and write together, atomically.
///
/// The mark is a `bool` unless another integer type is named, to serve as a tag.
///
/// ```
/// use rg::{AtomicMarkedRef, Ref};
///
/// let node = Ref::new("next");
/// let link = AtomicMarkedRef::new(&node, false);
/// assert!(link.compare_and_set(&node, false, &node, true));
/// assert!(!link.compare_and_set(&node, false, None, false));
/// assert_eq!(link.load(), (Some(node), true));
/// ```
pub struct AtomicMarkedRef<N, M = bool>(AtomicRef<(Option<Ref<N>>, M)>);

impl<N, M: Copy + Eq> AtomicMarkedRef<N, M> {
    /// Points to the given node, if any, with the mark.
    pub fn new(initial: impl Pointer<N>, mark: M) -> AtomicMarkedRef<N, M> {
        AtomicMarkedRef(AtomicRef::new(&Ref::new((initial.target().cloned(), mark))))
    }

    fn pair(&self) -> Ref<(Option<Ref<N>>, M)> {
        self.0.load().expect("every write stores a pair")
    }

    /// The node that it points to now, and the mark.
    pub fn load(&self) -> (Option<Ref<N>>, M) {
        (*self.pair()).clone()
    }

    /// Sets the pointer and the mark.
    pub fn store(&self, new: impl Pointer<N>, mark: M) {
        self.0.store(&Ref::new((new.target().cloned(), mark)));
    }

    /// Sets both if both are as expected, and says whether it did. Never fails spuriously.
    pub fn compare_and_set(
        &self,
        expected: impl Pointer<N>,
        expected_mark: M,
        new: impl Pointer<N>,
        mark: M,
    ) -> bool {
        let mut replacement = None;
        // A round repeats only if another thread wrote, and perhaps wrote an equal pair.
        loop {
            let seen = self.pair();
            if seen.0.as_ref() != expected.target() || seen.1 != expected_mark {
                return false;
            }
            let replacement =
                replacement.get_or_insert_with(|| Ref::new((new.target().cloned(), mark)));
            if self.0.compare_and_set(&seen, &*replacement) {
                return true;
            }
        }
    }
}

impl<N, M: Copy + Eq + fmt::Debug> fmt::Debug for AtomicMarkedRef<N, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AtomicMarkedRef").field(&self.load()).finish()
    }
}
