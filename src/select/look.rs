//! One look at all of a select's cases, which takes no lock and writes to no channel.
//!
//! A case is a *candidate* unless it is disabled or its channel is found quiet, that is, full or empty.
//! A future always is one, since only polling it can tell. A select tries only its candidates.
//!
//! A random select that goes on to wait can take a channel's hint as a guess, since it tries every
//! case again before it parks. A biased select and a `default` need an *exact* look, which also links
//! each case's [watch](super::watch), and takes its first reading.

use super::order::Order;
use super::target::Target;
use super::watch::Watches;
use crate::raw::Side;

/// A set of case numbers below [`Self::WIDTH`].
#[derive(Clone, Copy, Default)]
pub(super) struct CaseSet(u64);

impl CaseSet {
    /// A select with more cases than this is *wide*.
    pub(super) const WIDTH: usize = u64::BITS as usize;

    /// Adds `number` to the set, unless it is too large for it.
    #[inline]
    fn insert(&mut self, number: usize) {
        self.0 |= if number < Self::WIDTH { 1 << number } else { 0 };
    }

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(super) fn has_several(self) -> bool {
        self.0 & self.0.wrapping_sub(1) != 0
    }

    #[inline]
    pub(super) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether the set has every number below `width`, which is not 0.
    #[inline]
    pub(super) fn is_full(self, width: usize) -> bool {
        self.0 == u64::MAX >> (Self::WIDTH - width)
    }

    /// The number that has `rank` smaller ones before it.
    #[inline]
    pub(super) fn nth(self, rank: usize) -> usize {
        (0..rank).fold(self.0, |bits, _| bits & bits.wrapping_sub(1)).trailing_zeros() as usize
    }

    #[inline]
    pub(super) fn remove(&mut self, number: usize) {
        self.0 &= !1u64.wrapping_shl(number as u32);
    }
}

/// What a look has found so far. Each case adds itself, in the order of their numbers.
#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct Look {
    next: usize,
    candidates: CaseSet,
    order: Order,
    /// The watches so far, if the look is exact.
    watches: Option<Watches>,
}

impl Look {
    #[inline]
    pub(super) fn guessing() -> Self {
        Self { next: 0, candidates: CaseSet::default(), order: Order::Random, watches: None }
    }

    #[inline]
    pub(super) fn exact(order: Order) -> Self {
        Self { order, watches: Some(Watches::NONE), ..Self::guessing() }
    }

    #[inline]
    pub(super) fn add_disabled(&mut self, cases: usize) {
        self.next += cases;
    }

    #[inline]
    pub(super) fn add_future(&mut self) {
        self.candidates.insert(self.next);
        self.next += 1;
    }

    #[inline(always)]
    pub(super) fn add_channel<T>(&mut self, target: &Target<'_, T>, side: Side) {
        let watch = &target.watch;
        let is_quiet_by_hint = match &mut self.watches {
            Some(watches) => watches.push_and_read_hint(watch, side),
            None => watch.channel.header().hint().proves_quiet(side),
        };
        // A random pick of a quiet case costs more than a look at every buffer. A biased select
        // draws nothing, and leaves the buffers to its tries.
        if !(is_quiet_by_hint || (self.order == Order::Random && target.read(side))) {
            self.candidates.insert(self.next);
        }
        self.next += 1;
    }

    /// The candidates among the first [`CaseSet::WIDTH`] cases.
    #[inline]
    pub(super) fn candidates(&self) -> CaseSet {
        self.candidates
    }
}
