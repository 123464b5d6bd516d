//! The random numbers behind a select's picks. They only have to be even, not unpredictable.
//!
//! The generator is SplitMix64: a counter that moves on by a fixed step, and a function that mixes
//! its bits. With `std` each thread has a counter of its own.

#[cfg(feature = "std")]
use core::cell::Cell;

use crate::sync::{Ordering, StaticAtomicUsize, model_seed};

const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

#[cfg(feature = "std")]
std::thread_local! {
    /// The counter is zero until the thread first draws. It has no destructor, so it is there at
    /// any time.
    static COUNTER: Cell<u64> = const { Cell::new(0) };
}

#[inline]
fn mix(bits: u64) -> u64 {
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb)
}

/// A number below `bound`.
#[inline]
pub(crate) fn below(bound: usize) -> usize {
    ((u128::from(mix(next_count())) * bound as u128) >> 64) as usize
}

#[inline]
fn next_count() -> u64 {
    // A model must take the same steps each time that it runs.
    if let Some(seed) = model_seed() {
        return seed;
    }
    #[cfg(feature = "std")]
    if let Ok(count) = COUNTER.try_with(|counter| {
        // Each thread starts somewhere else, however short its life.
        let last = if counter.get() == 0 { mix(next_shared_count()) } else { counter.get() };
        counter.set(last.wrapping_add(STEP));
        counter.get()
    }) {
        return count;
    }
    next_shared_count()
}

#[cfg_attr(feature = "std", cold)]
fn next_shared_count() -> u64 {
    static DRAWS: StaticAtomicUsize = StaticAtomicUsize::new(1);
    // Ordering: the number guards no data.
    (DRAWS.fetch_add(1, Ordering::Relaxed) as u64).wrapping_mul(STEP)
}

#[cfg(feature = "std")]
pub(super) fn seed(seed: u64) {
    COUNTER.set(mix(seed.wrapping_add(STEP)).max(1));
}
