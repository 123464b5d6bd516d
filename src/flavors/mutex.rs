//! `Flavor::Mutex`: one lock over a queue and the wait lists.
//!
//! No message moves outside the lock, so this is the bare form of the [rules](crate::engine::rules).
//! A send hands its message to the first parked receive, or else queues it, or else parks. A receive
//! takes the front of the queue and, before it unlocks, moves the first parked send's message to
//! the back. Closing sets a flag, and fails those who wait.

use alloc::boxed::Box;

use crate::engine::algorithm::Algorithm;
use crate::engine::backlog::Backlog;
use crate::engine::buffer::{Buffer, Context};
use crate::engine::core::{Core, Park};
use crate::engine::header::Header;
use crate::engine::lines::Hint;
use crate::flavor::Flavor;
use crate::raw::slot::{MessageLayout, SlotRef};
use crate::raw::terms::{Capacity, Side, Status};

pub(crate) fn channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    Core::boxed(|| (Header::new(Flavor::Mutex, layout, capacity), Backlog::new(layout, capacity)))
}

impl Algorithm for Core<Backlog> {
    fn core(&self) -> &Core {
        self
    }

    fn send(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        self.transfer(Side::Send, slot, park, self.hint().suggests_waiting(Side::Send))
    }

    fn recv(&self, slot: SlotRef<'_>, park: Option<Park<'_>>) -> Status {
        self.transfer(Side::Recv, slot, park, self.hint().suggests_waiting(Side::Recv))
    }

    fn close(&self) -> bool {
        self.locked(|locked| locked.close())
    }

    fn is_worth_trying(&self, side: Side) -> bool {
        !self.hint().suggests_waiting(side)
    }
}

impl Buffer for Backlog {
    #[inline]
    fn before_unlock(&mut self, _: &mut Context<'_>) -> Hint {
        self.hint()
    }

    #[inline]
    fn len(&mut self) -> usize {
        Backlog::len(self)
    }

    #[inline]
    fn reserve(&mut self) {
        Backlog::reserve(self);
    }

    #[inline(always)]
    fn push(&mut self, slot: SlotRef<'_>) {
        Backlog::push(self, slot);
    }

    #[inline(always)]
    fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        Backlog::pop(self, slot)
    }
}
