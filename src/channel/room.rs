//! Room that a caller has reserved, and that goes back to the channel unless it is used.
//!
//! Every permit is a [`Room`]. Each of its units is given up exactly once: by a send, by a release,
//! or to another `Room`.

use core::marker::PhantomData;

use super::typed::{Channel, ChannelRef};
use crate::error::SendError;
use crate::raw::Slot;

/// Units of room in a channel, which `C` owns or borrows.
pub(crate) struct Room<T, C: ChannelRef<T>> {
    pub(crate) channel: C,
    pub(crate) units: usize,
    _messages: PhantomData<Channel<T>>,
}

impl<T, C: ChannelRef<T>> Room<T, C> {
    /// Takes over `units` that are reserved already.
    pub(crate) fn new(channel: C, units: usize) -> Self {
        Self { channel, units, _messages: PhantomData }
    }

    /// Leaves the room reserved, for another `Room` to take over.
    pub(crate) fn into_units(mut self) -> usize {
        core::mem::take(&mut self.units)
    }

    /// Sends `message` into one unit of the room, which is used up even if the channel is closed.
    pub(crate) fn send(&mut self, message: T) -> Result<(), SendError<T>> {
        self.units = self.units.checked_sub(1).expect("a permit has its room until it is used");
        let (channel, slot) = (&*self.channel, Slot::full(message));
        // SAFETY: the channel was made for `T`, so the slot fits.
        unsafe { channel.send_reserved(slot.erase()) };
        slot.unsent(SendError)
    }

    pub(crate) fn release(&mut self) {
        if self.units > 0 {
            self.channel.release_room(core::mem::take(&mut self.units));
        }
    }
}

impl<T, C: ChannelRef<T>> Drop for Room<T, C> {
    fn drop(&mut self) {
        self.release();
    }
}
