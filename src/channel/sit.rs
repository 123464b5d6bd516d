//! The first poll of a plain send or receive on a flavor that has [`Seats`].
//!
//! The unsafe methods here have the contract of those in [`start`](super::start).

use core::task::{Poll, Waker};

use super::Place;
use super::engine::Engine;
use crate::error::{TryRecvError, TrySendError};
use crate::lines::{Algorithm, Gated, Seat, Seats, Sitting};
use crate::waiter::{Mailbox, Wakeups};

impl<T, A: Algorithm<T>> Engine<T, A> {
    /// `None` if it has to be tried again, by [`Self::send_or_sit`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn send_or_sit_quickly(
        &self,
        seats: &dyn Seats<T>,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Option<Poll<()>> {
        // SAFETY: the caller's promise.
        unsafe {
            let message = mailbox.take()?;
            let seat = self.waking(
                #[inline(always)]
                |wakeups| match seats.send_or_sit_quickly(message, wakeups) {
                    Ok(sitting) => Some(settle(sitting.map(|()| None), place, mailbox)),
                    Err(message) => {
                        mailbox.put(Some(message));
                        None
                    }
                },
            )?;
            Some(self.register(seat, place, mailbox, waker))
        }
    }

    /// `None` if it has to be tried again, by [`Self::recv_or_sit`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn recv_or_sit_quickly(
        &self,
        seats: &dyn Seats<T>,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Option<Poll<()>> {
        // SAFETY: the caller's promise.
        unsafe {
            let seat = self.waking(
                #[inline(always)]
                |wakeups| {
                    Some(settle(seats.recv_or_sit_quickly(wakeups)?.map(Some), place, mailbox))
                },
            )?;
            Some(self.register(seat, place, mailbox, waker))
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn send_or_sit(
        &self,
        seats: &dyn Seats<T>,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Poll<()> {
        // SAFETY: the caller's promise.
        let Some(message) = (unsafe { mailbox.take() }) else { return Poll::Ready(()) };
        let attempt = |wakeups: &mut Wakeups| match seats.send_or_sit(message, wakeups) {
            Ok(sitting) => sitting.map(|()| None),
            Err(message) => self.locked_rarely(wakeups, |turn| match turn.send(message) {
                Err(TrySendError::Full(message)) => {
                    turn.wake_streams();
                    Sitting::Seated(seats.seat_send(message))
                }
                result => Sitting::Done(result.err().map(TrySendError::into_inner)),
            }),
        };
        // SAFETY: the caller's promise.
        unsafe { self.sit(place, mailbox, waker, attempt) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn recv_or_sit(
        &self,
        seats: &dyn Seats<T>,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Poll<()> {
        let attempt = |wakeups: &mut Wakeups| match seats.recv_or_sit(wakeups) {
            Ok(sitting) => sitting.map(Some),
            Err(Gated) => self.locked_rarely(wakeups, |turn| match turn.recv() {
                Err(TryRecvError::Empty) => Sitting::Seated(seats.seat_receive()),
                result => Sitting::Done(result.ok()),
            }),
        };
        // SAFETY: the caller's promise.
        unsafe { self.sit(place, mailbox, waker, attempt) }
    }

    /// Makes `attempt`, which either takes a seat or says what belongs in the mailbox.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn sit(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
        attempt: impl FnOnce(&mut Wakeups) -> Sitting<Option<T>>,
    ) -> Poll<()> {
        // SAFETY: the caller's promise.
        unsafe {
            let seat = self.waking(|wakeups| settle(attempt(wakeups), place, mailbox));
            self.register(seat, place, mailbox, waker)
        }
    }

    /// Ready unless a seat was taken, and its wait goes on.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn register(
        &self,
        seat: Option<Seat>,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Poll<()> {
        let Some(seat) = seat else { return Poll::Ready(()) };
        // SAFETY: the caller's promise, and an outcome means that the wait has ended.
        unsafe {
            if self.seats().poll(seat, Some(waker)).is_none() {
                return Poll::Pending;
            }
            self.accept(place, mailbox);
        }
        Poll::Ready(())
    }
}

/// Notes the seat, or what belongs in the mailbox. That comes before any waker runs, and may panic.
#[cfg_attr(not(debug_assertions), inline(always))]
unsafe fn settle<T>(
    sitting: Sitting<Option<T>>,
    place: &mut Place<T>,
    mailbox: &Mailbox<T>,
) -> Option<Seat> {
    match sitting {
        Sitting::Done(message) => {
            // SAFETY: the caller's promise.
            unsafe { mailbox.put(message) };
            None
        }
        Sitting::Seated(seat) => {
            *place = Place::Seated(seat);
            Some(seat)
        }
    }
}
