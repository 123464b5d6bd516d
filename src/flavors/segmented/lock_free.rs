//! Sending and receiving through open gates: no lock, and no waiting for another thread.

use core::task::Waker;

use super::Segmented;
use super::cell::{Cell, Found, Parcel, Right};
use super::chain::{Back, Front, Vacancy};
use super::segment::{Shield, Spot};
use super::state::State;
use crate::lines::{Access, Gated, Missed, Side, Sitting};
use crate::sync::Backoff;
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

/// A sender's dealings with others that have claimed the cell in its way and not committed.
struct Obstruction {
    at: Option<Position>,
    patience: Backoff,
    has_poisoned: bool,
}

type Received<T> = Result<Sitting<T>, Missed>;
type Sent<T> = Result<Sitting<()>, (Missed, T)>;

impl<T> Segmented<T> {
    #[inline(never)]
    pub(super) fn send(
        &self,
        mut message: T,
        if_full: IfNotReady,
        wakeups: &mut Wakeups,
    ) -> Sent<T> {
        let shield = &self.chain.pin(Side::Send);
        let mut contention = Backoff::new();
        let mut obstruction =
            Obstruction { at: None, patience: Backoff::new(), has_poisoned: false };
        loop {
            let Ok(back) = self.chain.back(Access::Unlocked, shield) else {
                return Err((Missed::Gated, message));
            };
            let entry = match self.has_room_at(back.spot.position(), shield, wakeups) {
                Ok(true) => Entry::Admitted,
                Ok(false) if if_full == IfNotReady::Sit => Entry::Parked,
                Ok(false) => return Err((Missed::NotReady, message)),
                Err(Gated) => return Err((Missed::Gated, message)),
            };
            let may_put = match back.access {
                Vacancy::Free(_) => true,
                Vacancy::Claimed(state) => self.may_take_over(back.spot, state, &mut obstruction),
            };
            if !may_put {
                continue;
            }
            match self.put(&back, (message, None), State::EMPTY, entry, wakeups) {
                Ok(before) => {
                    return Ok(self.after_commit(back.spot, entry, before, shield, wakeups));
                }
                Err(returned) => message = returned,
            }
            if let Vacancy::Free(_) = back.access {
                contention.spin();
            }
        }
    }

    /// Finishes a send that has committed to `spot`, which was in the state `before`.
    #[inline(always)]
    pub(super) fn after_commit(
        &self,
        spot: Spot<'_, T>,
        entry: Entry,
        before: State,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> Sitting<()> {
        if entry == Entry::Admitted || before.has(State::SEATED) {
            return Sitting::Done(());
        }
        self.check_room_again(spot.position(), shield, wakeups);
        Sitting::Seated(spot.seat(Side::Send))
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
        self.chain.kill(spot, Cell::poison);
        false
    }

    /// One attempt to claim `back`, or take it over, and commit there. Returns the state before.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn put(
        &self,
        back: &Back<'_, T>,
        message: Parcel<T>,
        if_awaited: State,
        entry: Entry,
        wakeups: &mut Wakeups,
    ) -> Result<State, T> {
        let position = back.spot.position();
        if entry == Entry::Parked {
            self.announce_parking(position);
        }
        let right = match back.access {
            Vacancy::Free(count) if self.chain.tail().advance(count, position.next()) => {
                Right::Claim
            }
            Vacancy::Free(_) => return Err(message.0),
            Vacancy::Claimed(state) => Right::Takeover(state),
        };
        // SAFETY: `Claim` means that this call advanced the tail past the cell.
        let (before, waker) =
            unsafe { self.commit(back.spot, message, right, (if_awaited, entry)) }?;
        wakeups.add(waker);
        Ok(before)
    }

    /// # Safety
    /// As for [`Cell::commit`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn commit(
        &self,
        spot: Spot<'_, T>,
        message: Parcel<T>,
        right: Right,
        (if_awaited, entry): (State, Entry),
    ) -> Result<(State, Option<Waker>), T> {
        let otherwise = match entry {
            Entry::Admitted => State::EMPTY,
            Entry::Parked => State::PARKED | State::SEATED,
        };
        // SAFETY: the caller's promise.
        let committed = unsafe { spot.cell().commit(message, right, (if_awaited, otherwise)) }?;
        self.chain.decided(Side::Send).set(spot.position().next());
        Ok(committed)
    }

    #[inline(never)]
    pub(super) fn recv(&self, if_empty: IfNotReady, wakeups: &mut Wakeups) -> Received<T> {
        let shield = &self.chain.pin(Side::Receive);
        let mut contention = Backoff::new();
        loop {
            let front = self.chain.front(Access::Unlocked, shield)?;
            if let Some(received) = self.recv_at(&front, if_empty, shield, wakeups) {
                return received;
            }
            contention.spin();
        }
    }

    /// One attempt. `None` if another thread was in the way.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn recv_at(
        &self,
        front: &Front<'_, T>,
        if_empty: IfNotReady,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> Option<Received<T>> {
        if !front.state.has(State::MESSAGE) {
            if self.is_draining() {
                return Some(Err(Missed::Gated));
            } else if if_empty == IfNotReady::Report {
                return Some(Err(Missed::NotReady));
            }
        }
        self.after_arrival(front.spot, self.claim(front, wakeups), shield, wakeups).map(Ok)
    }

    /// Finishes a receive that has claimed `spot`, unless it found that dead.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn after_arrival(
        &self,
        spot: Spot<'_, T>,
        found: Found<T>,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> Option<Sitting<T>> {
        match found {
            Found::Message(message) => {
                self.give_room_of(spot, shield, wakeups);
                Some(Sitting::Done(message))
            }
            Found::Seat => Some(Sitting::Seated(spot.seat(Side::Receive))),
            Found::Dead => None,
        }
    }

    /// One attempt to claim `front`. Losing it to another receiver counts as finding it dead.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn claim(&self, front: &Front<'_, T>, wakeups: &mut Wakeups) -> Found<T> {
        if !self.chain.head().advance(front.count, front.count.position().next()) {
            return Found::Dead;
        }
        // SAFETY: this call advanced the head past the cell.
        unsafe { front.spot.cell().arrive(&mut None, wakeups) }
    }
}
