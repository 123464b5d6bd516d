//! The layout of a ring's head and tail words.

/// Where the next operation on one side goes. A slot holds the counter whose turn it is, with the
/// gate open, so that one comparison tells whether it is ready.
///
/// | bits | 63..21 | 20..4 | 2..1 | 0 |
/// |---|---|---|---|---|
/// | | lap: even for the tail, odd for the head | slot index | which ring | gate shut |
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Counter(pub(super) u64);

/// A [`Counter`]'s lap bits. Wraps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Lap(u64);

pub(super) const SHUT: u64 = 1;
pub(super) const RINGS: usize = 4;
pub(super) const MAX_SLOTS: usize = 1 << (LAP_SHIFT - INDEX_SHIFT);
const RING_SHIFT: u32 = 1;
const INDEX_SHIFT: u32 = 4;
const LAP_SHIFT: u32 = 21;
const INDEX_BITS: u64 = (MAX_SLOTS as u64 - 1) << INDEX_SHIFT;

impl Lap {
    /// The last even lap before the wrap, so that every test crosses it.
    pub(super) const FIRST: Self = Self(0u64.wrapping_sub(2 << LAP_SHIFT));

    #[inline]
    pub(super) fn next(self) -> Self {
        Self(self.0.wrapping_add(1 << LAP_SHIFT))
    }
}

impl Counter {
    /// The first slot of `ring`, behind a shut gate.
    pub(super) fn start(ring: usize, lap: Lap) -> Self {
        Self(lap.0 | (ring as u64) << RING_SHIFT | SHUT)
    }

    #[inline]
    pub(super) fn is_shut(self) -> bool {
        self.0 & SHUT != 0
    }

    #[inline]
    pub(super) fn opened(self) -> Self {
        Self(self.0 & !SHUT)
    }

    #[inline]
    pub(super) fn ring(self) -> usize {
        (self.0 >> RING_SHIFT) as usize % RINGS
    }

    #[inline]
    pub(super) fn index(self) -> usize {
        (self.0 >> INDEX_SHIFT) as usize % MAX_SLOTS
    }

    #[inline]
    pub(super) fn on_next_lap(self) -> Self {
        Self(self.0.wrapping_add(1 << LAP_SHIFT))
    }

    /// Moves on by `steps`, within the lap.
    #[inline]
    pub(super) fn plus(self, steps: usize) -> Self {
        Self(self.0 + ((steps as u64) << INDEX_SHIFT))
    }

    #[inline]
    fn lap(self) -> Lap {
        Lap(self.0 >> LAP_SHIFT << LAP_SHIFT)
    }

    /// Moves on by `steps` in a ring of `slots`, at most to the start of the next lap.
    #[inline]
    pub(super) fn advanced(self, steps: usize, slots: usize) -> Self {
        if self.index() + steps < slots { self.plus(steps) } else { self.wrapped() }
    }

    #[cold] // A branch is cheaper here than computing both results.
    #[inline]
    fn wrapped(self) -> Self {
        Self((self.0 & !INDEX_BITS).wrapping_add(2 << LAP_SHIFT))
    }

    /// Whether the ring is empty, with `self` as the tail.
    #[inline]
    pub(super) fn is_level_with(self, head: Self) -> bool {
        self.on_next_lap().0 | SHUT == head.0 | SHUT
    }

    /// Slots claimed for writing and not yet for reading, with `self` as the tail. `None` if the
    /// two counters cannot have held at the same time.
    #[inline]
    pub(super) fn ahead_of(self, head: Self, slots: usize) -> Option<usize> {
        let reach = if self.ring() != head.ring() {
            return None;
        } else if self.lap().next() == head.lap() {
            self.index()
        } else if head.lap().next() == self.lap() {
            self.index() + slots
        } else {
            return None;
        };
        reach.checked_sub(head.index()).filter(|&count| count <= slots)
    }
}
