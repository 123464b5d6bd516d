//! A send or a receive that waits in a cell, from its parking until it leaves.
//!
//! The cell's flags say that a future points there, which keeps the segment in the list. The
//! future's waiter has a [`Location`], which names the cell, and the slot that the message comes
//! from or goes to. A wait ends when its cell stops being pending. Some time after that the future
//! leaves the cell, and takes with it a message that it has received or has failed to send.
//!
//! The channel never points to such a waiter, so a forgotten future only leaks its segment.

use core::task::Waker;

use scopeguard::guard;

use super::Segmented;
use super::call::CallGuard;
use super::cell::{CLOSED, CellRef, DEAD, Departure, MESSAGE, RECEIVER, WATCHED};
use super::hazard::Caller;
use crate::engine::Algorithm;
use crate::raw::{SlotRef, Status, Ticket, WaiterRef, Wakers};

/// What a waiter remembers while it is in a cell.
#[derive(Clone, Copy)]
struct Location {
    cell: CellRef<'static>,
    slot: SlotRef<'static>,
}

/// A waiter that is in a cell. Leaving the cell uses this up, so the cell cannot be used afterwards.
pub(super) struct CellWait<'a> {
    waiter: WaiterRef<'a>,
    location: Location,
}

impl<'a> CellWait<'a> {
    /// Notes in the waiter that it has parked in `cell`.
    ///
    /// # Safety
    /// The waiter is idle, and was lent along with `slot`, which fits the channel. Its call has just
    /// become the waiter of `cell`.
    pub(super) unsafe fn begin(
        waiter: WaiterRef<'a>,
        cell: CellRef<'_>,
        slot: SlotRef<'_>,
    ) -> Self {
        // SAFETY: the wait keeps the segment alive and the loan keeps the slot in place, both until the
        // waiter leaves, which removes the location.
        let location = unsafe { Location { cell: cell.extend(), slot: slot.extend() } };
        // SAFETY: the waiter is idle, so nothing treats it as being in a list.
        unsafe { waiter.set_location(location) };
        Self { waiter, location }
    }

    /// Returns `None` if the waiter is idle, or is in one of the engine's lists.
    ///
    /// # Safety
    /// The waiter belongs to a `Segmented` channel, and no other `CellWait` of it is in use.
    pub(super) unsafe fn of(waiter: WaiterRef<'a>) -> Option<Self> {
        // SAFETY: on this flavor only `begin` makes notes.
        unsafe { waiter.location() }.map(|location| Self { waiter, location })
    }

    pub(super) fn cell(&self) -> CellRef<'_> {
        self.location.cell
    }
}

impl Segmented {
    /// Does for a wait what another call still owes it, and returns whether it is pending after that.
    ///
    /// A receive may have made room for a parked send and stopped before it admitted that send. Or the
    /// channel may have ended, and nobody has told this receive yet.
    pub(super) fn help_and_recheck(&self, cell: CellRef<'_>) -> bool {
        let state = cell.state();
        if state.is_pending() && !state.has(RECEIVER) {
            let wakers = Wakers::new();
            let mut call = CallGuard::begin(&self.queue, Caller::Sender);
            self.admit_parked(call.cursors().buffer(), &wakers);
            drop(call);
            drop(wakers);
            self.collect_garbage(Caller::Sender);
        } else if state.is_pending() && self.core.header.settlements.is_closed() {
            self.core().announce_end();
        }
        state.is_pending() && cell.state().is_pending()
    }

    /// Has `waker` woken when the wait ends, or takes its result if it has ended.
    ///
    /// # Safety
    /// The wait is on this channel. If it is a send, it has looked for room since it parked.
    pub(super) unsafe fn poll_wait(&self, wait: CellWait<'_>, waker: &Waker) -> Status {
        // SAFETY: `wait` is the cell's waiter, and the caller says that a send has looked for room.
        if unsafe { wait.cell().register(waker) } {
            Status::Pending
        } else {
            // SAFETY: the wait is on this channel, and `register` has found it ended.
            unsafe { self.finish_wait(wait) }
        }
    }

    /// Takes the result of a wait, and makes its waiter idle.
    ///
    /// # Safety
    /// The wait is on this channel, and has ended.
    #[inline(always)]
    pub(super) unsafe fn finish_wait(&self, wait: CellWait<'_>) -> Status {
        // A waker in the departure is dropped last, since that may panic.
        // SAFETY: the caller's conditions are those of `leave`.
        let departure = unsafe { self.leave(wait) };
        let state = departure.state;
        if state.has(CLOSED) && state.has(MESSAGE) {
            self.core().settle_hand_over();
        }
        if state.has(WATCHED) {
            self.collect_garbage(Caller::Receiver);
        }
        if state.has(DEAD) { Status::Failed } else { Status::Done }
    }

    /// Withdraws a wait if it is still pending, and makes its waiter idle. A receive gives back a
    /// message that it was handed.
    ///
    /// # Safety
    /// The wait is on this channel.
    pub(super) unsafe fn abandon_wait(&self, wait: CellWait<'_>) {
        // The waiter has to leave even if the help below wakes another call, and that waker panics.
        let wait = guard(wait, |wait| {
            let cell = wait.cell();
            if cell.state().is_pending() {
                cell.withdraw();
            }
            // SAFETY: the wait is on this channel. If nothing else had ended it, the withdrawal has.
            unsafe {
                if cell.state().has(RECEIVER) && cell.state().has(MESSAGE) {
                    self.give_back(wait);
                } else {
                    self.finish_wait(wait);
                }
            }
        });
        self.help_and_recheck(wait.cell());
    }

    /// Leaves the cell, and continues the segment's check for waiters if that had stopped there.
    ///
    /// # Safety
    /// The wait is on this channel, and has ended.
    unsafe fn leave(&self, wait: CellWait<'_>) -> Departure {
        let CellWait { waiter, location: Location { cell, slot } } = wait;
        waiter.clear_location();
        // SAFETY: this is the cell's waiter, with the slot that it parked with, and its wait has ended.
        let departure = unsafe { cell.leave(slot) };
        if departure.state.has(WATCHED) {
            // SAFETY: the check had stopped at this cell, so it is now this thread's and keeps the
            // segment alive.
            unsafe { self.queue.list.check_for_waiters(cell.segment(), cell.index()) };
        }
        departure
    }

    /// Returns to the channel the message of a receive that is being dropped.
    ///
    /// # Safety
    /// The wait is on this channel, and is a receive whose cell has a message.
    #[cold]
    unsafe fn give_back(&self, wait: CellWait<'_>) {
        let (wakers, position, slot) = (Wakers::new(), wait.cell().position(), wait.location.slot);
        // The receive leaves its cell and has its hand-over counted in one critical section, so a
        // close finds it in one place or the other. If the channel is closed, the close has counted
        // it.
        let mut locked = self.core().lock(&wakers);
        // SAFETY: the wait is on this channel, and the message has ended it.
        let Departure { state, age, .. } = unsafe { self.leave(wait) };
        locked.parts().1.lines.hand_overs.add(usize::from(!state.has(CLOSED)));
        drop(locked);
        let age = age.unwrap_or(Ticket { position, serial: u64::MAX });
        // SAFETY: the slot was parked on this channel and so fits it. Its operation is still in this call.
        unsafe { self.core().give_back(slot, age, &wakers) };
    }
}
