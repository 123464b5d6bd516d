//! What a flavor provides.
//!
//! Each side of a channel has a *gate*. While it is open, calls may complete without the channel's
//! lock. While it is shut, they answer [`Gated`] and are made again under the lock, where the
//! waiter lists, permits and given-back messages are. That is why nobody overtakes those.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ptr::NonNull;
use core::task::Waker;

use super::Present;
use crate::waiter::{Outcome, Position, Ticket, Wakeups};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Capacity {
    Bounded(usize),
    Unbounded,
}

impl Capacity {
    pub(crate) const RENDEZVOUS: Self = Self::Bounded(0);

    #[inline]
    pub(crate) fn limit(self) -> Option<usize> {
        match self {
            Self::Bounded(limit) => Some(limit),
            Self::Unbounded => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Send,
    Receive,
}

/// Whether the caller holds the channel's lock, and so may pass a shut gate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Unlocked,
    Locked,
}

/// The call must be made under the lock.
pub(crate) struct Gated;

/// Why a call without the lock moved no message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Missed {
    /// The channel was full, or empty, at some instant during the call.
    NotReady,
    Gated,
}

impl Missed {
    /// For a call that is content with whatever was ready.
    pub(crate) fn unless_not_ready(self) -> Result<(), Gated> {
        if self == Self::NotReady { Ok(()) } else { Err(Gated) }
    }
}

impl From<Gated> for Missed {
    fn from(Gated: Gated) -> Self {
        Self::Gated
    }
}

/// A guess at how a call would go whose quick attempt has failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outlook {
    /// It may not need the lock.
    Unlocked,
    /// It finishes under the lock.
    Ready,
    /// It has to wait in a list.
    Waiting,
}

impl Outlook {
    #[inline]
    pub(crate) fn locked(is_ready: bool) -> Self {
        if is_ready { Self::Ready } else { Self::Waiting }
    }
}

/// A flavor's buffer. The defaults describe one whose gates are always shut.
///
/// Methods that take `Guarded` run under the lock. They shut the gates behind which "no room" or
/// "no message" stays true, and only [`Self::set_gates`] opens any.
pub(crate) trait Algorithm<T>: Sized {
    /// The part that lives inside the channel's lock.
    type Guarded;

    fn new(capacity: Capacity) -> (Self, Self::Guarded);

    /// The few instructions that are inlined into callers. May fail for any reason.
    #[inline]
    fn send_quickly(&self, message: T) -> Result<(), T> {
        Err(message)
    }

    /// See [`Self::send_quickly`].
    #[inline]
    fn recv_quickly(&self) -> Option<T> {
        None
    }

    #[inline]
    fn send_unlocked(&self, message: T, _: &mut Wakeups) -> Result<(), (Missed, T)> {
        Err((Missed::Gated, message))
    }

    #[inline]
    fn recv_unlocked(&self, _: &mut Wakeups) -> Result<T, Missed> {
        Err(Missed::Gated)
    }

    /// Sends from the front of `messages` while that is quick.
    fn send_burst(&self, _messages: &mut VecDeque<T>, _: &mut Wakeups) -> Result<(), Gated> {
        Err(Gated)
    }

    /// Appends what is ready to `into`, until that has `up_to` elements.
    fn recv_burst(&self, _into: &mut Vec<T>, _up_to: usize, _: &mut Wakeups) -> Result<(), Gated> {
        Err(Gated)
    }

    fn len_unlocked(&self) -> Result<usize, Gated> {
        Err(Gated)
    }

    /// A cheap guess at whether the buffer has room, or a message.
    fn looks_ready(&self, side: Side) -> bool;

    /// Going by the buffer alone. A flavor that has seats must answer `Unlocked`.
    fn outlook(&self, side: Side) -> Outlook;

    /// Runs just after the lock is taken.
    #[inline]
    fn enter(&self, _guarded: &mut Self::Guarded, _wakeups: &mut Wakeups) {}

    /// Shuts the gates that what is `present` calls for, and may open the others.
    #[inline]
    fn set_gates(&self, _guarded: &mut Self::Guarded, _present: Present) {}

    fn len(&self, guarded: &mut Self::Guarded) -> usize;

    #[inline]
    fn is_empty(&self, guarded: &mut Self::Guarded) -> bool {
        self.len(guarded) == 0
    }

