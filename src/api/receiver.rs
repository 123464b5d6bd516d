//! The receiving end.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::{Context, Poll, ready};
#[cfg(feature = "std")]
use {core::time::Duration, std::time::Instant};

use futures_core::{FusedStream, Stream};

use super::ends::{impl_either_end, impl_opaque_debug};
use super::futures::{ClosedFuture, RecvFuture};
use super::owned::OwnedRecvFuture;
use super::peek::Peeked;
use super::until::RecvUntil;
use crate::channel::{Certainty, Channel, Handle, Operation, RawChannel, Receiving, batch};
use crate::error::{RecvError, RecvTimeoutError, TryRecvError};
#[cfg(feature = "std")]
use crate::{
    api::blocking::{self, IntoIter, Iter},
    runtime::parker::Deadline,
};

/// The receiving end of a channel. Clone it for more receivers; each message goes to one of them.
///
/// Dropping the last closes the channel and drops the messages in it. It is also a [`Stream`];
/// see [`poll_recv`](Self::poll_recv).
///
/// ```
/// # futures::executor::block_on(async {
/// use futures::StreamExt;
///
/// let (tx, rx) = fairchan::unbounded();
/// (1..=3).for_each(|n| tx.try_send(n).unwrap());
/// drop(tx);
/// assert_eq!(rx.collect::<Vec<_>>().await, [1, 2, 3]);
/// # });
/// ```
pub struct Receiver<T> {
    /// Made when it is first polled as a stream, and boxed so that the receiver stays `Unpin`.
    stream: Option<Pin<Box<Operation<T>>>>,
    has_yielded_the_end: bool,
    pub(crate) channel: Handle<T, Receiving>,
}

impl<T> Receiver<T> {
    pub(super) fn new(channel: Handle<T, Receiving>) -> Self {
        Self { stream: None, has_yielded_the_end: false, channel }
    }

    fn into_handle(mut self) -> Handle<T, Receiving> {
        // Dropping its waker may panic, which would leak a return value.
        self.stream = None;
        self.channel
    }

