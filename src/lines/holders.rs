//! Knowing when no message can come back, which is when `Closed` becomes final.

use crate::sync::AtomicUsize;
use crate::sync::Ordering::{Acquire, Relaxed, Release};

const CLOSED: usize = 1;
const ONE: usize = 2;

/// Counts the receives that have let go of a message they were handed, and holds the closed flag.
///
/// Hand-overs are counted under the lock, in a [`Handed`]. The difference is the number of holders.
/// A receive thus finishes with one addition and no lock, unless the channel is closed.
pub(crate) struct Holders(AtomicUsize);

/// How many messages were handed to parked receives. Wraps.
#[derive(Clone, Copy)]
pub(super) struct Handed(usize);

impl Handed {
    /// Just below the wrap, so that every test crosses it.
    pub(super) const START: Self = Self(0usize.wrapping_sub(2 * ONE));

    #[inline]
    pub(super) fn add(&mut self, messages: usize) {
        self.0 = self.0.wrapping_add(messages.wrapping_mul(ONE));
    }
}

impl Holders {
    pub(crate) fn new() -> Self {
        Self(AtomicUsize::new(Handed::START.0))
    }

    /// Records that a holder let go. If this returns `true`, the channel is closed, and the caller
    /// has to see under the lock whether that was the last holder.
    #[inline]
    #[must_use]
    pub(crate) fn let_go(&self) -> bool {
        // Ordering: either this sees the flag or `close` sees this addition, as both update one
        // word. The lock orders the rest.
        self.0.fetch_add(ONE, Relaxed) & CLOSED != 0
    }

    pub(super) fn close(&self) {
        // Ordering: pairs with `is_closed`, so that whoever sees the flag finds the gate shut.
        self.0.fetch_or(CLOSED, Release);
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        // Ordering: pairs with `close`.
        self.0.load(Acquire) & CLOSED != 0
    }

    /// Whether the channel is closed and every handed message was let go.
    pub(super) fn closed_with_none_left(&self, handed: Handed) -> bool {
        // Ordering: called under the lock, which a holder of a closed channel takes after adding.
        self.0.load(Relaxed) == handed.0 | CLOSED
    }
}
