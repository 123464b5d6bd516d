//! Wakers gathered under a lock, to be woken outside it.

use alloc::vec::Vec;
use core::mem::MaybeUninit;
use core::task::Waker;

use crate::sync::{is_unwinding, run_to_end};

/// How many wakers one call can gather without allocating.
const INLINE: usize = 64;

/// Wakes its wakers, in order, when dropped. Create it before taking the lock.
pub(crate) struct Wakeups {
    /// The first `len` of `inline`, or all of them, are initialized.
    len: usize,
    inline: [MaybeUninit<Waker>; INLINE],
    /// Initialized once `len` is above `INLINE`.
    overflow: MaybeUninit<Vec<Waker>>,
    owes_a_turn: bool,
}

impl Wakeups {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            len: 0,
            inline: [const { MaybeUninit::uninit() }; INLINE],
            overflow: MaybeUninit::uninit(),
            owes_a_turn: false,
        }
    }

    /// Runs `gather`, and then wakes what it gathered.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn after<R>(gather: impl FnOnce(&mut Self) -> R) -> R {
        let result;
        {
            let mut wakeups = Self::new();
            result = gather(&mut wakeups);
            // The wakers run while `result` is a variable: a panic would leak a return value.
        }
        result
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Notes that a call without the lock has left somebody for the lock's holder to serve.
    pub(crate) fn owe_a_turn(&mut self) {
        self.owes_a_turn = true;
    }

    #[inline(always)]
    pub(crate) fn owes_a_turn(&self) -> bool {
        self.owes_a_turn
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, waker: Option<Waker>) {
        let Some(waker) = waker else { return };
        match self.inline.get_mut(self.len) {
            Some(free) => _ = free.write(waker),
            None => self.add_to_overflow(waker),
        }
        self.len += 1;
    }

    #[cold]
    fn add_to_overflow(&mut self, waker: Waker) {
        if self.len == INLINE {
            self.overflow.write(Vec::new());
        }
        // SAFETY: initialized just now, or when `len` went above `INLINE`.
        unsafe { self.overflow.assume_init_mut() }.push(waker);
    }

    #[cold]
    fn wake_with_care(&mut self) {
        // SAFETY: `len` says what is initialized, and this is the last use of `self`.
        let mut wakers = unsafe {
            let inline = self.inline.iter().take(self.len).map(|waker| waker.assume_init_read());
            let has_overflow = self.len > INLINE;
            inline.chain(if has_overflow { self.overflow.assume_init_read() } else { Vec::new() })
        };
        run_to_end(|| wakers.next().map(Waker::wake).is_some());
    }
}

impl Drop for Wakeups {
    #[inline(always)]
    fn drop(&mut self) {
        match self.len {
            0 => {}
            // SAFETY: it is initialized, and this is the last use of `self`.
            1 if !is_unwinding() => unsafe { self.inline[0].assume_init_read() }.wake(),
            _ => self.wake_with_care(),
        }
    }
}
