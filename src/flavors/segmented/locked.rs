//! The queue as the holder of the channel's lock sees it.
//!
//! Selects, permits, peeks, streams and the close are written once in the engine, over a [`Buffer`].
//! This module is that buffer. Taking the lock shuts the gates of the tail and the head, so that no new
//! plain call gets through, and waits for none that is under way. The gates stay shut after the unlock
//! for as long as the lock guards something that a plain call could overtake or miss.
//!
//! So each side's line is in two places. Plain sends and receives wait in cells, even when they park
//! under the lock, and all other calls wait in the engine's lists. The ticket of a waiter in a list has
//! the position of the cell that it would have got, and it stands just ahead of that cell's waiter.

use alloc::collections::VecDeque;

use super::call::Cursors;
use super::cell::{CellRef, Commit, DEAD, MESSAGE, PARKED, RECEIVER};
use super::list::{Cursor, CursorView};
use super::queue::BufferView;
use super::segment::MAX_CELLS;
use super::shared::SharedQueue;
use crate::engine::{Buffer, Dispatcher, Flags, Hint, admit_listed};
use crate::raw::{Capacity, Line, MessageLayout, Queue, Side, SlotRef, Status, Ticket, Wakers};

pub(super) struct LockedQueue {
    queue: SharedQueue,
    /// Both gates are shut, and the calls that got through before have been dealt with.
    is_shut: bool,
    /// Messages that a permit or a select has had admitted while sends were parked in cells. No cell is
    /// free ahead of those sends, so the messages are kept here. See also `inserts_all`.
    inserted: Queue,
    /// For each of those messages, the position of the cell that it comes out ahead of.
    inserted_before: VecDeque<u64>,
    /// Until the unlock, `inserted` keeps its memory and takes every message that is pushed. A drain
    /// asks for that, since new cells cannot be allocated in advance.
    inserts_all: bool,
}

impl LockedQueue {
    /// # Safety
    /// This becomes the one buffer of `queue`'s channel, under that channel's lock. The engine then
    /// calls every other method between an `after_lock` and the next `before_unlock`.
    pub(super) unsafe fn new(queue: SharedQueue, layout: MessageLayout) -> Self {
        let inserted = Queue::new(layout, Capacity::Unbounded);
        Self {
            queue,
            is_shut: false,
            inserted,
            inserted_before: VecDeque::new(),
            inserts_all: false,
        }
    }

