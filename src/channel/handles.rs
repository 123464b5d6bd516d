//! Counting the senders, or the receivers, of a channel.

use crate::sync::AtomicUsize;
use crate::sync::Ordering::{AcqRel, Relaxed};

/// Cannot overflow: each handle also holds an `Arc`, which aborts first.
pub(crate) struct Handles(AtomicUsize);

impl Handles {
    pub(super) fn one() -> Self {
        Self(AtomicUsize::new(1))
    }

    pub(crate) fn count(&self) -> usize {
        // Ordering: the number guards no data.
        self.0.load(Relaxed)
    }

    /// Counts a copy of a live handle.
    pub(crate) fn add(&self) {
        // Ordering: the copied handle keeps the count above zero.
        self.0.fetch_add(1, Relaxed);
    }

    /// Counts a new handle, unless the last one is gone.
    pub(crate) fn add_if_any(&self) -> bool {
        loop {
            let count = self.count();
            // Ordering: as in `count`.
            if count == 0 || self.0.compare_exchange(count, count + 1, Relaxed, Relaxed).is_ok() {
                return count > 0;
            }
        }
    }

    /// Returns whether that was the last handle.
    pub(crate) fn remove(&self) -> bool {
        // Ordering: pairs with itself. The last handle gathers what the others wrote, and its close
        // passes that on through the lock.
        self.0.fetch_sub(1, AcqRel) == 1
    }
}
