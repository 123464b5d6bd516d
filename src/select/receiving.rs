//! The cases that receive.
//!
//! Each has a slot of its own, which a sender fills once it has won the select's claim. A batch
//! waits as a plain receive does, and takes its further messages only after it has become the case
//! that happens.

use alloc::vec::Vec;
use core::pin::Pin;
use core::task::Context;

use super::any::{Any, any};
use super::attempt::Turn;
use super::cases::{Case, Cases, Described, OutputArgs, WaitSource};
use super::look::Look;
use super::target::{CaseSlot, Target};
use crate::api::ends::impl_opaque_debug;
use crate::api::receiver::Receiver;
use crate::channel::batch;
use crate::error::RecvError;
use crate::raw::{Side, Slot};

/// A case that receives a message, or hears that the channel has ended.
///
/// ```
/// use fairchan::select::{self, Select};
///
/// let (tx, rx) = fairchan::unbounded();
/// tx.try_send(1).unwrap();
/// assert_eq!(Select::new(select::recv(&rx)).try_now(), Some(Ok(1)));
/// ```
pub fn recv<T>(receiver: &Receiver<T>) -> RecvCase<'_, T> {
    RecvCase { target: Target::new(&receiver.channel), slot: CaseSlot::empty() }
}

/// A [`recv`] case for each of `receivers`. The output says which one happened, by its index.
///
/// A channel that has ended is always ready, so take it out of the list when it says so.
///
/// ```
/// # futures::executor::block_on(async {
/// use fairchan::select::{self, Select};
///
/// let (senders, mut receivers): (Vec<_>, Vec<_>) = (0..3).map(|_| fairchan::unbounded()).unzip();
/// senders.into_iter().for_each(|tx| tx.try_send(10).unwrap());
/// let mut sum = 0;
/// while !receivers.is_empty() {
///     let (index, result) = Select::new(select::recv_any(&receivers)).await;
///     match result {
///         Ok(n) => sum += n,
///         Err(_) => drop(receivers.swap_remove(index)),
///     }
/// }
/// assert_eq!(sum, 30);
/// # });
/// ```
pub fn recv_any<'a, T>(
    receivers: impl IntoIterator<Item = &'a Receiver<T>>,
) -> Any<RecvCase<'a, T>> {
    any(receivers.into_iter().map(recv))
}

/// The case of [`recv`].
///
/// ```
/// let (_tx, rx) = fairchan::unbounded();
/// let _: fairchan::select::RecvCase<u8> = fairchan::select::recv(&rx);
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct RecvCase<'a, T> {
    target: Target<'a, T>,
    slot: CaseSlot<T>,
}

impl_opaque_debug!(RecvCase<'_, T>);

/// Receives if that needs no waiting, and it is the case's turn. This is out of line, so that all
/// the cases on one type share it.
///
/// # Safety
/// The target's select is alive.
#[inline(never)]
unsafe fn try_recv<T>(target: &Target<'_, T>, turn: &mut Turn) -> Option<Result<T, RecvError>> {
    // With the rest in a function of its own, the fast path keeps its slot in registers.
    #[inline(never)]
    unsafe fn slowly<T>(target: &Target<'_, T>, turn: &mut Turn) -> Option<Result<T, RecvError>> {
        let slot = Slot::empty();
        // SAFETY: the one caller, below, says that the select is alive, and the slot is new.
        unsafe { target.slow_path(Side::Recv, &slot, turn) }?;
        Some(slot.take().ok_or(RecvError))
    }
    let slot = Slot::empty();
    // SAFETY: the caller says that the select is alive, and the slot is new.
    unsafe {
        if target.fast_path(Side::Recv, &slot, turn) {
            slot.take().map(Ok)
        } else {
            slowly(target, turn)
        }
    }
}

impl<T> Cases for RecvCase<'_, T> {
    type Output = Result<T, RecvError>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look(self: Pin<&mut Self>, look: &mut Look) {
        look.add_channel(&self.target, Side::Recv);
    }

    #[inline]
    unsafe fn attempt(
        self: Pin<&mut Self>,
        _: Case,
        turn: &mut Turn,
        _: &mut Context<'_>,
    ) -> Option<Self::Output> {
        // SAFETY: the caller says that the select is alive.
        unsafe { try_recv(&self.target, turn) }
    }

    unsafe fn source(self: Pin<&mut Self>, _: Case) -> Described<'_> {
        let this = self.into_ref().get_ref();
        // SAFETY: the target and the slot are pinned in this case, and the caller makes the waiter
        // idle before the case is dropped.
        unsafe { this.target.transfer(Side::Recv, &this.slot) }
    }

    unsafe fn output(self: Pin<&mut Self>, _: Case, _: OutputArgs<'_, '_>) -> Option<Self::Output> {
        Some(self.slot.0.take().ok_or(RecvError))
    }
}

