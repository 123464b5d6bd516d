//! The first poll of a wait: finish at once, or take a place in line with the waker registered.
//!
//! For the unsafe methods here, the place is vacant and pinned (see [`place`](super::place)). The
//! mailbox starts with a send's message, and is otherwise empty. When they are ready it holds a
//! message that was received, or that a closed channel did not take.

use core::task::{Poll, Waker};

use super::engine::Engine;
use super::{Lockable, Place};
use crate::error::{TryRecvError, TrySendError};
use crate::lines::{Algorithm, Line, Missed, Side, Turn};
use crate::waiter::{Mailbox, Outcome, Owner};

/// An operation's mailbox while it stands in no line, and so is the operation's own.
struct Own<'a, T>(&'a Mailbox<T>);

impl<T> Own<'_, T> {
    /// Offers the message to `send`. Ready unless that finds the channel full.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn send(&self, send: impl FnOnce(T) -> Result<(), TrySendError<T>>) -> Poll<()> {
        // SAFETY: the mailbox is the operation's own.
        let Some(Err(refused)) = unsafe { self.0.take() }.map(send) else { return Poll::Ready(()) };
        let poll = if refused.is_full() { Poll::Pending } else { Poll::Ready(()) };
        self.keep(refused.into_inner());
        poll
    }

    /// Ready unless the receive found the channel empty.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn received(&self, result: Result<T, TryRecvError>) -> Poll<()> {
        match result {
            Ok(message) => self.keep(message),
            Err(TryRecvError::Closed) => {}
            Err(TryRecvError::Empty) => return Poll::Pending,
        }
        Poll::Ready(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn keep(&self, message: T) {
        // SAFETY: the mailbox is the operation's own.
        unsafe { self.0.put(Some(message)) }
    }
}

impl<T, A: Algorithm<T>> Engine<T, A> {
    #[inline(never)]
    pub(super) unsafe fn start_send(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Poll<()> {
        // SAFETY: the caller's promise.
        unsafe {
            match self.algorithm.seats() {
                Some(seats) if self.send_if_clear(seats, mailbox) => Poll::Ready(()),
                Some(_) => self.start_seated_send(place, mailbox, waker),
                None => self
                    .start_plainly(place, mailbox, Side::Send, waker)
                    .unwrap_or_else(|| self.start_send_fully(place, mailbox, waker)),
            }
        }
    }

    #[inline(never)]
    pub(super) unsafe fn start_recv(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Poll<()> {
        // SAFETY: the caller's promise.
        unsafe {
            match self.algorithm.seats() {
                Some(seats) if self.recv_if_clear(seats, mailbox) => Poll::Ready(()),
                Some(_) => self.start_seated_recv(place, mailbox, waker),
                None => self
                    .start_plainly(place, mailbox, Side::Receive, waker)
                    .unwrap_or_else(|| self.start_receiving(place, mailbox, Line::Receive, waker)),
            }
        }
    }

    #[inline(never)]
    pub(super) unsafe fn start_send_fully(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Poll<()> {
        let own = Own(mailbox);
        let try_send = |message| {
            self.algorithm.send_quickly(message).or_else(|message| self.try_send(message))
        };
        if self.spin_first(Line::Send, waker, || own.send(try_send)) {
            return Poll::Ready(());
        }
        let mut missed = Missed::Gated;
        // SAFETY: the caller's promise.
        unsafe {
            let poll = if let Some(seats) = self.algorithm.seats() {
                self.send_or_sit(seats, place, mailbox, waker)
            } else {
                let unlocked = own.send(|message| {
                    self.send_unlocked(message).map_err(|(why, message)| {
                        missed = why;
                        TrySendError::Full(message)
                    })
                });
                if unlocked.is_ready() {
                    return unlocked;
                }
                self.finish_or_join(place, mailbox, Line::Send, missed, waker, |turn| {
                    own.send(|message| turn.send(message))
                })
            };
            self.linger(place, mailbox, Line::Send, waker, poll)
        }
    }

    /// `line` is `Receive` or `Stream`.
    #[inline(never)]
    pub(super) unsafe fn start_receiving(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        line: Line,
        waker: &Waker,
    ) -> Poll<()> {
        let own = Own(mailbox);
        let try_recv = || self.algorithm.recv_quickly().map_or_else(|| self.try_recv(), Ok);
        if self.spin_first(line, waker, || own.received(try_recv())) {
            return Poll::Ready(());
        }
        // SAFETY: the caller's promise.
        unsafe {
            let poll = match self.algorithm.seats() {
                Some(seats) if line == Line::Receive => {
                    self.recv_or_sit(seats, place, mailbox, waker)
                }
                _ => match self.recv_unlocked() {
                    Ok(message) => return own.received(Ok(message)),
                    Err(missed) => {
                        self.finish_or_join(place, mailbox, line, missed, waker, |turn| {
                            own.received(turn.recv())
                        })
                    }
                },
            };
            self.linger(place, mailbox, line, waker, poll)
        }
    }

    /// `line` is `Close`, or `Reserve` on a channel that is no rendezvous.
    pub(super) unsafe fn start_other(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        line: Line,
        waker: &Waker,
    ) -> Poll<Outcome> {
        let is_closed = |turn: &mut Turn<'_, T, A>| {
            if turn.is_closed() { Poll::Ready(Outcome::Served) } else { Poll::Pending }
        };
        // SAFETY: the caller's promise.
        unsafe {
            match line {
                Line::Reserve => self.start_reserve(place, mailbox, waker),
                _ => self.finish_or_join(place, mailbox, line, Missed::NotReady, waker, is_closed),
            }
        }
    }

    /// Makes `attempt` under the lock, and joins `line` in the same turn if it is pending.
    ///
    /// The waker is cloned outside the lock, and only if it looks like being needed. A wrong guess
    /// costs a second turn.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn finish_or_join<R: Copy>(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        line: Line,
        missed: Missed,
        waker: &Waker,
        mut attempt: impl FnMut(&mut Turn<'_, T, A>) -> Poll<R>,
    ) -> Poll<R> {
        let mut expects_to_wait = missed == Missed::NotReady || !self.looks_ready(line.side());
        loop {
            let mut cloned = expects_to_wait.then(|| waker.clone());
            let poll = self.locked(|turn| {
                let poll = attempt(turn);
                if poll.is_pending() && cloned.is_some() {
                    // SAFETY: the caller's promise.
                    unsafe { place.join(turn, line, Owner::Task(cloned.take()), mailbox) };
                }
                poll
            });
            if poll.is_ready() || expects_to_wait {
                return poll;
            }
            expects_to_wait = true;
        }
    }
}
