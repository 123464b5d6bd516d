//! The sending end, and the types that hand one back.

use alloc::collections::VecDeque;
use core::fmt;
#[cfg(feature = "std")]
use {core::time::Duration, std::time::Instant};

use super::ends::{impl_either_end, impl_opaque_debug};
use super::futures::{ClosedFuture, SendFuture};
use super::owned::OwnedSendFuture;
use super::permit::{self, Permit, PermitIterator};
use super::sink::SendSink;
use super::until::SendUntil;
use crate::channel::{Certainty, Handle, Operation, Room, Sending};
use crate::error::{
    ReserveError, ReserveManyError, SendError, SendTimeoutError, TryReserveError,
    TryReserveManyError, TrySendError,
};
#[cfg(feature = "std")]
use crate::{api::blocking, runtime::parker::Deadline};

/// The sending end of a channel. Clone it for more senders; dropping the last closes the channel.
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// let other = tx.clone();
/// std::thread::spawn(move || other.try_send(1)).join().unwrap().unwrap();
/// drop(tx);
/// assert_eq!(rx.try_recv(), Ok(1));
/// assert!(rx.is_closed());
/// ```
pub struct Sender<T> {
    pub(crate) channel: Handle<T, Sending>,
}

impl<T> Sender<T> {
    pub(super) fn new(channel: Handle<T, Sending>) -> Self {
        Self { channel }
    }

