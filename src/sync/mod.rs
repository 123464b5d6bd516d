//! Atomics, cells and locks. Everything shared between threads comes from here, so that a build for
//! loom or for shuttle checks the shipped code.

mod backoff;
#[cfg(any(loom, fairchan_shuttle))]
mod checked;
mod lock;
#[cfg_attr(loom, path = "model.rs")]
#[cfg_attr(fairchan_shuttle, path = "scheduled.rs")]
#[cfg_attr(not(any(loom, fairchan_shuttle)), path = "native.rs")]
mod primitives;
mod unwind;

pub(crate) use core::sync::atomic::Ordering;

pub(crate) use backoff::{Backoff, TINY};
#[cfg(any(loom, fairchan_shuttle))]
pub(crate) use checked::*;
pub(crate) use lock::{Lock, LockGuard};
#[cfg(any(loom, fairchan_shuttle))]
pub use primitives::ModelStep;
pub(crate) use primitives::*;
pub(crate) use unwind::{is_unwinding, run_to_end};

/// A cell for bytes that are reached by offset. Loom sees each access through a [`Tracker`] or a
/// checked cell beside them.
pub(crate) type ByteCell<T> = core::cell::UnsafeCell<T>;
