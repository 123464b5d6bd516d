//! Futures that own their handle. To be `Unpin`, they begin with a `try_` call, and move to
//! the heap only if they have to wait.

use alloc::boxed::Box;
use core::pin::Pin;
use core::task::{Context, Poll, Waker, ready};

use futures_core::FusedFuture;

use super::ends::impl_opaque_debug;
use crate::channel::{Certainty, Handle, Operation, RawChannel, Receiving, Sending};
use crate::error::{RecvError, SendError, TryRecvError, TrySendError};
use crate::runtime::first_poll;

type Sent<T> = Result<(), SendError<T>>;

/// The future of [`Sender::into_send`](crate::Sender::into_send).
///
/// ```
/// struct Request {
///     sending: fairchan::OwnedSendFuture<u8>,
/// }
///
/// let (tx, rx) = fairchan::bounded(1);
/// let mut request = Request { sending: tx.into_send(1) };
/// futures::executor::block_on(&mut request.sending).unwrap();
/// assert_eq!(rx.try_recv(), Ok(1));
/// ```
#[must_use = "futures do nothing unless they are awaited or polled"]
pub struct OwnedSendFuture<T> {
    /// Before the first poll.
    message: Option<T>,
    waiting: Option<Pin<Box<Operation<T>>>>,
    is_terminated: bool,
    /// Last, so that the wait is over before this can close the channel.
    channel: Handle<T, Sending>,
}

// The message is never pinned.
impl<T> Unpin for OwnedSendFuture<T> {}

impl<T> OwnedSendFuture<T> {
    pub(super) fn new(channel: Handle<T, Sending>, message: T) -> Self {
        Self { message: Some(message), waiting: None, is_terminated: false, channel }
    }

    /// Like [`SendFuture::cancel`](crate::SendFuture::cancel).
    ///
    /// ```
    /// let (tx, _rx) = fairchan::bounded(0);
    /// assert_eq!(tx.into_send("unwanted").cancel(), Some("unwanted"));
    /// ```
    pub fn cancel(&mut self) -> Option<T> {
        let unsent = self.message.take().or_else(|| self.waiting.as_mut()?.as_mut().abandon());
        self.is_terminated |= unsent.is_some();
        unsent
    }

    /// Sends the message if that needs no waiting, and otherwise moves it to the heap and parks.
    fn start(&mut self, waker: &Waker) -> Poll<Sent<T>> {
        match self.message.take().map(|message| self.channel.try_send(message, Certainty::Exact)) {
            Some(Err(TrySendError::Full(message))) => {
                self.waiting.insert(Operation::boxed(&self.channel)).as_mut().load(message);
                self.resume(waker)
            }
            Some(Err(TrySendError::Closed(message))) => Poll::Ready(Err(SendError(message))),
            _ => Poll::Ready(Ok(())),
        }
    }

    fn resume(&mut self, waker: &Waker) -> Poll<Sent<T>> {
        // Without an operation, the first poll has sent the message and then met a panicking waker.
        let Some(waiting) = &mut self.waiting else { return Poll::Ready(Ok(())) };
        let status = ready!(waiting.as_mut().poll_send(waker));
        Poll::Ready(waiting.as_mut().unsent(status, SendError))
    }
}

impl<T> Future for OwnedSendFuture<T> {
    type Output = Result<(), SendError<T>>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        assert!(!self.is_terminated, "a send was polled after it had finished");
        let poll = match self.message {
            Some(_) => first_poll(&mut *self, cx, |this| this.channel.can_send(), Self::start),
            None => self.resume(cx.waker()),
        };
        self.is_terminated = poll.is_ready();
        poll
    }
}

impl<T> FusedFuture for OwnedSendFuture<T> {
    fn is_terminated(&self) -> bool {
        self.is_terminated
    }
}

/// The future of [`Receiver::into_recv`](crate::Receiver::into_recv).
///
/// ```
/// let (tx, rx) = fairchan::bounded(1);
/// let receiving: fairchan::OwnedRecvFuture<u8> = rx.into_recv();
/// tx.try_send(1).unwrap();
/// assert_eq!(futures::executor::block_on(receiving), Ok(1));
/// ```
#[must_use = "futures do nothing unless they are awaited or polled"]
pub struct OwnedRecvFuture<T> {
    waiting: Option<Pin<Box<Operation<T>>>>,
    is_terminated: bool,
    /// Last, so that a message is given back before this can drop what is left.
    channel: Handle<T, Receiving>,
}

impl<T> OwnedRecvFuture<T> {
    pub(super) fn new(channel: Handle<T, Receiving>) -> Self {
        Self { waiting: None, is_terminated: false, channel }
    }

    /// Receives a message if that needs no waiting, and otherwise moves to the heap and parks.
    fn start(&mut self, waker: &Waker) -> Poll<Option<T>> {
        match self.channel.try_recv(Certainty::Exact) {
            Err(TryRecvError::Empty) => {
                self.waiting.insert(Operation::boxed(&self.channel)).as_mut().poll_recv(waker)
            }
            received => Poll::Ready(received.ok()),
        }
    }
}

impl<T> Future for OwnedRecvFuture<T> {
    type Output = Result<T, RecvError>;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let poll = match &mut self.waiting {
            Some(waiting) => {
                waiting.as_mut().budgeted(cx, RawChannel::can_recv, Operation::poll_recv)
            }
            None => first_poll(&mut *self, cx, |this| this.channel.can_recv(), Self::start),
        };
        self.is_terminated = poll.is_ready();
        poll.map(|message| message.ok_or(RecvError))
    }
}

impl<T> FusedFuture for OwnedRecvFuture<T> {
    fn is_terminated(&self) -> bool {
        self.is_terminated
    }
}

impl_opaque_debug!(OwnedSendFuture<T>, OwnedRecvFuture<T>);
