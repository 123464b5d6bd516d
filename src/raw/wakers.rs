//! Wakers gathered under a lock, to be woken outside it.

use core::cell::Cell;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::task::Waker;

use smallvec::SmallVec;

use crate::sync::{ByteCell, is_unwinding, run_to_end};

/// One call can gather these, and one more, without allocating.
type Rest = SmallVec<[Waker; 64]>;

/// Wakes its wakers, in order, when it is dropped. A lock's guard borrows it, and so goes first.
///
/// Most calls wake one task or none, and never touch `rest`. It belongs to one call on one thread.
pub(crate) struct Wakers {
    first: ManuallyDrop<Cell<Option<Waker>>>,
    has_rest: Cell<bool>,
    /// Initialized if `has_rest`.
    rest: ByteCell<MaybeUninit<Rest>>,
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
            self.with_rest(move |rest| rest.reserve(more));
        }
    }

    pub(crate) fn push(&self, waker: Waker) {
        if self.is_empty() {
            core::mem::forget(self.first.replace(Some(waker)));
        } else {
            self.with_rest(|rest| rest.push(waker));
        }
    }

    #[cold]
    fn with_rest<R>(&self, change: impl FnOnce(&mut Rest) -> R) -> R {
        // SAFETY: nothing that `change` runs comes here again, so this is the one reference.
        let rest = unsafe { &mut *self.rest.get() };
        if !self.has_rest.replace(true) {
            rest.write(Rest::new());
        }
        // SAFETY: `has_rest` is set.
        change(unsafe { rest.assume_init_mut() })
    }

    #[cold]
    fn wake_with_care(&mut self) {
        self.with_rest(|rest| {
            // Once it is empty, that frees all its memory.
            let mut rest = scopeguard::guard(rest, Rest::shrink_to_fit);
            let mut wakers = self.first.take().into_iter().chain(rest.drain(..));
            run_to_end(&mut || wakers.next().map(Waker::wake).is_some());
        });
    }
}

impl Drop for Wakers {
    fn drop(&mut self) {
        if self.has_rest.get() || (!self.is_empty() && is_unwinding()) {
            self.wake_with_care();
        } else if let Some(waker) = self.first.take() {
            waker.wake();
        }
    }
}
