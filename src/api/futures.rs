//! The futures of `send`, `recv` and `closed`.

use core::pin::Pin;
use core::task::{Context, Poll, ready};

use futures_core::FusedFuture;
use pin_project_lite::pin_project;

use super::ends::impl_opaque_debug;
use crate::channel::{Channel, Operation, RareCall, RawChannel};
use crate::error::{RecvError, SendError};

/// Defines a future that is one operation, all but its `poll`.
macro_rules! operation_future {
    ($(#[$doc:meta])* $name:ident) => {
        pin_project! {
            $(#[$doc])*
            #[must_use = "futures do nothing unless they are awaited or polled"]
            #[project(!Unpin)]
            pub struct $name<'a, T> { #[pin] operation: Operation<T, &'a Channel<T>>, is_terminated: bool }
        }

        impl<'a, T> $name<'a, T> {
            pub(super) fn new(operation: Operation<T, &'a Channel<T>>) -> Self {
                Self { operation, is_terminated: false }
            }
        }

        impl<T> FusedFuture for $name<'_, T> {
            fn is_terminated(&self) -> bool {
                // Polling a finished receive starts another.
                self.is_terminated && self.operation.is_idle()
            }
        }

        impl_opaque_debug!($name<'_, T>);
    };
}

operation_future! {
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

impl<T> SendFuture<'_, T> {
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
        let this = self.project();
        let unsent = this.operation.abandon();
        *this.is_terminated |= unsent.is_some();
        unsent
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        assert!(!*this.is_terminated, "a send was polled after it had finished");
        let status = ready!(this.operation.as_mut().budgeted(
            cx,
            RawChannel::can_send,
            Operation::poll_send
        ));
        *this.is_terminated = true;
        Poll::Ready(this.operation.unsent(status, SendError))
    }
}

operation_future! {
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

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, RecvError>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let message =
            ready!(this.operation.budgeted(cx, RawChannel::can_recv, Operation::poll_recv));
        *this.is_terminated = true;
        Poll::Ready(message.ok_or(RecvError))
    }
}

operation_future! {
    /// The future of `closed` on [`Sender`](crate::Sender::closed) and
    /// [`Receiver`](crate::Receiver::closed).
    ///
    /// ```
    /// let (tx, _) = fairchan::unbounded::<u8>();
    /// futures::executor::block_on(tx.closed());
    /// ```
    ClosedFuture
}

impl<T> Future for ClosedFuture<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.project();
        ready!(this.operation.poll_for(RareCall::Close, cx, |_, _| {}));
        *this.is_terminated = true;
        Poll::Ready(())
    }
}
