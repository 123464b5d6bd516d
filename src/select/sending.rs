//! Sends as cases.

use alloc::boxed::Box;
use core::pin::Pin;
use core::task::Context;

use super::cases::{Cases, Described, Private, opaque_case};
use crate::api::sender::Sender;
use crate::channel::select::{CaseSlot, Source, Target};
use crate::error::SendError;
use crate::raw::terms::Side;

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
    SendCase { offer: Offer::new(slot), target: Target::new(&sender.channel) }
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
    let targets = senders.into_iter().map(|sender| Target::new(&sender.channel)).collect();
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

opaque_case!(SendCase<'a, T>);
opaque_case!(SendAny<'a, T>);

/// A message on offer. While the select runs it is here, and not in the caller's slot, which a
/// forgotten select would outlive. Of the targets' waiters, only the winner touches it.
struct Offer<'a, T> {
    home: &'a mut Option<T>,
    slot: CaseSlot<T>,
    is_enabled: bool,
}

impl<'a, T> Offer<'a, T> {
    fn new(home: &'a mut Option<T>) -> Self {
        Self { is_enabled: home.is_some(), home, slot: CaseSlot::empty() }
    }

    /// # Safety
    /// Both are pinned in a `Select`.
    #[inline]
    unsafe fn source<'s>(&'s mut self, target: &'s Target<'_, T>) -> Described<'s> {
        if !self.is_enabled {
            return Described(Source::Disabled);
        }
        self.slot.put_from(self.home);
        // SAFETY: both are pinned in a `Select`.
        Described(unsafe { target.source(Side::Send, &self.slot) })
    }

    /// Only a closed channel leaves the message of the case that happens.
    #[inline]
    fn result(&self) -> Result<(), SendError<T>> {
        self.slot.unsent(SendError)
    }

    #[inline]
    fn restore(&mut self) {
        if let Some(message) = self.slot.take() {
            *self.home = Some(message);
        }
    }
}

impl<T> Cases for SendCase<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn width(&self, _: Private) -> usize {
        1
    }

    #[inline]
    fn source(self: Pin<&mut Self>, _: usize, _: Private) -> Described<'_> {
        // SAFETY: nothing is moved, and a `Select` is the only caller.
        unsafe {
            let Self { offer, target } = self.get_unchecked_mut();
            offer.source(target)
        }
    }

    #[inline]
    fn output(
        self: Pin<&mut Self>,
        _: usize,
        _: &mut Context<'_>,
        _: Private,
    ) -> Option<Self::Output> {
        Some(self.offer.result())
    }

    #[inline]
    fn restore(self: Pin<&mut Self>, _: Private) {
        // SAFETY: nothing is moved that is pinned.
        unsafe { self.get_unchecked_mut() }.offer.restore();
    }
}

impl<T> Cases for SendAny<'_, T> {
    type Output = (usize, Result<(), SendError<T>>);

    #[inline]
    fn width(&self, _: Private) -> usize {
        self.targets.len()
    }

    #[inline]
    fn source(self: Pin<&mut Self>, index: usize, _: Private) -> Described<'_> {
        // SAFETY: nothing is moved, the targets stay in their box, and a `Select` is the only caller.
        unsafe {
            let Self { offer, targets } = self.get_unchecked_mut();
            offer.source(&targets[index])
        }
    }

    #[inline]
    fn output(
        self: Pin<&mut Self>,
        index: usize,
        _: &mut Context<'_>,
        _: Private,
    ) -> Option<Self::Output> {
        Some((index, self.offer.result()))
    }

    #[inline]
    fn restore(self: Pin<&mut Self>, _: Private) {
        // SAFETY: nothing is moved that is pinned.
        unsafe { self.get_unchecked_mut() }.offer.restore();
    }
}
