//! Reserving room now, to send later without waiting.

use core::fmt;
use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::{Poll, Waker};

use super::sender::Sender;
use crate::channel::{Capacity, Channel, Line, Wait};
use crate::error::{ReserveError, SendError, TryReserveError};
use crate::runtime::budget;
use crate::waiter::Outcome;

impl<T> Sender<T> {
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
        self.wait_for_room().await.map(|()| Permit(Some(&self.channel)))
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
        self.channel.try_reserve().map(|()| Permit(Some(&self.channel)))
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
    /// std::thread::spawn(move || permit.send(1));
    /// assert_eq!(rx.recv().await, Ok(1));
    /// # });
    /// ```
    pub async fn reserve_owned(self) -> Result<OwnedPermit<T>, ReserveError> {
        self.wait_for_room().await?;
        Ok(OwnedPermit(Some(self)))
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
    #[cfg(feature = "std")]
    pub fn reserve_blocking(&self) -> Result<Permit<'_, T>, ReserveError> {
        self.block_for_room().map(|()| Permit(Some(&self.channel)))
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
    /// std::thread::spawn(move || permit.send(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// ```
    #[cfg(feature = "std")]
    pub fn reserve_owned_blocking(self) -> Result<OwnedPermit<T>, ReserveError> {
        self.block_for_room()?;
        Ok(OwnedPermit(Some(self)))
    }

    async fn wait_for_room(&self) -> Result<(), ReserveError> {
        let mut wait = pin!(Wait::new(&self.channel, None));
        poll_fn(|cx| budget::spend(cx, |cx| self.poll_room(wait.as_mut(), cx.waker()))).await
    }

    #[cfg(feature = "std")]
    fn block_for_room(&self) -> Result<(), ReserveError> {
        let mut wait = pin!(Wait::new(&self.channel, None));
        crate::runtime::parker::block(|waker| self.poll_room(wait.as_mut(), waker))
    }

    fn poll_room(
        &self,
        wait: Pin<&mut Wait<T, &Channel<T>>>,
        waker: &Waker,
    ) -> Poll<Result<(), ReserveError>> {
        if self.channel.capacity() == Capacity::RENDEZVOUS {
            return Poll::Ready(Err(ReserveError::Rendezvous));
        }
        wait.poll_other(Line::Reserve, waker).map(|outcome| match outcome {
            Outcome::Served => Ok(()),
            Outcome::Unserved => Err(ReserveError::Closed),
        })
    }
}

/// One unit of a channel's room, from [`Sender::reserve`]. Dropping it passes the room on.
///
/// ```
/// let (tx, _rx) = fairchan::bounded::<u8>(1);
/// drop(tx.try_reserve().unwrap());
/// assert!(!tx.is_full());
/// ```
#[must_use = "dropping a permit gives its room back"]
pub struct Permit<'a, T>(Option<&'a Channel<T>>);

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
pub struct OwnedPermit<T>(Option<Sender<T>>);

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
        self.0.take().expect("a permit has its room until it is consumed").send_reserved(msg)
    }
}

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
        let sender = self.0.take();
        Permit(sender.as_ref().map(|sender| &sender.channel)).send(msg)
    }
}

impl<T> Drop for Permit<'_, T> {
    fn drop(&mut self) {
        if let Some(channel) = self.0 {
            channel.release_permit();
        }
    }
}

impl<T> Drop for OwnedPermit<T> {
    fn drop(&mut self) {
        drop(Permit(self.0.as_ref().map(|sender| &sender.channel)));
    }
}

impl<T> fmt::Debug for Permit<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Permit").finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for OwnedPermit<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OwnedPermit").finish_non_exhaustive()
    }
}
