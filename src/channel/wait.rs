//! The safe face of a place in line, which every future, blocking call and stream is built on.

use core::borrow::Borrow;
use core::pin::Pin;
use core::task::{Poll, Waker, ready};

use super::{Channel, Line, Place, Side, with_engine};
use crate::waiter::{Mailbox, Outcome, Wakeups};

/// One operation's wait on a channel, which `C` owns or borrows. It can be used again once it is
/// ready. Dropping it withdraws it, and passes on a message or room that it was handed.
///
/// Pinning it keeps the contract of [`place`](super::place). The mailbox is its own whenever the
/// place is vacant.
pub(crate) struct Wait<T, C: Borrow<Channel<T>> = Channel<T>> {
    channel: C,
    mailbox: Mailbox<T>,
    place: Place<T>,
}

impl<T, C: Borrow<Channel<T>>> Wait<T, C> {
    /// A send starts with its message, every other wait with none.
    #[inline]
    pub(crate) fn new(channel: C, message: Option<T>) -> Self {
        Self { channel, mailbox: Mailbox::new(message), place: Place::Vacant }
    }

    #[inline]
    fn parts(self: Pin<&mut Self>) -> (&Channel<T>, &mut Place<T>, &Mailbox<T>) {
        // SAFETY: nothing here or in `place` moves the mailbox, or a place that is taken.
        let this = unsafe { self.get_unchecked_mut() };
        (this.channel.borrow(), &mut this.place, &this.mailbox)
    }

    /// Whether it stands in no line and has nothing to report.
    pub(crate) fn is_idle(&self) -> bool {
        self.place.is_vacant()
    }

    /// Starts a send on an idle wait.
    pub(crate) fn start_send(
        mut self: Pin<&mut Self>,
        message: T,
        waker: &Waker,
    ) -> Poll<Result<(), T>> {
        let (_, place, mailbox) = self.as_mut().parts();
        assert!(place.is_vacant(), "a send was started before the one ahead of it had finished");
        // SAFETY: the place is vacant.
        drop(unsafe { mailbox.replace(message) });
        self.poll_send(waker)
    }

    /// Gives the message back if the channel is closed.
    #[inline(always)]
    pub(crate) fn poll_send(self: Pin<&mut Self>, waker: &Waker) -> Poll<Result<(), T>> {
        let (channel, place, mailbox) = self.parts();
        // SAFETY: the place is pinned, and vacant unless a poll is pending.
        unsafe {
            if place.is_vacant() {
                let message = mailbox.take().expect("a send was polled after it had finished");
                let Err(message) = channel.send_quickly(message) else {
                    return Poll::Ready(Ok(()));
                };
                mailbox.put(Some(message));
                ready!(with_engine!(channel, engine => engine.start_send(place, mailbox, waker)));
            } else {
                ready!(with_engine!(channel, engine => {
                    engine.resume_plain(place, mailbox, Side::Send, waker)
                }));
            }
            Poll::Ready(mailbox.take().map_or(Ok(()), Err))
        }
    }

