//! The common calls under the lock, made by a [`PlainTurn`]. Each may decline, and then has changed
//! nothing that a caller could see.
//!
//! "The place is pinned" is defined in [`place`](super::place).

use core::task::{Poll, Waker};

use super::Place;
use super::engine::Engine;
use crate::lines::{Algorithm, Line, Outlook, Side};
use crate::runtime::patience;
use crate::waiter::{Mailbox, Owner};

impl<T, A: Algorithm<T>> Engine<T, A> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn send_plainly(&self, message: T) -> Result<(), T> {
        self.locked_plainly(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |turn| turn.send(message),
        )
        .map(|waker| self.wake(waker))
    }

    /// `keep` runs under the lock, and only puts the message in a safe place.
    #[inline(always)]
    pub(super) fn recv_plainly(&self, keep: impl FnOnce(T)) -> bool {
        let served = self.locked_plainly(
            #[inline(always)]
            |turn| turn.recv(keep),
        );
        served.map(|waker| self.wake(waker)).is_some()
    }

    /// The first poll of a send or a receive.
    ///
    /// # Safety
    /// The place is pinned and vacant.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn start_plainly(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        side: Side,
        waker: &Waker,
    ) -> Option<Poll<()>> {
        // SAFETY: the caller's promise, by which the mailbox is the operation's own.
        unsafe {
            match (self.outlook(side), side) {
                (Outlook::Unlocked, _) => None,
                (Outlook::Ready, Side::Send) => match self.send_plainly(mailbox.take()?) {
                    Ok(()) => Some(Poll::Ready(())),
                    Err(message) => {
                        mailbox.put(Some(message));
                        None
                    }
                },
                (Outlook::Ready, Side::Receive) => self
                    .recv_plainly(|message| mailbox.put(Some(message)))
                    .then_some(Poll::Ready(())),
                (Outlook::Waiting, _) if patience::spins(waker) => None,
                (Outlook::Waiting, _) => {
                    self.park_plainly(place, mailbox, side, waker.clone()).then_some(Poll::Pending)
                }
            }
        }
    }

    /// # Safety
    /// The place is pinned and vacant.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn park_plainly(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        side: Side,
        waker: Waker,
    ) -> bool {
        // An unused waker comes back, to be dropped outside the lock.
        let unused = self.locked_plainly(
            #[inline(always)]
            |turn| {
                let mut waker = Some(waker);
                if turn.must_wait(side) {
                    let (line, ticket) = (Line::plain(side), turn.ticket());
                    let owner = Owner::Task(waker.take());
                    // SAFETY: the caller's promise.
                    unsafe { place.link(turn.lines, line, ticket, owner, mailbox) };
                }
                waker
            },
        );
        unused.is_none()
    }
}
