//! How much room the buffer has, and admitting the parked sends that it reaches.

use super::Segmented;
use super::segment::{Segment, Shield, Spot};
use super::state::State;
use crate::lines::{Access, Capacity, Gated};
use crate::sync::Ordering::Relaxed;
use crate::waiter::{Position, Wakeups};

/// The buffer at one instant.
pub(super) struct Survey<'s, T> {
    /// The first cell that is parked or undecided.
    pub(super) end: Spot<'s, T>,
    pub(super) end_state: State,
    pub(super) head: Position,
    /// Admitted messages that no receive has claimed.
    pub(super) buffered: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Room {
    /// And it stays so.
    Surely,
    /// Only if there are dead cells in the buffer.
    Unlikely,
    Unknown,
}

/// Capped, to stay well within the distance over which positions compare.
#[inline]
fn reach(from: Position, room: usize) -> Position {
    from.plus(room.min(1 << 30) as u64)
}

impl<T> Segmented<T> {
    /// Whether a message at `position`, the back, would be admitted, going by the counters alone.
    #[inline(always)]
    pub(super) fn guess_room_at(&self, position: Position) -> Room {
        let Capacity::Bounded(capacity) = self.capacity else { return Room::Surely };
        // Ordering: every value ever stored stays true, and guards no data.
        if position < Position::from_bits(self.room_until.load(Relaxed)) {
            return Room::Surely;
        }
        let Ok(head) = self.chain.head().count().check_gate(Access::Unlocked) else {
            return Room::Unknown;
        };
        // Dead cells only add room. They need no counting if there is enough, and nobody is parked.
        let until = reach(head.position(), capacity);
        if until <= position {
            Room::Unlikely
        } else if capacity > 0 && self.may_be_parked_from(head.position()) {
            Room::Unknown
        } else {
            self.note_room(until);
            Room::Surely
        }
    }

    /// Whether a message at `position`, the back, would be admitted. A "yes" stays true.
    #[inline(always)]
    pub(super) fn has_room_at(
        &self,
        position: Position,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> Result<bool, Gated> {
        let capacity = match (self.guess_room_at(position), self.capacity) {
            (Room::Surely, _) | (_, Capacity::Unbounded) => return Ok(true),
            (Room::Unlikely, Capacity::RENDEZVOUS) => return Ok(false),
            (Room::Unknown, Capacity::RENDEZVOUS) => return Err(Gated),
            (_, Capacity::Bounded(capacity)) => capacity,
        };
        let survey = self.admit_while_room(Access::Unlocked, shield, wakeups)?;
        let has_room = survey.buffered < capacity;
        if has_room {
            self.note_room(reach(
                survey.head.max(survey.end.position()),
                capacity - survey.buffered,
            ));
        }
        Ok(has_room)
    }

    #[inline(always)]
    fn note_room(&self, until: Position) {
        // Ordering: see `guess_room_at`.
        self.room_until.store(until.bits(), Relaxed);
    }

    /// For the send that has just parked at `position`: a receive may have made room, or claimed
    /// this very cell, and looked for parked sends too early. Memory safety needs the second case
    /// settled before the send registers: that receive may be using the cell's waker slot.
    #[inline(always)]
    pub(super) fn check_room_again(
        &self,
        position: Position,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) {
        let is_full = |head: Position| match self.capacity {
            Capacity::RENDEZVOUS => head <= position,
            Capacity::Bounded(capacity) => {
                head < position
                    && position.since(head) >= capacity as u64
                    && self.chain.deaths.get() <= head
            }
            Capacity::Unbounded => false,
        };
        let head = self.chain.head().count().check_gate(Access::Unlocked);
        if !head.is_ok_and(|head| is_full(head.position())) {
            self.pass_room_on(shield, wakeups);
        }
    }

    /// For the receive that has taken the message at `spot`.
    #[inline(always)]
    pub(super) fn give_room_of(&self, spot: Spot<'_, T>, shield: &Shield, wakeups: &mut Wakeups) {
        let Capacity::Bounded(capacity @ 1..) = self.capacity else { return };
        if !self.may_be_parked_from(spot.position().next()) {
            return;
        }
        // Without dead cells, the room goes to the cell that is a whole capacity further on.
        let is_given =
            spot.ahead(capacity - 1).zip(spot.ahead(capacity)).is_some_and(|(last, heir)| {
                !last.cell().state().is_waiting()
                    && self.chain.deaths.get() <= spot.position()
                    && self.give_room_to(heir, wakeups)
            });
        if !is_given {
            self.pass_room_on(shield, wakeups);
        }
    }

    /// Admits the send at `heir`, if one is parked. `false` if the room may belong to someone else.
    #[inline(always)]
    fn give_room_to(&self, heir: Spot<'_, T>, wakeups: &mut Wakeups) -> bool {
        let state = heir.cell().state();
        if !state.has(State::PARKED) {
            return !state.has(State::DEAD);
        }
        // Behind a shut gate a permit may have taken the room before this send parked. So the gate
        // has to be seen open after the send is seen parked.
        self.chain.head().count().check_gate(Access::Unlocked).is_ok()
            && !heir.cell().admit(wakeups).has(State::DEAD)
    }

    /// [`Self::admit_while_room`] for a call that has already happened. If the gates have been shut
    /// since, the lock's holder does it, and the call must not return before that.
    #[inline(never)]
    pub(super) fn pass_room_on(&self, shield: &Shield, wakeups: &mut Wakeups) {
        if self.admit_while_room(Access::Unlocked, shield, wakeups).is_err() {
            wakeups.owe_a_turn();
        }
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

    /// `false` if no send is parked at or after `position`.
    #[inline(always)]
    pub(super) fn may_be_parked_from(&self, position: Position) -> bool {
        let until = self.chain.parked.get();
        position < until && self.chain.end.count().position() < until
    }

    #[inline]
    pub(super) fn announce_parking(&self, position: Position) {
        // On a rendezvous every other call may park, so one announcement serves for a segment.
        let more = match self.capacity {
            Capacity::RENDEZVOUS => Segment::<T>::LEN - 1 - Segment::<T>::index_of(position),
            _ => 0,
        };
        self.chain.parked.raise_past(position.plus(more as u64));
    }
}
