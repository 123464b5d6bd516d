//! Sending and receiving through open gates: no lock, and no waiting for another thread.
//!
//! The tail moves only when the cell before it is decided. So one claimed cell at most is undecided,
//! no message lies beyond it, and a send takes effect at its commit. Room is never stored: it is the
//! capacity, less the messages between the head and the buffer's end. So anyone can admit a parked
//! send on behalf of a receive that has stopped half-way.

use core::task::Waker;

use super::cell::{self, Cell, Commit, DEAD, MESSAGE, PARKED, RECEIVER, SENDER, State, WATCHED};
use super::list::{Cursor, Guard, List, Sighting, Word};
use crate::raw::slot::SlotRef;
use crate::raw::wakers::Wakers;
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Backoff, is_sabotaged};

/// What the calls that take no lock share.
pub(super) struct Queue {
    pub(super) list: List,
    /// `usize::MAX` for an unbounded channel, as neither can ever be full.
    pub(super) capacity: usize,
    /// The channel is closed, and the head's gate may be open for the messages that are left.
    pub(super) is_draining: AtomicBool,
}

impl Queue {
    pub(super) fn is_draining(&self) -> bool {
        // Ordering: follows a load of the head, which acquires the opening of its gate.
        self.is_draining.load(Relaxed)
    }
}

/// The call has done nothing, and has to take the lock.
pub(super) struct Gated;

pub(super) enum Outcome {
    /// The channel is full, or empty.
    NotReady,
    /// With `may_admit`, the caller has yet to look for parked sends that have room.
    Done {
        may_admit: bool,
    },
    Parked {
        cell: Cell,
        may_admit: bool,
    },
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

/// One call's use of the queue.
pub(super) struct Call<'a> {
    pub(super) queue: &'a Queue,
    pub(super) guard: Guard<'a>,
    pub(super) wakers: &'a Wakers,
}

