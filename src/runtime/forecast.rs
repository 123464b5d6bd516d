//! A thread's guess at whether its next random select will find every case ready.
//!
//! The guess turns to no when a random select finds a channel quiet, and back to yes when one has read
//! the buffers of all its channels and found none so. It decides only how a select goes about its pick,
//! and never what it may pick. Without `std`, and in a model, whose threads share their thread-locals,
//! the guess is always yes.

#[cfg(feature = "std")]
use core::cell::Cell;

#[cfg(feature = "std")]
std::thread_local! {
    /// This has no destructor, so it is there at any time.
    static ALL_READY: Cell<bool> = const { Cell::new(true) };
}

#[inline]
pub(crate) fn expects_all_ready() -> bool {
    #[cfg(feature = "std")]
    if !crate::sync::IS_MODEL {
        return ALL_READY.try_with(Cell::get).unwrap_or(true);
    }
    true
}

#[inline]
#[cfg_attr(not(feature = "std"), allow(unused_variables, reason = "there is nowhere to keep it"))]
pub(crate) fn note(were_all_ready: bool) {
    #[cfg(feature = "std")]
    let _ = ALL_READY.try_with(|all_ready| all_ready.set(were_all_ready));
}
