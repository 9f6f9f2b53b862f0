//! Prove a lock-free object correct with a plain `cargo build`.
//!
//! Put [`macro@object`] on an inline module that holds the object, its invariants and its actions.
//! The build proves, for any number of threads, that the invariants hold, that nothing panics, and
//! that the object is linearizable for its [spec](macro@spec). The annotations are then erased.
//!
//! ```
//! #[rg::object]
//! mod latch {
//!     use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
//!
//!     pub struct Latch {
//!         open: AtomicBool,
//!     }
//!
//!     impl Latch {
//!         pub fn new() -> Self {
//!             Self { open: AtomicBool::new(false) }
//!         }
//!
//!         #[action]
//!         fn raise(&mut self) {
//!             self.open = true;
//!         }
//!
//!         pub fn open(&self) {
//!             #[action(raise())]
//!             self.open.store(true, SeqCst);
//!             outline!(self.open);
//!             assert!(self.open.load(SeqCst), "no action closes the latch");
//!         }
//!     }
//! }
//!
//! latch::Latch::new().open();
//! ```

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

// The ready-made specs expand to paths that start with `::rg`.
extern crate self as rg;

mod cell;
mod counted;
mod erased;
mod evidence;
mod hazard;
mod marked;
mod pointer;
mod random;
#[cfg(feature = "record")]
pub mod record;
mod release;
pub mod spec;
mod sync;
mod tuning;
mod unwind;

pub use cell::{Cell, Slot};
pub use evidence::{Key, fresh};
pub use marked::AtomicMarkedRef;
pub use pointer::{AtomicRef, Pointer, Ref};
pub use random::any_below;
/// ```
/// #[rg::client]
/// mod halves {
///     struct Scene;
///
///     #[ensures(result <= n)]
///     pub fn half_on_a_thread(n: u32) -> u32 {
///         let _scene = Scene;
///         std::thread::scope(|scope| {
///             #[ensures(result == n / 2)]
///             let half = scope.spawn(|| n / 2);
///             half.join().unwrap()
///         })
///     }
/// }
///
/// assert_eq!(halves::half_on_a_thread(9), 4);
/// ```
pub use rg_macros::client;
/// ```
/// #[rg::object(orderings = as_written)]
/// mod flag {
///     use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
///
///     pub struct Flag {
///         raised: AtomicBool,
///     }
///
///     impl Flag {
///         pub fn new() -> Self {
///             Self { raised: AtomicBool::new(false) }
///         }
///
///         #[invariant]
///         fn stays_down(&self) -> bool {
///             !self.raised
///         }
///
///         pub fn check(&self) {
///             assert!(!self.raised.load(Relaxed));
///         }
///     }
/// }
/// ```
pub use rg_macros::object;
/// ```
/// #[rg::spec]
/// pub trait Latch {
///     state! { is_open: bool = false }
///
///     /// Opens it, and says whether this call was the first to.
///     fn open(&self) -> bool;
///
///     #[element]
///     fn opened(&mut self, t: Tid) {
///         op(t, self.open(), !self.is_open);
///         self.is_open = true;
///     }
/// }
/// ```
pub use rg_macros::spec;
pub use tuning::{Backoff, CachePadded};

/// What generated code refers to. Not public interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::erased::{
        Checked, Handle, collect, copied, owned, reference, same, same_object, strongest, then,
    };
    pub use crate::evidence::{Erased, Fingerprint, Fresh, Proved, fresh_erased_part, fresh_part};
    pub use crate::unwind::{AbortOnUnwind, Section, lock, unlock};
    pub use rg_macros::object_with_specs;

    /// The text of [`mod@crate::spec`], for `cargo rg` to read where there is no project.
    pub const SPEC_SOURCE: &str = include_str!("spec.rs");

    /// Every name that the verifier takes for granted. Importing it into an object's module keeps
    /// crates and macros of the same names from standing in.
    pub mod prelude {
        pub use ::{core, std};
        pub use ::core::primitive::*;
        pub use ::std::prelude::v1::{
            Box, Clone, Default, Drop, Err, Fn, FnMut, FnOnce, None, Ok, Option, Result, Some, Vec,
            drop,
        };
    }
}