    fn cursors(&mut self) -> Cursors<'_> {
        // SAFETY: by the condition of `new`, the caller holds the lock and `after_lock` has taken the
        // record. The exclusive borrow of `self` rules out any other use of that record.
        unsafe { Cursors::of_lock_holder(&self.queue) }
    }

    /// The cell of the first send that waits in one, or the first that a waiting receive has claimed.
    fn first_waiting(&mut self, side: Side) -> Option<CursorView<'_>> {
        first_waiting(self.cursors(), side)
    }

    /// The position that the next message has to be inserted at, unless it can have a cell.
    fn insertion_point(&mut self) -> Option<u64> {
        if let Some(send) = self.first_waiting(Side::Send) {
            return Some(send.cell.position());
        }
        self.inserts_all.then(|| self.cursors().back().cell.position())
    }

    /// Frees memory that the inserted messages no longer need. This cannot unwind, as shrinking a
    /// deque in place could.
    fn shrink_inserted(&mut self) {
        self.inserted.shrink_if_sparse();
        if self.inserted_before.is_empty() && self.inserted_before.capacity() > MAX_CELLS {
            self.inserted_before = VecDeque::new();
        }
    }

    /// Takes the message at the front, if there is one and `is_wanted` accepts the front.
    ///
    /// # Safety
    /// `slot` fits the channel.
    unsafe fn take_if(
        &mut self,
        slot: SlotRef<'_>,
        wakers: &Wakers,
        is_wanted: impl Fn(CursorView<'_>) -> bool,
    ) -> bool {
        loop {
            let cursors = self.cursors();
            let (queue, front) = (cursors.queue(), cursors.front());
            let should_take = front.state.has(MESSAGE) && is_wanted(front);
            // SAFETY: `front` is this queue's and has a message, and the caller says that the slot fits.
            if !should_take || unsafe { queue.take_at(front, slot, wakers) } {
                return should_take;
            }
        }
    }

    /// Counts up to `at_most` of the sends or the receives that wait in cells.
    fn count_in_cells(&mut self, side: Side, at_most: usize) -> usize {
        let (until, is_waiting): (_, fn(CellRef<'_>) -> bool) = match side {
            Side::Send => (self.cursors().back(), |cell| cell.state().has(PARKED)),
            Side::Recv => (self.cursors().front(), |cell| {
                cell.state().has(RECEIVER) && cell.state().is_pending()
            }),
        };
        let until = until.cell.position();
        self.cursors().walk(Some(Cursor::End), until, at_most, is_waiting)
    }
}

/// See [`LockedQueue::first_waiting`].
fn first_waiting(cursors: Cursors<'_>, side: Side) -> Option<CursorView<'_>> {
    match side {
        Side::Send => Some(cursors.end()).filter(|end| end.state.has(PARKED)),
        Side::Recv => {
            let (back, buffer) = cursors.back_and_buffer();
            (back.cell.position() < buffer.front().cell.position()).then_some(back)
        }
    }
}

/// Parks a plain call that has found, under the lock, that it must wait. Returns its cell.
///
/// # Safety
/// `cursors` are those of the lock's holder, and `slot` fits the channel.
pub(super) unsafe fn park<'a>(
    cursors: Cursors<'a>,
    side: Side,
    slot: SlotRef<'_>,
    dispatcher: &mut Dispatcher<'_>,
) -> CellRef<'a> {
    if side == Side::Send {
        dispatcher.wake_streams();
        // SAFETY: the caller says that the slot fits.
        return unsafe { commit_at_back(cursors, slot, Commit::Park, dispatcher.wakers) };
    }
    let (queue, front) = (cursors.queue(), cursors.front());
    // SAFETY: `front` is this queue's, and the caller says that the slot fits.
    let status = unsafe { queue.wait_at(front, slot, &mut None, dispatcher.wakers) };
    assert!(status == Some(Status::Pending), "nothing enters an empty channel behind shut gates");
    front.cell
}

/// # Safety
/// `slot` fits the channel.
unsafe fn commit_at_back<'a>(
    cursors: Cursors<'a>,
    slot: SlotRef<'_>,
    commit: Commit,
    wakers: &Wakers,
) -> CellRef<'a> {
    let (queue, back) = (cursors.queue(), cursors.back());
    // SAFETY: `back` is this queue's, and the caller says that the slot fits.
    unsafe { queue.commit_at(back, slot, commit, wakers) }
        .expect("nobody else reaches an unclaimed cell behind shut gates");
    back.cell
}

/// Whether the waiter in a cell came before the first waiter of a list, if that has one.
fn is_ahead(waiter: CursorView<'_>, listed: Option<Ticket>) -> bool {
    listed.is_none_or(|listed| waiter.cell.position() < listed.position)
}

impl Buffer for LockedQueue {
    /// Shuts both gates, and finishes or undoes what the calls that got through have begun.
    ///
    /// A sender that has claimed the cell of a waiting receive cannot be poisoned, and may still commit.
    /// That changes no answer here, since its message goes straight to the receive.
    unsafe fn after_lock(&mut self, dispatcher: &mut Dispatcher<'_>) {
        // This fails only if the last holder has unwound before it released the record. The record is
        // then still taken, and passes to this holder with the lock.
        self.queue.list.records.of_lock_holder().try_take();
        if core::mem::replace(&mut self.is_shut, true) {
            return;
        }
        self.cursors().set_gate(Cursor::Tail, true);
        self.cursors().set_gate(Cursor::Head, true);
        let back = self.cursors().back();
        if back.is_claimed() {
            back.cell.poison();
        }
        let capacity = self.queue.capacity;
        while self.cursors().buffer().view().admit_first(capacity, dispatcher.wakers) {}
    }

