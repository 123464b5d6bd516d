//! The wait lists of a channel, and the room that permits take.
//!
//! [`Lines`] has one list for each [`Line`], and keeps a list's flag set exactly while that list
//! has waiters. Room for a permit comes off the buffer's limit. A reserve of several units
//! *gathers* room as it becomes free, and only the first reserve in line does so. [`Dispatcher`]
//! serves the waiters.

use core::task::Waker;

use super::flags::Flags;
use super::header::{HandOvers, Header};
use crate::raw::{
    Capacity, Line, LineEntry, Listed, Request, SlotRef, Status, Ticket, WaitList, WaiterRef,
    Wakers,
};

#[repr(C)] // What every call touches comes first, next to the lock's own flag.
pub(crate) struct Lines {
    pub(crate) flags: Flags,
    serial: u64,
    pub(crate) hand_overs: HandOvers,
    /// The lists are in the order of [`Line`].
    lists: [WaitList; 5],
    /// How many messages may be buffered: the capacity, less the room that permits hold.
    limit: usize,
    permits: usize,
    /// The part of `permits` that the first parked reserve has gathered so far.
    gathered: usize,
}

impl Lines {
    pub(super) fn new(capacity: Capacity) -> Self {
        Self {
            flags: Flags::NONE,
            serial: 0,
            hand_overs: HandOvers::START,
            limit: capacity.most(),
            lists: [const { WaitList::new() }; 5],
            permits: 0,
            gathered: 0,
        }
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    pub(crate) fn next_ticket(&mut self, position: u64) -> Ticket {
        self.serial += 1;
        Ticket { position, serial: self.serial }
    }

    pub(crate) fn front_ticket(&mut self, line: Line) -> Option<Ticket> {
        self.lists[line as usize].front().map(|(ticket, _)| ticket)
    }

    /// Which of the two lists that want room has waited longer.
    pub(crate) fn first_wanting_room(&mut self) -> Line {
        let is_reserve = self.flags.any(Flags::RESERVES)
            && (!self.flags.any(Flags::SENDS)
                || self.front_ticket(Line::Reserve) < self.front_ticket(Line::Send));
        if is_reserve { Line::Reserve } else { Line::Send }
    }

    pub(crate) fn count(&mut self, line: Line, at_most: usize) -> usize {
        self.lists[line as usize].count(at_most)
    }

    pub(super) fn count_linked(&mut self, line: Line, at_most: usize) -> usize {
        self.lists[line as usize].count_linked(at_most)
    }

    /// # Safety
    /// The entry's request fits this channel. The waiter is idle, and was lent along with the
    /// entry's slot and claim.
    pub(super) unsafe fn park(&mut self, waiter: WaiterRef<'_>, entry: LineEntry<'_>) {
        let line = entry.request.line();
        // SAFETY: the caller says that the waiter is idle, and lent.
        unsafe { self.lists[line as usize].push_back(waiter, entry) };
        self.flags.set(Flags::waiters(line), true);
    }

    /// Like [`Self::park`], ahead of the waiters with a later ticket.
    ///
    /// # Safety
    /// The entry's request fits this channel. The waiter is idle, and was lent along with the
    /// entry's slot and claim.
    pub(super) unsafe fn park_by_ticket(&mut self, waiter: WaiterRef<'_>, entry: LineEntry<'_>) {
        let line = entry.request.line();
        // SAFETY: the caller says that the waiter is idle, and lent.
        unsafe { self.lists[line as usize].insert_by_ticket(waiter, entry) };
        self.flags.set(Flags::waiters(line), true);
    }

    pub(super) fn are_all_streams_of_task(&mut self, waker: &Waker) -> bool {
        self.lists[Line::Stream as usize].is_all_of_task(waker)
    }

    /// Takes the cases of decided selects off the front of `line`, so that no later call passes them.
    pub(super) fn discard_decided(&mut self, line: Line) {
        let list = &mut self.lists[line as usize];
        list.discard_decided();
        self.flags.set(Flags::waiters(line), !list.is_empty());
    }

    /// # Safety
    /// The waiter belongs to this channel.
    pub(super) unsafe fn swap_waker(&mut self, waiter: &Listed<'_>, waker: &mut Option<Waker>) {
        // SAFETY: the waiter belongs here, and `park` has put it in the list of its line.
        unsafe { self.lists[waiter.line() as usize].swap_waker(waiter, waker) };
    }

    /// See [`WaitList::withdraw`]. A reserve releases the room that it has gathered.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    pub(super) unsafe fn withdraw(
        &mut self,
        waiter: &Listed<'_>,
        unused: &mut Option<Waker>,
    ) -> bool {
        let line = waiter.line();
        if line == Line::Reserve && self.lists[line as usize].is_front(waiter) {
            self.release_gathered();
        }
        let list = &mut self.lists[line as usize];
        // SAFETY: the waiter belongs here, and `park` has put it in the list of its line.
        let withdrew = unsafe { list.withdraw(waiter, unused) };
        self.flags.set(Flags::waiters(line), !list.is_empty());
        withdrew
    }

