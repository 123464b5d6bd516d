//! The queue as the lock's holder sees it.
//!
//! Both gates are shut while the lock is held, and stay so while it guards anything that a call
//! could overtake or miss. Plain sends and receives still wait in cells then. A waiter in the lists
//! has the position of a cell in its ticket, and stands just ahead of that cell.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use core::ptr::{self, NonNull};
use core::task::{RawWaker, RawWakerVTable, Waker};

use super::cell::{Commit, DEAD, MESSAGE, PARKED, RECEIVER};
use super::list::{Cursor, Guard, List, Sighting};
use super::queue::{Queue, Survey};
use super::segment::Place;
use crate::engine::buffer::{Buffer, Context, admit_listed};
use crate::engine::header::Header;
use crate::engine::lines::Flags;
use crate::raw::queue::Queue as Messages;
use crate::raw::slot::SlotRef;
use crate::raw::terms::{Capacity, Line, Side, Status, Ticket};
use crate::raw::wakers::Wakers;

pub(super) struct LockedQueue {
    /// Owned here, and shared with the calls that take no lock.
    queue: NonNull<Queue>,
    is_shut: bool,
    /// Messages that a permit or a select got admitted while sends were parked in cells, and the
    /// position of the cell that each comes out ahead of.
    ahead: Messages,
    ahead_of: VecDeque<u64>,
}

impl LockedQueue {
    pub(super) fn new(queue: Queue) -> Self {
        Self {
            ahead: Messages::new(queue.layout, Capacity::Unbounded),
            ahead_of: VecDeque::new(),
            queue: NonNull::from(Box::leak(Box::new(queue))),
            is_shut: false,
        }
    }

    /// Good until `self` is dropped.
    pub(super) fn shared(&self) -> NonNull<Queue> {
        self.queue
    }

    fn queue(&self) -> &Queue {
        // SAFETY: it stays until `self` is dropped.
        unsafe { self.queue.as_ref() }
    }

    fn guard(&self, side: Side) -> Guard<'_> {
        self.queue().list.guard(side)
    }

    /// The position of the first pending cell, if a send is parked there.
    fn first_parked(&self) -> Option<u64> {
        let guard = self.guard(Side::Send);
        let end = guard.end();
        end.state.has(PARKED).then(|| end.place.position())
    }

    /// Takes the message at the front, if there is one and the front is `wanted`.
    fn take_if(
        &self,
        slot: SlotRef<'_>,
        wakers: &Wakers,
        wanted: impl Fn(&Sighting) -> bool,
    ) -> bool {
        let guard = self.guard(Side::Recv);
        loop {
            let front = guard.front();
            if !(front.state.has(MESSAGE) && wanted(&front)) {
                return false;
            }
            if self.queue().take(&guard, &front, slot, &mut None, wakers).is_some() {
                return true;
            }
        }
    }
}

impl Drop for LockedQueue {
    fn drop(&mut self) {
        // SAFETY: `new` made the box, and no call is left to use it.
        drop(unsafe { Box::from_raw(self.queue.as_ptr()) });
    }
}

/// Parks a plain call that has found, under the lock, that it must wait.
pub(super) fn park(queue: &Queue, side: Side, slot: SlotRef<'_>, cx: &mut Context<'_>) -> Place {
    let guard = queue.list.guard(side);
    if side == Side::Recv {
        let front = guard.front();
        let outcome = queue.take(&guard, &front, slot, &mut None, cx.wakers);
        assert!(outcome.is_some(), "nothing enters an empty channel behind shut gates");
        return front.place;
    }
    cx.lines.wake_streams(cx.wakers);
    put_at_back(queue, &guard, slot, Commit::Park, cx.wakers)
}

fn put_at_back(
    queue: &Queue,
    guard: &Guard<'_>,
    slot: SlotRef<'_>,
    commit: Commit,
    wakers: &Wakers,
) -> Place {
    let back = guard.back();
    let before = queue.put(guard, &back, slot, commit, wakers);
    assert!(before.is_some(), "nobody else reaches an unclaimed cell behind shut gates");
    back.place
}

