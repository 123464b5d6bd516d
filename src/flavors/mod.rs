//! The three algorithms. None of them imports another.
//!
//! Each implements [`Algorithm`] and [`Buffer`](crate::engine::Buffer), and follows the engine's
//! rules whenever it takes the lock. They differ in what a call can do without the lock. [`mutex`]
//! does nothing without it, and is the one to read first.

pub(crate) mod mutex;
pub(crate) mod ring;
pub(crate) mod segmented;

use core::ptr::NonNull;

use crate::engine::{Algorithm, Core, LockFree};
use crate::flavor::Flavor;
use crate::raw::Queue;

/// A channel as its flavor's own type.
///
/// Batches and permits need code that is compiled for each buffer. In the vtable of [`Algorithm`],
/// that code would be in every program. Reached from here, it is only in those that call it.
pub(crate) enum Specific<'a> {
    Mutex(&'a Core<Queue>),
    Ring(&'a Core<ring::RingBuffer>),
    /// This one stays behind a vtable, so that a program which does not name `Segmented` does not
    /// link it.
    LockFree(&'a dyn LockFree),
}

impl Specific<'_> {
    /// # Safety
    /// `channel` is alive for as long as the result is used, and its header has this `flavor`.
    #[inline]
    pub(crate) unsafe fn of(channel: NonNull<dyn Algorithm>, flavor: Flavor) -> Self {
        // SAFETY: an `Algorithm` promises to be the type that its flavor stands for here.
        unsafe {
            match flavor {
                Flavor::Mutex => Self::Mutex(channel.cast().as_ref()),
                Flavor::Ring => Self::Ring(channel.cast().as_ref()),
                Flavor::Segmented => {
                    Self::LockFree(channel.as_ref().as_lock_free().expect("it takes no lock"))
                }
            }
        }
    }
}
