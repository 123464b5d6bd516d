//! Telling the collector that an operation is under way.

use core::ops::Deref;

use super::chain::Chain;
use super::cursor::Count;
use super::segment::{Segment, Shield, Spot};
use crate::lines::{Access, Side};
use crate::sync::Ordering::{Acquire, Release, SeqCst};
use crate::sync::{AtomicBool, AtomicUsize};
use crate::waiter::Position;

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

/// The one operation of a side that is pinned by its claim, in both epochs. That claim flips the
/// count's parity, and leaving brings this copy of the parity level again.
pub(super) struct Claimer(AtomicBool);

impl Claimer {
    pub(super) fn none() -> Self {
        Self(AtomicBool::new(false))
    }

    /// Whether those whose claims `count` includes have all left.
    #[inline]
    pub(super) fn has_left(&self, count: Count) -> bool {
        // Ordering: pairs with dropping a `ClaimPin`. No earlier value of the same parity can be
        // read: the last claimer had seen that overwritten, and loading `count` acquired its claim.
        self.0.load(Acquire) == count.parity()
    }
}

/// A count that [`Chain::claim_and_pin`] can start from.
#[derive(Clone, Copy)]
pub(super) struct Claimable(Side, Count);

impl Claimable {
    #[inline]
    pub(super) fn position(self) -> Position {
        self.1.position()
    }
}

/// A [`Pin`] that came with the claim of a cell.
pub(super) struct ClaimPin<'a, T> {
    chain: &'a Chain<T>,
    from: Claimable,
    /// Allocated for as long as the pin, not for all of `'a`.
    segment: Segment<'a, T>,
}

impl<T> Chain<T> {
    /// The count of `side`, if its gate is open, its link is sure to agree, and no other operation
    /// there is pinned by its claim.
    #[inline(always)]
    pub(super) fn claimable(&self, side: Side) -> Option<Claimable> {
        let flank = &self.flanks[side as usize];
        let count = flank.cursor.count().check_gate(Access::Unlocked).ok()?;
        let is_inside = Segment::<T>::index_of(count.position()) > 0;
        (is_inside && flank.claimer.has_left(count)).then_some(Claimable(side, count))
    }

    /// Whether an operation on `side` is pinned by its claim.
    #[inline(always)]
    pub(super) fn has_claimer(&self, side: Side) -> bool {
        let flank = &self.flanks[side as usize];
        !flank.claimer.has_left(flank.cursor.count())
    }

    /// Claims a cell and pins the chain in one step.
    #[inline(always)]
    pub(super) fn claim_and_pin(&self, from: Claimable) -> Option<ClaimPin<'_, T>> {
        let Claimable(side, count) = from;
        let cursor = &self.flanks[side as usize].cursor;
        // SAFETY: the segment is not used unless the claim succeeds. Then the count has been inside
        // it all along, so the link has too, and the pin has begun before the link can leave.
        let segment = cursor.segment(unsafe { Shield::new() });
        cursor.advance_flipping(count).then(|| ClaimPin { chain: self, from, segment })
    }
}

impl<T> ClaimPin<'_, T> {
    /// The claimed cell.
    #[inline(always)]
    pub(super) fn spot(&self) -> Spot<'_, T> {
        self.segment.spot_within(self.from.position())
    }
}

impl<T> Deref for ClaimPin<'_, T> {
    type Target = Shield;

    #[inline(always)]
    fn deref(&self) -> &Shield {
        // SAFETY: pinned for as long as `self` is borrowed.
        unsafe { Shield::new() }
    }
}

impl<T> Drop for ClaimPin<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        let Claimable(side, count) = self.from;
        // Ordering: releases this thread's use of the segments to `Claimer::has_left`.
        self.chain.flanks[side as usize].claimer.0.store(!count.parity(), Release);
        self.chain.collect_if_due();
    }
}
