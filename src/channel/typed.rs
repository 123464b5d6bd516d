//! A channel that knows its message type: the inline fast path, and the calls that never wait.
//!
//! Each call puts its message in a [`Slot`] of that type, tries the ring if there is one, and
//! otherwise passes the slot to the untyped channel. The code here is compiled for each message
//! type, so it is kept small.

use core::marker::PhantomData;
use core::ops::Deref;

use super::untyped::{Certainty, RawChannel};
use crate::error::{SendError, TryRecvError, TrySendError};
use crate::flavors::ring::RingRef;
use crate::raw::{MessageLayout, Side, Slot, Status, Ticket, Wakers};

/// A channel of `T`. Invariant: the [`RawChannel`] was made with the layout of `T`, and carries no
/// other type.
#[repr(transparent)]
pub(crate) struct Channel<T>(RawChannel, Carries<T>);

/// Stands for a channel's messages, which it owns, takes in and gives out.
struct Carries<T>(PhantomData<(T, fn(T))>);

// SAFETY: a channel moves a message to one thread, and never shares it between two.
unsafe impl<T: Send> Sync for Carries<T> {}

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
///
/// # Safety
/// The pointer always derefs to the same channel. An operation relies on that to leave the line
/// that it joined.
pub(crate) unsafe trait ChannelRef<T>: Deref<Target = Channel<T>> {}

// SAFETY: a reference never changes its target.
unsafe impl<T> ChannelRef<T> for &Channel<T> {}

impl<T> Channel<T> {
    pub(crate) const LAYOUT: MessageLayout = MessageLayout::of::<T>();

    /// # Safety
    /// `raw` was made with [`Self::LAYOUT`], and is only ever given this type.
    pub(super) unsafe fn new(raw: RawChannel) -> Self {
        Self(raw, Carries(PhantomData))
    }

    /// # Safety
    /// `raw` is what a `Channel<T>` derefs to.
    pub(crate) unsafe fn from_ref(raw: &RawChannel) -> &Self {
        // SAFETY: the type is transparent, and the caller says that `raw` is the field of one.
        unsafe { &*core::ptr::from_ref(raw).cast() }
    }

    /// The ring that `side` uses, with this type's size as a constant.
    #[inline]
    pub(crate) fn ring(&self, side: Side) -> Option<RingRef<'_>> {
        // SAFETY: the channel was made for `T`.
        unsafe { RingRef::with_layout(self.0.header(), side, Self::LAYOUT) }
    }

    /// Tries to move the message with one compare-and-swap on the ring, if there is one. A result
    /// of `false` proves nothing about the channel.
    pub(crate) fn fast_path(&self, side: Side, slot: &Slot<T>) -> bool {
        // SAFETY: the channel was made for `T`, so the slot fits.
        self.ring(side).is_some_and(|ring| unsafe { ring.try_transfer(side, slot.erase()) })
    }

    /// A send or a receive that never waits, after the fast path has failed.
    pub(super) fn slow_path(&self, side: Side, slot: &Slot<T>, certainty: Certainty) -> Status {
        // SAFETY: the channel was made for `T`, so the slot fits.
        unsafe { self.0.ask_flavor(side, slot.erase(), certainty) }
    }

    pub(crate) fn fast_recv(&self) -> Option<T> {
        let slot = Slot::empty();
        if self.fast_path(Side::Recv, &slot) { slot.take() } else { None }
    }

    fn try_send_from(&self, slot: &Slot<T>, certainty: Certainty) -> Status {
        if self.fast_path(Side::Send, slot) {
            return Status::Done;
        }
        self.slow_path(Side::Send, slot, certainty)
    }

    pub(crate) fn try_send(&self, message: T, certainty: Certainty) -> Result<(), TrySendError<T>> {
        let slot = Slot::empty();
        slot.put(message);
        match self.try_send_from(&slot, certainty) {
            Status::Done => Ok(()),
            Status::Pending => slot.unsent(TrySendError::Full),
            Status::Failed => slot.unsent(TrySendError::Closed),
        }
    }

    #[inline]
    pub(crate) fn try_recv(&self, certainty: Certainty) -> Result<T, TryRecvError> {
        match self.fast_recv() {
            Some(message) => Ok(message),
            None if self.0.is_quiet_inline(Side::Recv) => Err(TryRecvError::Empty),
            None => self.try_recv_slowly(certainty),
        }
    }

    #[inline(never)]
    fn try_recv_slowly(&self, certainty: Certainty) -> Result<T, TryRecvError> {
        let slot = Slot::empty();
        let status = self.slow_path(Side::Recv, &slot, certainty);
        let error =
            if status == Status::Failed { TryRecvError::Closed } else { TryRecvError::Empty };
        slot.take().ok_or(error)
    }

    /// Drops one message, if there is any.
    ///
    /// It takes the channel untyped, so that the loop around it is compiled once.
    ///
    /// # Safety
    /// `raw` was made for `T`.
    pub(super) unsafe fn discard(raw: &RawChannel) -> bool {
        let slot = Slot::<T>::empty();
        // SAFETY: the caller says that the channel was made for `T`, so the slot fits.
        unsafe { raw.try_transfer(Side::Recv, slot.erase()) == Status::Done }
    }

    /// Takes back a message that a peek has taken, which returns to its place by its [age](Ticket).
    pub(crate) fn give_back(&self, message: T, age: Ticket) {
        let slot = Slot::full(message);
        // SAFETY: the channel was made for `T`, so the slot fits.
        unsafe { self.0.core().give_back(slot.erase(), age, &Wakers::new()) };
    }

    pub(crate) fn force_send(&self, message: T) -> Result<Option<T>, SendError<T>> {
        let (slot, displaced) = (&Slot::empty(), &Slot::empty());
        slot.put(message);
        let status = match self.try_send_from(slot, Certainty::Exact) {
            // SAFETY: the channel was made for `T`, so both slots fit.
            Status::Pending => unsafe { self.0.force_send(slot.erase(), displaced.erase()) },
            status => status,
        };
        match status {
            Status::Done => Ok(displaced.take()),
            Status::Pending => Ok(slot.take()),
            Status::Failed => slot.unsent(SendError).map(|()| None),
        }
    }
}
