//! `Flavor::Segmented`: a lock-free queue whose waiters wait in its cells.
//!
//! The channel is an endless array of *cells*, which is stored as a linked list of *segments*. The n-th
//! send and the n-th receive meet in cell n, and whichever of them has to wait does so there. Sending,
//! receiving, parking, waking and withdrawing take no lock, and wait for no other thread. The rarer
//! calls go through the engine and its lock. docs/segmented.md follows a message through all this.
//!
//! These terms are used throughout the folder:
//!
//! - A call *claims* a cell by moving a cursor past it: a send moves the *tail*, and a receive the *head*.
//!   Each cell is thus claimed by one send and one receive at most.
//! - A send *commits* by setting the flag that says its message is in the cell.
//! - A cell is *dead* if it will never deliver a message, and *decided* if it is dead or has a message.
//! - A cell is *pending* until it is dead or its message is admitted.
//! - The *back* is the first undecided cell, and the *front* is the first that is neither dead nor
//!   claimed by a receive. The *end* of the buffer is the first pending cell.
//! - The tail and the head each have a *gate*. While that is shut, a plain call goes to the lock.
//!
//! This file has the whole operations. The others are, from the top down:
//!
//! | Module | Has |
//! |---|---|
//! | [`batches`] | Runs of messages, and the look that a select takes |
//! | [`wait`] | A call that waits in a cell, until it leaves |
//! | [`locked`] | The queue as the lock's holder sees it |
//! | [`shared`] | The counted pointer through which the channel and its lock share the queue |
//! | [`queue`] | The steps of a send and a receive, and the counting of room |
//! | [`call`] | The borrows that tie each cell to the hazard pointer that protects it |
//! | [`list`] | The cursors, and how segments are appended, unlinked and freed |
//! | [`hazard`] | Hazard pointers |
//! | [`cell`] | A cell's states, and who owns its message and its waker |
//! | [`segment`] | A segment's memory |

mod batches;
mod call;
mod cell;
mod hazard;
mod list;
mod locked;
mod queue;
mod segment;
mod shared;
mod wait;

use core::task::Waker;

use crossbeam_utils::CachePadded;

use crate::engine::{Algorithm, Constructor, Core, LockFree, Occupancy, Park};
use crate::flavor::Flavor;
use crate::raw::{Request, Side, SlotRef, Status, WaiterRef, Wakers, box_with};
use crate::sync::Backoff;
use call::{BufferCursors, CallGuard, Cursors};
use cell::{Commit, MESSAGE, RECEIVER};
use hazard::Caller;
use list::{Cursor, Gated};
use locked::LockedQueue;
use queue::{BufferView, CellQueue, NextStep, Rivalry, Vacancy};
use shared::SharedQueue;
use wait::CellWait;

// SAFETY: the header and both queues are made with the layout that is given. The `LockedQueue` is the
// only one of its queue, and goes straight into the channel's core.
pub(crate) const CHANNEL: Constructor = unsafe {
    Constructor::new(|layout, capacity| {
        let [queue, for_lock] = SharedQueue::pair(|| CellQueue::new(layout, capacity));
        let locked = LockedQueue::new(for_lock, layout);
        box_with(|| Segmented {
            core: Core::new(Flavor::Segmented, layout, capacity, locked),
            queue,
            _alignment: CachePadded::new(()),
        })
    })
};

#[repr(C)]
struct Segmented {
    core: Core<LockedQueue>,
    queue: SharedQueue,
    /// Every call reads both ends of this struct, so no other allocation may share their cache lines.
    _alignment: CachePadded<()>,
}

/// What the buffer held at one instant.
struct Snapshot {
    len: usize,
    has_room: bool,
    /// A receive would get a message, from the buffer or from a parked send.
    has_message: bool,
}

impl Segmented {
    /// Unlinks and frees segments, if any are waiting for that. A call does this last, when it has
    /// released its record and has woken those whom it served.
    fn collect_garbage(&self, caller: Caller) {
        if self.queue.list.has_garbage() {
            self.queue.list.collect(caller);
        }
    }

