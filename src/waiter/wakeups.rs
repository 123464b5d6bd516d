//! Wakers gathered under a lock, to be woken outside it.

use alloc::vec::Vec;
use core::mem::{self, ManuallyDrop, MaybeUninit};
use core::task::Waker;

use crate::sync::run_to_end;

/// How many wakers one call can gather without allocating.
const INLINE: usize = 64;

/// Wakes its wakers, in order, when dropped. Create it before taking the lock.
pub(crate) struct Wakeups {
    /// The first `len` of `inline` are initialized.
    len: usize,
    inline: [MaybeUninit<Waker>; INLINE],
    /// Empty unless `inline` is full.
    overflow: ManuallyDrop<Vec<Waker>>,
}

impl Wakeups {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            len: 0,
            inline: [const { MaybeUninit::uninit() }; INLINE],
            overflow: ManuallyDrop::new(Vec::new()),
        }
    }

    /// Runs `gather`, and then wakes what it gathered.
    #[inline]
    pub(crate) fn after<R>(gather: impl FnOnce(&mut Self) -> R) -> R {
        let result;
        {
            let mut wakeups = Self::new();
            result = gather(&mut wakeups);
            // The wakers run while `result` is a variable: a panic would leak a return value.
        }
        result
    }

    #[inline]
    pub(crate) fn add(&mut self, waker: Option<Waker>) {
        let Some(waker) = waker else { return };
        match self.inline.get_mut(self.len) {
            Some(free) => {
                free.write(waker);
                self.len += 1;
            }
            None => self.overflow.push(waker),
        }
    }

    #[cold]
    fn wake_several(&mut self) {
        let inline = self.inline[..self.len].iter();
        // SAFETY: these are initialized, and this is the last use of `self`.
        let inline = inline.map(|waker| unsafe { waker.assume_init_read() });
        let mut wakers = inline.chain(mem::take(&mut *self.overflow));
        run_to_end(|| wakers.next().map(Waker::wake).is_some());
    }
}

impl Drop for Wakeups {
    #[inline]
    fn drop(&mut self) {
        match self.len {
            0 => {}
            // SAFETY: it is initialized, and this is the last use of `self`.
            1 => unsafe { self.inline[0].assume_init_read() }.wake(),
            _ => self.wake_several(),
        }
    }
}
