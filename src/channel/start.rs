//! The first poll of a wait: finish at once, or take a place in line with the waker registered.
//!
//! For the unsafe methods here, the place is vacant and pinned (see [`place`](super::place)), and
//! the mailbox is empty.

use core::task::{Poll, Waker};

use super::Place;
use super::engine::Engine;
use crate::error::{TryRecvError, TryReserveError, TrySendError};
use crate::lines::{Algorithm, Gated, Line, Seats, Side, Sitting, Turn};
use crate::waiter::{Mailbox, Outcome, Owner, Wakeups};

impl<T, A: Algorithm<T>> Engine<T, A> {
    /// Gives the message back if the channel is closed.
    #[inline(never)]
    pub(super) unsafe fn start_send(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        message: T,
        waker: &Waker,
    ) -> Poll<Result<(), T>> {
        let mut unsent = Some(message);
        let is_done = self.persist(Line::Send, || {
            let attempt =
                unsent.take().map(|message| self.send_if(message, || self.looks_ready(Side::Send)));
            let Some(Err(refused)) = attempt else {
                return true;
            };
            let is_closed = refused.is_closed();
            unsent = Some(refused.into_inner());
            is_closed
        });
        let message = match unsent {
            Some(message) if !is_done => message,
            unsent => return Poll::Ready(unsent.map_or(Ok(()), Err)),
        };
        let unsent = if let Some(seats) = self.algorithm.seats() {
            // SAFETY: the caller's promise.
            unsafe {
                self.sit(place, mailbox, waker, |wakeups| self.send_or_sit(seats, message, wakeups))
            }
        } else {
            let attempt = |turn: &mut Turn<'_, T, A>| match turn.send(message) {
                Err(TrySendError::Full(message)) => {
                    // SAFETY: the mailbox is the caller's until the place is taken.
                    unsafe { mailbox.put(Some(message)) };
                    Poll::Pending
                }
                result => Poll::Ready(result.err().map(TrySendError::into_inner)),
            };
            // SAFETY: the caller's promise.
            unsafe { self.finish_or_join(place, mailbox, Line::Send, waker, attempt) }
        };
        unsent.map(|unsent| unsent.map_or(Ok(()), Err))
    }

    /// `line` is `Receive` or `Stream`. `None` means closed.
    #[inline(never)]
    pub(super) unsafe fn start_recv(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        line: Line,
        waker: &Waker,
    ) -> Poll<Option<T>> {
        let mut received = None;
        let is_done = self.persist(line, || {
            let attempt = self.recv_if(|| self.looks_ready(Side::Receive));
            let is_done = !matches!(attempt, Err(TryRecvError::Empty));
            received = attempt.ok();
            is_done
        });
        if is_done {
            return Poll::Ready(received);
        }
        if let Some(seats) = self.algorithm.seats().filter(|_| line == Line::Receive) {
            // SAFETY: the caller's promise.
            return unsafe {
                self.sit(place, mailbox, waker, |wakeups| self.recv_or_sit(seats, wakeups))
            };
        }
        let attempt = |turn: &mut Turn<'_, T, A>| match turn.recv() {
            Err(TryRecvError::Empty) => Poll::Pending,
            result => Poll::Ready(result.ok()),
        };
        // SAFETY: the caller's promise.
        unsafe { self.finish_or_join(place, mailbox, line, waker, attempt) }
    }

    /// `line` is `Close`, or `Reserve` on a channel that is no rendezvous.
    pub(super) unsafe fn start_other(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        line: Line,
        waker: &Waker,
    ) -> Poll<Outcome> {
        let attempt = |turn: &mut Turn<'_, T, A>| match line {
            Line::Reserve => match turn.reserve() {
                Ok(()) => Poll::Ready(Outcome::Served),
                Err(TryReserveError::Full) => Poll::Pending,
                Err(_) => Poll::Ready(Outcome::Unserved),
            },
            _ if turn.is_closed() => Poll::Ready(Outcome::Served),
            _ => Poll::Pending,
        };
        // SAFETY: the caller's promise.
        unsafe { self.finish_or_join(place, mailbox, line, waker, attempt) }
    }

    /// Makes `attempt` once, and again for a short while if spinning has been paying.
    #[inline]
    fn persist(&self, line: Line, mut attempt: impl FnMut() -> bool) -> bool {
        let patience = &self.patience[line.side() as usize];
        if patience.spins() {
            return attempt() || patience.spin(attempt);
        }
        // Sitting down is itself an attempt, and needs no waker cloned beforehand.
        (self.algorithm.seats().is_none() || line == Line::Stream) && attempt()
    }

    /// Makes `attempt` under the lock, and joins `line` in the same turn if it is pending.
    #[inline]
    unsafe fn finish_or_join<R>(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        line: Line,
        waker: &Waker,
        attempt: impl FnOnce(&mut Turn<'_, T, A>) -> Poll<R>,
    ) -> Poll<R> {
        let mut waker = Some(waker.clone());
        let result = self.locked(|turn| {
            let result = attempt(turn);
            if result.is_pending() {
                self.patience[line.side() as usize].rest();
                // SAFETY: the caller's promise.
                unsafe { place.join(turn, line, Owner::Task(waker.take()), mailbox) };
            }
            result
        });
        drop(waker);
        result
    }

    /// Makes `attempt`, which may take a seat. Ready with the message that the caller is left with.
    #[inline]
    unsafe fn sit(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
        attempt: impl FnOnce(&mut Wakeups) -> Sitting<Option<T>>,
    ) -> Poll<Option<T>> {
        // The seat is noted before any waker runs, and may panic.
        let done = Wakeups::after(|wakeups| match attempt(wakeups) {
            Sitting::Done(message) => Some(message),
            Sitting::Seated(seat) => {
                self.patience[seat.side as usize].rest();
                *place = Place::Seated(seat);
                None
            }
        });
        match done {
            Some(message) => Poll::Ready(message),
            // SAFETY: the caller's promise. Once ready, the place is vacant again.
            None => unsafe { self.resume(place, mailbox, waker).map(|_| mailbox.take()) },
        }
    }

    #[inline]
    fn send_or_sit(
        &self,
        seats: &dyn Seats<T>,
        message: T,
        wakeups: &mut Wakeups,
    ) -> Sitting<Option<T>> {
        match seats.send_or_sit(message, wakeups) {
            Ok(sitting) => sitting.map(|()| None),
            Err(message) => self.locked_with(wakeups, |turn| match turn.send(message) {
                Err(TrySendError::Full(message)) => {
                    turn.wake_streams();
                    Sitting::Seated(seats.seat_send(message))
                }
                result => Sitting::Done(result.err().map(TrySendError::into_inner)),
            }),
        }
    }

    #[inline]
    fn recv_or_sit(&self, seats: &dyn Seats<T>, wakeups: &mut Wakeups) -> Sitting<Option<T>> {
        match seats.recv_or_sit(wakeups) {
            Ok(sitting) => sitting.map(Some),
            Err(Gated) => self.locked_with(wakeups, |turn| match turn.recv() {
                Err(TryRecvError::Empty) => Sitting::Seated(seats.seat_receive()),
                result => Sitting::Done(result.ok()),
            }),
        }
    }
}