    /// Sends a message, waiting in line while the channel is full.
    ///
    /// The send takes its place at the first poll. From then on nobody overtakes it, and it is
    /// admitted when its turn comes, whether or not it is polled again.
    ///
    /// # Errors
    ///
    /// Returns the message if the channel is closed before it is admitted.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future withdraws and drops the message, **unless it is admitted already**: then
    /// it is delivered. To know which, use [`SendFuture::cancel`], [`send_until`](Self::send_until),
    /// [`reserve`](Self::reserve) or [`select!`](crate::select!).
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = fairchan::bounded(0);
    /// let (sent, received) = futures::join!(tx.send("hello"), rx.recv());
    /// assert_eq!((sent, received), (Ok(()), Ok("hello")));
    /// # });
    /// ```
    pub fn send(&self, msg: T) -> SendFuture<'_, T> {
        SendFuture::new(Operation::sending(&self.channel, msg))
    }

    /// Sends a message if that needs no waiting. It never overtakes a parked send.
    ///
    /// # Errors
    ///
    /// Returns the message if the channel is closed, or was full at some instant during the call.
    /// A rendezvous is full unless a receive is parked.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::bounded(1);
    /// assert_eq!(tx.try_send(1), Ok(()));
    /// assert_eq!(tx.try_send(2), Err(fairchan::TrySendError::Full(2)));
    /// ```
    pub fn try_send(&self, msg: T) -> Result<(), TrySendError<T>> {
        self.channel.try_send(msg, Certainty::Exact)
    }

    /// Sends a message without waiting. A full channel gives up one message, which is returned.
    ///
    /// That is its oldest, or `msg` itself where nothing is buffered or the senders' line is not empty.
    /// A message that was given back takes no room, so `bounded(1)` can then hold two.
    ///
    /// # Errors
    ///
    /// Returns `msg` if the channel is closed.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(1);
    /// assert_eq!(tx.force_send("stale"), Ok(None));
    /// assert_eq!(tx.force_send("fresh"), Ok(Some("stale")));
    /// assert_eq!(rx.try_recv(), Ok("fresh"));
    /// ```
    pub fn force_send(&self, msg: T) -> Result<Option<T>, SendError<T>> {
        self.channel.force_send(msg)
    }

    /// Sends a message, unless `deadline` finishes first. That may be any runtime's timer, or any
    /// other future. A send that needs no waiting succeeds even if the deadline has passed.
    ///
    /// # Errors
    ///
    /// Returns the message if, and only if, it was not admitted.
    ///
    /// # Cancel safety
    ///
    /// As for [`send`](Self::send): if this future is dropped too, an admitted message is delivered
    /// and any other is dropped.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// use std::time::Duration;
    ///
    /// let (tx, _rx) = fairchan::bounded(0);
    /// let result = tx.send_until("job", tokio::time::sleep(Duration::from_millis(1))).await;
    /// assert_eq!(result, Err(fairchan::SendTimeoutError::Timeout("job")));
    /// # }
    /// ```
    pub fn send_until(
        &self,
        msg: T,
        deadline: impl IntoFuture,
    ) -> impl Future<Output = Result<(), SendTimeoutError<T>>> {
        SendUntil::new(&self.channel, msg, deadline)
    }

    /// Sends all of `messages` from the front, waiting in line for each that finds no room. Other
    /// senders' messages may come between them.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed while any are left. Those are still in `messages`, in order.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing. Whatever is not admitted is in `messages`, in order.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// use futures::FutureExt;
    ///
    /// let (tx, rx) = fairchan::bounded(2);
    /// let mut messages = std::collections::VecDeque::from([1, 2, 3]);
    /// assert!(tx.send_many(&mut messages).now_or_never().is_none());
    /// assert_eq!((rx.len(), messages), (2, [3].into()));
    /// # });
    /// ```
    pub async fn send_many(&self, messages: &mut VecDeque<T>) -> Result<(), SendError<()>> {
        super::batch::send_many(&self.channel, messages).await
    }

    /// Like [`send`](Self::send), as a future that borrows nothing, is `Unpin` and can be a struct's
    /// field. It keeps this sender until it is dropped, and allocates only if it cannot send at once.
    ///
    /// # Cancel safety
    ///
    /// As for [`send`](Self::send). [`OwnedSendFuture::cancel`] says what became of the message.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(0);
    /// let sending = tx.into_send(1);
    /// let sender = std::thread::spawn(|| futures::executor::block_on(sending));
    /// assert_eq!(futures::executor::block_on(rx.recv()), Ok(1));
    /// # sender.join().unwrap().unwrap();
    /// ```
    pub fn into_send(self, msg: T) -> OwnedSendFuture<T> {
        OwnedSendFuture::new(self.channel, msg)
    }

    /// Turns this sender into a [`Sink`](futures_sink::Sink).
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// use futures::{StreamExt, stream};
    ///
    /// let (tx, rx) = fairchan::unbounded();
    /// stream::iter(1..=3).map(Ok).forward(tx.into_sink()).await.unwrap();
    /// assert_eq!(rx.collect::<Vec<_>>().await, [1, 2, 3]);
    /// # });
    /// ```
    pub fn into_sink(self) -> SendSink<T> {
        SendSink::new(self.channel)
    }

    /// Waits in the senders' line for one unit of room, and holds it as a permit.
    ///
    /// A permit has no place among the messages, so it delays neither them nor `Closed`. While all
    /// room is in permits, other messages pass as on a rendezvous.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed, and at once on a rendezvous, which has no room.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place, and passes on any room that it was given.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = fairchan::bounded(1);
    /// let permit = tx.reserve().await.unwrap();
    /// assert!(tx.is_full());
    /// permit.send("made once there was room").unwrap();
    /// assert_eq!(rx.len(), 1);
    /// # });
    /// ```
    pub async fn reserve(&self) -> Result<Permit<'_, T>, ReserveError> {
        permit::reserve(&self.channel, 1).await.map(Permit)
    }

    /// Like [`reserve`](Self::reserve), if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Fails if the channel is full, closed or a rendezvous.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(1);
    /// tx.try_reserve().unwrap().send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn try_reserve(&self) -> Result<Permit<'_, T>, TryReserveError> {
        permit::try_reserve(&self.channel, 1).map(Permit)
    }

    /// Like [`reserve`](Self::reserve), for `n` permits or none.
    ///
    /// It gathers the room at the front of the senders' line, so smaller sends behind it cannot
    /// starve it. A run of 0 permits never waits.
    ///
    /// # Errors
    ///
    /// Fails if the channel is closed, and at once if it could never have that much room: on a
    /// rendezvous, even for a run of 0.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future gives up its place, and passes on the room that it has gathered.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = fairchan::bounded(2);
    /// for (permit, part) in tx.reserve_many(2).await.unwrap().zip(["head", "body"]) {
    ///     permit.send(part).unwrap();
    /// }
    /// assert_eq!(rx.drain(), ["head", "body"]);
    /// # });
    /// ```
    pub async fn reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, ReserveManyError> {
        if permit::exceeds_capacity(&self.channel, n) {
            return Err(ReserveManyError::ExceedsCapacity);
        }
        permit::reserve(&self.channel, n).await.map(PermitIterator).map_err(|error| match error {
            ReserveError::Closed => ReserveManyError::Closed,
            ReserveError::Rendezvous => ReserveManyError::Rendezvous,
        })
    }

    /// Like [`reserve_many`](Self::reserve_many), if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Fails if the channel has too little room, or is closed. It has then taken none.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::bounded::<u8>(3);
    /// let permits = tx.try_reserve_many(2).unwrap();
    /// assert_eq!((permits.len(), tx.room()), (2, Some(1)));
    /// ```
    pub fn try_reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, TryReserveManyError> {
        if permit::exceeds_capacity(&self.channel, n) {
            return Err(TryReserveManyError::ExceedsCapacity);
        }
        permit::try_reserve(&self.channel, n).map(PermitIterator).map_err(|error| match error {
            TryReserveError::Full => TryReserveManyError::Full,
            TryReserveError::Closed => TryReserveManyError::Closed,
            TryReserveError::Rendezvous => TryReserveManyError::Rendezvous,
        })
    }

    /// Like [`reserve`](Self::reserve), for a permit that borrows nothing. It keeps this sender, and
    /// counts as one. Clone the sender first to go on using it.
    ///
    /// # Errors
    ///
    /// As for [`reserve`](Self::reserve).
    ///
    /// # Cancel safety
    ///
    /// As for [`reserve`](Self::reserve). The sender is dropped with the future.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = fairchan::bounded(1);
    /// let permit = tx.clone().reserve_owned().await.unwrap();
    /// let sender = std::thread::spawn(move || permit.send(1));
    /// assert_eq!(rx.recv().await, Ok(1));
    /// # sender.join().unwrap().unwrap();
    /// # });
    /// ```
    pub async fn reserve_owned(self) -> Result<OwnedPermit<T>, ReserveError> {
        let units = permit::reserve(&self.channel, 1).await?.into_units();
        Ok(OwnedPermit(Room::new(self.channel, units)))
    }

    /// Like [`reserve_owned`](Self::reserve_owned), if that needs no waiting.
    ///
    /// # Errors
    ///
    /// Returns the sender if the channel is full, closed or a rendezvous.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::bounded::<u8>(1);
    /// let permit = tx.clone().try_reserve_owned().unwrap();
    /// let tx = tx.try_reserve_owned().unwrap_err().into_inner();
    /// drop(permit);
    /// assert!(tx.try_reserve_owned().is_ok());
    /// ```
    pub fn try_reserve_owned(self) -> Result<OwnedPermit<T>, TryReserveOwnedError<T>> {
        match permit::try_reserve(&self.channel, 1).map(Room::into_units) {
            Ok(units) => Ok(OwnedPermit(Room::new(self.channel, units))),
            Err(TryReserveError::Full) => Err(TryReserveOwnedError::Full(self)),
            Err(TryReserveError::Closed) => Err(TryReserveOwnedError::Closed(self)),
            Err(TryReserveError::Rendezvous) => Err(TryReserveOwnedError::Rendezvous(self)),
        }
    }
}

