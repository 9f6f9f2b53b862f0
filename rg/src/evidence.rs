//! The traits by which rustc checks what a proof assumed about other types.

/// Identifies the text of a spec.
pub struct Fingerprint<const HASH: u128>;

/// The type was proved against `Spec`, whose text has this fingerprint.
///
/// # Safety
///
/// Proofs of other objects rely on it, so only `#[rg::object]` may implement it.
#[diagnostic::on_unimplemented(
    message = "[rg::escape] `{Self}` cannot be a part: it is not proved against `{Spec}`",
    label = "this part has no proof",
    note = "a part is known only by its spec, so it must implement the spec inside an `#[rg::object]` module",
    note = "a hand-written `impl` can serve as a test double, but no proof may rely on it",
    note = "an object whose package is named in `RG_ERASE_ONLY` has no proof either"
)]
pub unsafe trait Proved<Spec: ?Sized, const FINGERPRINT: u128> {}

/// The type implements `Spec` in an `#[rg::object]`, with or without a proof. That is enough only for a
/// whole that is itself built without one.
///
/// # Safety
///
/// Only `#[rg::object]` may implement it.
#[diagnostic::on_unimplemented(
    message = "[rg::escape] `{Self}` cannot be a part: it is not an `#[rg::object]` with spec `{Spec}`"
)]
pub unsafe trait Erased<Spec: ?Sized, const FINGERPRINT: u128> {}

/// The type has a proved constructor that takes no arguments.
///
/// # Safety
///
/// `fresh` must return an object that no one has used, so only `#[rg::object]` may implement it.
#[diagnostic::on_unimplemented(
    message = "[rg::escape] `rg::fresh()` cannot build `{Self}`",
    note = "a part must be an `#[rg::object]` with a constructor that takes no arguments"
)]
pub unsafe trait Fresh {
    /// Calls that constructor.
    fn fresh() -> Self;
}

// SAFETY: each entry is made by its own call of `fresh`.
unsafe impl<Part: Fresh, const N: usize> Fresh for [Part; N] {
    fn fresh() -> [Part; N] {
        std::array::from_fn(|_| Part::fresh())
    }
}

/// Builds a part, or an array of parts, by its constructor without arguments.
///
/// It is the only value that a `#[subobject]` field can be given, so no one else has used the part.
///
/// ```
/// #[rg::object]
/// mod unit {
///     pub struct Unit;
///
///     impl Unit {
///         pub fn new() -> Self {
///             Self
///         }
///     }
/// }
///
/// let _: [unit::Unit; 2] = rg::fresh();
/// ```
pub fn fresh<Part: Fresh>() -> Part {
    Part::fresh()
}

/// What `rg::fresh()` becomes in an object.
pub fn fresh_part<
    Part: Proved<Spec, FINGERPRINT> + Fresh,
    Spec: ?Sized,
    const FINGERPRINT: u128,
>() -> Part {
    Part::fresh()
}

/// What `rg::fresh()` becomes in an object that is built without its proof.
pub fn fresh_erased_part<
    Part: Erased<Spec, FINGERPRINT> + Fresh,
    Spec: ?Sized,
    const FINGERPRINT: u128,
>() -> Part {
    Part::fresh()
}

/// A type parameter that verified code may compare.
///
/// A hand-written `PartialEq` or `Ord` can do anything, so an ordinary type parameter cannot be
/// compared in a proof. This trait is sealed, and holds only for standard types whose order is
/// total and whose `==` is equality.
///
/// ```
/// fn smaller<K: rg::Key>(a: K, b: K) -> K {
///     if a < b { a } else { b }
/// }
/// assert_eq!(smaller((1, "b"), (1, "a")), (1, "a"));
/// ```
pub trait Key: Ord + Clone + sealed::Sealed {}

mod sealed {
    pub trait Sealed {}
}

macro_rules! keys {
    ($([$($param:ident),*] $ty:ty),* $(,)?) => {$(
        impl<$($param: Key),*> sealed::Sealed for $ty {}
        impl<$($param: Key),*> Key for $ty {}
    )*};
}

keys! {
    [] u8, [] u16, [] u32, [] u64, [] u128, [] usize,
    [] i8, [] i16, [] i32, [] i64, [] i128, [] isize,
    [] (), [] bool, [] char, [] String, [] &str,
    [A] Option<A>, [A] Vec<A>, [A] Box<A>, [A, B] (A, B), [A, B, C] (A, B, C),
}
