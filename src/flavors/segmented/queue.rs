//! The steps of sending and receiving, none of which takes a lock or waits for another thread.
//!
//! A send claims the back and commits its message there. A receive claims the front, and takes its
//! message or waits for one. No message lies beyond an undecided cell, so a send takes effect at its
//! commit, and a receive that finds no message at the front knows that the channel is empty.
//!
//! Room is not counted anywhere. It is the capacity, less the messages between the front and the end
//! of the buffer, and any call can work that out. So anyone can admit a parked send on behalf of a
//! receive that has made room and then stopped.
//!
//! A receive has to look for parked sends only if one has parked since a call last found none. The
//! two counters in [`CellQueue`] tell it so. A send counts its park and then reads the head, while a
//! receive moves the head and then reads the count. One of the two therefore sees the other.

use core::task::Waker;

use super::call::BufferCursors;
use super::cell::{CellRef, CellState, Commit, DEAD, PARKED, RECEIVER, SENDER, WATCHED};
use super::list::{Cursor, CursorValue, CursorView, Gated, SegmentList};
use crate::raw::{Capacity, MessageLayout, SlotRef, Status, Wakers};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicBool, AtomicUsize, Backoff};

/// The lock-free part of a channel.
pub(super) struct CellQueue {
    pub(super) list: SegmentList,
    pub(super) capacity: usize,
    /// The channel is closed, but the head's gate may be open for the messages that are left.
    is_draining: AtomicBool,
    /// How many sends have parked to wait for room. The count wraps.
    parks: AtomicUsize,
    /// A value of `parks` that a call has read before it found no send parked. While the two are equal,
    /// no send waits for room.
    parks_served: AtomicUsize,
}

impl CellQueue {
    pub(super) fn new(layout: MessageLayout, capacity: Capacity) -> Self {
        // The first park wraps the count onto `parks_served`, so that every test meets that case.
        let [parks, parks_served] = [usize::MAX, 0].map(AtomicUsize::new);
        let (list, is_draining) = (SegmentList::new(layout), AtomicBool::new(false));
        Self { list, capacity: capacity.most(), is_draining, parks, parks_served }
    }

    /// Whether a receive that finds no message has to go to the lock, although the head's gate is open.
    pub(super) fn is_draining(&self) -> bool {
        // Ordering: callers have loaded the head, which acquires the opening of its gate.
        self.is_draining.load(Relaxed)
    }

    /// Has to come before the head's gate is opened on a closed channel.
    pub(super) fn start_draining(&self) {
        // Ordering: the opening of the gate publishes this to `is_draining`.
        self.is_draining.store(true, Relaxed);
    }

    fn count_park(&self) {
        // A count that has wrapped onto `parks_served` would hide this send, so that value is skipped.
        // Ordering: pairs with `may_have_parked_sends`. The send reads the head next.
        while self.parks.fetch_add(1, SeqCst).wrapping_add(1) == self.parks_served() {}
    }

    fn parks_served(&self) -> usize {
        // Ordering: pairs with `pass_room_on`. A parking send skips only the value that it sees here, so
        // a receive that looks for that send must not see an older one.
        self.parks_served.load(SeqCst)
    }

    /// Whether a send may be waiting for the room that the calling receive has just made.
    pub(super) fn may_have_parked_sends(&self) -> bool {
        // Ordering: pairs with `count_park`. The caller has just moved the head, so either this sees a
        // send's park or that send sees the move.
        self.parks.load(SeqCst) != self.parks_served()
    }

    /// Pauses after a lost race. At capacities 0 and 1 nearly every message parks a call, so the winner
    /// is left alone for longer.
    #[cold]
    pub(super) fn back_off(&self, backoff: &mut Backoff) {
        backoff.spin();
        if self.capacity < 2 {
            backoff.spin();
        }
    }

