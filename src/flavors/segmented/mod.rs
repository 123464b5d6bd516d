//! `Flavor::Segmented`: a lock-free list of segments, with the waiters in its cells.
//!
//! The n-th send and the n-th receive meet in cell n, and whichever has to wait does so there.
//! Sending, receiving, parking, waking and withdrawing take no lock and wait for no thread.
//! docs/segmented.md follows a message through it.
//!
//! This file has the whole operations. From the top down, the others are: `locked`, the rarer calls;
//! `queue`, the algorithm; `list`, cursors and unlinking; `hazard`, what may be freed; `segment` and
//! `cell`, the memory.

mod cell;
mod hazard;
mod list;
mod locked;
mod queue;
mod segment;

use alloc::boxed::Box;
use core::ptr::NonNull;
use core::task::Waker;

use crate::engine::algorithm::{Algorithm, Batch, Occupancy, transfer_locked};
use crate::engine::core::{Core, Park};
use crate::engine::header::Header;
use crate::flavor::Flavor;
use crate::raw::slot::{MessageLayout, SlotRef};
use crate::raw::terms::{Capacity, Side, Status, Ticket};
use crate::raw::waiter::WaiterRef;
use crate::raw::wakers::Wakers;
use crate::sync::{AtomicBool, is_sabotaged};
use cell::{CLOSED, Cell, DEAD, MESSAGE, RECEIVER, State, WATCHED};
use hazard::Caller;
use list::{List, ReleaseOnDrop};
use locked::LockedQueue;
use queue::{Call, Gated, Outcome, Queue, Survey};
use segment::Shape;

pub(crate) fn channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    let queue = Queue {
        list: List::new(Shape::new(layout)),
        capacity: capacity.limit().unwrap_or(usize::MAX),
        is_draining: AtomicBool::new(false),
    };
    let locked = LockedQueue::new(queue, layout);
    let header = Header::new(Flavor::Segmented, layout, capacity);
    Box::new(Segmented { queue: locked.queue, core: Core::new(header, locked) })
}

#[repr(C)]
struct Segmented {
    core: Core<LockedQueue>,
    queue: NonNull<Queue>,
}

/// A waiter's note of the cell that it waits in, which keeps that cell's segment in the list.
#[derive(Clone, Copy)]
struct Wait {
    cell: Cell,
    slot: SlotRef<'static>,
}

impl Wait {
    fn of(waiter: WaiterRef<'_>) -> Option<Self> {
        // SAFETY: a waiter stays with one channel, and this flavor makes no other kind of note.
        unsafe { waiter.note() }
    }

    fn begin(waiter: WaiterRef<'_>, cell: Cell, slot: SlotRef<'_>) -> Self {
        // SAFETY: the slot is lent with the waiter, until that is idle again.
        let wait = Self { cell, slot: unsafe { slot.extend() } };
        waiter.set_note(wait);
        wait
    }
}

impl Segmented {
    fn queue(&self) -> &Queue {
        // SAFETY: `core` owns it.
        unsafe { self.queue.as_ref() }
    }