/// The back, if a receive has claimed it.
fn first_awaited(guard: &Guard<'_>) -> Option<Sighting> {
    Some(guard.back()).filter(|back| back.place.position() < guard.front().place.position())
}

/// Whether the waiter at `place` came before the first of a list.
fn is_ahead(place: Place, listed: Option<Ticket>) -> bool {
    listed.is_none_or(|listed| place.position() < listed.position)
}

/// A waker that collects the list's garbage, since wakers are run just after the unlock.
fn collector(list: &List) -> Waker {
    static VTABLE: RawWakerVTable =
        RawWakerVTable::new(|list| RawWaker::new(list, &VTABLE), collect, collect, |_| {});

    unsafe fn collect(list: *const ()) {
        // SAFETY: a call wakes its wakers before it returns, and has a handle until then.
        unsafe { &*list.cast::<List>() }.collect(Side::Recv);
    }

    // SAFETY: the waker owns nothing, and any thread may collect.
    unsafe { Waker::new(ptr::from_ref(list).cast(), &VTABLE) }
}

impl Buffer for LockedQueue {
    /// Shuts both gates, and finishes or undoes what the calls that got through have begun. One
    /// that has claimed a waiting receiver's cell may still commit, which changes no answer here.
    fn after_lock(&mut self, cx: &mut Context<'_>) {
        if core::mem::replace(&mut self.is_shut, true) {
            return;
        }
        let (queue, guard) = (self.queue(), self.guard(Side::Send));
        queue.list.set_gate(Cursor::Tail, true);
        queue.list.set_gate(Cursor::Head, true);
        let back = guard.back();
        if back.is_claimed() {
            back.place.kill(|cell| cell.poison());
        }
        while queue.admit_first(&mut Survey::take(&guard), cx.wakers) {}
    }

    fn before_unlock(&mut self, cx: &mut Context<'_>) -> Flags {
        let (queue, flags) = (self.queue(), cx.lines.flags());
        let is_clear = !flags.shut_gate_of(Side::Recv) && self.ahead.is_empty();
        let opens_both = is_clear && !flags.shut_gate_of(Side::Send);
        let opens_head = is_clear
            && flags.any(Flags::CLOSED)
            && !flags.any(Flags::PERMITS)
            && self.guard(Side::Recv).front().state.has(MESSAGE);
        if opens_both {
            queue.list.set_gate(Cursor::Head, false);
            queue.list.set_gate(Cursor::Tail, false);
        } else if opens_head {
            queue.open_for_draining();
        }
        if queue.list.is_due() {
            cx.wakers.push(collector(&queue.list));
        }
        self.is_shut = !(opens_both || opens_head);
        Flags::NONE
    }

    fn len(&mut self) -> usize {
        Survey::take(&self.guard(Side::Recv)).len + self.ahead.len()
    }

    fn reserve(&mut self) {
        self.guard(Side::Send).back();
        if self.first_parked().is_some() {
            self.ahead.reserve();
            self.ahead_of.reserve(1);
        }
    }

    fn push(&mut self, slot: SlotRef<'_>) {
        if let Some(position) = self.first_parked() {
            self.ahead_of.reserve(1);
            self.ahead.push(slot);
            self.ahead_of.push_back(position);
        } else {
            put_at_back(self.queue(), &self.guard(Side::Send), slot, Commit::Admit, &Wakers::new());
        }
    }

    fn pop(&mut self, slot: SlotRef<'_>, _: &Header) -> bool {
        let until = self.ahead_of.front().copied().unwrap_or(u64::MAX);
        // Taking an admitted message wakes nobody.
        let is_next = |front: &Sighting| !front.state.has(PARKED) && front.place.position() < until;
        if self.take_if(slot, &Wakers::new(), is_next) {
            return true;
        }
        self.ahead_of.pop_front();
        if self.ahead_of.len() < self.ahead_of.capacity() / 8 {
            self.ahead_of.shrink_to(self.ahead_of.len() * 2 + 16);
        }
        self.ahead.pop(slot)
    }

