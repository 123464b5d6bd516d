//! Holding several channels' locks at once.

use core::ptr::NonNull;

use crate::channel::Lockable;
use crate::waiter::Wakeups;

/// The locks of a select's channels, each taken once.
pub(super) struct HeldLocks<'a>(&'a [Option<NonNull<dyn Lockable>>]);

impl<'a> HeldLocks<'a> {
    /// Locks in the order of addresses, as every select does, so that none can deadlock.
    ///
    /// # Safety
    /// The locks outlive the result.
    pub(super) unsafe fn acquire(
        locks: &'a mut [Option<NonNull<dyn Lockable>>],
        wakeups: &mut Wakeups,
    ) -> Self {
        let address = |lock: &Option<NonNull<dyn Lockable>>| lock.map(NonNull::addr);
        locks.sort_unstable_by_key(address);
        let mut last = None;
        for lock in &mut *locks {
            if core::mem::replace(&mut last, address(lock)) == address(lock) {
                *lock = None;
            }
            // SAFETY: the caller's promise.
            lock.inspect(|lock| unsafe { lock.as_ref() }.acquire(wakeups));
        }
        Self(locks)
    }
}

impl Drop for HeldLocks<'_> {
    fn drop(&mut self) {
        for lock in self.0.iter().flatten() {
            // SAFETY: it is alive and was acquired once, and the steps under it have ended.
            unsafe { lock.as_ref().release() };
        }
    }
}
