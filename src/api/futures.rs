//! The futures of `send`, `recv` and `closed`.

use core::pin::Pin;
use core::task::{Context, Poll};

use crate::channel::{Channel, Line, Wait, wait_future};
use crate::error::{RecvError, SendError};
use crate::runtime::budget;

wait_future! {
    /// The future of [`Sender::send`](crate::Sender::send).
    ///
    /// ```
    /// let (tx, rx) = fairchan::unbounded();
    /// let send = tx.send(1);
    /// assert!(rx.is_empty(), "nothing happens before the first poll");
    /// futures::executor::block_on(send).unwrap();
    /// ```
    SendFuture
}

impl<'a, T> SendFuture<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>, message: T) -> Self {
        Self(Wait::new(channel, Some(message)))
    }

    /// Withdraws the send, and says exactly what became of the message.
    ///
    /// `Some`: it was not admitted, and never will be; polling the future again panics. `None`: it
    /// is admitted, or the future has handed it back already.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, _rx) = fairchan::bounded(0);
    /// let mut send = std::pin::pin!(tx.send("unwanted"));
    /// assert!(futures::poll!(&mut send).is_pending());
    /// assert_eq!(send.cancel(), Some("unwanted"));
    /// # });
    /// ```
    pub fn cancel(self: Pin<&mut Self>) -> Option<T> {
        self.wait().cancel_send()
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        budget::spend(cx, |cx| self.wait().poll_send(cx.waker()).map_err(SendError))
    }
}

wait_future! {
    /// The future of [`Receiver::recv`](crate::Receiver::recv).
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = fairchan::unbounded();
    /// let mut recv = Box::pin(rx.recv());
    /// assert!(futures::poll!(&mut recv).is_pending());
    /// tx.try_send(1).unwrap();
    /// drop(recv);
    /// assert_eq!(rx.try_recv(), Ok(1), "the message was given back");
    /// # });
    /// ```
    RecvFuture
}

impl<'a, T> RecvFuture<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self(Wait::new(channel, None))
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        budget::spend(cx, |cx| self.wait().poll_recv(cx.waker()))
            .map(|message| message.ok_or(RecvError))
    }
}

wait_future! {
    /// The future of `closed` on [`Sender`](crate::Sender::closed) and
    /// [`Receiver`](crate::Receiver::closed).
    ///
    /// ```
    /// let (tx, _) = fairchan::unbounded::<u8>();
    /// futures::executor::block_on(tx.closed());
    /// ```
    ClosedFuture
}

impl<'a, T> ClosedFuture<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self(Wait::new(channel, None))
    }
}

impl<T> Future for ClosedFuture<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        budget::spend(cx, |cx| self.wait().poll_other(Line::Close, cx.waker()).map(drop))
    }
}
