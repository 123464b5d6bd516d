//! The queue as the lock's holder sees it.
//!
//! Both gates are shut while the lock is held, and stay so while it guards anything that a call
//! could overtake or miss. Plain sends and receives still wait in cells then. A waiter in the lists
//! has the position of a cell in its ticket, and stands just ahead of that cell.

use alloc::collections::VecDeque;
use alloc::rc::Rc;
use core::ptr;
use core::task::{RawWaker, RawWakerVTable, Waker};

use super::cell::{Cell, Commit, DEAD, MESSAGE, PARKED, RECEIVER};
use super::list::{Cursor, Guard, List, Sighting};
use super::queue::{Call, Queue, Survey};
use super::segment::MAX_CELLS;
use crate::engine::{Buffer, Context, Flags, Hint, admit_listed};
use crate::raw::{
    Capacity, Line, MessageLayout, Queue as Messages, Side, SlotRef, Status, Ticket, Wakers,
};
use crate::sync::Ordering::Relaxed;
use crate::sync::is_sabotaged;

pub(super) struct LockedQueue {
    queue: Rc<Queue>,
    is_shut: bool,
    /// Messages that a permit or a select got admitted while sends were parked in cells, and the
    /// position of the cell that each comes out ahead of.
    ahead: Messages,
    ahead_of: VecDeque<u64>,
}

// SAFETY: the count of the `Rc` changes only as the channel is made and dropped, on one thread.
unsafe impl Send for LockedQueue {}

impl LockedQueue {
    pub(super) fn new(queue: Rc<Queue>, layout: MessageLayout) -> Self {
        let ahead = Messages::new(layout, Capacity::Unbounded);
        Self { queue, is_shut: false, ahead, ahead_of: VecDeque::new() }
    }

    fn guard(&self) -> Guard<'_> {
        self.queue.locked_call().guard()
    }

    /// The cell of the first send that waits, or the first that a waiting receive has claimed.
    fn first_waiting(&self, side: Side) -> Option<Sighting> {
        let guard = self.guard();
        match side {
            Side::Send => Some(guard.end()).filter(|end| end.state.has(PARKED)),
            Side::Recv => {
                Some(guard.back()).filter(|it| it.cell.position() < guard.front().cell.position())
            }
        }
    }

    /// Takes the message at the front, if there is one and the front is `wanted`.
    ///
    /// # Safety
    /// `slot` fits the channel.
    unsafe fn take_if(
        &self,
        slot: SlotRef<'_>,
        wakers: &Wakers,
        wanted: impl Fn(Sighting) -> bool,
    ) -> bool {
        loop {
            let front = self.guard().front();
            let is_wanted = front.state.has(MESSAGE) && wanted(front);
            // SAFETY: the caller says that the slot fits.
            if !is_wanted || unsafe { self.queue.locked_call().take(front, slot, wakers) } {
                return is_wanted;
            }
        }
    }

    fn count_in_cells(&self, side: Side, at_most: usize) -> usize {
        let guard = self.guard();
        let (until, is_waiting): (_, fn(&Cell) -> bool) = match side {
            Side::Send => (guard.back(), |cell| cell.state().has(PARKED)),
            Side::Recv => (guard.front(), |it| it.state().has(RECEIVER) && it.state().is_pending()),
        };
        guard.walk(Some(Cursor::End), until.cell, at_most, is_waiting)
    }
}

/// Parks a plain call that has found, under the lock, that it must wait.
///
/// # Safety
/// `slot` fits the channel.
pub(super) unsafe fn park(
    queue: &Queue,
    side: Side,
    slot: SlotRef<'_>,
    cx: &mut Context<'_>,
) -> Cell {
    let call = queue.locked_call();
    if side == Side::Send {
        cx.wake_streams();
        // SAFETY: the caller says that the slot fits.
        return unsafe { put_at_back(call, slot, Commit::Park, cx.wakers) };
    }
    let front = call.guard().front();
    // SAFETY: the caller says that the slot fits.
    unsafe { call.wait(front, slot, &mut None, cx.wakers) }
        .expect("nothing enters an empty channel behind shut gates");
    front.cell
}

