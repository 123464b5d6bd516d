//! The parts that every case on a channel has.
//!
//! A [`Target`] and a [`CaseSlot`] are to a case what the waiter and the slot are to an
//! [`Operation`](crate::channel::Operation). They have no destructor that leaves the line. The
//! select does that for all its cases before it drops them.

use core::marker::{PhantomData, PhantomPinned};

use super::attempt::Turn;
use super::cases::{ChannelCase, Described, WaitSource};
use super::watch::Watch;
use crate::channel::{Channel, Depth};
use crate::flavors::ring::ReadyRun;
use crate::raw::{Request, Side, Slot, Status, Waiter};

/// A channel, what a case has seen of it, and the case's place in its line.
pub(super) struct Target<'a, T> {
    /// The watch's channel is a `Channel<T>`.
    pub(super) watch: Watch<'a>,
    waiter: Waiter,
    _channel: PhantomData<&'a Channel<T>>,
}

/// The message of one case, or of several that offer the same one.
pub(super) struct CaseSlot<T>(pub(super) Slot<T>, PhantomPinned);

// SAFETY: the cases use the watch and the waiter only from methods that take `Pin<&mut Self>`.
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
        Self { watch: Watch::new(channel), waiter: Waiter::new(), _channel: PhantomData }
    }

    pub(super) fn channel(&self) -> &'a Channel<T> {
        // SAFETY: `new` has made the watch from a `Channel<T>`, and it never changes its channel.
        unsafe { Channel::from_ref(self.watch.channel) }
    }

    /// Like [`Watch::is_quiet`]. A busy ring answers from its cell, which spares a call and the cache
    /// line of the other side's counter.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_quiet(&self, side: Side) -> bool {
        self.ready_cell(side).is_none() && self.watch.is_quiet(side)
    }

    #[inline]
    fn ready_cell(&self, side: Side) -> Option<ReadyRun<'a>> {
        self.channel().ring(side)?.ready_cell(side)
    }

    /// The ring's fast path, for a case whose turn it is. A result of `false` proves nothing.
    ///
    /// # Safety
    /// The target's select is alive.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn fast_path(&self, side: Side, slot: &Slot<T>, turn: &Turn) -> bool {
        // SAFETY: the caller says that the select is alive. The run has one cell, and the slot is
        // of the channel's type.
        self.ready_cell(side).is_some_and(|cell| unsafe {
            turn.must_be_quiet(&self.watch).have_stayed_quiet(Depth::Ring)
                && cell.try_transfer(slot.erase())
        })
    }

    /// See [`Turn::attempt`].
    ///
    /// # Safety
    /// The target's select is alive, and `slot` is not lent.
    pub(super) unsafe fn slow_path(
        &self,
        side: Side,
        slot: &Slot<T>,
        turn: &mut Turn,
    ) -> Option<Status> {
        // SAFETY: the slot is of the channel's type, and the caller vouches for the rest.
        unsafe { turn.attempt(&self.watch, Request::transfer(side, slot.erase())) }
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
        Described(WaitSource::Channel(ChannelCase { watch: &self.watch, request, waiter }))
    }
}
