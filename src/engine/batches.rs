//! Moving many messages while the lock is taken just once.
//!
//! The result is that of as many plain calls. Messages that only enter or leave the buffer move as a
//! *run*, with one copy. A batch allocates before it moves anything, and records each move at once,
//! so a failed allocation leaves every message in one place.

use super::buffer::Buffer;
use super::flags::Flags;
use super::locked::Locked;
use crate::raw::{Line, Side, SlotRef, Status};

/// A buffer that can move runs. These methods are in no vtable, so a program that makes no batch
/// does not link them.
pub(crate) trait RunBuffer: Buffer + Sized {
    /// Moves between one and `most` messages from the front to `to`, and returns their number.
    /// The buffer keeps its memory, so that it can admit as many again without allocating.
    ///
    /// # Safety
    /// `to` has room for `most` messages. Since the lock was taken, [`Buffer::freeze_and_count`]
    /// has found at least that many.
    unsafe fn pop_run(&mut self, to: *mut u8, most: usize) -> usize;

    /// Frees the memory that [`Self::pop_run`] has kept, if little of it is in use.
    fn shrink_if_sparse(&mut self);

    /// Moves between one and `most` messages from the outbox to the back, and returns their number.
    ///
    /// # Safety
    /// The outbox has that many messages, of the buffer's type.
    unsafe fn push_run(&mut self, outbox: &mut dyn Outbox, most: usize) -> usize;
}

/// Where a batch puts the messages that it receives.
///
/// # Safety
/// `room_for` returns an address with room for that many messages of the slot's type.
pub(crate) unsafe trait Inbox {
    /// An empty slot, for a message that is not part of a run.
    fn slot(&self) -> SlotRef<'_>;

    /// Allocates room for `count` more messages, and returns its address.
    fn room_for(&mut self, count: usize) -> *mut u8;

    /// Takes over `count` messages.
    ///
    /// # Safety
    /// That many messages were written to the address that `room_for` has last returned.
    unsafe fn add_written(&mut self, count: usize);
}

/// The messages that a batch has yet to send.
///
/// # Safety
/// `len` is true, and `move_to` writes that many messages of the slot's type without unwinding. The
/// slot lies outside the outbox, and outlives it.
pub(crate) unsafe trait Outbox {
    fn len(&self) -> usize;

    /// The slot that [`Self::load`] fills. A message that stays in it goes back to the front.
    fn slot(&self) -> SlotRef<'_>;

    /// Moves the first message to the slot, which is empty. Returns `false` if there is none.
    fn load(&mut self) -> bool;

    /// Moves the first `count` messages to an array.
    ///
    /// # Safety
    /// There are that many, and `to` has room for them.
    unsafe fn move_to(&mut self, to: *mut u8, count: usize);
}

impl<B: Buffer + ?Sized> Locked<'_, B> {
    /// Allocates now, so that the room of `messages` can be passed on to those who wait for it.
    fn prepare_to_pass_room_on(&mut self, messages: usize, spare: usize) {
        let (buffer, dispatcher) = &mut self.parts();
        // Leaving out the cases of decided selects would mean walking past all of them.
        let listed_sends = dispatcher.lines.count_linked(Line::Send, messages);
        let waiting = buffer.count_unlisted(Side::Send, messages)
            + listed_sends
            + dispatcher.lines.count_linked(Line::Reserve, messages);
        dispatcher.wakers.reserve(waiting + spare);
        if waiting > 0 {
            // A buffer that finds itself full allocates what admitting sends will need.
            buffer.freeze_and_check_below(dispatcher.lines.limit());
            buffer.reserve_for_listed(listed_sends);
        }
    }

    /// Allocates all that receiving every message will need, and returns their number. A drain that
    /// failed half-way would drop what it had taken.
    pub(crate) fn prepare_to_drain(&mut self, inbox: &mut dyn Inbox) -> usize {
        let len = self.freeze_and_count();
        inbox.room_for(len);
        // One spare waker is reserved, since each receive asks for room for a waker whether or not
        // it wakes anyone.
        self.prepare_to_pass_room_on(len, 1);
        len
    }

    /// Receives one message, if there is any.
    ///
    /// # Safety
    /// The inbox is for this channel's type.
    pub(crate) unsafe fn recv_one(&mut self, inbox: &mut dyn Inbox) -> bool {
        let to = inbox.room_for(1);
        self.wakers.reserve(1);
        // SAFETY: the inbox's slot fits this channel, and `to` has room for its message.
        unsafe {
            let is_received = self.recv(inbox.slot()) == Status::Done;
            if is_received {
                inbox.slot().move_out(to, self.header.layout);
                inbox.add_written(1);
            }
            is_received
        }
    }
}