#[cfg(feature = "std")]
impl<T> Sender<T> {
    /// Like [`send`](Self::send), but blocks the thread. Do not call it in async code.
    ///
    /// # Errors
    ///
    /// Returns the message if the channel is closed before it is admitted.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(0);
    /// let sender = std::thread::spawn(move || tx.send_blocking(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// # sender.join().unwrap().unwrap();
    /// ```
    pub fn send_blocking(&self, msg: T) -> Result<(), SendError<T>> {
        blocking::send(&self.channel, msg, Deadline::Never)
            .map_err(|closed| SendError(closed.into_inner()))
    }

    /// Like [`send_blocking`](Self::send_blocking), for at most `timeout`, which may be any duration.
    ///
    /// # Errors
    ///
    /// Returns the message if, and only if, it was not admitted.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::bounded(0);
    /// let result = tx.send_blocking_timeout(1, std::time::Duration::from_millis(1));
    /// assert_eq!(result, Err(fairchan::SendTimeoutError::Timeout(1)));
    /// ```
    pub fn send_blocking_timeout(
        &self,
        msg: T,
        timeout: Duration,
    ) -> Result<(), SendTimeoutError<T>> {
        blocking::send(&self.channel, msg, Deadline::After(timeout))
    }

    /// Like [`send_blocking`](Self::send_blocking), until `deadline`. A send that needs no waiting
    /// succeeds even if that has passed.
    ///
    /// # Errors
    ///
    /// Returns the message if, and only if, it was not admitted.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::bounded(1);
    /// let now = std::time::Instant::now();
    /// assert_eq!(tx.send_blocking_deadline(1, now), Ok(()));
    /// assert_eq!(tx.send_blocking_deadline(2, now), Err(fairchan::SendTimeoutError::Timeout(2)));
    /// ```
    pub fn send_blocking_deadline(
        &self,
        msg: T,
        deadline: Instant,
    ) -> Result<(), SendTimeoutError<T>> {
        blocking::send(&self.channel, msg, Deadline::At(deadline))
    }

