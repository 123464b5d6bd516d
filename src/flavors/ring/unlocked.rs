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
pub(super) enum Missed {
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
            // SAFETY: the caller says that the slot fits.
            if unsafe { self.try_transfer(side, slot) } {
                return Ok(());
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

    /// If both gates are open and the channel is full, or empty, this returns `side`'s counter. The
    /// channel cannot become ready and then stop being so unless that counter moves or the lock is
    /// taken.
    #[inline]
    pub(crate) fn counter_if_quiet(self, side: Side, of_channel: Capacity) -> Option<usize> {
        let own = self.counter(side);
        let is_quiet = !own.is_shut()
            && match side {
                Side::Recv => self.counter(Side::Send) == own,
                Side::Send => {
                    self.laps(side).a_lap_after(self.counter(Side::Recv)) == own
                        && of_channel == Capacity::Bounded(self.slots())
                }
            };
        is_quiet.then_some(own.0)
    }
}