impl<B: RunBuffer> Locked<'_, B> {
    /// Receives up to `limit` messages, those of parked sends included.
    ///
    /// # Safety
    /// The inbox is for this channel's type.
    pub(crate) unsafe fn recv_many(&mut self, inbox: &mut dyn Inbox, mut limit: usize) {
        // SAFETY: the caller says that the inbox suits this channel.
        if self.has(Flags::SENDS) && unsafe { self.try_recv_all(inbox, limit) } {
            return self.state.buffer.shrink_if_sparse();
        }
        while limit > 0 {
            let buffered = self.state.buffer.freeze_and_count();
            if buffered == 0 || self.has(Flags::GIVEN_BACK) {
                let has_message = self.has(Flags::GIVEN_BACK | Flags::SENDS)
                    && self.freeze_and_check_ready(Side::Recv);
                // SAFETY: the caller says that the inbox suits this channel.
                if !(has_message && unsafe { self.recv_one(inbox) }) {
                    break;
                }
                limit -= 1;
                continue;
            }
            let is_room_wanted = self.has(Flags::SENDS | Flags::RESERVES);
            let left = limit.min(buffered);
            limit -= left;
            if is_room_wanted {
                self.prepare_to_pass_room_on(left, 0);
            }
            // SAFETY: the buffer has that many, and the caller says that the inbox suits them.
            unsafe { self.pop_runs(inbox, left) };
            if !is_room_wanted {
                break;
            }
            self.pass_room_on();
        }
        // Sends that are still parked will need the memory.
        if !self.has(Flags::SENDS) {
            self.state.buffer.shrink_if_sparse();
        }
    }

    /// If `limit` allows it, receives the buffered messages and then those of all parked sends,
    /// whose messages thus skip the buffer. Otherwise it does nothing.
    ///
    /// # Safety
    /// The inbox is for this channel's type.
    unsafe fn try_recv_all(&mut self, inbox: &mut dyn Inbox, limit: usize) -> bool {
        let buffered = self.state.buffer.freeze_and_count();
        if buffered > limit || self.has(Flags::RESERVES | Flags::GIVEN_BACK) {
            return false;
        }
        let parked =
            self.state.lines.count_linked(Line::Send, (limit - buffered).saturating_add(1));
        if parked > limit - buffered {
            return false;
        }
        // Nothing may fail once the buffer is empty and sends are still parked.
        inbox.room_for(buffered + parked);
        self.wakers.reserve(parked + 1);
        // SAFETY: the caller says that the inbox suits this channel, the frozen buffer has
        // `buffered` messages, and a parked slot fits its channel.
        unsafe {
            self.pop_runs(inbox, buffered);
            let (layout, dispatcher) = (self.header.layout, &mut self.parts().1);
            while dispatcher.has(Flags::SENDS) {
                dispatcher.serve_send(|slot| {
                    slot.move_out(inbox.room_for(1), layout);
                    inbox.add_written(1);
                });
            }
        }
        true
    }

    /// # Safety
    /// The inbox is for this channel's type, and the buffer has `count` messages.
    #[inline]
    unsafe fn pop_runs(&mut self, inbox: &mut dyn Inbox, mut count: usize) {
        while count > 0 {
            // SAFETY: the buffer has `count` messages, and the inbox has room for as many of that type.
            unsafe {
                let run = self.state.buffer.pop_run(inbox.room_for(count), count);
                inbox.add_written(run);
                count -= run;
            }
        }
    }

    /// Sends from the front of `outbox`, for as long as that needs no waiting.
    ///
    /// # Safety
    /// The outbox is for this channel's type.
    pub(crate) unsafe fn send_many(&mut self, outbox: &mut dyn Outbox) {
        while self.has(Flags::RECVS) && outbox.load() {
            // SAFETY: the caller says that the outbox's slot fits.
            if unsafe { self.send(outbox.slot()) } != Status::Done {
                return;
            }
        }
        let wanted = outbox.len();
        if wanted == 0 || self.has(Flags::CLOSED) {
            return;
        }
        let mut left = if self.freeze_and_check_room(wanted) {
            wanted
        } else {
            self.freeze_and_count_room().min(wanted)
        };
        if left > 0 {
            // The streams look only after the unlock, so they can be told first.
            self.parts().1.wake_streams();
        }
        while left > 0 {
            // SAFETY: the outbox has `left` messages, and the caller says that they fit.
            left -= unsafe { self.state.buffer.push_run(outbox, left) };
        }
    }
}