    /// Runs `act` without the lock, then wakes those whom it served, and collects garbage.
    #[inline(always)]
    fn unlocked<R>(&self, side: Side, act: impl FnOnce(&Call<'_>) -> R) -> R {
        let caller = if side == Side::Send { Caller::Sender } else { Caller::Receiver };
        let queue = self.queue();
        let result = {
            let wakers = &Wakers::new();
            let release = ReleaseOnDrop(queue.list.guard(caller));
            act(&Call { queue, guard: release.0, wakers })
        };
        if queue.list.is_due() {
            queue.list.collect(caller);
        }
        result
    }

    /// A plain send or receive, unless its gate is shut.
    #[inline(always)]
    fn transfer(
        &self,
        side: Side,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
    ) -> Result<Status, Gated> {
        self.unlocked(
            side,
            #[inline(always)]
            |call| {
                let outcome = match side {
                    Side::Send => call.send(slot, park.is_some())?,
                    Side::Recv => call.recv(slot, park.map(|park| park.waker))?,
                };
                let (status, may_admit, wait) = match (outcome, park) {
                    (Outcome::Done { may_admit }, _) => (Status::Done, may_admit, None),
                    (Outcome::Parked { cell, may_admit }, Some(park)) => (
                        Status::Pending,
                        may_admit,
                        Some((park, Wait::begin(park.waiter, cell, slot))),
                    ),
                    _ => (Status::Pending, false, None),
                };
                if may_admit {
                    self.admit_parked(call);
                }
                // A receive has registered its waker as it parked.
                Ok(wait
                    .filter(|_| side == Side::Send)
                    .map_or(status, |(park, wait)| self.poll(park, wait)))
            },
        )
    }

    /// Taking the lock shuts the gates. So a call that has only met the lock's holder must not, or
    /// plain calls would keep each other there.
    #[cold]
    fn transfer_gated(&self, side: Side, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        while !self.core.hint().is_gated() && !self.core.hint_after_unlock().is_gated() {
            if let Ok(status) = self.transfer(side, slot, park) {
                return status;
            }
        }
        let wakers = Wakers::new();
        let mut locked = self.core().lock(&wakers);
        let status = locked.transfer(side, slot);
        let (Status::Pending, Some(park)) = (status, park) else { return status };
        let cell = locked::park(self.queue(), side, slot, &mut locked.parts().1);
        let wait = Wait::begin(park.waiter, cell, slot);
        drop(locked);
        self.poll(park, wait)
    }

    /// Admits the parked sends that have room. Behind shut gates the lock's holder does that, and
    /// the caller waits until it has. If it opens them, it may have unwound first.
    fn admit_parked(&self, call: &Call<'_>) {
        while call.admit_parked().is_err() && !self.core.hint_after_unlock().is_gated() {}
    }

    /// Whether a wait goes on, once this has finished what another call may still owe it: room for
    /// a send, or the news of a close.
    fn is_pending(&self, cell: Cell) -> bool {
        let state = cell.state();
        if state.is_pending() && !state.has(RECEIVER) {
            self.unlocked(Side::Send, |call| self.admit_parked(call));
        } else if state.is_pending() && self.core.header.holders.is_closed() {
            self.core().announce_end();
        }
        state.is_pending() && cell.state().is_pending()
    }

    fn poll(&self, Park { waiter, waker }: Park<'_>, wait: Wait) -> Status {
        // SAFETY: the waiter is in that cell. A send looks for room as it parks.
        if unsafe { wait.cell.register(waker) } {
            Status::Pending
        } else {
            self.finish(waiter, wait)
        }
    }

    /// Takes the result of a wait that has ended.
    #[inline(always)]
    fn finish(&self, waiter: WaiterRef<'_>, wait: Wait) -> Status {
        let (state, _, _unused_waker) = self.leave(waiter, wait);
        if state.has(CLOSED) && state.has(MESSAGE) {
            self.core().let_go();
        }
        if state.has(WATCHED) && self.queue().list.is_due() {
            self.queue().list.collect(Caller::Receiver);
        }
        if state.has(DEAD) { Status::Failed } else { Status::Done }
    }

    #[inline(always)]
    fn leave(&self, waiter: WaiterRef<'_>, wait: Wait) -> (State, Option<Ticket>, Option<Waker>) {
        waiter.clear_note();
        // SAFETY: callers have seen the wait end, and the note of the cell is gone.
        let left = unsafe { wait.cell.leave(wait.slot) };
        if left.0.has(WATCHED) && !is_sabotaged("waiter-continues") {
            self.queue().list.check_for_waiters(wait.cell.segment, wait.cell.index);
        }
        left
    }

    /// Leaves the cell under the lock, so that a close finds the receive counted as a holder.
    #[cold]
    fn give_back(&self, waiter: WaiterRef<'_>, wait: Wait) {
        let (wakers, position) = (Wakers::new(), wait.cell.position());
        let mut locked = self.core().lock(&wakers);
        let (state, age, _) = self.leave(waiter, wait);
        locked.parts().1.lines.handed.add(usize::from(!state.has(CLOSED)));
        drop(locked);
        let age = age.unwrap_or(Ticket { position, serial: u64::MAX });
        self.core().give_back(wait.slot, age, &wakers);
    }

    /// The buffer at one instant, unless the lock guards more. Its cell may not be used.
    fn survey(&self) -> Option<Survey> {
        self.unlocked(Side::Recv, |call| {
            loop {
                let survey = call.admit_parked().ok()?;
                if survey.end.cell.state().is_pending() {
                    return Some(survey);
                }
            }
        })
    }
}

impl Algorithm for Segmented {
    fn core(&self) -> &Core {
        &self.core
    }

