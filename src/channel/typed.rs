//! A channel that knows its message type: the inline fast path, and the calls that never wait.

use core::marker::PhantomData;
use core::ops::Deref;

use super::untyped::{RawChannel, Refusal};
use crate::error::{SendError, TryRecvError, TrySendError};
use crate::raw::{MessageLayout, Side, Slot, SlotRef, Status};

/// Invariant: the channel was made for `T`.
#[repr(transparent)]
pub(crate) struct Channel<T>(RawChannel, PhantomData<(T, fn(T))>);

// SAFETY: a channel moves messages and wakers between threads, and never shares a message.
unsafe impl<T: Send> Send for Channel<T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for Channel<T> {}

// Users' code never runs while a channel is in a broken state, so a panic cannot expose one.
impl<T> core::panic::UnwindSafe for Channel<T> {}
impl<T> core::panic::RefUnwindSafe for Channel<T> {}
// Messages are never pinned.
impl<T> Unpin for Channel<T> {}

impl<T> Deref for Channel<T> {
    type Target = RawChannel;

    fn deref(&self) -> &RawChannel {
        &self.0
    }
}

/// A reference to a channel, or a handle.
pub(crate) trait ChannelRef<T>: Deref<Target = Channel<T>> {}

impl<T, C: Deref<Target = Channel<T>>> ChannelRef<T> for C {}

impl<T> Channel<T> {
    pub(super) const LAYOUT: MessageLayout = MessageLayout::of::<T>();

    /// # Safety
    /// `raw` was made with [`Self::LAYOUT`], and is only ever given this type.
    pub(super) unsafe fn new(raw: RawChannel) -> Self {
        Self(raw, PhantomData)
    }

    /// The result is for this channel alone.
    pub(crate) fn lend<'s>(&self, slot: &'s Slot<T>) -> SlotRef<'s> {
        // SAFETY: the channel was made for `T`.
        unsafe { slot.erase() }
    }

    /// One compare-and-swap on the ring, if there is one. It may fail for any reason.
    pub(crate) fn fast_path(&self, side: Side, slot: &Slot<T>) -> bool {
        let ring = self.0.header().rings[side as usize].get(Self::LAYOUT);
        ring.is_some_and(|ring| ring.try_transfer(side, self.lend(slot)))
    }

    pub(crate) fn fast_recv(&self) -> Option<T> {
        let slot = Slot::empty();
        if self.fast_path(Side::Recv, &slot) { slot.take() } else { None }
    }

    pub(crate) fn try_send_from(&self, slot: &Slot<T>, refusal: Refusal) -> Status {
        if self.fast_path(Side::Send, slot) {
            return Status::Done;
        }
        self.0.ask_flavor(Side::Send, self.lend(slot), refusal)
    }

    pub(crate) fn try_send(&self, message: T, refusal: Refusal) -> Result<(), TrySendError<T>> {
        let slot = Slot::empty();
        slot.put(message);
        match self.try_send_from(&slot, refusal) {
            Status::Done => Ok(()),
            Status::Pending => slot.unsent(TrySendError::Full),
            Status::Failed => slot.unsent(TrySendError::Closed),
        }
    }

    pub(crate) fn try_recv(&self, refusal: Refusal) -> Result<T, TryRecvError> {
        if let Some(message) = self.fast_recv() {
            return Ok(message);
        }
        let slot = Slot::empty();
        let status = self.0.ask_flavor(Side::Recv, self.lend(&slot), refusal);
        let error =
            if status == Status::Failed { TryRecvError::Closed } else { TryRecvError::Empty };
        slot.take().ok_or(error)
    }

    /// Drops one message, if there is any.
    ///
    /// It takes the channel untyped, so that the loop around it is compiled once.
    pub(super) fn discard(raw: &RawChannel) -> bool {
        let slot = Slot::<T>::empty();
        // SAFETY: a handle of this type passes its own channel.
        raw.try_transfer(Side::Recv, unsafe { slot.erase() }) == Status::Done
    }

    pub(crate) fn force_send(&self, message: T) -> Result<Option<T>, SendError<T>> {
        let (slot, displaced) = (&Slot::empty(), &Slot::empty());
        slot.put(message);
        let status = match self.try_send_from(slot, Refusal::Exact) {
            Status::Pending => self.0.force_send(self.lend(slot), self.lend(displaced)),
            status => status,
        };
        match status {
            Status::Done => Ok(displaced.take()),
            Status::Pending => Ok(slot.take()),
            Status::Failed => slot.unsent(SendError).map(|()| None),
        }
    }
}