    /// Receives a message, waiting in line while there is none.
    ///
    /// The receive takes its place at the first poll. Each message goes to the receive that has
    /// been parked longest, which holds it until it is polled or dropped.
    ///
    /// # Errors
    ///
    /// Fails once the channel is closed, no message is left, and no other receive holds one.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing. A message that it held goes to the next parked receive,
    /// or else back to the front of the channel.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = fairchan::unbounded();
    /// tx.send(1).await.unwrap();
    /// drop(tx);
    /// assert_eq!(rx.recv().await, Ok(1));
    /// assert!(rx.recv().await.is_err());
    /// # });
    /// ```
    pub fn recv(&self) -> RecvFuture<'_, T> {
        RecvFuture::new(Operation::new(&self.channel))
    }

    /// Receives a message if that needs no waiting. It never takes one from a parked receive.
    ///
    /// # Errors
    ///
    /// `Empty` held at some instant during the call. A rendezvous is empty unless a send is parked.
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// assert_eq!(rx.try_recv(), Err(fairchan::TryRecvError::Empty));
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.channel.try_recv(Certainty::Exact)
    }

    /// Receives a message, unless `deadline` finishes first. That may be any runtime's timer, or any
    /// other future. A receive that needs no waiting succeeds even if the deadline has passed.
    ///
    /// # Errors
    ///
    /// `Timeout` only if no message was handed to this call: one that comes as time runs out is returned.
    ///
    /// # Cancel safety
    ///
    /// As for [`recv`](Self::recv): dropping the future loses nothing.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let (_tx, rx) = fairchan::unbounded::<u8>();
    /// let result = rx.recv_until(tokio::time::sleep(std::time::Duration::from_millis(1))).await;
    /// assert_eq!(result, Err(fairchan::RecvTimeoutError::Timeout));
    /// # }
    /// ```
    pub fn recv_until(
        &self,
        deadline: impl IntoFuture,
    ) -> impl Future<Output = Result<T, RecvTimeoutError>> {
        RecvUntil::new(&self.channel, deadline)
    }

    /// Like [`recv`](Self::recv), as a future that borrows nothing, is `Unpin` and can be a struct's
    /// field. It keeps this receiver until it is dropped, and allocates only if it has to wait.
    ///
    /// # Cancel safety
    ///
    /// As for [`recv`](Self::recv), while another receiver is left.
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// let receiving = rx.into_recv();
    /// let receiver = std::thread::spawn(|| futures::executor::block_on(receiving));
    /// tx.try_send(1).unwrap();
    /// assert_eq!(receiver.join().unwrap(), Ok(1));
    /// ```
    pub fn into_recv(self) -> OwnedRecvFuture<T> {
        OwnedRecvFuture::new(self.into_handle())
    }

    /// Waits for one message, then takes what else is ready, up to `limit` in all. Appends them to
    /// `buffer` and returns their number. A limit of 0 gives `Ok(0)` at once.
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv).
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing and leaves `buffer` as it was.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = fairchan::unbounded();
    /// (1..=3).for_each(|n| tx.try_send(n).unwrap());
    /// let mut batch = Vec::new();
    /// assert_eq!(rx.recv_many(&mut batch, 2).await, Ok(2));
    /// assert_eq!(batch, [1, 2]);
    /// # });
    /// ```
    pub async fn recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, RecvError> {
        if limit == 0 {
            return Ok(0);
        }
        let mut receiving = pin!(Operation::new(&*self.channel));
        let received = poll_fn(|cx| {
            receiving.as_mut().budgeted(cx, RawChannel::can_recv, |receiving, waker| {
                receiving.poll_recv_many(buffer, limit, |it| it.poll_recv(waker))
            })
        });
        received.await.ok_or(RecvError)
    }

    /// Takes all the messages that the channel has at one instant, in order. It never waits.
    ///
    /// Parked sends are admitted into the room that this makes, and their messages stay.
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// (1..=3).for_each(|n| tx.try_send(n).unwrap());
    /// assert_eq!(rx.drain(), [1, 2, 3]);
    /// assert!(rx.is_empty());
    /// ```
    pub fn drain(&self) -> Vec<T> {
        batch::drain(&self.channel)
    }

    /// Iterates over [`try_recv`](Self::try_recv) until no message is ready.
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// (1..=3).for_each(|n| tx.try_send(n).unwrap());
    /// assert_eq!(rx.try_iter().sum::<i32>(), 6);
    /// ```
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(&self.channel)
    }

    /// Like [`recv`](Self::recv), into a guard that gives the message back unless it is
    /// [kept](Peeked::into_inner). So a job outlives a worker that panics or is cancelled, as long
    /// as another receiver is left.
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv).
    ///
    /// # Cancel safety
    ///
    /// Dropping the future loses nothing, and neither does dropping the guard.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = fairchan::unbounded();
    /// tx.send("job").await.unwrap();
    /// drop(rx.peek().await.unwrap()); // A worker that gave up.
    /// assert_eq!(rx.peek().await.unwrap().into_inner(), "job");
    /// # });
    /// ```
    pub async fn peek(&self) -> Result<Peeked<'_, T>, RecvError> {
        Peeked::wait(&self.channel).await
    }

    /// Like [`peek`](Self::peek), if that needs no waiting.
    ///
    /// # Errors
    ///
    /// As for [`try_recv`](Self::try_recv).
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// tx.try_send(1).unwrap();
    /// assert_eq!(*rx.try_peek().unwrap(), 1);
    /// assert_eq!(rx.len(), 1);
    /// ```
    pub fn try_peek(&self) -> Result<Peeked<'_, T>, TryRecvError> {
        Peeked::now(&self.channel)
    }

    /// Polls for a message, as the [`Stream`] does. `None` means that the channel has ended.
    ///
    /// A stream is not told when its caller stops waiting, so it holds no place in line and no
    /// message. All waiting streams are woken to come and look, after parked receives are served.
    /// So `try_send` on a rendezvous does not see a stream, and a pool of workers should use
    /// [`recv`](Self::recv).
    ///
    /// # Cancel safety
    ///
    /// A caller may stop polling at any time. No message is stranded and no wake-up used up.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, mut rx) = fairchan::unbounded();
    /// tx.try_send(1).unwrap();
    /// assert_eq!(std::future::poll_fn(|cx| rx.poll_recv(cx)).await, Some(1));
    /// # });
    /// ```
    pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let stream = self.stream.get_or_insert_with(|| Operation::boxed(&self.channel));
        let message =
            ready!(stream.as_mut().budgeted(cx, RawChannel::can_recv, Operation::poll_stream));
        self.has_yielded_the_end = message.is_none();
        Poll::Ready(message)
    }

    /// Like [`recv_many`](Self::recv_many), for a hand-written poll. It waits as
    /// [`poll_recv`](Self::poll_recv) does.
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv).
    ///
    /// # Cancel safety
    ///
    /// A caller may stop polling at any time. `buffer` changes only when this is ready.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, mut rx) = fairchan::unbounded();
    /// (1..=3).for_each(|n| tx.try_send(n).unwrap());
    /// let mut batch = Vec::new();
    /// assert_eq!(std::future::poll_fn(|cx| rx.poll_recv_many(cx, &mut batch, 9)).await, Ok(3));
    /// # });
    /// ```
    pub fn poll_recv_many(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Poll<Result<usize, RecvError>> {
        if limit == 0 {
            return Poll::Ready(Ok(0));
        }
        let stream = self.stream.get_or_insert_with(|| Operation::boxed(&self.channel));
        let received =
            ready!(stream.as_mut().budgeted(cx, RawChannel::can_recv, |stream, waker| {
                stream.poll_recv_many(buffer, limit, |it| it.poll_stream(waker))
            }));
        self.has_yielded_the_end = received.is_none();
        Poll::Ready(received.ok_or(RecvError))
    }
}

