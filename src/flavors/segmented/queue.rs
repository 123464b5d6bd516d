//! Sending and receiving through open gates: no lock, and no waiting for another thread.
//!
//! The tail moves only when the cell before it is decided. So one claimed cell at most is undecided,
//! no message lies beyond it, and a send takes effect at its commit. Room is never stored: it is the
//! capacity, less the messages between the head and the buffer's end. So anyone can admit a parked
//! send on behalf of a receive that has stopped half-way.

use core::task::Waker;

use super::cell::{self, Cell, Commit, DEAD, PARKED, RECEIVER, SENDER, State, WATCHED};
use super::hazard::{Caller, Record};
use super::list::{Cursor, Gated, Guard, List, Sighting, Word};
use crate::raw::{Capacity, MessageLayout, SlotRef, Status, Wakers};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicBool, AtomicUsize, Backoff, is_sabotaged};

/// What the calls that take no lock share.
pub(super) struct Queue {
    pub(super) list: List,
    pub(super) capacity: usize,
    /// The channel is closed, and the head's gate may be open for the messages that are left.
    pub(super) is_draining: AtomicBool,
    /// Counts the sends that have parked to wait for room. It wraps.
    parks: AtomicUsize,
    /// A value of `parks` after which a call has found no send parked.
    parks_over: AtomicUsize,
}

impl Queue {
    pub(super) fn new(layout: MessageLayout, capacity: Capacity) -> Self {
        // So the first park wraps onto `parks_over`, in every test.
        let [parks, parks_over] = [usize::MAX, 0].map(AtomicUsize::new);
        let is_draining = AtomicBool::new(false);
        Self { list: List::new(layout), capacity: capacity.most(), is_draining, parks, parks_over }
    }

    /// For the lock's holder, who takes and releases its record.
    pub(super) fn locked_call(&self) -> Call<'_> {
        Call { queue: self, record: self.list.records.of(Caller::LockHolder) }
    }

    /// Skips a count that has wrapped onto `parks_over`, which would hide the send.
    fn count_park(&self) {
        // Ordering: the send looks at the head next. See `Call::may_have_parked_sends`.
        while self.parks.fetch_add(1, SeqCst).wrapping_add(1) == self.parks_over() {}
    }

    fn parks_over(&self) -> usize {
        // Ordering: pairs with `Call::pass_room_on`. A receive may not see an older value than the
        // send that it looks for, which has skipped only the one that it saw.
        self.parks_over.load(SeqCst)
    }

    pub(super) fn is_draining(&self) -> bool {
        // Ordering: follows a load of the head, which acquires the opening of its gate.
        self.is_draining.load(Relaxed)
    }
}

/// The buffer, from a look at its end and then at its front.
pub(super) struct Survey {
    pub(super) end: Sighting,
    head: Word,
    pub(super) len: usize,
    /// A receive has claimed the cell at the end.
    is_awaited: bool,
    pub(super) has_room: bool,
}

/// One call's use of the queue. A step that takes `wakers` pushes those whom it serves.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub(super) queue: &'a Queue,
    pub(super) record: &'a Record,
}