    /// Opens both gates if the lock guards nothing any more. On a closed channel it opens the head's
    /// alone, so that the messages that are left can be received without the lock.
    unsafe fn before_unlock(&mut self, dispatcher: &mut Dispatcher<'_>) -> Hint {
        if core::mem::take(&mut self.inserts_all) {
            self.shrink_inserted();
        }
        let flags = dispatcher.lines.flags;
        let may_open_head = !flags.shut_gate_of(Side::Recv) && self.inserted.is_empty();
        let opens_both = may_open_head && !flags.shut_gate_of(Side::Send);
        // A slow receive may have found the channel empty before the close, and be about to claim the
        // front and wait there. If the front has a message, it gets that instead.
        let drains = may_open_head
            && flags.any(Flags::CLOSED)
            && !flags.any(Flags::PERMITS)
            && self.cursors().front().state.has(MESSAGE);
        if drains {
            self.queue.start_draining();
        }
        if opens_both || drains {
            self.cursors().set_gate(Cursor::Head, false);
            self.cursors().set_gate(Cursor::Tail, drains);
        }
        // SAFETY: `after_lock` has taken the record, and every view has ended with its borrow of `self`.
        unsafe { self.queue.list.records.of_lock_holder().release() };
        self.is_shut = !(opens_both || drains);
        if self.queue.list.has_garbage_for_lock_holder() {
            dispatcher.wakers.defer(|| self.queue.garbage_collection());
        }
        Hint::of_gates(!opens_both)
    }

    fn freeze_and_count(&mut self) -> usize {
        self.cursors().buffer().view().len + self.inserted.len()
    }

    fn reserve(&mut self) {
        // Finding the back appends a segment if the next push needs one.
        self.cursors().back();
        if self.insertion_point().is_some() {
            self.inserted.reserve(1);
            self.inserted_before.reserve(1);
        }
    }

    fn reserve_for_listed(&mut self, sends: usize) {
        if sends > 0 {
            // Finding the back appends a segment if there is none for it.
            self.cursors().back();
            self.inserted.reserve(sends);
            self.inserted_before.reserve(sends);
            self.inserts_all = true;
        }
    }

    /// The engine pushes only when no receive waits, so this wakes nobody.
    unsafe fn push(&mut self, slot: SlotRef<'_>) {
        if let Some(position) = self.insertion_point() {
            self.inserted_before.reserve(1);
            // SAFETY: the caller says that the slot fits, and `inserted` has the channel's layout.
            unsafe { self.inserted.push(slot) };
            self.inserted_before.push_back(position);
        } else {
            // SAFETY: the caller says that the slot fits.
            unsafe { commit_at_back(self.cursors(), slot, Commit::Admit, &Wakers::new()) };
        }
    }

