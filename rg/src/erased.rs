//! What erased code calls in place of what the user wrote.

use std::sync::Arc;
use std::sync::atomic::Ordering;

/// The ordering under which proofs hold, whichever was written.
#[inline(always)]
pub const fn strongest(_written: Ordering) -> Ordering {
    Ordering::SeqCst
}

/// Both operands of a comparison, so that they have one type and its derived `==` and `<` apply.
#[derive(PartialEq, PartialOrd)]
pub struct Same<'a, T>(&'a T);

/// Wraps an operand. Going through a trait keeps rustc from coercing it to the other's type, which
/// could run a `Deref` that is written elsewhere.
#[inline(always)]
pub fn same<Reference: Operand>(operand: Reference) -> Reference::Wrapped {
    operand.wrap()
}

// Nothing exports it, so it has no other `impl`.
pub trait Operand {
    type Wrapped;

    fn wrap(self) -> Self::Wrapped;
}

impl<'a, T> Operand for &'a T {
    type Wrapped = Same<'a, T>;

    fn wrap(self) -> Same<'a, T> {
        Same(self)
    }
}

impl<T: std::fmt::Debug> std::fmt::Debug for Same<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// Gives the value back, once whatever follows it in the call has run.
#[inline(always)]
pub const fn then<T>(value: T, _after: ()) -> T {
    value
}

/// A receiver by value, through any number of references.
#[inline(always)]
pub const fn copied<T: Copy>(value: &T) -> T {
    *value
}

/// Accepts only a real reference, so that `*` on the result runs no code.
#[inline(always)]
pub const fn reference<T>(value: &T) -> &T {
    value
}

/// A struct that carries a thread.
///
/// # Safety
///
/// A proof takes a variable of such a type to run its `Drop`, so only `#[rg::object]` may implement it.
pub unsafe trait Handle {}

/// Accepts only a handle itself, so that the variable which gets it is the one that drops it.
#[inline(always)]
pub fn owned<H: Handle>(handle: H) -> H {
    handle
}

/// Another pointer to the same object. Going through a trait keeps rustc from running a `Deref` to get one.
#[inline(always)]
pub fn same_object<Object>(pointer: impl SharedPointer<Object>) -> Arc<Object> {
    pointer.cloned()
}

// Nothing exports it, so it has no other `impl`.
pub trait SharedPointer<Object> {
    fn cloned(self) -> Arc<Object>;
}

impl<Object> SharedPointer<Object> for &Arc<Object> {
    fn cloned(self) -> Arc<Object> {
        Arc::clone(self)
    }
}

impl<Object> SharedPointer<Object> for &&Arc<Object> {
    fn cloned(self) -> Arc<Object> {
        Arc::clone(self)
    }
}

/// Collects into a vector or a boxed slice of the very items.
pub fn collect<All: Slice<Iter::Item>, Iter: Iterator>(items: Iter) -> All {
    items.collect()
}

// Nothing exports it, so it has no other `impl`.
pub trait Slice<T>: FromIterator<T> {}
impl<T> Slice<T> for Vec<T> {}
impl<T> Slice<T> for Box<[T]> {}

/// Operators that panic on overflow in release builds too, for `#[may_panic]`.
///
/// # Safety
///
/// A proof takes each to be the integer operator of that name.
#[allow(missing_docs)]
pub unsafe trait Checked: Sized {
    type Value;

    fn value(self) -> Self::Value;
    fn add(self, other: impl Checked<Value = Self::Value>) -> Self::Value;
    fn sub(self, other: impl Checked<Value = Self::Value>) -> Self::Value;
    fn mul(self, other: impl Checked<Value = Self::Value>) -> Self::Value;
    fn neg(self) -> Self::Value;
    fn shl(self, amount: impl Checked<Value: TryInto<u32>>) -> Self::Value;
    fn shr(self, amount: impl Checked<Value: TryInto<u32>>) -> Self::Value;
}

macro_rules! checked {
    ($($int:ty)*) => {$(
        checked!(@ $int, $int);
        checked!(@ &$int, $int);
    )*};
    (@ $operand:ty, $int:ty) => {
        // SAFETY: each operator is the standard `checked_` one.
        unsafe impl Checked for $operand {
            type Value = $int;

            #[inline]
            fn value(self) -> $int {
                *std::borrow::Borrow::<$int>::borrow(&self)
            }

            operator!(add checked_add(other: impl Checked<Value = $int> => other.value()));
            operator!(sub checked_sub(other: impl Checked<Value = $int> => other.value()));
            operator!(mul checked_mul(other: impl Checked<Value = $int> => other.value()));
            operator!(neg checked_neg());
            operator!(shl checked_shl(by: impl Checked<Value: TryInto<u32>> => by.value().try_into().unwrap_or(u32::MAX)));
            operator!(shr checked_shr(by: impl Checked<Value: TryInto<u32>> => by.value().try_into().unwrap_or(u32::MAX)));
        }
    };
}

macro_rules! operator {
    ($name:ident $checked:ident($($param:ident: $ty:ty => $argument:expr)?)) => {
        #[inline]
        #[track_caller]
        fn $name(self $(, $param: $ty)?) -> Self::Value {
            self.value().$checked($($argument)?).expect(concat!("attempt to ", stringify!($name), " with overflow"))
        }
    };
}

checked!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);
