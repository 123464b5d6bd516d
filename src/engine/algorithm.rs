//! The table through which a channel calls its flavor. A program links only the flavors it names.

use core::task::Waker;

use super::core::{Core, Park};
use crate::raw::{Side, SlotRef, Status, WaiterRef, Wakers};

/// A flavor's whole operations. The rarer calls (permits, select, peek, streams) are
/// written once above this table: they take the lock, and wait in the lists.
///
/// The provided methods suit a flavor whose plain sends and receives wait in the lists too.
pub(crate) trait Algorithm {
    /// The first field of the channel.
    fn core(&self) -> &Core;

    /// Moves the message out of `slot`. If there is no room, it parks with `park`.
    fn send(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status;

    /// Moves a message into `slot`. If there is none, it parks with `park`.
    fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status;

    /// Polls a waiter that is not idle. Unless that is still pending it is idle afterwards, and its
    /// slot holds a message that was received, or that was not sent.
    fn resume(&self, waiter: WaiterRef<'_>, waker: &Waker) -> Status {
        waiter.listed().map_or(Status::Failed, |waiter| self.core().resume(waiter, waker))
    }

    /// Ends a wait as failed. Returns `false` if it had ended already, or the waiter is idle.
    /// Either way the next `resume` is not pending.
    fn withdraw(&self, waiter: WaiterRef<'_>) -> bool {
        waiter.listed().is_some_and(|waiter| self.core().withdraw(&waiter, &Wakers::new()))
    }

    /// Makes a waiter idle, and passes on a message or room that it was given. A message that was
    /// not sent is then in its slot.
    fn abandon(&self, waiter: WaiterRef<'_>) {
        if let Some(waiter) = waiter.listed() {
            self.core().abandon(waiter, &Wakers::new());
        }
    }

    /// See [`Locked::close`](super::rules::Locked::close).
    fn close(&self) -> bool {
        self.core().locked(|locked| locked.close())
    }

    fn occupancy(&self) -> Occupancy {
        Occupancy::locked(self.core())
    }

    /// `false` if a try would take the lock, and most likely in vain.
    fn is_worth_trying(&self, side: Side) -> bool;

    /// Whether a call on `side` could have finished, at some instant during this one.
    fn is_ready(&self, side: Side) -> bool {
        self.core().locked(|locked| locked.is_ready(side))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Occupancy {
    /// Buffered and given-back messages.
    pub(crate) len: usize,
    /// Meaningless on an unbounded channel.
    pub(crate) room: usize,
}

impl Occupancy {
    pub(crate) fn locked(core: &Core) -> Self {
        core.locked(|locked| Self { len: locked.len(), room: locked.room() })
    }
}
