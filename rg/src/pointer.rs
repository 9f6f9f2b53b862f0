//! Shared pointers that are safe under any interleaving.

use std::fmt;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::sync::Arc;

use arc_swap::{ArcSwapOption, Guard};

use crate::release::release;

/// A shared pointer to a node, compared by identity.
///
/// The node lives while anything points to it, so an address is never reused under a thread that
/// still holds it. A cycle of nodes is never freed. Dropping a chain of any length takes a bounded
/// stack, as long as each link is a field of its node and not behind a `Box` or in a `Vec`.
///
/// To do so, a node deep in a chain is dropped a little after the node that points to it. A
/// self-referential wrapper, which hides lifetimes, must therefore not hold a `Ref` inline beside data
/// that the `Ref`'s node borrows; box that `Ref`.
///
/// ```
/// let a = rg::Ref::new(7);
/// assert_eq!(*a, 7);
/// assert!(a == a.clone() && a != rg::Ref::new(7));
/// ```
pub struct Ref<N>(ManuallyDrop<Arc<N>>);

impl<N> Ref<N> {
    /// Allocates a node.
    pub fn new(node: N) -> Ref<N> {
        Ref::from_arc(Arc::new(node))
    }

    fn from_arc(node: Arc<N>) -> Ref<N> {
        Ref(ManuallyDrop::new(node))
    }
}

impl<N> Drop for Ref<N> {
    fn drop(&mut self) {
        // SAFETY: this is the last use of the field.
        let node = unsafe { ManuallyDrop::take(&mut self.0) };
        release(node, std::ptr::from_ref(self).addr());
    }
}

impl<N> Clone for Ref<N> {
    fn clone(&self) -> Ref<N> {
        Ref(self.0.clone())
    }
}

impl<N> Deref for Ref<N> {
    type Target = N;

    fn deref(&self) -> &N {
        &self.0
    }
}

impl<N> PartialEq for Ref<N> {
    fn eq(&self, other: &Ref<N>) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<N> Eq for Ref<N> {}

impl<N> fmt::Debug for Ref<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ref({:p})", Arc::as_ptr(&self.0))
    }
}

/// What the methods of [`AtomicRef`] take: `None`, `&Ref<N>`, `&Option<Ref<N>>` or `Option<&Ref<N>>`.
///
/// ```
/// let node = rg::Ref::new(1);
/// let link = rg::AtomicRef::new(&node);
/// assert!(link.compare_and_set(Some(&node), None));
/// ```
pub trait Pointer<N>: sealed::Target<N> {}

pub(crate) mod sealed {
    pub trait Target<N> {
        fn target(&self) -> Option<&super::Ref<N>>;
    }
}

impl<N, P: sealed::Target<N>> Pointer<N> for P {}

impl<N> sealed::Target<N> for &Ref<N> {
    fn target(&self) -> Option<&Ref<N>> {
        Some(self)
    }
}

impl<N> sealed::Target<N> for &Option<Ref<N>> {
    fn target(&self) -> Option<&Ref<N>> {
        self.as_ref()
    }
}

impl<N> sealed::Target<N> for Option<&Ref<N>> {
    fn target(&self) -> Option<&Ref<N>> {
        *self
    }
}

fn share<N>(pointer: &impl Pointer<N>) -> Option<Arc<N>> {
    pointer.target().map(|node| Arc::clone(&node.0))
}

/// A nullable pointer that threads read and write atomically, with sequential consistency.
///
/// ```
/// use rg::{AtomicRef, Ref};
///
/// let top = AtomicRef::null();
/// let node = Ref::new("first");
/// assert!(top.compare_and_set(None, &node));
/// assert!(!top.compare_and_set(None, &node));
/// assert_eq!(top.swap(None), Some(node));
/// ```
pub struct AtomicRef<N>(ManuallyDrop<ArcSwapOption<N>>);

impl<N> AtomicRef<N> {
    /// Points to nothing.
    pub fn null() -> AtomicRef<N> {
        AtomicRef::new(None)
    }

    /// Points to the given node, if any.
    pub fn new(initial: impl Pointer<N>) -> AtomicRef<N> {
        AtomicRef(ManuallyDrop::new(ArcSwapOption::new(share(&initial))))
    }

    /// The node that it points to now.
    pub fn load(&self) -> Option<Ref<N>> {
        self.0.load_full().map(Ref::from_arc)
    }

    /// Makes it point to `new`.
    pub fn store(&self, new: impl Pointer<N>) {
        self.swap(new);
    }

    /// Makes it point to `new`, and returns what it pointed to.
    pub fn swap(&self, new: impl Pointer<N>) -> Option<Ref<N>> {
        self.0.swap(share(&new)).map(Ref::from_arc)
    }

    /// Makes it point to `new` if it points to `expected`, and says whether it did. Never fails spuriously.
    pub fn compare_and_set(&self, expected: impl Pointer<N>, new: impl Pointer<N>) -> bool {
        let expected = expected.target().map_or(std::ptr::null(), |node| Arc::as_ptr(&node.0));
        let seen: Guard<Option<Arc<N>>> = self.0.compare_and_swap(expected, share(&new));
        std::ptr::eq(seen.as_ref().map_or(std::ptr::null(), Arc::as_ptr), expected)
    }
}

impl<N> Drop for AtomicRef<N> {
    fn drop(&mut self) {
        // SAFETY: this is the last use of the field.
        if let Some(node) = unsafe { ManuallyDrop::take(&mut self.0) }.into_inner() {
            release(node, std::ptr::from_ref(self).addr());
        }
    }
}

impl<N> fmt::Debug for AtomicRef<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AtomicRef").field(&self.load()).finish()
    }
}
