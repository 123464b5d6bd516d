//! The first poll of a plain send or receive on a flavor that has [`Seats`].
//!
//! The unsafe methods here have the contract of those in [`start`](super::start).

use core::task::{Poll, Waker};

use super::Place;
use super::engine::Engine;
use crate::error::{TryRecvError, TrySendError};
use crate::lines::{Algorithm, Gated, Line, RoomOwed, Seat, Seats, Sitting};
use crate::runtime::patience;
use crate::waiter::{Mailbox, Wakeups};

impl<T, A: Algorithm<T>> Engine<T, A> {
    /// The shortest way, which gathers no wakers and takes no seat. Says whether it has sent.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn send_if_clear(&self, seats: &dyn Seats<T>, mailbox: &Mailbox<T>) -> bool {
        // SAFETY: the caller's promise.
        unsafe {
            let Some(message) = mailbox.take() else { return true };
            let sent = seats.send_if_clear(message);
            sent.map(|waker| self.wake(waker)).map_err(|message| mailbox.put(Some(message))).is_ok()
        }
    }

    /// See [`Self::send_if_clear`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn recv_if_clear(&self, seats: &dyn Seats<T>, mailbox: &Mailbox<T>) -> bool {
        let Some((message, owed)) = seats.recv_if_clear() else { return false };
        // SAFETY: the caller's promise.
        unsafe { mailbox.put(Some(message)) };
        if let Some(owed) = owed {
            self.pay(owed);
        }
        true
    }

    #[cold]
    #[inline(never)]
    fn pay(&self, owed: RoomOwed) {
        self.waking(|wakeups| self.seats().pay(owed, wakeups));
    }

    /// For a send that has not found the way clear.
    #[inline(never)]
    pub(super) unsafe fn start_seated_send(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Poll<()> {
        // SAFETY: the caller's promise.
        unsafe {
            let quick = if patience::spins(waker) {
                None
            } else {
                self.send_or_sit_quickly(self.seats(), place, mailbox, waker)
            };
            quick.unwrap_or_else(|| self.start_send_fully(place, mailbox, waker))
        }
    }

    /// For a receive that has not found the way clear.
    #[inline(never)]
    pub(super) unsafe fn start_seated_recv(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Poll<()> {
        // SAFETY: the caller's promise.
        unsafe {
            let quick = if patience::spins(waker) {
                None
            } else {
                self.recv_or_sit_quickly(self.seats(), place, mailbox, waker)
            };
            quick.unwrap_or_else(|| self.start_receiving(place, mailbox, Line::Receive, waker))
        }
    }

    /// `None` if it has to be tried again, by [`Self::send_or_sit`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn send_or_sit_quickly(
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
    unsafe fn recv_or_sit_quickly(
        &self,
        seats: &dyn Seats<T>,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Option<Poll<()>> {
        let expects_to_sit = seats.looks_empty();
        let mut cloned = expects_to_sit.then(|| waker.clone());
        // SAFETY: the caller's promise.
        unsafe {
            let seat = self.waking(
                #[inline(always)]
                |wakeups| {
                    Some(settle(
                        seats.recv_or_sit_quickly(&mut cloned, wakeups)?.map(Some),
                        place,
                        mailbox,
                    ))
                },
            )?;
            if seat.is_some() && expects_to_sit {
                return Some(Poll::Pending);
            }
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
