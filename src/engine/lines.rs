//! The wait lists of a channel, and the room that permits take.

use core::ops::BitOr;
use core::task::Waker;

use super::header::Handed;
use crate::raw::slot::{MessageLayout, SlotRef};
use crate::raw::terms::{Capacity, Line, Side, Status, Ticket};
use crate::raw::waiter::{Listed, Owner, Request, WaitList, WaiterRef};
use crate::raw::wakers::Wakers;

/// What is under a channel's lock, a bit each, so that one test rules out all the rare things.
///
/// One byte: a wider word would be set by the byte and then read whole, which stalls the processor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Flags(u8);

impl Flags {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const SENDS: Self = Self::waiters(Line::Send);
    pub(crate) const RECVS: Self = Self::waiters(Line::Recv);
    pub(crate) const RESERVES: Self = Self::waiters(Line::Reserve);
    pub(crate) const STREAMS: Self = Self::waiters(Line::Stream);
    pub(crate) const GIVEN_BACK: Self = Self(1 << 5);
    pub(crate) const PERMITS: Self = Self(1 << 6);
    pub(crate) const CLOSED: Self = Self(1 << 7);

    #[inline]
    pub(crate) const fn waiters(line: Line) -> Self {
        Self(1 << line as u8)
    }

    #[inline]
    pub(crate) fn any(self, flags: Self) -> bool {
        self.0 & flags.0 != 0
    }

    #[inline]
    pub(crate) fn only_if(self, is_set: bool) -> Self {
        if is_set { self } else { Self::NONE }
    }

    #[inline]
    pub(super) fn set(&mut self, flag: Self, is_set: bool) {
        *self = Self(self.0 & !flag.0) | flag.only_if(is_set);
    }

    /// What newcomers on `side` would overtake, or miss, if they skipped the lock.
    #[inline]
    pub(crate) fn gating(side: Side) -> Self {
        let wanting_room = Self::SENDS | Self::RESERVES;
        match side {
            Side::Send => wanting_room | Self::RECVS | Self::STREAMS | Self::PERMITS | Self::CLOSED,
            Side::Recv => wanting_room | Self::GIVEN_BACK,
        }
    }

    #[inline]
    pub(crate) fn shut_gate_of(self, side: Side) -> bool {
        self.any(Self::gating(side))
    }
}

impl BitOr for Flags {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// What a channel was like at its last unlock: its [`Flags`], and what its buffer knew.
#[derive(Clone, Copy)]
pub(crate) struct Hint(pub(super) usize);

impl Hint {
    const BUFFERED: usize = 1 << u8::BITS;
    const FULL: usize = 2 << u8::BITS;
    const GATED: usize = 4 << u8::BITS;

    #[inline]
    pub(super) fn of_buffer(has_messages: bool, is_full: bool) -> Self {
        Self((Self::BUFFERED * usize::from(has_messages)) | (Self::FULL * usize::from(is_full)))
    }

    /// For a buffer that tells only whether it has left a gate shut.
    pub(crate) fn of_gates(is_shut: bool) -> Self {
        Self(Self::GATED * usize::from(is_shut))
    }

    pub(crate) fn is_gated(self) -> bool {
        self.0 & Self::GATED != 0
    }

    #[inline]
    pub(super) fn with(self, flags: Flags) -> Self {
        Self(self.0 | usize::from(flags.0))
    }

    /// A guess at whether a call on `side` would have to wait.
    #[inline]
    pub(crate) fn suggests_waiting(self, side: Side) -> bool {
        let any = |buffer, flags| self.0 & Self(buffer).with(flags).0 != 0;
        match side {
            Side::Send => !any(0, Flags::RECVS | Flags::CLOSED) && any(Self::FULL, Flags::SENDS),
            Side::Recv => !any(Self::BUFFERED, Flags::SENDS | Flags::GIVEN_BACK | Flags::CLOSED),
        }
    }
}

/// Each method that serves takes one step, and returns `false` if the waiter at the front was a
/// case of a select that is already decided.
#[repr(C)] // What every call touches comes first, next to the lock's own flag.
pub(crate) struct Lines {
    pub(super) flags: Flags,
    serial: u64,
    pub(crate) handed: Handed,
    /// In the order of [`Line`].
    lists: [WaitList; 5],
    /// How many messages may be buffered: the capacity, less the room that permits hold.
    limit: usize,
    permits: usize,
    /// The part of `permits` that the first parked reserve has gathered so far.
    gathered: usize,
}

impl Lines {
    #[inline]
    pub(super) fn new(capacity: Capacity) -> Self {
        Self {
            flags: Flags::NONE,
            serial: 0,
            handed: Handed::START,
            limit: capacity.limit().unwrap_or(usize::MAX),
            lists: [const { WaitList::new() }; 5],
            permits: 0,
            gathered: 0,
        }
    }

    #[inline]
    pub(crate) fn flags(&self) -> Flags {
        self.flags
    }

