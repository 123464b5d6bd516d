//! Moving as many messages as are ready, without waiting.
//!
//! On a ring, a batch claims a whole run of cells with one compare-and-swap. Whatever that cannot
//! move, it moves by taking the lock once, or on a lock-free flavor by a series of plain calls.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::typed::Channel;
use super::untyped::RawChannel;
use crate::engine::{Inbox, Outbox};
use crate::flavors::Specific;
use crate::raw::{Side, Slot, SlotRef};
use crate::sync::Backoff;

/// A run of cells ends with the ring's lap, so a batch claims this many to go round it once. A fast
/// thread at the other end therefore cannot keep it going.
const RUNS: usize = 2;

/// After this many messages, a batch on a lock-free flavor counts what is left and receives no more
/// than that, so that fast senders cannot keep it going.
const UNCOUNTED: usize = 1024;

/// A vector that a batch appends to.
struct VecInbox<'a, T> {
    messages: &'a mut Vec<T>,
    slot: Slot<T>,
}

// SAFETY: `room_for` returns the vector's spare capacity, after reserving enough.
unsafe impl<T> Inbox for VecInbox<'_, T> {
    fn slot(&self) -> SlotRef<'_> {
        self.slot.erase()
    }

    fn room_for(&mut self, count: usize) -> *mut u8 {
        self.messages.reserve(count);
        self.messages.spare_capacity_mut().as_mut_ptr().cast()
    }

    unsafe fn add_written(&mut self, count: usize) {
        // SAFETY: the caller has written that many messages to the spare capacity.
        unsafe { self.messages.set_len(self.messages.len() + count) };
    }
}

impl<T> Drop for VecInbox<'_, T> {
    /// Keeps a message that a panic has left in the slot. The vector has room for it.
    fn drop(&mut self) {
        self.messages.extend(self.slot.take());
    }
}

/// Appends `first`, and then what else is ready, up to `limit` in all. Returns their number.
pub(crate) fn append_with_rest<T>(
    channel: &Channel<T>,
    first: T,
    into: &mut Vec<T>,
    limit: usize,
) -> usize {
    into.push(first);
    1 + recv_ready(channel, into, limit - 1)
}

/// Appends at most `limit` messages, and returns their number. The vector grows only for messages
/// that are there. A result of 0 does not prove the channel empty.
pub(crate) fn recv_ready<T>(channel: &Channel<T>, into: &mut Vec<T>, limit: usize) -> usize {
    let (before, ring) = (into.len(), channel.ring(Side::Recv));
    let inbox = &mut VecInbox { messages: into, slot: Slot::empty() };
    let (mut left, mut runs, mut backoff) = (limit, 0, Backoff::brisk());
    while let Some(run) = ring.filter(|_| left > 0).and_then(|it| it.ready_run(Side::Recv, left)) {
        let (count, ends_lap) = (run.len(), run.ends_lap());
        // SAFETY: the ring is for `T`. The vector has room for the run, and takes over its messages.
        unsafe {
            let mut to = inbox.room_for(count).cast::<T>();
            let take = |cell: *mut u8| {
                to.copy_from_nonoverlapping(cell.cast(), 1);
                to = to.add(1);
            };
            if !run.try_transfer_all(take) {
                backoff.spin();
                continue;
            }
            inbox.add_written(count);
        }
        (left, runs) = (left - count, runs + 1);
        if !ends_lap || runs == RUNS {
            break;
        }
    }
    let hint = channel.header().hint();
    let is_gated =
        || !hint.proves_quiet(Side::Recv) && ring.is_none_or(|it| it.is_shut(Side::Recv));
    if left > 0 && (hint.has_messages_under_lock() || is_gated()) {
        recv_from_flavor(channel, inbox, left);
    }
    inbox.messages.len() - before
}

fn recv_from_flavor<T>(channel: &Channel<T>, inbox: &mut VecInbox<'_, T>, mut limit: usize) {
    let Specific::LockFree(flavor) = channel.specific() else {
        // SAFETY: the inbox is for `T`, as the channel is.
        return unsafe { recv_under_lock(channel, inbox, limit) };
    };
    let VecInbox { messages, slot } = inbox;
    let (slot, before, mut is_counted) = (&*slot, messages.len(), false);
    let has_message = || if channel.is_closed() { channel.len() > 0 } else { channel.can_recv() };
    loop {
        let received = messages.len() - before;
        if received == UNCOUNTED && received < limit && !core::mem::replace(&mut is_counted, true) {
            let parked = channel.transfers_up_to(Side::Send, limit - received);
            limit = limit.min(received + channel.len() + parked);
        }
        if received == limit || (messages.len() == messages.capacity() && !has_message()) {
            return;
        }
        messages.reserve(1);
        let run_limit = if is_counted { limit } else { limit.min(UNCOUNTED) };
        let run_end = messages.capacity().min(before.saturating_add(run_limit));
        let goes_on = &mut || {
            messages.extend(slot.take());
            messages.len() < run_end
        };
        // SAFETY: the slot is of `T`, as the channel is.
        unsafe { flavor.transfer_run(Side::Recv, slot.erase(), goes_on) };
        if messages.len() < run_end {
            return;
        }
    }
}

