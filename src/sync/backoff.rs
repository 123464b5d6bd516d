//! Waiting for a lock or slot that another thread is using at this moment.

use super::IS_MODEL;
use super::primitives::{nap, spin_loop, yield_now};

/// In these builds nothing spins, and segments and growing rings have a few cells, so that short
/// tests cross their edges.
pub(crate) const TINY: bool = IS_MODEL || cfg!(fairchan_tiny);

/// Pauses that double. Retrying at once would pull the cache lines away from the thread in the way
/// at every step; these let it do a run of work first.
pub(crate) struct Backoff {
    round: u32,
}

impl Backoff {
    const FIRST_PAUSES: u32 = 16;
    /// Rounds that spin, each twice as long as the last.
    const SPINS: u32 = 5;
    /// The round from which the thread sleeps: a yield does not reach a holder of lower priority.
    const SLEEPS: u32 = Self::SPINS + 64;

    /// Starts at about two microseconds, for a rival that is best left to work alone.
    pub(crate) fn new() -> Self {
        Self { round: 2 }
    }

    /// Starts at a quarter of that, for a thread that may be working on the buffer's other end.
    /// It moves some tens of messages meanwhile, and so seldom runs out and has to park.
    pub(crate) fn brisk() -> Self {
        Self { round: 0 }
    }

    /// Pauses without giving up the core, as after a lost compare-and-swap.
    #[cold]
    pub(crate) fn spin(&mut self) {
        for _ in 0..Self::FIRST_PAUSES << self.round.min(Self::SPINS - 1) {
            spin_loop();
        }
        self.round = self.round.saturating_add(1);
    }

    /// Whether a thread that is running would have finished its step by now.
    pub(crate) fn is_completed(&self) -> bool {
        TINY || self.round >= Self::SPINS
    }

    /// Pauses for another thread, which may need this core to go on.
    #[cold]
    pub(crate) fn snooze(&mut self) {
        if !self.is_completed() {
            return self.spin();
        }
        self.round = self.round.saturating_add(1);
        if self.round > Self::SLEEPS { nap() } else { yield_now() }
    }
}
