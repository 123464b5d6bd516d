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
use cell::{CLOSED, DEAD, Left, MESSAGE, RECEIVER, WATCHED};
use list::Guard;
use locked::LockedQueue;
use queue::{Gated, Outcome, Queue, Survey};
use segment::Place;

pub(crate) fn channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    let locked = LockedQueue::new(Queue::new(layout, capacity));
    let queue = locked.shared();
    let core = Core::new(Header::new(Flavor::Segmented, layout, capacity), locked);
    Box::new(Segmented { core, queue })
}

#[repr(C)]
struct Segmented {
    core: Core<LockedQueue>,
    queue: NonNull<Queue>,
}

/// A waiter's note of the cell that it waits in, which keeps that cell's segment in the list.
#[derive(Clone, Copy)]
struct Wait {
    place: Place,
    slot: SlotRef<'static>,
}

impl Wait {
    #[inline]
    fn of(waiter: WaiterRef<'_>) -> Option<Self> {
        // SAFETY: a waiter stays with one channel, and this flavor makes no other kind of note.
        unsafe { waiter.note() }
    }

    #[inline]
    fn begin(waiter: WaiterRef<'_>, place: Place, slot: SlotRef<'_>) -> Self {
        // SAFETY: the slot is lent with the waiter, until that is idle again.
        let wait = Self { place, slot: unsafe { slot.extend() } };
        waiter.set_note(wait);
        wait
    }
}

impl Segmented {
    #[inline]
    fn queue(&self) -> &Queue {
        // SAFETY: `core` owns it.
        unsafe { self.queue.as_ref() }
    }

