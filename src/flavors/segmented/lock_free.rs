//! Sending and receiving through open gates: no lock, and no waiting for another thread.

use super::Segmented;
use super::cell::{Found, Parcel, Right};
use super::chain::{Back, Front, Vacancy};
use super::segment::{Shield, Spot};
use super::state::State;
use crate::lines::{Access, Capacity, Gated, Missed, Side, Sitting};
use crate::sync::Backoff;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::waiter::{Position, Wakeups};

/// What a call does when it finds the channel full, or empty.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum IfNotReady {
    Report,
    Sit,
}

/// How a message enters a cell in which no receive is seated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Entry {
    Admitted,
    Parked,
}

/// The buffer at one instant.
pub(super) struct Survey<'s, T> {
    /// The first cell that is parked or undecided.
    pub(super) end: Spot<'s, T>,
    pub(super) end_state: State,
    pub(super) head: Position,
    /// Admitted messages that no receive has claimed.
    pub(super) buffered: usize,
}

/// A sender's dealings with others that have claimed the cell in its way and not committed.
struct Obstruction {
    at: Option<Position>,
    patience: Backoff,
    has_poisoned: bool,
}

impl<T> Segmented<T> {
    #[inline]
    pub(super) fn send(
        &self,
        mut message: T,
        if_full: IfNotReady,
        wakeups: &mut Wakeups,
    ) -> Result<Sitting<()>, (Missed, T)> {
        let pin = self.chain.pin(Side::Send);
        let mut contention = Backoff::new();
        let mut obstruction =
            Obstruction { at: None, patience: Backoff::new(), has_poisoned: false };
        loop {
            let found = self.chain.back(Access::Unlocked, &pin).and_then(|back| {
                Ok((self.has_room_at(back.spot.position(), &pin, wakeups)?, back))
            });
            let (entry, back) = match found {
                Ok((true, back)) => (Entry::Admitted, back),
                Ok((false, back)) if if_full == IfNotReady::Sit => (Entry::Parked, back),
                Ok(_) => return Err((Missed::NotReady, message)),
                Err(Gated) => return Err((Missed::Gated, message)),
            };
            if let Vacancy::Claimed(state) = back.access {
                if !self.may_take_over(back.spot, state, &mut obstruction) {
                    continue;
                }
            }
            match self.put(&back, (message, None), State::EMPTY, entry, wakeups) {
                Ok(before) if entry == Entry::Admitted || before.has(State::SEATED) => {
                    return Ok(Sitting::Done(()));
                }
                Ok(_) => {
                    // A receive may have made room, and looked for parked sends too early. On a
                    // rendezvous it comes to this very cell.
                    if self.capacity != Capacity::RENDEZVOUS {
                        let _ = self.admit_while_room(Access::Unlocked, &pin, wakeups);
                    }
                    return Ok(Sitting::Seated(back.spot.seat(Side::Send)));
                }
                Err(returned) => message = returned,
            }
            contention.spin();
        }
    }

    /// Gives the claimer of `spot` a few microseconds, and then poisons the cell. But it never
    /// poisons twice, nor where a receive sits: it takes the cell over instead, and that step
    /// commits its own message. So senders cannot poison each other for ever.
    #[cold]
    fn may_take_over(
        &self,
        spot: Spot<'_, T>,
        state: State,
        obstruction: &mut Obstruction,
    ) -> bool {
        if obstruction.at.replace(spot.position()) != Some(spot.position()) {
            obstruction.patience = Backoff::new();
        }
        let claim_is_revoked = state.upper() != 0;
        if !claim_is_revoked && !obstruction.patience.is_spent() {
            obstruction.patience.spin();
            return false;
        }
        if state != State::EMPTY || obstruction.has_poisoned {
            return true;
        }
        obstruction.has_poisoned = true;
        if spot.cell().poison() {
            self.chain.record_death(spot);
        }
        false
    }

    /// One attempt to claim `back`, or take it over, and commit there. Returns the state before.
    #[inline]
    pub(super) fn put(
        &self,
        back: &Back<'_, T>,
        message: Parcel<T>,
        if_awaited: State,
        entry: Entry,
        wakeups: &mut Wakeups,
    ) -> Result<State, T> {
        let after = back.spot.position().next();
        let otherwise = match entry {
            Entry::Admitted => State::EMPTY,
            Entry::Parked => {
                self.announce_parking(after);
                State::PARKED | State::SEATED
            }
        };
        let right = match back.access {
            Vacancy::Free(count) if self.chain.tail().advance(count, after) => Right::Claim,
            Vacancy::Free(_) => return Err(message.0),
            Vacancy::Claimed(state) => Right::Takeover(state),
        };
        // SAFETY: `Claim` means that this call advanced the tail past the cell.
        unsafe { back.spot.cell().commit(message, right, (if_awaited, otherwise), wakeups) }
    }

