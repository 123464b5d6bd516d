//! One call that may wait. Every future, blocking call and stream is built on it.
//!
//! An [`Operation`] has a slot for the message, and a waiter with which to stand in line. A poll
//! that finds the waiter idle starts the call, and any other poll resumes it. The channel points
//! into a parked operation, so an operation is pinned, and its destructor takes it out of the line.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::pin::Pin;
use core::task::{Context, Poll, Waker, ready};

use super::batch;
use super::handle::{Handle, RoleMarker, Weak};
use super::typed::{Channel, ChannelRef};
use super::untyped::RawChannel;
use crate::engine::Park;
use crate::error::{RecvTimeoutError, SendTimeoutError};
use crate::raw::{Request, Side, Slot, Status, Ticket, Waiter, WaiterRef};
use crate::runtime::first_poll;
#[cfg(feature = "std")]
use crate::runtime::parker::{self, Deadline, Spin};

/// A call other than a send or a receive. It takes the lock on every flavor. If it succeeds, its
/// `on_done` gets the slot and, for a peek, the message's [age](Ticket).
#[derive(Clone, Copy)]
pub(crate) enum RareCall {
    Reserve(usize),
    Peek,
    Close,
}

/// A call on a channel, which `C` owns or borrows. It can be used again once it is ready. Dropping
/// it withdraws it, and passes on a message or room that it was given.
///
/// Two invariants make its calls of the engine sound. Its slot fits its channel, and its waiter
/// belongs there, since `C` never changes. And it uses the slot itself only while the waiter is idle.
pub(crate) struct Operation<T, C: ChannelRef<T> = Handle<T, Weak>> {
    channel: C,
    lent: Lent<T>,
}

/// The parts of an operation that its channel uses while it waits.
struct Lent<T> {
    waiter: Waiter,
    slot: Slot<T>,
}

// SAFETY: through a shared reference, an operation only reads whether its waiter is idle. Changing
// that takes `Pin<&mut Operation>`.
unsafe impl<T: Send> Sync for Lent<T> {}

// This holds for no operation. It is here so that no other `impl` can let a parked one move.
impl<'p, T, C: ChannelRef<T>> Unpin for Operation<T, C> where crate::raw::Pinned<'p>: Unpin {}

// A panic leaves an operation either parked or idle.
impl<T, C: ChannelRef<T>> core::panic::UnwindSafe for Operation<T, C> {}
impl<T, C: ChannelRef<T>> core::panic::RefUnwindSafe for Operation<T, C> {}

impl<T, C: ChannelRef<T>> Operation<T, C> {
    pub(crate) fn new(channel: C) -> Self {
        Self { channel, lent: Lent { waiter: Waiter::new(), slot: Slot::empty() } }
    }

    pub(crate) fn sending(channel: C, message: T) -> Self {
        Self { channel, lent: Lent { waiter: Waiter::new(), slot: Slot::full(message) } }
    }

    pub(crate) fn channel(&self) -> &C {
        &self.channel
    }

    /// Whether the operation stands in no line, and has nothing to report.
    pub(crate) fn is_idle(&self) -> bool {
        self.lent.waiter.is_idle()
    }

    fn parts(self: Pin<&mut Self>) -> (&Channel<T>, WaiterRef<'_>, &Slot<T>) {
        let this = self.into_ref().get_ref();
        // SAFETY: waiter and slot are pinned with `self`, whose destructor makes the waiter idle.
        // The operation never changes its channel, and uses the slot only while the waiter is idle.
        (&this.channel, unsafe { this.lent.waiter.lend() }, &this.lent.slot)
    }

    /// Gives an idle operation a message to send.
    pub(crate) fn load(self: Pin<&mut Self>, message: T) {
        assert!(self.is_idle(), "a send was started before the one ahead of it had finished");
        // SAFETY: the operation is borrowed exclusively, so no destructor can reach its slot.
        unsafe { self.lent.slot.clear() };
        self.lent.slot.put(message);
    }

