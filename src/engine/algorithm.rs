//! The traits through which a channel calls its flavor.
//!
//! A channel is a boxed [`Algorithm`], which the flavor's [`Constructor`] makes. Only that
//! constructor names the flavor's type, so a program links only the flavors that it names.

use alloc::boxed::Box;
use core::task::Waker;

use super::core::{Core, Park};
use crate::raw::{Capacity, Listed, MessageLayout, Side, SlotRef, Status, WaiterRef, Wakers};

/// A flavor's whole operations. The rarer calls (permits, select, peek, streams) are
/// written once above this table: they take the lock, and wait in the lists.
///
/// The provided methods suit a flavor whose plain sends and receives wait in the lists too.
///
/// # Safety
/// The type starts with its [`Core`], and is the one that the header's flavor stands for in
/// `flavors::Specific`. Once a method has made a waiter idle, the channel no longer
/// points to that waiter or to its slot, and `abandon` makes it idle even if it unwinds.
pub(crate) unsafe trait Algorithm: Send + Sync {
    fn core(&self) -> &Core;

    /// Moves the message out of `slot`. If there is no room, it parks with `park`.
    ///
    /// # Safety
    /// `slot` fits this channel, and `park` is valid for it.
    unsafe fn send(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status;

    /// Moves a message into `slot`. If there is none, it parks with `park`.
    ///
    /// # Safety
    /// `slot` fits this channel, and `park` is valid for it.
    unsafe fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status;

    /// Polls a waiter that is not idle. Unless the wait is still pending, the waiter is idle
    /// afterwards, and its slot holds a message that was received, or that was not sent.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    unsafe fn resume(&self, waiter: WaiterRef<'_>, waker: &Waker) -> Status {
        // SAFETY: the caller says that the waiter belongs here.
        waiter.listed().map_or(Status::Failed, |it| unsafe { self.core().resume(it, waker) })
    }

    /// Ends a wait as failed. Returns `false` if it had ended already, or the waiter is idle.
    /// Either way the next `resume` is not pending.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    unsafe fn withdraw(&self, waiter: WaiterRef<'_>) -> bool {
        // SAFETY: the caller says that the waiter belongs here.
        waiter.listed().is_some_and(|it| unsafe { self.core().withdraw(&it, &Wakers::new()) })
    }

    /// Makes a waiter idle, and passes on a message or room that it was given. A message that was
    /// not sent is then in its slot.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    unsafe fn abandon(&self, waiter: WaiterRef<'_>) {
        #[inline(never)]
        unsafe fn pass_on(core: &Core, waiter: Listed<'_>) {
            // SAFETY: the one caller, below, passes a waiter that belongs to this channel.
            unsafe { core.abandon(waiter, &Wakers::new()) };
        }
        let Some(waiter) = waiter.listed() else { return };
        // SAFETY: the caller says that the waiter belongs here.
        unsafe { self.core().leave_line(waiter).unwrap_or_else(|it| pass_on(self.core(), it)) };
    }

    /// See [`Locked::close`](super::locked::Locked::close).
    fn close(&self) -> bool {
        self.core().locked(|locked| locked.close())
    }

    /// How many messages the channel had, and how much room, at some instant during the call.
    fn occupancy(&self) -> Occupancy {
        Occupancy::locked(self.core())
    }

    fn as_lock_free(&self) -> Option<&dyn LockFree> {
        None
    }

    /// Returns `false` if a try would take the lock, and most likely in vain.
    #[cfg_attr(not(feature = "std"), allow(dead_code, reason = "only blocking calls ask"))]
    fn is_worth_trying(&self, side: Side) -> bool;

    /// Whether a call on `side` could have finished, at some instant during this one.
    fn is_ready(&self, side: Side) -> bool {
        self.core().locked(|locked| locked.freeze_and_check_ready(side))
    }
}

/// What only a flavor whose plain calls take no lock has to provide.
pub(crate) trait LockFree {
    /// Returns a position if a call on `side` would have had to wait, at some instant during this
    /// one. If the channel becomes ready and then quiet again, the position has grown. This runs no
    /// waker.
    fn position_if_quiet(&self, side: Side) -> Option<usize>;

    /// Sends from `slot` or receives into it, if that needs no waiting and `confirm` agrees.
    /// `confirm` is asked once it is known which cell the call would use. Returns whether a message
    /// has moved, or `None` if the call needs the lock.
    ///
    /// # Safety
    /// `slot` fits this channel.
    unsafe fn transfer_if(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        confirm: &mut dyn FnMut() -> bool,
    ) -> Option<bool>;

    /// Sends from `slot` or receives into it, again and again, until that would have to wait or fails.
    /// After each message `goes_on` fills or empties the slot for the next, or says to stop.
    ///
    /// # Safety
    /// `slot` fits this channel.
    unsafe fn transfer_run(&self, side: Side, slot: SlotRef<'_>, goes_on: &mut dyn FnMut() -> bool);
}

/// Makes channels of one flavor.
#[derive(Clone, Copy)]
pub(crate) struct Constructor(fn(MessageLayout, Capacity) -> Box<dyn Algorithm>);

impl Constructor {
    /// # Safety
    /// `make` returns a new channel, all of whose parts are made with the layout that it is given.
    pub(crate) const unsafe fn new(
        make: fn(MessageLayout, Capacity) -> Box<dyn Algorithm>,
    ) -> Self {
        Self(make)
    }

    pub(crate) fn make(self, layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
        (self.0)(layout, capacity)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Occupancy {
    /// The number of buffered and given-back messages.
    pub(crate) len: usize,
    /// The room that is free. It means nothing on an unbounded channel.
    pub(crate) room: usize,
}

impl Occupancy {
    pub(crate) fn locked(core: &Core) -> Self {
        core.locked(|locked| Self {
            len: locked.freeze_and_count(),
            room: locked.freeze_and_count_room(),
        })
    }
}
