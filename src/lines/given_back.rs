//! Messages whose receives were dropped, kept oldest first.

use alloc::collections::BinaryHeap;
use core::cmp::Ordering;

use crate::waiter::Ticket;

/// The heap keeps room for this many, so that steady cancelling allocates nothing.
const KEPT: usize = 16;

pub(super) struct GivenBack<T>(BinaryHeap<Entry<T>>);

impl<T> GivenBack<T> {
    pub(super) fn new() -> Self {
        Self(BinaryHeap::new())
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn push(&mut self, message: T, ticket: Ticket) {
        self.0.push(Entry { ticket, message });
    }

    #[cold]
    pub(super) fn pop_oldest(&mut self) -> Option<T> {
        let oldest = self.0.pop()?;
        if self.0.len() <= self.0.capacity() / 4 {
            self.0.shrink_to(KEPT.max(self.0.len() * 2));
        }
        Some(oldest.message)
    }
}

/// The older of two entries is the greater.
struct Entry<T> {
    ticket: Ticket,
    message: T,
}

impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.ticket.cmp(&self.ticket)
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Entry<T> {}