/// # Safety
/// The inbox is for the channel's type.
unsafe fn recv_under_lock(channel: &RawChannel, inbox: &mut dyn Inbox, limit: usize) {
    // SAFETY: the caller says that the inbox suits the channel.
    unsafe {
        match channel.specific() {
            Specific::Mutex(core) => core.locked(|locked| locked.recv_many(inbox, limit)),
            Specific::Ring(core) => core.locked(|locked| locked.recv_many(inbox, limit)),
            Specific::LockFree(_) => {}
        }
    }
}

/// Receives the messages that the channel has at one instant.
pub(crate) fn drain<T>(channel: &Channel<T>) -> Vec<T> {
    let mut messages = Vec::new();
    // SAFETY: the inbox is for `T`, as the channel is.
    unsafe { drain_into(channel, &mut VecInbox { messages: &mut messages, slot: Slot::empty() }) };
    messages
}

/// Receives all the messages that are there, but not those of the parked sends that it makes room
/// for.
///
/// # Safety
/// The inbox is for the channel's type.
unsafe fn drain_into(channel: &RawChannel, inbox: &mut dyn Inbox) {
    // SAFETY: the caller says that the inbox suits the channel.
    unsafe {
        match channel.specific() {
            Specific::Mutex(core) => core.locked(|locked| {
                let len = locked.prepare_to_drain(inbox);
                locked.recv_many(inbox, len);
            }),
            Specific::Ring(core) => core.locked(|locked| {
                let len = locked.prepare_to_drain(inbox);
                locked.recv_many(inbox, len);
            }),
            Specific::LockFree(_) => channel.locked(|locked| {
                (0..locked.prepare_to_drain(inbox)).for_each(|_| _ = locked.recv_one(inbox));
            }),
        }
    }
}

/// A deque that a batch sends from.
struct DequeOutbox<'a, T> {
    messages: &'a mut VecDeque<T>,
    slot: &'a Slot<T>,
}

// SAFETY: the length is the deque's, and draining a deque does not unwind.
unsafe impl<T> Outbox for DequeOutbox<'_, T> {
    fn len(&self) -> usize {
        self.messages.len()
    }

    fn slot(&self) -> SlotRef<'_> {
        self.slot.erase()
    }

    fn load(&mut self) -> bool {
        self.messages.pop_front().map(|message| self.slot.put(message)).is_some()
    }

    #[inline]
    unsafe fn move_to(&mut self, to: *mut u8, count: usize) {
        for index in 0..count {
            // SAFETY: the caller says that there are `count` messages, and room for them.
            unsafe {
                to.cast::<T>()
                    .add(index)
                    .write_unaligned(self.messages.pop_front().unwrap_unchecked())
            };
        }
    }
}

impl<T> Drop for DequeOutbox<'_, T> {
    fn drop(&mut self) {
        if let Some(unsent) = self.slot.take() {
            self.messages.push_front(unsent);
        }
    }
}

/// Sends from the front of `messages`. If some are left, that does not prove the channel full.
pub(crate) fn send_ready<T>(channel: &Channel<T>, messages: &mut VecDeque<T>) {
    let ring = channel.ring(Side::Send).filter(|_| !messages.is_empty());
    let (mut runs, mut backoff) = (0, Backoff::brisk());
    while let Some(run) = ring.and_then(|it| it.ready_run(Side::Send, messages.len())) {
        let ends_lap = run.ends_lap();
        // As a local variable the deque stays in registers. Nothing unwinds before it is put back.
        let mut local = core::mem::take(messages);
        // SAFETY: the ring is for `T`, and the run is no longer than the deque.
        let is_claimed = unsafe {
            run.try_transfer_all(|cell| {
                cell.cast::<T>().write(local.pop_front().unwrap_unchecked())
            })
        };
        *messages = local;
        if !is_claimed {
            backoff.spin();
            continue;
        }
        runs += 1;
        if messages.is_empty() || !ends_lap || runs == RUNS {
            break;
        }
    }
    if !messages.is_empty() {
        // SAFETY: the outbox is for `T`, as the channel is.
        unsafe { send_to_flavor(channel, &mut DequeOutbox { messages, slot: &Slot::empty() }) };
    }
}

/// # Safety
/// The outbox is for the channel's type.
unsafe fn send_to_flavor(channel: &RawChannel, outbox: &mut dyn Outbox) {
    // SAFETY: the caller says that the outbox suits the channel. Its slot stays in place
    // for as long as it lives.
    unsafe {
        match channel.specific() {
            Specific::LockFree(flavor) if outbox.load() => {
                flavor.transfer_run(Side::Send, outbox.slot().extend(), &mut || outbox.load());
            }
            Specific::LockFree(_) => {}
            _ if channel.is_quiet(Side::Send) => {}
            Specific::Mutex(core) => core.locked(|locked| locked.send_many(outbox)),
            Specific::Ring(core) => core.locked(|locked| locked.send_many(outbox)),
        }
    }
}
