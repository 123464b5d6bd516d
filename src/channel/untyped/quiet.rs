//! Finding out, without the lock, that a call would have to wait.
//!
//! A channel is *quiet* for a side if it is open, and is full for a send or empty for a receive. The
//! published [`Hint`] may prove that. Otherwise the part of the flavor that takes no lock is asked. An
//! answer of "quiet" must have been true at some instant during the call. The other answer proves nothing.

use super::RawChannel;
use crate::engine::{Hint, Version, lock_count_if_free, published};
use crate::flavor::Flavor;
use crate::flavors::ring::RingRef;
use crate::raw::Side;
use crate::sync::spin_briefly_until;

/// How far a test goes to prove a channel quiet. Callers pass a constant, so that only the code for
/// that depth is compiled into them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// The test reads only the hint, which changes with the lock and not with each message.
    Hint,
    /// It also reads a ring's counters. It calls no function, and so suits a fast path.
    Ring,
    /// It also asks a lock-free flavor.
    Full,
}

impl RawChannel {
    /// Returns a version if the channel was quiet for `side` at some instant during the call.
    /// `None` means that it may be ready.
    #[inline(always)]
    pub(crate) fn version_if_quiet(&self, side: Side, depth: Depth) -> Option<Version> {
        let (lock_count, hint) = self.published()?;
        if hint.proves_quiet(side) {
            return Some(Version { lock_count, position: None });
        }
        let capacity = self.header().capacity;
        let position = self.position(side, depth, |ring| ring.position_if_quiet(side, capacity))?;
        Some(Version { lock_count, position: Some(position) })
    }

    /// Whether the channel has been quiet for `side` all the time since `version` was read.
    #[inline(always)]
    pub(crate) fn is_quiet_since(&self, side: Side, version: Version, depth: Depth) -> bool {
        let position = || self.position(side, depth, |ring| Some(ring.position(side)));
        // The lock count is read last, so that it misses no critical section that came before the
        // reading of the position.
        (version.position.is_none() || position() == version.position)
            // SAFETY: the channel is alive while `self` is counted, and starts with its core.
            && Some(version.lock_count) == unsafe { lock_count_if_free(self.0.cast()) }
    }

    #[inline(always)]
    fn published(&self) -> Option<(usize, Hint)> {
        self.header();
        // SAFETY: the channel is alive while `self` is counted, and starts with its core.
        unsafe { published(self.0.cast()) }
    }

    /// Asks the part of the flavor that moves messages without the lock. A lock-free flavor has a
    /// position only while it is quiet.
    #[inline(always)]
    fn position(
        &self,
        side: Side,
        depth: Depth,
        of_ring: impl FnOnce(RingRef<'_>) -> Option<usize>,
    ) -> Option<usize> {
        if depth == Depth::Hint {
            return None;
        }
        match RingRef::of(self.header(), side) {
            Some(ring) => of_ring(ring),
            None if depth == Depth::Full && self.header().flavor == Flavor::Segmented => {
                self.algorithm().as_lock_free()?.position_if_quiet(side)
            }
            None => None,
        }
    }

    /// Gives whoever holds the lock a moment to release it, before a select goes for that lock.
    ///
    /// The lock's own back-off pauses for longer, so that the holder gets a run on the channel. A
    /// select would keep its other channels waiting meanwhile, and may be holding their locks.
    #[inline]
    pub(crate) fn let_holder_finish(&self) {
        // SAFETY: the channel is alive while `self` is counted, and starts with its core.
        spin_briefly_until(|| unsafe { lock_count_if_free(self.0.cast()) }.is_some());
    }

    /// Updates the hint after a select's case has found no room although the channel did not look
    /// quiet. The select's next look can then leave the case out.
    pub(crate) fn note_no_room(&self) {
        if self.header().flavor != Flavor::Segmented && !self.is_quiet(Side::Send) {
            self.core().note_no_room();
        }
    }

    /// Whether a try on `side` can be refused without asking the flavor.
    #[inline(never)]
    pub(crate) fn is_quiet(&self, side: Side) -> bool {
        self.is_quiet_inline(side)
    }

    /// Unlike [`Self::version_if_quiet`], this reads a ring's counters also while the lock is held.
    #[inline(always)]
    pub(in crate::channel) fn is_quiet_inline(&self, side: Side) -> bool {
        let header = self.header();
        self.published().is_some_and(|(_, hint)| hint.proves_quiet(side))
            || RingRef::of(header, side)
                .is_some_and(|ring| ring.position_if_quiet(side, header.capacity).is_some())
    }
}
