//! Sends and receives as cases.

use alloc::boxed::Box;
use core::marker::PhantomPinned;
use core::pin::Pin;
use core::task::Context;

use super::any::{Any, any};
use super::cases::{Case, Cases, ChannelCase, Described, Private, Source};
use crate::api::ends::impl_opaque_debug;
use crate::api::receiver::Receiver;
use crate::api::sender::Sender;
use crate::channel::Channel;
use crate::error::{RecvError, SendError};
use crate::raw::{Side, Slot, Waiter};

/// A channel, and a case's place in its line.
struct Target<'a, T>(&'a Channel<T>, Waiter);

/// The message of one case, or of several that offer the same one.
struct CaseSlot<T>(Slot<T>, PhantomPinned);

// SAFETY: a waiter leads to nothing but a `T`, wakers and other waiters.
unsafe impl<T: Send> Send for Target<'_, T> {}
// SAFETY: the cases that own these use them only from methods that take `Pin<&mut Self>`.
unsafe impl<T: Send> Sync for Target<'_, T> {}
// SAFETY: as for `Target`.
unsafe impl<T: Send> Sync for CaseSlot<T> {}

impl<T> Target<'_, T> {
    /// For [`Cases::source`] alone, which only a `Select` can call.
    fn source<'s>(&'s self, side: Side, CaseSlot(slot, _): &'s CaseSlot<T>) -> Described<'s> {
        // SAFETY: both are pinned in that select. It makes the waiter idle before it is dropped, and
        // leaves the slot alone while any of its cases waits. A target has one channel.
        let (channel, waiter) = (self.0, unsafe { self.1.lend() });
        Described(Source::Channel(ChannelCase { channel, side, waiter, slot: slot.erase() }))
    }
}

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
    RecvCase {
        target: Target(&receiver.channel, Waiter::new()),
        slot: CaseSlot(Slot::empty(), PhantomPinned),
    }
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

impl<T> Cases for RecvCase<'_, T> {
    type Output = Result<T, RecvError>;

    fn source(self: Pin<&mut Self>, _: Case) -> Described<'_> {
        let this = self.into_ref().get_ref();
        this.target.source(Side::Recv, &this.slot)
    }

    fn output(self: Pin<&mut Self>, _: Case, _: &mut Context<'_>) -> Option<Self::Output> {
        Some(self.slot.0.take().ok_or(RecvError))
    }
}

/// A case that sends the message in `slot`, or hears that the channel is closed.
///
/// The slot is emptied only if this case is the one that happens. An empty slot disables it.
///
/// ```
/// use fairchan::select::{self, Select};
///
/// let (tx, _rx) = fairchan::bounded(0);
/// let mut slot = Some("kept");
/// assert_eq!(Select::new(select::send(&tx, &mut slot)).try_now(), None);
/// assert_eq!(slot, Some("kept"));
/// ```
pub fn send<'a, T>(sender: &'a Sender<T>, slot: &'a mut Option<T>) -> SendCase<'a, T> {
    SendCase { offer: Offer::new(slot), target: Target(&sender.channel, Waiter::new()) }
}

/// Offers the one message in `slot` to all of `senders`, as [`send`] does to one. The output says
/// which of them took it, or was closed, by its index.
///
/// ```
/// # futures::executor::block_on(async {
/// use fairchan::select::{self, Select};
///
/// let (workers, inboxes): (Vec<_>, Vec<_>) = (0..3).map(|_| fairchan::bounded(0)).unzip();
/// let mut job = Some("job");
/// let dispatch = Select::new(select::send_any(&workers, &mut job));
/// assert_eq!(futures::join!(dispatch, inboxes[1].recv()), ((1, Ok(())), Ok("job")));
/// # });
/// ```
pub fn send_any<'a, T>(
    senders: impl IntoIterator<Item = &'a Sender<T>>,
    slot: &'a mut Option<T>,
) -> SendAny<'a, T> {
    let targets =
        senders.into_iter().map(|sender| Target(&sender.channel, Waiter::new())).collect();
    SendAny { offer: Offer::new(slot), targets }
}

/// The case of [`send`].
///
/// ```
/// let (tx, _rx) = fairchan::unbounded();
/// let _: fairchan::select::SendCase<u8> = fairchan::select::send(&tx, &mut Some(1));
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct SendCase<'a, T> {
    offer: Offer<'a, T>,
    target: Target<'a, T>,
}

/// The cases of [`send_any`].
///
/// ```
/// let (tx, _rx) = fairchan::unbounded();
/// let _: fairchan::select::SendAny<u8> = fairchan::select::send_any([&tx], &mut Some(1));
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct SendAny<'a, T> {
    offer: Offer<'a, T>,
    targets: Box<[Target<'a, T>]>,
}

impl_opaque_debug!(SendCase<'_, T>, SendAny<'_, T>);

/// A message on offer. While the select runs it is here, and not in the caller's slot, which a
/// forgotten select would outlive. Of the targets' waiters, only the winner touches it.
struct Offer<'a, T> {
    home: &'a mut Option<T>,
    slot: CaseSlot<T>,
    is_enabled: bool,
}

impl<'a, T> Offer<'a, T> {
    fn new(home: &'a mut Option<T>) -> Self {
        Self { is_enabled: home.is_some(), home, slot: CaseSlot(Slot::empty(), PhantomPinned) }
    }

    fn source<'s>(&'s mut self, target: &'s Target<'_, T>) -> Described<'s> {
        if !self.is_enabled {
            return Described(Source::Disabled);
        }
        self.slot.0.put_from(self.home);
        target.source(Side::Send, &self.slot)
    }

    fn restore(&mut self) {
        if let Some(message) = self.slot.0.take() {
            *self.home = Some(message);
        }
    }
}

impl<T> Cases for SendCase<'_, T> {
    type Output = Result<(), SendError<T>>;

    fn source(self: Pin<&mut Self>, _: Case) -> Described<'_> {
        // SAFETY: nothing is moved that is pinned.
        let Self { offer, target } = unsafe { self.get_unchecked_mut() };
        offer.source(target)
    }

    /// Only a closed channel leaves the message of the case that happens.
    fn output(self: Pin<&mut Self>, _: Case, _: &mut Context<'_>) -> Option<Self::Output> {
        Some(self.offer.slot.0.unsent(SendError))
    }

    fn restore(self: Pin<&mut Self>, _: Private) {
        // SAFETY: nothing is moved that is pinned.
        unsafe { self.get_unchecked_mut() }.offer.restore();
    }
}

impl<T> Cases for SendAny<'_, T> {
    type Output = (usize, Result<(), SendError<T>>);

    fn width(&self, _: Private) -> usize {
        self.targets.len()
    }

    fn source(self: Pin<&mut Self>, Case(index): Case) -> Described<'_> {
        // SAFETY: nothing is moved that is pinned, and the targets stay in their box.
        let Self { offer, targets } = unsafe { self.get_unchecked_mut() };
        offer.source(&targets[index])
    }

    fn output(self: Pin<&mut Self>, case: Case, _: &mut Context<'_>) -> Option<Self::Output> {
        Some((case.0, self.offer.slot.0.unsent(SendError)))
    }

    fn restore(self: Pin<&mut Self>, _: Private) {
        // SAFETY: nothing is moved that is pinned.
        unsafe { self.get_unchecked_mut() }.offer.restore();
    }
}
