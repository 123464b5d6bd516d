//! Moving as many messages as are ready, without waiting. Each takes the path of a plain call.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::typed::Channel;
use super::untyped::Refusal;
use crate::raw::{Side, Slot, Status};

/// A batch that has received this many counts what is left, and stops there. So a fast sender
/// cannot keep it going.
const UNCOUNTED: usize = 1024;

/// Sends from the front of `messages`.
pub(crate) fn send_ready<T>(channel: &Channel<T>, messages: &mut VecDeque<T>) {
    let slot = Slot::empty();
    let mut messages = scopeguard::guard(messages, |messages| {
        if let Some(unsent) = slot.take() {
            messages.push_front(unsent);
        }
    });
    while let Some(message) = messages.pop_front() {
        slot.put(message);
        if channel.try_send_from(&slot, Refusal::Exact) != Status::Done {
            break;
        }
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

/// Appends at most `limit` messages to `into`.
pub(crate) fn recv_ready<T>(channel: &Channel<T>, into: &mut Vec<T>, mut limit: usize) -> usize {
    let slot = Slot::empty();
    // A waker may panic once a message is in the slot.
    let mut into = scopeguard::guard(into, |into| into.extend(slot.take()));
    let mut received = 0;
    // A full vector grows only for a message that is there.
    let has_message = || if channel.is_closed() { channel.len() > 0 } else { channel.can_recv() };
    while received < limit && (into.len() < into.capacity() || has_message()) {
        into.reserve(1);
        let ask_flavor = || {
            channel.slow_path(Side::Recv, &slot, Refusal::Exact);
            slot.take()
        };
        let Some(message) = channel.fast_recv().or_else(ask_flavor) else { break };
        into.push(message);
        received += 1;
        if received == UNCOUNTED && received < limit {
            limit = limit.min(received + channel.len() + channel.parked(Side::Send));
        }
    }
    received
}

/// The messages that the channel has at one instant.
pub(crate) fn drain<T>(channel: &Channel<T>) -> Vec<T> {
    let (mut messages, slot) = (Vec::new(), Slot::empty());
    let collect = &mut |left| {
        messages.extend(slot.take());
        messages.reserve(left);
    };
    // SAFETY: the channel was made for `T`, so the slot fits.
    unsafe { channel.drain_with(slot.erase(), collect) };
    messages
}