    /// Whether fewer than `limit` messages are buffered. Either answer holds until the unlock.
    #[inline]
    fn has_fewer_than(&self, guarded: &mut Self::Guarded, limit: usize) -> bool {
        self.len(guarded) < limit
    }

    /// Adds to the back of the buffer, which has room.
    fn push(&self, guarded: &mut Self::Guarded, message: T);

    fn pop(&self, guarded: &mut Self::Guarded) -> Option<T>;

    /// Present if plain sends and receives park in the flavor's own cells, not in the lists.
    #[inline]
    fn seats(&self) -> Option<&dyn Seats<T>> {
        None
    }
}

/// A parked operation's cell, which stays allocated until it is vacated.
#[derive(Clone, Copy)]
pub(crate) struct Seat {
    pub(crate) segment: NonNull<()>,
    pub(crate) index: u8,
    pub(crate) side: Side,
}

// SAFETY: a seat is only an address. Using it takes the unsafe methods of `Seats`.
unsafe impl Send for Seat {}
// SAFETY: as above.
unsafe impl Sync for Seat {}

/// What came of a call that was willing to park.
pub(crate) enum Sitting<R> {
    Done(R),
    Seated(Seat),
}

impl<R> Sitting<R> {
    #[inline]
    pub(crate) fn map<S>(self, convert: impl FnOnce(R) -> S) -> Sitting<S> {
        match self {
            Self::Done(result) => Sitting::Done(convert(result)),
            Self::Seated(seat) => Sitting::Seated(seat),
        }
    }
}

/// What an operation takes with it from its seat.
pub(crate) struct Vacated<T> {
    /// A served receive's message or an unserved send's, with its place among the messages.
    pub(crate) message: Option<(T, Ticket)>,
    /// Whether it is among the channel's [`Holders`](super::Holders).
    pub(crate) counted: bool,
    /// Left over from a withdrawal, to be dropped outside the lock.
    pub(crate) waker: Option<Waker>,
}

/// Parking in cells. Methods that take `before` serve only a waiter seated ahead of that
/// position, which is where the first waiter of the matching list stands.
pub(crate) trait Seats<T> {
    /// Without the lock. Gives the message back if gated.
    fn send_or_sit(&self, message: T, wakeups: &mut Wakeups) -> Result<Sitting<()>, T>;

    /// Without the lock.
    fn recv_or_sit(&self, wakeups: &mut Wakeups) -> Result<Sitting<T>, Gated>;

    /// How the wait ended. If it has not, its end wakes `waker`, if one is given.
    ///
    /// # Safety
    /// `seat` came from `self`, is the caller's, and is not vacated.
    unsafe fn poll(&self, seat: Seat, waker: Option<&Waker>) -> Option<Outcome>;

    /// Ends the wait as unserved. Returns `false` if it had ended already.
    ///
    /// # Safety
    /// As for [`Self::poll`].
    unsafe fn withdraw(
        &self,
        seat: Seat,
        access: Access,
        wakeups: &mut Wakeups,
    ) -> Result<bool, Gated>;

    /// # Safety
    /// As for [`Self::poll`], and the wait has ended.
    unsafe fn vacate(&self, seat: Seat) -> Vacated<T>;

    // The rest is called under the lock.

    /// Where the next operation of `side` would sit.
    fn next_position(&self, side: Side) -> Position;

    /// Seats a send that found no room.
    fn seat_send(&self, message: T) -> Seat;

    /// Seats a receive that found no message.
    fn seat_receive(&self) -> Seat;

    fn has_seated_send(&self) -> bool;

    /// Hands `message` to the first seated receive. A given-back message brings its `ticket`.
    /// If `count` is set, the result says whether that made the receive a counted holder.
    fn hand_over(
        &self,
        message: T,
        ticket: Option<Ticket>,
        before: Option<Position>,
        count: bool,
        wakeups: &mut Wakeups,
    ) -> Result<bool, T>;

    /// Admits the first seated send to the buffer, which has room.
    fn admit(&self, before: Option<Position>, wakeups: &mut Wakeups) -> bool;

    /// Takes the message of the first seated send, the buffer being empty.
    fn take(&self, before: Option<Position>, wakeups: &mut Wakeups) -> Option<T>;

    /// Ends the wait of everyone seated on `side` as unserved.
    fn dismiss(&self, side: Side, wakeups: &mut Wakeups);

    /// Marks the seated receives that hold a message as counted, and says how many they are.
    fn count_holders(&self) -> usize;
}
