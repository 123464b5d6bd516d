//! A lock for critical sections that run no code of the user's.

use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::backoff::Backoff;
use super::primitives::{AtomicBool, Contenders, UnsafeCell};

/// A mutex that costs one atomic swap, and works without `std`.
#[repr(C)] // The flag shares a cache line with the start of the value.
pub(crate) struct Lock<T: ?Sized> {
    flag: Flag,
    value: UnsafeCell<T>,
}

// SAFETY: the lock lends the value to one thread at a time.
unsafe impl<T: Send + ?Sized> Sync for Lock<T> {}

impl<T> Lock<T> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        let flag = Flag { is_taken: AtomicBool::new(false), contenders: Contenders::default() };
        Self { flag, value: UnsafeCell::new(value) }
    }
}

impl<T: ?Sized> Lock<T> {
    #[inline]
    pub(crate) fn lock(&self) -> LockGuard<'_, T> {
        if !self.flag.try_take() {
            self.flag.take_contended();
        }
        LockGuard(self, PhantomData)
    }
}

struct Flag {
    is_taken: AtomicBool,
    contenders: Contenders,
}

impl Flag {
    #[inline]
    fn try_take(&self) -> bool {
        // Ordering: pairs with the store in `release`.
        !self.is_taken.swap(true, Acquire)
    }

    #[cold]
    fn take_contended(&self) {
        let mut backoff = Backoff::new();
        loop {
            // Ordering: only a hint of when to try again.
            let is_taken = || self.is_taken.load(Relaxed);
            self.contenders.wait_while(is_taken, || {
                backoff.snooze();
                !backoff.is_completed()
            });
            if self.try_take() {
                return;
            }
        }
    }

    #[inline]
    fn release(&self) {
        // Ordering: pairs with the swap in `try_take`.
        self.is_taken.store(false, Release);
        self.contenders.release();
    }
}

/// Holds a [`Lock`] until it is dropped.
pub(crate) struct LockGuard<'a, T: ?Sized>(&'a Lock<T>, PhantomData<&'a mut T>);

impl<T: ?Sized> Deref for LockGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock, and is borrowed for as long as the reference lives.
        self.0.value.with(|value| unsafe { &*value })
    }
}

impl<T: ?Sized> DerefMut for LockGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard holds the lock, and is borrowed exclusively.
        self.0.value.with_mut(|value| unsafe { &mut *value })
    }
}

impl<T: ?Sized> Drop for LockGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.0.flag.release();
    }
}
