//! Room and messages that a caller holds, and that go back to the channel unless they are used.

use core::borrow::Borrow;
use core::marker::PhantomData;

use super::typed::Channel;
use crate::error::SendError;
use crate::raw::slot::Slot;
use crate::raw::terms::{Status, Ticket};
use crate::raw::wakers::Wakers;

/// Units of room in a channel, which `C` owns or borrows.
pub(crate) struct Room<T, C: Borrow<Channel<T>>> {
    channel: C,
    pub(super) units: usize,
    _messages: PhantomData<Channel<T>>,
}

impl<T, C: Borrow<Channel<T>>> Room<T, C> {
    /// Takes over `units` that are reserved already.
    pub(crate) fn new(channel: C, units: usize) -> Self {
        Self { channel, units, _messages: PhantomData }
    }

    /// Leaves the room reserved, for another `Room` to take over.
    pub(crate) fn into_units(mut self) -> usize {
        core::mem::take(&mut self.units)
    }

    pub(crate) fn channel(&self) -> &C {
        &self.channel
    }

    pub(crate) fn units(&self) -> usize {
        self.units
    }

    /// Adds `units`, if that needs no waiting.
    pub(crate) fn try_reserve(&mut self, units: usize) -> Status {
        self.channel.borrow().reserve(units, &mut self.units, None)
    }

    /// Splits off one unit, if there is any.
    pub(crate) fn take_one(&mut self) -> Option<Self>
    where
        C: Clone,
    {
        self.units = self.units.checked_sub(1)?;
        Some(Self::new(self.channel.clone(), 1))
    }

    /// Uses up one unit.
    pub(crate) fn send(&mut self, message: T) -> Result<(), SendError<T>> {
        self.units = self.units.checked_sub(1).expect("a permit has its room until it is used");
        let (channel, slot) = (self.channel.borrow(), Slot::full(message));
        channel.send_reserved(channel.lend(&slot));
        slot.unsent(SendError)
    }

    pub(crate) fn release(&mut self) {
        if self.units > 0 {
            self.channel.borrow().release_room(core::mem::take(&mut self.units));
        }
    }
}

impl<T, C: Borrow<Channel<T>>> Drop for Room<T, C> {
    fn drop(&mut self) {
        self.release();
    }
}

/// A received message that still counts as held, so that it can be given back.
pub(crate) struct Held<'a, T> {
    channel: &'a Channel<T>,
    /// With its place among the messages.
    message: Option<(T, Ticket)>,
}

impl<'a, T> Held<'a, T> {
    pub(crate) fn none(channel: &'a Channel<T>) -> Self {
        Self { channel, message: None }
    }

    /// Takes over a message that the channel counts as held.
    pub(super) fn hold(&mut self, slot: &Slot<T>, age: Ticket) {
        self.message = slot.take().map(|message| (message, age));
    }

    /// Receives a message, if that needs no waiting.
    pub(crate) fn try_recv(&mut self) -> Status {
        let (channel, slot) = (self.channel, Slot::empty());
        channel.recv_held(channel.lend(&slot), None, &mut |age| self.hold(&slot, age))
    }

    pub(crate) fn get(&self) -> &T {
        &self.message.as_ref().expect("a guard has its message until it is used").0
    }

    pub(crate) fn keep(mut self) -> T {
        let (message, _) = self.message.take().expect("a guard has its message until it is used");
        self.channel.core().let_go();
        message
    }
}

impl<T> Drop for Held<'_, T> {
    fn drop(&mut self) {
        if let Some((message, age)) = self.message.take() {
            let slot = Slot::full(message);
            self.channel.core().give_back(self.channel.lend(&slot), age, &Wakers::new());
        }
    }
}
