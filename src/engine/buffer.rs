//! What a flavor provides under the lock.

use super::header::Header;
use super::lines::{Flags, Hint, Lines};
use crate::raw::slot::SlotRef;
use crate::raw::terms::{Line, Side, Status, Ticket};
use crate::raw::wakers::Wakers;

/// What a [`Buffer`] can use while the lock is held.
pub(crate) struct Context<'a> {
    pub(crate) header: &'a Header,
    pub(crate) lines: &'a mut Lines,
    pub(crate) wakers: &'a Wakers,
}

/// A flavor's messages, as the lock's holder sees them.
///
/// A flavor may let calls finish without the lock, through a *gate* for each side. It then shuts
/// the gates that keep each answer here true until the unlock.
///
/// The methods from `ticket` on serve the channel's lines. As provided, they find every waiter in
/// the lists.
pub(crate) trait Buffer {
    /// Runs just after the lock is taken.
    #[inline]
    fn after_lock(&mut self, _: &mut Context<'_>) {}

    /// Shuts the gates that the flags call for, and may open the others. Returns whether it has
    /// messages and whether it is full, as far as that is known.
    fn before_unlock(&mut self, cx: &mut Context<'_>) -> Hint;

    /// Shuts the senders' gate.
    #[inline]
    fn before_close(&mut self) {}

    fn len(&mut self) -> usize;

    /// Only a "yes" has to stay true.
    #[inline]
    fn is_empty(&mut self) -> bool {
        self.len() == 0
    }

    #[inline]
    fn has_fewer_than(&mut self, limit: usize) -> bool {
        self.len() < limit
    }

    /// Allocates now, if the next push would.
    fn reserve(&mut self);

    /// Moves the message to the back of the buffer, which has room.
    fn push(&mut self, slot: SlotRef<'_>);

    /// Moves the front message to `slot`. Returns `false` if there is none.
    fn pop(&mut self, slot: SlotRef<'_>) -> bool;

    /// The next place in `side`'s line.
    #[inline]
    fn ticket(&mut self, _: Side, cx: &mut Context<'_>) -> Ticket {
        cx.lines.next_ticket(0)
    }

    /// The place among the messages of the one that has just left the buffer or its sender.
    #[inline]
    fn age(&mut self, cx: &mut Context<'_>) -> Ticket {
        cx.lines.next_ticket(0)
    }

    /// Gives the message to the longest-parked receive, if there is one. One that was given back
    /// brings its `age`.
    #[inline(always)]
    fn hand_over(&mut self, slot: SlotRef<'_>, age: Option<Ticket>, cx: &mut Context<'_>) -> bool {
        while cx.lines.flags().any(Flags::RECVS) {
            let age = age.unwrap_or_else(|| self.age(cx));
            if cx.lines.serve_recv(slot, age, cx.header.layout, cx.wakers) {
                return true;
            }
        }
        false
    }

    /// Takes the message of the longest-parked send, if there is one. Nothing is buffered.
    #[inline(always)]
    fn take_from_sender(&mut self, slot: SlotRef<'_>, cx: &mut Context<'_>) -> bool {
        while cx.lines.flags().any(Flags::SENDS) {
            if cx.lines.serve_send(cx.wakers, |parked| parked.move_to(slot, cx.header.layout)) {
                return true;
            }
        }
        false
    }

    /// Gives whatever room is free to the longest-parked sends and reserves.
    #[inline(always)]
    fn pass_room_on(&mut self, cx: &mut Context<'_>) {
        if cx.lines.flags().any(Flags::SENDS | Flags::RESERVES) {
            admit_while_room(self, cx.header, cx.lines, cx.wakers);
        }
    }

    /// Counts up to `at_most` of the operations that wait in `line`.
    fn count_waiting(&mut self, line: Line, at_most: usize, cx: &mut Context<'_>) -> usize {
        cx.lines.count(line, at_most)
    }

    /// How many wakers a close would gather, besides those in the lists.
    fn count_other_wakers(&mut self) -> usize {
        0
    }

    /// Fails every send, since the channel has just closed, or every receive, since it has ended.
    fn fail_waiting(&mut self, side: Side, cx: &mut Context<'_>) {
        cx.lines.end_all(Line::of(side), Status::Failed, cx.wakers);
    }
}

#[inline(never)]
fn admit_while_room<B: Buffer + ?Sized>(
    buffer: &mut B,
    header: &Header,
    lines: &mut Lines,
    wakers: &Wakers,
) {
    let cx = &mut Context { header, lines, wakers };
    while cx.lines.flags().any(Flags::SENDS | Flags::RESERVES)
        && buffer.has_fewer_than(cx.lines.limit())
    {
        admit_listed(buffer, cx);
    }
}

/// Gives room, of which there is some, to the first send or reserve in the lists.
#[inline(always)]
pub(crate) fn admit_listed<B: Buffer + ?Sized>(buffer: &mut B, cx: &mut Context<'_>) {
    if cx.lines.first_wanting_room() == Line::Reserve {
        return cx.lines.serve_reserve(cx.lines.limit() - buffer.len(), cx.wakers);
    }
    buffer.reserve();
    if cx.lines.serve_send(cx.wakers, |parked| buffer.push(parked)) {
        cx.lines.wake_streams(cx.wakers);
    }
}
