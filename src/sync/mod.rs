//! Atomics, cells and locks. Everything shared between threads comes from here, so that a build for
//! loom or for shuttle checks the shipped code.
//!
//! This file alone chooses the primitives. Other code asks [`IS_MODEL`].
//!
//! | Build | Primitives |
//! |---|---|
//! | `--cfg fairchan_loom` and the feature `loom`, for `tests/loom` | `model.rs` |
//! | `--cfg fairchan_shuttle` and the feature `_shuttle`, for `tests/scheduler` | `scheduled.rs` |
//! | `--cfg loom` and the feature `loom`, for a user's models | `user_model.rs` |
//! | Any other | `native.rs` |

mod backoff;
#[cfg(any(fairchan_loom, fairchan_shuttle, all(loom, feature = "loom")))]
mod checked;
mod lock;
#[cfg_attr(fairchan_loom, path = "model.rs")]
#[cfg_attr(fairchan_shuttle, path = "scheduled.rs")]
#[cfg_attr(
    all(loom, feature = "loom", not(any(fairchan_loom, fairchan_shuttle))),
    path = "user_model.rs"
)]
#[cfg_attr(
    not(any(fairchan_loom, fairchan_shuttle, all(loom, feature = "loom"))),
    path = "native.rs"
)]
mod primitives;
#[cfg_attr(any(not(feature = "std"), target_family = "wasm"), path = "no_sleep.rs")]
mod sleep;
mod unwind;

/// What this crate's own models need beyond the public API. It is empty in every other build.
pub(crate) mod test_hooks {
    #[cfg(any(fairchan_loom, fairchan_shuttle))]
    #[doc(hidden)]
    pub use super::primitives::ModelStep;
}

/// An atomic for a `static`. It outlives a model's run, so no model checker sees it.
#[cfg(not(feature = "portable-atomic"))]
pub(crate) use core::sync::atomic::AtomicUsize as StaticAtomicUsize;
pub(crate) use core::sync::atomic::Ordering;

pub(crate) use backoff::{Backoff, TINY, spin_briefly_until};
#[cfg(any(fairchan_loom, fairchan_shuttle, all(loom, feature = "loom")))]
pub(crate) use checked::*;
pub(crate) use lock::{Lock, LockGuard};
#[cfg(feature = "portable-atomic")]
pub(crate) use portable_atomic::AtomicUsize as StaticAtomicUsize;
pub(crate) use primitives::*;
pub(crate) use unwind::{is_unwinding, run_to_end};

/// Whether a model checker runs this build. Its threads share one real thread, and with it every
/// thread-local, and they must take the same steps each time that a schedule is replayed.
pub(crate) const IS_MODEL: bool =
    cfg!(any(fairchan_loom, fairchan_shuttle, all(loom, feature = "loom")));

/// Has a user's loom model treat what follows, up to [`end_step`], as part of the atomic operation
/// just made. It does nothing in any other build, so this crate's own models still switch there.
///
/// It is for the time in which a call holds a lock or a hazard record, and so wakes nobody. To
/// switch threads there shows the user's code nothing new, and multiplies the number of runs.
#[inline(always)]
pub(crate) fn begin_step() {
    #[cfg(all(loom, feature = "loom", not(any(fairchan_loom, fairchan_shuttle))))]
    primitives::begin_step();
}

/// Ends what [`begin_step`] began. The pairs may nest.
#[inline(always)]
pub(crate) fn end_step() {
    #[cfg(all(loom, feature = "loom", not(any(fairchan_loom, fairchan_shuttle))))]
    primitives::end_step();
}

/// A cell for bytes that are reached by offset. Loom sees each access through a [`Tracker`] or a
/// checked cell beside them.
pub(crate) type ByteCell<T> = core::cell::UnsafeCell<T>;
