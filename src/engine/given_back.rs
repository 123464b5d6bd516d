//! Messages whose receives were dropped, kept oldest first.

use alloc::collections::BinaryHeap;
use core::cmp::Ordering;

use crate::raw::{BoxedMessage, MessageLayout, SlotRef, Ticket};

/// An empty heap keeps room for this many.
const KEPT: usize = 16;

pub(super) struct GivenBack(BinaryHeap<Entry>);

impl GivenBack {
    pub(super) fn new() -> Self {
        Self(BinaryHeap::new())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// If an allocation fails, the message is still in `slot`.
    ///
    /// # Safety
    /// `slot` fits `layout`.
    pub(super) unsafe fn push(&mut self, slot: SlotRef<'_>, layout: MessageLayout, age: Ticket) {
        self.0.reserve(1);
        // SAFETY: the caller says that the slot fits.
        self.0.push(Entry { age, message: unsafe { BoxedMessage::new(slot, layout) } });
    }

    pub(super) fn pop_oldest(&mut self) -> Option<(BoxedMessage, Ticket)> {
        let oldest = self.0.pop()?;
        if self.0.is_empty() && self.0.capacity() > KEPT {
            self.0 = BinaryHeap::new();
        }
        Some((oldest.message, oldest.age))
    }
}

/// The older of two entries is the greater.
struct Entry {
    age: Ticket,
    message: BoxedMessage,
}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        other.age.cmp(&self.age)
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.age == other.age
    }
}

impl Eq for Entry {}
