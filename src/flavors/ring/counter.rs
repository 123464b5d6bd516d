//! The arithmetic of a ring's head and tail.
//!
//! A counter is one word: `lap | index | gate`, from the high bits to the low. The index names a
//! cell, and has bits of its own, so a ring of any size needs no division. The *lap* counts the
//! times that the counter has gone round the ring, and tells a full ring from an empty one.

/// Where the next operation on one side of a ring goes: a lap, a slot's index, and in the lowest
/// bit whether the gate is shut. It wraps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Counter(pub(super) usize);

/// The bit that is set while a counter's gate is shut.
pub(super) const SHUT: usize = 1;
/// What a counter grows by from one index to the next.
pub(super) const STEP: usize = 2;

impl Counter {
    pub(super) fn is_shut(self) -> bool {
        self.0 & SHUT != 0
    }

    pub(super) fn opened(self) -> Self {
        Self(self.0 & !SHUT)
    }

    /// Moves on within the lap.
    pub(super) fn plus(self, slots: usize) -> Self {
        Self(self.0.wrapping_add(slots * STEP))
    }
}

/// How the counters of one ring divide into lap and index.
#[derive(Clone, Copy)]
pub(super) struct Laps {
    /// The bits of the index, which has room for one more than the last slot.
    index_mask: usize,
    /// The number of slots, in steps.
    end: usize,
}

impl Laps {
    pub(super) fn new(slots: usize) -> Self {
        Self { index_mask: ((slots + 1).next_power_of_two() - 1) * STEP, end: slots * STEP }
    }

    /// The start of the last lap before the wrap, so that every test crosses it.
    pub(super) fn first(self) -> Counter {
        Counter(!(self.index_mask | SHUT))
    }

    pub(super) fn slots(self) -> usize {
        self.end / STEP
    }

    /// The index of `counter`'s slot, times [`STEP`].
    pub(super) fn steps(self, counter: Counter) -> usize {
        counter.0 & self.index_mask
    }

    /// The slots from `counter` to the end of its lap.
    pub(super) fn left(self, counter: Counter) -> usize {
        (self.end - self.steps(counter)) / STEP
    }

    pub(super) fn a_lap_after(self, counter: Counter) -> Counter {
        Counter(counter.0.wrapping_add(self.index_mask + STEP))
    }

    /// Moves on by `slots`, at most to the start of the next lap.
    #[inline]
    pub(super) fn advance(self, counter: Counter, slots: usize) -> Counter {
        let is_within = self.steps(counter) + slots * STEP != self.end;
        if is_within { counter.plus(slots) } else { self.wrap(counter) }
    }

    #[cold] // A branch is cheaper here than computing both results.
    #[inline]
    fn wrap(self, counter: Counter) -> Counter {
        Counter((counter.0 | self.index_mask).wrapping_add(STEP))
    }

    /// Counts the slots that are claimed for writing and not yet for reading. Returns `None` if the
    /// two counters cannot have held at the same time.
    pub(super) fn between(self, head: Counter, tail: Counter) -> Option<usize> {
        let lap = |counter: Counter| counter.0 | self.index_mask | SHUT;
        let reach = match lap(tail) {
            same if same == lap(head) => self.steps(tail),
            next if next == lap(self.a_lap_after(head)) => self.steps(tail) + self.end,
            _ => return None,
        };
        reach.checked_sub(self.steps(head)).filter(|&steps| steps <= self.end).map(|at| at / STEP)
    }
}
