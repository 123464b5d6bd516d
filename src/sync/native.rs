//! The primitives of an ordinary build.
//!
//! They have the same interface as those of the model checkers' builds. What only a checker needs,
//! such as [`Tracker`], is empty here and compiles to nothing.

pub(crate) use alloc::alloc::{alloc, dealloc};
pub(crate) use core::hint::spin_loop;
#[cfg(not(feature = "portable-atomic"))]
use core::sync::atomic;
#[cfg(feature = "std")]
pub(crate) use std::sync::{Condvar, Mutex};

#[cfg(all(feature = "std", not(target_family = "wasm")))]
pub(crate) use std::thread::yield_now;
// There is no scheduler to ask, or it is a browser's.
#[cfg(not(all(feature = "std", not(target_family = "wasm"))))]
pub(crate) use spin_loop as yield_now;

pub(crate) use atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicUsize};
#[cfg(feature = "portable-atomic")]
use portable_atomic as atomic;

/// The seed of a select's random pick in a model. An ordinary build has none.
pub(crate) const fn model_seed() -> Option<u64> {
    None
}

/// The length that a test has chosen for `Segmented`'s segments.
pub(crate) const fn segment_cells() -> Option<usize> {
    None
}

/// `core`'s cell behind loom's closure interface.
pub(crate) struct UnsafeCell<T: ?Sized>(core::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(core::cell::UnsafeCell::new(value))
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// Tells loom of accesses to memory that it cannot see, such as a message's bytes.
pub(crate) struct Tracker(());

impl Tracker {
    pub(crate) fn new() -> Self {
        Self(())
    }

    pub(crate) fn read(&self) {}

    pub(crate) fn write(&self) {}
}

/// Ranks a channel among the live ones, for taking their locks in one order. It is the address,
/// except in a model, which must take the same steps on every run.
pub(crate) struct Identity(());

impl Identity {
    pub(crate) fn new() -> Self {
        Self(())
    }

    pub(crate) fn rank(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }
}

/// How threads wait for a taken lock: by backing off, so that unlocking is a plain store.
#[derive(Default)]
pub(crate) struct Contenders(());

impl Contenders {
    pub(crate) fn wait_while(&self, taken: impl Fn() -> bool, mut back_off: impl FnMut() -> bool) {
        // A thread that takes the lock again and again gets a longer run, up to a limit: two that
        // alternate are slower than one alone. A thread that took it only once delays nobody.
        let is_busy = || {
            (0..8).any(|_| {
                (0..2).for_each(|_| spin_loop());
                taken()
            })
        };
        while back_off() && is_busy() {}
        while taken() {
            back_off();
        }
    }

    pub(crate) fn release(&self) {}
}