    /// `None` means closed.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_recv(self: Pin<&mut Self>, waker: &Waker) -> Poll<Option<T>> {
        let (channel, place, mailbox) = self.parts();
        // SAFETY: the place is pinned, and vacant unless a poll is pending.
        unsafe {
            if place.is_vacant() {
                // A panicking waker may have kept the last poll from returning its message.
                if let Some(message) = mailbox.take().or_else(|| channel.recv_quickly()) {
                    return Poll::Ready(Some(message));
                }
                ready!(with_engine!(channel, engine => engine.start_recv(place, mailbox, waker)));
            } else {
                ready!(with_engine!(channel, engine => {
                    engine.resume_plain(place, mailbox, Side::Receive, waker)
                }));
            }
            Poll::Ready(mailbox.take())
        }
    }

    /// Like [`Self::poll_recv`], but holds no place among the receives and no message.
    #[inline]
    pub(crate) fn poll_stream(self: Pin<&mut Self>, waker: &Waker) -> Poll<Option<T>> {
        let (channel, place, mailbox) = self.parts();
        // SAFETY: the place is pinned, and vacant unless a poll is pending.
        unsafe {
            if !place.is_vacant() {
                ready!(with_engine!(channel, engine => engine.resume(place, mailbox, waker)));
            }
            // As in `poll_recv`.
            if let Some(message) = mailbox.take().or_else(|| channel.recv_quickly()) {
                return Poll::Ready(Some(message));
            }
            ready!(with_engine!(channel, engine => {
                engine.start_receiving(place, mailbox, Line::Stream, waker)
            }));
            Poll::Ready(mailbox.take())
        }
    }

    /// `line` is `Reserve` or `Close`. A served reserve leaves the caller with a unit of room.
    pub(crate) fn poll_other(self: Pin<&mut Self>, line: Line, waker: &Waker) -> Poll<Outcome> {
        if !self.is_idle() {
            return self.resume(waker);
        }
        let (channel, place, mailbox) = self.parts();
        // SAFETY: the place is pinned and vacant.
        with_engine!(channel, engine => unsafe { engine.start_other(place, mailbox, line, waker) })
    }

    /// Stops waiting. Returns `false` if it was too late for that, or there was no wait. Either way
    /// a wait that had begun is now ready when polled: as if closed, if it was withdrawn.
    pub(crate) fn withdraw(self: Pin<&mut Self>) -> bool {
        let (channel, place, _) = self.parts();
        // SAFETY: the place is pinned.
        unsafe { channel.withdraw(place, &mut Wakeups::new()) }
    }

    /// Takes a send's message back, unless it is admitted.
    pub(crate) fn cancel_send(mut self: Pin<&mut Self>) -> Option<T> {
        self.as_mut().withdraw();
        let (channel, place, mailbox) = self.as_mut().parts();
        // SAFETY: the place is pinned, and the withdrawal has ended any wait.
        with_engine!(channel, engine => unsafe {
            if engine.outcome(place) == Some(Outcome::Unserved) {
                engine.accept(place, mailbox);
            }
        });
        self.take_message()
    }

    #[inline]
    fn resume(self: Pin<&mut Self>, waker: &Waker) -> Poll<Outcome> {
        let (channel, place, mailbox) = self.parts();
        // SAFETY: the place is pinned.
        with_engine!(channel, engine => unsafe { engine.resume(place, mailbox, waker) })
    }

    #[inline]
    fn take_message(self: Pin<&mut Self>) -> Option<T> {
        let (_, place, mailbox) = self.parts();
        // SAFETY: the place is vacant.
        place.is_vacant().then(|| unsafe { mailbox.take() }).flatten()
    }

    #[cold]
    fn abandon(&mut self) {
        // SAFETY: only a pinned wait takes a place, and it is not freed before this returns.
        unsafe {
            self.channel.borrow().abandon(&mut self.place, &self.mailbox, &mut Wakeups::new())
        };
    }
}

impl<T, C: Borrow<Channel<T>>> Drop for Wait<T, C> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_idle() {
            self.abandon();
        }
    }
}

/// Defines a public future that is one pinned [`Wait`] on a borrowed channel.
macro_rules! wait_future {
    ($(#[$attribute:meta])* $name:ident) => {
        $(#[$attribute])*
        #[must_use = "futures do nothing unless they are awaited or polled"]
        pub struct $name<'a, T>($crate::channel::Wait<T, &'a $crate::channel::Channel<T>>);

        impl<'a, T> $name<'a, T> {
            #[inline]
            fn wait(
                self: core::pin::Pin<&mut Self>,
            ) -> core::pin::Pin<&mut $crate::channel::Wait<T, &'a $crate::channel::Channel<T>>> {
                // SAFETY: the future is pinned with its only field, and has no destructor of its own.
                unsafe { self.map_unchecked_mut(|future| &mut future.0) }
            }
        }

        impl<T> core::fmt::Debug for $name<'_, T> {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}
pub(crate) use wait_future;

// A panic leaves a wait either in its place or idle.
impl<T, C: Borrow<Channel<T>>> core::panic::UnwindSafe for Wait<T, C> {}
impl<T, C: Borrow<Channel<T>>> core::panic::RefUnwindSafe for Wait<T, C> {}
