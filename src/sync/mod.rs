//! Atomics, cells and locks. Everything shared between threads comes from here, so that
//! `--cfg loom` swaps loom's checked versions into the shipped code.

mod backoff;
mod lock;
#[cfg(loom)]
mod model;
#[cfg(not(loom))]
mod native;
mod unwind;

pub(crate) use core::sync::atomic::Ordering;

pub(crate) use backoff::Backoff;
pub(crate) use lock::Lock;
#[cfg(loom)]
pub use model::ModelStep;
#[cfg(loom)]
pub(crate) use model::*;
#[cfg(not(loom))]
pub(crate) use native::*;
pub(crate) use unwind::{is_unwinding, run_to_end};

/// Whether segments and growing rings are shrunk, so that short tests cross their edges.
pub(crate) const TINY: bool = cfg!(any(loom, fairchan_tiny));
