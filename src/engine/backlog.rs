//! The queue that `Mutex` and `Ring` keep under the lock.

use super::lines::Hint;
use crate::raw::queue::Queue;
use crate::raw::ring::RingOwner;
use crate::raw::slot::{MessageLayout, SlotRef};
use crate::raw::terms::Capacity;

/// A queue that keeps its hint up to date as it changes, so that a hand-over need not work it out.
#[repr(C)] // What changes with each message is adjacent.
pub(crate) struct Backlog {
    capacity: usize,
    hint: Hint,
    queue: Queue,
}

impl Backlog {
    #[inline]
    pub(crate) fn new(layout: MessageLayout, capacity: Capacity) -> Self {
        Self {
            hint: Hint::of_buffer(false, capacity == Capacity::RENDEZVOUS),
            capacity: capacity.limit().unwrap_or(usize::MAX),
            queue: Queue::new(layout, capacity),
        }
    }

    /// Going by this queue alone.
    #[inline]
    pub(crate) fn hint(&self) -> Hint {
        self.hint
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.queue.len()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.len() == self.capacity
    }

    pub(crate) fn layout(&self) -> MessageLayout {
        self.queue.layout()
    }

    pub(crate) fn channel_capacity(&self) -> Capacity {
        self.queue.channel_capacity()
    }

    /// Allocates now, if the next push would.
    #[inline]
    pub(crate) fn reserve(&mut self) {
        self.queue.reserve();
    }

    pub(crate) fn reserve_many(&mut self, more: usize) {
        self.queue.reserve_many(more);
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, slot: SlotRef<'_>) {
        self.hint = Hint::of_buffer(true, self.len() + 1 == self.capacity);
        self.queue.push(slot);
    }

    /// Returns `false` if it is empty.
    #[inline(always)]
    pub(crate) fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        if self.is_empty() {
            return false;
        }
        self.hint = Hint::of_buffer(self.len() > 1, false);
        self.queue.pop(slot)
    }

    /// Moves all of `ring`'s messages to the back.
    pub(crate) fn append(&mut self, ring: &mut RingOwner) {
        ring.drain(&mut self.queue);
    }

    /// Moves as many messages as fit from the front to `ring`.
    pub(crate) fn move_to(&mut self, ring: &mut RingOwner) {
        ring.refill(&mut self.queue);
        self.hint = Hint::of_buffer(!self.is_empty(), false);
    }
}