    /// Sends without the lock, unless a gate is shut.
    ///
    /// # Safety
    /// `slot` fits this channel, and `park` is valid for it.
    #[inline(always)]
    unsafe fn send_unlocked(
        &self,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
    ) -> Result<Status, Gated> {
        let wakers = &Wakers::new();
        let call = &mut CallGuard::begin(&self.queue, Caller::Sender);
        // SAFETY: the call is on this channel, and the caller vouches for the rest.
        unsafe { self.send_in(call, slot, park, wakers, || true) }
    }

    /// The steps of [`Self::send_unlocked`]. Before it uses a cell that has room, it asks `confirm`,
    /// and gives up as `Pending` if that says no.
    ///
    /// # Safety
    /// `call` is on this channel, `slot` fits it, and `park` is valid for that slot.
    #[inline(always)]
    unsafe fn send_in(
        &self,
        call: &mut CallGuard<'_>,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
        wakers: &Wakers,
        mut confirm: impl FnMut() -> bool,
    ) -> Result<Status, Gated> {
        let queue = &*self.queue;
        let (mut backoff, mut rivalry) = (Backoff::new(), Rivalry::default());
        loop {
            let (back, mut buffer) = call.cursors().back_and_buffer();
            back.value.check_open()?;
            let vacancy = if back.state.has(RECEIVER) || back.cell.is_known_to_have_room() {
                Vacancy::Room
            } else {
                buffer.reborrow().look_for_room(wakers)?
            };
            if let Vacancy::FullWhileHeadIs(head) = vacancy {
                let Some(park) = park else { return Ok(Status::Pending) };
                if rivalry.resolve(back) == NextStep::LookAgain {
                    continue;
                }
                // SAFETY: `back` is this queue's, and the caller says that the slot fits.
                if let Some(before) = unsafe { queue.commit_at(back, slot, Commit::Park, wakers) } {
                    if before.has(RECEIVER) {
                        return Ok(Status::Done);
                    }
                    // SAFETY: `park` is valid for the slot, and the send has just parked in that cell.
                    let wait = unsafe { CellWait::begin(park.waiter, back.cell, slot) };
                    // A receive that has come meanwhile may have looked for this send too early.
                    if queue.list.has_moved(Cursor::Head, head) {
                        self.admit_parked(buffer, wakers);
                    }
                    // SAFETY: the wait is on this channel, and the lines above have looked for room.
                    return Ok(unsafe { self.poll_wait(wait, park.waker) });
                }
            } else {
                if rivalry.resolve(back) == NextStep::LookAgain {
                    continue;
                }
                if !confirm() {
                    return Ok(Status::Pending);
                }
                // SAFETY: `back` is this queue's, and the caller says that the slot fits.
                if unsafe { queue.commit_at(back, slot, Commit::Admit, wakers) }.is_some() {
                    return Ok(Status::Done);
                }
            }
            queue.back_off(&mut backoff);
        }
    }

    /// Receives without the lock, unless the head's gate is shut or the channel may have ended.
    ///
    /// # Safety
    /// `slot` fits this channel, and `park` is valid for it.
    #[inline(always)]
    unsafe fn recv_unlocked(
        &self,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
    ) -> Result<Status, Gated> {
        // A waker that turns out not to be needed is dropped last, since that may panic.
        let (waker, wakers) = (&mut None, &Wakers::new());
        let call = &mut CallGuard::begin(&self.queue, Caller::Receiver);
        // SAFETY: the call is on this channel, and the caller vouches for the rest.
        unsafe { self.recv_in(call, slot, park, waker, wakers, || true) }
    }

