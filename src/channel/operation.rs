//! One call that may wait. Every future, blocking call and stream is built on it.

use alloc::boxed::Box;
use core::borrow::Borrow;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

use super::handle::{Handle, Kind, Weak};
use super::held::{Held, Room};
use super::typed::Channel;
use super::untyped::RawChannel;
use crate::engine::core::Park;
use crate::error::{RecvTimeoutError, SendTimeoutError};
use crate::raw::slot::Slot;
use crate::raw::terms::{Side, Status};
use crate::raw::waiter::{Waiter, WaiterRef};
use crate::runtime::budget;
#[cfg(feature = "std")]
use crate::runtime::parker::{self, Spin};

/// A call on a channel, which `C` owns or borrows. It can be used again once it is ready. Dropping
/// it withdraws it, and passes on a message or room that it was given.
///
/// Invariant: its slot is used here only while its waiter is idle.
pub(crate) struct Operation<T, C: Borrow<Channel<T>> = Handle<T, Weak>> {
    channel: C,
    waiter: Waiter,
    slot: Slot<T>,
}

// SAFETY: the waiter leads to nothing but a `T`, wakers and other waiters.
unsafe impl<T: Send, C: Borrow<Channel<T>> + Send> Send for Operation<T, C> {}
// SAFETY: a shared reference only reads the waiter's stage, and changing that takes `Pin<&mut Self>`.
unsafe impl<T: Send, C: Borrow<Channel<T>> + Sync> Sync for Operation<T, C> {}

// A panic leaves an operation either parked or idle.
impl<T, C: Borrow<Channel<T>>> core::panic::UnwindSafe for Operation<T, C> {}
impl<T, C: Borrow<Channel<T>>> core::panic::RefUnwindSafe for Operation<T, C> {}

impl<T, C: Borrow<Channel<T>>> Operation<T, C> {
    #[inline]
    pub(crate) fn new(channel: C) -> Self {
        Self { channel, waiter: Waiter::new(), slot: Slot::empty() }
    }

    #[inline]
    pub(crate) fn sending(channel: C, message: T) -> Self {
        Self { channel, waiter: Waiter::new(), slot: Slot::full(message) }
    }

    #[inline]
    pub(crate) fn channel(&self) -> &Channel<T> {
        self.channel.borrow()
    }

    /// Whether it stands in no line, and has nothing to report.
    #[inline]
    pub(crate) fn is_idle(&self) -> bool {
        self.waiter.is_idle()
    }

    #[inline]
    fn parts(self: Pin<&mut Self>) -> (&Channel<T>, WaiterRef<'_>, &Slot<T>) {
        let this = self.into_ref().get_ref();
        // SAFETY: waiter and slot are pinned with `self`, whose destructor makes the waiter idle.
        // It has one channel, and keeps its own invariant on the slot.
        (this.channel.borrow(), unsafe { this.waiter.lend() }, &this.slot)
    }

    /// Gives an idle operation a message to send.
    pub(crate) fn load(self: Pin<&mut Self>, message: T) {
        assert!(self.is_idle(), "a send was started before the one ahead of it had finished");
        self.slot.clear();
        self.slot.put(message);
    }

