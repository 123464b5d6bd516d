//! The cases that stand in the senders' line: sends and reserves.
//!
//! A send case moves its message from the caller's `Option` into an [`Offer`] when it is first
//! needed. If the message is not sent, the select puts it back when it is dropped.

use alloc::boxed::Box;
use core::pin::Pin;
use core::task::Context;

use super::attempt::Turn;
use super::cases::{Case, Cases, Described, OutputArgs, Private, WaitSource};
use super::look::Look;
use super::target::{CaseSlot, Target};
use crate::api::ends::impl_opaque_debug;
use crate::api::permit::{self, Permit};
use crate::api::sender::Sender;
use crate::channel::Room;
use crate::error::{ReserveError, SendError};
use crate::raw::{Request, Side, Status};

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
    send_any_optional(senders.into_iter().map(Some), slot)
}

/// Like [`send_any`]. A sender that is `None` keeps its index, and is disabled.
pub(super) fn send_any_optional<'a, T>(
    senders: impl Iterator<Item = Option<&'a Sender<T>>>,
    slot: &'a mut Option<T>,
) -> SendAny<'a, T> {
    let targets = senders.map(|sender| Some(Target::new(&sender?.channel))).collect();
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
    targets: Box<[Option<Target<'a, T>>]>,
}

impl_opaque_debug!(SendCase<'_, T>, SendAny<'_, T>);

/// A message on offer. While the select runs it is here, and not in the caller's slot, which a
/// forgotten select would outlive. Of the targets' waiters, only the winner touches it.
///
/// Each `unsafe` method has the conditions of its namesake in [`Cases`]. `target` is `None` if the
/// case is disabled, and is otherwise pinned along with the offer.
struct Offer<'a, T> {
    home: &'a mut Option<T>,
    slot: CaseSlot<T>,
    is_enabled: bool,
}

impl<'a, T> Offer<'a, T> {
    fn new(home: &'a mut Option<T>) -> Self {
        Self { is_enabled: home.is_some(), home, slot: CaseSlot::empty() }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look(&self, target: Option<&Target<'_, T>>, look: &mut Look) {
        match target.filter(|_| self.is_enabled) {
            Some(target) => look.add_channel(target, Side::Send),
            None => look.add_disabled(1),
        }
    }

    /// Sends if that needs no waiting. This is out of line, so that all the cases on one type share
    /// it.
    #[inline(never)]
    unsafe fn attempt(
        &mut self,
        target: Option<&Target<'_, T>>,
        turn: &mut Turn,
    ) -> Option<Result<(), SendError<T>>> {
        let target = target.filter(|_| self.is_enabled)?;
        self.slot.0.put_from(self.home);
        // SAFETY: the caller says that the select is alive, and that no case is parked with the slot.
        unsafe {
            if !target.fast_path(Side::Send, &self.slot.0, turn) {
                target.slow_path(Side::Send, &self.slot.0, turn)?;
            }
        }
        Some(self.slot.0.unsent(SendError))
    }

    unsafe fn source<'s>(&'s mut self, target: Option<&'s Target<'_, T>>) -> Described<'s> {
        let Some(target) = target.filter(|_| self.is_enabled) else {
            return Described(WaitSource::Disabled);
        };
        // Once a case is parked the caller's slot is empty, so this leaves the lent one alone.
        self.slot.0.put_from(self.home);
        // SAFETY: the caller says that the target is pinned along with the offer, and makes the
        // waiter idle before they are dropped.
        unsafe { target.transfer(Side::Send, &self.slot) }
    }

    unsafe fn restore(&mut self) {
        if let Some(message) = self.slot.0.take() {
            *self.home = Some(message);
        }
    }
}

impl<T> Cases for SendCase<'_, T> {
    type Output = Result<(), SendError<T>>;

    fn is_enabled(&self, _: Private) -> bool {
        self.offer.is_enabled
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look(self: Pin<&mut Self>, look: &mut Look) {
        self.offer.look(Some(&self.target), look);
    }

    #[inline]
    unsafe fn attempt(
        self: Pin<&mut Self>,
        _: Case,
        turn: &mut Turn,
        _: &mut Context<'_>,
    ) -> Option<Self::Output> {
        // SAFETY: nothing that is pinned moves, and the caller says that no case of the select is
        // parked, and that all are alive.
        unsafe {
            let Self { offer, target } = self.get_unchecked_mut();
            offer.attempt(Some(target), turn)
        }
    }

    unsafe fn source(self: Pin<&mut Self>, _: Case) -> Described<'_> {
        // SAFETY: nothing that is pinned moves, and the caller makes a waiter that it parks idle
        // again before the cases are dropped.
        unsafe {
            let Self { offer, target } = self.get_unchecked_mut();
            offer.source(Some(target))
        }
    }

    /// The message is still in the slot only if the channel was closed.
    unsafe fn output(self: Pin<&mut Self>, _: Case, _: OutputArgs<'_, '_>) -> Option<Self::Output> {
        Some(self.offer.slot.0.unsent(SendError))
    }

    unsafe fn restore(self: Pin<&mut Self>, _: Private) {
        // SAFETY: nothing that is pinned moves, and the caller says that no case is parked.
        unsafe { self.get_unchecked_mut().offer.restore() };
    }
}