    /// The steps of [`Self::recv_unlocked`], with `confirm` as in [`Self::send_in`].
    /// `waker` is left with a clone of the one in `park`, if that was made in vain.
    ///
    /// # Safety
    /// `call` is on this channel, `slot` fits it, and `park` is valid for that slot.
    #[inline(always)]
    unsafe fn recv_in(
        &self,
        call: &mut CallGuard<'_>,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
        waker: &mut Option<Waker>,
        wakers: &Wakers,
        mut confirm: impl FnMut() -> bool,
    ) -> Result<Status, Gated> {
        let (queue, mut backoff) = (&*self.queue, Backoff::new());
        loop {
            let front = call.cursors().front();
            front.value.check_open()?;
            if front.state.has(MESSAGE) {
                if !confirm() {
                    return Ok(Status::Pending);
                }
                // SAFETY: `front` is this queue's and has a message, and the caller's slot fits.
                if unsafe { queue.take_at(front, slot, wakers) } {
                    break;
                }
            } else if queue.is_draining() {
                return Err(Gated);
            } else {
                let Some(park) = park else { return Ok(Status::Pending) };
                // If a sender is writing to this very cell, a short pause is cheaper than parking.
                if queue.list.has_tail_passed(front) {
                    backoff.spin();
                }
                // Cloning may panic, which after the claim would leave the cell without a receiver.
                waker.get_or_insert_with(|| park.waker.clone());
                // SAFETY: `front` is this queue's, and the caller says that the slot fits.
                match unsafe { queue.wait_at(front, slot, waker, wakers) } {
                    Some(Status::Done) => break,
                    Some(_) => {
                        // SAFETY: `park` is valid for the slot, and the receive has just parked there.
                        unsafe { CellWait::begin(park.waiter, front.cell, slot) };
                        return Ok(Status::Pending);
                    }
                    None => {}
                }
            }
            queue.back_off(&mut backoff);
        }
        if queue.may_have_parked_sends() {
            self.admit_parked(call.cursors().buffer(), wakers);
        }
        Ok(Status::Done)
    }

    /// Sends or receives for a call that has met a shut gate.
    ///
    /// Often the gate was shut only because another thread held the lock. The call then waits for the
    /// unlock and starts again without the lock. If it did its work under the lock instead, it would
    /// shut the gates on the next call, and plain calls could keep each other on the lock for ever.
    ///
    /// # Safety
    /// `slot` fits this channel, and `park` is valid for it.
    #[cold]
    unsafe fn transfer_gated(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
    ) -> Status {
        while !self.core.header.hint().is_gated() && !self.core.hint_after_unlock().is_gated() {
            let again = if side == Side::Send { Self::send_unlocked } else { Self::recv_unlocked };
            // SAFETY: the caller says that the slot fits, and that `park` is valid for it.
            if let Ok(status) = unsafe { again(self, slot, park) } {
                return status;
            }
        }
        let wakers = Wakers::new();
        let mut locked = self.core().lock(&wakers);
        // SAFETY: the caller says that the slot fits.
        let status = Status::of(unsafe { locked.attempt(Request::transfer(side, slot)) });
        let (Status::Pending, Some(park)) = (status, park) else { return status };
        // SAFETY: this thread holds the lock, and does not use the `LockedQueue` within this block. The
        // caller says that the slot fits, and that `park` is valid for it.
        let wait = unsafe {
            let cursors = Cursors::of_lock_holder(&self.queue);
            let cell = locked::park(cursors, side, slot, &mut locked.parts().1);
            CellWait::begin(park.waiter, cell, slot)
        };
        drop(locked);
        // SAFETY: the wait is on this channel. A send has looked for room and parked behind shut gates,
        // so no receive has claimed its cell in between.
        unsafe { self.poll_wait(wait, park.waker) }
    }

    /// Sees to it that the parked sends that have room are admitted.
    ///
    /// If the head's gate is shut, the lock's holder admits them, and this waits for the unlock. If the
    /// gates are open after that, it looks again, because the holder may have unwound before it was done.
    #[inline(never)]
    fn admit_parked(&self, mut buffer: BufferCursors<'_>, wakers: &Wakers) {
        while buffer.reborrow().pass_room_on(wakers).is_err()
            && !self.core.hint_after_unlock().is_gated()
        {}
    }

