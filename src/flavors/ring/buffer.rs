//! `Ring`'s messages, as the lock's holder sees them.
//!
//! ```text
//!   receives <-- ring <-- backlog <-- intake <-- sends
//! ```
//!
//! The *backlog* is a plain queue under the lock. A channel that seldom has more than a few
//! messages uses only that, since it shares the lock's cache lines. A busy channel mostly uses only
//! the ring.
//!
//! A message for which the ring has no room *spills* into the backlog. The ring's tail then stays
//! shut until the backlog is empty, so that no later message overtakes it. The receive that finds
//! the ring empty refills it in bulk, and first moves to a larger ring if many messages have
//! spilled.
//!
//! Behind a long backlog, sends go to a second ring, the *intake*. Whoever takes the lock first
//! empties the intake into the backlog. At most one of the two tails is open at a time.

use alloc::alloc::handle_alloc_error;

use super::cells::cell_size;
use super::owner::{RingOwner, copy_to_array};
use crate::engine::{Buffer, Dispatcher, Flags, Header, Hint, Outbox, RunBuffer};
use crate::raw::{Capacity, MessageLayout, Queue, Side, SlotRef};
use crate::sync::TINY;

/// A channel whose capacity fits in this many bytes can get a ring for all of it.
const WHOLE_BYTES: usize = 1 << 20;
/// The size of the largest ring of any other channel.
const PARTIAL_BYTES: usize = 64 << 10;
const INTAKE_BYTES: usize = 4 << 10;
/// Each size of ring is this many times the one before, which limits what the outgrown ones keep.
const GROWTH: usize = if TINY { 2 } else { 4 };
const FEWEST_SLOTS: usize = if TINY { 1 } else { 8 };
/// How many messages have to spill before a larger ring is worth allocating.
const SPILLS_TO_GROW: usize = if TINY { 2 } else { 32 };
/// The first ring also needs this many messages at once, or a full channel.
const BACKLOG_FOR_RING: usize = if TINY { 2 } else { 16 };
const BACKLOG_FOR_INTAKE: usize = if TINY { 2 } else { 128 };

#[repr(C)] // What is written often comes first.
pub(crate) struct RingBuffer {
    /// The flags that would require one of the open gates to be shut.
    gating: Flags,
    /// Whether the buffer was used since the lock was taken. Gates are opened only after such a
    /// use, since a task that was handed a message usually parks again, and would have to shut them
    /// anew.
    was_used: bool,
    /// This is `false` only if the ring is empty or missing, and no send can reach it without the
    /// lock.
    may_have_messages: bool,
    /// Whether the intake's tail is open. It is opened only while the backlog has messages.
    uses_intake: bool,
    /// The number of messages that have spilled since the ring was last due to grow.
    spills: usize,
    backlog: Queue,
    ring: Option<RingOwner>,
    intake: Option<RingOwner>,
}

impl RingBuffer {
    pub(super) fn new(layout: MessageLayout, capacity: Capacity) -> Self {
        Self {
            gating: Flags::NONE,
            was_used: false,
            may_have_messages: false,
            uses_intake: false,
            backlog: Queue::new(layout, capacity),
            spills: 0,
            ring: None,
            intake: None,
        }
    }

    /// Makes a ring for the whole capacity if that is allowed, and otherwise a small one.
    pub(super) fn allocate_ring(&mut self) {
        let small = self.slots_in(PARTIAL_BYTES, 4).min(FEWEST_SLOTS);
        if let slots @ 1.. = self.whole_ring().unwrap_or(small) {
            // SAFETY: every ring of this buffer is made with the backlog's layout.
            unsafe { RingOwner::replace(&mut self.ring, slots, self.backlog.layout()) }
                .unwrap_or_else(|failed| handle_alloc_error(failed));
        }
    }

    /// Whether the channel is bounded, and memory for one more message beside its ring would keep
    /// it within the limit on what is allocated up front.
    pub(super) fn can_afford_spare(&self, capacity: Capacity) -> bool {
        let layout = self.backlog.layout();
        let is_small = layout.size() <= 1 << 10;
        capacity.limit().is_some_and(|limit| is_small || limit < WHOLE_BYTES / cell_size(layout))
    }

