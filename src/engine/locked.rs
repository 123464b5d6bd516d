//! What a channel's lock guards, and the guard through which the [rules](super::rules) use it.
//!
//! Calls that take no lock rely on the buffer's gates and on the [hint](super::hint). So the guard
//! *publishes* before it unlocks, also when it is dropped by a panic: it has the buffer set its gates,
//! and then stores a new hint.

use core::task::Waker;

use scopeguard::{ScopeGuard, guard};

use super::buffer::Buffer;
use super::flags::Flags;
use super::given_back::GivenBack;
use super::header::Header;
use super::lines::{Dispatcher, Lines};
use crate::raw::{Line, Listed, Wakers};
use crate::sync::LockGuard;

/// What a channel's lock guards.
#[repr(C)]
pub(super) struct ChannelState<B: ?Sized> {
    pub(super) lines: Lines,
    pub(super) given_back: GivenBack,
    pub(super) buffer: B,
}

/// The guard of a channel's lock. Its methods run no code of the user's: they collect wakers in
/// `wakers`, and drop no message.
///
/// `send`, `recv` and `close` are compiled for each flavor's buffer. The rarer calls use `dyn Buffer`.
pub(crate) struct Locked<'a, B: Buffer + ?Sized = dyn Buffer> {
    pub(super) state: LockGuard<'a, ChannelState<B>>,
    pub(super) header: &'a Header,
    pub(super) wakers: &'a Wakers,
    pub(super) is_published: bool,
}

impl<B: Buffer + ?Sized> Drop for Locked<'_, B> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_published {
            // SAFETY: `Core::lock` took the state and the header from one channel.
            unsafe { self.state.publish_out_of_line(self.header, self.wakers) };
        }
    }
}

impl<B: Buffer + ?Sized> Locked<'_, B> {
    /// Unlocks as dropping the guard does, but inline.
    pub(super) fn unlock(mut self) {
        self.is_published = true;
        // SAFETY: `Core::lock` took the state and the header from one channel.
        unsafe { self.state.publish(self.header, self.wakers) };
    }

    /// Unlocks, and adds to the hint whether there is no room. Counting the room shuts both gates,
    /// so on a flavor whose gates open late the answer stays true until the lock is next taken.
    pub(super) fn unlock_noting_room(mut self) {
        let is_full = self.freeze_and_count_room() == 0;
        self.is_published = true;
        // SAFETY: `Core::lock` took the state and the header from one channel.
        unsafe { self.state.publish(self.header, self.wakers) };
        self.header.amend_hint(self.header.hint().full_if(is_full));
    }

    pub(crate) fn parts(&mut self) -> (&mut B, Dispatcher<'_>) {
        let ChannelState { lines, buffer, .. } = &mut *self.state;
        (buffer, Dispatcher { header: self.header, lines, wakers: self.wakers })
    }

    pub(super) fn has(&self, flags: Flags) -> bool {
        self.state.lines.flags.any(flags)
    }
}

impl<B: Buffer + ?Sized> ChannelState<B> {
    /// Runs just after the lock is taken. It publishes if it unwinds, since there is no guard yet.
    ///
    /// # Safety
    /// `header` is of this channel.
    #[inline]
    pub(super) unsafe fn prepare(&mut self, header: &Header, wakers: &Wakers) {
        // SAFETY: the buffer and the lines are of this channel, and the caller says that the header is.
        unsafe {
            let mut state = guard(self, |state| state.publish_out_of_line(header, wakers));
            let Self { lines, buffer, .. } = &mut **state;
            buffer.after_lock(&mut Dispatcher { header, lines, wakers });
            ScopeGuard::into_inner(state);
        }
    }

    /// With this, unwinding needs no address of the guard, which can then stay in registers.
    ///
    /// # Safety
    /// `header` is of this channel.
    #[inline(never)]
    unsafe fn publish_out_of_line(&mut self, header: &Header, wakers: &Wakers) {
        // SAFETY: the caller says that the header is this channel's.
        unsafe { self.publish(header, wakers) };
    }

    /// Tells the calls that take no lock what has changed under it.
    ///
    /// # Safety
    /// `header` is of this channel.
    #[inline(always)]
    unsafe fn publish(&mut self, header: &Header, wakers: &Wakers) {
        let dispatcher = &mut Dispatcher { header, lines: &mut self.lines, wakers };
        // SAFETY: the buffer and the lines are of this channel, and the caller says that the header is.
        let of_buffer = unsafe { self.buffer.before_unlock(dispatcher) };
        header.publish(of_buffer.with(dispatcher.lines.flags));
    }

    /// Takes a waiter out of its line and makes it idle, without touching the buffer or its gates.
    /// Returns the waiter's waker.
    ///
    /// # Safety
    /// The waiter is still in a line of this channel, and is no reserve.
    #[inline(always)]
    pub(super) unsafe fn remove_waiter(
        &mut self,
        waiter: Listed<'_>,
        header: &Header,
    ) -> Option<Waker> {
        // A send that waits has no room, which stays so when it leaves.
        let is_full = waiter.line() == Line::Send;
        // SAFETY: the caller says that the waiter is still in a line here.
        let waker = unsafe { self.lines.remove(waiter) };
        header.amend_hint(header.hint().without_flags().full_if(is_full).with(self.lines.flags));
        waker
    }
}
