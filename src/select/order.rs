//! The order in which a select looks at its cases.

/// A select with at most this many cases allocates nothing.
pub(super) const INLINE: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    /// Every order is as likely, so each ready case is as likely to be first.
    Random,
    TopDown,
}

impl Order {
    /// Visits the numbers below `width`, and returns the first that `accept` agrees to.
    #[inline]
    pub(super) fn find(self, width: usize, mut accept: impl FnMut(usize) -> bool) -> Option<usize> {
        if self == Self::TopDown || width < 2 {
            return (0..width).find(|&number| accept(number));
        }
        let mut random = Random::new();
        // A Fisher-Yates shuffle that stops early. An entry holds its number XOR its own index, so
        // that all zeroes is the unshuffled order.
        let mut inline = [0; INLINE];
        let entries = if width <= INLINE { &mut inline[..] } else { &mut alloc::vec![0; width] };
        (0..width).find_map(|next| {
            let drawn = next + random.below(width - next);
            let number = entries[drawn] ^ drawn;
            entries[drawn] = entries[next] ^ next ^ drawn;
            accept(number).then_some(number)
        })
    }
}

/// SplitMix64. It only has to be even, not unpredictable.
struct Random(u64);

impl Random {
    const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

    fn new() -> Self {
        Self(next_seed().wrapping_mul(Self::STEP).rotate_left(32))
    }

    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(Self::STEP);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(mixed) * bound as u128) >> 64) as usize
    }
}

fn next_seed() -> u64 {
    if let Some(seed) = crate::sync::model_seed() {
        return seed;
    }
    static SHARED: crate::sync::StaticAtomicUsize = crate::sync::StaticAtomicUsize::new(0);
    // Ordering: the number guards no data.
    let shared = || SHARED.fetch_add(1, crate::sync::Ordering::Relaxed) as u64;

    // Each thread starts a stretch of its own, however short its life. The counter has no
    // destructor, so it is there at any time, on every target that has thread-local storage.
    #[cfg(feature = "std")]
    {
        use core::cell::Cell;
        std::thread_local!(static OWN: Cell<u64> = const { Cell::new(0) });
        let next = |own: &Cell<u64>| {
            own.set(if own.get() == 0 { shared() << 32 | 1 } else { own.get().wrapping_add(1) });
            own.get()
        };
        if let Ok(seed) = OWN.try_with(next) {
            return seed;
        }
    }
    shared()
}
