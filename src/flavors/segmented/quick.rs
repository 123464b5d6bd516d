//! The common cases of a send or a receive. Each is one attempt, which may fail for any reason.
//!
//! Their claim is also their pin. No cell can be looked at before it, so they go by
//! [`marks`](super::marks).

use core::task::Waker;

use super::Segmented;
use super::cell::Right;
use super::lock_free::Entry;
use super::pin::{ClaimPin, Claimable};
use super::room::Room;
use super::state::State;
use crate::lines::{RoomOwed, Side, Sitting};
use crate::sync::Backoff;
use crate::waiter::{Position, Wakeups};

impl<T> Segmented<T> {
    /// Sends where there is room. Returns the waker of a receive that was seated there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn put_quickly(&self, message: T) -> Result<Option<Waker>, T> {
        let Some(pin) = self.back_with(Room::Surely).and_then(|back| self.claim_or_pause(back))
        else {
            return Err(message);
        };
        let flags = (State::EMPTY, Entry::Admitted);
        // SAFETY: this call advanced the tail past the cell.
        unsafe { self.commit(pin.spot(), (message, None), Right::Claim, flags) }
            .map(|(_, waker)| waker)
    }

    /// Parks where there seems to be no room. If there is some after all, it admits itself.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn park_quickly(&self, message: T, wakeups: &mut Wakeups) -> Result<Sitting<()>, T> {
        let back = self.back_with(Room::Unlikely).filter(|_| !self.pauses_for(Side::Receive));
        let Some(back) = back else { return Err(message) };
        self.announce_parking(back.position());
        let Some(pin) = self.claim_or_pause(back) else { return Err(message) };
        let flags = (State::EMPTY, Entry::Parked);
        // SAFETY: this call advanced the tail past the cell.
        let (before, waker) =
            unsafe { self.commit(pin.spot(), (message, None), Right::Claim, flags) }?;
        wakeups.add(waker);
        Ok(self.after_commit(pin.spot(), Entry::Parked, before, &pin, wakeups))
    }

    /// Takes a message while no send is parked. One may park meanwhile, and be owed the room.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take_quickly(&self) -> Option<(T, Option<RoomOwed>)> {
        let front = self.chain.claimable(Side::Receive)?;
        let position = front.position();
        if !self.is_known_decided(position) || self.may_be_parked_from(position) {
            return None;
        }
        let pin = self.claim_or_pause(front)?;
        // SAFETY: this call advanced the head past the cell, which is admitted or dead.
        let message = unsafe { pin.spot().cell().take_admitted() }?;
        Some((message, self.may_be_parked_from(position.next()).then_some(RoomOwed)))
    }

    /// Claims the next cell, whatever is in it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn arrive_quickly(
        &self,
        waker: &mut Option<Waker>,
        wakeups: &mut Wakeups,
    ) -> Option<Sitting<T>> {
        let front = self.chain.claimable(Side::Receive).filter(|_| !self.is_draining())?;
        if !self.may_be_parked_from(front.position()) && self.pauses_for(Side::Send) {
            return None;
        }
        let pin = self.claim_or_pause(front)?;
        // SAFETY: this call advanced the head past the cell.
        let found = unsafe { pin.spot().cell().arrive(waker, wakeups) };
        self.after_arrival(pin.spot(), found, &pin, wakeups)
    }

    /// After losing the cell it leaves the winner a run of work, a longer one where calls park.
    #[inline(always)]
    fn claim_or_pause(&self, from: Claimable) -> Option<ClaimPin<'_, T>> {
        let pin = self.chain.claim_and_pin(from);
        if pin.is_none() {
            Backoff::new().spin_rounds(if self.capacity.is_tight() { 3 } else { 1 });
        }
        pin
    }

    /// Pauses once if the `other` side is in a call at this moment, and the buffer is large enough
    /// for it to move a run of messages meanwhile. That usually spares this call its parking.
    #[inline(always)]
    fn pauses_for(&self, other: Side) -> bool {
        let is_due = !self.capacity.is_tight() && self.chain.has_claimer(other);
        if is_due {
            Backoff::brisk().spin_rounds(2);
        }
        is_due
    }

    /// The tail, if the cell before it is known to be decided and the guess at its room is `room`.
    #[inline(always)]
    fn back_with(&self, room: Room) -> Option<Claimable> {
        let back = self.chain.claimable(Side::Send)?;
        let is_next = self.chain.decided(Side::Send).get() == back.position();
        (is_next && self.guess_room_at(back.position()) == room).then_some(back)
    }

    /// Goes by the receivers' copy of the senders' mark, and renews that when it is used up.
    #[inline(always)]
    fn is_known_decided(&self, position: Position) -> bool {
        let copy = self.chain.decided(Side::Receive);
        position < copy.get() || {
            let until = self.chain.decided(Side::Send).get();
            copy.set(until);
            position < until
        }
    }
}
