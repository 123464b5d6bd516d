//! `Flavor::Mutex`: one lock over a queue and the wait lists.
//!
//! No message moves outside the lock, so this is the bare form of the [rules](crate::engine).
//! A send hands its message to the first parked receive, or else queues it, or else parks. A receive
//! takes the front of the queue and, before it unlocks, moves the first parked send's message to
//! the back. Closing sets a flag, and fails those who wait.

use crate::engine::{
    Algorithm, Buffer, Constructor, Core, Dispatcher, Hint, Outbox, Park, RunBuffer,
};
use crate::flavor::Flavor;
use crate::raw::{Line, Queue, Request, Side, SlotRef, Status, box_with};

// SAFETY: the header and the queue are both made with the layout that is given.
pub(crate) const CHANNEL: Constructor = unsafe {
    Constructor::new(|layout, capacity| {
        box_with(|| Core::new(Flavor::Mutex, layout, capacity, Queue::new(layout, capacity)))
    })
};

// SAFETY: the type is its `Core`, and every wait is in the lists, which the provided methods leave.
unsafe impl Algorithm for Core<Queue> {
    fn core(&self) -> &Core {
        self
    }

    unsafe fn send(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        let expects_to_wait = self.header.hint().suggests_waiting(Line::Send);
        // SAFETY: the caller says that the slot fits, and that `park` is valid for it.
        unsafe { self.start(Request::Send(slot), park, expects_to_wait, drop) }
    }

    unsafe fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        let expects_to_wait = self.header.hint().suggests_waiting(Line::Recv);
        // SAFETY: the caller says that the slot fits, and that `park` is valid for it.
        unsafe { self.start(Request::Recv(slot), park, expects_to_wait, drop) }
    }

    fn close(&self) -> bool {
        self.locked(|locked| locked.close())
    }

    fn is_worth_trying(&self, side: Side) -> bool {
        !self.header.hint().suggests_waiting(Line::of(side))
    }
}

impl Buffer for Queue {
    unsafe fn before_unlock(&mut self, _: &mut Dispatcher<'_>) -> Hint {
        Hint::of_level(self.level())
    }

    fn freeze_and_count(&mut self) -> usize {
        Queue::len(self)
    }

    fn reserve(&mut self) {
        Queue::reserve(self, 1);
    }

    unsafe fn push(&mut self, slot: SlotRef<'_>) {
        // SAFETY: the caller says that the slot fits.
        unsafe { Queue::push(self, slot) };
    }

    unsafe fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        // SAFETY: the caller says that the slot fits.
        unsafe { Queue::pop(self, slot) }
    }
}

impl RunBuffer for Queue {
    unsafe fn pop_run(&mut self, to: *mut u8, most: usize) -> usize {
        // SAFETY: the caller says that the queue has `most` messages, and that `to` has room for
        // them.
        unsafe { Queue::pop_run(self, to, most) }
    }

    fn shrink_if_sparse(&mut self) {
        Queue::shrink_if_sparse(self);
    }

    unsafe fn push_run(&mut self, outbox: &mut dyn Outbox, most: usize) -> usize {
        // SAFETY: the caller says that the outbox has that many messages of this type.
        unsafe { Queue::push_run(self, most, |to, count| outbox.move_to(to, count)) }
    }
}
