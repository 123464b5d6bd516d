//! A look at all of a select's cases, which takes no lock and moves no message.
//!
//! A case is a *candidate* unless it is disabled or its channel is found quiet, that is, full or empty.
//! A future always is one, since only polling it can tell. A select tries only its candidates.
//!
//! Its first look reads only the channels' hints. Other threads keep writing to the buffers of busy
//! channels, so a select is fastest if it touches just the one that it picks. But a hint does not
//! show what calls have done without the lock, and a random pick of a quiet case is costly. So unless
//! it [expects](crate::runtime::forecast) every case to be ready, a random select first *narrows* its
//! candidates by a look at their buffers.

use core::pin::Pin;

use super::cases::Cases;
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
    fn contains(self, number: usize) -> bool {
        number < Self::WIDTH && self.0 >> number & 1 == 1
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

/// What a look reads.
pub(super) enum LookKind {
    /// It takes each hint as a guess. That will do for a random select that goes on to wait, since
    /// it tries every case again before it parks.
    Guessing,
    /// It reads each hint exactly, as the first reading of the case's [watch](super::watch), which it
    /// adds to this list. A biased select and a `default` need that.
    Exact(Watches),
    /// It reads the buffers of these candidates, and leaves out all other cases.
    Narrowing(CaseSet),
}

/// What a look has found so far. Each case adds itself, in the order of their numbers.
#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
pub struct Look {
    kind: LookKind,
    next: usize,
    candidates: CaseSet,
}

impl Look {
    /// Looks at `cases`, and returns the candidates among the first [`CaseSet::WIDTH`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn at<C: Cases>(cases: Pin<&mut C>, kind: LookKind) -> CaseSet {
        let mut look = Self { kind, next: 0, candidates: CaseSet::default() };
        cases.look(&mut look);
        look.candidates
    }

    #[inline]
    pub(super) fn add_disabled(&mut self, cases: usize) {
        self.next += cases;
    }

    #[inline]
    pub(super) fn add_future(&mut self) {
        self.add(!matches!(self.kind, LookKind::Narrowing(left) if !left.contains(self.next)));
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn add_channel<T>(&mut self, target: &Target<'_, T>, side: Side) {
        let is_candidate = match &mut self.kind {
            LookKind::Guessing => !target.channel().header().hint().proves_quiet(side),
            LookKind::Exact(watches) => !watches.push_and_read_hint(&target.watch, side),
            LookKind::Narrowing(left) => left.contains(self.next) && !target.is_quiet(side),
        };
        self.add(is_candidate);
    }

    #[inline]
    fn add(&mut self, is_candidate: bool) {
        if is_candidate {
            self.candidates.insert(self.next);
        }
        self.next += 1;
    }
}