    #[inline]
    pub(super) fn recv(
        &self,
        if_empty: IfNotReady,
        wakeups: &mut Wakeups,
    ) -> Result<Sitting<T>, Missed> {
        let pin = self.chain.pin(Side::Receive);
        let mut contention = Backoff::new();
        loop {
            let front = self.chain.front(Access::Unlocked, &pin)?;
            if if_empty == IfNotReady::Report && !front.state.has(State::MESSAGE) {
                return Err(Missed::NotReady);
            }
            match self.claim(&front, wakeups) {
                Found::Message(message) => {
                    if front.count.position().next() < self.parked_until() {
                        // If the gate has been shut since, whoever shut it did this.
                        let _ = self.admit_while_room(Access::Unlocked, &pin, wakeups);
                    }
                    return Ok(Sitting::Done(message));
                }
                Found::Seat => return Ok(Sitting::Seated(front.spot.seat(Side::Receive))),
                Found::Dead => contention.spin(),
            }
        }
    }

    /// One attempt to claim `front`. Losing it to another receiver counts as finding it dead.
    #[inline]
    pub(super) fn claim(&self, front: &Front<'_, T>, wakeups: &mut Wakeups) -> Found<T> {
        if !self.chain.head().advance(front.count, front.count.position().next()) {
            return Found::Dead;
        }
        // SAFETY: this call advanced the head past the cell.
        unsafe { front.spot.cell().arrive(wakeups) }
    }

    /// Whether a message at `position`, the back, would be admitted. A "yes" stays true.
    #[inline]
    fn has_room_at(
        &self,
        position: Position,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> Result<bool, Gated> {
        match self.capacity {
            Capacity::Unbounded => Ok(true),
            Capacity::RENDEZVOUS => {
                Ok(position < self.chain.head().count().check_gate(Access::Unlocked)?.position())
            }
            // Ordering: every value ever stored stays true, and guards no data.
            _ if position < Position::from_bits(self.room_until.load(Relaxed)) => Ok(true),
            Capacity::Bounded(capacity) => self.look_for_room(capacity, shield, wakeups),
        }
    }

    fn look_for_room(
        &self,
        capacity: usize,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> Result<bool, Gated> {
        let survey = self.admit_while_room(Access::Unlocked, shield, wakeups)?;
        let room = capacity.saturating_sub(survey.buffered);
        if room > 0 {
            // Capped, to stay well within the distance over which positions compare.
            let until = survey.head.max(survey.end.position()).plus(room.min(1 << 30) as u64);
            // Ordering: see `has_room_at`.
            self.room_until.store(until.bits(), Relaxed);
        }
        Ok(room > 0)
    }

    /// Admits parked sends, in order, while there is room. Room follows from the cursors and the
    /// dead cells alone, so anyone can finish this for a receive that stopped half-way.
    pub(super) fn admit_while_room<'s>(
        &self,
        access: Access,
        shield: &'s Shield,
        wakeups: &mut Wakeups,
    ) -> Result<Survey<'s, T>, Gated> {
        loop {
            let survey = self.survey(access, shield)?;
            let has_room = survey.end.position() < survey.head
                || self.capacity.limit().is_none_or(|capacity| survey.buffered < capacity);
            if !(has_room && survey.end_state.has(State::PARKED)) {
                return Ok(survey);
            }
            survey.end.cell().admit(wakeups);
        }
    }

    #[inline]
    pub(super) fn survey<'s>(
        &self,
        access: Access,
        shield: &'s Shield,
    ) -> Result<Survey<'s, T>, Gated> {
        let (end, end_state) = self.chain.buffer_end(shield);
        let front = self.chain.front(access, shield)?;
        let head = front.count.position();
        let buffered =
            if head < end.position() { end.rank().wrapping_sub(front.spot.rank()) } else { 0 };
        Ok(Survey { end, end_state, head, buffered: buffered as usize })
    }

    #[inline]
    fn parked_until(&self) -> Position {
        // Ordering: a receive claims and then loads this; a send raises this, commits and then
        // loads the head. In one total order, at least one of them sees the other.
        Position::from_bits(self.parked_until.load(SeqCst))
    }

    fn announce_parking(&self, until: Position) {
        if self.capacity == Capacity::RENDEZVOUS {
            return;
        }
        loop {
            let old = self.parked_until();
            // Ordering: see `parked_until`.
            let raise =
                || self.parked_until.compare_exchange(old.bits(), until.bits(), SeqCst, SeqCst);
            if until <= old || raise().is_ok() {
                return;
            }
        }
    }
}