    /// How many cells fit in `bytes`. A test build with tiny rings gets `tiny` instead.
    fn slots_in(&self, bytes: usize, tiny: usize) -> usize {
        if TINY { tiny } else { bytes / cell_size(self.backlog.layout()) }
    }

    /// The channel's capacity, if one ring may be that large.
    fn whole_ring(&self) -> Option<usize> {
        Some(self.backlog.limit()).filter(|&limit| limit <= self.slots_in(WHOLE_BYTES, 4))
    }

    /// Replaces the ring, which is empty, with a larger one, if the size limit and the memory allow
    /// that.
    #[inline(never)]
    fn grow(&mut self) {
        self.spills = 0;
        let mut slots = self.whole_ring().unwrap_or_else(|| self.slots_in(PARTIAL_BYTES, 4));
        let current = self.ring.as_ref().map_or(0, RingOwner::slots);
        let wanted = self.backlog.len().saturating_add(current);
        while slots / GROWTH >= wanted.max(1) {
            slots /= GROWTH;
        }
        if slots > current {
            // SAFETY: every ring of this buffer is made with the backlog's layout.
            _ = unsafe { RingOwner::replace(&mut self.ring, slots, self.backlog.layout()) };
        }
    }

    /// Takes the front of the backlog, and fills the empty ring with what follows.
    ///
    /// # Safety
    /// `slot` fits the buffer.
    #[inline(never)]
    unsafe fn pop_spilled(&mut self, slot: SlotRef<'_>) {
        if self.spills >= SPILLS_TO_GROW {
            self.grow();
        }
        // SAFETY: the caller says that the slot fits.
        unsafe { self.backlog.pop(slot) };
        self.refill();
    }

    #[inline(always)]
    fn take_first_ring_if_due(&mut self) {
        let is_deep = self.backlog.len() >= self.backlog.limit().min(BACKLOG_FOR_RING);
        if self.ring.is_none() && self.spills >= SPILLS_TO_GROW && is_deep {
            self.take_first_ring();
        }
    }

    /// Leaves the tail shut at the coming unlock, unless the head has to be opened anyway.
    pub(super) fn keep_tail_shut(&mut self) {
        self.was_used &= self.ring.as_ref().is_some_and(|ring| ring.is_shut(Side::Recv));
    }

    #[cold]
    fn take_first_ring(&mut self) {
        self.grow();
        self.refill();
        (self.was_used, self.may_have_messages) = (true, true);
    }

    fn refill(&mut self) {
        self.refill_without_shrinking();
        // A backlog that still has messages keeps its memory, since it will be as long again when
        // the ring is next empty.
        if self.backlog.is_empty() {
            self.backlog.shrink_if_sparse();
        }
    }

    fn refill_without_shrinking(&mut self) {
        let Some(ring) = &mut self.ring else { return };
        // SAFETY: every ring of this buffer is made with the backlog's layout.
        unsafe { ring.refill(&mut self.backlog) };
        if self.backlog.is_empty() && self.backlog.limit() == ring.slots() {
            // The ring now has room for the whole capacity, so the backlog's memory can go.
            self.backlog = Queue::new(self.backlog.layout(), Capacity::Bounded(ring.slots()));
        }
    }

    /// Returns `false` if the message has to spill.
    ///
    /// # Safety
    /// `slot` fits the buffer.
    #[inline(never)]
    unsafe fn push_to_ring(&mut self, slot: SlotRef<'_>) -> bool {
        (self.was_used, self.may_have_messages) = (true, true);
        // SAFETY: the caller says that the slot fits.
        self.backlog.is_empty() && self.ring.as_mut().is_some_and(|ring| unsafe { ring.push(slot) })
    }

    /// # Safety
    /// `slot` fits the buffer.
    #[inline(never)]
    unsafe fn pop_buffered(&mut self, slot: SlotRef<'_>) -> bool {
        // SAFETY: the caller says that the slot fits.
        if !self.ring.as_mut().is_some_and(|ring| unsafe { ring.pop(slot) }) {
            if self.backlog.is_empty() {
                self.may_have_messages = false;
                return false;
            }
            // SAFETY: the caller says that the slot fits.
            unsafe { self.pop_spilled(slot) };
        }
        true
    }

