//! A counter over the cells, with a link to the segment that it is in.

use super::segment::{Link, Segment, Shield};
use crate::lines::{Access, Gated};
use crate::sync::AtomicU64;
use crate::sync::Ordering::SeqCst;
use crate::waiter::Position;

const SHUT: u64 = 1;
const PARITY: u64 = 2;

/// A counter's value: a position, whether the gate is shut, and the parity of the number of claims
/// that were also pins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Count(u64);

impl Count {
    #[inline]
    pub(super) fn position(self) -> Position {
        Position::from_bits(self.0)
    }

    #[inline]
    pub(super) fn parity(self) -> bool {
        self.0 & PARITY != 0
    }

    #[inline]
    pub(super) fn check_gate(self, access: Access) -> Result<Self, Gated> {
        if access == Access::Unlocked && self.0 & SHUT != 0 { Err(Gated) } else { Ok(self) }
    }
}

/// The count passes a segment's first cell only once the link is there, and the link leaves only
/// once the count has passed the last. So the two can differ only while the count is at the start of
/// a segment: the link may then lag, or be ahead across cells that are all dead.
pub(super) struct Cursor<T> {
    count: AtomicU64,
    link: Link<T>,
}

impl<T> Cursor<T> {
    pub(super) fn new(first: Segment<'_, T>) -> Self {
        Self { count: AtomicU64::new(first.start().bits()), link: Link::new(Some(first)) }
    }

    #[inline]
    pub(super) fn count(&self) -> Count {
        // Ordering: in one total order with the cells' states; see `Cell::state`.
        Count(self.count.load(SeqCst))
    }

    #[inline]
    pub(super) fn segment<'s>(&self, shield: &'s Shield) -> Segment<'s, T> {
        self.link.get(shield).expect("a cursor is always in a segment")
    }

    /// The segment and then the count, an order that keeps the first from being too new.
    #[inline]
    pub(super) fn read<'s>(&self, shield: &'s Shield) -> (Segment<'s, T>, Count) {
        (self.segment(shield), self.count())
    }

    /// Moves to `position`, if the count is still `from`.
    #[inline]
    pub(super) fn advance(&self, from: Count, position: Position) -> bool {
        let to = position.bits() | from.0 & (SHUT | PARITY);
        // Ordering: see `count`.
        self.count.compare_exchange(from.0, to, SeqCst, SeqCst).is_ok()
    }

    /// Moves on by one cell and flips the parity, if the count is still `from`.
    #[inline]
    pub(super) fn advance_flipping(&self, from: Count) -> bool {
        let to = from.position().next().bits() | (from.0 ^ PARITY) & (SHUT | PARITY);
        // Ordering: see `count`.
        self.count.compare_exchange(from.0, to, SeqCst, SeqCst).is_ok()
    }

    pub(super) fn relink(&self, from: Segment<'_, T>, to: Segment<'_, T>) -> bool {
        self.link.replace(Some(from), Some(to))
    }

    pub(super) fn shut(&self) {
        // Ordering: see `count`.
        self.count.fetch_or(SHUT, SeqCst);
    }

    pub(super) fn open(&self) {
        // Ordering: see `count`.
        self.count.fetch_and(!SHUT, SeqCst);
    }
}
