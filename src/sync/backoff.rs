//! Waiting for a lock or slot that another thread is using at this moment.

/// Pauses that start at about two microseconds. Retrying sooner would pull the cache lines away
/// from the thread in the way at every step; this lets it do a run of work first.
pub(crate) struct Backoff {
    round: u32,
}

impl Backoff {
    const FIRST_PAUSES: u32 = 64;
    /// Rounds that spin, each twice as long as the last.
    const SPINS: u32 = 3;
    /// The round from which the thread sleeps: a yield does not reach a holder of lower priority.
    #[cfg(all(feature = "std", not(loom)))]
    const SLEEPS: u32 = Self::SPINS + 64;

    #[inline]
    pub(crate) fn new() -> Self {
        Self { round: 0 }
    }

    /// Pauses without giving up the core, as after a lost compare-and-swap.
    #[cold]
    pub(crate) fn spin(&mut self) {
        for _ in 0..Self::FIRST_PAUSES << self.round.min(Self::SPINS - 1) {
            super::spin_loop();
        }
        self.round = self.round.saturating_add(1);
    }

    /// Whether a thread that is running would have finished its step by now.
    pub(crate) fn is_spent(&self) -> bool {
        super::TINY || self.round >= Self::SPINS
    }

    /// Pauses for another thread, which may need this core to go on.
    #[cold]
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