    fn send(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        let gated = |Gated| self.transfer_gated(Side::Send, slot, park);
        self.transfer(Side::Send, slot, park).unwrap_or_else(gated)
    }

    fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        let gated = |Gated| self.transfer_gated(Side::Recv, slot, park);
        self.transfer(Side::Recv, slot, park).unwrap_or_else(gated)
    }

    fn resume(&self, waiter: WaiterRef<'_>, waker: &Waker) -> Status {
        match Wait::of(waiter) {
            Some(wait) if wait.cell.state().is_pending() && self.is_pending(wait.cell) => {
                self.poll(Park { waiter, waker }, wait)
            }
            Some(wait) => self.finish(waiter, wait),
            None => waiter.listed().map_or(Status::Failed, |it| self.core().resume(it, waker)),
        }
    }

    fn withdraw(&self, waiter: WaiterRef<'_>) -> bool {
        match Wait::of(waiter) {
            Some(wait) => self.is_pending(wait.cell) && wait.cell.kill(None),
            None => waiter.listed().is_some_and(|it| self.core().withdraw(&it, &Wakers::new())),
        }
    }

    fn abandon(&self, waiter: WaiterRef<'_>) {
        /// Also if the waker of a call that was served on the way panics.
        struct Leave<'a>(&'a Segmented, WaiterRef<'a>, Wait);

        impl Drop for Leave<'_> {
            fn drop(&mut self) {
                let Self(channel, waiter, wait) = *self;
                if wait.cell.state().is_pending() {
                    wait.cell.kill(None);
                }
                let state = wait.cell.state();
                if state.has(RECEIVER) && state.has(MESSAGE) {
                    channel.give_back(waiter, wait);
                } else {
                    channel.finish(waiter, wait);
                }
            }
        }

        let Some(wait) = Wait::of(waiter) else {
            return waiter.listed().map_or((), |it| self.core().abandon(it, &Wakers::new()));
        };
        let _leave = Leave(self, waiter, wait);
        self.is_pending(wait.cell);
    }

    fn transfer_many(&self, side: Side, batch: &mut dyn Batch) {
        // Receives stop at the present back, so that a fast sender cannot keep them going.
        let cells = |Call { guard, .. }: &Call<'_>| {
            guard.back().cell.position().saturating_sub(guard.front().cell.position()).max(1)
        };
        for _ in 0..if side == Side::Recv { self.unlocked(side, cells) } else { u64::MAX } {
            match batch.next().map(|slot| self.transfer(side, slot, None)) {
                Some(Ok(Status::Done)) => {}
                Some(Err(Gated)) => {
                    transfer_locked(&self.core, side, batch, |_, _| true);
                    return;
                }
                _ => return,
            }
        }
    }

    fn occupancy(&self) -> Occupancy {
        let Some(Survey { len, .. }) = self.survey() else { return Occupancy::locked(self.core()) };
        Occupancy { len, room: self.queue().capacity.saturating_sub(len) }
    }

    fn is_worth_trying(&self, _: Side) -> bool {
        true
    }

    fn is_ready(&self, side: Side) -> bool {
        match (self.survey().filter(|_| !self.queue().is_draining()), side) {
            (Some(survey), Side::Send) => survey.has_room,
            (Some(survey), Side::Recv) => survey.len > 0 || survey.end.state.has(MESSAGE),
            (None, _) => self.core().locked(|locked| locked.is_ready(side)),
        }
    }
}