impl Call<'_> {
    #[inline(always)]
    pub(super) fn send(&self, slot: SlotRef<'_>, may_park: bool) -> Result<Outcome, Gated> {
        let (mut backoff, mut has_poisoned) = (Backoff::new(), false);
        loop {
            let back = self.guard.back();
            if back.word.is_shut() {
                return Err(Gated);
            }
            let has_room = self.queue.capacity == usize::MAX
                || back.state.has(RECEIVER)
                || back.cell.is_known_to_have_room();
            let full = if has_room { None } else { self.full_until()? };
            if full.is_some() && !may_park {
                return Ok(Outcome::NotReady);
            }
            if back.is_claimed() && !must_take_over(back.cell, &mut has_poisoned) {
                continue;
            }
            match (self.put(back, slot, full.map_or(Commit::Admit, |_| Commit::Park)), full) {
                (Some(before), Some(head)) if !before.has(RECEIVER) => {
                    // A receive that has come meanwhile may have looked for this send too early.
                    let may_admit = self.guard.has_moved(Cursor::Head, head);
                    return Ok(Outcome::Parked { cell: back.cell, may_admit });
                }
                (Some(_), _) => return Ok(Outcome::Done { may_admit: false }),
                (None, _) => backoff.spin(),
            }
        }
    }

    /// One attempt to claim the back, or take it over, and commit there. Returns the state before.
    #[inline(always)]
    pub(super) fn put(&self, back: Sighting, slot: SlotRef<'_>, commit: Commit) -> Option<State> {
        self.wakers.reserve(1);
        let claims = !back.is_claimed();
        if claims && !self.guard.advance(Cursor::Tail, back.word, 1) {
            return None;
        }
        // SAFETY: if it `claims`, this call has just moved the tail past the cell.
        unsafe { back.cell.commit(slot, claims, commit, self.wakers) }
    }

    /// Parks if there is a `waker`.
    #[inline(always)]
    pub(super) fn recv(&self, slot: SlotRef<'_>, waker: Option<&Waker>) -> Result<Outcome, Gated> {
        let (mut backoff, mut clone, mut has_paused) = (Backoff::new(), None, false);
        loop {
            let front = self.guard.front();
            let is_empty = !front.state.has(MESSAGE);
            if front.word.is_shut() || (is_empty && self.queue.is_draining()) {
                return Err(Gated);
            }
            if is_empty && clone.is_none() {
                let Some(waker) = waker else { return Ok(Outcome::NotReady) };
                // One pause for a sender that is writing this cell, which is shorter than parking.
                if !core::mem::replace(&mut has_paused, true) && self.guard.is_claimed(front) {
                    backoff.spin();
                    continue;
                }
                // Before the claim, after which a panic would leave a cell without its receiver.
                clone = Some(waker.clone());
            }
            match self.take(front, slot, &mut clone) {
                Some(Outcome::Done { .. }) if (1..usize::MAX).contains(&self.queue.capacity) => {
                    return Ok(Outcome::Done { may_admit: self.guard.has_parked_sends() });
                }
                Some(outcome) => return Ok(outcome),
                None => backoff.spin(),
            }
        }
    }

    /// One attempt to claim the front, and take its message or wait there.
    #[inline(always)]
    pub(super) fn take(
        &self,
        front: Sighting,
        slot: SlotRef<'_>,
        waker: &mut Option<Waker>,
    ) -> Option<Outcome> {
        let Sighting { word, cell, .. } = front;
        self.wakers.reserve(1);
        if !self.guard.advance(Cursor::Head, word, 1) {
            return None;
        }
        // SAFETY: this call has just moved the head past the cell.
        let Some(state) = (unsafe { cell.arrive(waker, self.wakers) }) else {
            return Some(Outcome::Parked { cell, may_admit: false });
        };
        if state.has(WATCHED) && !state.has(SENDER) && !is_sabotaged("late-receiver-continues") {
            self.queue.list.check_for_waiters(cell.segment, cell.index);
        }
        if state.has(DEAD) {
            return None;
        }
        // SAFETY: an admitted message is its cell's one receiver's.
        unsafe { cell.take_message(state, slot) };
        Some(Outcome::Done { may_admit: false })
    }

    /// `None` if a message at the back would be admitted, which then holds whenever the gates are
    /// open. Otherwise the channel stays full until the head leaves this word.
    fn full_until(&self) -> Result<Option<Word>, Gated> {
        let Survey { end, head, len, has_room, .. } = self.admit_parked()?;
        end.cell.note_room(self.queue.capacity.saturating_sub(len));
        Ok((!has_room).then_some(head))
    }

    #[inline(always)]
    pub(super) fn survey(&self) -> Survey {
        let (end, front) = (self.guard.end(), self.guard.front());
        let (from, to) = (front.cell.position(), end.cell.position());
        // A front that is before the end has a message, so the end has been through its segment.
        let rank = |cell: Cell| cell::rank(cell.segment, cell.index);
        let len = if from < to { rank(end.cell).wrapping_sub(rank(front.cell)) } else { 0 };
        let has_room = to < from || len < self.queue.capacity;
        Survey { end, head: front.word, len, is_awaited: to < from, has_room }
    }

    /// Admits parked sends, in order, while there is room.
    #[inline(always)]
    pub(super) fn admit_parked(&self) -> Result<Survey, Gated> {
        loop {
            // The gate is seen open after the send is seen parked, so no permit has its room.
            let mut survey = self.survey();
            if survey.head.is_shut() {
                return Err(Gated);
            }
            if !self.admit_first(&mut survey) {
                return Ok(survey);
            }
        }
    }

    /// Admits the longest-parked send if it has room. Returns whether the next one may have too.
    #[inline(always)]
    pub(super) fn admit_first(&self, survey: &mut Survey) -> bool {
        if !(survey.has_room && survey.end.state.has(PARKED)) {
            return false;
        }
        self.wakers.reserve(1);
        survey.len += usize::from(!survey.end.cell.admit(self.wakers).has(DEAD));
        survey.has_room = survey.is_awaited || survey.len < self.queue.capacity;
        survey.has_room
    }
}

/// Gives the sender that has claimed `cell` a few microseconds to commit, and then poisons
/// it. But a call poisons once at most, and never where a receive waits. It takes the cell over
/// instead, a step that commits its own message. So senders cannot poison each other for ever.
#[cold]
fn must_take_over(cell: Cell, has_poisoned: &mut bool) -> bool {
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
