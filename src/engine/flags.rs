//! A one-byte summary of what a channel's lock guards besides its buffer.
//!
//! Whoever changes a wait list, the permits or the given-back messages updates the matching flag
//! before unlocking. The flags decide which [gates](super::buffer) must be shut, and are a part of
//! the hint.

use core::ops::BitOr;

use crate::raw::{Line, Side};

/// One bit for each line that has waiters, and one each for given-back messages, permits and the
/// close. So one test rules out all the rare cases.
///
/// The flags take one byte, since a wider word would be set by the byte and then read whole, which
/// stalls the processor.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Flags(pub(super) u8);

impl Flags {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const SENDS: Self = Self::waiters(Line::Send);
    pub(crate) const RECVS: Self = Self::waiters(Line::Recv);
    pub(crate) const RESERVES: Self = Self::waiters(Line::Reserve);
    pub(crate) const STREAMS: Self = Self::waiters(Line::Stream);
    pub(crate) const GIVEN_BACK: Self = Self(1 << 5);
    pub(crate) const PERMITS: Self = Self(1 << 6);
    pub(crate) const CLOSED: Self = Self(1 << 7);

    pub(crate) const fn waiters(line: Line) -> Self {
        Self(1 << line as u8)
    }

    pub(crate) fn any(self, flags: Self) -> bool {
        self.0 & flags.0 != 0
    }

    pub(crate) fn only_if(self, is_set: bool) -> Self {
        if is_set { self } else { Self::NONE }
    }

    pub(super) fn set(&mut self, flag: Self, is_set: bool) {
        *self = Self(self.0 & !flag.0) | flag.only_if(is_set);
    }

    /// The flags that require `side`'s gate to be shut. Each stands for something that a new call
    /// would overtake, or miss, if it skipped the lock.
    pub(crate) fn gating(side: Side) -> Self {
        let wanting_room = Self::SENDS | Self::RESERVES;
        match side {
            Side::Send => wanting_room | Self::RECVS | Self::STREAMS | Self::PERMITS | Self::CLOSED,
            Side::Recv => wanting_room | Self::GIVEN_BACK,
        }
    }

    /// Whether these flags require `side`'s gate to be shut.
    pub(crate) fn shut_gate_of(self, side: Side) -> bool {
        self.any(Self::gating(side))
    }
}

impl BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
