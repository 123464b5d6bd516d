//! Waiting for a lock or a ring's cell that another thread is using at this moment.
//!
//! A waiter first spins, since a thread that is running is done within microseconds. It then yields,
//! since that thread may need this core. At last it [sleeps](super::sleep), since that thread may
//! have a lower priority, or be stopped.

use super::primitives::{spin_loop, yield_now};
use super::{IS_MODEL, sleep};

/// In these builds nothing spins, and segments and growing rings have a few cells, so that short
/// tests cross their edges.
pub(crate) const TINY: bool = IS_MODEL || cfg!(fairchan_tiny);

/// A series of pauses, each twice as long as the last. Retrying at once would keep pulling the
/// cache lines away from the thread that is being waited for. The pauses let it do a run of work
/// first.
pub(crate) struct Backoff {
    round: u32,
}

impl Backoff {
    const FIRST_PAUSES: u32 = 16;
    /// The number of rounds that spin, each twice as long as the last.
    const SPINS: u32 = 5;
    /// The round from which the thread sleeps: a yield does not give the core to a thread of lower
    /// priority.
    const SLEEPS: u32 = Self::SPINS + 16;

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

    /// Whether spinning and yielding have not helped. A model has no time, and so never sleeps.
    pub(super) fn has_to_sleep(&self) -> bool {
        !IS_MODEL && self.round >= Self::SLEEPS
    }

    /// Pauses for another thread, which may need this core to go on.
    #[cold]
    pub(crate) fn snooze(&mut self) {
        if !self.is_completed() {
            return self.spin();
        }
        if self.has_to_sleep() {
            sleep::nap(self.round - Self::SLEEPS)
        } else {
            yield_now()
        }
        self.round = self.round.saturating_add(1);
    }
}

/// Spins until `is_done`, but only for about as long as a short critical section takes.
#[inline]
pub(crate) fn spin_briefly_until(is_done: impl Fn() -> bool) {
    const PAUSES: usize = if TINY { 0 } else { 24 };
    (0..PAUSES).take_while(|_| !is_done()).for_each(|_| spin_loop());
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use std::time::{Duration, Instant};

    use super::*;

    /// This is how a call waits for a ring's cell. A loaded machine only makes the count smaller.
    #[test]
    fn a_long_wait_looks_once_a_millisecond() {
        let (start, mut backoff) = (Instant::now(), Backoff::brisk());
        while start.elapsed() < Duration::from_millis(30) {
            backoff.snooze();
        }
        let naps = backoff.round.saturating_sub(Backoff::SLEEPS);
        assert!(naps <= 30 + 7, "{naps} naps");
    }
}
