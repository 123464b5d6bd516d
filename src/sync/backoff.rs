//! Waiting for a lock or slot that another thread is using at this moment.

/// Pauses that double in length, so that the thread in the way keeps its cache lines.
pub(crate) struct Backoff {
    round: u32,
}

impl Backoff {
    /// Rounds that spin, for about 500 pauses in all.
    const SPINS: u32 = 9;
    /// The round from which the thread sleeps: a yield does not reach a holder of lower priority.
    #[cfg(all(feature = "std", not(loom)))]
    const SLEEPS: u32 = Self::SPINS + 64;

    #[inline]
    pub(crate) fn new() -> Self {
        Self { round: 0 }
    }

    /// Pauses without giving up the core, as after a lost compare-and-swap.
    pub(crate) fn spin(&mut self) {
        for _ in 0..1u32 << self.round.min(Self::SPINS - 1) {
            super::spin_loop();
        }
        self.round = self.round.saturating_add(1);
    }

    /// Whether a thread that is running would have finished its step by now.
    pub(crate) fn is_spent(&self) -> bool {
        super::TINY || self.round >= Self::SPINS
    }

    /// Pauses for another thread, which may need this core to go on.
    pub(crate) fn wait(&mut self) {
        #[cfg(feature = "std")]
        if self.is_spent() {
            self.round = self.round.saturating_add(1);
            #[cfg(not(loom))]
            if self.round > Self::SLEEPS {
                return super::thread::sleep(core::time::Duration::from_micros(20));
            }
            return super::thread::yield_now();
        }
        self.spin();
    }
}
