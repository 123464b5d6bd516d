//! The two ends of a oneshot behind a safe interface: they own the block and move the message.
//!
//! The sender writes the message before it tries to close. If it is first, the state says that the
//! message is sent, and it belongs to the receiver. Otherwise the sender reads it back.

use alloc::alloc::handle_alloc_error;
use core::alloc::Layout;
use core::marker::PhantomData;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::NonNull;
use core::task::{Context, Poll, Waker};

use super::signal::{Signal, SignalRef};
use crate::raw::Side;
use crate::runtime::budget;
use crate::sync::alloc;

/// A oneshot's one allocation.
#[repr(C)] // A pointer to the block is a pointer to its signal.
struct Block<T> {
    signal: Signal,
    message: MaybeUninit<T>,
}

/// The one end of its side. It has not left the block, and leaves when it is dropped.
pub(super) struct End<T, const IS_SENDER: bool> {
    block: NonNull<Block<T>>,
    /// Makes `T` invariant, so that the two ends cannot come to disagree about a lifetime in it.
    _message: PhantomData<fn(T) -> T>,
}

pub(super) type SendEnd<T> = End<T, true>;
pub(super) type RecvEnd<T> = End<T, false>;

// SAFETY: an end moves or drops a `T` and wakers, and the signal orders every use of the block.
unsafe impl<T: Send, const IS_SENDER: bool> Send for End<T, IS_SENDER> {}
// SAFETY: a shared reference only loads the atomic state.
unsafe impl<T: Send, const IS_SENDER: bool> Sync for End<T, IS_SENDER> {}

// The state is consistent whenever a waker or a destructor runs.
impl<T, const IS_SENDER: bool> UnwindSafe for End<T, IS_SENDER> {}
impl<T, const IS_SENDER: bool> RefUnwindSafe for End<T, IS_SENDER> {}

pub(super) fn open<T>() -> (SendEnd<T>, RecvEnd<T>) {
    let layout = Layout::new::<Block<T>>();
    // SAFETY: the signal gives the layout a size.
    let block =
        NonNull::new(unsafe { alloc(layout) }).unwrap_or_else(|| handle_alloc_error(layout));
    // SAFETY: the block is new, and starts with room for a signal.
    unsafe { block.cast().write(Signal::new()) };
    let block = block.cast();
    (End { block, _message: PhantomData }, End { block, _message: PhantomData })
}

impl<T, const IS_SENDER: bool> End<T, IS_SENDER> {
    const SIDE: Side = if IS_SENDER { Side::Send } else { Side::Recv };
    const LAYOUT: Layout = Layout::new::<Block<T>>();

    fn signal(&mut self) -> SignalRef {
        // SAFETY: this end has not left. It is borrowed exclusively, and each caller in this file
        // is done with the result before it asks for another.
        unsafe { SignalRef::new(self.block.cast(), Self::SIDE) }
    }

    fn message(&mut self) -> *mut T {
        // SAFETY: this end has not left, so the block is live.
        unsafe {
            (*self.block.as_ptr()).signal.message.write();
            (&raw mut (*self.block.as_ptr()).message).cast()
        }
    }

    pub(super) fn is_closed(&self) -> bool {
        // SAFETY: this end has not left, and a shared reference to it can only load.
        unsafe { SignalRef::new(self.block.cast(), Self::SIDE) }.load().is_closed()
    }

    /// Waits for the close as a task does. A poll that finds it closed without having waited spends
    /// tokio's budget, as the first poll of any other call does.
    pub(super) fn poll_closed(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let state = self.signal().load();
        if !state.is_closed() {
            self.wait(cx.waker())
        } else if !state.is_waiting(Self::SIDE) && budget::pay_or_yield(cx, || true) {
            Poll::Pending
        } else {
            Poll::Ready(())
        }
    }

    /// Has `waker` woken by the close, unless that has happened.
    pub(super) fn wait(&mut self, waker: &Waker) -> Poll<()> {
        self.signal().wait(waker)
    }

    /// Drops the waker that `wait` has stored.
    pub(super) fn stop_waiting(&mut self) {
        self.signal().stop_waiting();
    }

    /// Closes the oneshot if it is open, and leaves. A receiver gets the message, if one was sent.
    ///
    /// # Safety
    /// The end is neither used nor dropped afterwards.
    unsafe fn leave(&mut self) -> Option<T> {
        // SAFETY: the layout is the one from `open`, and the caller gives up the end.
        let state = unsafe { self.signal().close_and_leave(false, Self::LAYOUT) }.err()?;
        // SAFETY: a sent message belongs to the receiver, which comes here once.
        let message = (!IS_SENDER && state.is_sent()).then(|| unsafe { self.message().read() });
        // SAFETY: `close_and_leave` found the oneshot closed, and so has not left.
        unsafe { self.signal().leave(state, Self::LAYOUT) };
        message
    }
}

impl<T> SendEnd<T> {
    pub(super) fn send(self, message: T) -> Result<(), T> {
        let mut this = ManuallyDrop::new(self);
        // SAFETY: the receiver does not touch the message's place before the state says "sent".
        unsafe { this.message().write(message) };
        // SAFETY: the message is written, the layout is the one from `open`, and the end is used up.
        let Err(state) = (unsafe { this.signal().close_and_leave(true, Self::LAYOUT) }) else {
            return Ok(());
        };
        // SAFETY: the receiver closed first, so the message is still this end's, which has not left.
        unsafe {
            let unsent = this.message().read();
            this.signal().leave(state, Self::LAYOUT);
            Err(unsent)
        }
    }
}

impl<T> RecvEnd<T> {
    pub(super) fn close(&mut self) {
        self.signal().close();
    }

    /// Closes the oneshot if it is open, and returns the message if one was sent.
    pub(super) fn into_message(self) -> Option<T> {
        // SAFETY: the end is used up, and is not dropped.
        unsafe { ManuallyDrop::new(self).leave() }
    }
}

impl<T, const IS_SENDER: bool> Drop for End<T, IS_SENDER> {
    fn drop(&mut self) {
        // SAFETY: this is the end's last use. A message is dropped after the end has left.
        drop(unsafe { self.leave() });
    }
}