    #[inline]
    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    #[inline]
    pub(crate) fn next_ticket(&mut self, position: u64) -> Ticket {
        self.serial += 1;
        Ticket { position, serial: self.serial }
    }

    #[inline]
    pub(crate) fn front_ticket(&mut self, line: Line) -> Option<Ticket> {
        self.lists[line as usize].front().map(|(ticket, _)| ticket)
    }

    /// Which of the two lists that want room has waited longer.
    #[inline]
    pub(crate) fn first_wanting_room(&mut self) -> Line {
        let is_reserve = self.flags.any(Flags::RESERVES)
            && (!self.flags.any(Flags::SENDS)
                || self.front_ticket(Line::Reserve) < self.front_ticket(Line::Send));
        if is_reserve { Line::Reserve } else { Line::Send }
    }

    pub(crate) fn count(&mut self, line: Line, at_most: usize) -> usize {
        self.lists[line as usize].count(at_most)
    }

    #[inline(always)]
    pub(super) fn park(
        &mut self,
        waiter: WaiterRef<'_>,
        line: Line,
        ticket: Ticket,
        owner: Owner,
        request: Request<'_>,
    ) {
        self.lists[line as usize].push_back(waiter, line, ticket, owner, request);
        self.flags.set(Flags::waiters(line), true);
    }

    pub(super) fn swap_waker(&mut self, waiter: &Listed<'_>, waker: &mut Option<Waker>) {
        self.lists[waiter.line() as usize].swap_waker(waiter, waker);
    }

    /// See [`WaitList::withdraw`]. A reserve lets go of the room that it has gathered.
    pub(super) fn withdraw(&mut self, waiter: &Listed<'_>, unused: &mut Option<Waker>) -> bool {
        let line = waiter.line();
        if self.lists[Line::Reserve as usize].is_front(waiter) {
            self.release_gathered();
        }
        let list = &mut self.lists[line as usize];
        let withdrew = list.withdraw(waiter, unused);
        self.flags.set(Flags::waiters(line), !list.is_empty());
        withdrew
    }

    /// Gives the message in `slot`, whose place among the messages is `age`, to the first receive.
    #[inline(always)]
    pub(crate) fn serve_recv(
        &mut self,
        slot: SlotRef<'_>,
        age: Ticket,
        layout: MessageLayout,
        wakers: &Wakers,
    ) -> bool {
        let is_served = self.serve(Line::Recv, Status::Done, wakers, |request, ticket| {
            if let Request::Slot(own) = request {
                *ticket = age;
                slot.move_to(own, layout);
            }
        });
        self.handed.add(is_served.into());
        is_served
    }

    /// Has `take` empty the slot of the first send, without allocating.
    #[inline(always)]
    pub(crate) fn serve_send(&mut self, wakers: &Wakers, take: impl FnOnce(SlotRef<'_>)) -> bool {
        self.serve(Line::Send, Status::Done, wakers, |request, _| {
            if let Request::Slot(slot) = request {
                take(slot);
            }
        })
    }

    /// Gives up to `room` units to the first reserve, and serves it if it then has all it wants.
    pub(crate) fn serve_reserve(&mut self, room: usize, wakers: &Wakers) {
        let Some((_, Request::Room(wanted))) = self.lists[Line::Reserve as usize].front() else {
            return;
        };
        wakers.reserve(1);
        let units = room.min(wanted - self.gathered);
        self.take_room(units);
        self.gathered += units;
        if self.gathered == wanted {
            self.gathered = 0;
            self.serve(Line::Reserve, Status::Done, wakers, |_, _| {});
        }
    }

    /// Ends every wait in `line` with `status`.
    #[inline]
    pub(crate) fn end_all(&mut self, line: Line, status: Status, wakers: &Wakers) {
        if self.flags.any(Flags::waiters(line)) {
            self.end_each(line, status, wakers);
        }
    }

    #[inline(never)]
    fn end_each(&mut self, line: Line, status: Status, wakers: &Wakers) {
        if line == Line::Reserve {
            self.release_gathered();
        }
        while self.flags.any(Flags::waiters(line)) {
            self.serve(line, status, wakers, |_, _| {});
        }
    }

    /// Wakes every waiting stream, since any of them may have stopped listening.
    #[inline]
    pub(crate) fn wake_streams(&mut self, wakers: &Wakers) {
        self.end_all(Line::Stream, Status::Done, wakers);
    }

    #[inline(always)]
    fn serve(
        &mut self,
        line: Line,
        status: Status,
        wakers: &Wakers,
        serve: impl FnOnce(Request<'_>, &mut Ticket),
    ) -> bool {
        let list = &mut self.lists[line as usize];
        let is_served = list.serve_front(status, wakers, serve);
        if list.is_empty() {
            self.flags.set(Flags::waiters(line), false);
        }
        is_served
    }

    /// For permits on a bounded channel. Those of an unbounded one are not counted.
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