    /// Runs `call` with a guard, and then does the chores that it has left.
    #[inline]
    fn guarded<R>(&self, side: Side, call: impl FnOnce(&Guard<'_>, &Wakers) -> R) -> R {
        let (list, wakers) = (&self.queue().list, Wakers::new());
        let result = call(&list.guard(side), &wakers);
        wakers.wake_if_single();
        if list.is_due() {
            list.collect(side);
        }
        result
    }

    /// Admits the parked sends that have room. Behind shut gates the lock's holder does that, and
    /// the caller waits until it has.
    fn admit_parked(&self, guard: &Guard<'_>, wakers: &Wakers) {
        if self.queue().admit_parked(guard, wakers).is_err() {
            drop(self.core().lock(wakers));
        }
    }

    /// A receive that takes no lock, and gives the room that it makes to a parked send.
    #[inline(always)]
    fn recv_unlocked(
        &self,
        guard: &Guard<'_>,
        slot: SlotRef<'_>,
        waker: Option<&Waker>,
        wakers: &Wakers,
    ) -> Result<Outcome, Gated> {
        let queue = self.queue();
        let outcome = queue.recv(guard, slot, waker, wakers)?;
        if matches!((&outcome, queue.capacity), (Outcome::Done, Capacity::Bounded(1..)))
            && guard.may_have_parked_sends()
        {
            self.admit_parked(guard, wakers);
        }
        Ok(outcome)
    }

    /// A plain call that has found its gate shut.
    #[cold]
    fn transfer_locked(&self, side: Side, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        let wakers = Wakers::new();
        let mut locked = self.core().lock(&wakers);
        let status = locked.transfer(side, slot);
        let (Status::Pending, Some(Park { waiter, waker })) = (status, park) else { return status };
        let place = locked::park(self.queue(), side, slot, &mut locked.parts().1);
        let wait = Wait::begin(waiter, place, slot);
        drop(locked);
        self.poll(waiter, wait, waker)
    }

    /// Before a wait is called pending, finishes what another call may still owe it: room for a
    /// send, or the news of a close.
    fn catch_up(&self, Wait { place, .. }: Wait) {
        let state = place.cell.state();
        if state.is_pending() && !state.has(RECEIVER) {
            self.guarded(Side::Send, |guard, wakers| self.admit_parked(guard, wakers));
        } else if state.is_pending() && self.core.header.holders.is_closed() {
            self.core().announce_end();
        }
    }

    #[inline]
    fn poll(&self, waiter: WaiterRef<'_>, wait: Wait, waker: &Waker) -> Status {
        // SAFETY: the waiter is in that cell. A send looks for room as it parks.
        if unsafe { wait.place.cell.register(waker) } {
            return Status::Pending;
        }
        self.finish(waiter, wait)
    }

    /// Takes the result of a wait that has ended.
    #[inline]
    fn finish(&self, waiter: WaiterRef<'_>, wait: Wait) -> Status {
        let left = self.leave(waiter, wait);
        if left.state.has(CLOSED) && left.state.has(MESSAGE) {
            self.core().let_go();
        }
        if left.state.has(WATCHED) && self.queue().list.is_due() {
            self.queue().list.collect(Side::Recv);
        }
        if left.state.has(DEAD) { Status::Failed } else { Status::Done }
    }

    #[inline]
    fn leave(&self, waiter: WaiterRef<'_>, Wait { place, slot }: Wait) -> Left {
        waiter.clear_note();
        // SAFETY: callers have seen the wait end, and the note of the cell is gone.
        let left = unsafe { place.cell.leave(slot, self.queue().layout) };
        if left.state.has(WATCHED) {
            self.queue().list.check_for_waiters(place.segment, place.index);
        }
        left
    }

    /// Leaves the cell under the lock, so that a close finds the message either held or back.
    #[cold]
    fn give_back(&self, waiter: WaiterRef<'_>, wait: Wait) {
        let own_age = Ticket { position: wait.place.position(), serial: u64::MAX };
        self.core().locked(|locked| {
            let left = self.leave(waiter, wait);
            locked.give_back(wait.slot, left.age.unwrap_or(own_age));
            if left.state.has(CLOSED) {
                // The channel cannot end with this: the message is back, or has a new holder.
                _ = self.core.header.holders.let_go();
            }
        });
    }

    /// The buffer at one instant, unless the lock guards more.
    fn survey<R>(&self, read: impl FnOnce(&Survey) -> R) -> Option<R> {
        self.guarded(Side::Recv, |guard, wakers| {
            loop {
                let survey = self.queue().admit_parked(guard, wakers).ok()?;
                if survey.end.place.cell.state().is_pending() {
                    return Some(read(&survey));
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
        let status = self.guarded(Side::Send, |guard, wakers| {
            Ok(match (self.queue().send(guard, slot, park.is_some(), wakers)?, park) {
                (Outcome::Done, _) => Status::Done,
                (Outcome::Parked { place, may_have_room }, Some(Park { waiter, waker })) => {
                    let wait = Wait::begin(waiter, place, slot);
                    if may_have_room {
                        self.admit_parked(guard, wakers);
                    }
                    self.poll(waiter, wait, waker)
                }
                _ => Status::Pending,
            })
        });
        status.unwrap_or_else(|Gated| self.transfer_locked(Side::Send, slot, park))
    }

    fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        let status = self.guarded(Side::Recv, |guard, wakers| {
            let waker = park.map(|park| park.waker);
            Ok(match (self.recv_unlocked(guard, slot, waker, wakers)?, park) {
                (Outcome::Done, _) => Status::Done,
                (Outcome::Parked { place, .. }, Some(Park { waiter, .. })) => {
                    Wait::begin(waiter, place, slot);
                    Status::Pending
                }
                _ => Status::Pending,
            })
        });
        status.unwrap_or_else(|Gated| self.transfer_locked(Side::Recv, slot, park))
    }

    fn resume(&self, waiter: WaiterRef<'_>, waker: &Waker) -> Status {
        let Some(wait) = Wait::of(waiter) else {
            return waiter.listed().map_or(Status::Failed, |it| self.core().resume(it, waker));
        };
        self.catch_up(wait);
        self.poll(waiter, wait, waker)
    }

    fn withdraw(&self, waiter: WaiterRef<'_>) -> bool {
        let Some(wait) = Wait::of(waiter) else {
            return waiter.listed().is_some_and(|it| self.core().withdraw(&it, &Wakers::new()));
        };
        self.catch_up(wait);
        wait.place.cell.state().is_pending() && wait.place.kill(|cell| cell.withdraw())
    }

    fn abandon(&self, waiter: WaiterRef<'_>) {
        let Some(wait) = Wait::of(waiter) else {
            return waiter.listed().map_or((), |it| self.core().abandon(it, &Wakers::new()));
        };
        self.withdraw(waiter);
        let state = wait.place.cell.state();
        if state.has(RECEIVER) && state.has(MESSAGE) {
            self.give_back(waiter, wait);
        } else {
            self.finish(waiter, wait);
        }
    }

    fn transfer_many(&self, side: Side, batch: &mut dyn Batch) {
        let is_gated = self.guarded(side, |guard, wakers| {
            // Receives stop at the present back, so that a fast sender cannot keep them going.
            let cells =
                guard.back().place.position().saturating_sub(guard.front().place.position());
            for _ in 0..if side == Side::Recv { cells.max(1) } else { u64::MAX } {
                let Some(slot) = batch.next() else { break };
                match match side {
                    Side::Send => self.queue().send(guard, slot, false, wakers),
                    Side::Recv => self.recv_unlocked(guard, slot, None, wakers),
                } {
                    Ok(Outcome::Done) => wakers.wake_if_single(),
                    Ok(_) => break,
                    Err(Gated) => return true,
                }
            }
            false
        });
        if is_gated {
            transfer_locked(&self.core, side, batch, |_, _| true);
        }
    }

    fn occupancy(&self) -> Occupancy {
        let limit = self.queue().limit();
        self.survey(|&Survey { len, .. }| Occupancy { len, room: limit.saturating_sub(len) })
            .unwrap_or_else(|| Occupancy::locked(self.core()))
    }

    fn is_ready(&self, side: Side) -> bool {
        let is_ready = self.survey(|survey| match side {
            Side::Send => self.queue().has_room(survey),
            Side::Recv => survey.len > 0 || survey.end.state.has(MESSAGE),
        });
        is_ready
            .filter(|_| !self.queue().is_draining())
            .unwrap_or_else(|| self.core().locked(|locked| locked.is_ready(side)))
    }
}
