//! A counted pointer to a channel's [`CellQueue`].
//!
//! Three things hold the queue: the channel, the [`LockedQueue`](super::locked::LockedQueue) under its
//! lock, and each [`Cleanup`] that waits to collect its garbage. `Arc` would do, but it does not exist
//! on targets without compare-and-swap. No call on the lock-free path touches the count.

use alloc::boxed::Box;
use core::ops::Deref;
use core::ptr::NonNull;

use super::queue::CellQueue;
use crate::engine::Count;
use crate::raw::{Cleanup, box_with};

#[repr(C)] // The queue's address is then the pointer itself.
struct Counted {
    queue: CellQueue,
    /// How many [`SharedQueue`]s point here.
    count: Count,
}

pub(super) struct SharedQueue(NonNull<Counted>);

// SAFETY: like an `Arc`, this shares a value that is `Send` and `Sync`, and counts atomically. The
// bounds make this fail to compile if the queue ever stops being either.
unsafe impl Send for SharedQueue where CellQueue: Send + Sync {}
// SAFETY: a shared reference gives only a shared reference to the queue, or another counted pointer.
unsafe impl Sync for SharedQueue where CellQueue: Send + Sync {}

impl SharedQueue {
    /// Returns the first two pointers to the queue that `make` returns.
    pub(super) fn pair(make: impl FnOnce() -> CellQueue) -> [Self; 2] {
        let counted = box_with(|| Counted { queue: make(), count: Count::new(2) });
        let pointer = NonNull::from(Box::leak(counted));
        [Self(pointer), Self(pointer)]
    }

    fn counted(&self) -> &Counted {
        // SAFETY: `self` is counted, so the box is not freed while it is borrowed.
        unsafe { self.0.as_ref() }
    }

    /// A job that collects the list's garbage, and keeps the queue alive until it has.
    pub(super) fn garbage_collection(&self) -> Cleanup {
        /// # Safety
        /// `counted` is a counted pointer, which the caller gives up.
        unsafe fn collect(counted: NonNull<()>) {
            SharedQueue(counted.cast()).list.collect_after_unlock();
        }

        self.counted().count.increment();
        // SAFETY: the line above has counted the pointer, so it is valid until `collect` gives it up.
        unsafe { Cleanup::new(collect, self.0.cast()) }
    }
}

impl Deref for SharedQueue {
    type Target = CellQueue;

    fn deref(&self) -> &CellQueue {
        &self.counted().queue
    }
}

impl Drop for SharedQueue {
    fn drop(&mut self) {
        // SAFETY: `self` is counted, and is not used again.
        if unsafe { self.counted().count.decrement_unless_sole() } {
            // SAFETY: `pair` made the box, and this was the last pointer to it.
            drop(unsafe { Box::from_raw(self.0.as_ptr()) });
        }
    }
}
