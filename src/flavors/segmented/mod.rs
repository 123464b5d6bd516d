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

use alloc::rc::Rc;
use core::iter::from_fn;
use core::ops::Deref;
use core::task::Waker;

use scopeguard::{defer, guard};

use crate::engine::{Algorithm, Constructor, Core, Occupancy, Park};
use crate::flavor::Flavor;
use crate::raw::{Request, Side, SlotRef, Status, Ticket, WaiterRef, Wakers, box_with};
use crate::sync::{Backoff, is_sabotaged};
use cell::{CLOSED, Cell, Commit, DEAD, MESSAGE, RECEIVER, State, WATCHED};
use hazard::Caller;
use list::{Cursor, Gated};
use locked::LockedQueue;
use queue::{Call, Queue, Survey, must_take_over};

// SAFETY: the header and both queues are made with the layout that is given.
pub(crate) const CHANNEL: Constructor = unsafe {
    Constructor::new(|layout, capacity| {
        let queue = Rc::new(Queue::new(layout, capacity));
        let locked = LockedQueue::new(queue.clone(), layout);
        box_with(|| Segmented {
            core: Core::new(Flavor::Segmented, layout, capacity, locked),
            queue: SharedQueue(queue),
        })
    })
};

#[repr(C, align(128))] // Every call reads both ends of it, so no other block may share their lines.
struct Segmented {
    core: Core<LockedQueue>,
    queue: SharedQueue,
}

/// The queue, which the channel shares with its `core`.
struct SharedQueue(Rc<Queue>);

// SAFETY: the count of the `Rc` changes only as the channel is made and dropped, on one thread.
unsafe impl Send for SharedQueue where Queue: Send + Sync {}
// SAFETY: as for `Send`.
unsafe impl Sync for SharedQueue where Queue: Send + Sync {}

impl Deref for SharedQueue {
    type Target = Queue;

    fn deref(&self) -> &Queue {
        &self.0
    }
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

    /// # Safety
    /// The waiter is idle, was lent along with `slot`, and has just parked in `cell`.
    unsafe fn begin(waiter: WaiterRef<'_>, cell: Cell, slot: SlotRef<'_>) -> Self {
        // SAFETY: the slot is lent with the waiter, until that is idle again.
        let wait = Self { cell, slot: unsafe { slot.extend() } };
        // SAFETY: the waiter is idle, so nothing treats it as listed.
        unsafe { waiter.set_note(wait) };
        wait
    }
}

