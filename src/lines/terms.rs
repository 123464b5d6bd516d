//! The words that the rules and the flavors share.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Capacity {
    Bounded(usize),
    Unbounded,
}

impl Capacity {
    pub(crate) const RENDEZVOUS: Self = Self::Bounded(0);

    /// Whether the buffer is too small for one side to move a run of messages while the other pauses.
    #[inline]
    pub(crate) fn is_tight(self) -> bool {
        matches!(self, Self::Bounded(..16))
    }

    #[inline]
    pub(crate) fn limit(self) -> Option<usize> {
        match self {
            Self::Bounded(limit) => Some(limit),
            Self::Unbounded => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Send,
    Receive,
}

/// Whether the caller holds the channel's lock, and so may pass a shut gate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Unlocked,
    Locked,
}

/// The call must be made under the lock.
pub(crate) struct Gated;

/// Why a call without the lock moved no message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Missed {
    /// The channel was full, or empty, at some instant during the call.
    NotReady,
    Gated,
}

impl Missed {
    /// For a call that is content with whatever was ready.
    pub(crate) fn unless_not_ready(self) -> Result<(), Gated> {
        if self == Self::NotReady { Ok(()) } else { Err(Gated) }
    }
}

impl From<Gated> for Missed {
    fn from(Gated: Gated) -> Self {
        Self::Gated
    }
}
