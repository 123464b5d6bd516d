//! Whether spinning before parking pays, learnt per channel and side.

use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicU32, TINY, spin_loop};

/// Spins in a row that may fail before spinning stops.
const TRUST: u32 = 4;
/// Waits without spinning after that, and so how rarely a one-thread executor wastes a spin.
const REST: u32 = 2048;
/// Pauses between two looks, and looks in one spin: a few microseconds in all.
const PAUSES: u32 = 8;
const LOOKS: u32 = 32;

/// Below [`TRUST`]: the spins that have failed in a row. From there on: waits left to rest, plus
/// `TRUST`. Racing updates may get lost, which costs a spin at most.
pub(crate) struct Patience(AtomicU32);

impl Patience {
    /// Starts at rest, so that a short-lived channel never spins.
    pub(super) fn new() -> Self {
        Self(AtomicU32::new(TRUST + 16))
    }

    #[inline]
    fn get(&self) -> u32 {
        // Ordering: a heuristic, which guards no data.
        self.0.load(Relaxed)
    }

    #[inline]
    fn set(&self, doubt: u32) {
        // Ordering: as in `get`.
        self.0.store(doubt, Relaxed);
    }

    /// Whether a wait would spin now.
    #[inline]
    pub(crate) fn spins(&self) -> bool {
        !TINY && self.get() < TRUST
    }

    /// Counts a wait that did not spin.
    #[inline]
    pub(crate) fn rest(&self) {
        if !TINY {
            self.set(self.get().saturating_sub(1));
        }
    }

    /// Spins until `is_done`, for a bounded time, and learns from the result.
    #[inline]
    pub(crate) fn spin(&self, mut is_done: impl FnMut() -> bool) -> bool {
        let paid = (0..LOOKS).any(|_| {
            (0..PAUSES).for_each(|_| spin_loop());
            is_done()
        });
        match (paid, self.get()) {
            (true, 0) => {}
            (true, _) => self.set(0),
            (false, doubt) if doubt + 1 < TRUST => self.set(doubt + 1),
            (false, _) => self.set(TRUST + REST),
        }
        paid
    }
}
