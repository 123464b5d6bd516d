//! Wakers gathered under a lock, to be woken outside it.

use alloc::vec::Vec;
use core::cell::Cell;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::task::Waker;

use crate::sync::{ByteCell, is_unwinding, run_to_end};

/// How many wakers after the first one call can gather without allocating.
const INLINE: usize = 63;

/// Wakes its wakers, in order, when it is dropped. A lock's guard borrows it, and so goes first.
///
/// Most calls wake one task or none, and never touch `rest`. It belongs to one call on one thread.
pub(crate) struct Wakers {
    first: ManuallyDrop<Cell<Option<Waker>>>,
    has_rest: Cell<bool>,
    /// Initialized if `has_rest`.
    rest: ByteCell<MaybeUninit<Rest>>,
}

struct Rest {
    len: usize,
    inline: [Option<Waker>; INLINE],
    overflow: Vec<Waker>,
}

impl Wakers {
    pub(crate) fn new() -> Self {
        // A struct expression would zero all of `rest` along with these two.
        let mut new = MaybeUninit::<Self>::uninit();
        // SAFETY: they are the only fields that have to be initialized.
        unsafe {
            (&raw mut (*new.as_mut_ptr()).first).write(ManuallyDrop::new(Cell::new(None)));
            (&raw mut (*new.as_mut_ptr()).has_rest).write(Cell::new(false));
            new.assume_init()
        }
    }

    fn is_empty(&self) -> bool {
        // SAFETY: the reference ends here, and no other exists.
        unsafe { &*self.first.as_ptr() }.is_none()
    }

    /// Allocates now, so that pushing `more` wakers cannot fail.
    pub(crate) fn reserve(&self, more: usize) {
        if more > 1 || !self.is_empty() {
            self.reserve_rest(more);
        }
    }

    pub(crate) fn push(&self, waker: Waker) {
        if self.is_empty() {
            core::mem::forget(self.first.replace(Some(waker)));
        } else {
            self.push_rest(waker);
        }
    }

    #[cold]
    fn reserve_rest(&self, more: usize) {
        self.with_rest(|rest| rest.overflow.reserve(more.saturating_sub(INLINE - rest.len)));
    }

    #[cold]
    fn push_rest(&self, waker: Waker) {
        self.with_rest(|rest| match rest.inline.get_mut(rest.len) {
            Some(free) => {
                *free = Some(waker);
                rest.len += 1;
            }
            None => rest.overflow.push(waker),
        });
    }

    fn with_rest(&self, change: impl FnOnce(&mut Rest)) {
        // SAFETY: `change` runs no code of the user's, so this is the one reference.
        let rest = unsafe { &mut *self.rest.get() };
        if !self.has_rest.replace(true) {
            rest.write(Rest { len: 0, inline: [const { None }; INLINE], overflow: Vec::new() });
        }
        // SAFETY: `has_rest` is set.
        change(unsafe { rest.assume_init_mut() });
    }

    #[cold]
    fn wake_with_care(&mut self) {
        let (mut inline, mut overflow): (&mut [_], _) = (&mut [], Vec::new());
        if self.has_rest.get() {
            // SAFETY: `has_rest` is set.
            let rest = unsafe { self.rest.get_mut().assume_init_mut() };
            (inline, overflow) =
                (&mut rest.inline[..rest.len], core::mem::take(&mut rest.overflow));
        }
        let inline = inline.iter_mut().filter_map(Option::take);
        let mut wakers = self.first.take().into_iter().chain(inline).chain(overflow);
        run_to_end(&mut || wakers.next().map(Waker::wake).is_some());
    }
}

impl Drop for Wakers {
    #[inline(always)]
    fn drop(&mut self) {
        if self.has_rest.get() || (!self.is_empty() && is_unwinding()) {
            self.wake_with_care();
        } else if let Some(waker) = self.first.take() {
            waker.wake();
        }
    }
}
