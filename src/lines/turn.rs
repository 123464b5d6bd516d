//! Everything that happens under a channel's lock.
//!
//! Between turns:
//! - if a receive still waits, nothing is buffered or given back;
//! - if a send or a reserve is parked, there is no room;
//! - sends and receives are parked together only as cases of one select, or of decided ones.

use super::{Algorithm, Capacity, Holders, Line, Lines, Present, Side};
use crate::error::{SendError, TryRecvError, TryReserveError, TrySendError};
use crate::waiter::{Claimed, Outcome, Position, Ticket, WaitList, Wakeups};

/// One holding of the lock. It runs no code of the user's: wakers go to `wakeups`, and a message
/// is never dropped here.
pub(crate) struct Turn<'a, T, A: Algorithm<T>> {
    pub(crate) algorithm: &'a A,
    pub(crate) holders: &'a Holders,
    pub(crate) lines: &'a mut Lines<T, A::Guarded>,
    pub(crate) wakeups: &'a mut Wakeups,
}

impl<T, A: Algorithm<T>> Turn<'_, T, A> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn send(&mut self, message: T) -> Result<(), TrySendError<T>> {
        if self.is_closed() {
            return Err(TrySendError::Closed(message));
        }
        let Err(message) = self.hand_over(message, None) else { return Ok(()) };
        if !self.has_room() {
            return Err(TrySendError::Full(message));
        }
        self.push(message);
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn recv(&mut self) -> Result<T, TryRecvError> {
        if self.has(Present::GIVEN_BACK) {
            return self.pop_given_back().ok_or(TryRecvError::Empty);
        }
        if let Some(message) = self.algorithm.pop(&mut self.lines.guarded) {
            self.pass_room_on();
            return Ok(message);
        }
        match self.take_from_parked_send() {
            Some(message) => Ok(message),
            None if self.can_get_no_more() => Err(TryRecvError::Closed),
            None => Err(TryRecvError::Empty),
        }
    }

    pub(crate) fn force_send(&mut self, message: T) -> Result<Option<T>, SendError<T>> {
        let message = match self.send(message) {
            Ok(()) => return Ok(None),
            Err(TrySendError::Closed(message)) => return Err(SendError(message)),
            Err(TrySendError::Full(message)) => message,
        };
        if self.lines.with_list(Line::Send, WaitList::has_live_waiter)
            || self.lines.with_list(Line::Reserve, WaitList::has_live_waiter)
            || self.algorithm.seats().is_some_and(|seats| seats.has_seated_send())
        {
            return Ok(Some(message));
        }
        let Some(front) = self.algorithm.pop(&mut self.lines.guarded) else {
            return Ok(Some(message));
        };
        self.push(message);
        // A given-back message is older still. The buffer's front takes its roomless place.
        let Some(oldest) = self.pop_given_back() else { return Ok(Some(front)) };
        let ticket = self.ticket(Side::Send);
        self.push_given_back(front, ticket);
        Ok(Some(oldest))
    }

    pub(crate) fn reserve(&mut self) -> Result<(), TryReserveError> {
        let capacity = self.lines.capacity;
        match capacity {
            Capacity::RENDEZVOUS => return Err(TryReserveError::Rendezvous),
            _ if self.is_closed() => return Err(TryReserveError::Closed),
            Capacity::Unbounded => {}
            Capacity::Bounded(_) if self.has_room() => self.set_permits(self.lines.permits + 1),
            Capacity::Bounded(_) => return Err(TryReserveError::Full),
        }
        Ok(())
    }

    /// Uses up a permit.
    pub(crate) fn send_reserved(&mut self, message: T) -> Result<(), SendError<T>> {
        let result = if self.is_closed() {
            Err(SendError(message))
        } else {
            self.hand_over(message, None).unwrap_or_else(|message| self.push(message));
            Ok(())
        };
        self.release_permit();
        result
    }

    pub(crate) fn release_permit(&mut self) {
        if self.lines.capacity != Capacity::Unbounded {
            self.set_permits(self.lines.permits - 1);
            self.pass_room_on();
        }
    }

    /// Takes back the message of a dropped receive, which was `counted` among the holders or not.
    pub(crate) fn give_back(&mut self, message: T, ticket: Ticket, counted: bool) {
        if let Err(message) = self.hand_over(message, Some(ticket)) {
            self.push_given_back(message, ticket);
        }
        if counted && self.holders.let_go() {
            self.announce_end();
        }
    }

    pub(crate) fn close(&mut self) -> bool {
        if self.is_closed() {
            return false;
        }
        self.lines.present.set(Present::CLOSED, true);
        self.algorithm.shut_for_close(&mut self.lines.guarded);
        self.holders.close();
        if let Some(seats) = self.algorithm.seats() {
            seats.dismiss(Side::Send, self.wakeups);
            self.lines.handed.add(seats.count_holders());
        }
        self.conclude_all(Line::Send, Outcome::Unserved);
        self.conclude_all(Line::Reserve, Outcome::Unserved);
        self.conclude_all(Line::Close, Outcome::Served);
        self.announce_end();
        true
    }

    /// Tells those who wait for a message that none will come, if that is so.
    pub(crate) fn announce_end(&mut self) {
        if self.can_get_no_more() {
            if let Some(seats) = self.algorithm.seats() {
                seats.dismiss(Side::Receive, self.wakeups);
            }
            self.conclude_all(Line::Receive, Outcome::Unserved);
            self.wake_streams();
        }
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.has(Present::CLOSED)
    }

    /// Whether a receive would hear `Closed`.
    pub(crate) fn is_over(&mut self) -> bool {
        self.can_get_no_more() && self.len() == 0
    }

    pub(crate) fn len(&mut self) -> usize {
        self.algorithm.len(&mut self.lines.guarded) + self.lines.given_back.len()
    }

    #[inline(always)]
    pub(crate) fn has_room(&mut self) -> bool {
        self.lines.has_room(self.algorithm)
    }

    /// The next place on `side`.
    #[inline(always)]
    pub(crate) fn ticket(&mut self, side: Side) -> Ticket {
        let seats = self.algorithm.seats();
        let position = seats.map_or(Position::ORIGIN, |seats| seats.next_position(side));
        self.lines.next_ticket(position)
    }

    /// Wakes every waiting stream, since any of them may have stopped listening.
    #[inline(always)]
    pub(crate) fn wake_streams(&mut self) {
        self.conclude_all(Line::Stream, Outcome::Served);
    }

    #[inline(always)]
    fn has(&self, things: Present) -> bool {
        self.lines.present.any(things)
    }

    #[inline(always)]
    fn conclude_all(&mut self, line: Line, outcome: Outcome) {
        if self.has(Present::waiters(line)) {
            self.lines.with_list(line, |list| list.conclude_all(outcome, self.wakeups));
        }
    }

    #[inline(always)]
    fn claim_front(&mut self, line: Line) -> Option<Claimed<T>> {
        self.lines.with_list(line, |list| list.claim_front(self.wakeups))
    }

    #[inline(always)]
    fn front_ticket(&mut self, line: Line) -> Option<Ticket> {
        self.lines.with_list(line, WaitList::front_ticket)
    }

    #[inline(always)]
    fn can_get_no_more(&self) -> bool {
        self.is_closed() && self.holders.closed_with_none_left(self.lines.handed)
    }

    #[inline(always)]
    fn set_permits(&mut self, permits: usize) {
        self.lines.permits = permits;
        self.lines.present.set(Present::PERMITS, permits > 0);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push(&mut self, message: T) {
        self.algorithm.push(&mut self.lines.guarded, message);
        self.wake_streams();
    }

    fn push_given_back(&mut self, message: T, ticket: Ticket) {
        self.lines.given_back.push(message, ticket);
        self.lines.present.set(Present::GIVEN_BACK, true);
        self.wake_streams();
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pop_given_back(&mut self) -> Option<T> {
        let oldest = self.lines.given_back.pop_oldest();
        self.lines.present.set(Present::GIVEN_BACK, self.lines.given_back.len() > 0);
        oldest
    }

    /// Gives `message` to the longest-parked receive. A given-back one brings its `ticket`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hand_over(&mut self, mut message: T, ticket: Option<Ticket>) -> Result<(), T> {
        loop {
            if let Some(seats) = self.algorithm.seats() {
                let before = self.front_ticket(Line::Receive).map(|first| first.position);
                // Seated holders are counted only from the close on, which spares open channels.
                match seats.hand_over(message, ticket, before, self.is_closed(), self.wakeups) {
                    Ok(counted) => {
                        self.lines.handed.add(counted.into());
                        return Ok(());
                    }
                    Err(returned) => message = returned,
                }
            }
            if !self.has(Present::RECEIVES) {
                return Err(message);
            }
            if let Some(receive) = self.claim_front(Line::Receive) {
                self.lines.handed.add(1);
                receive.deliver(message, ticket.unwrap_or_else(|| self.ticket(Side::Send)));
                return Ok(());
            }
        }
    }

    /// Serves the longest-parked send directly, as on a rendezvous.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_from_parked_send(&mut self) -> Option<T> {
        loop {
            if let Some(seats) = self.algorithm.seats() {
                let before = self.front_ticket(Line::Send).map(|first| first.position);
                if let Some(message) = seats.take(before, self.wakeups) {
                    return Some(message);
                }
            }
            if !self.has(Present::SENDS) {
                return None;
            }
            if let Some(send) = self.claim_front(Line::Send) {
                return send.take_message();
            }
        }
    }

    /// Gives free room to the longest-parked sends and reserves.
    #[inline(always)]
    fn pass_room_on(&mut self) {
        let seats = self.algorithm.seats();
        while (seats.is_some() || self.has(Present::SENDS | Present::RESERVES)) && self.has_room() {
            let (line, first) = self.first_wanting_room();
            if let Some(seats) = seats {
                if seats.admit(first.map(|first| first.position), self.wakeups) {
                    continue;
                } else if first.is_none() {
                    return;
                }
            }
            match self.claim_front(line) {
                Some(reserve) if line == Line::Reserve => {
                    self.set_permits(self.lines.permits + 1);
                    reserve.conclude(Outcome::Served);
                }
                send => {
                    if let Some(message) = send.and_then(Claimed::take_message) {
                        self.push(message);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn first_wanting_room(&mut self) -> (Line, Option<Ticket>) {
        let send = self.front_ticket(Line::Send);
        if self.has(Present::RESERVES) {
            let reserve = self.front_ticket(Line::Reserve);
            if send.is_none() || reserve < send {
                return (Line::Reserve, reserve);
            }
        }
        (Line::Send, send)
    }
}