impl Segmented {
    /// Begins a call that takes no lock. Its record is released also if a waker or an allocation panics.
    fn enter(&self, caller: Caller) -> impl Deref<Target = Call<'_>> {
        let record = self.queue.list.records.take(caller);
        guard(Call { queue: &self.queue, record }, |call| call.record.release())
    }

    /// Ends such a call, once it has woken those whom it served.
    fn collect_after<R>(&self, caller: Caller, result: R) -> R {
        if self.queue.list.is_due() {
            self.queue.list.collect(caller);
        }
        result
    }

    /// # Safety
    /// `slot` fits this channel, and `park` is valid for it.
    #[inline(always)]
    unsafe fn send_unlocked(
        &self,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
    ) -> Result<Status, Gated> {
        let (wakers, call) = (&Wakers::new(), self.enter(Caller::Sender));
        let (mut backoff, mut has_poisoned) = (Backoff::new(), false);
        loop {
            let back = call.guard().back();
            back.word.check_open()?;
            let has_room = back.state.has(RECEIVER) || back.cell.is_known_to_have_room();
            let mut may_put = || !back.is_claimed() || must_take_over(back.cell, &mut has_poisoned);
            if let Some(head) = if has_room { None } else { call.full_until(wakers)? } {
                let Some(park) = park else { return Ok(Status::Pending) };
                if !may_put() {
                    continue;
                }
                // SAFETY: the caller says that the slot fits.
                if let Some(before) = unsafe { call.put(back, slot, Commit::Park, wakers) } {
                    if before.has(RECEIVER) {
                        return Ok(Status::Done);
                    }
                    // SAFETY: `park` is valid for the slot, and the send has just parked there.
                    let wait = unsafe { Wait::begin(park.waiter, back.cell, slot) };
                    // A receive that has come meanwhile may have looked for this send too early.
                    if call.guard().has_moved(Cursor::Head, head) {
                        self.admit_parked(*call, wakers);
                    }
                    return Ok(self.poll(park, wait));
                }
            } else if !may_put() {
                continue;
            } else {
                // SAFETY: the caller says that the slot fits.
                if unsafe { call.put(back, slot, Commit::Admit, wakers) }.is_some() {
                    return Ok(Status::Done);
                }
            }
            call.back_off(&mut backoff);
        }
    }

    /// # Safety
    /// `slot` fits this channel, and `park` is valid for it.
    #[inline(always)]
    unsafe fn recv_unlocked(
        &self,
        slot: SlotRef<'_>,
        park: Option<Park<'_>>,
    ) -> Result<Status, Gated> {
        // A waker that turns out not to be needed is dropped last, since that may panic.
        let (mut waker, mut backoff) = (None, Backoff::new());
        let (wakers, call) = (&Wakers::new(), self.enter(Caller::Receiver));
        loop {
            let front = call.guard().front();
            front.word.check_open()?;
            if front.state.has(MESSAGE) {
                // SAFETY: the caller says that the slot fits.
                if unsafe { call.take(front, slot, wakers) } {
                    break;
                }
            } else if call.queue.is_draining() {
                return Err(Gated);
            } else {
                let Some(park) = park else { return Ok(Status::Pending) };
                // A pause for a sender that is writing this cell, which is shorter than parking.
                if call.guard().is_claimed(front) {
                    backoff.spin();
                }
                // Before the claim, after which a panic would leave a cell without its receiver.
                waker.get_or_insert_with(|| park.waker.clone());
                // SAFETY: the caller says that the slot fits.
                match unsafe { call.wait(front, slot, &mut waker, wakers) } {
                    Some(Status::Done) => break,
                    Some(_) => {
                        // SAFETY: `park` is valid for the slot, and the receive has just parked there.
                        unsafe { Wait::begin(park.waiter, front.cell, slot) };
                        return Ok(Status::Pending);
                    }
                    None => {}
                }
            }
            call.back_off(&mut backoff);
        }
        if call.may_have_parked_sends() {
            self.admit_parked(*call, wakers);
        }
        Ok(Status::Done)
    }

    /// Taking the lock shuts the gates. So a call that has only met the lock's holder must not, or
    /// plain calls would keep each other there.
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
        // SAFETY: the caller says that the slot fits, and that `park` is valid for it.
        let wait = unsafe {
            let cell = locked::park(&self.queue, side, slot, &mut locked.parts().1);
            Wait::begin(park.waiter, cell, slot)
        };
        drop(locked);
        self.poll(park, wait)
    }

    /// Admits the parked sends that have room. Behind shut gates the lock's holder does that, and
    /// the caller waits until it has. If it opens them, it may have unwound first.
    #[inline(never)]
    fn admit_parked(&self, call: Call<'_>, wakers: &Wakers) {
        while call.pass_room_on(wakers).is_err() && !self.core.hint_after_unlock().is_gated() {}
    }

    /// Whether a wait goes on, once this has finished what another call may still owe it: room for
    /// a send, or the news of a close.
    fn is_pending(&self, cell: Cell) -> bool {
        let state = cell.state();
        if state.is_pending() && !state.has(RECEIVER) {
            let wakers = Wakers::new();
            self.admit_parked(*self.enter(Caller::Sender), &wakers);
            drop(wakers);
            self.collect_after(Caller::Sender, ());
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
        let status = if state.has(DEAD) { Status::Failed } else { Status::Done };
        if state.has(WATCHED) { self.collect_after(Caller::Receiver, status) } else { status }
    }

    fn leave(&self, waiter: WaiterRef<'_>, wait: Wait) -> (State, Option<Ticket>, Option<Waker>) {
        waiter.clear_note();
        // SAFETY: callers have seen the wait end, and the note of the cell is gone.
        let left = unsafe { wait.cell.leave(wait.slot) };
        if left.0.has(WATCHED) && !is_sabotaged("waiter-continues") {
            self.queue.list.check_for_waiters(wait.cell.segment, wait.cell.index);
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
        // SAFETY: the slot was parked on this channel, and so fits it.
        unsafe { self.core().give_back(wait.slot, age, &wakers) };
    }

    /// The buffer at one instant, unless the lock guards more. Its cell may not be used.
    fn survey(&self) -> Option<Survey> {
        let survey = || {
            let (wakers, call) = (Wakers::new(), self.enter(Caller::Receiver));
            from_fn(|| call.admit_parked(&wakers).ok())
                .find(|survey| survey.end.cell.state().is_pending())
        };
        self.collect_after(Caller::Receiver, survey())
    }
}

// SAFETY: `core` is the first field. A waiter is idle only once it has left its cell or its list,
// and `abandon` leaves in a guard.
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
        self.collect_after(Caller::Sender, status)
    }

    unsafe fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        // SAFETY: the caller says that the slot fits, and that `park` is valid for it.
        let status = unsafe {
            self.recv_unlocked(slot, park)
                .unwrap_or_else(|Gated| self.transfer_gated(Side::Recv, slot, park))
        };
        self.collect_after(Caller::Receiver, status)
    }

    unsafe fn resume(&self, waiter: WaiterRef<'_>, waker: &Waker) -> Status {
        match Wait::of(waiter) {
            Some(wait) if wait.cell.state().is_pending() && self.is_pending(wait.cell) => {
                self.poll(Park { waiter, waker }, wait)
            }
            Some(wait) => self.finish(waiter, wait),
            // SAFETY: the caller says that the waiter belongs here.
            None => waiter
                .listed()
                .map_or(Status::Failed, |it| unsafe { self.core().resume(it, waker) }),
        }
    }

    unsafe fn withdraw(&self, waiter: WaiterRef<'_>) -> bool {
        match Wait::of(waiter) {
            Some(wait) => self.is_pending(wait.cell) && wait.cell.kill(None),
            // SAFETY: the caller says that the waiter belongs here.
            None => waiter
                .listed()
                .is_some_and(|it| unsafe { self.core().withdraw(&it, &Wakers::new()) }),
        }
    }

    unsafe fn abandon(&self, waiter: WaiterRef<'_>) {
        let Some(wait) = Wait::of(waiter) else {
            // SAFETY: the caller says that the waiter belongs here.
            return waiter
                .listed()
                .map_or((), |it| unsafe { self.core().abandon(it, &Wakers::new()) });
        };
        // Also if the waker of a call that is served on the way panics.
        defer! {
            if wait.cell.state().is_pending() {
                wait.cell.kill(None);
            }
            if wait.cell.state().has(RECEIVER) && wait.cell.state().has(MESSAGE) {
                self.give_back(waiter, wait);
            } else {
                self.finish(waiter, wait);
            }
        }
        self.is_pending(wait.cell);
    }

    fn occupancy(&self) -> Occupancy {
        let Some(Survey { len, .. }) = self.survey() else { return Occupancy::locked(self.core()) };
        Occupancy { len, room: self.queue.capacity.saturating_sub(len) }
    }

    fn is_worth_trying(&self, _: Side) -> bool {
        true
    }

    fn is_ready(&self, side: Side) -> bool {
        match (self.survey().filter(|_| !self.queue.is_draining()), side) {
            (Some(survey), Side::Send) => survey.has_room,
            (Some(survey), Side::Recv) => survey.len > 0 || survey.end.state.has(MESSAGE),
            (None, _) => self.core().locked(|locked| locked.is_ready(side)),
        }
    }
}