impl<T> Cases for SendAny<'_, T> {
    type Output = (usize, Result<(), SendError<T>>);

    const FIXED_WIDTH: Option<usize> = None;

    fn width(&self, _: Private) -> usize {
        self.targets.len()
    }

    fn is_enabled(&self, _: Private) -> bool {
        self.offer.is_enabled && self.targets.iter().any(Option::is_some)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look(self: Pin<&mut Self>, look: &mut Look) {
        for target in &self.targets {
            self.offer.look(target.as_ref(), look);
        }
    }

    unsafe fn attempt(
        self: Pin<&mut Self>,
        Case(index): Case,
        turn: &mut Turn,
        _: &mut Context<'_>,
    ) -> Option<Self::Output> {
        // SAFETY: nothing that is pinned moves, and the caller says that no case of the select is
        // parked, and that all are alive.
        unsafe {
            let Self { offer, targets } = self.get_unchecked_mut();
            Some((index, offer.attempt(targets[index].as_ref(), turn)?))
        }
    }

    unsafe fn source(self: Pin<&mut Self>, Case(index): Case) -> Described<'_> {
        // SAFETY: the targets stay in their box, and the caller makes a waiter that it parks idle
        // again before the cases are dropped.
        unsafe {
            let Self { offer, targets } = self.get_unchecked_mut();
            offer.source(targets[index].as_ref())
        }
    }

    unsafe fn output(
        self: Pin<&mut Self>,
        case: Case,
        _: OutputArgs<'_, '_>,
    ) -> Option<Self::Output> {
        Some((case.0, self.offer.slot.0.unsent(SendError)))
    }

    unsafe fn restore(self: Pin<&mut Self>, _: Private) {
        // SAFETY: nothing that is pinned moves, and the caller says that no case is parked.
        unsafe { self.get_unchecked_mut().offer.restore() };
    }
}

/// A case that waits in the senders' line for one unit of room, as [`Sender::reserve`] does. So the
/// message can be built once there is room for it.
///
/// If another case happens, or the select is dropped, room that this one was given passes on. On a
/// rendezvous the case is ready at once, with an error.
///
/// ```
/// use fairchan::select::{self, Select};
///
/// let (tx, rx) = fairchan::bounded(1);
/// let permit = Select::new(select::reserve(&tx)).try_now().unwrap().unwrap();
/// assert!(Select::new(select::reserve(&tx)).try_now().is_none());
/// permit.send("built late").unwrap();
/// assert_eq!(rx.try_recv(), Ok("built late"));
/// ```
pub fn reserve<T>(sender: &Sender<T>) -> ReserveCase<'_, T> {
    ReserveCase { target: Target::new(&sender.channel) }
}

/// The case of [`reserve`].
///
/// ```
/// let (tx, _rx) = fairchan::bounded(1);
/// let _: fairchan::select::ReserveCase<u8> = fairchan::select::reserve(&tx);
/// ```
#[must_use = "cases do nothing until a `Select` runs them"]
pub struct ReserveCase<'a, T> {
    target: Target<'a, T>,
}

impl_opaque_debug!(ReserveCase<'_, T>);

impl<'a, T> ReserveCase<'a, T> {
    /// The output of a reserve that has ended with `status`. On a rendezvous the status is ignored.
    fn permit(&self, status: Status) -> Result<Permit<'a, T>, ReserveError> {
        let channel = self.target.channel();
        permit::check_has_buffer(channel)?;
        status.with(()).map_err(|_| ReserveError::Closed)?;
        Ok(Permit(Room::new(channel, 1)))
    }
}

impl<'a, T> Cases for ReserveCase<'a, T> {
    type Output = Result<Permit<'a, T>, ReserveError>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look(self: Pin<&mut Self>, look: &mut Look) {
        match permit::check_has_buffer(self.target.channel()) {
            // A channel that would make a send wait has no room.
            Ok(()) => look.add_channel(&self.target, Side::Send),
            Err(_) => look.add_future(),
        }
    }

    unsafe fn attempt(
        self: Pin<&mut Self>,
        _: Case,
        turn: &mut Turn,
        _: &mut Context<'_>,
    ) -> Option<Self::Output> {
        let (channel, watch) = (self.target.channel(), &self.target.watch);
        // Reserving takes the lock, so a quiet ring is ruled out first.
        let has_reserved = || {
            turn.must_be_quiet(watch).is_empty()
                && !channel.is_quiet(Side::Send)
                && channel.reserve_at_once(1)
        };
        let status = if permit::check_has_buffer(channel).is_err() || has_reserved() {
            Status::Done
        } else {
            // SAFETY: a reserve has no slot, and the caller says that the select is alive.
            unsafe { turn.attempt(watch, Request::Reserve(1)) }?
        };
        Some(self.permit(status))
    }

    unsafe fn source(self: Pin<&mut Self>, _: Case) -> Described<'_> {
        let target = &self.into_ref().get_ref().target;
        match permit::check_has_buffer(target.channel()) {
            // SAFETY: the target is pinned in this case, the caller makes the waiter idle before it
            // is dropped, and a reserve has no slot.
            Ok(()) => unsafe { target.describe(Request::Reserve(1)) },
            Err(_) => Described(WaitSource::Future),
        }
    }

    unsafe fn output(
        self: Pin<&mut Self>,
        _: Case,
        args: OutputArgs<'_, '_>,
    ) -> Option<Self::Output> {
        Some(self.permit(args.status))
    }
}
