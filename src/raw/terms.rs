//! The small value types that all layers share.
//!
//! A call that has to wait *parks* in a [`Line`], where a [`Ticket`] records its place. Whoever
//! finds it there *serves* it, by moving its message or giving it room, and leaves it a [`Status`].

use core::task::Poll;

/// How many messages a channel may buffer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Capacity {
    Bounded(usize),
    Unbounded,
}

impl Capacity {
    pub(crate) const RENDEZVOUS: Self = Self::Bounded(0);

    pub(crate) fn limit(self) -> Option<usize> {
        if let Self::Bounded(limit) = self { Some(limit) } else { None }
    }

    /// The limit as a number. An unbounded channel gets `usize::MAX`, which no buffer can reach.
    pub(crate) fn most(self) -> usize {
        self.limit().unwrap_or(usize::MAX)
    }
}

/// The senders' or the receivers' end of a channel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Send,
    Recv,
}

impl Side {
    pub(crate) fn other(self) -> Self {
        if self == Self::Send { Self::Recv } else { Self::Send }
    }
}

/// A channel's lines of waiting calls, one for each thing that a call can wait for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Line {
    Recv,
    Send,
    /// Reserves wait here for room. They take turns with the sends by ticket, but have a list of
    /// their own so that a receive finds the first parked message at once.
    Reserve,
    /// Streams wait here. They are woken to look for a message, and are never handed one.
    Stream,
    Close,
}

impl Line {
    pub(crate) fn of(side: Side) -> Self {
        if side == Side::Send { Self::Send } else { Self::Recv }
    }

    pub(crate) fn side(self) -> Side {
        if matches!(self, Self::Recv | Self::Stream) { Side::Recv } else { Side::Send }
    }
}

/// How far an operation has got.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    /// The channel is full, or empty. An operation that was willing to wait is parked.
    Pending,
    Done,
    /// The operation got nothing: the channel has closed, it withdrew, or its select chose another
    /// case.
    Failed,
}

impl Status {
    pub(crate) fn of<V>(result: Result<V, Self>) -> Self {
        result.err().unwrap_or(Self::Done)
    }

    /// Returns `value` if the status is `Done`, and otherwise the status as an error.
    pub(crate) fn with<V>(self, value: V) -> Result<V, Self> {
        if self == Self::Done { Ok(value) } else { Err(self) }
    }

    pub(crate) fn to_poll(self) -> Poll<Self> {
        if self == Self::Pending { Poll::Pending } else { Poll::Ready(self) }
    }
}

/// A waiter's place among the waiters of its side, or a message's place in the order of receiving.
/// The latter is called the message's *age*, and lets a message that is given back keep its place.
/// A lower ticket is older.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    /// A position in the flavor's own order, such as the number of a cell. A flavor that has no
    /// such order leaves it at zero.
    pub(crate) position: u64,
    /// A number that grows with each ticket of the channel. It would take centuries to run out.
    pub(crate) serial: u64,
}