    /// Like [`reserve`](Self::reserve), but blocks the thread. Do not call it in async code.
    ///
    /// # Errors
    ///
    /// As for [`reserve`](Self::reserve).
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(1);
    /// tx.reserve_blocking().unwrap().send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn reserve_blocking(&self) -> Result<Permit<'_, T>, ReserveError> {
        permit::reserve_blocking(&self.channel).map(Permit)
    }

    /// Like [`reserve_owned`](Self::reserve_owned), but blocks the thread. Do not call it in async
    /// code.
    ///
    /// # Errors
    ///
    /// As for [`reserve`](Self::reserve).
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(1);
    /// let permit = tx.reserve_owned_blocking().unwrap();
    /// let sender = std::thread::spawn(move || permit.send(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// # sender.join().unwrap().unwrap();
    /// ```
    pub fn reserve_owned_blocking(self) -> Result<OwnedPermit<T>, ReserveError> {
        let units = permit::reserve_blocking(&self.channel)?.into_units();
        Ok(OwnedPermit(Room::new(self.channel, units)))
    }
}

impl_either_end!(Sender, WeakSender, "tx");

/// A [`Permit`] that owns its sender, from [`Sender::reserve_owned`].
///
/// ```
/// let (tx, rx) = fairchan::bounded::<u8>(1);
/// let permit = futures::executor::block_on(tx.reserve_owned()).unwrap();
/// assert!(!rx.is_closed());
/// drop(permit);
/// assert!(rx.is_closed());
/// ```
#[must_use = "dropping a permit gives its room back"]
pub struct OwnedPermit<T>(Room<T, Handle<T, Sending>>);

impl<T> OwnedPermit<T> {
    /// Like [`Permit::send`], and then drops the sender.
    ///
    /// # Errors
    ///
    /// Returns the message if the channel is closed.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(1);
    /// futures::executor::block_on(tx.reserve_owned()).unwrap().send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn send(mut self, msg: T) -> Result<(), SendError<T>> {
        self.0.send(msg)
    }

    /// Passes the room on, and returns the sender.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded::<u8>(1);
    /// let tx = tx.try_reserve_owned().unwrap().release();
    /// assert!(!tx.is_full() && !rx.is_closed());
    /// ```
    pub fn release(mut self) -> Sender<T> {
        self.0.release();
        Sender::new(self.0.channel.clone())
    }
}

impl_opaque_debug!(OwnedPermit<T>);

/// Why [`try_reserve_owned`](Sender::try_reserve_owned) gave no permit. Holds the sender.
///
/// ```
/// let (tx, _) = fairchan::bounded::<u8>(1);
/// assert!(matches!(tx.try_reserve_owned(), Err(fairchan::TryReserveOwnedError::Closed(_))));
/// ```
pub enum TryReserveOwnedError<T> {
    /// There was no room.
    Full(Sender<T>),
    /// The channel is closed.
    Closed(Sender<T>),
    /// The capacity is 0, so there will never be room. Said whether or not the channel is closed.
    Rendezvous(Sender<T>),
}

impl<T> TryReserveOwnedError<T> {
    /// Returns the sender.
    ///
    /// ```
    /// let (tx, _rx) = fairchan::bounded::<u8>(0);
    /// assert_eq!(tx.try_reserve_owned().unwrap_err().into_inner().capacity(), Some(0));
    /// ```
    pub fn into_inner(self) -> Sender<T> {
        let (Self::Full(sender) | Self::Closed(sender) | Self::Rendezvous(sender)) = self;
        sender
    }

    fn reason(&self) -> TryReserveError {
        match self {
            Self::Full(_) => TryReserveError::Full,
            Self::Closed(_) => TryReserveError::Closed,
            Self::Rendezvous(_) => TryReserveError::Rendezvous,
        }
    }
}

impl<T> fmt::Debug for TryReserveOwnedError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}(..)", self.reason())
    }
}

impl<T> fmt::Display for TryReserveOwnedError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.reason().fmt(f)
    }
}

impl<T> core::error::Error for TryReserveOwnedError<T> {}