    /// This takes only a message that is admitted already, so it wakes nobody.
    unsafe fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        let until = self.inserted_before.front().copied().unwrap_or(u64::MAX);
        let is_next =
            |front: CursorView<'_>| !front.state.has(PARKED) && front.cell.position() < until;
        // SAFETY: the caller says that the slot fits.
        if unsafe { self.take_if(slot, &Wakers::new(), is_next) } {
            return true;
        }
        self.inserted_before.pop_front();
        // SAFETY: the caller says that the slot fits, and `inserted` has the channel's layout.
        let has_message = unsafe { self.inserted.pop_without_shrinking(slot) };
        if has_message && !self.inserts_all {
            self.shrink_inserted();
        }
        has_message
    }

    fn ticket(&mut self, side: Side, dispatcher: &mut Dispatcher<'_>) -> Ticket {
        let next = if side == Side::Send { self.cursors().back() } else { self.cursors().front() };
        dispatcher.lines.next_ticket(next.cell.position())
    }

    /// The age comes after every cell whose message has left the buffer, and before every other cell.
    fn age(&mut self, dispatcher: &mut Dispatcher<'_>) -> Ticket {
        self.ticket(Side::Send, dispatcher).min(self.ticket(Side::Recv, dispatcher))
    }

    unsafe fn hand_over(
        &mut self,
        slot: SlotRef<'_>,
        age: Option<Ticket>,
        dispatcher: &mut Dispatcher<'_>,
    ) -> bool {
        let is_closed = dispatcher.has(Flags::CLOSED);
        let commit = age.map_or(Commit::Admit, |age| Commit::GiveBack { age, is_closed });
        loop {
            let listed = dispatcher.lines.front_ticket(Line::Recv);
            let cursors = self.cursors();
            let (queue, in_cell) = (cursors.queue(), first_waiting(cursors, Side::Recv));
            if let Some(back) = in_cell.filter(|&back| is_ahead(back, listed)) {
                // SAFETY: the first waiting receive is at the back, and the caller says that the slot fits.
                let committed = unsafe { queue.commit_at(back, slot, commit, dispatcher.wakers) };
                let Some(before) = committed else { continue };
                dispatcher.lines.hand_overs.add(usize::from(is_closed && before.has(RECEIVER)));
                return true;
            } else if listed.is_none() {
                return false;
            }
            let age = age.unwrap_or_else(|| self.age(dispatcher));
            // SAFETY: the caller says that the slot fits.
            if unsafe { dispatcher.serve_recv(slot, age) } {
                return true;
            }
        }
    }

    unsafe fn take_from_sender(
        &mut self,
        slot: SlotRef<'_>,
        dispatcher: &mut Dispatcher<'_>,
    ) -> bool {
        loop {
            let listed = dispatcher.lines.front_ticket(Line::Send);
            // SAFETY: a parked slot fits its channel, and the caller says that `slot` does.
            let has_taken = unsafe {
                self.take_if(slot, dispatcher.wakers, |front| is_ahead(front, listed))
                    || dispatcher
                        .serve_send(|parked| parked.move_to(slot, dispatcher.header.layout))
            };
            if has_taken || listed.is_none() {
                return has_taken;
            }
        }
    }

    unsafe fn pass_room_on(&mut self, dispatcher: &mut Dispatcher<'_>) {
        loop {
            let inserted = self.inserted.len();
            let BufferView { end, len, .. } = self.cursors().buffer().view();
            let line = dispatcher.lines.first_wanting_room();
            let listed = dispatcher.lines.front_ticket(line);
            let is_in_cell = end.state.has(PARKED) && is_ahead(end, listed);
            if len + inserted >= dispatcher.lines.limit() || !(is_in_cell || listed.is_some()) {
                return;
            }
            dispatcher.wakers.reserve(1);
            if !is_in_cell {
                // SAFETY: the caller says that `dispatcher` is of this channel.
                unsafe { admit_listed(self, dispatcher) };
            } else if !end.cell.admit(dispatcher.wakers).has(DEAD) {
                dispatcher.wake_streams();
            }
        }
    }

    fn count_unlisted(&mut self, side: Side, at_most: usize) -> usize {
        self.count_in_cells(side, at_most)
    }

    fn fail_waiting(&mut self, side: Side, dispatcher: &mut Dispatcher<'_>) {
        if side == Side::Send {
            // The channel has just closed, and `Closed` has to wait for each receive that holds a message.
            // Those in cells are counted only from now on, which spares an open channel that work.
            let front = self.cursors().front().cell.position();
            let unsettled = self.cursors().walk(None, front, usize::MAX, |cell| cell.close());
            dispatcher.lines.hand_overs.add(unsettled);
        }
        while let Some(first) = self.first_waiting(side) {
            dispatcher.wakers.reserve(1);
            first.cell.fail(dispatcher.wakers);
        }
        dispatcher.end_all(Line::of(side), Status::Failed);
    }
}
