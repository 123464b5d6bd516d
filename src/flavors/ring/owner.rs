//! A ring as the holder of the channel's lock uses it.
//!
//! The owner shuts and opens the gates. Behind a shut gate it is the only one who moves that
//! counter, so it needs no compare-and-swap there. Calls on the other side may still be running, and
//! it waits for a cell that one of them has claimed.

use core::alloc::Layout;
use core::mem::ManuallyDrop;

use super::cells::{RingCell, RingRef};
use crate::engine::Header;
use crate::raw::{MessageLayout, Queue, Side, SlotRef};
use crate::sync::Backoff;

/// Owns a ring. It lives inside the channel's lock.
///
/// It keeps the rings that were outgrown, with their gates shut for good, since a call without the
/// lock may still be looking at one. Messages are not dropped with it: the last receiver took them.
pub(super) struct RingOwner {
    ring: RingRef<'static>,
    /// A copy of the two gates, which spares loading the counters.
    is_shut: [bool; 2],
    /// The ring has at most this many messages. Knowing that spares loading the head, whose cache
    /// line the receivers keep writing.
    most_messages: usize,
    /// Whether the ring has exactly `most_messages`, which is so if they were counted since both
    /// gates were last shut.
    is_counted: bool,
}

// SAFETY: the owner's pointer leads to atomics, and to messages whose bytes it only copies.
unsafe impl Send for RingOwner {}

impl RingOwner {
    /// Puts a new ring, with shut gates, in the place of one that is empty, or of none. An error is
    /// the allocation that failed.
    ///
    /// # Safety
    /// A ring that is in `place` was made with the same `message` layout.
    pub(super) unsafe fn replace(
        place: &mut Option<Self>,
        slots: usize,
        message: MessageLayout,
    ) -> Result<(), Layout> {
        // SAFETY: the caller says that the layouts agree.
        let ring = unsafe { RingRef::allocate(slots, message, place.as_ref().map(|it| it.ring)) }?;
        if let Some(outgrown) =
            place.replace(Self { ring, is_shut: [true; 2], most_messages: 0, is_counted: true })
        {
            // The new ring frees the outgrown one when the channel is dropped.
            let mut outgrown = ManuallyDrop::new(outgrown);
            outgrown.shut(Side::Send);
            outgrown.shut(Side::Recv);
        }
        Ok(())
    }

    pub(super) fn is_shut(&self, side: Side) -> bool {
        self.is_shut[side as usize]
    }

    pub(super) fn slots(&self) -> usize {
        self.ring.slots()
    }

    pub(super) fn most_messages(&self) -> usize {
        self.most_messages
    }

    pub(super) fn shut(&mut self, side: Side) {
        if !core::mem::replace(&mut self.is_shut[side as usize], true) {
            self.ring.shut(side);
        }
    }

    /// Opens a gate, and makes this the ring that calls on that side use.
    ///
    /// # Safety
    /// `header` is of the channel that this owner is a part of.
    pub(super) unsafe fn open(&mut self, side: Side, header: &Header) {
        if core::mem::take(&mut self.is_shut[side as usize]) {
            self.is_counted = false;
            if side == Side::Send {
                self.most_messages = self.slots();
            }
            // SAFETY: this owner had the gate shut, and changes only the gate's bit. The caller
            // says that the header is this channel's, so it has the ring's layout and is freed
            // along with the ring.
            unsafe {
                self.ring.set_counter(side, self.ring.counter(side).opened());
                header.set_ring_address(side, self.ring.address());
            }
        }
    }

    /// Counts the messages. It shuts the tail first, so that the number can only fall afterwards.
    #[inline]
    pub(super) fn shut_tail_and_count(&mut self) -> usize {
        if self.is_counted { self.most_messages } else { self.count_anew() }
    }

    #[inline(never)]
    fn count_anew(&mut self) -> usize {
        self.shut(Side::Send);
        self.is_counted = self.is_shut(Side::Recv);
        let (tail, head) = (self.ring.counter(Side::Send), self.ring.counter(Side::Recv));
        let len = self.ring.laps(Side::Send).between(head, tail);
        self.most_messages = len.expect("the head stays within a lap of a shut tail");
        self.most_messages
    }

    /// Returns `false` if the ring is full.
    ///
    /// # Safety
    /// `slot` fits the ring.
    pub(super) unsafe fn push(&mut self, slot: SlotRef<'_>) -> bool {
        self.shut(Side::Send);
        let tail = self.ring.counter(Side::Send);
        // SAFETY: the counter has just been read from this ring.
        let cell = unsafe { self.ring.cell(Side::Send, tail.opened()) };
        if !cell.is_ready() && !self.wait_for_room() {
            return false;
        }
        // SAFETY: the cell is ready, and behind the shut tail it is the owner's. The caller says
        // that the slot fits.
        unsafe {
            cell.transfer(Side::Send, slot);
            self.ring.set_counter(Side::Send, self.ring.laps(Side::Send).advance(tail, 1));
        }
        self.most_messages += 1;
        true
    }

    /// Waits until the cell at the tail is ready, unless the ring is full.
    #[cold]
    fn wait_for_room(&mut self) -> bool {
        let has_room = self.shut_tail_and_count() < self.slots();
        if has_room {
            let tail = self.ring.counter(Side::Send).opened();
            // SAFETY: the counter has just been read from this ring.
            wait_until_ready(&unsafe { self.ring.cell(Side::Send, tail) });
        }
        has_room
    }

