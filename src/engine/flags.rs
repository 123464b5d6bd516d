//! What is under a channel's lock besides its buffer, in brief.

use core::ops::BitOr;

use crate::raw::{Line, Side};

/// What is under a channel's lock, a bit each, so that one test rules out all the rare things.
///
/// One byte: a wider word would be set by the byte and then read whole, which stalls the processor.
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

    /// What newcomers on `side` would overtake, or miss, if they skipped the lock.
    pub(crate) fn gating(side: Side) -> Self {
        let wanting_room = Self::SENDS | Self::RESERVES;
        match side {
            Side::Send => wanting_room | Self::RECVS | Self::STREAMS | Self::PERMITS | Self::CLOSED,
            Side::Recv => wanting_room | Self::GIVEN_BACK,
        }
    }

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
