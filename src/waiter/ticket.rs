//! The order of waiters and of the messages handed to them.

use core::cmp::Ordering;

/// An index into `Segmented`'s endless array of cells. The other flavors stay at the origin.
///
/// Counts in steps of four, which leaves a counter its lowest two bits for flags. It wraps, and is
/// compared by distance.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Position(u64);

impl Position {
    /// Just below the wrap, so that every test crosses it.
    pub(crate) const ORIGIN: Self =
        Self(0u64.wrapping_sub(if crate::sync::TINY { 3 } else { 40 } << Self::FLAG_BITS));
    const FLAG_BITS: u32 = 2;

    #[inline]
    pub(crate) fn from_bits(bits: u64) -> Self {
        Self(bits >> Self::FLAG_BITS << Self::FLAG_BITS)
    }

    #[inline]
    pub(crate) fn bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub(crate) fn plus(self, cells: u64) -> Self {
        Self(self.0.wrapping_add(cells << Self::FLAG_BITS))
    }

    #[inline]
    pub(crate) fn next(self) -> Self {
        self.plus(1)
    }

    #[inline]
    pub(crate) fn previous(self) -> Self {
        Self(self.0.wrapping_sub(1 << Self::FLAG_BITS))
    }

    /// Cells from `earlier` to here. If `earlier` is in fact later, more than any real distance.
    #[inline]
    pub(crate) fn since(self, earlier: Self) -> u64 {
        self.0.wrapping_sub(earlier.0) >> Self::FLAG_BITS
    }
}

impl Ord for Position {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (self.0.wrapping_sub(other.0) as i64).cmp(&0)
    }
}

impl PartialOrd for Position {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// When something happened under a channel's lock: ahead of the cell at `position`, and in the
/// order of `serial` among others there. The serial would take centuries to run out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    pub(crate) position: Position,
    pub(crate) serial: u64,
}

impl Ticket {
    /// The ticket of the cell itself, which follows everything queued ahead of it.
    pub(crate) fn of_cell(position: Position) -> Self {
        Self { position, serial: u64::MAX }
    }
}