/// A case that waits for one message and then takes what else is ready, as
/// [`Receiver::recv_many`] does. The output is the number that it has appended to `buffer`.
///
/// The vector changes only if this case is the one that happens. With a `limit` of 0 the case is
/// ready at once, and gives `Ok(0)`.
///
/// ```
/// use fairchan::select::{self, Select};
///
/// let (tx, rx) = fairchan::unbounded();
/// (1..=3).for_each(|n| tx.try_send(n).unwrap());
/// let mut batch = Vec::new();
/// assert_eq!(Select::new(select::recv_many(&rx, &mut batch, 2)).try_now(), Some(Ok(2)));
/// assert_eq!(batch, [1, 2]);
/// ```
pub fn recv_many<'a, T>(
    receiver: &'a Receiver<T>,
    buffer: &'a mut Vec<T>,
    limit: usize,
) -> RecvManyCase<'a, T> {
    RecvManyCase { first: recv(receiver), buffer, limit }
}

/// The case of [`recv_many`].
///
/// ```
/// let (_tx, rx) = fairchan::unbounded();
/// let _: fairchan::select::RecvManyCase<u8> = fairchan::select::recv_many(&rx, &mut vec![], 9);
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct RecvManyCase<'a, T> {
    /// The case that waits for the first message.
    first: RecvCase<'a, T>,
    buffer: &'a mut Vec<T>,
    limit: usize,
}

impl_opaque_debug!(RecvManyCase<'_, T>);

impl<'a, T> RecvManyCase<'a, T> {
    fn parts(self: Pin<&mut Self>) -> (Pin<&mut RecvCase<'a, T>>, &mut Vec<T>) {
        // SAFETY: `first` is pinned along with this case, and the vector is not.
        unsafe {
            let Self { first, buffer, .. } = self.get_unchecked_mut();
            (Pin::new_unchecked(first), buffer)
        }
    }
}

impl<T> Cases for RecvManyCase<'_, T> {
    type Output = Result<usize, RecvError>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look(self: Pin<&mut Self>, look: &mut Look) {
        if self.limit == 0 { look.add_future() } else { self.parts().0.look(look) }
    }

    unsafe fn attempt(
        self: Pin<&mut Self>,
        case: Case,
        turn: &mut Turn,
        cx: &mut Context<'_>,
    ) -> Option<Self::Output> {
        let (channel, limit) = (self.first.target.channel(), self.limit);
        let (first, buffer) = self.parts();
        // Below other channels, the first message has to show that it is the case's turn.
        let is_its_turn = turn.must_be_quiet(&first.target.watch).is_empty();
        let received = if is_its_turn { batch::recv_ready(channel, buffer, limit) } else { 0 };
        if received > 0 || limit == 0 {
            return Some(Ok(received));
        }
        // SAFETY: the caller says that no case of the select is parked, and that all are alive.
        let first = unsafe { first.attempt(case, turn, cx) }?;
        Some(first.map(|first| batch::append_with_rest(channel, first, buffer, limit)))
    }

    unsafe fn source(self: Pin<&mut Self>, case: Case) -> Described<'_> {
        if self.limit == 0 {
            Described(WaitSource::Future)
        } else {
            // SAFETY: the caller makes a waiter that it parks idle again before the cases are
            // dropped.
            unsafe { self.parts().0.source(case) }
        }
    }

    unsafe fn output(
        self: Pin<&mut Self>,
        case: Case,
        args: OutputArgs<'_, '_>,
    ) -> Option<Self::Output> {
        let (channel, limit) = (self.first.target.channel(), self.limit);
        if limit == 0 {
            return Some(Ok(0));
        }
        let (first, buffer) = self.parts();
        // SAFETY: the caller says that the case is a future, or that no channel can use its slot.
        let first = unsafe { first.output(case, args) }?;
        Some(first.map(|first| batch::append_with_rest(channel, first, buffer, limit)))
    }
}
