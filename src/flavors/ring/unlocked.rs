//! What a call does, still without the lock, once the fast path has failed.
//!
//! A cell that is not ready proves nothing: another thread may be moving its message. So "full" and
//! "empty" come from the distance between the two counters, and a call tries again while that
//! distance says that it could succeed.

use super::cells::RingRef;
use crate::raw::{Capacity, Side, SlotRef};
use crate::sync::Backoff;

/// What a look at both counters showed.
pub(super) enum Observed {
    /// A gate is shut, so the counters do not tell the whole truth.
    Gated,
    Len(usize),
    /// The counters moved too far between the two loads.
    Unknown,
}

/// Why a message did not move.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Missed {
    /// The channel was full, or empty, at some instant during the call.
    NotReady,
    /// The answer needs the lock: a gate is shut, or the ring is full and the channel may not be.
    Gated,
}

impl RingRef<'_> {
    /// Finds out why an attempt has failed, and tries again for as long as the reason is contention.
    ///
    /// # Safety
    /// `slot` fits the ring.
    #[inline(always)]
    pub(super) unsafe fn retry(
        self,
        side: Side,
        slot: SlotRef<'_>,
        of_channel: Capacity,
    ) -> Result<(), Missed> {
        // SAFETY: the caller says that the slot fits.
        self.retry_with(side, of_channel, || unsafe { self.try_transfer(side, slot) }.then_some(()))
    }

    /// [Steps 1 and 2](super) for a caller who is asked to `confirm` each cell before it is claimed. Returns
    /// whether the message has moved, which it has unless `confirm` has refused.
    ///
    /// # Safety
    /// `slot` fits the ring.
    pub(crate) unsafe fn transfer_if(
        self,
        side: Side,
        slot: SlotRef<'_>,
        of_channel: Capacity,
        confirm: &dyn Fn() -> bool,
    ) -> Result<bool, Missed> {
        if self.is_shut(side) {
            return Err(Missed::Gated);
        }
        let attempt = || {
            let cell = self.ready_cell(side)?;
            if !confirm() {
                return Some(false);
            }
            // SAFETY: the run has one cell, and the caller says that the slot fits.
            unsafe { cell.try_transfer(slot) }.then_some(true)
        };
        attempt().map_or_else(|| self.retry_with(side, of_channel, attempt), Ok)
    }

    /// Repeats `attempt` until it has a result, or the counters show that it cannot succeed.
    #[inline(always)]
    fn retry_with<R>(
        self,
        side: Side,
        of_channel: Capacity,
        attempt: impl Fn() -> Option<R>,
    ) -> Result<R, Missed> {
        let mut backoff = Backoff::brisk();
        loop {
            match (self.observe(side), side) {
                (Observed::Len(0), Side::Recv) => return Err(Missed::NotReady),
                (Observed::Len(len), Side::Send) if len == self.slots() => {
                    let is_whole = of_channel == Capacity::Bounded(len);
                    return Err(if is_whole { Missed::NotReady } else { Missed::Gated });
                }
                (Observed::Gated, _) => return Err(Missed::Gated),
                // A rival has won the cell, or the other side is still moving its message.
                _ => backoff.snooze(),
            }
            if let Some(result) = attempt() {
                return Ok(result);
            }
        }
    }

    /// How many messages the ring held at some instant during the call: at least that many for
    /// `Send`, and at most that many for `Recv`.
    pub(super) fn observe(self, side: Side) -> Observed {
        let own = self.counter(side);
        if own.is_shut() {
            return Observed::Gated;
        }
        let (tail, head) = match side {
            Side::Send => (own, self.counter(Side::Recv)),
            Side::Recv => (self.counter(Side::Send), own),
        };
        let len = self.laps(side).between(head, tail);
        // The lock's holder moves a shut head with a store that is not `SeqCst`, so the value read
        // here may be too old to prove the ring full.
        if tail.is_shut() || (head.is_shut() && len == Some(self.slots())) {
            return Observed::Gated;
        }
        len.map_or(Observed::Unknown, Observed::Len)
    }

    /// The other side's counter. A channel that is full, or empty, stays so for `side` until that
    /// counter moves or the lock is taken.
    #[inline]
    pub(crate) fn position(self, side: Side) -> usize {
        self.counter(side.other()).0
    }

    /// Returns the [position](Self::position) if both gates are open and the channel is full, or
    /// empty.
    #[inline]
    pub(crate) fn position_if_quiet(self, side: Side, of_channel: Capacity) -> Option<usize> {
        let own = self.counter(side);
        if own.is_shut() {
            return None;
        }
        let other = self.counter(side.other());
        let is_quiet = match side {
            Side::Recv => other == own,
            Side::Send => {
                self.laps(side).a_lap_after(other) == own
                    && of_channel == Capacity::Bounded(self.slots())
            }
        };
        is_quiet.then_some(other.0)
    }
}
