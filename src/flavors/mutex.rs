//! `Flavor::Mutex`: one lock over a queue and the waiter lists.
//!
//! Nothing happens outside the lock, so this is the bare form of the rules in
//! [`Turn`](crate::lines::Turn). A send hands its message to the first parked receive, else queues
//! it, else parks. A receive takes the front of the queue and, in the same turn, moves the first
//! parked send's message to the back.

use crate::lines::{Algorithm, Backlog, Capacity};

pub(crate) struct Mutex;

impl<T> Algorithm<T> for Mutex {
    type Guarded = Backlog<T>;

    fn new(capacity: Capacity) -> (Self, Backlog<T>) {
        (Self, Backlog::new(capacity))
    }

    #[inline]
    fn len(&self, queue: &mut Backlog<T>) -> usize {
        queue.len()
    }

    #[inline]
    fn guarded_len(queue: &Backlog<T>) -> usize {
        queue.len()
    }

    #[inline]
    fn push(&self, queue: &mut Backlog<T>, message: T) {
        queue.push(message);
    }

    #[inline]
    fn pop(&self, queue: &mut Backlog<T>) -> Option<T> {
        queue.pop()
    }
}
