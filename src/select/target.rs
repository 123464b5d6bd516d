//! The parts that every case on a channel has.
//!
//! A [`Target`] and a [`CaseSlot`] are to a case what the waiter and the slot are to an
//! [`Operation`](crate::channel::Operation). They have no destructor that leaves the line. The
//! select does that for all its cases before it drops them.

use core::marker::PhantomPinned;

use super::cases::{ChannelCase, Described, WaitSource};
use super::look::Look;
use crate::channel::Channel;
use crate::raw::{Request, Side, Slot, Waiter};

/// A channel, and a case's place in its line.
pub(super) struct Target<'a, T> {
    pub(super) channel: &'a Channel<T>,
    waiter: Waiter,
}

/// The message of one case, or of several that offer the same one.
pub(super) struct CaseSlot<T>(pub(super) Slot<T>, PhantomPinned);

// SAFETY: the cases use the waiter only from methods that take `Pin<&mut Self>`.
unsafe impl<T: Send> Sync for Target<'_, T> {}
// SAFETY: the cases use the slot only from methods that take `Pin<&mut Self>`.
unsafe impl<T: Send> Sync for CaseSlot<T> {}

impl<T> CaseSlot<T> {
    pub(super) fn empty() -> Self {
        Self(Slot::empty(), PhantomPinned)
    }
}

impl<'a, T> Target<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, waiter: Waiter::new() }
    }

    #[inline(always)]
    pub(super) fn look(&self, side: Side, look: &mut Look) {
        look.add_channel(self.channel, self.channel.version_if_quiet(side));
    }

    /// Describes a case that moves a message between the channel and `slot`.
    ///
    /// # Safety
    /// The target and the slot are pinned in one case. If the caller parks that case, it makes the
    /// waiter idle again before the case is dropped.
    pub(super) unsafe fn transfer<'s>(
        &'s self,
        side: Side,
        slot: &'s CaseSlot<T>,
    ) -> Described<'s> {
        // SAFETY: the slot is of the channel's type. The caller says that both are pinned, and that
        // the waiter will be idle before they are dropped.
        unsafe { self.describe(Request::transfer(side, slot.0.erase())) }
    }

    /// # Safety
    /// The request fits the channel. The target and the request's slot are pinned in one case. If
    /// the caller parks that case, it makes the waiter idle again before the case is dropped.
    pub(super) unsafe fn describe<'s>(&'s self, request: Request<'s>) -> Described<'s> {
        // SAFETY: the caller's select keeps the waiter and the slot in place until the waiter is
        // idle again, and leaves the slot alone meanwhile. A target never changes its channel.
        let waiter = unsafe { self.waiter.lend() };
        Described(WaitSource::Channel(ChannelCase {
            channel: self.channel,
            layout: Channel::<T>::LAYOUT,
            request,
            waiter,
        }))
    }
}
