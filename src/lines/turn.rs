//! Everything that happens under a channel's lock.
//!
//! Between turns:
//! - if a receive is parked, nothing is buffered or given back;
//! - if a send or a reserve is parked, there is no room;
//! - sends and receives are parked together only as cases of one select, or of decided ones.

use super::given_back::GivenBack;
use super::holders::Handed;
use super::{Algorithm, Capacity, Gates, Holders, Side};
use crate::error::{SendError, TryRecvError, TryReserveError, TrySendError};
use crate::waiter::{Outcome, Position, Ticket, WaitList, Wakeups};

/// What a waiter in a list waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Line {
    Send,
    Receive,
    /// Room for a permit. One line with `Send`, merged by ticket; kept apart so that a receive
    /// finds the first parked message at once.
    Reserve,
    /// A reason to look for a message.
    Stream,
    Close,
}

impl Line {
    #[inline]
    pub(crate) fn side(self) -> Side {
        match self {
            Self::Send | Self::Reserve | Self::Close => Side::Send,
            Self::Receive | Self::Stream => Side::Receive,
        }
    }
}

/// The state inside a channel's lock. `G` is the flavor's share.
pub(crate) struct Lines<T, G> {
    lists: [WaitList<T>; 5],
    given_back: GivenBack<T>,
    capacity: Capacity,
    /// Units of room held by permits. Stays 0 on an unbounded channel.
    permits: usize,
    serial: u64,
    handed: Handed,
    closed: bool,
    pub(crate) guarded: G,
}

impl<T, G> Lines<T, G> {
    pub(crate) fn new(capacity: Capacity, guarded: G) -> Self {
        Self {
            lists: [const { WaitList::new() }; 5],
            given_back: GivenBack::new(),
            capacity,
            permits: 0,
            serial: 0,
            handed: Handed::START,
            closed: false,
            guarded,
        }
    }

    #[inline]
    pub(crate) fn list(&mut self, line: Line) -> &mut WaitList<T> {
        &mut self.lists[line as usize]
    }

    #[inline]
    fn waits(&self, line: Line) -> bool {
        !self.lists[line as usize].is_empty()
    }

    /// The gates that keep newcomers from overtaking, or missing, what is in here.
    #[inline]
    pub(crate) fn gates(&self) -> Gates {
        let wants_room = self.waits(Line::Send) | self.waits(Line::Reserve);
        let wants_message = self.waits(Line::Receive) | self.waits(Line::Stream);
        Gates {
            send: wants_room | wants_message | self.closed | (self.permits > 0),
            receive: wants_room | !self.given_back.is_empty(),
        }
    }

    /// A guess at whether a call on `side` would finish under the lock, with `buffered` messages.
    #[inline]
    pub(crate) fn looks_ready(&self, side: Side, buffered: usize) -> bool {
        match side {
            Side::Send => {
                let room =
                    self.capacity.limit().is_none_or(|limit| buffered + self.permits < limit);
                self.closed | self.waits(Line::Receive) | (room & !self.waits(Line::Send))
            }
            Side::Receive => {
                self.closed | self.waits(Line::Send) | (buffered + self.given_back.len() > 0)
            }
        }
    }
}

/// One holding of the lock. It runs no code of the user's: wakers go to `wakeups`, and a message
/// is never dropped here.
pub(crate) struct Turn<'a, T, A: Algorithm<T>> {
    pub(crate) algorithm: &'a A,
    pub(crate) holders: &'a Holders,
    pub(crate) lines: &'a mut Lines<T, A::Guarded>,
    pub(crate) wakeups: &'a mut Wakeups,
}

