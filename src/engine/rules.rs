//! What each call does under a channel's lock, on every flavor.
//!
//! A call that can finish does so, and serves the waiters that it has made ready before it unlocks.
//! A call that cannot finish parks before it unlocks. A receive that is dropped after it was handed
//! a message *gives* that message *back*, and the next receive gets it ahead of the buffer.
//!
//! Whenever the lock is free:
//! - if a receive waits, nothing is buffered or given back;
//! - if a send or a reserve waits, there is no room;
//! - sends and receives wait together only as cases of one select.
//!
//! So a newcomer finds nothing that it could take from those who wait. Cases of a decided select
//! do not count as waiting, though they may still be in a list.

use core::task::Waker;

use super::buffer::Buffer;
use super::flags::Flags;
use super::locked::{ChannelState, Locked};
use crate::raw::{
    Capacity, Line, LineEntry, Listed, Owner, Request, Side, SlotRef, Status, Ticket, WaiterRef,
};

impl<B: Buffer + ?Sized> Locked<'_, B> {
    /// Gives the message to the first parked receive, or else to the buffer.
    ///
    /// # Safety
    /// `slot` fits this channel.
    #[inline(always)]
    pub(super) unsafe fn send(&mut self, slot: SlotRef<'_>) -> Status {
        if self.is_closed() {
            return Status::Failed;
        }
        let (buffer, dispatcher) = &mut self.parts();
        // SAFETY: the caller says that the slot fits, and `parts` gives the parts of one channel.
        unsafe {
            if !buffer.hand_over(slot, None, dispatcher) {
                if !buffer.freeze_and_check_below(dispatcher.lines.limit()) {
                    return Status::Pending;
                }
                buffer.push(slot);
                dispatcher.wake_streams();
            }
        }
        Status::Done
    }

    /// Takes the oldest given-back message, or else the buffer's front, or else a parked send's.
    ///
    /// # Safety
    /// `slot` fits this channel.
    #[inline(always)]
    pub(crate) unsafe fn recv(&mut self, slot: SlotRef<'_>) -> Status {
        // SAFETY: the caller says that the slot fits, and `parts` gives the parts of one channel.
        unsafe {
            if self.has(Flags::GIVEN_BACK) {
                self.state.pop_given_back(slot);
                return Status::Done;
            }
            let (buffer, dispatcher) = &mut self.parts();
            if buffer.pop(slot) {
                buffer.pass_room_on(dispatcher);
                return Status::Done;
            }
            if buffer.take_from_sender(slot, dispatcher) {
                return Status::Done;
            }
        }
        if self.can_get_no_more() {
            self.header.set_over();
            Status::Failed
        } else {
            Status::Pending
        }
    }

    /// Does what `request` asks, if that needs no waiting. For a peek it returns the message's
    /// [age](Ticket).
    ///
    /// # Safety
    /// The request fits this channel.
    #[inline(always)]
    pub(crate) unsafe fn attempt(&mut self, request: Request<'_>) -> Result<Ticket, Status> {
        // SAFETY: the caller says that the request's slot fits.
        let status = unsafe {
            match request {
                Request::Send(slot) => self.send(slot),
                Request::Recv(slot) | Request::Stream(slot) => self.recv(slot),
                Request::Peek(slot) => return self.recv_unsettled(slot),
                Request::Reserve(units) => self.reserve(units),
                Request::Close if self.is_closed() => Status::Done,
                Request::Close => Status::Pending,
            }
        };
        status.with(Ticket::default())
    }

    /// Like [`Self::attempt`] for a send, a receive or a reserve, but asks `confirm` first, once the
    /// request is known to need no waiting. Returns `None` if that refuses.
    ///
    /// # Safety
    /// The request fits this channel.
    #[inline]
    pub(crate) unsafe fn attempt_if(
        &mut self,
        request: Request<'_>,
        confirm: &dyn Fn() -> bool,
    ) -> Option<Status> {
        // The buffer is frozen, so the answer stays true until the unlock.
        let is_ready = match request {
            Request::Reserve(units) => self.freeze_and_count_room() >= units || self.is_closed(),
            _ => self.freeze_and_check_ready(request.line().side()),
        };
        if !is_ready {
            return Some(Status::Pending);
        }
        // SAFETY: the caller says that the request fits.
        confirm().then(|| Status::of(unsafe { self.attempt(request) }))
    }

    /// Joins the back of a line, for an operation that has just found that it must wait. `owner` is
    /// called last, so that a failed allocation drops no waker here.
    ///
    /// # Safety
    /// The request fits this channel. The waiter is idle, and was lent along with the request's
    /// slot and the owner's claim.
    #[inline(always)]
    pub(crate) unsafe fn park(
        &mut self,
        waiter: WaiterRef<'_>,
        request: Request<'_>,
        owner: impl FnOnce() -> Owner,
    ) {
        let (line, (buffer, dispatcher)) = (request.line(), &mut self.parts());
        let ticket = buffer.ticket(line.side(), dispatcher);
        // SAFETY: the caller says that the request fits, and that the waiter is idle and lent.
        unsafe { dispatcher.lines.park(waiter, LineEntry { ticket, owner: owner(), request }) };
        self.after_parking(line);
    }

    /// Like [`Self::park`], for a case of a select that was passed over. The case gets its old
    /// place back, by the ticket in `entry`. `task` is the select's own waker.
    ///
    /// # Safety
    /// The entry's request fits this channel. The waiter is idle, and was lent along with the
    /// entry's slot and claim.
    pub(crate) unsafe fn park_again(
        &mut self,
        waiter: WaiterRef<'_>,
        entry: LineEntry<'_>,
        task: &Waker,
    ) {
        let line = entry.request.line();
        // SAFETY: the caller says that the request fits, and that the waiter is idle and lent.
        unsafe { self.state.lines.park_by_ticket(waiter, entry) };
        // A stream inside the select's own futures can never get this send's message. If only such
        // streams wait, waking them would have them pass the case over again, for ever.
        if line != Line::Send || !self.state.lines.are_all_streams_of_task(task) {
            self.after_parking(line);
        }
    }

    #[inline(always)]
    fn after_parking(&mut self, line: Line) {
        match line {
            Line::Send => self.parts().1.wake_streams(),
            // A reserve of several units starts by gathering the room that was too little for all
            // of them.
            Line::Reserve => self.pass_room_on(),
            Line::Recv | Line::Stream | Line::Close => {}
        }
    }

    /// Gives whatever room is free to the longest-parked sends and reserves.
    #[inline(always)]
    pub(super) fn pass_room_on(&mut self) {
        let (buffer, dispatcher) = &mut self.parts();
        // SAFETY: `parts` gives the parts of one channel.
        unsafe { buffer.pass_room_on(dispatcher) };
    }

    /// Allocates now, so that everyone who waits can be served.
    #[inline]
    fn reserve_wakers(&mut self) {
        let lines = [Line::Send, Line::Reserve, Line::Close, Line::Recv, Line::Stream];
        let mut wakers = self.state.buffer.count_unlisted(Side::Send, usize::MAX)
            + self.state.buffer.count_unlisted(Side::Recv, usize::MAX);
        if self.has(lines.iter().fold(Flags::NONE, |all, &line| all | Flags::waiters(line))) {
            wakers +=
                lines.map(|line| self.state.lines.count(line, usize::MAX)).iter().sum::<usize>();
        }
        self.wakers.reserve(wakers);
    }

    /// Closes the channel, and returns `false` if it was closed already. Either way it calls
    /// [`Self::announce_end`].
    #[inline]
    pub(crate) fn close(&mut self) -> bool {
        let was_open = !self.is_closed();
        if was_open {
            self.refuse_senders();
        }
        self.announce_end();
        was_open
    }

    #[inline]
    fn refuse_senders(&mut self) {
        // If this allocation fails, the channel is as it was.
        self.reserve_wakers();
        let (buffer, dispatcher) = &mut self.parts();
        buffer.before_close();
        dispatcher.lines.flags.set(Flags::CLOSED, true);
        dispatcher.header.settlements.close();
        buffer.fail_waiting(Side::Send, dispatcher);
        dispatcher.end_all(Line::Reserve, Status::Failed);
        dispatcher.end_all(Line::Close, Status::Done);
    }

    /// Tells those who wait for a message that none will come, if that is so.
    #[inline]
    pub(crate) fn announce_end(&mut self) {
        if self.can_get_no_more() {
            let (buffer, dispatcher) = &mut self.parts();
            buffer.fail_waiting(Side::Recv, dispatcher);
            dispatcher.wake_streams();
            if buffer.freeze_and_check_empty() && !dispatcher.has(Flags::GIVEN_BACK) {
                dispatcher.header.set_over();
            }
        }
    }

    /// Counts the buffered and the given-back messages.
    pub(crate) fn freeze_and_count(&mut self) -> usize {
        self.state.buffer.freeze_and_count() + self.state.given_back.len()
    }

    fn is_closed(&self) -> bool {
        self.has(Flags::CLOSED)
    }

    /// Whether the channel is closed, and every hand-over is [settled](super::header::Settlements),
    /// so that no message can come back.
    fn can_get_no_more(&mut self) -> bool {
        self.is_closed()
            && self.header.settlements.is_closed_and_all_settled(self.state.lines.hand_overs)
    }

    /// Ends the wait as failed, and moves its waker to `unused`. Returns `false` if it had ended
    /// already.
    ///
    /// # Safety
    /// The waiter belongs to this channel.
    pub(crate) unsafe fn withdraw(
        &mut self,
        waiter: &Listed<'_>,
        unused: &mut Option<Waker>,
    ) -> bool {
        // SAFETY: the caller says that the waiter belongs here.
        let withdrew = unsafe { self.state.lines.withdraw(waiter, unused) };
        if waiter.line() == Line::Reserve {
            self.pass_room_on();
        }
        withdrew
    }

    /// Like [`Self::recv`], for a caller that may give the message back. It counts a hand-over,
    /// which the caller has to settle, and returns the message's age.
    ///
    /// # Safety
    /// `slot` fits this channel.
    unsafe fn recv_unsettled(&mut self, slot: SlotRef<'_>) -> Result<Ticket, Status> {
        // SAFETY: the caller says that the slot fits.
        let age = unsafe {
            match self.state.pop_given_back(slot) {
                Some(age) => age,
                None => self.recv(slot).with(()).map(|()| self.age())?,
            }
        };
        self.state.lines.hand_overs.add(1);
        Ok(age)
    }

    /// Takes back the message of a dropped receive. The caller then has to settle that receive's
    /// hand-over.
    ///
    /// # Safety
    /// `slot` fits this channel.
    pub(crate) unsafe fn give_back(&mut self, slot: SlotRef<'_>, age: Ticket) {
        let (buffer, dispatcher) = &mut self.parts();
        // SAFETY: the caller says that the slot fits, and `parts` gives the parts of one channel.
        unsafe {
            if !buffer.hand_over(slot, Some(age), dispatcher) {
                self.push_given_back(slot, age);
            }
        }
    }

    /// # Safety
    /// `slot` fits this channel.
    unsafe fn push_given_back(&mut self, slot: SlotRef<'_>, age: Ticket) {
        // SAFETY: the caller says that the slot fits.
        unsafe { self.state.given_back.push(slot, self.header.layout, age) };
        self.state.lines.flags.set(Flags::GIVEN_BACK, true);
        self.parts().1.wake_streams();
    }

    fn age(&mut self) -> Ticket {
        let (buffer, dispatcher) = &mut self.parts();
        buffer.age(dispatcher)
    }

    /// Sends, and makes room for that if it has to, by moving the oldest message to `displaced`.
    /// `Pending` means that the message is not sent.
    ///
    /// # Safety
    /// Both slots fit this channel.
    pub(crate) unsafe fn force_send(
        &mut self,
        slot: SlotRef<'_>,
        displaced: SlotRef<'_>,
    ) -> Status {
        // SAFETY: the caller says that both slots fit.
        unsafe {
            let status = self.send(slot);
            if status != Status::Pending || self.prune_and_check_waiting(Side::Send) {
                return status;
            }
            let (buffer, dispatcher) = &mut self.parts();
            if !buffer.pop(displaced) {
                return Status::Pending;
            }
            buffer.push(slot);
            dispatcher.wake_streams();
            // A given-back message is older than the buffer's front, so it is the one to displace.
            // The message that was the front joins the given-back ones instead, which take no room.
            if self.has(Flags::GIVEN_BACK) {
                let age = self.age();
                self.push_given_back(displaced, age);
                self.state.pop_given_back(displaced);
            }
        }
        Status::Done
    }

    /// Takes `units` of room for permits, if that needs no waiting.
    #[inline(always)]
    fn reserve(&mut self, units: usize) -> Status {
        if self.is_closed() {
            return Status::Failed;
        }
        if self.header.capacity != Capacity::Unbounded {
            if units > 0 && !self.freeze_and_check_room(units) {
                return Status::Pending;
            }
            self.state.lines.take_room(units);
        }
        Status::Done
    }

    /// Unlike [`Self::freeze_and_count_room`], this may leave the receivers' gate open if there is
    /// room for `units`.
    #[inline(always)]
    pub(super) fn freeze_and_check_room(&mut self, units: usize) -> bool {
        let ChannelState { lines, buffer, .. } = &mut *self.state;
        lines.limit().checked_sub(units).is_some_and(|most| buffer.freeze_and_check_below(most + 1))
    }

    /// Takes back the room of permits that were not used.
    pub(crate) fn release(&mut self, units: usize) {
        if self.header.capacity != Capacity::Unbounded {
            self.state.lines.release_room(units);
            self.pass_room_on();
        }
    }

    /// Sends into a permit's room, ahead of the parked sends. The permit is used up when the message
    /// leaves the slot, so it still has its room after a close or a failed allocation.
    ///
    /// # Safety
    /// `slot` fits this channel.
    #[inline(always)]
    pub(crate) unsafe fn send_reserved(&mut self, slot: SlotRef<'_>) {
        if self.is_closed() {
            return;
        }
        let (buffer, dispatcher) = &mut self.parts();
        // SAFETY: the caller says that the slot fits, and `parts` gives the parts of one channel.
        unsafe {
            if buffer.hand_over(slot, None, dispatcher) {
                return self.release(1);
            }
            buffer.push(slot);
        }
        if dispatcher.header.capacity != Capacity::Unbounded {
            dispatcher.lines.release_room(1);
        }
        dispatcher.wake_streams();
    }

    /// Returns whether a receive would hear `Closed`.
    pub(crate) fn freeze_and_check_over(&mut self) -> bool {
        self.can_get_no_more() && self.freeze_and_count() == 0
    }

    /// Returns whether a call on `side` would finish. If the buffer does not tell, it discards the
    /// cases of decided selects that stand at the front of the other side's line.
    pub(crate) fn freeze_and_check_ready(&mut self, side: Side) -> bool {
        if side == Side::Send {
            return self.is_closed()
                || self.freeze_and_count_room() > 0
                || self.prune_and_check_waiting(Side::Recv);
        }
        if self.freeze_and_count() > 0 {
            return true;
        }
        self.state.lines.discard_decided(Line::Send);
        self.count_transfers(Side::Send, 1) > 0 || self.can_get_no_more()
    }

    pub(crate) fn freeze_and_count_room(&mut self) -> usize {
        self.state.lines.limit().saturating_sub(self.state.buffer.freeze_and_count())
    }

    /// Discards the cases of decided selects at the front of `side`'s line, and returns whether
    /// anyone waits in it.
    fn prune_and_check_waiting(&mut self, side: Side) -> bool {
        self.state.lines.discard_decided(Line::of(side));
        if side == Side::Send {
            self.state.lines.discard_decided(Line::Reserve);
        }
        self.count_waiting(side, 1) > 0
    }

    /// Counts those in `side`'s line, and may stop at `enough`.
    pub(crate) fn count_waiting(&mut self, side: Side, enough: usize) -> usize {
        let lines = &mut self.state.lines;
        let reserves = if side == Side::Send { lines.count(Line::Reserve, enough) } else { 0 };
        self.count_transfers(side, enough) + reserves
    }

    /// Like [`Self::count_waiting`], without the reserves.
    pub(crate) fn count_transfers(&mut self, side: Side, enough: usize) -> usize {
        let ChannelState { lines, buffer, .. } = &mut *self.state;
        buffer.count_unlisted(side, enough) + lines.count(Line::of(side), enough)
    }
}

impl<B: Buffer + ?Sized> ChannelState<B> {
    /// Moves the oldest given-back message to `slot`, and returns its age.
    ///
    /// # Safety
    /// `slot` fits this channel.
    #[cold]
    unsafe fn pop_given_back(&mut self, slot: SlotRef<'_>) -> Option<Ticket> {
        // SAFETY: every message there came from a slot that fits this channel, as the caller's does.
        let age = unsafe { self.given_back.pop_oldest(slot) }?;
        self.lines.flags.set(Flags::GIVEN_BACK, self.given_back.len() > 0);
        Some(age)
    }
}
