//! The words that all layers share.

use core::task::Poll;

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

    /// `usize::MAX` if it is unbounded, as neither can ever be full.
    pub(crate) fn most(self) -> usize {
        self.limit().unwrap_or(usize::MAX)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Send,
    Recv,
}

/// What an operation waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Line {
    Recv,
    Send,
    /// Room for permits. One line with `Send`, merged by ticket, and kept in a list of its own so
    /// that a receive finds the first parked message at once.
    Reserve,
    /// A reason to look for a message.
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
    /// It got nothing: the channel has closed, it withdrew, or its select chose another case.
    Failed,
}

impl Status {
    pub(crate) fn of<V>(result: Result<V, Self>) -> Self {
        result.err().unwrap_or(Self::Done)
    }

    /// `value` if it is done.
    pub(crate) fn with<V>(self, value: V) -> Result<V, Self> {
        if self == Self::Done { Ok(value) } else { Err(self) }
    }

    pub(crate) fn to_poll(self) -> Poll<Self> {
        if self == Self::Pending { Poll::Pending } else { Poll::Ready(self) }
    }
}

/// A place among the waiters of one side, or a message's place among the messages. Lower is older.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket {
    /// For a flavor that keeps an order of its own. The others leave it at zero.
    pub(crate) position: u64,
    /// Counts under the channel's lock, and would take centuries to run out.
    pub(crate) serial: u64,
}