impl<'a> Call<'a> {
    pub(super) fn guard(self) -> Guard<'a> {
        Guard { list: &self.queue.list, record: self.record }
    }

    /// After a lost race. Where nearly every message parks a call, the winner is left alone longer.
    #[cold]
    pub(super) fn back_off(self, backoff: &mut Backoff) {
        backoff.spin();
        if self.queue.capacity < 2 {
            backoff.spin();
        }
    }

    /// One attempt to claim the back, or take it over, and commit there. Returns the state before.
    ///
    /// # Safety
    /// `slot` fits the channel.
    #[inline(always)]
    pub(super) unsafe fn put(
        self,
        back: Sighting,
        slot: SlotRef<'_>,
        commit: Commit,
        wakers: &Wakers,
    ) -> Option<State> {
        wakers.reserve(1);
        if !back.is_claimed() && !self.guard().advance(Cursor::Tail, back.word, 1) {
            return None;
        }
        // SAFETY: unless it was claimed already, this call has just moved the tail past the cell.
        let before = unsafe { back.cell.commit(slot, !back.is_claimed(), commit, wakers) }?;
        if matches!(commit, Commit::Park) && !before.has(RECEIVER) && self.queue.capacity > 0 {
            self.queue.count_park();
        }
        Some(before)
    }

    /// One attempt to claim the front, which has a message, and take that. A cell that was decided
    /// before its claim is watched for its sender alone, so this never continues a check for waiters.
    ///
    /// # Safety
    /// `slot` fits the channel.
    #[inline(always)]
    pub(super) unsafe fn take(self, front: Sighting, slot: SlotRef<'_>, wakers: &Wakers) -> bool {
        debug_assert!(front.state.is_decided());
        wakers.reserve(1);
        self.guard().advance(Cursor::Head, front.word, 1)
            // SAFETY: this call has just moved the head past the cell, which it had seen decided.
            && unsafe { front.cell.receive(front.state, slot, wakers) }
    }

    /// One attempt to claim the front, which had no message, and wait there or take what has come.
    ///
    /// # Safety
    /// `slot` fits the channel.
    #[inline(always)]
    pub(super) unsafe fn wait(
        self,
        front: Sighting,
        slot: SlotRef<'_>,
        waker: &mut Option<Waker>,
        wakers: &Wakers,
    ) -> Option<Status> {
        let Sighting { word, cell, .. } = front;
        wakers.reserve(1);
        if !self.guard().advance(Cursor::Head, word, 1) {
            return None;
        }
        // SAFETY: this call has just moved the head past the cell.
        if unsafe { cell.wait(waker) } {
            return Some(Status::Pending);
        }
        let state = cell.state();
        if state.has(WATCHED) && !state.has(SENDER) && !is_sabotaged("late-receiver-continues") {
            self.queue.list.check_for_waiters(cell.segment, cell.index);
        }
        // SAFETY: as above, and the cell was decided before it could wait.
        unsafe { cell.receive(state, slot, wakers) }.then_some(Status::Done)
    }

    /// Whether a send may be parked for the room that this receive has just made.
    pub(super) fn may_have_parked_sends(self) -> bool {
        // Ordering: follows a move of the head, so this sees a park or that send sees the move.
        self.queue.parks.load(SeqCst) != self.queue.parks_over()
    }

    /// Admits the parked sends that have room, and notes if there were none.
    pub(super) fn pass_room_on(self, wakers: &Wakers) -> Result<(), Gated> {
        // Ordering: pairs with `count_park`, so the survey sees each send that this counts.
        let parks = self.queue.parks.load(SeqCst);
        if !self.admit_parked(wakers)?.end.state.has(PARKED) {
            // Ordering: see `Queue::parks_over`.
            self.queue.parks_over.store(parks, SeqCst);
        }
        Ok(())
    }

    /// `None` if a message at the back would be admitted, which then holds whenever the gates are
    /// open. Otherwise the channel stays full until the head leaves this word.
    pub(super) fn full_until(self, wakers: &Wakers) -> Result<Option<Word>, Gated> {
        let Survey { end, head, len, has_room, .. } = self.admit_parked(wakers)?;
        end.cell.note_room(self.queue.capacity.saturating_sub(len));
        Ok((!has_room).then_some(head))
    }

    pub(super) fn survey(self) -> Survey {
        let (end, front) = (self.guard().end(), self.guard().front());
        let (from, to) = (front.cell.position(), end.cell.position());
        // A front that is before the end has a message, so the end has been through its segment.
        let rank = |cell: Cell| cell::rank(cell.segment, cell.index);
        let len = if from < to { rank(end.cell).wrapping_sub(rank(front.cell)) } else { 0 };
        let has_room = to < from || len < self.queue.capacity;
        Survey { end, head: front.word, len, is_awaited: to < from, has_room }
    }

    /// Admits parked sends, in order, while there is room.
    #[inline(always)]
    pub(super) fn admit_parked(self, wakers: &Wakers) -> Result<Survey, Gated> {
        loop {
            // The gate is seen open after the send is seen parked, so no permit has its room.
            let mut survey = self.survey();
            survey.head.check_open()?;
            if !self.admit_first(&mut survey, wakers) {
                return Ok(survey);
            }
        }
    }

    /// Admits the longest-parked send if it has room. Returns whether the next one may have too.
    pub(super) fn admit_first(self, survey: &mut Survey, wakers: &Wakers) -> bool {
        if !(survey.has_room && survey.end.state.has(PARKED)) {
            return false;
        }
        wakers.reserve(1);
        survey.len += usize::from(!survey.end.cell.admit(wakers).has(DEAD));
        survey.has_room = survey.is_awaited || survey.len < self.queue.capacity;
        survey.has_room
    }
}

/// Gives the sender that has claimed `cell` a few microseconds to commit, and then poisons
/// it. But a call poisons once at most, and never where a receive waits. It takes the cell over
/// instead, a step that commits its own message. So senders cannot poison each other for ever.
#[cold]
pub(super) fn must_take_over(cell: Cell, has_poisoned: &mut bool) -> bool {
    let mut patience = Backoff::brisk();
    while !patience.is_completed() {
        patience.spin();
        if cell.state().is_decided() {
            return false;
        }
    }
    let poisons = !*has_poisoned && cell.poison();
    *has_poisoned |= poisons;
    !poisons && !cell.state().is_decided()
}
