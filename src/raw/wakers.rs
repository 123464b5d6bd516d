//! What a call gathers under a lock, and does once it has unlocked.
//!
//! Waking runs the user's code, which may call back into the channel, so it must not happen under the
//! lock. A call therefore puts the wakers of those whom it serves in a [`Wakers`] on its stack. A flavor
//! can also leave a [`Cleanup`] there, for work that is too slow to be done under the lock.

use core::cell::Cell;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::ptr::NonNull;
use core::task::Waker;

use smallvec::SmallVec;

use crate::sync::{ByteCell, is_unwinding, run_to_end};

/// A job that runs after the unlock, such as freeing the segments that the lock's holder has emptied.
pub(crate) struct Cleanup {
    job: unsafe fn(NonNull<()>),
    argument: NonNull<()>,
}

impl Cleanup {
    /// # Safety
    /// This thread may call `job(argument)` once, at any later time.
    pub(crate) unsafe fn new(job: unsafe fn(NonNull<()>), argument: NonNull<()>) -> Self {
        Self { job, argument }
    }

    fn run(self) {
        // SAFETY: the caller of `new` has allowed one call, and this uses up `self`, which is not `Send`.
        unsafe { (self.job)(self.argument) }
    }
}

/// The cleanups, and all wakers but the first.
struct Rest {
    /// The inline capacity lets a call gather 65 wakers in all without allocating.
    wakers: SmallVec<[Waker; 64]>,
    /// A channel leaves at most one cleanup each time that it is unlocked, so only a select has
    /// several.
    cleanups: SmallVec<[Cleanup; 8]>,
}

impl Rest {
    /// Frees the vectors' memory once both are empty. The destructor of a `Rest` never runs.
    fn free_memory(&mut self) {
        self.wakers.shrink_to_fit();
        if self.cleanups.spilled() {
            self.cleanups = SmallVec::new();
        }
    }
}

/// When this is dropped, it wakes its wakers in order, and then runs its cleanups. A lock's guard
/// borrows it, and so is dropped first.
///
/// Most calls wake one task or none, and never touch `rest`. A `Wakers` belongs to one call on one
/// thread.
pub(crate) struct Wakers {
    first: ManuallyDrop<Cell<Option<Waker>>>,
    has_rest: Cell<bool>,
    /// This is initialized if `has_rest` is set.
    rest: ByteCell<MaybeUninit<Rest>>,
}

impl Wakers {
    pub(crate) fn new() -> Self {
        // A struct expression would zero all of `rest` along with these two.
        let mut new = MaybeUninit::<Self>::uninit();
        // SAFETY: `first` and `has_rest` are written here, and `rest` needs no initializing.
        unsafe {
            (&raw mut (*new.as_mut_ptr()).first).write(ManuallyDrop::new(Cell::new(None)));
            (&raw mut (*new.as_mut_ptr()).has_rest).write(Cell::new(false));
            new.assume_init()
        }
    }

    fn is_empty(&self) -> bool {
        // SAFETY: the reference to `first` ends with this line, and no method keeps another.
        unsafe { &*self.first.as_ptr() }.is_none()
    }

    /// Allocates now, so that pushing `more` wakers cannot fail.
    pub(crate) fn reserve(&self, more: usize) {
        if more > 1 || !self.is_empty() {
            self.with_rest(move |rest| rest.wakers.reserve(more));
        }
    }

    pub(crate) fn push(&self, waker: Waker) {
        if self.is_empty() {
            core::mem::forget(self.first.replace(Some(waker)));
        } else {
            self.with_rest(|rest| rest.wakers.push(waker));
        }
    }

    /// Has a cleanup run after the wake-ups. `make` is called only once there is room for its
    /// result.
    pub(crate) fn defer(&self, make: impl FnOnce() -> Cleanup) {
        self.with_rest(|rest| rest.cleanups.reserve(1));
        let cleanup = make();
        self.with_rest(|rest| rest.cleanups.push(cleanup));
    }

    #[cold]
    fn with_rest<R>(&self, change: impl FnOnce(&mut Rest) -> R) -> R {
        // SAFETY: no `change` in this module calls `with_rest` again, and a waker's code cannot
        // reach a `Wakers` that is being dropped. So this is the only reference.
        let rest = unsafe { &mut *self.rest.get() };
        if !self.has_rest.replace(true) {
            rest.write(Rest { wakers: SmallVec::new(), cleanups: SmallVec::new() });
        }
        // SAFETY: whichever call set `has_rest` has initialized `rest`, just above.
        change(unsafe { rest.assume_init_mut() })
    }

    /// Wakes every waker and runs every cleanup, even if some of them panic.
    #[cold]
    fn wake_with_care(&mut self) {
        self.with_rest(|rest| {
            let mut rest = scopeguard::guard(rest, Rest::free_memory);
            let Rest { wakers, cleanups } = &mut **rest;
            let mut wakers = self.first.take().into_iter().chain(wakers.drain(..));
            run_to_end(&mut || {
                wakers
                    .next()
                    .map(Waker::wake)
                    .or_else(|| cleanups.pop().map(Cleanup::run))
                    .is_some()
            });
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
