//! What a channel keeps inside its lock.

use core::ops::BitOr;
use core::task::Waker;

use super::given_back::GivenBack;
use super::holders::Handed;
use super::{Algorithm, Capacity, Side};
use crate::waiter::{Claimed, Position, Ticket, WaitList};

/// What a waiter in a list waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Line {
    Send,
    Receive,
    /// Room for a permit. One line with `Send`, merged by ticket; kept apart so that a receive
    /// finds the first parked message at once.
    Reserve,
    /// A reason to look for a message.
    Stream,
    Close,
}

impl Line {
    /// The line of the plain sends, or of the plain receives.
    #[inline]
    pub(crate) fn plain(side: Side) -> Self {
        match side {
            Side::Send => Self::Send,
            Side::Receive => Self::Receive,
        }
    }

    #[inline]
    pub(crate) fn side(self) -> Side {
        match self {
            Self::Send | Self::Reserve | Self::Close => Side::Send,
            Self::Receive | Self::Stream => Side::Receive,
        }
    }
}

/// What is present in the [`Lines`], a bit each, so that one test rules out all the rare things.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Present(pub(crate) u8);

impl Present {
    pub(crate) const NOTHING: Self = Self(0);
    pub(crate) const SENDS: Self = Self::waiters(Line::Send);
    pub(crate) const RECEIVES: Self = Self::waiters(Line::Receive);
    pub(crate) const RESERVES: Self = Self::waiters(Line::Reserve);
    pub(crate) const STREAMS: Self = Self::waiters(Line::Stream);
    pub(crate) const GIVEN_BACK: Self = Self(1 << 5);
    pub(crate) const PERMITS: Self = Self(1 << 6);
    pub(crate) const CLOSED: Self = Self(1 << 7);

    #[inline]
    pub(crate) const fn waiters(line: Line) -> Self {
        Self(1 << line as u8)
    }

    #[inline]
    pub(crate) fn any(self, things: Self) -> bool {
        self.0 & things.0 != 0
    }

    #[inline]
    pub(crate) fn is_within(self, things: Self) -> bool {
        self.0 & !things.0 == 0
    }

    #[inline]
    pub(crate) fn set(&mut self, thing: Self, is_present: bool) {
        self.0 = if is_present { self.0 | thing.0 } else { self.0 & !thing.0 };
    }

    /// Whether newcomers on `side` would overtake, or miss, something if they skipped the lock.
    #[inline]
    pub(crate) fn shuts(self, side: Side) -> bool {
        let wanting_room = Self::SENDS | Self::RESERVES;
        self.any(match side {
            Side::Send => {
                wanting_room | Self::RECEIVES | Self::STREAMS | Self::PERMITS | Self::CLOSED
            }
            Side::Receive => wanting_room | Self::GIVEN_BACK,
        })
    }

    /// Whether a call on `side` would finish whatever is in the buffer.
    #[inline]
    pub(crate) fn finishes(self, side: Side) -> bool {
        self.any(match side {
            Side::Send => Self::RECEIVES | Self::CLOSED,
            Side::Receive => Self::SENDS | Self::GIVEN_BACK | Self::CLOSED,
        })
    }
}

impl BitOr for Present {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The state inside a channel's lock. `G` is the flavor's share.
#[repr(C)] // What every turn touches comes first, next to the lock's own flag.
pub(crate) struct Lines<T, G> {
    pub(crate) present: Present,
    serial: u64,
    pub(super) handed: Handed,
    /// In the order of [`Line`].
    lists: [WaitList<T>; 5],
    pub(super) capacity: Capacity,
    /// Units of room held by permits. Stays 0 on an unbounded channel.
    pub(super) permits: usize,
    pub(crate) guarded: G,
    pub(super) given_back: GivenBack<T>,
}

impl<T, G> Lines<T, G> {
    pub(crate) fn new(capacity: Capacity, guarded: G) -> Self {
        Self {
            present: Present::NOTHING,
            serial: 0,
            handed: Handed::START,
            lists: [const { WaitList::new() }; 5],
            capacity,
            permits: 0,
            guarded,
            given_back: GivenBack::new(),
        }
    }

    #[inline]
    pub(crate) fn with_list<R>(
        &mut self,
        line: Line,
        act: impl FnOnce(&mut WaitList<T>) -> R,
    ) -> R {
        let list = &mut self.lists[line as usize];
        let result = act(list);
        self.present.set(Present::waiters(line), !list.is_empty());
        result
    }

    /// Claims the first waiter of `line`, unless that is a case of a select.
    #[inline(always)]
    pub(super) fn claim_task(&mut self, line: Line) -> Option<(Claimed<T>, Option<Waker>)> {
        let list = &mut self.lists[line as usize];
        let claimed = list.claim_front_task()?;
        if list.is_empty() {
            self.present.set(Present::waiters(line), false);
        }
        Some(claimed)
    }

    #[inline(always)]
    pub(super) fn next_ticket(&mut self, position: Position) -> Ticket {
        self.serial += 1;
        Ticket { position, serial: self.serial }
    }

    #[inline(always)]
    pub(super) fn has_room(&mut self, algorithm: &impl Algorithm<T, Guarded = G>) -> bool {
        let Capacity::Bounded(capacity) = self.capacity else { return true };
        let limit = capacity - self.permits;
        limit > 0 && algorithm.has_fewer_than(&mut self.guarded, limit)
    }
}
