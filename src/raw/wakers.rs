//! Wakers gathered under a lock, to be woken outside it.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::cell::Cell;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::ptr;
use core::task::Waker;

use crate::sync::{ByteCell, run_to_end};

/// How many wakers one call can gather without allocating.
const INLINE: usize = 64;

/// Wakes its wakers, in order, when it is dropped. A lock's guard borrows it, and so goes first.
///
/// Invariant: the first `len` of `inline`, or all of them, are initialized, and `overflow` has the
/// rest. It belongs to one call on one thread.
pub(crate) struct Wakers {
    len: Cell<usize>,
    #[expect(clippy::box_collection, reason = "a null pointer is the cheapest to set and test")]
    overflow: ManuallyDrop<Cell<Option<Box<Vec<Waker>>>>>,
    inline: ByteCell<MaybeUninit<[Waker; INLINE]>>,
}

impl Wakers {
    #[inline]
    pub(crate) fn new() -> Self {
        // A struct expression would zero the whole array along with these two.
        let mut new = MaybeUninit::<Self>::uninit();
        // SAFETY: they are the only fields that have to be initialized.
        unsafe {
            (&raw mut (*new.as_mut_ptr()).len).write(Cell::new(0));
            (&raw mut (*new.as_mut_ptr()).overflow).write(ManuallyDrop::new(Cell::new(None)));
            new.assume_init()
        }
    }

    /// Allocates now, so that pushing `more` wakers cannot fail.
    #[inline]
    pub(crate) fn reserve(&self, more: usize) {
        if more > INLINE || self.len.get() > INLINE - more {
            self.reserve_overflow(more);
        }
    }

    #[inline]
    pub(crate) fn push(&self, waker: Waker) {
        let len = self.len.get();
        if len < INLINE {
            // SAFETY: the index is in range, and no reference to the array exists.
            unsafe { self.inline(len).write(waker) };
        } else {
            self.push_overflow(waker);
        }
        self.len.set(len + 1);
    }

    /// Wakes a single waker at once, without the care for panics that dropping takes.
    #[inline]
    pub(crate) fn wake_if_single(&self) {
        if self.len.get() == 1 {
            self.len.set(0);
            // SAFETY: it was initialized, and no longer counts as such.
            unsafe { self.inline(0).read() }.wake();
        }
    }

    #[inline]
    fn inline(&self, index: usize) -> *mut Waker {
        self.inline.get().cast::<Waker>().wrapping_add(index)
    }

    #[cold]
    fn reserve_overflow(&self, more: usize) {
        self.with_overflow(|overflow| overflow.reserve(more));
    }

    #[cold]
    fn push_overflow(&self, waker: Waker) {
        self.with_overflow(|overflow| overflow.push(waker));
    }

    fn with_overflow(&self, change: impl FnOnce(&mut Vec<Waker>)) {
        // SAFETY: `change` only adds to the vector, so this is the one reference to it.
        change(unsafe { &mut *self.overflow.as_ptr() }.get_or_insert_default());
    }

    #[cold]
    fn wake_all(&mut self) {
        // SAFETY: by the invariant, and each is read once, since this is the last use of `self`.
        let inline = (0..self.len.get().min(INLINE)).map(|at| unsafe { self.inline(at).read() });
        let mut wakers =
            inline.chain(self.overflow.take().map_or_else(Vec::new, |overflow| *overflow));
        run_to_end(&mut || wakers.next().map(Waker::wake).is_some());
    }
}

impl Drop for Wakers {
    #[inline]
    fn drop(&mut self) {
        let overflow =
            self.overflow.get_mut().as_deref().map_or(0, |list| ptr::from_ref(list).addr());
        if self.len.get() | overflow != 0 {
            self.wake_all();
        }
    }
}
