//! How much room the buffer has, and admitting the parked sends that it reaches.

use super::Segmented;
use super::segment::{Shield, Spot};
use super::state::State;
use crate::lines::{Access, Capacity, Gated};
use crate::sync::Ordering::{Relaxed, SeqCst};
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

impl<T> Segmented<T> {
    /// Whether a message at `position`, the back, would be admitted. A "yes" stays true.
    #[inline(always)]
    pub(super) fn has_room_at(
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
            Capacity::Bounded(capacity) => self.look_for_room(position, capacity, shield, wakeups),
        }
    }

    #[inline(never)]
    fn look_for_room(
        &self,
        position: Position,
        capacity: usize,
        shield: &Shield,
        wakeups: &mut Wakeups,
    ) -> Result<bool, Gated> {
        // Capped, to stay well within the distance over which positions compare.
        let reach = |from: Position, room: usize| from.plus(room.min(1 << 30) as u64);
        let head = self.chain.head().count().check_gate(Access::Unlocked)?.position();
        // Dead cells only add room. They need no counting if there is enough, and nobody is parked.
        let mut until = reach(head, capacity);
        if until <= position || head < self.parked_until() {
            let survey = self.admit_while_room(Access::Unlocked, shield, wakeups)?;
            if survey.buffered >= capacity {
                return Ok(false);
            }
            until = reach(survey.head.max(survey.end.position()), capacity - survey.buffered);
        }
        // Ordering: see `has_room_at`.
        self.room_until.store(until.bits(), Relaxed);
        Ok(true)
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

    #[inline]
    pub(super) fn parked_until(&self) -> Position {
        // Ordering: a receive claims and then loads this; a send raises this, commits and then
        // loads the head. In one total order, at least one of them sees the other.
        Position::from_bits(self.parked_until.load(SeqCst))
    }

    #[inline]
    pub(super) fn announce_parking(&self, until: Position) {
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
