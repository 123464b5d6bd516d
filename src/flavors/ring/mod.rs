//! `Flavor::Ring`: a [lap-counter ring](crate::raw::ring), made fair by a gate in its head and tail.
//!
//! While its gate is open, a send or a receive is one compare-and-swap. Otherwise it takes the lock
//! and follows the [rules](crate::engine::rules). A receive parks only after shutting the tail and
//! then finding the ring empty, so every later send comes to the lock and finds it. A send parks
//! only after shutting both gates and then finding no room, so the receive that makes room admits
//! it. Closing shuts the tail for good.
//!
//! What the ring cannot hold, and how it grows, is in [`buffer`].

mod buffer;

use alloc::boxed::Box;

use crate::engine::algorithm::{Algorithm, Batch, Occupancy, transfer_locked};
use crate::engine::core::{Core, Park};
use crate::engine::header::Header;
use crate::flavor::Flavor;
use crate::raw::ring::{Observed, RingRef};
use crate::raw::slot::{MessageLayout, SlotRef};
use crate::raw::terms::{Capacity, Side, Status};
use crate::sync::Backoff;
use buffer::RingBuffer;

/// A channel that takes its ring with the first message that it has to buffer.
pub(crate) fn growing_channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    Core::boxed(|| (Header::new(Flavor::Ring, layout, capacity), RingBuffer::new(layout, capacity)))
}

/// A channel that starts with its ring, if that can have the whole capacity.
pub(crate) fn channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    let mut buffer = RingBuffer::new(layout, capacity);
    buffer.allocate_whole_ring();
    Core::boxed(|| (Header::new(Flavor::Ring, layout, capacity), buffer))
}

/// Why a call has to take the lock.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Missed {
    /// The channel was full, or empty, at some instant during the call.
    NotReady,
    Gated,
}

impl Core<RingBuffer> {
    #[inline]
    fn ring(&self, side: Side) -> Option<RingRef<'_>> {
        self.header.rings[side as usize].get(self.header.layout)
    }

    #[inline(always)]
    fn transfer_or_park(&self, side: Side, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        let unlocked = match self.ring(side) {
            Some(ring) if !ring.is_shut(side) => self.transfer_unlocked(side, slot),
            _ => Err(Missed::Gated),
        };
        let expects_to_wait = match unlocked {
            Ok(()) => return Status::Done,
            Err(Missed::NotReady) if park.is_none() => return Status::Pending,
            Err(Missed::NotReady) => true,
            Err(Missed::Gated) => self.hint().suggests_waiting(side),
        };
        self.transfer(side, slot, park, expects_to_wait)
    }

    /// "Full" and "empty" come from the distance between the counters, never from a cell.
    #[inline(never)]
    fn transfer_unlocked(&self, side: Side, slot: SlotRef<'_>) -> Result<(), Missed> {
        let ring = self.ring(side).ok_or(Missed::Gated)?;
        let mut backoff = Backoff::brisk();
        loop {
            match (ring.observe(side), side) {
                (Observed::Len(0), Side::Recv) => return Err(Missed::NotReady),
                (Observed::Len(len), Side::Send) if len == ring.slots() => {
                    let is_whole = self.header.capacity == Capacity::Bounded(len);
                    return Err(if is_whole { Missed::NotReady } else { Missed::Gated });
                }
                (Observed::Gated, _) => return Err(Missed::Gated),
                // A rival has won the cell, or the other side is still moving its message.
                _ => backoff.snooze(),
            }
            if ring.try_transfer(side, slot) {
                return Ok(());
            }
        }
    }

    /// Moves runs of messages with one claim each. Two cover all that the ring had at the start.
    fn transfer_runs(&self, side: Side, batch: &mut dyn Batch) {
        let Some(ring) = self.ring(side) else { return };
        for _ in 0..2 {
            for cell in ring.claim_run(side, batch.remaining(), &mut |ready| batch.reserve(ready)) {
                cell.transfer(batch.next().expect("a run is no longer than what remains"));
            }
        }
    }
}

impl Algorithm for Core<RingBuffer> {
    fn core(&self) -> &Core {
        self
    }

    fn send(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        self.transfer_or_park(Side::Send, slot, park)
    }

    fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        self.transfer_or_park(Side::Recv, slot, park)
    }

    fn close(&self) -> bool {
        self.locked(|locked| locked.close())
    }

    fn transfer_many(&self, side: Side, batch: &mut dyn Batch) {
        // Serving those who are parked may open the gate, so the first locking stops after them.
        for stops_early in [true, false] {
            self.transfer_runs(side, batch);
            let is_gated = |ring: RingRef<'_>| matches!(ring.observe(side), Observed::Gated);
            if batch.remaining() == 0 || !self.ring(side).is_none_or(is_gated) {
                return;
            }
            let goes_on =
                |buffer: &RingBuffer, flags| !stops_early || buffer.needs_lock(side, flags);
            if transfer_locked(self, side, batch, goes_on) != Status::Done {
                return;
            }
        }
    }

    fn occupancy(&self) -> Occupancy {
        // With the gates open there are no permits, and no spilled or given-back messages.
        let Some(Observed::Len(len)) = self.ring(Side::Recv).map(|ring| ring.observe(Side::Recv))
        else {
            return Occupancy::locked(self);
        };
        Occupancy { len, room: self.header.capacity.limit().unwrap_or(usize::MAX) - len }
    }
}
