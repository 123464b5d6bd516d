//! A sender for hand-written polls.

use alloc::boxed::Box;
use core::pin::Pin;
use core::task::{Context, Poll};

use super::constructors::{bounded, unbounded};
use super::ends::impl_opaque_debug;
use super::permit::{check_has_buffer, poll_reserve};
use super::sender::Sender;
use crate::channel::{Handle, Operation, Room, Weak};
use crate::error::{ReserveError, TrySendError};

/// A [`Sender`] that reserves room by polling, as a hand-written `poll_ready` needs. It allocates
/// only when it is made or closed.
///
/// ```
/// # futures::executor::block_on(async {
/// let (tx, rx) = fairchan::bounded(1);
/// let mut tx = fairchan::PollSender::new(tx);
/// std::future::poll_fn(|cx| tx.poll_reserve(cx)).await.unwrap();
/// tx.send_item("hello").unwrap();
/// assert_eq!(rx.try_recv(), Ok("hello"));
/// # });
/// ```
pub struct PollSender<T> {
    reserving: Pin<Box<Operation<T>>>,
    room: Room<T, Handle<T, Weak>>,
    sender: Sender<T>,
}

impl<T> PollSender<T> {
    /// Wraps `sender`.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded::<u8>(1);
    /// let _tx = fairchan::PollSender::new(tx);
    /// assert_eq!(rx.sender_count(), 1);
    /// ```
    pub fn new(sender: Sender<T>) -> Self {
        let reserving = Operation::boxed(&sender.channel);
        Self { reserving, room: Room::new(sender.channel.downgrade(), 0), sender }
    }

    /// Waits in the senders' line for one unit of room, and keeps it for
    /// [`send_item`](Self::send_item). While it has one it says `Ok` at once, even after a close.
    ///
    /// # Errors
    ///
    /// As for [`Sender::reserve`].
    ///
    /// # Cancel safety
    ///
    /// It keeps its place, and then the room, whether or not it is polled again. To give them up,
    /// call [`abort_send`](Self::abort_send) or drop it.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded::<u8>(1);
    /// let mut tx = fairchan::PollSender::new(tx);
    /// let mut cx = std::task::Context::from_waker(std::task::Waker::noop());
    /// assert!(tx.poll_reserve(&mut cx).is_ready());
    /// assert!(rx.is_full());
    /// ```
    pub fn poll_reserve(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), ReserveError>> {
        check_has_buffer(&self.sender.channel)?;
        if self.room.units > 0 {
            return Poll::Ready(Ok(()));
        }
        poll_reserve(self.reserving.as_mut(), &mut self.room, 1, cx)
    }

    /// Sends into the room that [`poll_reserve`](Self::poll_reserve) has reported. Without any, it
    /// is [`Sender::try_send`].
    ///
    /// # Errors
    ///
    /// Returns the message if the channel is closed, or is full and no room was reserved.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::bounded(0);
    /// assert!(fairchan::PollSender::new(tx).send_item(1).unwrap_err().is_full());
    /// ```
    pub fn send_item(&mut self, msg: T) -> Result<(), TrySendError<T>> {
        match self.room.units {
            0 => self.sender.try_send(msg),
            _ => self.room.send(msg).map_err(|closed| TrySendError::Closed(closed.0)),
        }
    }

    /// Gives up its place in line, or its room. Returns whether it had either.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded::<u8>(1);
    /// let mut tx = fairchan::PollSender::new(tx);
    /// futures::executor::block_on(std::future::poll_fn(|cx| tx.poll_reserve(cx))).unwrap();
    /// assert!(tx.abort_send() && !rx.is_full());
    /// ```
    pub fn abort_send(&mut self) -> bool {
        let had_either = !self.reserving.is_idle() || self.room.units > 0;
        self.reserving.as_mut().abandon();
        self.room.release();
        had_either
    }

    /// Gives up its sender, and its place in line or its room. From then on it acts as if the channel
    /// were closed, and so do its clones. The channel itself stays open while other senders live.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(1);
    /// let mut polled = fairchan::PollSender::new(tx.clone());
    /// polled.close();
    /// assert!(polled.send_item(1).unwrap_err().is_closed());
    /// assert_eq!((tx.try_send(2), rx.sender_count()), (Ok(()), 1));
    /// ```
    pub fn close(&mut self) {
        // `get_ref` and `into_inner` always give a sender, so one of a closed channel takes its place.
        let (stand_in, _) = self.sender.capacity().map_or_else(unbounded, bounded);
        *self = Self::new(stand_in);
    }

    /// The sender inside. After [`close`](Self::close), that is a sender of another channel, which
    /// has the same capacity and is closed.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::bounded::<u8>(4);
    /// assert_eq!(fairchan::PollSender::new(tx).get_ref().capacity(), Some(4));
    /// ```
    pub fn get_ref(&self) -> &Sender<T> {
        &self.sender
    }

    /// Gives up its place or its room, and returns the sender that [`get_ref`](Self::get_ref) shows.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(1);
    /// fairchan::PollSender::new(tx).into_inner().try_send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn into_inner(mut self) -> Sender<T> {
        self.abort_send();
        self.sender
    }
}

impl<T> Clone for PollSender<T> {
    /// The clone has no place in line and no room.
    fn clone(&self) -> Self {
        Self::new(self.sender.clone())
    }
}

impl_opaque_debug!(PollSender<T>);