    /// Without a message it is done. If it fails, [`Self::unsent`] has the message.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_send(self: Pin<&mut Self>, waker: &Waker) -> Poll<Status> {
        let (channel, waiter, slot) = self.parts();
        let status = if waiter.is_idle() {
            if !slot.is_full() || channel.fast_path(Side::Send, slot) {
                return Poll::Ready(Status::Done);
            }
            channel.algorithm().send(channel.lend(slot), Some(Park { waiter, waker }))
        } else {
            channel.resume(Side::Send, waiter, waker)
        };
        status.to_poll()
    }

    /// The result of a send that has ended with `status`.
    #[inline]
    pub(crate) fn unsent<E>(
        self: Pin<&mut Self>,
        status: Status,
        error: fn(T) -> E,
    ) -> Result<(), E> {
        if status == Status::Done { Ok(()) } else { self.withdraw_send(error) }
    }

    /// Leaves the line, and gives back a message that is not admitted.
    pub(crate) fn withdraw_send<E>(self: Pin<&mut Self>, error: fn(T) -> E) -> Result<(), E> {
        self.leave().unsent(error)
    }

    /// `None` means closed.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_recv(self: Pin<&mut Self>, waker: &Waker) -> Poll<Option<T>> {
        let (channel, waiter, slot) = self.parts();
        let status = if !waiter.is_idle() {
            channel.resume(Side::Recv, waiter, waker)
        } else if slot.is_full() {
            // `spin` has got it, or a panicking waker has kept the last poll from returning it.
            Status::Done
        } else if let Some(message) = channel.fast_recv() {
            return Poll::Ready(Some(message));
        } else {
            channel.algorithm().recv(channel.lend(slot), Some(Park { waiter, waker }))
        };
        if status == Status::Pending { Poll::Pending } else { Poll::Ready(slot.take()) }
    }

    /// Like [`Self::poll_recv`], but holds no place among the receives, and no message.
    #[inline]
    pub(crate) fn poll_stream(self: Pin<&mut Self>, waker: &Waker) -> Poll<Option<T>> {
        let (channel, waiter, slot) = self.parts();
        let is_ready = waiter.is_idle() && (slot.is_full() || channel.fast_path(Side::Recv, slot));
        if !is_ready && channel.poll_stream(channel.lend(slot), waiter, waker) == Status::Pending {
            return Poll::Pending;
        }
        Poll::Ready(slot.take())
    }

    /// Like [`Self::poll_recv`], into a guard that can give the message back.
    pub(crate) fn poll_held(
        self: Pin<&mut Self>,
        into: &mut Held<'_, T>,
        waker: &Waker,
    ) -> Poll<Status> {
        let (channel, waiter, slot) = self.parts();
        let park = Some(Park { waiter, waker });
        channel.recv_held(channel.lend(slot), park, &mut |age| into.hold(slot, age)).to_poll()
    }

    /// Adds `units` to `room`, which is of the same channel.
    pub(crate) fn poll_reserve<R: Borrow<Channel<T>>>(
        self: Pin<&mut Self>,
        units: usize,
        room: &mut Room<T, R>,
        waker: &Waker,
    ) -> Poll<Status> {
        let (channel, waiter, _) = self.parts();
        channel.reserve(units, &mut room.units, Some(Park { waiter, waker })).to_poll()
    }

    pub(crate) fn poll_closed(self: Pin<&mut Self>, waker: &Waker) -> Poll<()> {
        let (channel, waiter, _) = self.parts();
        channel.poll_closed(waiter, waker).to_poll().map(drop)
    }

    /// Stops waiting. Returns `false` if it was too late for that, or there was no wait. Either way
    /// a wait that had begun is now ready when polled: as if closed, if it was withdrawn.
    fn withdraw(self: Pin<&mut Self>) -> bool {
        let (channel, waiter, _) = self.parts();
        !waiter.is_idle() && channel.algorithm().withdraw(waiter)
    }

    /// Ends a parked send whose time is up. It may have been admitted, or refused, just before.
    pub(crate) fn time_out_send(mut self: Pin<&mut Self>) -> Result<(), SendTimeoutError<T>> {
        let withdrew = self.as_mut().withdraw();
        let error = if withdrew { SendTimeoutError::Timeout } else { SendTimeoutError::Closed };
        self.withdraw_send(error)
    }

    /// Ends a parked receive whose time is up. It may have been served just before.
    pub(crate) fn time_out_recv(mut self: Pin<&mut Self>) -> Result<T, RecvTimeoutError> {
        let withdrew = self.as_mut().withdraw();
        match self.poll_recv(Waker::noop()) {
            Poll::Ready(Some(message)) => Ok(message),
            _ if withdrew => Err(RecvTimeoutError::Timeout),
            _ => Err(RecvTimeoutError::Closed),
        }
    }

    /// Polls as a task does, under the budget. `could_finish` says whether a first poll would.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn budgeted<R>(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        could_finish: impl FnOnce(&RawChannel) -> bool,
        poll: impl FnOnce(Pin<&mut Self>, &Waker) -> Poll<R>,
    ) -> Poll<R> {
        if !self.is_idle() {
            return poll(self, cx.waker());
        }
        if budget::must_yield(cx, || could_finish(self.channel())) {
            return Poll::Pending;
        }
        let poll = poll(self, cx.waker());
        if poll.is_pending() {
            budget::refund();
        }
        poll
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_send_budgeted(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Status> {
        self.budgeted(
            cx,
            RawChannel::can_send,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |this, waker| this.poll_send(waker),
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_recv_budgeted(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<T>> {
        self.budgeted(
            cx,
            RawChannel::can_recv,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |this, waker| this.poll_recv(waker),
        )
    }

    /// Leaves the line, and passes on what it was given. Returns a message that was not sent.
    pub(crate) fn abandon(self: Pin<&mut Self>) -> Option<T> {
        self.leave().take()
    }

    fn leave(self: Pin<&mut Self>) -> &Slot<T> {
        let (channel, waiter, slot) = self.parts();
        if !waiter.is_idle() {
            channel.algorithm().abandon(waiter);
        }
        slot
    }
}

impl<T> Operation<T> {
    /// For an owner that has to be `Unpin`.
    pub(crate) fn boxed<K: Kind>(channel: &Handle<T, K>) -> Pin<Box<Self>> {
        Box::pin(Self::new(channel.downgrade()))
    }
}

impl<T, C: Borrow<Channel<T>>> Drop for Operation<T, C> {
    #[inline]
    fn drop(&mut self) {
        if !self.waiter.is_idle() {
            // SAFETY: only a pinned operation parks, and it stays until this returns.
            self.channel.borrow().algorithm().abandon(unsafe { self.waiter.lend() });
        }
    }
}

#[cfg(feature = "std")]
impl<T> Operation<T, &Channel<T>> {
    /// See [`RawChannel::spin`]. The operation is idle, and ready when polled if this succeeds.
    pub(crate) fn spin(
        self: Pin<&mut Self>,
        side: Side,
        deadline: Option<std::time::Instant>,
    ) -> Spin {
        let (channel, waiter, slot) = self.parts();
        assert!(waiter.is_idle());
        channel.spin(side, channel.lend(slot), deadline)
    }

    /// Polls and sleeps in turn. `None` if `deadline` came first.
    pub(crate) fn block<R>(
        mut self: Pin<&mut Self>,
        deadline: Option<std::time::Instant>,
        spins: Spin,
        mut poll: impl FnMut(Pin<&mut Self>, &Waker) -> Poll<R>,
    ) -> Option<R> {
        let mut result = None;
        parker::block(deadline, spins, &mut |waker| {
            poll(self.as_mut(), waker).map(|ready| result = Some(ready)).is_ready()
        });
        result
    }

    /// [`Self::block`] with no deadline.
    pub(crate) fn block_in_line<R>(
        self: Pin<&mut Self>,
        poll: impl FnMut(Pin<&mut Self>, &Waker) -> Poll<R>,
    ) -> R {
        self.block(None, Spin::InLine, poll)
            .expect("without a deadline only a result ends the wait")
    }
}

/// Defines the method `project`, from a pinned struct to its field `operation` and one other. The
/// struct must have no `Drop` and no `Unpin` of its own, and never move its operation.
macro_rules! project_operation {
    ($operation:ty, $flag:ident) => {
        #[inline]
        fn project(
            self: core::pin::Pin<&mut Self>,
        ) -> (core::pin::Pin<&mut $operation>, &mut bool) {
            // SAFETY: by this macro's terms, the operation is pinned with the struct.
            unsafe {
                let this = self.get_unchecked_mut();
                (core::pin::Pin::new_unchecked(&mut this.operation), &mut this.$flag)
            }
        }
    };
}
pub(crate) use project_operation;
