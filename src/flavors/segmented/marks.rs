//! Positions that tell, without a look at any cell, where the cells are all alike.

use crate::sync::AtomicU64;
use crate::sync::Ordering::{Acquire, Release, SeqCst};
use crate::waiter::Position;

/// Every cell before this position is decided. It may fall back, and is true all the same.
pub(super) struct Decided(AtomicU64);

impl Decided {
    pub(super) fn none() -> Self {
        Self(AtomicU64::new(Position::ORIGIN.bits()))
    }

    #[inline]
    pub(super) fn get(&self) -> Position {
        // Ordering: pairs with `set`, so that the cells' states are seen as decided.
        Position::from_bits(self.0.load(Acquire))
    }

    #[inline]
    pub(super) fn set(&self, until: Position) {
        // Ordering: pairs with `get`.
        self.0.store(until.bits(), Release);
    }
}

/// A kind of event has happened in no cell at or after this position. It only rises.
pub(super) struct Horizon(AtomicU64);

impl Horizon {
    pub(super) fn none() -> Self {
        Self(AtomicU64::new(Position::ORIGIN.bits()))
    }

    #[inline]
    pub(super) fn get(&self) -> Position {
        // Ordering: in one total order with the cursors and the cells. A receive claims and then
        // loads this; a send raises this, parks and then loads the head. So one sees the other.
        Position::from_bits(self.0.load(SeqCst))
    }

    /// Comes before the event happens, or is attempted, at `position`.
    #[inline]
    pub(super) fn raise_past(&self, position: Position) {
        loop {
            let old = self.get();
            // Ordering: see `get`.
            let raise =
                || self.0.compare_exchange(old.bits(), position.next().bits(), SeqCst, SeqCst);
            if position < old || raise().is_ok() {
                return;
            }
        }
    }
}
