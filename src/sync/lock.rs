//! A lock for critical sections that run no code of the user's.

use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};

use super::Ordering::{Acquire, Relaxed, Release};
use super::{AtomicBool, Backoff, Contenders, UnsafeCell};

/// A mutex that costs one atomic swap, works without `std`, and can be held without a guard.
#[repr(C)] // The flag shares a cache line with the start of the value.
pub(crate) struct Lock<T> {
    taken: AtomicBool,
    contenders: Contenders,
    value: UnsafeCell<T>,
}

// SAFETY: the lock lends the value to one thread at a time.
unsafe impl<T: Send> Sync for Lock<T> {}

impl<T> Lock<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            taken: AtomicBool::new(false),
            contenders: Contenders::default(),
            value: UnsafeCell::new(value),
        }
    }

    #[inline]
    pub(crate) fn lock(&self) -> Guard<'_, T> {
        self.acquire();
        Guard(self, PhantomData)
    }

    pub(crate) fn try_lock(&self) -> Option<Guard<'_, T>> {
        self.try_acquire().then(|| Guard(self, PhantomData))
    }

    /// Takes the lock until [`Self::release`].
    #[inline]
    pub(crate) fn acquire(&self) {
        if !self.try_acquire() {
            self.acquire_contended();
        }
    }

    #[inline]
    fn try_acquire(&self) -> bool {
        // Ordering: pairs with the store in `release`.
        !self.taken.swap(true, Acquire)
    }

    #[cold]
    fn acquire_contended(&self) {
        let mut backoff = Backoff::new();
        // Ordering: only a hint of when to try again.
        let taken = || self.taken.load(Relaxed);
        loop {
            self.contenders.wait_while(taken, &mut backoff);
            if self.try_acquire() {
                return;
            }
        }
    }

    /// # Safety
    /// The caller holds the lock, and drops the reference before it asks again or releases.
    #[inline]
    #[allow(clippy::mut_from_ref, reason = "holding the lock is the exclusive access")]
    pub(crate) unsafe fn value(&self) -> &mut T {
        // SAFETY: the caller's promise makes this the only reference.
        self.value.with_mut(|value| unsafe { &mut *value })
    }

    /// # Safety
    /// The caller holds the lock and has no reference from [`Self::value`] left.
    #[inline]
    pub(crate) unsafe fn release(&self) {
        // Ordering: pairs with the swap in `try_acquire`.
        self.taken.store(false, Release);
        self.contenders.release();
    }
}

/// Holds a [`Lock`] until it is dropped.
pub(crate) struct Guard<'a, T>(&'a Lock<T>, PhantomData<&'a mut T>);

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock, and is borrowed for as long as the reference lives.
        self.0.value.with(|value| unsafe { &*value })
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard holds the lock, and is borrowed exclusively.
        unsafe { self.0.value() }
    }
}

impl<T> Drop for Guard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the guard holds the lock, and its borrows have ended.
        unsafe { self.0.release() }
    }
}
