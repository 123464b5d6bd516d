//! What a flavor provides.
//!
//! Each side of a channel has a *gate*. While it is open, calls may complete without the channel's
//! lock. While it is shut, they answer [`Gated`] and are made again under the lock, where the
//! waiter lists, permits and given-back messages are. That is why nobody overtakes those.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use super::{Capacity, Gated, Missed, Present, Seats, Side};
use crate::waiter::Wakeups;

/// A guess at how a call would go whose quick attempt has failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outlook {
    /// It may not need the lock.
    Unlocked,
    /// It finishes under the lock.
    Ready,
    /// It has to wait in a list.
    Waiting,
}

impl Outlook {
    #[inline]
    pub(crate) fn locked(is_ready: bool) -> Self {
        if is_ready { Self::Ready } else { Self::Waiting }
    }
}

/// A flavor's buffer. The defaults describe one whose gates are always shut.
///
/// Methods that take `Guarded` run under the lock. They shut the gates behind which "no room" or
/// "no message" stays true, and only [`Self::set_gates`] opens any.
pub(crate) trait Algorithm<T>: Sized {
    /// The part that lives inside the channel's lock.
    type Guarded;

    fn new(capacity: Capacity) -> (Self, Self::Guarded);

    /// The few instructions that are inlined into callers. May fail for any reason.
    #[inline]
    fn send_quickly(&self, message: T) -> Result<(), T> {
        Err(message)
    }

    /// See [`Self::send_quickly`].
    #[inline]
    fn recv_quickly(&self) -> Option<T> {
        None
    }

    #[inline]
    fn send_unlocked(&self, message: T, _: &mut Wakeups) -> Result<(), (Missed, T)> {
        Err((Missed::Gated, message))
    }

    #[inline]
    fn recv_unlocked(&self, _: &mut Wakeups) -> Result<T, Missed> {
        Err(Missed::Gated)
    }

    /// Sends from the front of `messages` while that is quick.
    fn send_burst(&self, _messages: &mut VecDeque<T>, _: &mut Wakeups) -> Result<(), Gated> {
        Err(Gated)
    }

    /// Appends what is ready to `into`, until that has `up_to` elements.
    fn recv_burst(&self, _into: &mut Vec<T>, _up_to: usize, _: &mut Wakeups) -> Result<(), Gated> {
        Err(Gated)
    }

    fn len_unlocked(&self) -> Result<usize, Gated> {
        Err(Gated)
    }

    /// A cheap guess at whether the buffer has room, or a message.
    fn looks_ready(&self, side: Side) -> bool;

    /// Going by the buffer alone. A flavor that has seats must answer `Unlocked`.
    fn outlook(&self, side: Side) -> Outlook;

    /// Runs just after the lock is taken.
    #[inline]
    fn enter(&self, _guarded: &mut Self::Guarded, _wakeups: &mut Wakeups) {}

    /// Shuts the gates that what is `present` calls for, and may open the others.
    #[inline]
    fn set_gates(&self, _guarded: &mut Self::Guarded, _present: Present) {}

    /// Shuts the senders' gate, unless [`Self::enter`] has.
    fn shut_for_close(&self, _guarded: &mut Self::Guarded) {}

    fn len(&self, guarded: &mut Self::Guarded) -> usize;

    #[inline]
    fn is_empty(&self, guarded: &mut Self::Guarded) -> bool {
        self.len(guarded) == 0
    }

    /// Whether fewer than `limit` messages are buffered. Either answer holds until the unlock.
    #[inline]
    fn has_fewer_than(&self, guarded: &mut Self::Guarded, limit: usize) -> bool {
        self.len(guarded) < limit
    }

    /// Adds to the back of the buffer, which has room.
    fn push(&self, guarded: &mut Self::Guarded, message: T);

    /// [`Self::push`] and then [`Self::set_gates`], where what is `present` has not changed.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push_and_set_gates(&self, guarded: &mut Self::Guarded, message: T, present: Present) {
        self.push(guarded, message);
        self.set_gates(guarded, present);
    }

    fn pop(&self, guarded: &mut Self::Guarded) -> Option<T>;

    /// Takes the front of the full buffer, and adds `message` to its back. On a rendezvous the
    /// front is `message` itself.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn rotate(&self, guarded: &mut Self::Guarded, message: T) -> T {
        let Some(front) = self.pop(guarded) else { return message };
        self.push(guarded, message);
        front
    }

    /// Present if plain sends and receives park in the flavor's own cells, not in the lists.
    #[inline]
    fn seats(&self) -> Option<&dyn Seats<T>> {
        None
    }
}