    /// Polls a send of the message in the slot. With an empty slot the send is done at once. If it
    /// fails, [`Self::unsent`] returns the message.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_send(self: Pin<&mut Self>, waker: &Waker) -> Poll<Status> {
        let (channel, waiter, slot) = self.parts();
        let status = if waiter.is_idle() {
            if !slot.is_full() || channel.fast_path(Side::Send, slot) {
                return Poll::Ready(Status::Done);
            }
            // SAFETY: the waiter is idle, and `parts` has lent it along with the slot, which fits.
            unsafe { channel.algorithm().send(slot.erase(), Some(Park { waiter, waker })) }
        } else {
            // SAFETY: the waiter has only ever been parked on this channel.
            unsafe { channel.resume(Side::Send, waiter, waker) }
        };
        status.to_poll()
    }

    /// The result of a send that has ended with `status`.
    pub(crate) fn unsent<E>(self: Pin<&mut Self>, status: Status, to: fn(T) -> E) -> Result<(), E> {
        if status == Status::Done { Ok(()) } else { self.leave().unsent(to) }
    }

    /// Polls a receive. `None` means that the channel is closed and has no message left.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_recv(self: Pin<&mut Self>, waker: &Waker) -> Poll<Option<T>> {
        let (channel, waiter, slot) = self.parts();
        let status = if !waiter.is_idle() {
            // SAFETY: the waiter has only ever been parked on this channel.
            unsafe { channel.resume(Side::Recv, waiter, waker) }
        } else if slot.is_full() {
            // `block` has got the message by spinning, or a panicking waker has kept the last poll
            // from returning it.
            Status::Done
        } else if let Some(message) = channel.fast_recv() {
            return Poll::Ready(Some(message));
        } else {
            // SAFETY: the waiter is idle, and `parts` has lent it along with the slot, which fits.
            unsafe { channel.algorithm().recv(slot.erase(), Some(Park { waiter, waker })) }
        };
        if status == Status::Pending { Poll::Pending } else { Poll::Ready(slot.take()) }
    }

    /// Like [`Self::poll_recv`], but takes no place among the receives, and is handed no message
    /// while it waits.
    pub(crate) fn poll_stream(self: Pin<&mut Self>, waker: &Waker) -> Poll<Option<T>> {
        let (channel, waiter, slot) = self.parts();
        let is_ready = waiter.is_idle() && (slot.is_full() || channel.fast_path(Side::Recv, slot));
        let park = Park { waiter, waker };
        // SAFETY: the slot fits and the waiter belongs here, and `parts` has lent them together.
        if !is_ready && unsafe { channel.poll_stream(slot.erase(), park) } == Status::Pending {
            return Poll::Pending;
        }
        Poll::Ready(slot.take())
    }

    /// Appends up to `limit` messages, which is not 0, and returns their number. If none is ready, it
    /// waits for the first with `poll_first`. `None` means closed.
    #[inline]
    pub(crate) fn poll_recv_many(
        mut self: Pin<&mut Self>,
        into: &mut Vec<T>,
        limit: usize,
        poll_first: impl FnOnce(Pin<&mut Self>) -> Poll<Option<T>>,
    ) -> Poll<Option<usize>> {
        let (channel, waiter, slot) = self.as_mut().parts();
        if waiter.is_idle() && !slot.is_full() {
            if let received @ 1.. = batch::recv_ready(channel, into, limit) {
                return Poll::Ready(Some(received));
            }
        }
        let first = ready!(poll_first(self.as_mut()));
        Poll::Ready(first.map(|first| batch::append_with_rest(&self.channel, first, into, limit)))
    }

    /// Starts or resumes a rarer call. Without a waker the call does not park, and the operation
    /// has to be idle.
    #[inline]
    pub(crate) fn attempt(
        self: Pin<&mut Self>,
        call: RareCall,
        waker: Option<&Waker>,
        mut on_done: impl FnMut(&Slot<T>, Ticket),
    ) -> Status {
        let (channel, waiter, slot) = self.parts();
        assert!(waker.is_some() || waiter.is_idle());
        let request = match call {
            RareCall::Reserve(units) if waiter.is_idle() && channel.reserve_at_once(units) => {
                on_done(slot, Ticket::default());
                return Status::Done;
            }
            RareCall::Reserve(units) => Request::Reserve(units),
            RareCall::Peek => Request::Peek(slot.erase()),
            RareCall::Close => Request::Close,
        };
        let park = waker.map(|waker| Park { waiter, waker });
        // SAFETY: the slot fits and the waiter belongs here, and `parts` has lent them together.
        unsafe { channel.request(request, park, &mut |age| on_done(slot, age)) }
    }

    /// Runs [`Self::attempt`] for a task, under tokio's budget.
    #[inline]
    pub(crate) fn poll_for(
        self: Pin<&mut Self>,
        call: RareCall,
        cx: &mut Context<'_>,
        on_done: impl FnMut(&Slot<T>, Ticket),
    ) -> Poll<Status> {
        let could_finish = |channel: &RawChannel| match call {
            RareCall::Reserve(units) => channel.can_reserve(units),
            RareCall::Peek => channel.can_recv(),
            RareCall::Close => channel.is_closed(),
        };
        self.budgeted(cx, could_finish, |it, waker| {
            it.attempt(call, Some(waker), on_done).to_poll()
        })
    }

    /// Stops waiting. Returns `false` if it was too late for that, or there was no wait. Either way
    /// a wait that had begun is now ready when polled: as if closed, if it was withdrawn.
    fn withdraw(self: Pin<&mut Self>) -> bool {
        let (channel, waiter, _) = self.parts();
        // SAFETY: the waiter has only ever been parked on this channel.
        !waiter.is_idle() && unsafe { channel.algorithm().withdraw(waiter) }
    }

    /// Ends a parked send whose time is up. It may have been admitted, or refused, just before.
    pub(crate) fn time_out_send(mut self: Pin<&mut Self>) -> Result<(), SendTimeoutError<T>> {
        let withdrew = self.as_mut().withdraw();
        let error = if withdrew { SendTimeoutError::Timeout } else { SendTimeoutError::Closed };
        self.leave().unsent(error)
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

    /// Polls as a task does, under the budget. `could_finish` says whether a first poll would be
    /// ready.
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
        first_poll(self, cx, |this| could_finish(&this.channel), poll)
    }

    /// Leaves the line, and passes on what it was given. Returns a message that was not sent.
    pub(crate) fn abandon(self: Pin<&mut Self>) -> Option<T> {
        self.leave().take()
    }

    fn leave(self: Pin<&mut Self>) -> &Slot<T> {
        let (channel, waiter, slot) = self.parts();
        if !waiter.is_idle() {
            // SAFETY: the waiter has only ever been parked on this channel.
            unsafe { channel.algorithm().abandon(waiter) };
        }
        slot
    }
}

