//! Hazard pointers: each call says which few segments it is using, and those are not freed.
//!
//! A record protects only while it is marked busy, and keeps its pointers between calls. So the one
//! swap that takes it also publishes them, and they usually are the ones that the call needs.

use alloc::boxed::Box;
use core::iter::successors;
use core::ptr::{self, NonNull};

use super::segment::{Header, Segment};
use crate::sync::Ordering::{Relaxed, Release, SeqCst};
use crate::sync::{AtomicBool, AtomicPtr, begin_step, end_step, is_sabotaged};

/// What each of a record's pointers is for.
#[derive(Clone, Copy)]
pub(super) enum Hazard {
    Tail,
    Head,
    End,
    Unlinking,
    Neighbour,
}

/// Who has a record of their own, as long as no two of a kind overlap.
#[derive(Clone, Copy)]
pub(super) enum Caller {
    Sender,
    Receiver,
    /// There is only ever one.
    LockHolder,
}

/// In place of a segment's address: all of them.
const EVERY_SEGMENT: Segment = Segment(NonNull::dangling());

#[repr(align(128))] // Apart from the records of other threads.
pub(super) struct Record {
    is_busy: AtomicBool,
    pointers: [AtomicPtr<Header>; 5],
    /// The next of the extra records.
    next: AtomicPtr<Record>,
}

impl Record {
    fn new() -> Self {
        let pointers = core::array::from_fn(|_| AtomicPtr::new(ptr::null_mut()));
        Self { is_busy: AtomicBool::new(false), pointers, next: AtomicPtr::new(ptr::null_mut()) }
    }

    pub(super) fn try_take(&self) -> bool {
        // Ordering: pairs with `release`, and publishes the pointers to `protects`.
        self.is_busy
            .compare_exchange(false, true, SeqCst, Relaxed)
            .inspect(|_| begin_step())
            .is_ok()
    }

    pub(super) fn release(&self) {
        // Ordering: pairs with `try_take` and `protects`, which so follow every use of a segment.
        // A scan that reads this `false` comes before the next `try_take` in the total order, so the
        // next owner sees the unlinking. Miri has let a later scan read it too, which the memory
        // model forbids (https://github.com/rust-lang/miri/issues/5104), and reported a data race.
        #[cfg(miri)]
        self.is_busy.store(false, SeqCst);
        #[cfg(not(miri))]
        self.is_busy.store(false, Release);
        end_step();
    }

    /// Returns `true` if `segment` was protected already. Otherwise it is from now on, provided that
    /// the caller then finds it still in the list.
    pub(super) fn protect(&self, hazard: Hazard, segment: Segment) -> bool {
        let pointer = &self.pointers[hazard as usize];
        // Ordering: only the record's owner writes it.
        let was_protected = pointer.load(Relaxed) == segment.0.as_ptr();
        if !was_protected {
            // Ordering: pairs with `protects`, in the total order of the links.
            pointer.store(segment.0.as_ptr(), SeqCst);
        }
        was_protected
    }

    /// Runs `walk`, and keeps every segment that is in the list at any time meanwhile.
    pub(super) fn protect_all<R>(&self, walk: impl FnOnce() -> R) -> R {
        self.protect(Hazard::Unlinking, EVERY_SEGMENT);
        let result = walk();
        // Ordering: as in `release`.
        self.pointers[Hazard::Unlinking as usize].store(ptr::null_mut(), Release);
        result
    }

    fn protects(&self, segment: Segment) -> bool {
        let is_ignored = [
            is_sabotaged("protect-tail"),
            is_sabotaged("protect-head"),
            is_sabotaged("protect-end"),
            is_sabotaged("protect-unlinking"),
            is_sabotaged("protect-neighbour"),
        ];
        let covers = |address| [segment, EVERY_SEGMENT].iter().any(|it| it.0.as_ptr() == address);
        let mut pointers = self.pointers.iter().zip(is_ignored).filter(|(_, ignored)| !ignored);
        // Ordering: pairs with `try_take`, `release` and `protect`.
        self.is_busy.load(SeqCst) && pointers.any(|(each, _)| covers(each.load(SeqCst)))
    }
}

/// A channel's records: one for each [`Caller`], and as many more as calls have ever overlapped.
pub(super) struct Records {
    own: [Record; 3],
    extra: AtomicPtr<Record>,
}

impl Records {
    pub(super) fn new() -> Self {
        Self { own: [(); 3].map(|()| Record::new()), extra: AtomicPtr::new(ptr::null_mut()) }
    }

    pub(super) fn of(&self, caller: Caller) -> &Record {
        &self.own[caller as usize]
    }

    pub(super) fn take(&self, caller: Caller) -> &Record {
        if self.of(caller).try_take() { self.of(caller) } else { self.take_extra() }
    }

    #[cold]
    fn take_extra(&self) -> &Record {
        loop {
            // Ordering: only a hint, which spares the cache lines of records that are in use.
            if let Some(free) = self.extra().find(|it| !it.is_busy.load(Relaxed) && it.try_take()) {
                return free;
            }
            let last = self.extra().last().map_or(&self.extra, |record| &record.next);
            let new = Box::into_raw(Box::new(Record::new()));
            // Ordering: pairs with `extra`.
            if last.compare_exchange(ptr::null_mut(), new, SeqCst, SeqCst).is_err() {
                // SAFETY: the box was never published.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }

    fn extra(&self) -> impl Iterator<Item = &Record> {
        // SAFETY: a record that is linked stays until the channel is dropped.
        // Ordering: pairs with `take_extra`, in the total order of the links.
        let follow = |link: &AtomicPtr<Record>| unsafe { link.load(SeqCst).as_ref() };
        successors(follow(&self.extra), move |record| follow(&record.next))
    }

    pub(super) fn protect(&self, segment: Segment) -> bool {
        self.own.iter().chain(self.extra()).any(|record| record.protects(segment))
    }
}

impl Drop for Records {
    fn drop(&mut self) {
        // Ordering: no other thread is left.
        let mut next = self.extra.load(Relaxed);
        while !next.is_null() {
            // SAFETY: `take_extra` made the box, and no call is left to use it.
            next = unsafe { Box::from_raw(next) }.next.load(Relaxed);
        }
    }
}
