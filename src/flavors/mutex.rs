//! `Flavor::Mutex`: one lock over a queue and the waiter lists.
//!
//! No message moves outside the lock, so this is the bare form of the rules in
//! [`Turn`](crate::lines::Turn). A send hands its message to the first parked receive, else queues
//! it, else parks. A receive takes the front of the queue and, in the same turn, moves the first
//! parked send's message to the back.

use crate::flavors::backlog::Backlog;
use crate::lines::{Algorithm, Capacity, Outlook, Side};
use crate::sync::AtomicUsize;
use crate::sync::Ordering::Relaxed;

pub(crate) struct Mutex {
    limit: usize,
    /// A copy of the queue's length, for guessing outside the lock.
    len: AtomicUsize,
}

impl Mutex {
    #[inline]
    fn publish_len<T>(&self, queue: &Backlog<T>) {
        // Ordering: a hint, which guards no data.
        self.len.store(queue.len(), Relaxed);
    }
}

impl<T> Algorithm<T> for Mutex {
    type Guarded = Backlog<T>;

    fn new(capacity: Capacity) -> (Self, Backlog<T>) {
        let limit = capacity.limit().unwrap_or(usize::MAX);
        (Self { limit, len: AtomicUsize::new(0) }, Backlog::new(capacity))
    }

    #[inline]
    fn looks_ready(&self, side: Side) -> bool {
        // Ordering: see `publish_len`.
        let len = self.len.load(Relaxed);
        if side == Side::Send { len < self.limit } else { len > 0 }
    }

    #[inline]
    fn outlook(&self, side: Side) -> Outlook {
        Outlook::locked(Algorithm::<T>::looks_ready(self, side))
    }

    #[inline]
    fn len(&self, queue: &mut Backlog<T>) -> usize {
        queue.len()
    }

    #[inline]
    fn push(&self, queue: &mut Backlog<T>, message: T) {
        queue.push(message);
        self.publish_len(queue);
    }

    #[inline]
    fn rotate(&self, queue: &mut Backlog<T>, message: T) -> T {
        queue.rotate(message)
    }

    #[inline]
    fn pop(&self, queue: &mut Backlog<T>) -> Option<T> {
        let message = queue.pop()?;
        self.publish_len(queue);
        Some(message)
    }
}
