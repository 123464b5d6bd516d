//! A place in line: waiting there, and leaving it.
//!
//! The unsafe methods here share one contract, *the place is pinned*: the place and its mailbox
//! belong to one operation on this channel, and neither moves nor is freed until it is vacant again.

use core::mem::ManuallyDrop;
use core::task::{Poll, Waker};

use super::engine::Engine;
use crate::lines::{Access, Algorithm, Gated, Line, Lines, Seat, Seats, Side, Turn};
use crate::waiter::{Mailbox, Outcome, Owner, Ticket, Waiter, Wakeups};

/// Where an operation stands. It stays there after its wait has ended, until it leaves.
pub(crate) enum Place<T> {
    Vacant,
    /// Leaving takes the waker out, so no future has a waiter to drop.
    Listed(Line, ManuallyDrop<Waiter<T>>),
    Seated(Seat),
}

impl<T> Place<T> {
    #[inline]
    pub(crate) fn is_vacant(&self) -> bool {
        matches!(self, Self::Vacant)
    }

    /// Joins the back of `line`.
    ///
    /// # Safety
    /// The place is pinned and vacant, and a select's claim stays as long as it does.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn join<A: Algorithm<T>>(
        &mut self,
        turn: &mut Turn<'_, T, A>,
        line: Line,
        owner: Owner,
        mailbox: &Mailbox<T>,
    ) {
        let ticket = turn.ticket(line.side());
        // SAFETY: the caller's promise.
        unsafe { self.link(turn.lines, line, ticket, owner, mailbox) };
        if line == Line::Send {
            turn.wake_streams();
        }
    }

    /// # Safety
    /// As for [`Self::join`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn link<G>(
        &mut self,
        lines: &mut Lines<T, G>,
        line: Line,
        ticket: Ticket,
        owner: Owner,
        mailbox: &Mailbox<T>,
    ) {
        *self = Self::Listed(line, ManuallyDrop::new(Waiter::new(owner, mailbox, ticket)));
        if let Self::Listed(_, waiter) = &*self {
            // SAFETY: the waiter is new, and pinned with the place.
            lines.with_list(line, |list| unsafe { list.push_back(waiter) });
        }
    }
}

/// What follows the first poll. For all of these, the place is pinned.
impl<T, A: Algorithm<T>> Engine<T, A> {
    #[inline]
    pub(super) fn seats(&self) -> &dyn Seats<T> {
        self.algorithm.seats().expect("a seat comes from a flavor that has them")
    }

