//! The order in which a select looks at its cases.

use super::scratch::with_scratch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    /// Every order is as likely, so each ready case is as likely to be first.
    Random,
    TopDown,
}

impl Order {
    /// Visits the numbers below `width`, until `visit` returns something.
    #[inline]
    pub(super) fn find_map<R>(
        self,
        width: usize,
        mut visit: impl FnMut(usize) -> Option<R>,
    ) -> Option<R> {
        if self == Self::TopDown || width < 2 {
            return (0..width).find_map(visit);
        }
        let mut random = Random::new();
        // A Fisher-Yates shuffle that stops early. An entry holds its number XOR its own index, so
        // that all zeroes is the unshuffled order.
        with_scratch(width, 0, |entries| {
            (0..width).find_map(|next| {
                let drawn = next + random.below(width - next);
                let number = entries[drawn] ^ drawn;
                entries[drawn] = entries[next] ^ next ^ drawn;
                visit(number)
            })
        })
    }
}

/// SplitMix64. It only has to be even, not unpredictable.
struct Random(u64);

impl Random {
    const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

    /// A model must take the same steps each time that it runs.
    #[cfg(loom)]
    fn new() -> Self {
        Self(0)
    }

    #[cfg(all(not(loom), feature = "std"))]
    #[inline]
    fn new() -> Self {
        std::thread_local!(static DRAWS: core::cell::Cell<u64> = const { core::cell::Cell::new(0) });
        if DRAWS.get() == 0 {
            // Each thread starts a stretch of its own, however short its life.
            DRAWS.set(Self::unique() << 32 | 1);
        }
        Self::seeded(DRAWS.replace(DRAWS.get().wrapping_add(1)))
    }

    #[cfg(all(not(loom), not(feature = "std")))]
    fn new() -> Self {
        Self::seeded(Self::unique())
    }

    #[cfg(not(loom))]
    fn unique() -> u64 {
        static NEXT: crate::sync::AtomicU64 = crate::sync::AtomicU64::new(0);
        // Ordering: the number guards no data.
        NEXT.fetch_add(1, crate::sync::Ordering::Relaxed)
    }

    #[cfg(not(loom))]
    #[inline]
    fn seeded(seed: u64) -> Self {
        Self(seed.wrapping_mul(Self::STEP).rotate_left(32))
    }

    #[inline]
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(Self::STEP);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(mixed) * bound as u128) >> 64) as usize
    }
}