    /// Takes the front message, whether the head is open or shut. If this returns `false`, the ring
    /// is empty and its tail is shut.
    ///
    /// # Safety
    /// `slot` fits the ring.
    pub(super) unsafe fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        let mut backoff = Backoff::brisk();
        loop {
            // SAFETY: the caller says that the slot fits.
            if unsafe { self.try_pop(slot) } {
                return true;
            } else if self.shut_tail_and_count() == 0 {
                return false;
            }
            backoff.snooze();
        }
    }

    /// # Safety
    /// `slot` fits the ring.
    unsafe fn try_pop(&mut self, slot: SlotRef<'_>) -> bool {
        // SAFETY: the caller says that the slot fits. Behind a shut head, a cell that is ready is
        // the owner's to claim.
        unsafe {
            if !self.is_shut(Side::Recv) {
                return self.ring.try_transfer(Side::Recv, slot);
            }
            let head = self.ring.counter(Side::Recv);
            let cell = self.ring.cell(Side::Recv, head.opened());
            let is_ready = cell.is_ready();
            if is_ready {
                self.ring.set_counter(Side::Recv, self.ring.laps(Side::Recv).advance(head, 1));
                cell.transfer(Side::Recv, slot);
                self.most_messages -= usize::from(self.is_counted);
            }
            is_ready
        }
    }

    /// Moves as many messages as fit from the front of `queue` to the ring.
    ///
    /// # Safety
    /// The queue and the ring were made for one type.
    pub(super) unsafe fn refill(&mut self, queue: &mut Queue) {
        let mut left = queue.len().min(self.slots() - self.shut_tail_and_count());
        while left > 0 {
            let run = left.min(queue.unwrapped(Side::Recv)).min(self.left_in_lap(Side::Send));
            // SAFETY: the tail is shut, and the ring has room for the run, which the queue gives up.
            left -= unsafe {
                let mut from = queue.remove_front(run);
                self.pass(Side::Send, run, |cell, layout| {
                    layout.copy(from, cell);
                    from = from.add(layout.size());
                })
            };
        }
    }

    /// Shuts both gates, and moves all messages to the back of `queue`.
    ///
    /// # Safety
    /// The queue and the ring were made for one type.
    pub(super) unsafe fn drain(&mut self, queue: &mut Queue) {
        self.shut(Side::Recv);
        let mut left = self.shut_tail_and_count();
        queue.reserve(left);
        while left > 0 {
            let run = left.min(queue.unwrapped(Side::Send)).min(self.left_in_lap(Side::Recv));
            // SAFETY: the head is shut, and the ring has the run, for which the queue has room.
            left -= unsafe { self.pass(Side::Recv, run, copy_to_array(queue.add_back(run))) };
        }
    }

    fn left_in_lap(&self, side: Side) -> usize {
        self.ring.laps(side).left(self.ring.counter(side))
    }

    /// Moves messages through up to `most` cells behind `side`'s shut gate, as far as the lap goes,
    /// and returns their number. `transfer` gets the address of each one's message.
    ///
    /// # Safety
    /// The gate is shut, and the ring has room for `most` messages, or has that many. `transfer`
    /// writes a message for `Send`, and takes one for `Recv`.
    #[inline]
    pub(super) unsafe fn pass(
        &mut self,
        side: Side,
        most: usize,
        transfer: impl FnMut(*mut u8, MessageLayout),
    ) -> usize {
        let (first, laps) = (self.ring.counter(side), self.ring.laps(side));
        let count = most.min(laps.left(first));
        match side {
            Side::Send => self.most_messages += count,
            Side::Recv if self.is_counted => self.most_messages -= count,
            Side::Recv => {}
        }
        // SAFETY: the caller has counted these cells, so the other side has claimed them and each
        // becomes ready. Behind the shut gate it is then the owner's. The caller says that
        // `transfer` writes or takes each message.
        unsafe {
            self.ring.cell(side, first.opened()).use_each(count, wait_until_ready, transfer);
            self.ring.set_counter(side, laps.advance(first, count));
        }
        count
    }
}

/// Makes a `transfer` for [`RingOwner::pass`] that copies each message to the next element of an
/// array.
///
/// # Safety
/// The array has room for as many messages as the result is called with.
pub(super) unsafe fn copy_to_array(mut to: *mut u8) -> impl FnMut(*mut u8, MessageLayout) {
    // SAFETY: `pass` gives the address of a message, and the caller says that the array has room
    // for it.
    move |cell, layout| unsafe {
        layout.copy(cell, to);
        to = to.add(layout.size());
    }
}

/// Waits for a call on the other side, which has claimed the cell and is still moving its message.
#[inline]
fn wait_until_ready(cell: &RingCell<'_>) {
    #[cold]
    fn wait(cell: RingCell<'_>) {
        let mut backoff = Backoff::new();
        while !cell.is_ready() {
            backoff.snooze();
        }
    }
    if !cell.is_ready() {
        wait(*cell);
    }
}

impl Drop for RingOwner {
    fn drop(&mut self) {
        // SAFETY: the owner is dropped with its channel, when no call is left.
        unsafe { self.ring.free() };
    }
}
