//! `Flavor::Ring`: a [lap-counter ring](crate::raw::ring), made fair by a gate in its head and tail.
//!
//! While its gate is open, a send or a receive is one compare-and-swap. Otherwise it takes the lock
//! and follows the [rules](crate::engine::rules). A receive parks only after shutting the tail and
//! then finding the ring empty, so every later send comes to the lock and finds it. A send parks
//! only after shutting both gates and then finding no room, so the receive that makes room admits
//! it. Closing shuts the tail for good.
//!
//! What the ring cannot hold *spills* into a queue under the lock. The tail is shut meanwhile, so
//! spilled messages are the newest, and the receive that finds the ring empty refills it in bulk.
//! A channel may start with no ring at all: it takes one, and then larger ones, as messages spill.

use alloc::alloc::handle_alloc_error;
use alloc::boxed::Box;

use crate::engine::algorithm::{Algorithm, Batch, Occupancy, transfer_locked};
use crate::engine::backlog::Backlog;
use crate::engine::buffer::{Buffer, Context};
use crate::engine::core::{Core, Park};
use crate::engine::header::Header;
use crate::engine::lines::Flags;
use crate::flavor::Flavor;
use crate::raw::ring::{Observed, RingOwner, RingRef, cell_size};
use crate::raw::slot::{MessageLayout, SlotRef};
use crate::raw::terms::{Capacity, Side, Status};
use crate::sync::{Backoff, TINY};

/// A capacity that fits in this gets a ring for all of it.
const WHOLE_BYTES: usize = 1 << 20;
/// The largest ring of any other channel.
const PARTIAL_BYTES: usize = 64 << 10;
/// Each size of ring is this many times the one before, which limits what the outgrown ones keep.
const GROWTH: usize = if TINY { 2 } else { 4 };
const FEWEST_SLOTS: usize = if TINY { 1 } else { 8 };
/// How many messages have to spill behind others before a new ring is worth its making.
const SPILLS_TO_GROW: usize = if TINY { 1 } else { 32 };

/// A channel that starts without a ring.
pub(crate) fn growing_channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    let header = Header::new(Flavor::Ring, layout, capacity);
    Box::new(Core::new(header, Spilling::new(layout, capacity)))
}

/// A channel that starts with its ring, if that can have the whole capacity.
pub(crate) fn channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    let header = Header::new(Flavor::Ring, layout, capacity);
    let mut buffer = Spilling::new(layout, capacity);
    if let Some(slots @ 1..) = whole_ring(&header) {
        let ring =
            RingOwner::new(slots, layout).unwrap_or_else(|failed| handle_alloc_error(failed));
        buffer.adopt(ring, &header);
    }
    Box::new(Core::new(header, buffer))
}

fn whole_ring(header: &Header) -> Option<usize> {
    let most = if TINY { 4 } else { WHOLE_BYTES / cell_size(header.layout) };
    header.capacity.limit().filter(|&limit| limit <= most)
}

/// Why a call has to take the lock.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Missed {
    /// The channel was full, or empty, at some instant during the call.
    NotReady,
    Gated,
}

impl Core<Spilling> {
    #[inline]
    fn ring(&self) -> Option<RingRef<'_>> {
        self.header.ring.get(self.header.layout)
    }

    #[inline(always)]
    fn transfer_or_park(&self, side: Side, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        let unlocked = match self.ring() {
            Some(ring) if !ring.is_shut(side) => self.transfer_unlocked(side, slot),
            _ => Err(Missed::Gated),
        };
        let expects_to_wait = match unlocked {
            Ok(()) => return Status::Done,
            Err(Missed::NotReady) if park.is_none() => return Status::Pending,
            Err(Missed::NotReady) => true,
            Err(Missed::Gated) => self.hint().suggest_waiting(side),
        };
        self.transfer(side, slot, park, expects_to_wait)
    }

    /// "Full" and "empty" come from the distance between the counters, never from a cell.
    #[inline(never)]
    fn transfer_unlocked(&self, side: Side, slot: SlotRef<'_>) -> Result<(), Missed> {
        let ring = self.ring().ok_or(Missed::Gated)?;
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
        let Some(ring) = self.ring() else { return };
        for _ in 0..2 {
            for cell in ring.claim_run(side, batch.remaining(), &mut |ready| batch.reserve(ready)) {
                cell.transfer(batch.next().expect("a run is no longer than what remains"));
            }
        }
    }
}

impl Algorithm for Core<Spilling> {
    fn core(&self) -> &Core {
        self
    }

    fn send(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        self.transfer_or_park(Side::Send, slot, park)
    }

    fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        self.transfer_or_park(Side::Recv, slot, park)
    }

    fn transfer_many(&self, side: Side, batch: &mut dyn Batch) {
        // Serving those who are parked may open the gate, so the first locking stops after them.
        for stops_early in [true, false] {
            self.transfer_runs(side, batch);
            let is_gated = |ring: RingRef<'_>| matches!(ring.observe(side), Observed::Gated);
            if batch.remaining() == 0 || !self.ring().is_none_or(is_gated) {
                return;
            }
            let goes_on = |buffer: &Spilling, flags| !stops_early || buffer.needs_lock(side, flags);
            if transfer_locked(self, side, batch, goes_on) != Status::Done {
                return;
            }
        }
    }

    fn occupancy(&self) -> Occupancy {
        // With the gates open there are no permits, and no spilled or given-back messages.
        let Some(Observed::Len(len)) = self.ring().map(|ring| ring.observe(Side::Recv)) else {
            return Occupancy::locked(self);
        };
        Occupancy { len, room: self.header.capacity.limit().unwrap_or(usize::MAX) - len }
    }
}

