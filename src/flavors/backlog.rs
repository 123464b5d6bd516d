//! A queue whose memory follows its content.

use alloc::collections::VecDeque;

use crate::lines::Capacity;

/// A bounded channel keeps this much once it has used it, so that filling it again is free.
const KEPT_IF_BOUNDED: usize = 1 << 20;
const KEPT_IF_UNBOUNDED: usize = 32 << 10;

pub(crate) struct Backlog<T> {
    queue: VecDeque<T>,
    /// The queue never shrinks below room for this many elements.
    kept: usize,
}

impl<T> Backlog<T> {
    pub(crate) fn new(capacity: Capacity) -> Self {
        let kept = match (size_of::<T>(), capacity) {
            (0, _) => usize::MAX,
            (size, Capacity::Bounded(limit)) if limit <= KEPT_IF_BOUNDED / size => {
                limit.next_power_of_two()
            }
            (size, _) => KEPT_IF_UNBOUNDED / size,
        };
        Self { queue: VecDeque::new(), kept: kept.max(8) }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.queue.len()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub(crate) fn front(&self) -> Option<&T> {
        self.queue.front()
    }

    #[inline]
    pub(crate) fn push(&mut self, element: T) {
        self.queue.push_back(element);
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let element = self.queue.pop_front()?;
        self.shrink_if_sparse();
        Some(element)
    }

    /// Pushes `element` and pops the front, which leaves the length and the memory as they are.
    #[inline]
    pub(crate) fn rotate(&mut self, element: T) -> T {
        let Some(front) = self.queue.front_mut() else { return element };
        let front = core::mem::replace(front, element);
        if self.queue.len() > 1 {
            self.queue.rotate_left(1);
        }
        front
    }

    /// Lets `take` pop as many elements as it likes.
    #[inline]
    pub(crate) fn pop_many(&mut self, take: impl FnOnce(&mut VecDeque<T>)) {
        // In a local variable, the queue's fields can stay in registers.
        let mut queue = core::mem::take(&mut self.queue);
        take(&mut queue);
        self.queue = queue;
        self.shrink_if_sparse();
    }

    #[inline]
    fn shrink_if_sparse(&mut self) {
        if self.queue.capacity() > self.kept && self.queue.len() <= self.queue.capacity() / 8 {
            self.shrink();
        }
    }

    #[cold]
    fn shrink(&mut self) {
        self.queue.shrink_to(self.kept.max(self.queue.len() * 2));
    }
}
