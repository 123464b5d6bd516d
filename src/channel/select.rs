//! A select's cases on a channel, without their message types.

use core::marker::PhantomPinned;
use core::ops::Deref;

use super::typed::Channel;
use super::untyped::RawChannel;
use crate::raw::slot::{Slot, SlotRef};
use crate::raw::terms::Side;
use crate::raw::waiter::{Waiter, WaiterRef};

/// What a case waits on.
pub(crate) enum Source<'a> {
    Disabled,
    Future,
    Channel(ChannelCase<'a>),
}

#[derive(Clone, Copy)]
pub(crate) struct ChannelCase<'a> {
    pub(crate) channel: &'a RawChannel,
    pub(crate) side: Side,
    pub(crate) waiter: WaiterRef<'a>,
    pub(crate) slot: SlotRef<'a>,
}

/// A channel, and a case's place in its line.
pub(crate) struct Target<'a, T> {
    channel: &'a Channel<T>,
    waiter: Waiter,
}

/// The message of one case, or of several that offer the same one.
pub(crate) struct CaseSlot<T>(Slot<T>, PhantomPinned);

// SAFETY: a waiter leads to nothing but a `T`, wakers and other waiters.
unsafe impl<T: Send> Send for Target<'_, T> {}
// SAFETY: the cases that own these use them only from methods that take `Pin<&mut Self>`.
unsafe impl<T: Send> Sync for Target<'_, T> {}
// SAFETY: as for `Target`.
unsafe impl<T: Send> Sync for CaseSlot<T> {}

impl<'a, T> Target<'a, T> {
    #[inline]
    pub(crate) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, waiter: Waiter::new() }
    }

    /// # Safety
    /// Both are pinned in a select. That makes the waiter idle before it is dropped, and leaves the
    /// slot alone while any of its cases waits.
    #[inline]
    pub(crate) unsafe fn source<'s>(&'s self, side: Side, slot: &'s CaseSlot<T>) -> Source<'s> {
        // SAFETY: those are the terms of `lend`, and a target has one channel.
        let waiter = unsafe { self.waiter.lend() };
        let slot = self.channel.lend(slot);
        Source::Channel(ChannelCase { channel: self.channel, side, waiter, slot })
    }
}

impl<T> CaseSlot<T> {
    #[inline]
    pub(crate) fn empty() -> Self {
        Self(Slot::empty(), PhantomPinned)
    }
}

impl<T> Deref for CaseSlot<T> {
    type Target = Slot<T>;

    #[inline]
    fn deref(&self) -> &Slot<T> {
        &self.0
    }
}
