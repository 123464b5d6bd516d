//! What a flavor provides whose plain sends and receives park in its own cells.

use core::ptr::NonNull;
use core::task::Waker;

use super::{Access, Gated, Side};
use crate::waiter::{Outcome, Position, Ticket, Wakeups};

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

/// A receive has made room, which may be due to a parked send. See [`Seats::pay`].
#[must_use]
pub(crate) struct RoomOwed;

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
    /// One attempt to send, which may fail for any reason. Returns the waker of a served receive.
    fn send_if_clear(&self, message: T) -> Result<Option<Waker>, T>;

    /// One attempt to receive, which may fail for any reason.
    fn recv_if_clear(&self) -> Option<(T, Option<RoomOwed>)>;

    /// Finishes the receive that owes this room.
    fn pay(&self, owed: RoomOwed, wakeups: &mut Wakeups);

    /// One attempt at [`Self::send_or_sit`], which may fail for any reason.
    fn send_or_sit_quickly(&self, message: T, wakeups: &mut Wakeups) -> Result<Sitting<()>, T>;

    /// One attempt at [`Self::recv_or_sit`], which may fail for any reason. If it sits, it takes
    /// `waker` and registers it in the same step.
    fn recv_or_sit_quickly(
        &self,
        waker: &mut Option<Waker>,
        wakeups: &mut Wakeups,
    ) -> Option<Sitting<T>>;

    /// A guess at whether a receive would have to sit.
    fn looks_empty(&self) -> bool;

    /// Without the lock. Gives the message back if gated.
    fn send_or_sit(&self, message: T, wakeups: &mut Wakeups) -> Result<Sitting<()>, T>;

    /// Without the lock.
    fn recv_or_sit(&self, wakeups: &mut Wakeups) -> Result<Sitting<T>, Gated>;

    /// A guess at whether calls on `side` are seated and still wait.
    fn looks_seated(&self, side: Side) -> bool;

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
