//! Whether to spin before parking, learnt per channel and side.
//!
//! A spin pays where parking puts a thread to sleep. It does not where the executor runs a woken
//! task on the waker's own thread, even if the spin would succeed: that keeps two cores trading
//! cache lines where one would be faster. So spins are earned by waits that other threads end.

use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicU32, TINY, spin_loop};

/// Waits in a row that other threads must end before spinning starts. Each failed spin doubles it.
const FEWEST_NEEDED: u32 = 8;
const MOST_NEEDED: u32 = 256;
/// Spins are granted in doubling amounts, up to 2 to this power. Then a real wait must renew them.
const LONGEST_LEASE: u32 = 12;
/// The length of a spin: some tens of microseconds, so that it outlasts a thread's waking up.
const PAUSES: u32 = 1024;

/// How often a spin looks.
#[derive(Clone, Copy)]
pub(crate) enum Pace {
    /// The other side is waiting for each message to be dealt with.
    Eager = 2,
    /// The other side can fill, or drain, a buffer undisturbed.
    Leisurely = 32,
}

/// A number whose racing updates may get lost, which costs a spin at most.
struct Estimate(AtomicU32);

impl Estimate {
    #[inline]
    fn get(&self) -> u32 {
        // Ordering: a heuristic, which guards no data.
        self.0.load(Relaxed)
    }

    #[inline]
    fn set(&self, value: u32) {
        // Ordering: as in `get`.
        self.0.store(value, Relaxed);
    }
}

pub(crate) struct Patience {
    /// Spins that are left.
    lease: Estimate,
    /// Waits in a row that other threads have ended.
    streak: Estimate,
    needed: Estimate,
}

impl Patience {
    pub(super) fn new() -> Self {
        let [lease, streak, needed] = [0, 0, FEWEST_NEEDED].map(|n| Estimate(AtomicU32::new(n)));
        Self { lease, streak, needed }
    }

    #[inline]
    pub(crate) fn spins(&self) -> bool {
        !TINY && self.lease.get() > 0
    }

    /// Learns from a wait that has been served.
    #[inline]
    pub(super) fn note_wait(&self, by_another_thread: bool) {
        if by_another_thread {
            self.extend_streak();
        } else {
            self.streak.set(0);
        }
    }

    #[cold]
    fn extend_streak(&self) {
        let streak = self.streak.get().saturating_add(1);
        self.streak.set(streak);
        if let Some(surplus) = streak.checked_sub(self.needed.get()) {
            self.lease.set(1 << surplus.saturating_add(4).min(LONGEST_LEASE));
        }
    }

    /// Spins until `is_done`, for a bounded time, and learns from the result.
    #[cold]
    pub(crate) fn spin(&self, pace: Pace, is_done: &mut dyn FnMut() -> bool) -> bool {
        let paid = (0..PAUSES / pace as u32).any(|_| {
            (0..pace as u32).for_each(|_| spin_loop());
            is_done()
        });
        if paid {
            self.lease.set(self.lease.get().saturating_sub(1));
            self.needed.set(FEWEST_NEEDED);
        } else {
            self.lease.set(0);
            self.streak.set(0);
            self.needed.set((self.needed.get() * 2).min(MOST_NEEDED));
        }
        paid
    }
}
