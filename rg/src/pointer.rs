//! Shared pointers that are safe under any interleaving.

use std::fmt;
use std::mem::ManuallyDrop;
use std::ops::Deref;

use crate::counted::{Counted, Link};
use crate::release::release;

/// A shared pointer to a node, compared by identity.
///
/// The node lives while anything points to it, so an address is never reused under a thread that
/// still holds it. It is dropped with its last pointer, and its memory is freed a little later.
/// A cycle of nodes is never freed. Dropping a chain of any length takes a bounded stack, as long as
/// each link is a field of its node and not behind a `Box` or in a `Vec`.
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
pub struct Ref<N>(ManuallyDrop<Counted<N>>);

impl<N> Ref<N> {
    /// Allocates a node.
    pub fn new(node: N) -> Ref<N> {
        Ref::from_counted(Counted::new(node))
    }

    fn from_counted(node: Counted<N>) -> Ref<N> {
        Ref(ManuallyDrop::new(node))
    }
}

impl<N> Drop for Ref<N> {
    fn drop(&mut self) {
        // SAFETY: this is the last use of the field.
        if let Some(node) = unsafe { ManuallyDrop::take(&mut self.0) }.give_up() {
            release(node, std::ptr::from_ref(self).addr());
        }
    }
}

impl<N> Clone for Ref<N> {
    fn clone(&self) -> Ref<N> {
        Ref::from_counted(self.0.share())
    }
}

impl<N> Deref for Ref<N> {
    type Target = N;

    fn deref(&self) -> &N {
        self.0.value()
    }
}

impl<N> PartialEq for Ref<N> {
    fn eq(&self, other: &Ref<N>) -> bool {
        self.0 == other.0
    }
}

impl<N> Eq for Ref<N> {}

impl<N> fmt::Debug for Ref<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ref({:p})", self.0.value())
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

fn counted<N>(pointer: &impl Pointer<N>) -> Option<&Counted<N>> {
    pointer.target().map(|node| &*node.0)
}

fn share<N>(pointer: &impl Pointer<N>) -> Option<Counted<N>> {
    counted(pointer).map(Counted::share)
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
pub struct AtomicRef<N>(ManuallyDrop<Link<N>>);

impl<N> AtomicRef<N> {
    /// Points to nothing.
    pub fn null() -> AtomicRef<N> {
        AtomicRef::new(None)
    }

    /// Points to the given node, if any.
    pub fn new(initial: impl Pointer<N>) -> AtomicRef<N> {
        AtomicRef(ManuallyDrop::new(Link::new(share(&initial))))
    }

    /// The node that it points to now.
    pub fn load(&self) -> Option<Ref<N>> {
        self.0.load().map(Ref::from_counted)
    }

    /// Makes it point to `new`.
    pub fn store(&self, new: impl Pointer<N>) {
        self.swap(new);
    }

    /// Makes it point to `new`, and returns what it pointed to.
    pub fn swap(&self, new: impl Pointer<N>) -> Option<Ref<N>> {
        self.0.swap(share(&new)).map(Ref::from_counted)
    }

    /// Makes it point to `new` if it points to `expected`, and says whether it did. Never fails spuriously.
    pub fn compare_and_set(&self, expected: impl Pointer<N>, new: impl Pointer<N>) -> bool {
        self.0.compare_and_set(counted(&expected), counted(&new))
    }
}

impl<N> Drop for AtomicRef<N> {
    fn drop(&mut self) {
        // SAFETY: this is the last use of the field.
        let link = unsafe { ManuallyDrop::take(&mut self.0) };
        if let Some(node) = link.take().and_then(Counted::give_up) {
            release(node, std::ptr::from_ref(self).addr());
        }
    }
}

impl<N> fmt::Debug for AtomicRef<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AtomicRef").field(&self.load()).finish()
    }
}
