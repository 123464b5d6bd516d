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

impl RawChannel {
    /// Returns a version if the channel was quiet for `side` at some instant during the call.
    /// `None` means that it may be ready.
    pub(crate) fn version_if_quiet(&self, side: Side) -> Option<Version> {
        self.version_if_quiet_or(side, |hint| self.position_if_quiet(side, hint))
    }

    /// Like [`Self::version_if_quiet`]. If the hint proves nothing, `position_if_quiet` decides.
    #[inline(always)]
    pub(in crate::channel) fn version_if_quiet_or(
        &self,
        side: Side,
        position_if_quiet: impl FnOnce(Hint) -> Option<usize>,
    ) -> Option<Version> {
        self.header();
        // SAFETY: the channel is alive while `self` is counted, and starts with its core.
        let (lock_count, hint) = unsafe { published(self.0.cast()) }?;
        let position = if hint.proves_quiet(side) { 0 } else { position_if_quiet(hint)? };
        Some(Version { lock_count, position })
    }

    /// Whether nobody has taken the lock since `version` was read, as far as the lock count shows.
    #[inline(always)]
    pub(crate) fn was_not_locked_since(&self, version: Version) -> bool {
        // SAFETY: the channel is alive while `self` is counted, and starts with its core.
        Some(version.lock_count) == unsafe { lock_count_if_free(self.0.cast()) }
    }

    /// Asks the part of the flavor that moves messages without the lock.
    #[inline(never)]
    pub(in crate::channel) fn position_if_quiet(&self, side: Side, hint: Hint) -> Option<usize> {
        if hint.is_lock_free() {
            return self.algorithm().as_lock_free()?.position_if_quiet(side);
        }
        RingRef::of(self.header(), side)?.counter_if_quiet(side, self.header().capacity)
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
    pub(in crate::channel) fn is_quiet(&self, side: Side) -> bool {
        self.is_quiet_inline(side)
    }

    #[inline(always)]
    pub(in crate::channel) fn is_quiet_inline(&self, side: Side) -> bool {
        let header = self.header();
        // SAFETY: the channel is alive while `self` is counted, and starts with its core.
        unsafe { published(self.0.cast()) }.is_some_and(|(_, hint)| hint.proves_quiet(side))
            || RingRef::of(header, side)
                .is_some_and(|ring| ring.counter_if_quiet(side, header.capacity).is_some())
    }
}
