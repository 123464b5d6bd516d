//! Spending the spins that a task has earned: before it takes its place, or in that place.

use core::task::{Poll, Waker};

use super::engine::Engine;
use super::{Lockable, Place};
use crate::lines::{Algorithm, Capacity, Line};
use crate::runtime::patience::{self, Pace};
use crate::waiter::Mailbox;

impl<T, A: Algorithm<T>> Engine<T, A> {
    /// On a rendezvous one of the two parties has to park, so it spins in its place instead.
    #[inline(always)]
    fn spins_in_place(&self, line: Line) -> bool {
        self.capacity == Capacity::RENDEZVOUS && line != Line::Stream
    }

    /// If spinning has been earned, repeats `attempt` for a short while. Says whether it got ready.
    #[inline(always)]
    pub(super) fn spin_first(
        &self,
        line: Line,
        waker: &Waker,
        mut attempt: impl FnMut() -> Poll<()>,
    ) -> bool {
        let side = line.side();
        patience::spins(waker) && !self.spins_in_place(line) && {
            // Looking first keeps the spin off the lock, and off the other side's counter.
            let mut is_done = || self.looks_ready(side) && attempt().is_ready();
            // Behind others it takes its place at once.
            is_done() || (!self.has_line(side) && patience::spin(self.pace(), &mut is_done))
        }
    }

    /// If spinning has been earned, stays a short while after parking on a rendezvous.
    ///
    /// # Safety
    /// The place is pinned (see [`place`](super::place)).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn linger(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        line: Line,
        waker: &Waker,
        poll: Poll<()>,
    ) -> Poll<()> {
        if poll.is_pending() && patience::spins(waker) && self.spins_in_place(line) {
            // SAFETY: the caller's promise, and an outcome means that the wait has ended.
            unsafe {
                if patience::spin(Pace::Eager, &mut || self.outcome(place).is_some()) {
                    self.accept(place, mailbox);
                    return Poll::Ready(());
                }
            }
        }
        poll
    }

    fn pace(&self) -> Pace {
        if self.capacity.is_tight() { Pace::Eager } else { Pace::Leisurely }
    }
}
