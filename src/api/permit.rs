//! Reserving room now, to send later without waiting.

use core::future::poll_fn;
use core::iter::FusedIterator;
use core::pin::{Pin, pin};
use core::task::{Context, Poll};

use super::ends::impl_opaque_debug;
use crate::channel::{Channel, ChannelRef, Operation, RareCall, RawChannel, Room};
use crate::error::{ReserveError, SendError, TryReserveError};
use crate::raw::{Capacity, Status};

type BorrowedRoom<'a, T> = Room<T, &'a Channel<T>>;
type Reserved<'a, T, E = ReserveError> = Result<BorrowedRoom<'a, T>, E>;

/// Takes `units` of room, if that needs no waiting.
pub(super) fn try_reserve<T>(
    channel: &Channel<T>,
    units: usize,
) -> Reserved<'_, T, TryReserveError> {
    check_has_buffer(channel).map_err(|_| TryReserveError::Rendezvous)?;
    let mut room = Room::new(channel, 0);
    let operation = pin!(Operation::new(channel));
    match operation.attempt(RareCall::Reserve(units), None, |_, _| room.units += units) {
        Status::Done => Ok(room),
        Status::Pending => Err(TryReserveError::Full),
        Status::Failed => Err(TryReserveError::Closed),
    }
}

pub(super) async fn reserve<T>(channel: &Channel<T>, units: usize) -> Reserved<'_, T> {
    check_has_buffer(channel)?;
    let (mut room, mut operation) = (Room::new(channel, 0), pin!(Operation::new(channel)));
    poll_fn(|cx| poll_reserve(operation.as_mut(), &mut room, units, cx)).await.map(|()| room)
}

/// Adds `units` to `room`, through an operation on the same channel.
pub(super) fn poll_reserve<T, C: ChannelRef<T>>(
    operation: Pin<&mut Operation<T, C>>,
    room: &mut Room<T, C>,
    units: usize,
    cx: &mut Context<'_>,
) -> Poll<Result<(), ReserveError>> {
    let poll = operation.poll_for(RareCall::Reserve(units), cx, |_, _| room.units += units);
    poll.map(|status| status.with(()).or(Err(ReserveError::Closed)))
}

#[cfg(feature = "std")]
pub(super) fn reserve_blocking<T>(channel: &Channel<T>) -> Reserved<'_, T> {
    check_has_buffer(channel)?;
    let mut room = Room::new(channel, 0);
    let status =
        pin!(Operation::new(channel)).block_for(RareCall::Reserve(1), |_, _| room.units += 1);
    status.with(room).or(Err(ReserveError::Closed))
}

pub(crate) fn check_has_buffer(channel: &RawChannel) -> Result<(), ReserveError> {
    let has_buffer = channel.header().capacity != Capacity::RENDEZVOUS;
    if has_buffer { Ok(()) } else { Err(ReserveError::Rendezvous) }
}

/// Whether a channel that has a buffer could never have `units` of room.
pub(super) fn exceeds_capacity(channel: &RawChannel, units: usize) -> bool {
    matches!(channel.header().capacity, Capacity::Bounded(limit @ 1..) if units > limit)
}

/// One unit of a channel's room, from [`Sender::reserve`](crate::Sender::reserve). Dropping it
/// passes the room on.
///
/// ```
/// let (tx, _rx) = fairchan::bounded::<u8>(1);
/// drop(tx.try_reserve().unwrap());
/// assert!(!tx.is_full());
/// ```
#[must_use = "dropping a permit gives its room back"]
pub struct Permit<'a, T>(pub(crate) BorrowedRoom<'a, T>);

impl<T> Permit<'_, T> {
    /// Sends without waiting, behind the buffered messages and ahead of parked sends.
    ///
    /// # Errors
    ///
    /// Returns the message if the channel is closed.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(1);
    /// let permit = tx.try_reserve().unwrap();
    /// rx.close();
    /// assert_eq!(permit.send(1), Err(fairchan::SendError(1)));
    /// ```
    pub fn send(mut self, msg: T) -> Result<(), SendError<T>> {
        self.0.send(msg)
    }
}

/// A run of permits, from [`Sender::reserve_many`](crate::Sender::reserve_many). Dropping it passes
/// on the room of those that are left.
///
/// ```
/// let (tx, rx) = fairchan::bounded(3);
/// let mut permits = tx.try_reserve_many(3).unwrap();
/// permits.next().unwrap().send("used").unwrap();
/// assert_eq!(permits.len(), 2);
/// drop(permits);
/// assert_eq!((rx.len(), rx.room()), (1, Some(2)));
/// ```
#[must_use = "dropping permits gives their room back"]
pub struct PermitIterator<'a, T>(pub(super) BorrowedRoom<'a, T>);

impl<'a, T> Iterator for PermitIterator<'a, T> {
    type Item = Permit<'a, T>;

    fn next(&mut self) -> Option<Permit<'a, T>> {
        self.0.units = self.0.units.checked_sub(1)?;
        Some(Permit(Room::new(self.0.channel, 1)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.units, Some(self.0.units))
    }
}

impl<T> ExactSizeIterator for PermitIterator<'_, T> {}
impl<T> FusedIterator for PermitIterator<'_, T> {}

impl_opaque_debug!(Permit<'_, T>, PermitIterator<'_, T>);