/// # Safety
/// `slot` fits the channel.
unsafe fn put_at_back(call: Call<'_>, slot: SlotRef<'_>, commit: Commit, wakers: &Wakers) -> Cell {
    let back = call.guard().back();
    // SAFETY: the caller says that the slot fits.
    unsafe { call.put(back, slot, commit, wakers) }
        .expect("nobody else reaches an unclaimed cell behind shut gates");
    back.cell
}

/// Whether the waiter in a cell came before the first of a list.
fn is_ahead(waiter: Sighting, listed: Option<Ticket>) -> bool {
    listed.is_none_or(|listed| waiter.cell.position() < listed.position)
}

/// A waker that collects the list's garbage, since wakers are run just after the unlock.
fn collector(list: &List) -> Waker {
    static VTABLE: RawWakerVTable =
        RawWakerVTable::new(|list| RawWaker::new(list, &VTABLE), collect, collect, |_| {});

    unsafe fn collect(list: *const ()) {
        // SAFETY: a call wakes its wakers before it returns, and has a handle until then.
        unsafe { &*list.cast::<List>() }.collect_after_unlock();
    }

    // SAFETY: the waker owns nothing, and any thread may collect.
    unsafe { Waker::new(ptr::from_ref(list).cast(), &VTABLE) }
}

impl Buffer for LockedQueue {
    /// Shuts both gates, and finishes or undoes what the calls that got through have begun. One
    /// that has claimed a waiting receiver's cell may still commit, which changes no answer here.
    unsafe fn after_lock(&mut self, cx: &mut Context<'_>) {
        if !is_sabotaged("protect-lock-holder") {
            self.guard().record.try_take();
        }
        if core::mem::replace(&mut self.is_shut, true) {
            return;
        }
        let call = self.queue.locked_call();
        call.guard().set_gate(Cursor::Tail, true);
        call.guard().set_gate(Cursor::Head, true);
        if let Some(back) = Some(call.guard().back()).filter(|back| back.is_claimed()) {
            back.cell.poison();
        }
        while call.admit_first(&mut call.survey(), cx.wakers) {}
    }

    unsafe fn before_unlock(&mut self, cx: &mut Context<'_>) -> Hint {
        let (queue, flags) = (&self.queue, cx.lines.flags);
        let is_clear = !flags.shut_gate_of(Side::Recv) && self.ahead.is_empty();
        let opens_tail = is_clear && !flags.shut_gate_of(Side::Send);
        // With a message at the front, a receive that looked before the close can claim only that.
        let drains = is_clear
            && flags.any(Flags::CLOSED)
            && !flags.any(Flags::PERMITS)
            && self.guard().front().state.has(MESSAGE);
        if drains {
            // Ordering: see `Queue::is_draining`.
            queue.is_draining.store(true, Relaxed);
        }
        if opens_tail || drains {
            self.guard().set_gate(Cursor::Head, false);
            self.guard().set_gate(Cursor::Tail, drains);
        }
        self.guard().record.release();
        let collector = queue.list.is_due_after_unlock().then(|| collector(&queue.list));
        self.is_shut = !(opens_tail || drains);
        collector.into_iter().for_each(|collector| cx.wakers.push(collector));
        Hint::of_gates(!opens_tail)
    }

    fn len(&mut self) -> usize {
        self.queue.locked_call().survey().len + self.ahead.len()
    }

    fn reserve(&mut self) {
        self.guard().back();
        if self.first_waiting(Side::Send).is_some() {
            self.ahead.reserve(1);
            self.ahead_of.reserve(1);
        }
    }

    /// No receive waits, so this wakes nobody.
    unsafe fn push(&mut self, slot: SlotRef<'_>) {
        if let Some(parked) = self.first_waiting(Side::Send) {
            self.ahead_of.reserve(1);
            // SAFETY: the caller says that the slot fits.
            unsafe { self.ahead.push(slot) };
            self.ahead_of.push_back(parked.cell.position());
        } else {
            // SAFETY: the caller says that the slot fits.
            unsafe { put_at_back(self.queue.locked_call(), slot, Commit::Admit, &Wakers::new()) };
        }
    }

