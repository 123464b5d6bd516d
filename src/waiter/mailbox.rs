//! Where an operation keeps its message.

use core::marker::PhantomPinned;

use crate::sync::UnsafeCell;

/// The message that a send offers, or that a receive was handed.
///
/// While a waiter that points here is linked, the mailbox belongs to whoever claims that waiter.
/// At all other times it belongs to the operation.
pub(crate) struct Mailbox<T>(UnsafeCell<Option<T>>, PhantomPinned);

// SAFETY: a shared reference gives access only through unsafe methods, to one thread at a time.
unsafe impl<T: Send> Sync for Mailbox<T> {}

impl<T> Mailbox<T> {
    #[inline]
    pub(crate) fn new(message: Option<T>) -> Self {
        Self(UnsafeCell::new(message), PhantomPinned)
    }

    /// # Safety
    /// The mailbox belongs to the caller.
    #[inline]
    pub(crate) unsafe fn take(&self) -> Option<T> {
        // SAFETY: the caller has the only access.
        self.0.with_mut(|message| unsafe { (*message).take() })
    }

    /// # Safety
    /// The mailbox belongs to the caller.
    pub(crate) unsafe fn replace(&self, message: T) -> Option<T> {
        // SAFETY: the caller has the only access.
        self.0.with_mut(|slot| unsafe { (*slot).replace(message) })
    }

    /// # Safety
    /// The mailbox belongs to the caller. It should be empty: a message in it would leak.
    #[inline]
    pub(crate) unsafe fn put(&self, message: Option<T>) {
        // SAFETY: the caller has the only access.
        self.0.with_mut(|slot| unsafe { slot.write(message) });
    }
}
