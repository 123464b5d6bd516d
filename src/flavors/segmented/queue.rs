//! Sending and receiving through open gates: no lock, and no waiting for another thread.
//!
//! The tail moves only when the cell before it is decided. So one claimed cell at most is undecided,
//! no message lies beyond it, and a send takes effect at its commit. Room is never stored: it is the
//! capacity, less the messages between the head and the buffer's end. So anyone can admit a parked
//! send on behalf of a receive that has stopped half-way.

use core::task::Waker;

use super::cell::{Commit, DEAD, MESSAGE, PARKED, RECEIVER, SENDER, State, WATCHED};
use super::list::{Cursor, Guard, List, Sighting, Word};
use super::segment::{Marks, Place, Shape};
use crate::raw::slot::{MessageLayout, SlotRef};
use crate::raw::terms::Capacity;
use crate::raw::wakers::Wakers;
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Backoff, is_sabotaged};

pub(super) struct Queue {
    pub(super) list: List,
    pub(super) layout: MessageLayout,
    pub(super) capacity: Capacity,
    /// The channel is closed, and the head's gate may be open for the messages that are left.
    is_draining: AtomicBool,
}

/// The call has done nothing, and has to take the lock.
pub(super) struct Gated;

pub(super) enum Outcome {
    Done,
    /// The channel is full, or empty.
    NotReady,
    Parked {
        place: Place,
        /// For a send: a receive has come meanwhile, and may have looked for it too early.
        may_have_room: bool,
    },
}

/// The buffer, from a look at its end and then at its front.
pub(super) struct Survey {
    pub(super) end: Sighting,
    pub(super) len: usize,
    /// A receive has claimed the cell at the end.
    is_awaited: bool,
    head: Word,
}

impl Survey {
    #[inline(always)]
    pub(super) fn take(guard: &Guard<'_>) -> Self {
        let (end, front) = (guard.end(), guard.front());
        let (from, to) = (front.place.position(), end.place.position());
        // A front that is before the end has a message, so the end has been through its segment.
        let len = if from < to { end.place.rank().wrapping_sub(front.place.rank()) } else { 0 };
        Self { end, len, is_awaited: to < from, head: front.word }
    }
}

impl Queue {
    pub(super) fn new(layout: MessageLayout, capacity: Capacity) -> Self {
        let list = List::new(Shape::new(layout));
        Self { list, layout, capacity, is_draining: AtomicBool::new(false) }
    }

    #[inline]
    pub(super) fn is_draining(&self) -> bool {
        // Ordering: follows a load of the head, which acquires the opening of its gate.
        self.is_draining.load(Relaxed)
    }

    /// Opens the head's gate on a closed channel. Its front has to be a message, so that a receive
    /// which looked before the close can claim no other kind of cell.
    pub(super) fn open_for_draining(&self) {
        // Ordering: see `is_draining`.
        self.is_draining.store(true, Relaxed);
        self.list.set_gate(Cursor::Head, false);
    }

    #[inline(always)]
    pub(super) fn send(
        &self,
        guard: &Guard<'_>,
        slot: SlotRef<'_>,
        may_park: bool,
        wakers: &Wakers,
    ) -> Result<Outcome, Gated> {
        let (mut backoff, mut has_poisoned) = (Backoff::new(), false);
        loop {
            let back = guard.back();
            if back.word.is_shut() {
                return Err(Gated);
            }
            let has_room = self.capacity == Capacity::Unbounded
                || back.state.has(RECEIVER)
                || back.place.is_known_to_have_room();
            let full = if has_room { None } else { self.full_until(guard, wakers)? };
            let commit = match full {
                None => Commit::Admit,
                Some(_) if may_park => Commit::Park,
                Some(_) => return Ok(Outcome::NotReady),
            };
            if back.is_claimed() && !must_take_over(back.place, &mut has_poisoned) {
                continue;
            }
            match (self.put(guard, &back, slot, commit, wakers), full) {
                (Some(before), Some(head)) if !before.has(RECEIVER) => {
                    let may_have_room = guard.has_moved(Cursor::Head, head);
                    return Ok(Outcome::Parked { place: back.place, may_have_room });
                }
                (Some(_), _) => return Ok(Outcome::Done),
                (None, _) => backoff.spin(),
            }
        }
    }

    /// One attempt to claim the back, or take it over, and commit there. Returns the state before.
    #[inline(always)]
    pub(super) fn put(
        &self,
        guard: &Guard<'_>,
        back: &Sighting,
        slot: SlotRef<'_>,
        commit: Commit,
        wakers: &Wakers,
    ) -> Option<State> {
        if let Commit::Park = commit {
            back.place.segment.mark(Marks::HAS_PARKED);
        }
        let claims = !back.is_claimed();
        if claims && !guard.advance(Cursor::Tail, back.word, 1) {
            return None;
        }
        // SAFETY: if it `claims`, this call has just moved the tail past the cell.
        unsafe { back.place.cell.commit(slot, self.layout, claims, commit, wakers) }
    }

