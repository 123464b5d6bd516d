//! The safe face of a place in line, which every future, blocking call and stream is built on.

use core::borrow::Borrow;
use core::pin::Pin;
use core::task::{Poll, Waker, ready};

use super::{Channel, Line, Place, with_engine};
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
    #[inline]
    pub(crate) fn start_send(
        self: Pin<&mut Self>,
        message: T,
        waker: &Waker,
    ) -> Poll<Result<(), T>> {
        let (channel, place, mailbox) = self.parts();
        assert!(place.is_vacant(), "a send was started before the one ahead of it had finished");
        let Err(message) = channel.send_quickly(message) else {
            return Poll::Ready(Ok(()));
        };
        // SAFETY: the place is pinned and vacant, and the mailbox was emptied by the last use.
        with_engine!(channel, engine => unsafe { engine.start_send(place, mailbox, message, waker) })
    }

    /// Gives the message back if the channel is closed.
    #[inline]
    pub(crate) fn poll_send(mut self: Pin<&mut Self>, waker: &Waker) -> Poll<Result<(), T>> {
        if self.is_idle() {
            let message =
                self.as_mut().take_message().expect("a send was polled after it had finished");
            return self.start_send(message, waker);
        }
        ready!(self.as_mut().resume(waker));
        Poll::Ready(self.take_message().map_or(Ok(()), Err))
    }

    /// `line` is `Receive`, or `Stream` to hold no place and no message. `None` means closed.
    #[inline]
    pub(crate) fn poll_recv(
        mut self: Pin<&mut Self>,
        line: Line,
        waker: &Waker,
    ) -> Poll<Option<T>> {
        if !self.is_idle() {
            ready!(self.as_mut().resume(waker));
            if line == Line::Receive {
                return Poll::Ready(self.take_message());
            }
        }
        let (channel, place, mailbox) = self.parts();
        if let Some(message) = channel.recv_quickly() {
            return Poll::Ready(Some(message));
        }
        // SAFETY: the place is pinned and vacant, and a receive's mailbox is empty.
        with_engine!(channel, engine => unsafe { engine.start_recv(place, mailbox, line, waker) })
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