    /// Freezes both gates, and returns whether `limit` messages are buffered. If so, sends may
    /// park. The backlog gets room for them now, so that the receive which admits one cannot lose
    /// its message to a failed allocation.
    fn freeze_and_reserve_if_full(&mut self, limit: usize) -> bool {
        let len = self.freeze_and_count();
        if len >= limit && !self.backlog.is_empty() {
            self.backlog.reserve(len - self.backlog.len());
        }
        len >= limit
    }

    #[inline(never)]
    fn empty_intake(&mut self) {
        if let Some(intake) = &mut self.intake {
            let before = self.backlog.len();
            // SAFETY: every ring of this buffer is made with the backlog's layout.
            unsafe { intake.drain(&mut self.backlog) };
            self.spills = self.spills.saturating_add(self.backlog.len() - before);
        }
        self.uses_intake = false;
    }

    /// Shuts the gates that `flags` or the backlog require, and opens the others if `may_open`.
    ///
    /// # Safety
    /// `header` is of the channel that this buffer is a part of.
    #[inline(never)]
    unsafe fn set_gates(&mut self, header: &Header, flags: Flags, limit: usize, may_open: bool) {
        let shuts_tail = flags.shut_gate_of(Side::Send) || !self.backlog.is_empty();
        let shuts_head = flags.shut_gate_of(Side::Recv);
        let Some(ring) = &mut self.ring else { return };
        let mut set_gate = |side, shuts| {
            if shuts {
                ring.shut(side);
            } else if may_open {
                // SAFETY: the caller says that the header is this channel's, so it is dropped along
                // with the ring.
                unsafe { ring.open(side, header) };
            }
            Flags::gating(side).only_if(!ring.is_shut(side))
        };
        self.gating = set_gate(Side::Send, shuts_tail) | set_gate(Side::Recv, shuts_head);
        self.may_have_messages |= !ring.is_shut(Side::Send);
        if !self.backlog.is_empty() && !flags.shut_gate_of(Side::Send) {
            let room = limit.saturating_sub(ring.slots()).saturating_sub(self.backlog.len());
            // SAFETY: the caller says that the header is this channel's.
            unsafe { self.open_intake(header, room) };
        }
    }

    /// Lets sends go on without the lock, if there is surely `room` for a whole intake of them.
    ///
    /// # Safety
    /// `header` is of the channel that this buffer is a part of.
    #[inline(never)]
    unsafe fn open_intake(&mut self, header: &Header, room: usize) {
        let is_long = self.backlog.len() >= BACKLOG_FOR_INTAKE && self.whole_ring().is_none();
        if self.intake.is_none() && is_long {
            let slots = self.slots_in(INTAKE_BYTES, 2);
            if slots >= FEWEST_SLOTS {
                // SAFETY: every ring of this buffer is made with the backlog's layout.
                _ = unsafe { RingOwner::replace(&mut self.intake, slots, self.backlog.layout()) };
            }
        }
        if let Some(intake) = self.intake.as_mut().filter(|intake| intake.slots() <= room) {
            // SAFETY: the caller says that the header is this channel's, so it is dropped along
            // with the intake.
            unsafe { intake.open(Side::Send, header) };
            self.uses_intake = true;
        }
    }
}

impl Buffer for RingBuffer {
    unsafe fn after_lock(&mut self, _: &mut Dispatcher<'_>) {
        if self.uses_intake {
            self.empty_intake();
        }
    }

    unsafe fn before_unlock(&mut self, dispatcher: &mut Dispatcher<'_>) -> Hint {
        let flags = dispatcher.lines.flags;
        let mut may_open = false;
        if self.was_used {
            self.was_used = false;
            may_open = !flags.any(Flags::RECVS);
        }
        if may_open || flags.any(self.gating) {
            // SAFETY: the caller says that the header is this channel's.
            unsafe { self.set_gates(dispatcher.header, flags, dispatcher.lines.limit(), may_open) };
        }
        Hint::of_level(self.backlog.level()).with_ring_in_use(self.may_have_messages)
    }

