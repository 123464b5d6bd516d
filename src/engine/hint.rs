//! What the lock's holder publishes before it unlocks, for calls that would rather not take the lock.
//!
//! A hint that is read by itself may be out of date, and serves as a guess: whether to clone a waker,
//! or whether a try is worth the lock. One that is read after seeing the lock free is exact, and can
//! prove that the channel is *quiet* for one side: full for a send, or empty for a receive, and open.

use super::flags::Flags;
use crate::raw::{Level, Line, Side};

/// What a channel was like at its last unlock: its [`Flags`], and what its buffer knew.
#[derive(Clone, Copy)]
pub(crate) struct Hint(pub(super) usize);

impl Hint {
    /// This bit says that a ring may have messages besides those of the [`Level`], or may get some
    /// without the lock.
    const RING_IN_USE: usize = 1;
    /// The flavor's plain calls take no lock, so the hint says nothing of its messages.
    const LOCK_FREE: usize = 2 * Level::FULL;
    /// A lock-free flavor has left a [gate](super::buffer) shut.
    const GATED: usize = 2 * Self::LOCK_FREE;

    pub(crate) fn of_level(Level(bits): Level) -> Self {
        Self(bits)
    }

    pub(crate) fn with_ring_in_use(self, is_in_use: bool) -> Self {
        Self(self.0 | (Self::RING_IN_USE * usize::from(is_in_use)))
    }

    /// The hint of a lock-free flavor, which tells only whether it has left a gate shut.
    pub(crate) fn of_gates(is_shut: bool) -> Self {
        Self(Self::LOCK_FREE | (Self::GATED * usize::from(is_shut)))
    }

    /// Adds that there is no room, and that only the lock's next holder can make any.
    pub(super) fn full_if(self, is_full: bool) -> Self {
        Self(self.0 | (Level::FULL * usize::from(is_full)))
    }

    /// Adds the flags to what a buffer has told.
    pub(super) fn with(self, flags: Flags) -> Self {
        Self(self.0 | usize::from(flags.0) << u8::BITS)
    }

    pub(super) fn without_flags(self) -> Self {
        Self(self.0 & usize::from(u8::MAX))
    }

    fn any(self, of_buffer: usize, flags: Flags) -> bool {
        self.0 & Self(of_buffer).with(flags).0 != 0
    }

    pub(crate) fn is_gated(self) -> bool {
        self.any(Self::GATED, Flags::NONE)
    }

    /// A guess at whether any call waits in `line`.
    #[cfg(feature = "std")]
    pub(crate) fn suggests_waiters(self, line: Line) -> bool {
        self.any(0, Flags::waiters(line))
    }

    /// A guess at whether a call would have to wait in `line`. It leaves out what a ring holds, since
    /// the call that asks has just failed to get that.
    pub(crate) fn suggests_waiting(self, line: Line) -> bool {
        match line.side() {
            _ if line == Line::Close => !self.any(0, Flags::CLOSED),
            Side::Send => {
                !self.any(0, Flags::RECVS | Flags::CLOSED) && self.any(Level::FULL, Flags::SENDS)
            }
            Side::Recv => {
                !self.any(Level::BUFFERED, Flags::SENDS | Flags::GIVEN_BACK | Flags::CLOSED)
            }
        }
    }

    /// Returns `false` if neither the hint nor a ring's counters could prove the channel quiet for
    /// `side`.
    #[inline]
    pub(crate) fn may_be_quiet(self, side: Side) -> bool {
        match side {
            Side::Send => self.any(Level::FULL | Self::RING_IN_USE, Flags::SENDS | Flags::RESERVES),
            Side::Recv => !self.has_messages_under_lock(),
        }
    }

    /// Whether there may be messages that neither a ring's fast path can get, nor its counters show.
    #[inline]
    pub(crate) fn has_messages_under_lock(self) -> bool {
        self.any(Level::BUFFERED | Self::LOCK_FREE, Flags::SENDS | Flags::GIVEN_BACK)
    }

    /// Whether the channel is quiet for `side` until the lock is next taken.
    #[inline]
    pub(crate) fn proves_quiet(self, side: Side) -> bool {
        match side {
            Side::Send => {
                !self.any(Self::LOCK_FREE, Flags::RECVS | Flags::CLOSED)
                    && self.any(Level::FULL, Flags::SENDS | Flags::RESERVES)
            }
            Side::Recv => !self.any(
                Level::BUFFERED | Self::RING_IN_USE | Self::LOCK_FREE,
                Flags::SENDS | Flags::GIVEN_BACK | Flags::CLOSED,
            ),
        }
    }
}

/// What a channel was like when it was seen quiet. If it is seen so again with both parts unchanged,
/// it has been quiet in between. `RawChannel::is_quiet_since` checks that.
#[derive(Clone, Copy)]
pub(crate) struct Version {
    /// The channel's lock count: how often its lock has been released with a new hint.
    pub(crate) lock_count: usize,
    /// How far the calls that take no lock have come. It is `None` if the hint has shown that none
    /// of them can make the channel ready.
    pub(crate) position: Option<usize>,
}
