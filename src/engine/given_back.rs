//! Messages whose receives were dropped, kept oldest first.
//!
//! Most channels never have one, so all of this is behind a pointer that starts empty. Each message
//! has a box of its own. One emptied box is kept as a spare, so that a program which gives back one
//! message at a time allocates only for the first.

use alloc::boxed::Box;
use alloc::collections::BinaryHeap;
use core::cmp::Ordering;

use crate::raw::{BoxedMessage, EmptyBox, MessageLayout, SlotRef, Ticket};

/// A heap with room for at most this many messages is not made smaller.
const KEPT_ENTRIES: usize = 16;
/// The largest message, in bytes, for which a spare box is kept unless `prepare` has asked for one.
const LARGEST_KEPT: usize = 1 << 10;

pub(super) struct GivenBack(Option<Box<Store>>);

struct Store {
    heap: BinaryHeap<AgedMessage>,
    spare: Option<EmptyBox>,
    keeps_spare: bool,
}

impl GivenBack {
    pub(super) fn new() -> Self {
        Self(None)
    }

    /// Allocates now all that one message at a time will need.
    pub(super) fn prepare(&mut self, layout: MessageLayout) {
        let (heap, spare) = (BinaryHeap::with_capacity(1), Some(EmptyBox::new(layout)));
        self.0 = Some(Box::new(Store { heap, spare, keeps_spare: true }));
    }

    pub(super) fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |store| store.heap.len())
    }

    /// If an allocation fails, the message is still in `slot`.
    ///
    /// # Safety
    /// `slot` fits `layout`, which is the same in every call, and in `prepare`.
    pub(super) unsafe fn push(&mut self, slot: SlotRef<'_>, layout: MessageLayout, age: Ticket) {
        let keeps_spare = layout.size() <= LARGEST_KEPT;
        let new_store = || Box::new(Store { heap: BinaryHeap::new(), spare: None, keeps_spare });
        let store = self.0.get_or_insert_with(new_store);
        store.heap.reserve(1);
        let memory = store.spare.take().unwrap_or_else(|| EmptyBox::new(layout));
        // SAFETY: the caller says that the slot fits `layout`, with which every box here was made.
        store.heap.push(AgedMessage { age, message: unsafe { memory.fill(slot) } });
    }

    /// Moves the oldest message to `slot`, and returns its age. This never fails for want of memory.
    ///
    /// # Safety
    /// `slot` fits the layout that `push` was given.
    pub(super) unsafe fn pop_oldest(&mut self, slot: SlotRef<'_>) -> Option<Ticket> {
        let store = self.0.as_mut()?;
        let oldest = store.heap.pop()?;
        // SAFETY: the message came from a slot of the same layout, as the caller says.
        let memory = unsafe { oldest.message.move_to(slot) };
        store.spare = store.keeps_spare.then_some(memory);
        store.shrink();
        Some(oldest.age)
    }
}

impl Store {
    /// Halves a heap that is less than a quarter full, if there is memory for the move.
    fn shrink(&mut self) {
        let capacity = self.heap.capacity();
        if capacity > KEPT_ENTRIES && self.heap.len() < capacity / 4 {
            let mut smaller = BinaryHeap::new();
            if smaller.try_reserve_exact(capacity / 2).is_ok() {
                // The messages come in the heap's own order, so each push only appends.
                self.heap.drain().for_each(|entry| smaller.push(entry));
                self.heap = smaller;
            }
        }
    }
}

/// A message with its [age](Ticket). The older of two is the greater, so the heap yields it first.
struct AgedMessage {
    age: Ticket,
    message: BoxedMessage,
}

impl Ord for AgedMessage {
    fn cmp(&self, other: &Self) -> Ordering {
        other.age.cmp(&self.age)
    }
}

impl PartialOrd for AgedMessage {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for AgedMessage {
    fn eq(&self, other: &Self) -> bool {
        self.age == other.age
    }
}

impl Eq for AgedMessage {}