    /// See [`WaitList::remove`].
    ///
    /// # Safety
    /// The waiter is still in a line of this channel.
    #[inline(always)]
    pub(super) unsafe fn remove(&mut self, waiter: Listed<'_>) -> Option<Waker> {
        let (line, list) = (waiter.line(), &mut self.lists[waiter.line() as usize]);
        // SAFETY: the waiter is still linked, and `park` has put it in the list of its line.
        let waker = unsafe { list.remove(waiter) };
        if list.is_empty() {
            self.flags.set(Flags::waiters(line), false);
        }
        waker
    }

    #[inline(never)]
    fn end_each(&mut self, line: Line, status: Status, wakers: &Wakers) {
        if line == Line::Reserve {
            self.release_gathered();
        }
        while !self.lists[line as usize].is_empty() {
            self.lists[line as usize].serve_front(status, wakers, |_, _| {});
        }
        self.flags.set(Flags::waiters(line), false);
    }

    /// Sets room aside for permits on a bounded channel. Permits of an unbounded one are not
    /// counted.
    pub(super) fn take_room(&mut self, units: usize) {
        self.limit -= units;
        self.permits += units;
        self.flags.set(Flags::PERMITS, self.permits > 0);
    }

    pub(super) fn release_room(&mut self, units: usize) {
        self.limit += units;
        self.permits -= units;
        self.flags.set(Flags::PERMITS, self.permits > 0);
    }

    fn release_gathered(&mut self) {
        let gathered = core::mem::take(&mut self.gathered);
        self.release_room(gathered);
    }
}

/// What the lock's holder serves waiters with.
///
/// Each method that serves takes one step, and returns `false` if the waiter at the front was a
/// case of a select that refused: see [`Claim`](crate::raw::Claim).
pub(crate) struct Dispatcher<'a> {
    pub(crate) header: &'a Header,
    pub(crate) lines: &'a mut Lines,
    pub(crate) wakers: &'a Wakers,
}

impl Dispatcher<'_> {
    pub(crate) fn has(&self, flags: Flags) -> bool {
        self.lines.flags.any(flags)
    }

    /// Gives the message in `slot`, whose [age](Ticket) is `age`, to the first receive.
    ///
    /// # Safety
    /// `slot` fits this channel, and is not the slot of a parked receive.
    #[inline(always)]
    pub(crate) unsafe fn serve_recv(&mut self, slot: SlotRef<'_>, age: Ticket) -> bool {
        let layout = self.header.layout;
        let is_served = self.serve(Line::Recv, Status::Done, |request, ticket| {
            if let Request::Recv(own) | Request::Peek(own) = request {
                *ticket = age;
                // SAFETY: a parked slot fits its channel, and the caller says that `slot` fits and
                // is a different one.
                unsafe { slot.move_to(own, layout) };
            }
        });
        self.lines.hand_overs.add(is_served.into());
        is_served
    }

    /// Has `take` empty the slot of the first send, without allocating.
    pub(crate) fn serve_send(&mut self, take: impl FnOnce(SlotRef<'_>)) -> bool {
        self.serve(Line::Send, Status::Done, |request, _| {
            if let Request::Send(slot) = request {
                take(slot);
            }
        })
    }

    /// Gives up to `room` units to the first reserve, and serves it if it then has all it wants.
    pub(crate) fn serve_reserve(&mut self, room: usize) {
        let Self { lines, wakers, .. } = self;
        let front = lines.lists[Line::Reserve as usize].front();
        let Some((_, Request::Reserve(wanted))) = front else { return };
        wakers.reserve(1);
        let units = room.min(wanted - lines.gathered);
        lines.take_room(units);
        lines.gathered += units;
        if lines.gathered == wanted {
            lines.gathered = 0;
            if !self.serve(Line::Reserve, Status::Done, |_, _| {}) {
                self.lines.release_room(wanted);
            }
        }
    }

    /// Ends every wait in `line` with `status`.
    #[inline]
    pub(crate) fn end_all(&mut self, line: Line, status: Status) {
        if self.has(Flags::waiters(line)) {
            self.lines.end_each(line, status, self.wakers);
        }
    }

    /// Wakes every waiting stream, since any of them may have stopped listening.
    pub(crate) fn wake_streams(&mut self) {
        self.end_all(Line::Stream, Status::Done);
    }

    #[inline(always)]
    fn serve(
        &mut self,
        line: Line,
        end: Status,
        serve: impl FnOnce(Request<'_>, &mut Ticket),
    ) -> bool {
        let list = &mut self.lines.lists[line as usize];
        let is_served = list.serve_front(end, self.wakers, serve);
        if list.is_empty() {
            self.lines.flags.set(Flags::waiters(line), false);
        }
        is_served
    }
}
