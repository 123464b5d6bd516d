//! What a flavor provides under the lock, so that the [rules](super::rules) can be written once.
//!
//! A flavor may let calls finish without the lock. Each side then has a *gate*: while the gate is
//! shut, that side's calls have to take the lock. To *freeze* the buffer is to shut the gates that
//! keep an answer true until the unlock. The rules rely on that whenever they act on an answer.

use super::flags::Flags;
use super::header::Header;
use super::hint::Hint;
use super::lines::{Dispatcher, Lines};
use crate::raw::{Line, Side, SlotRef, Status, Ticket, Wakers};

/// A flavor's messages, as the lock's holder sees them.
///
/// A flavor without gates has nothing to freeze, and its `freeze_` methods only answer.
///
/// The methods from `ticket` on serve the channel's lines. As provided, they find every waiter in
/// the lists.
///
/// Every `unsafe` method of this trait has the same two conditions: `slot` fits the buffer, and
/// `dispatcher` is of the channel that the buffer is a part of.
pub(crate) trait Buffer {
    /// Runs just after the lock is taken.
    unsafe fn after_lock(&mut self, _: &mut Dispatcher<'_>) {}

    /// Shuts the gates that the flags call for, and may open the others. Returns whether the buffer
    /// has messages and whether it is full, as far as that is known.
    unsafe fn before_unlock(&mut self, dispatcher: &mut Dispatcher<'_>) -> Hint;

    /// Shuts the senders' gate.
    fn before_close(&mut self) {}

    /// Returns the number of buffered messages, which stays exact until the unlock.
    fn freeze_and_count(&mut self) -> usize;

    /// Returns whether the buffer is empty. Only `true` has to stay so until the unlock.
    fn freeze_and_check_empty(&mut self) -> bool {
        self.freeze_and_count() == 0
    }

    /// Returns whether fewer than `limit` messages are buffered. Either answer stays true until the
    /// unlock. Before it returns `false`, it may allocate what admitting parked sends will need.
    fn freeze_and_check_below(&mut self, limit: usize) -> bool {
        self.freeze_and_count() < limit
    }

    /// Allocates now, if the next push would.
    fn reserve(&mut self);

    /// Allocates now what admitting `sends` from the list will need before the unlock, while messages
    /// are popped in between. Most buffers have that memory already, since they were full.
    fn reserve_for_listed(&mut self, _sends: usize) {}

    /// Moves the message to the back of the buffer, which has room.
    unsafe fn push(&mut self, slot: SlotRef<'_>);

    /// Moves the front message to `slot`. Returns `false` if there is none.
    unsafe fn pop(&mut self, slot: SlotRef<'_>) -> bool;

    /// Issues the ticket for the next place in `side`'s line.
    fn ticket(&mut self, _: Side, dispatcher: &mut Dispatcher<'_>) -> Ticket {
        dispatcher.lines.next_ticket(0)
    }

    /// Issues the [age](Ticket) of the message that has just left the buffer or its sender.
    fn age(&mut self, dispatcher: &mut Dispatcher<'_>) -> Ticket {
        dispatcher.lines.next_ticket(0)
    }

    /// Gives the message to the longest-parked receive, if there is one. `age` is `Some` for a
    /// message that was given back, and so has an age already.
    #[inline(always)]
    unsafe fn hand_over(
        &mut self,
        slot: SlotRef<'_>,
        age: Option<Ticket>,
        dispatcher: &mut Dispatcher<'_>,
    ) -> bool {
        while dispatcher.has(Flags::RECVS) {
            let age = age.unwrap_or_else(|| self.age(dispatcher));
            // SAFETY: the caller says that the slot fits.
            if unsafe { dispatcher.serve_recv(slot, age) } {
                return true;
            }
        }
        false
    }

    /// Takes the message of the longest-parked send, if there is one. The caller has found the
    /// buffer empty.
    #[inline(always)]
    unsafe fn take_from_sender(
        &mut self,
        slot: SlotRef<'_>,
        dispatcher: &mut Dispatcher<'_>,
    ) -> bool {
        while dispatcher.has(Flags::SENDS) {
            if dispatcher
                // SAFETY: a parked slot fits its channel, and the caller says that `slot` does.
                .serve_send(|parked| unsafe { parked.move_to(slot, dispatcher.header.layout) })
            {
                return true;
            }
        }
        false
    }

    /// Gives whatever room is free to the longest-parked sends and reserves.
    unsafe fn pass_room_on(&mut self, dispatcher: &mut Dispatcher<'_>) {
        if dispatcher.has(Flags::SENDS | Flags::RESERVES) {
            // SAFETY: the caller says that these are the parts of one channel.
            unsafe {
                admit_while_room(self, dispatcher.header, dispatcher.lines, dispatcher.wakers)
            };
        }
    }

    /// Counts up to `at_most` of the sends, or of the receives, that wait outside the lists.
    fn count_unlisted(&mut self, _: Side, _at_most: usize) -> usize {
        0
    }

    /// Fails every send, since the channel has just closed, or every receive, since it has ended.
    fn fail_waiting(&mut self, side: Side, dispatcher: &mut Dispatcher<'_>) {
        dispatcher.end_all(Line::of(side), Status::Failed);
    }
}

/// Serves parked sends and reserves in turn, until the room or the waiters run out.
///
/// # Safety
/// The buffer, the header and the lines are the parts of one channel.
#[inline(never)]
unsafe fn admit_while_room<B: Buffer + ?Sized>(
    buffer: &mut B,
    header: &Header,
    lines: &mut Lines,
    wakers: &Wakers,
) {
    let dispatcher = &mut Dispatcher { header, lines, wakers };
    while dispatcher.has(Flags::SENDS | Flags::RESERVES)
        && buffer.freeze_and_check_below(dispatcher.lines.limit())
    {
        // SAFETY: the caller says that these are the parts of one channel.
        unsafe { admit_listed(buffer, dispatcher) };
    }
}

/// Gives room, of which there is some, to the first send or reserve in the lists.
///
/// # Safety
/// `dispatcher` is of the channel that the buffer is a part of.
pub(crate) unsafe fn admit_listed<B: Buffer + ?Sized>(
    buffer: &mut B,
    dispatcher: &mut Dispatcher<'_>,
) {
    if dispatcher.lines.first_wanting_room() == Line::Reserve {
        return dispatcher.serve_reserve(dispatcher.lines.limit() - buffer.freeze_and_count());
    }
    buffer.reserve();
    // SAFETY: a parked slot fits its channel, and the caller says that this is the buffer's.
    if dispatcher.serve_send(|parked| unsafe { buffer.push(parked) }) {
        dispatcher.wake_streams();
    }
}