#[cfg(feature = "std")]
impl<T> Receiver<T> {
    /// Like [`recv`](Self::recv), but blocks the thread. Do not call it in async code.
    ///
    /// # Errors
    ///
    /// Fails once the channel is closed, no message is left, and no other receive holds one.
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// let sender = std::thread::spawn(move || tx.try_send(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// assert!(rx.recv_blocking().is_err());
    /// # sender.join().unwrap().unwrap();
    /// ```
    pub fn recv_blocking(&self) -> Result<T, RecvError> {
        blocking::recv(&self.channel, Deadline::Never).map_err(|_| RecvError)
    }

    /// Like [`recv_blocking`](Self::recv_blocking), for at most `timeout`, which may be any duration.
    ///
    /// # Errors
    ///
    /// `Timeout` only if no message was handed to this call: one that comes as time runs out is returned.
    ///
    /// ```
    /// let (_tx, rx) = fairchan::unbounded::<u8>();
    /// let result = rx.recv_blocking_timeout(std::time::Duration::from_millis(1));
    /// assert_eq!(result, Err(fairchan::RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_blocking_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        blocking::recv(&self.channel, Deadline::After(timeout))
    }

    /// Like [`recv_blocking`](Self::recv_blocking), until `deadline`. A receive that needs no
    /// waiting succeeds even if that has passed.
    ///
    /// # Errors
    ///
    /// As for [`recv_blocking_timeout`](Self::recv_blocking_timeout).
    ///
    /// ```
    /// let (_tx, rx) = fairchan::unbounded::<u8>();
    /// let result = rx.recv_blocking_deadline(std::time::Instant::now());
    /// assert_eq!(result, Err(fairchan::RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_blocking_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        blocking::recv(&self.channel, Deadline::At(deadline))
    }

    /// Like [`recv_many`](Self::recv_many), but blocks the thread. Do not call it in async code.
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv).
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// (1..=3).for_each(|n| tx.try_send(n).unwrap());
    /// let mut batch = Vec::new();
    /// assert_eq!(rx.recv_many_blocking(&mut batch, 2), Ok(2));
    /// ```
    pub fn recv_many_blocking(
        &self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, RecvError> {
        let received = batch::recv_ready(&self.channel, buffer, limit);
        if received > 0 || limit == 0 {
            return Ok(received);
        }
        Ok(batch::append_with_rest(&self.channel, self.recv_blocking()?, buffer, limit))
    }

    /// Like [`peek`](Self::peek), but blocks the thread. Do not call it in async code.
    ///
    /// # Errors
    ///
    /// As for [`recv`](Self::recv).
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(0);
    /// let sender = std::thread::spawn(move || tx.send_blocking(1));
    /// assert_eq!(rx.peek_blocking().unwrap().into_inner(), 1);
    /// # sender.join().unwrap().unwrap();
    /// ```
    pub fn peek_blocking(&self) -> Result<Peeked<'_, T>, RecvError> {
        Peeked::block(&self.channel)
    }

    /// Iterates over [`recv_blocking`](Self::recv_blocking) until the channel ends.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded(1);
    /// let sender = std::thread::spawn(move || (1..=3).try_for_each(|n| tx.send_blocking(n)));
    /// assert_eq!(rx.iter().sum::<i32>(), 6);
    /// # sender.join().unwrap().unwrap();
    /// ```
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(&self.channel)
    }
}

impl_either_end!(Receiver, WeakReceiver, "rx");

impl<T> Stream for Receiver<T> {
    type Item = T;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        self.get_mut().poll_recv(cx)
    }
}

impl<T> FusedStream for Receiver<T> {
    /// A handle that has been polled as a stream is terminated once it has yielded `None`, so that
    /// `futures::select!` gets to see that. Any other is as soon as a receive would fail.
    fn is_terminated(&self) -> bool {
        if self.stream.is_some() { self.has_yielded_the_end } else { self.channel.is_over() }
    }
}

#[cfg(feature = "std")]
impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

#[cfg(feature = "std")]
impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self.into_handle())
    }
}

/// The iterator of [`Receiver::try_iter`]. It may yield again after `None`.
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// let mut ready = rx.try_iter();
/// assert_eq!(ready.next(), None);
/// tx.try_send(1).unwrap();
/// assert_eq!(ready.next(), Some(1));
/// ```
pub struct TryIter<'a, T>(&'a Channel<T>);

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.try_recv(Certainty::Exact).ok()
    }
}

impl_opaque_debug!(TryIter<'_, T>);