    /// Makes one attempt to commit a message at the back. It claims that cell first, or takes it over if
    /// another sender has claimed it. Returns the cell's state before, or `None` after a lost race.
    ///
    /// # Safety
    /// `back` is an unchanged view of this queue's back, and `slot` fits the channel.
    #[inline(always)]
    pub(super) unsafe fn commit_at(
        &self,
        back: CursorView<'_>,
        slot: SlotRef<'_>,
        commit: Commit,
        wakers: &Wakers,
    ) -> Option<CellState> {
        wakers.reserve(1);
        // SAFETY: the view keeps the segment alive. If it is unclaimed, the tail was at its cell.
        if !back.is_claimed() && !unsafe { self.list.advance(Cursor::Tail, back.value, 1) } {
            return None;
        }
        // SAFETY: the tail is past the cell, and unless it was claimed already, this call has moved it.
        let before = unsafe { back.cell.commit(slot, !back.is_claimed(), commit, wakers) }?;
        if matches!(commit, Commit::Park) && !before.has(RECEIVER) && self.capacity > 0 {
            self.count_park();
        }
        Some(before)
    }

    /// Makes one attempt to claim the front and take its message. Returns `false` after a lost race, or
    /// if the send has withdrawn.
    ///
    /// The cell was decided before this claim, so a check for waiters can have stopped there only for
    /// the sender's sake. Unlike [`Self::wait_at`], this never has to continue one.
    ///
    /// # Safety
    /// `front` is an unchanged view of this queue's front, and has a message. `slot` fits the channel.
    #[inline(always)]
    pub(super) unsafe fn take_at(
        &self,
        front: CursorView<'_>,
        slot: SlotRef<'_>,
        wakers: &Wakers,
    ) -> bool {
        debug_assert!(front.state.is_decided());
        wakers.reserve(1);
        // SAFETY: the view keeps the segment alive, and the head was at its cell. If the move succeeds,
        // this call is that cell's one receiver.
        unsafe {
            self.list.advance(Cursor::Head, front.value, 1)
                && front.cell.receive(front.state, slot, wakers)
        }
    }

    /// Makes one attempt to claim the front, which had no message, and to wait there. Returns `Pending`
    /// if the caller is now that cell's waiter, `Done` if a message has come meanwhile and is in `slot`,
    /// and `None` after a lost race.
    ///
    /// # Safety
    /// `front` is an unchanged view of this queue's front, and `slot` fits the channel.
    #[inline(always)]
    pub(super) unsafe fn wait_at(
        &self,
        front: CursorView<'_>,
        slot: SlotRef<'_>,
        waker: &mut Option<Waker>,
        wakers: &Wakers,
    ) -> Option<Status> {
        let cell = front.cell;
        wakers.reserve(1);
        // SAFETY: the view keeps the segment alive, and the head was at its cell.
        if !unsafe { self.list.advance(Cursor::Head, front.value, 1) } {
            return None;
        }
        // SAFETY: this call has just moved the head past the cell.
        if unsafe { cell.park_receiver(waker) } {
            return Some(Status::Pending);
        }
        let state = cell.state();
        if state.has(WATCHED) && !state.has(SENDER) {
            // SAFETY: the check has stopped here in case this receiver would wait, and no waiter is left
            // to continue it. A sender that has left has cleared the flag. The view keeps the cell alive.
            unsafe { self.list.check_for_waiters(cell.segment(), cell.index()) };
        }
        // SAFETY: this call has claimed the cell, which was decided before it could park there.
        unsafe { cell.receive(state, slot, wakers) }.then_some(Status::Done)
    }
}

/// The buffer, as a look at its end and then at its front has found it.
pub(super) struct BufferView<'a> {
    /// The first pending cell.
    pub(super) end: CursorView<'a>,
    pub(super) head: CursorValue,
    pub(super) front_position: u64,
    /// How many admitted messages lie between the front and the end.
    pub(super) len: usize,
    /// A receive has claimed the cell at the end, so a message there would take no room.
    is_end_claimed: bool,
    /// A message in the cell at the end may be admitted.
    pub(super) has_room: bool,
}

impl BufferView<'_> {
    /// Admits the longest-parked send if it has room, and counts its message in this view. Returns
    /// whether it has found such a send and the next one may have room too.
    pub(super) fn admit_first(&mut self, capacity: usize, wakers: &Wakers) -> bool {
        if !(self.has_room && self.end.state.has(PARKED)) {
            return false;
        }
        wakers.reserve(1);
        self.len += usize::from(!self.end.cell.admit(wakers).has(DEAD));
        self.has_room = self.is_end_claimed || self.len < capacity;
        self.has_room
    }
}

