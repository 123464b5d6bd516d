//! Taking a unit of room for a permit.

use core::cell::Cell;
use core::task::{Poll, Waker};

use super::Place;
use super::engine::Engine;
use crate::error::TryReserveError;
use crate::lines::{Algorithm, Line, Missed, Turn};
use crate::waiter::{Mailbox, Outcome};

/// Room on its way to the caller. It goes back if a waker panics in between.
struct Grant<'a, T, A: Algorithm<T>> {
    engine: &'a Engine<T, A>,
    has_room: Cell<bool>,
}

impl<T, A: Algorithm<T>> Grant<'_, T, A> {
    fn reserve(&self, turn: &mut Turn<'_, T, A>) -> Result<(), TryReserveError> {
        turn.reserve().inspect(|()| self.has_room.set(true))
    }
}

impl<T, A: Algorithm<T>> Drop for Grant<'_, T, A> {
    fn drop(&mut self) {
        if self.has_room.get() {
            self.engine.locked(|turn| turn.release_permit());
        }
    }
}

impl<T, A: Algorithm<T>> Engine<T, A> {
    fn granting<R>(&self, act: impl FnOnce(&Grant<'_, T, A>) -> R) -> R {
        let grant = Grant { engine: self, has_room: Cell::new(false) };
        let result = act(&grant);
        grant.has_room.set(false);
        result
    }

    pub(super) fn try_reserve(&self) -> Result<(), TryReserveError> {
        self.granting(|grant| self.locked(|turn| grant.reserve(turn)))
    }

    /// The first poll of a reserve, on a channel that is no rendezvous.
    ///
    /// # Safety
    /// As for the methods in [`start`](super::start).
    pub(super) unsafe fn start_reserve(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Poll<Outcome> {
        self.granting(|grant| {
            let attempt = |turn: &mut Turn<'_, T, A>| match grant.reserve(turn) {
                Ok(()) => Poll::Ready(Outcome::Served),
                Err(TryReserveError::Full) => Poll::Pending,
                Err(_) => Poll::Ready(Outcome::Unserved),
            };
            // SAFETY: the caller's promise.
            unsafe {
                self.finish_or_join(place, mailbox, Line::Reserve, Missed::Gated, waker, attempt)
            }
        })
    }
}