    /// Admits the parked sends that have room, and returns what the buffer holds after that. Returns
    /// `None` if the head's gate is shut, since the lock then guards a part of the answer.
    fn admit_and_snapshot(&self) -> Option<Snapshot> {
        // The end is read before the front. If it is still pending afterwards, then it was the end also
        // at the instant when the front was read.
        let read = |BufferView { end, len, has_room, .. }: BufferView<'_>| {
            let has_message = len > 0 || end.state.has(MESSAGE);
            end.cell.state().is_pending().then_some(Snapshot { len, has_room, has_message })
        };
        let snapshot = {
            let wakers = Wakers::new();
            let mut call = CallGuard::begin(&self.queue, Caller::Receiver);
            loop {
                match call.cursors().buffer().admit_parked(&wakers, read) {
                    Ok(None) => continue,
                    Ok(snapshot) => break snapshot,
                    Err(Gated) => break None,
                }
            }
        };
        self.collect_garbage(Caller::Receiver);
        snapshot
    }
}

// SAFETY: `core` is the first field. A waiter is idle only once it has left its cell or its list, and
// `abandon_wait` leaves the cell from a guard.
unsafe impl Algorithm for Segmented {
    fn core(&self) -> &Core {
        &self.core
    }

    unsafe fn send(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        // SAFETY: the caller says that the slot fits, and that `park` is valid for it.
        let status = unsafe {
            self.send_unlocked(slot, park)
                .unwrap_or_else(|Gated| self.transfer_gated(Side::Send, slot, park))
        };
        self.collect_garbage(Caller::Sender);
        status
    }

    unsafe fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        // SAFETY: the caller says that the slot fits, and that `park` is valid for it.
        let status = unsafe {
            self.recv_unlocked(slot, park)
                .unwrap_or_else(|Gated| self.transfer_gated(Side::Recv, slot, park))
        };
        self.collect_garbage(Caller::Receiver);
        status
    }

    unsafe fn resume(&self, waiter: WaiterRef<'_>, waker: &Waker) -> Status {
        // SAFETY: the caller says that the waiter belongs to this channel. A send has looked for room
        // when it parked, and a wait whose cell is not pending has ended.
        unsafe {
            let Some(wait) = CellWait::of(waiter) else {
                return waiter.listed().map_or(Status::Failed, |it| self.core().resume(it, waker));
            };
            if wait.cell().state().is_pending() && self.help_and_recheck(wait.cell()) {
                self.poll_wait(wait, waker)
            } else {
                self.finish_wait(wait)
            }
        }
    }

    unsafe fn withdraw(&self, waiter: WaiterRef<'_>) -> bool {
        // SAFETY: the caller says that the waiter belongs to this channel.
        unsafe {
            match CellWait::of(waiter) {
                Some(wait) => self.help_and_recheck(wait.cell()) && wait.cell().withdraw(),
                None => waiter.listed().is_some_and(|it| self.core().withdraw(&it, &Wakers::new())),
            }
        }
    }

    unsafe fn abandon(&self, waiter: WaiterRef<'_>) {
        // SAFETY: the caller says that the waiter belongs to this channel.
        unsafe {
            if let Some(wait) = CellWait::of(waiter) {
                self.abandon_wait(wait);
            } else if let Some(listed) = waiter.listed() {
                self.core().abandon(listed, &Wakers::new());
            }
        }
    }

    fn occupancy(&self) -> Occupancy {
        match self.admit_and_snapshot() {
            Some(Snapshot { len, .. }) => {
                Occupancy { len, room: self.queue.capacity.saturating_sub(len) }
            }
            None => Occupancy::locked(self.core()),
        }
    }

    fn as_lock_free(&self) -> Option<&dyn LockFree> {
        Some(self)
    }

    fn is_worth_trying(&self, _: Side) -> bool {
        true
    }

    fn is_ready(&self, side: Side) -> bool {
        match (self.admit_and_snapshot().filter(|_| !self.queue.is_draining()), side) {
            (Some(snapshot), Side::Send) => snapshot.has_room,
            (Some(snapshot), Side::Recv) => snapshot.has_message,
            (None, _) => self.core().locked(|locked| locked.freeze_and_check_ready(side)),
        }
    }
}
