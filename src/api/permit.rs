//! Reserving room now, to send later without waiting.

use core::future::poll_fn;
use core::iter::FusedIterator;
use core::pin::pin;

use super::ends::impl_opaque_debug;
use crate::channel::held::Room;
use crate::channel::operation::Operation;
use crate::channel::typed::Channel;
use crate::channel::untyped::RawChannel;
use crate::error::{ReserveError, SendError, TryReserveError};
use crate::raw::terms::{Capacity, Status};

type BorrowedRoom<'a, T> = Room<T, &'a Channel<T>>;

/// Takes `units` of room, if that needs no waiting.
pub(super) fn try_reserve<T>(
    channel: &Channel<T>,
    units: usize,
) -> Result<BorrowedRoom<'_, T>, TryReserveError> {
    check_has_buffer(channel).map_err(|_| TryReserveError::Rendezvous)?;
    let mut room = Room::new(channel, 0);
    match room.try_reserve(units) {
        Status::Done => Ok(room),
        Status::Pending => Err(TryReserveError::Full),
        Status::Failed => Err(TryReserveError::Closed),
    }
}

pub(super) async fn reserve<T>(
    channel: &Channel<T>,
    units: usize,
) -> Result<BorrowedRoom<'_, T>, ReserveError> {
    check_has_buffer(channel)?;
    let (mut room, mut operation) = (Room::new(channel, 0), pin!(Operation::new(channel)));
    let status = poll_fn(|cx| {
        let could_finish = |channel: &RawChannel| channel.can_reserve(units);
        operation.as_mut().budgeted(cx, could_finish, |operation, waker| {
            operation.poll_reserve(units, &mut room, waker)
        })
    })
    .await;
    check_granted(status).map(|()| room)
}

#[cfg(feature = "std")]
pub(super) fn reserve_blocking<T>(
    channel: &Channel<T>,
) -> Result<BorrowedRoom<'_, T>, ReserveError> {
    check_has_buffer(channel)?;
    let mut room = Room::new(channel, 0);
    let mut status = room.try_reserve(1);
    if status == Status::Pending {
        status = pin!(Operation::new(channel))
            .block_in_line(|operation, waker| operation.poll_reserve(1, &mut room, waker));
    }
    check_granted(status).map(|()| room)
}

pub(super) fn check_has_buffer(channel: &RawChannel) -> Result<(), ReserveError> {
    match channel.header().capacity {
        Capacity::RENDEZVOUS => Err(ReserveError::Rendezvous),
        _ => Ok(()),
    }
}

pub(super) fn check_granted(status: Status) -> Result<(), ReserveError> {
    if status == Status::Done { Ok(()) } else { Err(ReserveError::Closed) }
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
pub struct Permit<'a, T>(pub(super) BorrowedRoom<'a, T>);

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
        self.0.take_one().map(Permit)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.units(), Some(self.0.units()))
    }
}

impl<T> ExactSizeIterator for PermitIterator<'_, T> {}
impl<T> FusedIterator for PermitIterator<'_, T> {}

impl_opaque_debug!(Permit<'_, T>, PermitIterator<'_, T>);
