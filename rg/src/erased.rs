//! What erased code calls in place of what the user wrote.

use std::sync::atomic::Ordering;

/// The ordering under which proofs hold, whichever was written.
#[inline(always)]
pub const fn strongest(_written: Ordering) -> Ordering {
    Ordering::SeqCst
}

/// Operators that panic on overflow in release builds too, for `#[may_panic]`.
#[allow(missing_docs)]
pub trait Checked: Sized {
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn neg(self) -> Self;
    fn shl(self, amount: impl TryInto<u32>) -> Self;
    fn shr(self, amount: impl TryInto<u32>) -> Self;
}

macro_rules! checked {
    ($($int:ty)*) => {$(
        impl Checked for $int {
            checked!(@ add(other: Self) |this| this.checked_add(other));
            checked!(@ sub(other: Self) |this| this.checked_sub(other));
            checked!(@ mul(other: Self) |this| this.checked_mul(other));
            checked!(@ neg() |this| this.checked_neg());
            checked!(@ shl(amount: impl TryInto<u32>) |this| this.checked_shl(amount.try_into().unwrap_or(u32::MAX)));
            checked!(@ shr(amount: impl TryInto<u32>) |this| this.checked_shr(amount.try_into().unwrap_or(u32::MAX)));
        }
    )*};
    (@ $name:ident($($param:ident: $ty:ty)?) |$this:ident| $result:expr) => {
        #[inline]
        #[track_caller]
        fn $name(self $(, $param: $ty)?) -> Self {
            let $this = self;
            $result.expect(concat!("attempt to ", stringify!($name), " with overflow"))
        }
    };
}

checked!(u8 u16 u32 u64 u128 usize i8 i16 i32 i64 i128 isize);
