//! A sender as a `Sink`.

use alloc::boxed::Box;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, Waker, ready};

use futures_sink::Sink;

use super::sender::Sender;
use crate::channel::Wait;
use crate::error::SendError;
use crate::runtime::budget;

impl<T> Sender<T> {
    /// Turns this sender into a [`Sink`].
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
        SendSink { wait: Box::pin(Wait::new(self.channel.clone(), None)), sender: Some(self) }
    }
}

/// The [`Sink`] of [`Sender::into_sink`].
///
/// A message that finds no room stands in the senders' line from `start_send` on, and the sink is
/// ready again once that is admitted. Closing the sink flushes it and drops its sender, so the
/// channel stays open for other senders.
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
    wait: Pin<Box<Wait<T>>>,
    /// Gone once the sink is closed.
    sender: Option<Sender<T>>,
}

impl<T> Sink<T> for SendSink<T> {
    type Error = SendError<T>;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        budget::spend(cx, |cx| self.poll_flush(cx))
    }

    fn start_send(mut self: Pin<&mut Self>, message: T) -> Result<(), SendError<T>> {
        if self.sender.is_none() {
            return Err(SendError(message));
        }
        match self.wait.as_mut().start_send(message, Waker::noop()) {
            Poll::Ready(result) => result.map_err(SendError),
            Poll::Pending => Ok(()),
        }
    }

    fn poll_flush(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), SendError<T>>> {
        if self.wait.is_idle() {
            return Poll::Ready(Ok(()));
        }
        self.wait.as_mut().poll_send(cx.waker()).map_err(SendError)
    }

    fn poll_close(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), SendError<T>>> {
        let flushed = ready!(self.as_mut().poll_flush(cx));
        self.sender = None;
        Poll::Ready(flushed)
    }
}

impl<T> fmt::Debug for SendSink<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SendSink").finish_non_exhaustive()
    }
}