    fn before_close(&mut self) {
        if let Some(ring) = &mut self.ring {
            ring.shut(Side::Send);
        }
    }

    fn freeze_and_count(&mut self) -> usize {
        let Some(ring) = &mut self.ring else { return self.backlog.len() };
        ring.shut(Side::Recv);
        ring.shut_tail_and_count() + self.backlog.len()
    }

    fn freeze_and_check_empty(&mut self) -> bool {
        self.backlog.is_empty()
            && self.ring.as_mut().is_none_or(|ring| ring.shut_tail_and_count() == 0)
    }

    #[inline]
    fn freeze_and_check_below(&mut self, limit: usize) -> bool {
        let spilled = self.backlog.len();
        let Some(ring) = &mut self.ring else { return spilled < limit };
        // Once the tail is shut, the number of messages can only fall, so a "yes" stays true. For a
        // "no" to stay true, the last test has to shut the head as well.
        ring.shut(Side::Send);
        spilled + ring.most_messages() < limit
            || spilled + ring.shut_tail_and_count() < limit
            || !self.freeze_and_reserve_if_full(limit)
    }

    fn reserve(&mut self) {
        let is_full = |ring: &mut RingOwner| {
            ring.most_messages() >= ring.slots() && ring.shut_tail_and_count() == ring.slots()
        };
        if !self.backlog.is_empty() || self.ring.as_mut().is_none_or(is_full) {
            self.backlog.reserve(1);
        }
    }

    #[inline(always)]
    unsafe fn push(&mut self, slot: SlotRef<'_>) {
        // SAFETY: the caller says that the slot fits.
        if self.ring.is_some() && unsafe { self.push_to_ring(slot) } {
            return;
        }
        self.spills = self.spills.saturating_add(1);
        // SAFETY: the caller says that the slot fits.
        unsafe { self.backlog.push(slot) };
        self.take_first_ring_if_due();
    }

    unsafe fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        if self.ring.is_none() {
            // SAFETY: the caller says that the slot fits.
            return unsafe { self.backlog.pop(slot) };
        }
        self.was_used = true;
        // SAFETY: the caller says that the slot fits.
        self.may_have_messages && unsafe { self.pop_buffered(slot) }
    }
}

impl RunBuffer for RingBuffer {
    unsafe fn pop_run(&mut self, to: *mut u8, most: usize) -> usize {
        if let Some(ring) = &mut self.ring {
            self.was_used = true;
            ring.shut(Side::Recv);
            if let in_ring @ 1.. = ring.shut_tail_and_count() {
                // SAFETY: the head was just shut and the messages counted, and the caller says that
                // `to` has room for them.
                return unsafe { ring.pass(Side::Recv, most.min(in_ring), copy_to_array(to)) };
            }
            if self.spills >= SPILLS_TO_GROW {
                self.grow();
            }
        }
        // SAFETY: the caller says that `most` messages are buffered, and the ring has none, so they
        // are in the backlog. `to` has room for them.
        let count = unsafe { self.backlog.pop_run(to, most) };
        if count == most {
            self.refill_without_shrinking();
        }
        count
    }

    fn shrink_if_sparse(&mut self) {
        self.backlog.shrink_if_sparse();
    }

    unsafe fn push_run(&mut self, outbox: &mut dyn Outbox, most: usize) -> usize {
        if let Some(ring) = &mut self.ring {
            (self.was_used, self.may_have_messages) = (true, true);
            let room = ring.slots() - ring.shut_tail_and_count();
            if room > 0 && self.backlog.is_empty() {
                // SAFETY: the tail is shut, and the ring has that room. The caller says that the
                // outbox has that many messages of this type.
                return unsafe {
                    ring.pass(Side::Send, most.min(room), |cell, _| outbox.move_to(cell, 1))
                };
            }
        }
        // SAFETY: the caller says that the outbox has that many messages of this type.
        let count = unsafe { self.backlog.push_run(most, |to, count| outbox.move_to(to, count)) };
        self.spills = self.spills.saturating_add(count);
        self.take_first_ring_if_due();
        count
    }
}