impl<T, A: Algorithm<T>> Turn<'_, T, A> {
    #[inline]
    pub(crate) fn send(&mut self, message: T) -> Result<(), TrySendError<T>> {
        if self.lines.closed {
            return Err(TrySendError::Closed(message));
        }
        let Err(message) = self.hand_over(message, None) else {
            return Ok(());
        };
        if !self.has_room() {
            return Err(TrySendError::Full(message));
        }
        self.push(message);
        Ok(())
    }

    #[inline]
    pub(crate) fn recv(&mut self) -> Result<T, TryRecvError> {
        if !self.lines.given_back.is_empty() {
            return self.lines.given_back.pop_oldest().ok_or(TryRecvError::Empty);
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
        if self.lines.list(Line::Send).has_live_waiter()
            || self.lines.list(Line::Reserve).has_live_waiter()
            || self.algorithm.seats().is_some_and(|seats| seats.has_seated_send())
        {
            return Ok(Some(message));
        }
        let Some(front) = self.algorithm.pop(&mut self.lines.guarded) else {
            return Ok(Some(message));
        };
        self.push(message);
        // A given-back message is older still. The buffer's front takes its roomless place.
        let Some(oldest) = self.lines.given_back.pop_oldest() else {
            return Ok(Some(front));
        };
        let ticket = self.ticket(Side::Send);
        self.lines.given_back.push(front, ticket);
        Ok(Some(oldest))
    }

    pub(crate) fn reserve(&mut self) -> Result<(), TryReserveError> {
        let capacity = self.lines.capacity;
        match capacity {
            Capacity::RENDEZVOUS => return Err(TryReserveError::Rendezvous),
            _ if self.lines.closed => return Err(TryReserveError::Closed),
            Capacity::Unbounded => {}
            Capacity::Bounded(_) if self.has_room() => self.lines.permits += 1,
            Capacity::Bounded(_) => return Err(TryReserveError::Full),
        }
        Ok(())
    }

    /// Uses up a permit.
    pub(crate) fn send_reserved(&mut self, message: T) -> Result<(), SendError<T>> {
        let result = if self.lines.closed {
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
            self.lines.permits -= 1;
            self.pass_room_on();
        }
    }

    /// Takes back the message of a dropped receive, which was `counted` among the holders or not.
    pub(crate) fn give_back(&mut self, message: T, ticket: Ticket, counted: bool) {
        if let Err(message) = self.hand_over(message, Some(ticket)) {
            self.lines.given_back.push(message, ticket);
            self.wake_streams();
        }
        if counted && self.holders.let_go() {
            self.announce_end();
        }
    }

    pub(crate) fn close(&mut self) -> bool {
        if self.lines.closed {
            return false;
        }
        self.lines.closed = true;
        let gates = self.lines.gates();
        self.algorithm.set_gates(&mut self.lines.guarded, gates);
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

    pub(crate) fn is_closed(&self) -> bool {
        self.lines.closed
    }

    /// Whether a receive would hear `Closed`.
    pub(crate) fn is_over(&mut self) -> bool {
        self.can_get_no_more() && self.len() == 0
    }

    pub(crate) fn len(&mut self) -> usize {
        self.algorithm.len(&mut self.lines.guarded) + self.lines.given_back.len()
    }

    #[inline]
    pub(crate) fn has_room(&mut self) -> bool {
        let Capacity::Bounded(capacity) = self.lines.capacity else {
            return true;
        };
        let limit = capacity - self.lines.permits;
        limit > 0 && self.algorithm.has_fewer_than(&mut self.lines.guarded, limit)
    }

    /// The next place on `side`.
    #[inline]
    pub(crate) fn ticket(&mut self, side: Side) -> Ticket {
        self.lines.serial += 1;
        let seats = self.algorithm.seats();
        let position = seats.map_or(Position::ORIGIN, |seats| seats.next_position(side));
        Ticket { position, serial: self.lines.serial }
    }

    /// Wakes every waiting stream, since any of them may have stopped listening.
    #[inline]
    pub(crate) fn wake_streams(&mut self) {
        if self.lines.waits(Line::Stream) {
            self.conclude_all(Line::Stream, Outcome::Served);
        }
    }

    fn conclude_all(&mut self, line: Line, outcome: Outcome) {
        self.lines.list(line).conclude_all(outcome, self.wakeups);
    }

    #[inline]
    fn can_get_no_more(&self) -> bool {
        self.lines.closed && self.holders.closed_with_none_left(self.lines.handed)
    }

    #[inline]
    fn push(&mut self, message: T) {
        self.algorithm.push(&mut self.lines.guarded, message);
        self.wake_streams();
    }

    #[inline]
    fn first_listed(&mut self, line: Line) -> Option<Position> {
        self.lines.list(line).front_ticket().map(|ticket| ticket.position)
    }

    /// Gives `message` to the longest-parked receive. A given-back one brings its `ticket`.
    #[inline]
    fn hand_over(&mut self, mut message: T, ticket: Option<Ticket>) -> Result<(), T> {
        loop {
            if let Some(seats) = self.algorithm.seats() {
                let before = self.first_listed(Line::Receive);
                // Seated holders are counted only from the close on, which spares open channels.
                match seats.hand_over(message, ticket, before, self.lines.closed, self.wakeups) {
                    Ok(counted) => {
                        self.lines.handed.add(counted.into());
                        return Ok(());
                    }
                    Err(returned) => message = returned,
                }
            }
            if !self.lines.waits(Line::Receive) {
                return Err(message);
            }
            if let Some(receive) = self.lines.list(Line::Receive).claim_front(self.wakeups) {
                self.lines.handed.add(1);
                receive.deliver(message, ticket.unwrap_or_else(|| self.ticket(Side::Send)));
                return Ok(());
            }
        }
    }

    /// Serves the longest-parked send directly, as on a rendezvous.
    #[inline]
    fn take_from_parked_send(&mut self) -> Option<T> {
        loop {
            if let Some(seats) = self.algorithm.seats() {
                if let Some(message) = seats.take(self.first_listed(Line::Send), self.wakeups) {
                    return Some(message);
                }
            }
            if !self.lines.waits(Line::Send) {
                return None;
            }
            if let Some(send) = self.lines.list(Line::Send).claim_front(self.wakeups) {
                return send.take_message();
            }
        }
    }

    /// Gives free room to the longest-parked sends and reserves.
    #[inline]
    fn pass_room_on(&mut self) {
        let seats = self.algorithm.seats();
        while (seats.is_some() | self.lines.waits(Line::Send) | self.lines.waits(Line::Reserve))
            && self.has_room()
        {
            let send = self.lines.list(Line::Send).front_ticket();
            let reserve = self.lines.list(Line::Reserve).front_ticket();
            let first = send.into_iter().chain(reserve).min();
            let before = first.map(|ticket| ticket.position);
            if seats.is_some_and(|seats| seats.admit(before, self.wakeups)) {
                continue;
            }
            if first.is_none() {
                return;
            } else if first == send {
                let send = self.lines.list(Line::Send).claim_front(self.wakeups);
                if let Some(message) = send.and_then(|send| send.take_message()) {
                    self.push(message);
                }
            } else if let Some(reserve) = self.lines.list(Line::Reserve).claim_front(self.wakeups) {
                self.lines.permits += 1;
                reserve.conclude(Outcome::Served);
            }
        }
    }
}