    /// Parks if there is a `waker`.
    #[inline(always)]
    pub(super) fn recv(
        &self,
        guard: &Guard<'_>,
        slot: SlotRef<'_>,
        waker: Option<&Waker>,
        wakers: &Wakers,
    ) -> Result<Outcome, Gated> {
        let (mut backoff, mut clone) = (Backoff::new(), None);
        loop {
            let front = guard.front();
            let is_empty = !front.state.has(MESSAGE);
            if front.word.is_shut() || (is_empty && self.is_draining()) {
                return Err(Gated);
            }
            if is_empty && clone.is_none() {
                // Before the claim, after which a panic would leave a cell without its receiver.
                let Some(waker) = waker else { return Ok(Outcome::NotReady) };
                clone = Some(waker.clone());
            }
            match self.take(guard, &front, slot, &mut clone, wakers) {
                Some(outcome) => return Ok(outcome),
                None => backoff.spin(),
            }
        }
    }

    /// One attempt to claim the front, and take its message or wait there.
    #[inline(always)]
    pub(super) fn take(
        &self,
        guard: &Guard<'_>,
        front: &Sighting,
        slot: SlotRef<'_>,
        waker: &mut Option<Waker>,
        wakers: &Wakers,
    ) -> Option<Outcome> {
        if !guard.advance(Cursor::Head, front.word, 1) {
            return None;
        }
        let Place { segment, index, cell } = front.place;
        // SAFETY: this call has just moved the head past the cell.
        let Err(state) = (unsafe { cell.arrive(waker, wakers) }) else {
            return Some(Outcome::Parked { place: front.place, may_have_room: false });
        };
        if state.has(WATCHED) && !state.has(SENDER) && !is_sabotaged("late-receiver-continues") {
            self.list.check_for_waiters(segment, index);
        }
        if state.has(DEAD) {
            return None;
        }
        // SAFETY: an admitted message is its cell's one receiver's.
        unsafe { cell.take_message(state, slot, self.layout) };
        Some(Outcome::Done)
    }

    /// `None` if a message at the back would be admitted, which then holds whenever the gates are
    /// open. Otherwise the channel stays full until the head leaves this word.
    fn full_until(&self, guard: &Guard<'_>, wakers: &Wakers) -> Result<Option<Word>, Gated> {
        let survey = self.admit_parked(guard, wakers)?;
        survey.end.place.note_room(self.limit().saturating_sub(survey.len));
        Ok((!self.has_room(&survey)).then_some(survey.head))
    }

    #[inline]
    pub(super) fn has_room(&self, survey: &Survey) -> bool {
        survey.is_awaited || survey.len < self.limit()
    }

    #[inline]
    pub(super) fn limit(&self) -> usize {
        self.capacity.limit().unwrap_or(usize::MAX)
    }

    /// Admits parked sends, in order, while there is room.
    #[inline]
    pub(super) fn admit_parked(&self, guard: &Guard<'_>, wakers: &Wakers) -> Result<Survey, Gated> {
        loop {
            // The gate is seen open after the send is seen parked, so no permit has its room.
            let mut survey = Survey::take(guard);
            if survey.head.is_shut() {
                return Err(Gated);
            }
            if !self.admit_first(&mut survey, wakers) {
                return Ok(survey);
            }
        }
    }

    /// Admits the longest-parked send if it has room. Returns whether the next one may have too.
    #[inline]
    pub(super) fn admit_first(&self, survey: &mut Survey, wakers: &Wakers) -> bool {
        if !(survey.end.state.has(PARKED) && self.has_room(survey)) {
            return false;
        }
        survey.len += usize::from(!survey.end.place.cell.admit(wakers).has(DEAD));
        self.has_room(survey)
    }
}

/// Gives the sender that has claimed `place` a few microseconds to commit, and then poisons the
/// cell. But a call poisons once at most, and never where a receive waits. It takes the cell over
/// instead, a step that commits its own message. So senders cannot poison each other for ever.
#[cold]
fn must_take_over(place: Place, has_poisoned: &mut bool) -> bool {
    let mut patience = Backoff::brisk();
    while !patience.is_completed() {
        patience.spin();
        if place.cell.state().is_decided() {
            return false;
        }
    }
    let poisons = !*has_poisoned && place.kill(|cell| cell.poison());
    *has_poisoned |= poisons;
    !poisons && !place.cell.state().is_decided()
}
