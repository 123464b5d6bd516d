//! A sender as a `Sink`.

use alloc::boxed::Box;
use core::pin::Pin;
use core::task::{Context, Poll, Waker, ready};

use futures_sink::Sink;

use super::ends::impl_opaque_debug;
use crate::channel::{Handle, Operation, RawChannel, Sending};
use crate::error::SendError;

type Sent<T> = Result<(), SendError<T>>;

/// The [`Sink`] of [`Sender::into_sink`](crate::Sender::into_sink).
///
/// A message that finds no room stands in the senders' line from `start_send` on, and the sink is
/// ready again once that is admitted. Closing the sink flushes it and drops its sender, so the
/// channel stays open for other senders.
///
/// `poll_ready` says `Ok` on a closed channel too. The error comes from `start_send`, with the message.
///
/// # Cancel safety
///
/// A pending message keeps its place when a future that borrows the sink is dropped. Dropping the
/// sink itself withdraws the message, unless it is admitted already.
///
/// # Panics
///
/// `start_send` panics if the sink is not ready.
///
/// ```
/// # futures::executor::block_on(async {
/// use futures::SinkExt;
///
/// let (tx, rx) = fairchan::bounded(0);
/// let mut sink = tx.into_sink();
/// sink.feed("parked").await.unwrap();
/// assert_eq!(rx.try_recv(), Ok("parked"));
/// # });
/// ```
pub struct SendSink<T> {
    sending: Pin<Box<Operation<T>>>,
    /// Gone once the sink is closed.
    sender: Option<Handle<T, Sending>>,
}

impl<T> SendSink<T> {
    pub(super) fn new(sender: Handle<T, Sending>) -> Self {
        Self { sending: Operation::boxed(&sender), sender: Some(sender) }
    }
}

impl<T> Clone for SendSink<T> {
    /// The clone is another sender, and starts with no message. That of a closed sink is closed.
    ///
    /// ```
    /// let (tx, rx) = fairchan::bounded::<u8>(1);
    /// let sink = tx.into_sink();
    /// let _second = sink.clone();
    /// assert_eq!(rx.sender_count(), 2);
    /// ```
    fn clone(&self) -> Self {
        Self { sending: Operation::boxed(self.sending.channel()), sender: self.sender.clone() }
    }
}

impl<T> Sink<T> for SendSink<T> {
    type Error = SendError<T>;

    fn poll_ready(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Sent<T>> {
        // On a full channel it does not yield, so that the next message takes its place in line.
        let status =
            ready!(self.sending.as_mut().budgeted(cx, RawChannel::can_send, Operation::poll_send));
        Poll::Ready(self.sending.as_mut().unsent(status, SendError))
    }

    fn start_send(mut self: Pin<&mut Self>, message: T) -> Sent<T> {
        if self.sender.is_none() {
            return Err(SendError(message));
        }
        self.sending.as_mut().load(message);
        match self.sending.as_mut().poll_send(Waker::noop()) {
            Poll::Ready(status) => self.sending.as_mut().unsent(status, SendError),
            Poll::Pending => Ok(()),
        }
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Sent<T>> {
        let status = ready!(self.sending.as_mut().poll_send(cx.waker()));
        Poll::Ready(self.sending.as_mut().unsent(status, SendError))
    }

    fn poll_close(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Sent<T>> {
        let flushed = ready!(self.as_mut().poll_flush(cx));
        self.sender = None;
        Poll::Ready(flushed)
    }
}

impl_opaque_debug!(SendSink<T>);
