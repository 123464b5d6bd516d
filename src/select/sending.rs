//! Sends as cases.

use alloc::boxed::Box;

use super::cases::{Action, Cases, Private, Source, Step, opaque_case};
use crate::api::Sender;
use crate::channel::{Channel, Line, Place, Side};
use crate::error::{SendError, TrySendError};
use crate::waiter::{Mailbox, Outcome, Owner};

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
#[inline]
pub fn send<'a, T>(sender: &'a Sender<T>, slot: &'a mut Option<T>) -> SendCase<'a, T> {
    SendCase { offer: Offer::new(slot), target: Target::new(sender) }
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
    SendAny { offer: Offer::new(slot), targets: senders.into_iter().map(Target::new).collect() }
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

opaque_case!(SendCase<'a, T>);
opaque_case!(SendAny<'a, T>);

/// A message on offer. While the select is parked it is in the mailbox, not in the caller's slot,
/// which a forgotten select would outlive. Of the targets' waiters, only the winner touches it.
struct Offer<'a, T> {
    slot: &'a mut Option<T>,
    mailbox: Mailbox<T>,
    is_parked: bool,
}

struct Target<'a, T> {
    channel: &'a Channel<T>,
    place: Place<T>,
}

impl<'a, T> Target<'a, T> {
    fn new(sender: &'a Sender<T>) -> Self {
        Self { channel: &sender.channel, place: Place::Vacant }
    }
}

impl<'a, T> Offer<'a, T> {
    fn new(slot: &'a mut Option<T>) -> Self {
        Self { slot, mailbox: Mailbox::new(None), is_parked: false }
    }

    #[inline]
    fn attempt(
        &mut self,
        send: impl FnOnce(T) -> Result<(), TrySendError<T>>,
    ) -> Option<Result<(), SendError<T>>> {
        match send(self.slot.take()?) {
            Ok(()) => Some(Ok(())),
            Err(TrySendError::Closed(message)) => Some(Err(SendError(message))),
            Err(TrySendError::Full(message)) => {
                *self.slot = Some(message);
                None
            }
        }
    }

    /// # Safety
    /// As for [`Cases::step`], with `self` and `target` both pinned.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step(
        &mut self,
        target: &mut Target<'_, T>,
        step: Step<'_, '_>,
    ) -> Option<Result<(), SendError<T>>> {
        let Target { channel, place } = target;
        // SAFETY: each step's conditions are those of its call. The mailbox is filled before any
        // lock is released, and emptied after every target has withdrawn.
        unsafe {
            match step.0 {
                Action::Try(_) => return self.attempt(|message| channel.try_send(message)),
                Action::Describe(source) if self.slot.is_some() => {
                    *source = Some(Source::channel(channel.lockable(), Side::Send));
                }
                Action::TryHeld(wakeups) => {
                    return self.attempt(|message| channel.send_held(message, wakeups));
                }
                Action::Park(claim, index, wakeups) if self.is_parked || self.slot.is_some() => {
                    if !core::mem::replace(&mut self.is_parked, true) {
                        self.mailbox.put(self.slot.take());
                    }
                    let owner = Owner::Select(claim.into(), index);
                    channel.join_held(place, &self.mailbox, Line::Send, owner, wakeups);
                }
                Action::Withdraw(wakeups) => _ = channel.withdraw(place, wakeups),
                Action::IsFinal(is_final) => {
                    *is_final |= channel.outcome(place) == Some(Outcome::Served)
                }
                Action::Accept(waker) => {
                    channel.accept(place, &self.mailbox, waker);
                    return Some(self.mailbox.take().map(SendError).map_or(Ok(()), Err));
                }
                Action::Reset(wakeups) => {
                    channel.abandon(place, &self.mailbox, wakeups);
                    if core::mem::take(&mut self.is_parked) {
                        *self.slot = self.mailbox.take();
                    }
                }
                Action::Describe(_) | Action::Park(..) | Action::PollFuture(_) => {}
            }
        }
        None
    }
}

impl<T> Cases for SendCase<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn width(&self, _: Private) -> usize {
        1
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step(&mut self, _: usize, step: Step<'_, '_>) -> Option<Self::Output> {
        // SAFETY: both fields are pinned with `self`.
        unsafe { self.offer.step(&mut self.target, step) }
    }
}

impl<T> Cases for SendAny<'_, T> {
    type Output = (usize, Result<(), SendError<T>>);

    #[inline]
    fn width(&self, _: Private) -> usize {
        self.targets.len()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn step(&mut self, index: usize, step: Step<'_, '_>) -> Option<Self::Output> {
        // SAFETY: the offer is pinned with `self`, and the targets never leave their box.
        unsafe { self.offer.step(&mut self.targets[index], step) }.map(|sent| (index, sent))
    }
}
