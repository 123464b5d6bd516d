//! `Flavor::Ring`: a ring with lap counters, made fair by a gate in its head and in its tail.
//!
//! A send or a receive goes through up to three steps:
//!
//! 1. The fast path, [`RingRef::try_transfer`], claims a cell with one compare-and-swap. The typed
//!    shell calls it directly, so that it is inlined with the message's size as a constant.
//! 2. If that fails while the gates are open, [`RingRef::retry`] tries again, or finds the channel
//!    full or empty.
//! 3. Otherwise, or to park, the call takes the lock and follows the [rules](crate::engine).
//!    Parking is the engine's job, in [`Core::start`]. The ring's part is to shut its gates, which
//!    for a send it does in `RingBuffer::freeze_and_check_below`.
//!
//! A *gate* is a bit in the head or the tail. While it is shut, calls on that side have to take the
//! lock. The gates keep steps 1 and 2 fair. A receive parks only after shutting the tail and then
//! finding the ring empty, so every later send comes to the lock and finds it. A send parks only
//! after shutting both gates and then finding no room, so the receive that makes room comes to the
//! lock and admits it. Closing shuts the tail for good.
//!
//! | File | Job |
//! |---|---|
//! | `counter`, `cells` | The ring's memory, and step 1 |
//! | `unlocked` | Step 2 |
//! | `owner` | One ring under the lock: shutting, opening and passing its gates |
//! | `buffer` | Step 3: when gates shut and open, what the ring cannot hold, and how it grows |

mod buffer;
mod cells;
mod counter;
mod owner;
mod unlocked;

pub(crate) use buffer::RingBuffer;
pub(crate) use cells::{ReadyRun, RingRef};
pub(crate) use unlocked::Missed;
use unlocked::Observed;

use crate::engine::{Algorithm, Constructor, Core, Occupancy, Park};
use crate::flavor::Flavor;
use crate::raw::{Line, Request, Side, SlotRef, Status, box_with};

/// Makes a channel that allocates its ring only once messages stream through it.
// SAFETY: the header and the buffer are both made with the layout that is given.
pub(crate) const GROWING_CHANNEL: Constructor = unsafe {
    Constructor::new(|layout, capacity| {
        box_with(|| Core::new(Flavor::Ring, layout, capacity, RingBuffer::new(layout, capacity)))
    })
};

/// Makes a channel that starts with a ring.
// SAFETY: the header and the buffer are both made with the layout that is given.
pub(crate) const CHANNEL: Constructor = unsafe {
    Constructor::new(|layout, capacity| {
        let mut buffer = RingBuffer::new(layout, capacity);
        buffer.allocate_ring();
        let gets_spare = buffer.can_afford_spare(capacity);
        let core = box_with(|| Core::new(Flavor::Ring, layout, capacity, buffer));
        if gets_spare {
            core.prepare_for_given_back();
        }
        core
    })
};

impl Core<RingBuffer> {
    /// Steps 2 and 3 of a send or a receive.
    ///
    /// # Safety
    /// `slot` fits this channel, and `park` is valid for it.
    #[inline(always)]
    unsafe fn transfer_or_park(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
    ) -> Status {
        let unlocked = match RingRef::of(&self.header, side) {
            // A hint that is out of date only sends the call to the lock.
            Some(_) if side == Side::Recv && self.header.hint().proves_quiet(side) => {
                Err(Missed::Gated)
            }
            // SAFETY: the caller says that the slot fits.
            Some(ring) if !ring.is_shut(side) => unsafe { self.retry_unlocked(side, slot) },
            _ => Err(Missed::Gated),
        };
        let expects_to_wait = match unlocked {
            Ok(()) => return Status::Done,
            Err(Missed::NotReady) if park.is_none() => return Status::Pending,
            Err(Missed::NotReady) => true,
            Err(Missed::Gated) => self.header.hint().suggests_waiting(Line::of(side)),
        };
        // SAFETY: the caller says that the slot fits, and that `park` is valid for it.
        unsafe { self.start(Request::transfer(side, slot), park, expects_to_wait, drop) }
    }

    /// Sends into a permit's room. It leaves the tail shut, since the next call is likely to be a
    /// reserve, which would have to shut it again.
    ///
    /// # Safety
    /// `slot` fits this channel.
    pub(crate) unsafe fn send_reserved(&self, slot: SlotRef<'_>) {
        self.locked(|locked| {
            // SAFETY: the caller says that the slot fits.
            unsafe { locked.send_reserved(slot) };
            locked.parts().0.keep_tail_shut();
        });
    }

    /// # Safety
    /// `slot` fits this channel.
    #[inline(never)]
    unsafe fn retry_unlocked(&self, side: Side, slot: SlotRef<'_>) -> Result<(), Missed> {
        let ring = RingRef::of(&self.header, side).ok_or(Missed::Gated)?;
        // SAFETY: the caller says that the slot fits.
        unsafe { ring.retry(side, slot, self.header.capacity) }
    }
}

// SAFETY: the type is its `Core`, and every wait is in the lists, which the provided methods leave.
unsafe impl Algorithm for Core<RingBuffer> {
    fn core(&self) -> &Core {
        self
    }

    unsafe fn send(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        // SAFETY: the caller says that the slot fits, and that `park` is valid for it.
        unsafe { self.transfer_or_park(Side::Send, slot, park) }
    }

    unsafe fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        // SAFETY: the caller says that the slot fits, and that `park` is valid for it.
        unsafe { self.transfer_or_park(Side::Recv, slot, park) }
    }

    fn close(&self) -> bool {
        self.locked(|locked| locked.close())
    }

    fn is_worth_trying(&self, side: Side) -> bool {
        RingRef::of(&self.header, side).is_some()
            || !self.header.hint().suggests_waiting(Line::of(side))
    }

    fn occupancy(&self) -> Occupancy {
        // With the gates open there are no permits, and no messages outside the ring.
        let Some(Observed::Len(len)) =
            RingRef::of(&self.header, Side::Recv).map(|ring| ring.observe(Side::Recv))
        else {
            return Occupancy::locked(self);
        };
        Occupancy { len, room: self.header.capacity.most() - len }
    }
}
