//! A cell's state word.

use core::ops::BitOr;

/// Eight flags. Above them: with `MESSAGE`, the address of the message's box, or zero if it is in
/// the cell; without, how often the sender's claim was revoked.
///
/// A cell is *decided* once it has `MESSAGE` or `DEAD`. Only a parked message can still die.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct State(pub(super) usize);

impl State {
    pub(super) const EMPTY: Self = Self(0);
    /// A sender has committed its message.
    pub(super) const MESSAGE: Self = Self(1);
    /// That message is not admitted yet.
    pub(super) const PARKED: Self = Self(1 << 1);
    /// Poisoned, cancelled or refused: everyone passes it by. A message in it is its sender's.
    pub(super) const DEAD: Self = Self(1 << 2);
    /// An operation has its seat here, so the segment must stay.
    pub(super) const SEATED: Self = Self(1 << 3);
    /// That operation is a receive.
    pub(super) const RECEIVER: Self = Self(1 << 4);
    /// A waker is stored. Whoever clears this flag owns it.
    pub(super) const WAKER: Self = Self(1 << 5);
    /// The seated receive is counted as the holder of a message.
    pub(super) const COUNTED: Self = Self(1 << 6);
    /// The collector wants to hear when the seat is vacated.
    pub(super) const WATCHED: Self = Self(1 << 7);

    const FLAGS: usize = 0xff;

    /// Whether all of `flags` are set.
    #[inline]
    pub(super) fn has(self, flags: Self) -> bool {
        self.0 & flags.0 == flags.0
    }

    #[inline]
    pub(super) fn without(self, flags: Self) -> Self {
        Self(self.0 & !flags.0)
    }

    #[inline]
    pub(super) fn is_decided(self) -> bool {
        self.0 & (Self::MESSAGE.0 | Self::DEAD.0) != 0
    }

    /// Whether a seated operation would still be waiting: nothing has come, or its own message is
    /// not admitted.
    #[inline]
    pub(super) fn is_waiting(self) -> bool {
        !self.is_decided() || self.has(Self::PARKED)
    }

    #[inline]
    pub(super) fn upper(self) -> usize {
        self.0 & !Self::FLAGS
    }

    #[inline]
    pub(super) fn with_upper(self, upper: usize) -> Self {
        Self(self.0 & Self::FLAGS | upper)
    }

    pub(super) fn revoked(self) -> Self {
        self.with_upper(self.upper().wrapping_add(Self::FLAGS + 1).max(Self::FLAGS + 1))
    }
}

impl BitOr for State {
    type Output = Self;

    #[inline]
    fn bitor(self, flags: Self) -> Self {
        Self(self.0 | flags.0)
    }
}
