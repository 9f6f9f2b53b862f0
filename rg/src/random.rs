//! Cheap random choices.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

thread_local! {
    /// Zero until the thread first asks.
    static STATE: Cell<u64> = const { Cell::new(0) };
}

/// A cheap random number below `bound`. A proof holds for every such number.
///
/// # Panics
///
/// If `bound` is zero, which a proof rules out.
///
/// ```
/// assert!(rg::any_below(4) < 4);
/// ```
pub fn any_below(bound: usize) -> usize {
    assert!(bound > 0, "there is no number below zero");
    let mut state = match STATE.get() {
        0 => RandomState::new().hash_one(0u8) | 1,
        state => state,
    };
    // Marsaglia's xorshift, which never reaches zero.
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    STATE.set(state);
    ((u128::from(state) * bound as u128) >> 64) as usize
}
