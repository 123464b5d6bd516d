//! Spending the spins that a task has earned: before it takes its place, and in that place.

use core::task::{Poll, Waker};

use super::engine::Engine;
use super::{Lockable, Place};
use crate::lines::{Algorithm, Capacity, Line};
use crate::runtime::patience::{self, Pace};
use crate::waiter::Mailbox;

/// What a first poll does if it has to take a place in line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OnceParked {
    Return,
    Linger,
}

impl<T, A: Algorithm<T>> Engine<T, A> {
    /// Repeats `attempt` for a short while, if that has been earned. `None` if it got ready.
    #[inline(always)]
    pub(super) fn spin_first(
        &self,
        line: Line,
        waker: &Waker,
        mut attempt: impl FnMut() -> Poll<()>,
    ) -> Option<OnceParked> {
        let side = line.side();
        // Looking first keeps the spin off the lock, and off the other side's counter.
        let is_done = &mut || self.looks_ready(side) && attempt().is_ready();
        if !patience::spins(waker) {
            Some(OnceParked::Return)
        } else if self.capacity == Capacity::RENDEZVOUS && line != Line::Stream {
            // One of the two parties has to park.
            Some(OnceParked::Linger)
        } else if is_done() {
            None
        } else if self.has_line(side) {
            // Behind others it would only keep a core from those who go first.
            Some(OnceParked::Return)
        } else if line == Line::Stream {
            // It gets no place to linger in.
            (!patience::spin(self.pace(), is_done)).then_some(OnceParked::Return)
        } else {
            (!patience::spin_briefly(self.pace(), is_done)).then_some(OnceParked::Linger)
        }
    }

    /// Stays a short while after parking, and leaves the place if the wait ends meanwhile.
    ///
    /// # Safety
    /// The place is pinned (see [`place`](super::place)), and is a send's or a receive's.
    #[cold]
    pub(super) unsafe fn linger(&self, place: &mut Place<T>, mailbox: &Mailbox<T>) -> Poll<()> {
        // SAFETY: the caller's promise.
        let is_done = &mut || unsafe { self.outcome(place) }.is_some();
        let has_spun = self.capacity != Capacity::RENDEZVOUS;
        if !((!has_spun && patience::spin_briefly(Pace::Eager, is_done))
            || patience::linger(is_done))
        {
            return Poll::Pending;
        }
        // SAFETY: the caller's promise, and an outcome means that the wait has ended.
        unsafe { self.accept(place, mailbox) };
        Poll::Ready(())
    }

    fn pace(&self) -> Pace {
        if self.capacity.is_tight() { Pace::Eager } else { Pace::Leisurely }
    }
}
