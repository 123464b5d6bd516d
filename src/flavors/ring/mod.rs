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

use crate::engine::{Algorithm, Core, Occupancy, Park};
use crate::flavor::Flavor;
use crate::raw::{
    Capacity, Line, MessageLayout, Missed, Observed, Request, RingRef, Side, SlotRef, Status,
    box_with,
};
use buffer::RingBuffer;

/// A channel that takes its ring once messages stream through it.
pub(crate) fn growing_channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    box_with(|| Core::new(Flavor::Ring, layout, capacity, RingBuffer::new(layout, capacity)))
}

/// A channel that starts with a ring.
pub(crate) fn channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    let mut buffer = RingBuffer::new(layout, capacity);
    buffer.allocate_ring();
    box_with(|| Core::new(Flavor::Ring, layout, capacity, buffer))
}

impl Core<RingBuffer> {
    fn ring(&self, side: Side) -> Option<RingRef<'_>> {
        self.header.rings[side as usize].get(self.header.layout)
    }

    #[inline(always)]
    fn transfer_or_park(&self, side: Side, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        let unlocked = match self.ring(side) {
            Some(ring) if !ring.is_shut(side) => self.retry_unlocked(side, slot),
            _ => Err(Missed::Gated),
        };
        let expects_to_wait = match unlocked {
            Ok(()) => return Status::Done,
            Err(Missed::NotReady) if park.is_none() => return Status::Pending,
            Err(Missed::NotReady) => true,
            Err(Missed::Gated) => self.header.hint().suggests_waiting(Line::of(side)),
        };
        self.start(Request::transfer(side, slot), park, expects_to_wait, drop)
    }

    #[inline(never)]
    fn retry_unlocked(&self, side: Side, slot: SlotRef<'_>) -> Result<(), Missed> {
        self.ring(side).ok_or(Missed::Gated)?.retry(side, slot, self.header.capacity)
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

    fn is_worth_trying(&self, side: Side) -> bool {
        self.ring(side).is_some() || !self.header.hint().suggests_waiting(Line::of(side))
    }

    fn occupancy(&self) -> Occupancy {
        // With the gates open there are no permits, and no spilled or given-back messages.
        let Some(Observed::Len(len)) = self.ring(Side::Recv).map(|ring| ring.observe(Side::Recv))
        else {
            return Occupancy::locked(self);
        };
        Occupancy { len, room: self.header.capacity.most() - len }
    }
}
