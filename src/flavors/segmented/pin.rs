//! Telling the collector that an operation is under way.

use core::ops::Deref;

use super::chain::Chain;
use super::segment::Shield;
use crate::lines::Side;
use crate::sync::Ordering::{Release, SeqCst};
use crate::sync::{AtomicBool, AtomicUsize};

/// The operations under way on one side, in one epoch. The first takes a flag, which it can give
/// up with a plain store. Those that overlap with it are counted.
pub(super) struct Pins {
    first: AtomicBool,
    others: AtomicUsize,
}

impl Pins {
    pub(super) fn none() -> Self {
        Self { first: AtomicBool::new(false), others: AtomicUsize::new(0) }
    }

    /// Whether everyone who was pinned here before the call has left.
    pub(super) fn are_clear(&self) -> bool {
        // Ordering: pairs with pinning and unpinning; see `Link::get`.
        let has_first = self.first.load(SeqCst);
        // Ordering: as above.
        !has_first && self.others.load(SeqCst) == 0
    }
}

/// Keeps every segment that its holder can reach allocated.
pub(super) struct Pin<'a, T> {
    chain: &'a Chain<T>,
    pins: &'a Pins,
    is_first: bool,
}

impl<T> Chain<T> {
    #[inline(always)]
    pub(super) fn pin(&self, side: Side) -> Pin<'_, T> {
        let pins = &self.flanks[side as usize].pins[self.collector.epoch()];
        // Ordering: see `Link::get`.
        let is_first = !pins.first.swap(true, SeqCst);
        if !is_first {
            // Ordering: see `Link::get`.
            pins.others.fetch_add(1, SeqCst);
        }
        Pin { chain: self, pins, is_first }
    }
}

impl<T> Deref for Pin<'_, T> {
    type Target = Shield;

    #[inline(always)]
    fn deref(&self) -> &Shield {
        // SAFETY: pinned for as long as `self` is borrowed.
        unsafe { Shield::new() }
    }
}

impl<T> Drop for Pin<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.is_first {
            // Ordering: releases this thread's use of the segments to `Pins::are_clear`.
            self.pins.first.store(false, Release);
        } else {
            // Ordering: as above.
            self.pins.others.fetch_sub(1, Release);
        }
        self.chain.collect_if_due();
    }
}