/// The ring, and the messages behind it.
struct Spilling {
    spill: Backlog,
    ring: Option<RingOwner>,
    /// Whether a message has passed through the buffer since the lock was taken. Only that opens a
    /// gate: a task that was handed a message usually parks again, and would have to shut it anew.
    is_streaming: bool,
    /// Messages that have spilled behind others since the last ring was made.
    spills: usize,
}

impl Spilling {
    #[inline]
    fn new(layout: MessageLayout, capacity: Capacity) -> Self {
        Self { spill: Backlog::new(layout, capacity), ring: None, is_streaming: false, spills: 0 }
    }

    fn adopt(&mut self, mut ring: RingOwner, header: &Header) {
        // SAFETY: the ring is new. The header and this buffer are parts of one channel.
        unsafe { ring.publish(&header.ring, self.ring.take()) };
        self.ring = Some(ring);
    }

    #[inline]
    fn needs_lock(&self, side: Side, flags: Flags) -> bool {
        flags.shut_gate_of(side) || (side == Side::Send && !self.spill.is_empty())
    }

    fn set_gates(&mut self, flags: Flags) {
        let is_streaming = core::mem::take(&mut self.is_streaming);
        for side in [Side::Send, Side::Recv] {
            match (self.needs_lock(side, flags), &mut self.ring) {
                (true, Some(ring)) => ring.shut(side),
                (false, Some(ring)) if is_streaming => ring.open(side),
                _ => {}
            }
        }
    }

    /// Moves on from the ring, which is empty, to a larger one if there is any, and memory for it.
    #[cold]
    fn grow(&mut self, header: &Header) {
        self.spills = 0;
        let partial = || if TINY { 4 } else { PARTIAL_BYTES / cell_size(header.layout) };
        let mut slots = whole_ring(header).unwrap_or_else(partial);
        let current = self.ring.as_ref().map_or(0, RingOwner::slots);
        let wanted = self.spill.len().saturating_add(current).max(FEWEST_SLOTS);
        while slots / GROWTH >= wanted {
            slots /= GROWTH;
        }
        if slots > current {
            if let Ok(ring) = RingOwner::new(slots, header.layout) {
                self.adopt(ring, header);
            }
        }
    }

    /// Takes the front of the spill, and fills the empty ring with what follows.
    #[inline]
    fn pop_spilled(&mut self, slot: SlotRef<'_>, header: &Header) {
        if self.spills >= SPILLS_TO_GROW {
            self.grow(header);
        }
        self.spill.pop(slot);
        if let Some(ring) = &mut self.ring {
            self.spill.move_to(ring);
            if self.spill.is_empty() && header.capacity == Capacity::Bounded(ring.slots()) {
                // Nothing can spill any more.
                self.spill = Backlog::new(header.layout, header.capacity);
            }
        }
    }
}

impl Buffer for Spilling {
    #[inline(always)]
    fn before_unlock(&mut self, cx: &mut Context<'_>) -> Flags {
        if self.ring.is_some() {
            self.set_gates(cx.lines.flags());
        }
        // What is in the ring is left out, since the call that asks has just failed to get it.
        self.spill.hint()
    }

    #[inline]
    fn freeze(&mut self) {
        if let Some(ring) = &mut self.ring {
            ring.shut(Side::Send);
            ring.shut(Side::Recv);
        }
    }

    #[inline]
    fn len(&mut self) -> usize {
        self.freeze();
        self.ring.as_mut().map_or(0, RingOwner::len) + self.spill.len()
    }

    #[inline]
    fn has_fewer_than(&mut self, limit: usize) -> bool {
        let spilled = self.spill.len();
        let Some(ring) = &mut self.ring else { return spilled < limit };
        // With the tail shut a "yes" stays true. A "no" needs the head shut as well.
        ring.shut(Side::Send);
        spilled + ring.slots() < limit || spilled + ring.len() < limit || self.len() < limit
    }

    #[inline]
    fn reserve(&mut self) {
        if !self.spill.is_empty()
            || self.ring.as_mut().is_none_or(|ring| ring.len() == ring.slots())
        {
            self.spill.reserve();
        }
    }

    #[inline]
    fn push(&mut self, slot: SlotRef<'_>) {
        self.is_streaming = true;
        if !self.spill.is_empty() {
            self.spills = self.spills.saturating_add(1);
        } else if let Some(ring) = &mut self.ring {
            if ring.push(slot) {
                return;
            }
            self.spills = self.spills.saturating_add(1);
        }
        self.spill.push(slot);
    }

    #[inline(always)]
    fn pop(&mut self, slot: SlotRef<'_>, header: &Header) -> bool {
        if !self.ring.as_mut().is_some_and(|ring| ring.pop(slot)) {
            if self.spill.is_empty() {
                return false;
            }
            self.pop_spilled(slot, header);
        }
        self.is_streaming = true;
        true
    }
}
