//! One look at all of a select's cases, which takes no lock and changes nothing.
//!
//! A case is a *candidate* unless it is disabled or its channel is quiet, that is, surely full or
//! empty. A future always is one, since only polling it can tell. A select tries only its
//! candidates.
//!
//! A look also adds up the [`Version`]s of the quiet channels. If two looks agree, those channels
//! were quiet all the time in between. A biased pick and a `default` rely on that.

use crate::channel::RawChannel;
use crate::engine::Version;

/// A set of case numbers below [`Self::WIDTH`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct CaseSet(u64);

impl CaseSet {
    pub(super) const WIDTH: usize = u64::BITS as usize;

    /// Adds `number` to the set, unless it is too large for it.
    #[inline(always)]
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

    /// Removes the number that has `rank` smaller ones before it, and returns it.
    #[inline]
    pub(super) fn remove_nth(&mut self, rank: usize) -> usize {
        let from_there = (0..rank).fold(self.0, |bits, _| bits & bits.wrapping_sub(1));
        let number = from_there.trailing_zeros();
        self.0 &= !1u64.wrapping_shl(number);
        number as usize
    }
}

/// What a look has found so far. Each case adds itself, in the order of their numbers.
#[allow(missing_debug_implementations, reason = "cannot be named outside the crate")]
#[derive(Clone, Copy)]
pub struct Look {
    next: usize,
    pub(super) candidates: CaseSet,
    channels: CaseSet,
    /// The first candidate on a channel whose number is too large for the sets.
    first_beyond: Option<usize>,
    /// The sum of the quiet channels' versions, up to `first_beyond`.
    version: Version,
    /// Whether this look is to be compared with an earlier one.
    confirms: bool,
}

/// What the shell of a select leaves for the driver to try.
pub(super) struct Untried {
    /// The select's first look.
    pub(super) look: Look,
    /// In a wide select, every case is untried.
    pub(super) candidates: CaseSet,
}

impl Look {
    #[inline]
    pub(super) fn new() -> Self {
        let (candidates, channels, version) = Default::default();
        Self { next: 0, candidates, channels, first_beyond: None, version, confirms: false }
    }

    /// A look that can be the later one in [`Self::agrees_with`]. Every look reads a channel's lock
    /// count before it finds the channel quiet. This one reads the count again afterwards, so that
    /// it misses no critical section in between.
    #[inline]
    pub(super) fn confirming() -> Self {
        Self { confirms: true, ..Self::new() }
    }

    #[inline(always)]
    pub(super) fn add_disabled(&mut self) {
        self.next += 1;
    }

    #[inline(always)]
    pub(super) fn add_future(&mut self) {
        self.candidates.insert(self.next);
        self.next += 1;
    }

    #[inline(always)]
    pub(super) fn add_channel(&mut self, channel: &RawChannel, version_if_quiet: Option<Version>) {
        self.channels.insert(self.next);
        match version_if_quiet
            .filter(|&version| !self.confirms || channel.was_not_locked_since(version))
        {
            _ if self.first_beyond.is_some() => {}
            Some(version) => self.version = self.version.plus(version),
            None if self.next < CaseSet::WIDTH => self.candidates.insert(self.next),
            None => self.first_beyond = Some(self.next),
        }
        self.next += 1;
    }

    /// Whether the select is *wide*: it has more cases than a [`CaseSet`] can hold.
    #[inline]
    pub(super) fn is_wide(&self) -> bool {
        self.next > CaseSet::WIDTH
    }

    /// Whether the case is on a channel, and so is one above it. `number` is below [`CaseSet::WIDTH`].
    #[inline]
    pub(super) fn follows_a_channel(&self, number: usize) -> bool {
        let CaseSet(channels) = self.channels;
        channels >> number & 1 == 1 && (channels.trailing_zeros() as usize) < number
    }

    /// The number of the first candidate that is on a channel.
    #[inline]
    pub(super) fn first_on_channel(&self) -> Option<usize> {
        match self.candidates.0 & self.channels.0 {
            0 => self.first_beyond,
            numbers => Some(numbers.trailing_zeros() as usize),
        }
    }

    /// Whether `first` is the first candidate on a channel in both looks, and the channels above it
    /// have been quiet all the time between the two.
    #[inline]
    pub(super) fn agrees_with(&self, later: &Self, first: Option<usize>) -> bool {
        debug_assert!(later.confirms);
        self.first_on_channel() == first
            && (self.candidates, self.first_beyond, self.version)
                == (later.candidates, later.first_beyond, later.version)
    }
}
