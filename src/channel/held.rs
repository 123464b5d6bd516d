//! The steps of a select's case, which holds the locks of all its channels while it parks.
//!
//! "The place is pinned" is defined in [`place`](super::place).

use core::task::Waker;

use super::{Channel, Line, Place, with_engine};
use crate::error::{TryRecvError, TrySendError};
use crate::waiter::{Mailbox, Outcome, Owner, Wakeups};

impl<T> Channel<T> {
    /// # Safety
    /// The caller holds this channel's lock.
    pub(crate) unsafe fn send_held(
        &self,
        message: T,
        wakeups: &mut Wakeups,
    ) -> Result<(), TrySendError<T>> {
        // SAFETY: the caller's promise.
        with_engine!(self, engine => unsafe { engine.turn(wakeups) }.send(message))
    }

    /// # Safety
    /// The caller holds this channel's lock.
    pub(crate) unsafe fn recv_held(&self, wakeups: &mut Wakeups) -> Result<T, TryRecvError> {
        // SAFETY: the caller's promise.
        with_engine!(self, engine => unsafe { engine.turn(wakeups) }.recv())
    }

    /// # Safety
    /// The caller holds this channel's lock, and has found the case not ready under it. The place
    /// is pinned and vacant, and the claim stays as long as the place does.
    pub(crate) unsafe fn join_held(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        line: Line,
        owner: Owner,
        wakeups: &mut Wakeups,
    ) {
        // SAFETY: the caller's promise.
        with_engine!(self, engine => unsafe { place.join(&mut engine.turn(wakeups), line, owner, mailbox) });
    }

    /// Ends the wait as unserved. Returns `false` if it had ended already, or never began.
    ///
    /// # Safety
    /// The place is pinned.
    pub(crate) unsafe fn withdraw(&self, place: &Place<T>, wakeups: &mut Wakeups) -> bool {
        // SAFETY: the caller's promise.
        with_engine!(self, engine => unsafe { engine.withdraw(place, wakeups) })
    }

    /// # Safety
    /// The place is pinned.
    pub(crate) unsafe fn outcome(&self, place: &Place<T>) -> Option<Outcome> {
        // SAFETY: the caller's promise.
        with_engine!(self, engine => unsafe { engine.outcome(place) })
    }

    /// See [`Engine::accept`].
    ///
    /// # Safety
    /// The place is pinned, and its wait has ended.
    pub(crate) unsafe fn accept(&self, place: &mut Place<T>, mailbox: &Mailbox<T>, waker: &Waker) {
        with_engine!(self, engine => engine.note_wait(waker));
        // SAFETY: the caller's promise.
        with_engine!(self, engine => unsafe { engine.accept(place, mailbox) });
    }

    /// See [`Engine::abandon`].
    ///
    /// # Safety
    /// The place is pinned.
    pub(crate) unsafe fn abandon(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        wakeups: &mut Wakeups,
    ) {
        // SAFETY: the caller's promise.
        with_engine!(self, engine => unsafe { engine.abandon(place, mailbox, wakeups) });
    }
}
