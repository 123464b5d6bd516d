//! The futures of `send`, `recv` and `closed`, and their forms with a deadline.

use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::{Context, Poll, Waker, ready};

use futures_core::FusedFuture;

use super::ends::impl_opaque_debug;
use crate::channel::operation::{Operation, project_operation};
use crate::channel::typed::Channel;
use crate::channel::untyped::RawChannel;
use crate::error::{RecvError, RecvTimeoutError, SendError, SendTimeoutError};
use crate::runtime::budget;

/// The future of [`Sender::send`](crate::Sender::send).
///
/// ```
/// let (tx, rx) = fairchan::unbounded();
/// let send = tx.send(1);
/// assert!(rx.is_empty(), "nothing happens before the first poll");
/// futures::executor::block_on(send).unwrap();
/// ```
#[must_use = "futures do nothing unless they are awaited or polled"]
pub struct SendFuture<'a, T> {
    operation: Operation<T, &'a Channel<T>>,
    is_terminated: bool,
}

impl<'a, T> SendFuture<'a, T> {
    project_operation!(Operation<T, &'a Channel<T>>, is_terminated);

    #[inline]
    pub(super) fn new(channel: &'a Channel<T>, message: T) -> Self {
        Self { operation: Operation::sending(channel, message), is_terminated: false }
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
        let (operation, is_terminated) = self.project();
        let unsent = operation.abandon();
        *is_terminated |= unsent.is_some();
        unsent
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let (mut operation, is_terminated) = self.project();
        assert!(!*is_terminated, "a send was polled after it had finished");
        let status = ready!(operation.as_mut().poll_send_budgeted(cx));
        *is_terminated = true;
        Poll::Ready(operation.unsent(status, SendError))
    }
}

impl<T> FusedFuture for SendFuture<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_terminated
    }
}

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
#[must_use = "futures do nothing unless they are awaited or polled"]
pub struct RecvFuture<'a, T> {
    operation: Operation<T, &'a Channel<T>>,
    is_terminated: bool,
}

impl<'a, T> RecvFuture<'a, T> {
    project_operation!(Operation<T, &'a Channel<T>>, is_terminated);

    #[inline]
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { operation: Operation::new(channel), is_terminated: false }
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, RecvError>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let (operation, is_terminated) = self.project();
        let message = ready!(operation.poll_recv_budgeted(cx));
        *is_terminated = true;
        Poll::Ready(message.ok_or(RecvError))
    }
}

impl<T> FusedFuture for RecvFuture<'_, T> {
    fn is_terminated(&self) -> bool {
        // Polling a finished receive starts another.
        self.is_terminated && self.operation.is_idle()
    }
}

/// The future of `closed` on [`Sender`](crate::Sender::closed) and
/// [`Receiver`](crate::Receiver::closed).
///
/// ```
/// let (tx, _) = fairchan::unbounded::<u8>();
/// futures::executor::block_on(tx.closed());
/// ```
#[must_use = "futures do nothing unless they are awaited or polled"]
pub struct ClosedFuture<'a, T> {
    operation: Operation<T, &'a Channel<T>>,
    is_terminated: bool,
}

impl<'a, T> ClosedFuture<'a, T> {
    project_operation!(Operation<T, &'a Channel<T>>, is_terminated);

    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { operation: Operation::new(channel), is_terminated: false }
    }
}

impl<T> Future for ClosedFuture<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let (operation, is_terminated) = self.project();
        ready!(operation.budgeted(cx, RawChannel::is_closed, Operation::poll_closed));
        *is_terminated = true;
        Poll::Ready(())
    }
}

impl<T> FusedFuture for ClosedFuture<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_terminated
    }
}

impl_opaque_debug!(SendFuture<'_, T>, RecvFuture<'_, T>, ClosedFuture<'_, T>);

pub(super) async fn send_until<T>(
    channel: &Channel<T>,
    message: T,
    deadline: impl IntoFuture,
) -> Result<(), SendTimeoutError<T>> {
    let result;
    {
        // These are dropped while `result` is a variable: a panic would leak a return value.
        let deadline = pin!(deadline.into_future());
        let mut operation = pin!(Operation::sending(channel, message));
        result =
            match until(operation.as_mut(), RawChannel::can_send, Operation::poll_send, deadline)
                .await
            {
                Some(status) => operation.unsent(status, SendTimeoutError::Closed),
                None => operation.time_out_send(),
            };
    }
    result
}

pub(super) async fn recv_until<T>(
    channel: &Channel<T>,
    deadline: impl IntoFuture,
) -> Result<T, RecvTimeoutError> {
    let result;
    {
        // As in `send_until`.
        let deadline = pin!(deadline.into_future());
        let mut operation = pin!(Operation::new(channel));
        result =
            match until(operation.as_mut(), RawChannel::can_recv, Operation::poll_recv, deadline)
                .await
            {
                Some(message) => message.ok_or(RecvTimeoutError::Closed),
                None => operation.time_out_recv(),
            };
    }
    result
}

type PollOperation<'c, T, R> = fn(Pin<&mut Operation<T, &'c Channel<T>>>, &Waker) -> Poll<R>;

/// Polls the operation, and while that is parked, the deadline. `None` if the deadline came first.
fn until<'a, 'c, T, R>(
    mut operation: Pin<&'a mut Operation<T, &'c Channel<T>>>,
    could_finish: fn(&RawChannel) -> bool,
    poll: PollOperation<'c, T, R>,
    mut deadline: Pin<&'a mut impl Future>,
) -> impl Future<Output = Option<R>> {
    poll_fn(move |cx| {
        let could_finish = |channel: &RawChannel| could_finish(channel) || budget::is_overdrawn();
        operation.as_mut().budgeted(cx, could_finish, |operation, waker| {
            if let Poll::Ready(result) = poll(operation, waker) {
                return Poll::Ready(Some(result));
            }
            let cx = &mut Context::from_waker(waker);
            budget::unconstrained(cx, |cx| deadline.as_mut().poll(cx)).map(|_| None)
        })
    })
}
