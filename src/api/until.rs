//! The futures of `send_until` and `recv_until`: an operation with a deadline.
//!
//! They are written by hand, since an `async fn` would keep room for its arguments beside the pinned
//! values that it makes of them. Otherwise they behave as one would: the deadline becomes a future
//! at the first poll, and all that they hold is dropped as soon as they finish or panic.

use core::pin::Pin;
use core::task::{Context, Poll, Waker};

use pin_project_lite::pin_project;
use scopeguard::ScopeGuard;

use crate::channel::{Channel, Operation, RawChannel};
use crate::error::{RecvTimeoutError, SendTimeoutError};
use crate::runtime::budget;

type BorrowingOperation<'a, T> = Operation<T, &'a Channel<T>>;

pin_project! {
    #[project = TimerProjection]
    #[project_replace = ReplacedTimer]
    enum Timer<D: IntoFuture> {
        Unstarted { deadline: D },
        /// Only while the deadline's `into_future` runs.
        Starting,
        Running { #[pin] future: D::IntoFuture },
    }
}

impl<D: IntoFuture> Timer<D> {
    fn start(mut self: Pin<&mut Self>) -> Pin<&mut D::IntoFuture> {
        // A shared reference to a running future would end the borrows that it holds of itself.
        if let TimerProjection::Unstarted { .. } = self.as_mut().project() {
            if let ReplacedTimer::Unstarted { deadline } =
                self.as_mut().project_replace(Self::Starting)
            {
                self.set(Self::Running { future: deadline.into_future() });
            }
        }
        match self.project() {
            TimerProjection::Running { future } => future,
            _ => unreachable!("a timer that panics while it starts is dropped"),
        }
    }
}

pin_project! {
    /// An operation and its deadline, until one of them has finished.
    struct Timed<'a, T, D: IntoFuture> {
        #[pin] operation: BorrowingOperation<'a, T>,
        #[pin] timer: Timer<D>,
    }
}

impl<'a, T, D: IntoFuture> Timed<'a, T, D> {
    fn new(operation: BorrowingOperation<'a, T>, deadline: D) -> Option<Self> {
        Some(Self { operation, timer: Timer::Unstarted { deadline } })
    }

    /// Polls the operation, and while that is parked, the deadline. `finish` makes the result of the
    /// operation's output, or of `None` if the deadline came first.
    fn poll<Output, R>(
        this: Pin<&mut Option<Self>>,
        cx: &mut Context<'_>,
        could_finish: fn(&RawChannel) -> bool,
        poll: fn(Pin<&mut BorrowingOperation<'a, T>>, &Waker) -> Poll<Output>,
        finish: fn(Pin<&mut BorrowingOperation<'a, T>>, Option<Output>) -> R,
    ) -> Poll<R> {
        let mut this = scopeguard::guard(this, |mut this| this.set(None));
        let timed = this.as_mut().as_pin_mut().expect("a call was polled after it had finished");
        let timed = timed.project();
        let (mut operation, mut timer) = (timed.operation, timed.timer.start());
        let could_finish = |channel: &RawChannel| could_finish(channel) || budget::is_overdrawn();
        let ended = operation.as_mut().budgeted(cx, could_finish, |operation, waker| {
            if let Poll::Ready(output) = poll(operation, waker) {
                return Poll::Ready(Some(output));
            }
            let cx = &mut Context::from_waker(waker);
            budget::poll_foreign(cx, |cx| timer.as_mut().poll(cx)).map(|_| None)
        });
        let Poll::Ready(output) = ended else {
            ScopeGuard::into_inner(this);
            return Poll::Pending;
        };
        let result = finish(operation, output);
        // The deadline is dropped while `result` is a variable: a panic would leak a return value.
        drop(this);
        Poll::Ready(result)
    }
}

pin_project! {
    pub(super) struct SendUntil<'a, T, D: IntoFuture> { #[pin] timed: Option<Timed<'a, T, D>> }
}

impl<'a, T, D: IntoFuture> SendUntil<'a, T, D> {
    pub(super) fn new(channel: &'a Channel<T>, message: T, deadline: D) -> Self {
        Self { timed: Timed::new(Operation::sending(channel, message), deadline) }
    }
}

impl<T, D: IntoFuture> Future for SendUntil<'_, T, D> {
    type Output = Result<(), SendTimeoutError<T>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let timed = self.project().timed;
        Timed::poll(timed, cx, RawChannel::can_send, Operation::poll_send, |sending, status| {
            match status {
                Some(status) => sending.unsent(status, SendTimeoutError::Closed),
                None => sending.time_out_send(),
            }
        })
    }
}

pin_project! {
    pub(super) struct RecvUntil<'a, T, D: IntoFuture> { #[pin] timed: Option<Timed<'a, T, D>> }
}

impl<'a, T, D: IntoFuture> RecvUntil<'a, T, D> {
    pub(super) fn new(channel: &'a Channel<T>, deadline: D) -> Self {
        Self { timed: Timed::new(Operation::new(channel), deadline) }
    }
}

impl<T, D: IntoFuture> Future for RecvUntil<'_, T, D> {
    type Output = Result<T, RecvTimeoutError>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let timed = self.project().timed;
        Timed::poll(timed, cx, RawChannel::can_recv, Operation::poll_recv, |receiving, message| {
            match message {
                Some(message) => message.ok_or(RecvTimeoutError::Closed),
                None => receiving.time_out_recv(),
            }
        })
    }
}
