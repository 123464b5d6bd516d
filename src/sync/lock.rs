//! A lock for critical sections that run no code of the user's.
//!
//! Locking is one swap, and unlocking is one plain store. The holder never wakes anyone, so a thread
//! that finds the lock taken [backs off](super::backoff) and looks again.

use core::marker::PhantomData;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use super::backoff::Backoff;
use super::{AtomicBool, Contenders, UnsafeCell, sleep};

/// A mutex that costs one atomic swap, and works without `std`.
#[repr(C)] // The flag shares a cache line with the start of the value.
pub(crate) struct Lock<T: ?Sized> {
    is_taken: AtomicBool,
    contenders: Contenders,
    value: UnsafeCell<T>,
}

// SAFETY: the lock lends the value to one thread at a time.
unsafe impl<T: Send + ?Sized> Sync for Lock<T> {}

impl<T> Lock<T> {
    pub(crate) fn new(value: T) -> Self {
        let (is_taken, contenders) = (AtomicBool::new(false), Contenders::default());
        Self { is_taken, contenders, value: UnsafeCell::new(value) }
    }
}

impl<T: ?Sized> Lock<T> {
    pub(crate) fn lock(&self) -> LockGuard<'_, T> {
        if !try_take(&self.is_taken) {
            take_contended(&self.is_taken, &self.contenders);
        }
        super::begin_step();
        LockGuard(self, PhantomData)
    }

    /// Whether nobody holds the lock. If so, the caller sees all that its holders have written.
    ///
    /// # Safety
    /// `lock` points to a live lock, whose value may be of any type.
    #[inline]
    pub(crate) unsafe fn is_free(lock: *const Self) -> bool {
        // SAFETY: every lock starts with its flag, and nothing else of it is borrowed.
        // Ordering: pairs with the store in the guard's `drop`. It is in one total order with the
        // swaps in `try_take`, so two threads cannot each take one lock and then see the other's as
        // free.
        !unsafe { &(*lock).is_taken }.load(SeqCst)
    }
}

fn try_take(is_taken: &AtomicBool) -> bool {
    // Ordering: pairs with the store in the guard's `drop`, and with the load in `is_free`.
    !is_taken.swap(true, SeqCst)
}

#[cold]
fn take_contended(is_taken: &AtomicBool, contenders: &Contenders) {
    let mut backoff = Backoff::new();
    loop {
        // Ordering: this load only tells when to try again, and the swap in `try_take` decides.
        let looks_taken = || is_taken.load(Relaxed);
        contenders.wait_while(looks_taken, || {
            back_off(&mut backoff, is_taken);
            !backoff.is_completed()
        });
        if try_take(is_taken) {
            return;
        }
    }
}

/// Pauses once, or sleeps until the lock has been seen free.
#[cold]
#[inline(never)]
fn back_off(backoff: &mut Backoff, is_taken: &AtomicBool) {
    if !backoff.has_to_sleep() {
        return backoff.snooze();
    }
    // Ordering: this load only tells when to try again, and the swap in `try_take` decides.
    sleep::while_taken(core::ptr::from_ref(is_taken).addr(), &|| is_taken.load(Relaxed));
    // The lock was released meanwhile, so whoever has it next is probably running.
    *backoff = Backoff::new();
}

/// Holds a [`Lock`] until it is dropped.
pub(crate) struct LockGuard<'a, T: ?Sized>(&'a Lock<T>, PhantomData<&'a mut T>);

impl<T: ?Sized> Deref for LockGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the guard holds the lock, and is borrowed for as long as the reference lives.
        self.0.value.with(|value| unsafe { &*value })
    }
}

impl<T: ?Sized> DerefMut for LockGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the guard holds the lock, and is borrowed exclusively.
        self.0.value.with_mut(|value| unsafe { &mut *value })
    }
}

impl<T: ?Sized> Drop for LockGuard<'_, T> {
    fn drop(&mut self) {
        // Ordering: pairs with the swap in `try_take`.
        self.0.is_taken.store(false, Release);
        self.0.contenders.release();
        super::end_step();
    }
}