impl<'a> BufferCursors<'a> {
    pub(super) fn view(self) -> BufferView<'a> {
        let queue = self.queue();
        let (end, front) = self.end_and_front();
        let (from, to) = (front.cell.position(), end.cell.position());
        // If the front is before the end, it has a message. The end cursor has then been through its
        // segment, so both counts are right.
        let count = CellRef::messages_before;
        let len = if from < to { count(end.cell).wrapping_sub(count(front.cell)) } else { 0 };
        let has_room = to < from || len < queue.capacity;
        BufferView {
            end,
            head: front.value,
            front_position: from,
            len,
            is_end_claimed: to < from,
            has_room,
        }
    }

    /// Admits parked sends, in order, for as long as there is room. Then it gives its last view to `read`.
    #[inline(always)]
    pub(super) fn admit_parked<R>(
        mut self,
        wakers: &Wakers,
        read: impl FnOnce(BufferView<'_>) -> R,
    ) -> Result<R, Gated> {
        let queue = self.queue();
        loop {
            let mut view = self.reborrow().view();
            // The head is read after the end. So the gate was open at a time when the send there had
            // already parked, and no permit can have taken its room.
            view.head.check_open()?;
            if !view.admit_first(queue.capacity, wakers) {
                return Ok(read(view));
            }
        }
    }

    /// Admits the parked sends that have room. If none is left parked, it notes that for later receives.
    pub(super) fn pass_room_on(self, wakers: &Wakers) -> Result<(), Gated> {
        let queue = self.queue();
        // Ordering: pairs with `count_park`, so the view sees each send that this count includes.
        let parks = queue.parks.load(SeqCst);
        if !self.admit_parked(wakers, |view| view.end.state.has(PARKED))? {
            // Ordering: pairs with `CellQueue::parks_served`.
            queue.parks_served.store(parks, SeqCst);
        }
        Ok(())
    }

    /// Admits the parked sends that have room, and then says whether a new send would have room too.
    pub(super) fn look_for_room(self, wakers: &Wakers) -> Result<Vacancy, Gated> {
        let queue = self.queue();
        self.admit_parked(wakers, |view| {
            view.end.cell.note_room(queue.capacity.saturating_sub(view.len));
            if view.has_room { Vacancy::Room } else { Vacancy::FullWhileHeadIs(view.head) }
        })
    }
}

/// Whether a message at the back may be admitted.
pub(super) enum Vacancy {
    /// It may, and that stays true of this cell whenever the gates are open.
    Room,
    /// The channel is full, and stays so for as long as the head has this value.
    FullWhileHeadIs(CursorValue),
}

/// How one send deals with other senders that have claimed the back and are slow to commit.
#[derive(Default)]
pub(super) struct Rivalry {
    has_poisoned: bool,
}

/// What a send does next about the back.
#[derive(PartialEq, Eq)]
pub(super) enum NextStep {
    /// It commits there. If the cell is another sender's, that takes the cell over.
    Commit,
    /// It looks for the back again, since this cell is now decided.
    LookAgain,
}

impl Rivalry {
    /// If another sender has claimed the back, this gives it a few microseconds to commit, and then
    /// poisons the cell.
    ///
    /// A send poisons once at most, and never where a receive waits. Otherwise it takes the cell over,
    /// in a step that commits its own message. So senders cannot poison each other for ever.
    #[inline(always)]
    pub(super) fn resolve(&mut self, back: CursorView<'_>) -> NextStep {
        if back.is_claimed() { self.wait_or_poison(back.cell) } else { NextStep::Commit }
    }

    #[cold]
    fn wait_or_poison(&mut self, claimed: CellRef<'_>) -> NextStep {
        let mut patience = Backoff::brisk();
        while !patience.is_completed() {
            patience.spin();
            if claimed.state().is_decided() {
                return NextStep::LookAgain;
            }
        }
        let poisons = !self.has_poisoned && claimed.poison();
        self.has_poisoned |= poisons;
        if poisons || claimed.state().is_decided() { NextStep::LookAgain } else { NextStep::Commit }
    }
}
