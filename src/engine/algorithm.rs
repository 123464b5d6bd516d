//! The table through which a channel calls its flavor. A program links only the flavors it names.

use core::task::Waker;

use super::buffer::Buffer;
use super::core::{Core, Park};
use super::lines::Flags;
use crate::raw::ring::Run;
use crate::raw::slot::SlotRef;
use crate::raw::terms::{Side, Status};
use crate::raw::waiter::WaiterRef;
use crate::raw::wakers::Wakers;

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

    /// Sends or receives as much of `batch` as needs no waiting. It may stop early.
    fn transfer_many(&self, side: Side, batch: &mut dyn Batch);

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

/// Messages to send, or a vector to receive into, passed through one slot.
pub(crate) trait Batch {
    /// How many more messages it has, or takes.
    fn remaining(&self) -> usize;

    /// Allocates now, so that the next `count` calls of `next` cannot fail.
    fn reserve(&mut self, count: usize);

    /// The slot, with the next message to send or emptied for the next to receive. `None` if
    /// nothing remains.
    fn next(&mut self) -> Option<SlotRef<'_>>;

    /// Uses every cell of a run that is no longer than what remains, and was reserved for.
    fn transfer_run(&mut self, run: Run<'_>);
}

/// Moves messages in one holding of the lock, while that needs no waiting and `goes_on` agrees.
#[inline]
pub(crate) fn transfer_locked<B: Buffer>(
    core: &Core<B>,
    side: Side,
    batch: &mut dyn Batch,
    goes_on: impl Fn(&B, Flags) -> bool,
) -> Status {
    core.locked(|locked| {
        while let Some(slot) = batch.next() {
            let status = locked.transfer(side, slot);
            let (buffer, cx) = locked.parts();
            if status != Status::Done || !goes_on(buffer, cx.lines.flags()) {
                return status;
            }
        }
        Status::Done
    })
}