    /// [`Self::resume`] for a plain send or receive, which is short if that was served in its list.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn resume_plain(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        side: Side,
        waker: &Waker,
    ) -> Poll<()> {
        let is_served =
            matches!(place, Place::Listed(_, waiter) if waiter.outcome() == Some(Outcome::Served));
        if !is_served {
            // SAFETY: the caller's promise.
            return unsafe { self.resume(place, mailbox, waker) }.map(drop);
        }
        // Whoever served the waiter took its waker.
        *place = Place::Vacant;
        self.note_wait(waker);
        if side == Side::Receive {
            self.let_go();
        }
        Poll::Ready(())
    }

    /// Leaves the place if the wait has ended, and otherwise registers `waker`.
    #[inline(never)]
    pub(super) unsafe fn resume(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        waker: &Waker,
    ) -> Poll<Outcome> {
        // SAFETY: the waiter or seat is the caller's, and on this channel.
        let outcome = unsafe {
            match (&*place, self.algorithm.seats()) {
                (Place::Listed(_, waiter), _) => {
                    waiter.outcome().or_else(|| self.replace_waker(waiter, waker))
                }
                (Place::Seated(seat), Some(seats)) => seats.poll(*seat, Some(waker)),
                _ => return Poll::Pending,
            }
        };
        let Some(outcome) = outcome else { return Poll::Pending };
        self.note_wait(waker);
        // SAFETY: the wait has ended.
        unsafe { self.accept(place, mailbox) };
        Poll::Ready(outcome)
    }

    #[cold]
    #[inline(never)]
    unsafe fn replace_waker(&self, waiter: &Waiter<T>, waker: &Waker) -> Option<Outcome> {
        // Outlives the turn, so that whichever waker is left over is dropped outside the lock.
        let mut spare = Some(waker.clone());
        self.locked(|_| {
            if waiter.outcome().is_none() {
                // SAFETY: this turn holds the waiter's list.
                unsafe { waiter.with_waker(|current| core::mem::swap(current, &mut spare)) };
            }
            waiter.outcome()
        })
    }

    #[inline]
    pub(super) unsafe fn outcome(&self, place: &Place<T>) -> Option<Outcome> {
        match place {
            Place::Vacant => None,
            Place::Listed(_, waiter) => waiter.outcome(),
            // SAFETY: the seat is the caller's.
            Place::Seated(seat) => unsafe { self.seats().poll(*seat, None) },
        }
    }

    /// Ends the wait as unserved. Returns `false` if it had ended already, or never began.
    pub(super) unsafe fn withdraw(&self, place: &Place<T>, wakeups: &mut Wakeups) -> bool {
        // SAFETY: the waiter or seat is the caller's, and on this channel.
        unsafe {
            match place {
                Place::Listed(line, waiter) if waiter.outcome().is_none() => self
                    .locked_rarely(wakeups, |turn| {
                        turn.lines.with_list(*line, |list| list.withdraw(waiter))
                    }),
                Place::Seated(seat) if self.outcome(place).is_none() => {
                    let withdraw =
                        |access, wakeups: &mut _| self.seats().withdraw(*seat, access, wakeups);
                    withdraw(Access::Unlocked, wakeups)
                        .or_else(|Gated| {
                            self.locked_rarely(wakeups, |turn| {
                                withdraw(Access::Locked, turn.wakeups)
                            })
                        })
                        .is_ok_and(|withdrew| withdrew)
                }
                _ => false,
            }
        }
    }

    /// Leaves the place after the wait has ended, and keeps what it brought. A received message,
    /// or one that was not sent, is then in the mailbox.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn accept(&self, place: &mut Place<T>, mailbox: &Mailbox<T>) {
        // Dropped last, when the channel is in order again.
        let mut _left_over = None;
        let was_holder = match &*place {
            Place::Vacant => false,
            Place::Listed(line, waiter) => {
                // SAFETY: the wait has ended.
                _left_over = unsafe { waiter.with_waker(Option::take) };
                *line == Line::Receive && waiter.outcome() == Some(Outcome::Served)
            }
            // SAFETY: the seat is the caller's, and so is the mailbox, which is empty meanwhile.
            Place::Seated(seat) => unsafe {
                let vacated = self.seats().vacate(*seat);
                mailbox.put(vacated.message.map(|(message, _)| message));
                _left_over = vacated.waker;
                vacated.counted
            },
        };
        *place = Place::Vacant;
        if was_holder {
            self.let_go();
        }
    }

    /// Records that a receive has accepted the message that it held.
    #[inline(always)]
    fn let_go(&self) {
        if self.holders.let_go() {
            self.announce_end();
        }
    }

    #[cold]
    #[inline(never)]
    fn announce_end(&self) {
        self.locked(|turn| turn.announce_end());
    }

    /// Leaves the place at any time, and passes on a message or room that it was handed. A message
    /// that was not sent is then in the mailbox. Runs no code of the user's for a select's case.
    pub(super) unsafe fn abandon(
        &self,
        place: &mut Place<T>,
        mailbox: &Mailbox<T>,
        wakeups: &mut Wakeups,
    ) {
        // SAFETY: after the withdrawal the wait has ended, so waiter and mailbox are the caller's.
        unsafe {
            self.withdraw(place, wakeups);
            let was_served = self.outcome(place) == Some(Outcome::Served);
            match &*place {
                Place::Listed(Line::Receive, waiter) if was_served => {
                    self.locked_rarely(wakeups, |turn| {
                        if let Some(message) = mailbox.take() {
                            turn.give_back(message, waiter.ticket(), true);
                        }
                    })
                }
                Place::Listed(Line::Reserve, _) if was_served => {
                    self.locked_rarely(wakeups, |turn| turn.release_permit())
                }
                // Vacated under the lock, so that a close finds the message in one place or the other.
                Place::Seated(seat) if was_served && seat.side == Side::Receive => self
                    .locked_rarely(wakeups, |turn| {
                        let vacated = self.seats().vacate(*seat);
                        if let Some((message, ticket)) = vacated.message {
                            turn.give_back(message, ticket, vacated.counted);
                        }
                    }),
                _ => return self.accept(place, mailbox),
            }
        }
        *place = Place::Vacant;
    }
}
