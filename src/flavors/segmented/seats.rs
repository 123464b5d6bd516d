//! Parked operations in their cells: what they do there, and what the lock's holder does for them.

use core::iter::successors;
use core::task::Waker;

use super::Segmented;
use super::cell::{Cell, Found, Parcel};
use super::lock_free::{Entry, IfNotReady};
use super::segment::Spot;
use super::state::State;
use crate::lines::{Access, Capacity, Gated, RoomOwed, Seat, Seats, Side, Sitting, Vacated};
use crate::waiter::{Outcome, Position, Ticket, Wakeups};

fn is_ahead<T>(spot: Spot<'_, T>, before: Option<Position>) -> bool {
    before.is_none_or(|before| spot.position() < before)
}

impl<T> Seats<T> for Segmented<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send_if_clear(&self, message: T) -> Result<Option<Waker>, T> {
        self.put_quickly(message)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn recv_if_clear(&self) -> Option<(T, Option<RoomOwed>)> {
        self.take_quickly()
    }

    fn pay(&self, RoomOwed: RoomOwed, wakeups: &mut Wakeups) {
        self.pass_room_on(&self.chain.pin(Side::Receive), wakeups);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send_or_sit_quickly(&self, message: T, wakeups: &mut Wakeups) -> Result<Sitting<()>, T> {
        self.park_quickly(message, wakeups)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn recv_or_sit_quickly(
        &self,
        waker: &mut Option<Waker>,
        wakeups: &mut Wakeups,
    ) -> Option<Sitting<T>> {
        self.arrive_quickly(waker, wakeups)
    }

    #[inline(always)]
    fn looks_empty(&self) -> bool {
        self.chain.decided(Side::Send).get() <= self.chain.head().count().position()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send_or_sit(&self, message: T, wakeups: &mut Wakeups) -> Result<Sitting<()>, T> {
        self.send(message, IfNotReady::Sit, wakeups).map_err(|(_, message)| message)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn recv_or_sit(&self, wakeups: &mut Wakeups) -> Result<Sitting<T>, Gated> {
        self.recv(IfNotReady::Sit, wakeups).map_err(|_| Gated)
    }

    fn looks_seated(&self, side: Side) -> bool {
        let [tail, head] =
            [self.chain.tail(), self.chain.head()].map(|cursor| cursor.count().position());
        match (side, self.capacity) {
            (Side::Send, Capacity::Bounded(capacity)) => {
                head < tail && tail.since(head) > capacity as u64 && self.may_be_parked_from(head)
            }
            (Side::Send, Capacity::Unbounded) => false,
            (Side::Receive, _) => tail < head,
        }
    }

    #[inline(always)]
    unsafe fn poll(&self, seat: Seat, waker: Option<&Waker>) -> Option<Outcome> {
        // SAFETY: the caller is seated there.
        let cell = unsafe { Spot::<T>::of(seat) }.cell();
        let state = match waker {
            // SAFETY: as above.
            Some(waker) => unsafe { cell.register(waker) }.err()?,
            None => Some(cell.state()).filter(|state| !state.is_waiting())?,
        };
        Some(if state.has(State::DEAD) { Outcome::Unserved } else { Outcome::Served })
    }

    unsafe fn withdraw(
        &self,
        seat: Seat,
        access: Access,
        wakeups: &mut Wakeups,
    ) -> Result<bool, Gated> {
        if seat.side == Side::Send && access == Access::Unlocked {
            // Room may have been made for this send by a receive that has not got to it yet.
            self.admit_while_room(access, &self.chain.pin(Side::Send), wakeups)?;
        }
        // SAFETY: the caller is seated there.
        let spot = unsafe { Spot::of(seat) };
        Ok(self.chain.kill(spot, Cell::withdraw))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn vacate(&self, seat: Seat) -> Vacated<T> {
        // SAFETY: the caller is seated there, and the spot is not used after the vacating.
        let (position, (message, waker, state)) = unsafe {
            let spot = Spot::<T>::of(seat);
            (spot.position(), Cell::vacate(spot.address()))
        };
        if state.has(State::WATCHED) {
            self.chain.collector.report_garbage();
        }
        self.chain.collect_if_due();
        let ticketed =
            |(message, ticket): Parcel<T>| (message, ticket.unwrap_or(Ticket::of_cell(position)));
        Vacated { message: message.map(ticketed), counted: state.has(State::COUNTED), waker }
    }

    fn next_position(&self, side: Side) -> Position {
        match side {
            Side::Send => self.locked_back(&self.chain.pin(side)).spot.position(),
            Side::Receive => self.chain.head().count().position(),
        }
    }

    fn seat_send(&self, message: T) -> Seat {
        self.put_locked(message, Entry::Parked, &self.chain.pin(Side::Send)).seat(Side::Send)
    }

    fn seat_receive(&self) -> Seat {
        let pin = self.chain.pin(Side::Receive);
        let front = self.locked_front(&pin);
        match self.claim(&front, &mut Wakeups::new()) {
            Found::Seat => front.spot.seat(Side::Receive),
            _ => unreachable!("nothing enters an empty channel behind shut gates"),
        }
    }

    fn has_seated_send(&self) -> bool {
        self.first_seated_send(&self.chain.pin(Side::Send)).is_some()
    }

    fn hand_over(
        &self,
        mut message: T,
        ticket: Option<Ticket>,
        before: Option<Position>,
        count: bool,
        wakeups: &mut Wakeups,
    ) -> Result<bool, T> {
        let pin = self.chain.pin(Side::Send);
        let if_awaited = if count { State::COUNTED } else { State::EMPTY };
        while let Some(back) =
            self.first_seated_receive(&pin).filter(|back| is_ahead(back.spot, before))
        {
            match self.put(&back, (message, ticket), if_awaited, Entry::Admitted, wakeups) {
                Ok(state) => return Ok(count && state.has(State::SEATED)),
                Err(returned) => message = returned,
            }
        }
        Err(message)
    }

    fn admit(&self, before: Option<Position>, wakeups: &mut Wakeups) -> bool {
        let pin = self.chain.pin(Side::Receive);
        while let Some(spot) = self.first_seated_send(&pin).filter(|&spot| is_ahead(spot, before)) {
            if !spot.cell().admit(wakeups).has(State::DEAD) {
                return true;
            }
        }
        false
    }

    fn take(&self, before: Option<Position>, wakeups: &mut Wakeups) -> Option<T> {
        let pin = self.chain.pin(Side::Receive);
        loop {
            let front = self.locked_front(&pin);
            if !(front.state.has(State::MESSAGE) && is_ahead(front.spot, before)) {
                return None;
            }
            if let Found::Message(message) = self.claim(&front, wakeups) {
                return Some(message);
            }
        }
    }

    fn dismiss(&self, side: Side, wakeups: &mut Wakeups) {
        let pin = self.chain.pin(side);
        while let Some(spot) = match side {
            Side::Send => self.first_seated_send(&pin),
            Side::Receive => self.first_seated_receive(&pin).map(|back| back.spot),
        } {
            self.chain.kill(spot, |cell| cell.dismiss(wakeups));
        }
    }

    fn count_holders(&self) -> usize {
        let pin = self.chain.pin(Side::Receive);
        let head = self.chain.head().count().position();
        let holding = State::SEATED | State::RECEIVER | State::MESSAGE;
        successors(self.chain.first.get(&pin), |segment| segment.next().get(&pin))
            .take_while(|segment| segment.start() < head)
            .flat_map(|segment| segment.spots())
            .filter(|spot| spot.cell().mark_if(holding, State::COUNTED))
            .count()
    }
}