impl<T> Operation<T> {
    /// Makes an operation on the heap, for an owner that has to be `Unpin`.
    pub(crate) fn boxed<K: RoleMarker>(channel: &Handle<T, K>) -> Pin<Box<Self>> {
        Box::pin(Self::new(channel.downgrade()))
    }
}

impl<T, C: ChannelRef<T>> Drop for Operation<T, C> {
    fn drop(&mut self) {
        if !self.lent.waiter.is_idle() {
            // SAFETY: the waiter was parked on this channel. Only a pinned operation parks, and it
            // stays in place until this returns.
            unsafe { self.channel.algorithm().abandon(self.lent.waiter.lend()) };
        }
    }
}

#[cfg(feature = "std")]
impl<T> Operation<T, &Channel<T>> {
    /// Spins, and then polls and sleeps in turn. Returns `None` if `deadline` came first.
    pub(crate) fn block<R>(
        mut self: Pin<&mut Self>,
        side: Side,
        deadline: Deadline,
        poll: fn(Pin<&mut Self>, &Waker) -> Poll<R>,
    ) -> Option<R> {
        assert!(self.is_idle());
        let (deadline, mut result) = (deadline.fix(), None);
        // On a rendezvous, one of the two parties has to be in line.
        let (channel, slot) = (self.channel, self.lent.slot.erase());
        let longest_run = channel.header().capacity.most();
        let spins = if longest_run == 0 { Spin::InLine } else { Spin::No };
        // Nobody overtakes those who are in line already, so trying again behind them is in vain.
        let is_behind_others = channel.header().hint().suggests_waiters(crate::raw::Line::of(side));
        if longest_run > 0 && !is_behind_others {
            // SAFETY: the slot is of the channel's type, and the assertion above shows that it is
            // not lent.
            parker::spin(deadline, longest_run, &mut || unsafe { channel.retry(side, slot) });
        }
        parker::block(deadline, spins, &mut |waker| {
            poll(self.as_mut(), waker).map(|ready| result = Some(ready)).is_ready()
        });
        result
    }

    /// Runs [`Self::attempt`] for a thread, which sleeps until the call has ended.
    pub(crate) fn block_for(
        mut self: Pin<&mut Self>,
        call: RareCall,
        mut on_done: impl FnMut(&Slot<T>, Ticket),
    ) -> Status {
        let mut status = self.as_mut().attempt(call, None, &mut on_done);
        if status == Status::Pending {
            parker::block(None, Spin::InLine, &mut |waker| {
                status = self.as_mut().attempt(call, Some(waker), &mut on_done);
                status != Status::Pending
            });
        }
        status
    }
}