    fn ticket(&mut self, side: Side, cx: &mut Context<'_>) -> Ticket {
        let guard = self.guard(side);
        let next = if side == Side::Send { guard.back() } else { guard.front() };
        cx.lines.next_ticket(next.place.position())
    }

    /// After every cell whose message has left the buffer, and before every other.
    fn age(&mut self, cx: &mut Context<'_>) -> Ticket {
        let guard = self.guard(Side::Recv);
        cx.lines.next_ticket(guard.back().place.position().min(guard.front().place.position()))
    }

    fn hand_over(&mut self, slot: SlotRef<'_>, age: Option<Ticket>, cx: &mut Context<'_>) -> bool {
        let is_closed = cx.lines.flags().any(Flags::CLOSED);
        let commit = age.map_or(Commit::Admit, |age| Commit::GiveBack { age, is_closed });
        loop {
            let (guard, listed) = (self.guard(Side::Send), cx.lines.front_ticket(Line::Recv));
            if let Some(back) = first_awaited(&guard).filter(|back| is_ahead(back.place, listed)) {
                if let Some(before) = self.queue().put(&guard, &back, slot, commit, cx.wakers) {
                    cx.lines.handed.add(usize::from(is_closed && before.has(RECEIVER)));
                    return true;
                }
                continue;
            }
            drop(guard);
            if listed.is_none() {
                return false;
            }
            let age = age.unwrap_or_else(|| self.age(cx));
            if cx.lines.serve_recv(slot, age, cx.header.layout, cx.wakers) {
                return true;
            }
        }
    }

    fn take_from_sender(&mut self, slot: SlotRef<'_>, cx: &mut Context<'_>) -> bool {
        loop {
            let listed = cx.lines.front_ticket(Line::Send);
            if self.take_if(slot, cx.wakers, |front| is_ahead(front.place, listed))
                || cx.lines.serve_send(cx.wakers, |parked| parked.move_to(slot, cx.header.layout))
            {
                return true;
            }
            if listed.is_none() {
                return false;
            }
        }
    }

    fn pass_room_on(&mut self, cx: &mut Context<'_>) {
        loop {
            let guard = self.guard(Side::Recv);
            let Survey { end, len, .. } = Survey::take(&guard);
            if len + self.ahead.len() >= cx.lines.limit() {
                return;
            }
            let line = cx.lines.first_wanting_room();
            let listed = cx.lines.front_ticket(line);
            if end.state.has(PARKED) && is_ahead(end.place, listed) {
                if !end.place.cell.admit(cx.wakers).has(DEAD) {
                    cx.lines.wake_streams(cx.wakers);
                }
            } else if listed.is_some() {
                drop(guard);
                admit_listed(self, cx);
            } else {
                return;
            }
        }
    }

    fn count_waiting(&mut self, line: Line, at_most: usize, cx: &mut Context<'_>) -> usize {
        let guard = self.guard(line.side());
        let (until, flag) = match line {
            Line::Send => (guard.back(), PARKED),
            _ => (guard.front(), RECEIVER),
        };
        let in_cells = guard.walk(Some(Cursor::End), until.place.position(), |places| {
            let states = places.map(|place| place.cell.state());
            states.filter(|state| state.is_pending() && state.has(flag)).take(at_most).count()
        });
        in_cells + cx.lines.count(line, at_most)
    }

    fn fail_waiting(&mut self, side: Side, cx: &mut Context<'_>) {
        let guard = self.guard(side);
        if side == Side::Send {
            // Receives in cells count as holders only from the close on, which spares open channels.
            let until = guard.front().place.position();
            let holders = guard.walk(None, until, |all| all.filter(|at| at.cell.close()).count());
            cx.lines.handed.add(holders);
        }
        while let Some(first) = match side {
            Side::Send => Some(guard.end()).filter(|end| end.state.has(PARKED)),
            Side::Recv => first_awaited(&guard),
        } {
            first.place.kill(|cell| cell.fail(cx.wakers));
        }
        cx.lines.end_all(Line::of(side), Status::Failed, cx.wakers);
    }
}
