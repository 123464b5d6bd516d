//! Sending and receiving through open gates: no lock, and no waiting for another thread.

use core::ops::ControlFlow::{self, Break, Continue};

use super::Segmented;
use super::cell::{Found, Parcel, Right};
use super::chain::{Back, Front, Vacancy};
use super::segment::{Shield, Spot};
use super::state::State;
use crate::lines::{Access, Capacity, Gated, Missed, Side, Sitting};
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
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn send(&self, message: T, if_full: IfNotReady, wakeups: &mut Wakeups) -> Sent<T> {
        let pin = self.chain.pin(Side::Send);
        match self.send_once(message, if_full, &pin, wakeups) {
            Break(sent) => sent,
            Continue(message) => self.send_persistently(message, if_full, &pin, wakeups),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn send_once(
        &self,
        message: T,
        if_full: IfNotReady,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> ControlFlow<Sent<T>, T> {
        let Some(back) = self.chain.free_back(shield) else { return Continue(message) };
        let attempt = self.send_at(&back, message, if_full, || true, shield, wakeups);
        if attempt.is_continue() {
            Backoff::new().spin();
        }
        attempt
    }

    #[cold]
    #[inline(never)]
    fn send_persistently(
        &self,
        mut message: T,
        if_full: IfNotReady,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> Sent<T> {
        let mut contention = Backoff::new();
        let mut obstruction =
            Obstruction { at: None, patience: Backoff::new(), has_poisoned: false };
        loop {
            let Ok(back) = self.chain.back(Access::Unlocked, shield) else {
                return Err((Missed::Gated, message));
            };
            let may_put = || match back.access {
                Vacancy::Free(_) => true,
                Vacancy::Claimed(state) => self.may_take_over(back.spot, state, &mut obstruction),
            };
            match self.send_at(&back, message, if_full, may_put, shield, wakeups) {
                Break(sent) => return sent,
                Continue(returned) => message = returned,
            }
            if let Vacancy::Free(_) = back.access {
                contention.spin();
            }
        }
    }

    /// One attempt, which continues with the message if another thread was in the way.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send_at(
        &self,
        back: &Back<'_, T>,
        message: T,
        if_full: IfNotReady,
        may_put: impl FnOnce() -> bool,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> ControlFlow<Sent<T>, T> {
        let entry = match self.has_room_at(back.spot.position(), shield, wakeups) {
            Ok(true) => Entry::Admitted,
            Ok(false) if if_full == IfNotReady::Sit => Entry::Parked,
            Ok(false) => return Break(Err((Missed::NotReady, message))),
            Err(Gated) => return Break(Err((Missed::Gated, message))),
        };
        if !may_put() {
            return Continue(message);
        }
        match self.put(back, (message, None), State::EMPTY, entry, wakeups) {
            Ok(before) if entry == Entry::Admitted || before.has(State::SEATED) => {
                Break(Ok(Sitting::Done(())))
            }
            Ok(_) => {
                // A receive may have made room, and looked for parked sends too early. On a
                // rendezvous it comes to this very cell.
                if self.capacity != Capacity::RENDEZVOUS {
                    self.pass_room_on(shield, wakeups);
                }
                Break(Ok(Sitting::Seated(back.spot.seat(Side::Send))))
            }
            Err(returned) => Continue(returned),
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
    #[cfg_attr(not(debug_assertions), inline(always))]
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

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn recv(&self, if_empty: IfNotReady, wakeups: &mut Wakeups) -> Received<T> {
        let pin = self.chain.pin(Side::Receive);
        self.recv_once(if_empty, &pin, wakeups)
            .unwrap_or_else(|| self.recv_persistently(if_empty, &pin, wakeups))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn recv_once(
        &self,
        if_empty: IfNotReady,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> Option<Received<T>> {
        let attempt = self.recv_at(&self.chain.live_front(shield)?, if_empty, shield, wakeups);
        if attempt.is_none() {
            Backoff::new().spin();
        }
        attempt
    }

    #[cold]
    #[inline(never)]
    fn recv_persistently(
        &self,
        if_empty: IfNotReady,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> Received<T> {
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
        match self.claim(front, wakeups) {
            Found::Message(message) => {
                if front.count.position().next() < self.parked_until() {
                    self.pass_room_on(shield, wakeups);
                }
                Some(Ok(Sitting::Done(message)))
            }
            Found::Seat => Some(Ok(Sitting::Seated(front.spot.seat(Side::Receive)))),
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
        unsafe { front.spot.cell().arrive(wakeups) }
    }
}
