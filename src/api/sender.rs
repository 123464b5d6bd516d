//! The sending end.

use super::ends::impl_either_end;
use super::futures::SendFuture;
use crate::channel::{Channel, Side};
use crate::error::{SendError, TrySendError};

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
    pub(crate) channel: Channel<T>,
}

impl<T> Sender<T> {
    /// Wraps a channel that counts this sender already.
    pub(super) fn counted(channel: Channel<T>) -> Self {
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
    #[inline]
    pub fn send(&self, msg: T) -> SendFuture<'_, T> {
        SendFuture::new(&self.channel, msg)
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
    #[inline]
    pub fn try_send(&self, msg: T) -> Result<(), TrySendError<T>> {
        self.channel.try_send(msg)
    }

    /// Sends a message without waiting. A full channel gives up one message, which is returned.
    ///
    /// That is its oldest, or `msg` itself where nothing is buffered or the senders' line is not empty.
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
}

impl_either_end!(Sender, "tx", Side::Send);

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        if self.channel.handles(Side::Send).remove() {
            self.channel.close();
        }
    }
}
