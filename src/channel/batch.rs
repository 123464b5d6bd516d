//! Moving as many messages as are ready, without waiting.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::typed::Channel;
use crate::engine::algorithm::Batch;
use crate::raw::ring::Run;
use crate::raw::slot::{Slot, SlotRef};
use crate::raw::terms::Side;

/// Sends from the front of `messages`.
pub(crate) fn send_ready<T>(channel: &Channel<T>, messages: &mut VecDeque<T>) {
    let mut batch = Outgoing { channel, slot: Slot::empty(), messages };
    channel.algorithm().transfer_many(Side::Send, &mut batch);
}

/// Appends at most `limit` messages to `into`.
pub(crate) fn recv_ready<T>(channel: &Channel<T>, into: &mut Vec<T>, limit: usize) {
    let mut batch = Incoming::new(channel, into, limit);
    channel.algorithm().transfer_many(Side::Recv, &mut batch);
}

/// Appends the messages that the channel has at one instant to `into`.
pub(crate) fn drain<T>(channel: &Channel<T>, into: &mut Vec<T>) {
    channel.drain(&mut Incoming::new(channel, into, usize::MAX));
}

/// A message in the slot is the front of `messages`, and goes back there unless it is sent.
struct Outgoing<'a, T> {
    channel: &'a Channel<T>,
    slot: Slot<T>,
    messages: &'a mut VecDeque<T>,
}

impl<T> Outgoing<'_, T> {
    fn put_back(&mut self) {
        if let Some(message) = self.slot.take() {
            self.messages.push_front(message);
        }
    }
}

impl<T> Batch for Outgoing<'_, T> {
    fn remaining(&self) -> usize {
        self.messages.len() + usize::from(self.slot.is_full())
    }

    fn reserve(&mut self, _: usize) {}

    fn transfer_run(&mut self, run: Run<'_>) {
        self.put_back();
        for cell in run.cells(Side::Send, Channel::<T>::LAYOUT) {
            let slot = Slot::empty();
            slot.put(self.messages.pop_front().expect("a run is no longer than what remains"));
            cell.transfer(self.channel.lend(&slot));
        }
    }

    fn next(&mut self) -> Option<SlotRef<'_>> {
        if !self.slot.is_full() {
            self.slot.put(self.messages.pop_front()?);
        }
        Some(self.channel.lend(&self.slot))
    }
}

impl<T> Drop for Outgoing<'_, T> {
    fn drop(&mut self) {
        self.put_back();
    }
}

/// A message in the slot is the back of `into`, and goes there before the slot is used again.
struct Incoming<'a, T> {
    channel: &'a Channel<T>,
    slot: Slot<T>,
    into: &'a mut Vec<T>,
    /// The length at which `into` has all that it may get.
    end: usize,
}

impl<'a, T> Incoming<'a, T> {
    fn new(channel: &'a Channel<T>, into: &'a mut Vec<T>, limit: usize) -> Self {
        Self { channel, slot: Slot::empty(), end: into.len().saturating_add(limit), into }
    }

    fn flush(&mut self) {
        if let Some(message) = self.slot.take() {
            self.into.push(message);
        }
    }
}

impl<T> Batch for Incoming<'_, T> {
    fn remaining(&self) -> usize {
        self.end - self.into.len() - usize::from(self.slot.is_full())
    }

    fn reserve(&mut self, count: usize) {
        self.flush();
        self.into.reserve(count);
    }

    fn transfer_run(&mut self, run: Run<'_>) {
        for cell in run.cells(Side::Recv, Channel::<T>::LAYOUT) {
            let slot = Slot::empty();
            cell.transfer(self.channel.lend(&slot));
            self.into.push(slot.take().expect("a claimed cell has a message"));
        }
    }

    fn next(&mut self) -> Option<SlotRef<'_>> {
        self.flush();
        (self.into.len() < self.end).then(|| {
            // So a failed allocation finds no message in the slot.
            self.into.reserve(1);
            self.channel.lend(&self.slot)
        })
    }
}

impl<T> Drop for Incoming<'_, T> {
    fn drop(&mut self) {
        self.flush();
    }
}
