//! The primitives of an ordinary build.

pub(crate) use alloc::alloc::{alloc, dealloc};
pub(crate) use alloc::sync::Arc;
pub(crate) use core::hint::spin_loop;
pub(crate) use core::sync::atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU64, AtomicUsize, fence,
};
#[cfg(feature = "std")]
pub(crate) use std::thread;

/// `core`'s cell behind loom's closure interface.
pub(crate) struct UnsafeCell<T>(core::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        Self(core::cell::UnsafeCell::new(value))
    }

    #[inline]
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    #[inline]
    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// How threads wait for a taken lock: by backing off, so that unlocking is a plain store.
#[derive(Default)]
pub(crate) struct Contenders(());

impl Contenders {
    pub(crate) fn wait_while(&self, taken: impl Fn() -> bool, backoff: &mut super::Backoff) {
        // A thread that takes the lock again and again gets a longer run, up to a limit: two that
        // alternate are slower than one alone. One that only passed through holds nobody up.
        let is_busy = || {
            (0..8).any(|_| {
                (0..2).for_each(|_| spin_loop());
                taken()
            })
        };
        backoff.wait();
        while !backoff.is_spent() && is_busy() {
            backoff.wait();
        }
        while taken() {
            backoff.wait();
        }
    }

    #[inline]
    pub(crate) fn release(&self) {}
}
