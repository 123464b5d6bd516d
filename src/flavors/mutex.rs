//! `Flavor::Mutex`: one lock over a queue and the wait lists.
//!
//! No message moves outside the lock, so this is the bare form of the [rules](crate::engine::rules).
//! A send hands its message to the first parked receive, or else queues it, or else parks. A receive
//! takes the front of the queue and, before it unlocks, moves the first parked send's message to
//! the back. Closing sets a flag, and fails those who wait.

use alloc::boxed::Box;

use crate::engine::{Algorithm, Buffer, Context, Core, Hint, Park};
use crate::flavor::Flavor;
use crate::raw::{Capacity, Line, MessageLayout, Queue, Request, Side, SlotRef, Status, box_with};

pub(crate) fn channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    box_with(|| Core::new(Flavor::Mutex, layout, capacity, Queue::new(layout, capacity)))
}

impl Algorithm for Core<Queue> {
    fn core(&self) -> &Core {
        self
    }

    fn send(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        self.start(Request::Send(slot), park, self.header.hint().suggests_waiting(Line::Send), drop)
    }

    fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        self.start(Request::Recv(slot), park, self.header.hint().suggests_waiting(Line::Recv), drop)
    }

    fn close(&self) -> bool {
        self.locked(|locked| locked.close())
    }

    fn is_worth_trying(&self, side: Side) -> bool {
        !self.header.hint().suggests_waiting(Line::of(side))
    }
}

impl Buffer for Queue {
    fn before_unlock(&mut self, _: &mut Context<'_>) -> Hint {
        Hint::of_level(self.level())
    }

    fn len(&mut self) -> usize {
        Queue::len(self)
    }

    fn reserve(&mut self) {
        Queue::reserve(self, 1);
    }

    fn push(&mut self, slot: SlotRef<'_>) {
        Queue::push(self, slot);
    }

    fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        Queue::pop(self, slot)
    }
}