    /// The message is admitted already, so this wakes nobody.
    unsafe fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        let until = self.ahead_of.front().copied().unwrap_or(u64::MAX);
        let is_next = |front: Sighting| !front.state.has(PARKED) && front.cell.position() < until;
        // SAFETY: the caller says that the slot fits.
        if unsafe { self.take_if(slot, &Wakers::new(), is_next) } {
            return true;
        }
        if self.ahead_of.pop_front().is_some() && self.ahead_of.is_empty() {
            self.ahead_of.shrink_to(MAX_CELLS);
        }
        // SAFETY: the caller says that the slot fits.
        unsafe { self.ahead.pop(slot) }
    }

    fn ticket(&mut self, side: Side, cx: &mut Context<'_>) -> Ticket {
        let next = if side == Side::Send { self.guard().back() } else { self.guard().front() };
        cx.lines.next_ticket(next.cell.position())
    }

    /// After every cell whose message has left the buffer, and before every other.
    fn age(&mut self, cx: &mut Context<'_>) -> Ticket {
        self.ticket(Side::Send, cx).min(self.ticket(Side::Recv, cx))
    }

    unsafe fn hand_over(
        &mut self,
        slot: SlotRef<'_>,
        age: Option<Ticket>,
        cx: &mut Context<'_>,
    ) -> bool {
        let is_closed = cx.has(Flags::CLOSED);
        let commit = age.map_or(Commit::Admit, |age| Commit::GiveBack { age, is_closed });
        loop {
            let listed = cx.lines.front_ticket(Line::Recv);
            if let Some(back) = self.first_waiting(Side::Recv).filter(|&it| is_ahead(it, listed)) {
                // SAFETY: the caller says that the slot fits.
                let put = unsafe { self.queue.locked_call().put(back, slot, commit, cx.wakers) };
                let Some(before) = put else {
                    continue;
                };
                cx.lines.handed.add(usize::from(is_closed && before.has(RECEIVER)));
                return true;
            } else if listed.is_none() {
                return false;
            }
            let age = age.unwrap_or_else(|| self.age(cx));
            // SAFETY: the caller says that the slot fits.
            if unsafe { cx.serve_recv(slot, age) } {
                return true;
            }
        }
    }

    unsafe fn take_from_sender(&mut self, slot: SlotRef<'_>, cx: &mut Context<'_>) -> bool {
        loop {
            let listed = cx.lines.front_ticket(Line::Send);
            // SAFETY: a parked slot fits its channel, and the caller says that `slot` does.
            let has_taken = unsafe {
                self.take_if(slot, cx.wakers, |front| is_ahead(front, listed))
                    || cx.serve_send(|parked| parked.move_to(slot, cx.header.layout))
            };
            if has_taken || listed.is_none() {
                return has_taken;
            }
        }
    }

    unsafe fn pass_room_on(&mut self, cx: &mut Context<'_>) {
        loop {
            let Survey { end, len, .. } = self.queue.locked_call().survey();
            let line = cx.lines.first_wanting_room();
            let listed = cx.lines.front_ticket(line);
            let is_in_cell = end.state.has(PARKED) && is_ahead(end, listed);
            if len + self.ahead.len() >= cx.lines.limit() || !(is_in_cell || listed.is_some()) {
                return;
            }
            cx.wakers.reserve(1);
            if !is_in_cell {
                // SAFETY: the caller says that `cx` is of this channel.
                unsafe { admit_listed(self, cx) };
            } else if !end.cell.admit(cx.wakers).has(DEAD) {
                cx.wake_streams();
            }
        }
    }

    fn count_waiting(&mut self, line: Line, at_most: usize, cx: &mut Context<'_>) -> usize {
        self.count_in_cells(line.side(), at_most) + cx.lines.count(line, at_most)
    }

    fn count_other_wakers(&mut self) -> usize {
        // The last one is the collector.
        self.count_in_cells(Side::Send, usize::MAX)
            + self.count_in_cells(Side::Recv, usize::MAX)
            + 1
    }

    fn fail_waiting(&mut self, side: Side, cx: &mut Context<'_>) {
        if side == Side::Send {
            // Receives in cells count as holders only from the close on, which spares open channels.
            let head = self.guard().front().cell;
            cx.lines.handed.add(self.guard().walk(None, head, usize::MAX, |cell| cell.close()));
        }
        while let Some(first) = self.first_waiting(side) {
            cx.wakers.reserve(1);
            first.cell.kill(Some(cx.wakers));
        }
        cx.end_all(Line::of(side), Status::Failed);
    }
}
