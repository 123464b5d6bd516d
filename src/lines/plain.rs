//! A short cut through [`Turn`](super::Turn), for when plain sends and receives are all there is.
//!
//! Such a turn serves one waiter at most, so it has no loop and gathers no wakers. It declines
//! whatever else it meets, and the caller then takes a full turn.

use core::task::Waker;

use super::{Algorithm, Line, Lines, Present, Side};
use crate::waiter::{Position, Ticket};

/// One holding of the lock of a flavor without seats.
pub(crate) struct PlainTurn<'a, T, A: Algorithm<T>> {
    pub(crate) algorithm: &'a A,
    pub(crate) lines: &'a mut Lines<T, A::Guarded>,
}

impl<T, A: Algorithm<T>> PlainTurn<'_, T, A> {
    /// Returns the waker of the receive that it served.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn send(&mut self, message: T) -> Result<Option<Waker>, T> {
        if self.has_only(Present::NOTHING) {
            if !self.has_room() {
                return Err(message);
            }
            self.algorithm.push_and_set_gates(&mut self.lines.guarded, message, self.lines.present);
            return Ok(None);
        }
        if !self.has_only(Present::RECEIVES) {
            return Err(message);
        }
        let Some((receive, waker)) = self.lines.claim_task(Line::Receive) else {
            return Err(message);
        };
        self.lines.handed.add(1);
        receive.deliver(message, self.ticket());
        // The gates stay as they are: that task will probably park again soon.
        Ok(waker)
    }

    /// Gives the message to `keep`, and returns the waker of the send that it served.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn recv(&mut self, keep: impl FnOnce(T)) -> Option<Option<Waker>> {
        let served = if self.has_only(Present::CLOSED) {
            self.algorithm.pop(&mut self.lines.guarded).map(keep).map(|()| None)
        } else if self.has_only(Present::SENDS) {
            let (send, waker) = self.lines.claim_task(Line::Send)?;
            send.take_message()
                .map(|parked| self.algorithm.rotate(&mut self.lines.guarded, parked))
                .map(keep);
            Some(waker)
        } else {
            return None;
        };
        self.set_gates();
        served
    }

    /// Whether a call on `side` has to wait, and joining its line concerns nobody else. The gates
    /// that its waiting calls for are then shut.
    #[inline(always)]
    pub(crate) fn must_wait(&mut self, side: Side) -> bool {
        match side {
            _ if !self.has_only(Present::waiters(Line::plain(side))) => false,
            Side::Send => !self.has_only(Present::NOTHING) || !self.has_room(),
            // A line of receives proves nothing: it may be all cases of decided selects.
            Side::Receive => self.algorithm.is_empty(&mut self.lines.guarded),
        }
    }

    #[inline(always)]
    pub(crate) fn ticket(&mut self) -> Ticket {
        self.lines.next_ticket(Position::ORIGIN)
    }

    #[inline(always)]
    fn set_gates(&mut self) {
        self.algorithm.set_gates(&mut self.lines.guarded, self.lines.present);
    }

    #[inline(always)]
    fn has_room(&mut self) -> bool {
        self.lines.has_room(self.algorithm)
    }

    /// Those who wait for the close have no part in a send or a receive.
    #[inline(always)]
    fn has_only(&self, things: Present) -> bool {
        self.lines.present.is_within(things | Present::waiters(Line::Close))
    }
}
