//! Hazard pointers, by which a call says which segments it is using, so that those are not freed.
//!
//! A call takes a [`Record`], which has five pointers, and releases it at its end. To use a segment,
//! the call stores its address in one of the pointers, and then checks that the segment is still in
//! the list. A thread that has unlinked a segment scans all records before it frees that segment.
//! All these steps are sequentially consistent, so either the call sees the unlinking and starts
//! again, or the scan sees the pointer and leaves the segment for later.
//!
//! A record protects only while it is taken, and it keeps its pointers between calls. So the
//! compare-and-swap that takes it also publishes them. They usually are the ones that the next call
//! needs, and that call then stores nothing more.

use alloc::boxed::Box;
use core::iter::successors;
use core::ptr::{self, NonNull};

use crossbeam_utils::CachePadded;

use super::segment::{SegmentHeader, SegmentPtr};
use crate::sync::Ordering::{Relaxed, Release, SeqCst};
use crate::sync::{AtomicBool, AtomicPtr, begin_step, end_step};

/// Names one of a record's pointers, by the segment that it is used for.
#[derive(Clone, Copy)]
pub(super) enum Hazard {
    Tail,
    Head,
    End,
    /// The segment that is being unlinked. During a walk this pointer protects every segment.
    Unlinking,
    /// The segment before or after one that another pointer protects.
    Neighbour,
}

/// The kinds of caller that each have a record of their own. A second call of the same kind at the
/// same time takes an extra record.
#[derive(Clone, Copy)]
pub(super) enum Caller {
    Sender,
    Receiver,
}

/// A hazard pointer with this value protects all segments. No segment has this address, since it is
/// not aligned as they are.
const EVERY_SEGMENT: SegmentPtr = SegmentPtr(NonNull::dangling());

/// One call's hazard pointers. The call that has taken a record is its *owner*.
pub(super) struct Record {
    is_taken: AtomicBool,
    /// In the order of [`Hazard`].
    pointers: [AtomicPtr<SegmentHeader>; 5],
    /// The next of the extra records.
    next: AtomicPtr<PaddedRecord>,
}

/// Every call writes its record, so no two records share a cache line.
type PaddedRecord = CachePadded<Record>;

impl Record {
    fn new() -> PaddedRecord {
        let pointers = core::array::from_fn(|_| AtomicPtr::new(ptr::null_mut()));
        let (is_taken, next) = (AtomicBool::new(false), AtomicPtr::new(ptr::null_mut()));
        CachePadded::new(Self { is_taken, pointers, next })
    }

    /// Makes the caller the owner, unless the record has one.
    pub(super) fn try_take(&self) -> bool {
        // Ordering: pairs with `release`, and publishes the pointers to `protects`.
        let has_taken = self.is_taken.compare_exchange(false, true, SeqCst, Relaxed).is_ok();
        if has_taken {
            // A user's loom model treats all that a call does with its record as one step.
            begin_step();
        }
        has_taken
    }

    /// # Safety
    /// The caller owns the record, and no longer relies on it to keep any segment alive.
    pub(super) unsafe fn release(&self) {
        // Ordering: pairs with `try_take` and `protects`, which so come after each use of a segment.
        //
        // This store need not be in the total order. A scan that reads it has not seen the next
        // `try_take`, and so precedes that in the total order, as does the unlinking before the scan.
        // The next owner therefore sees the unlinking. Some versions of Miri let a scan read this
        // store after that `try_take`, and then report a data race that cannot happen
        // (https://github.com/rust-lang/miri/issues/5104).
        #[cfg(miri)]
        self.is_taken.store(false, SeqCst);
        #[cfg(not(miri))]
        self.is_taken.store(false, Release);
        end_step();
    }

    /// Points `hazard` at `segment`, and returns `true` if it pointed there already.
    ///
    /// This alone does not keep the segment alive. It does once the caller has seen the segment in
    /// the list, at a time when the pointer was there and the caller owned the record.
    ///
    /// # Safety
    /// The caller owns the record, and no longer relies on `hazard` to keep another segment alive.
    pub(super) unsafe fn protect(&self, hazard: Hazard, segment: SegmentPtr) -> bool {
        let pointer = &self.pointers[hazard as usize];
        // Ordering: only the record's owner writes the pointer.
        let was_protected = pointer.load(Relaxed) == segment.0.as_ptr();
        if !was_protected {
            // Ordering: pairs with `protects`, in the total order of the links.
            pointer.store(segment.0.as_ptr(), SeqCst);
        }
        was_protected
    }

    /// Runs `walk`. Until that returns, no segment is freed that is in the list at any time meanwhile.
    ///
    /// # Safety
    /// The caller owns the record, and does not rely on [`Hazard::Unlinking`], also within `walk`.
    pub(super) unsafe fn protect_all<R>(&self, walk: impl FnOnce() -> R) -> R {
        // SAFETY: the caller owns the record, and has no other use for this pointer.
        unsafe { self.protect(Hazard::Unlinking, EVERY_SEGMENT) };
        let result = walk();
        // Ordering: pairs with `protects`, so that a segment is freed after the walk has read it.
        self.pointers[Hazard::Unlinking as usize].store(ptr::null_mut(), Release);
        result
    }

    fn protects(&self, segment: SegmentPtr) -> bool {
        let covers = |address| [segment, EVERY_SEGMENT].iter().any(|it| it.0.as_ptr() == address);
        let mut pointers = self.pointers.iter();
        // Ordering: pairs with `try_take`, `release`, `protect` and `protect_all`.
        self.is_taken.load(SeqCst) && pointers.any(|pointer| covers(pointer.load(SeqCst)))
    }
}

/// All the records of a channel.
pub(super) struct Records {
    /// One for each kind of [`Caller`], and then the one for the lock's holder.
    fixed: [PaddedRecord; 3],
    /// A list that grows when more calls overlap than ever before, and never shrinks.
    extra: AtomicPtr<PaddedRecord>,
}

impl Records {
    pub(super) fn new() -> Self {
        Self { fixed: [(); 3].map(|()| Record::new()), extra: AtomicPtr::new(ptr::null_mut()) }
    }

    /// The record that only the holder of the channel's lock takes, so that locking needs no extra one.
    pub(super) fn of_lock_holder(&self) -> &Record {
        &self.fixed[2]
    }

    /// Returns a record of which the caller is now the owner.
    pub(super) fn take(&self, caller: Caller) -> &Record {
        let usual = &self.fixed[caller as usize];
        if usual.try_take() { usual } else { self.take_extra() }
    }

    #[cold]
    fn take_extra(&self) -> &Record {
        loop {
            // Ordering: the load is only a hint, which spares the cache lines of records in use.
            if let Some(free) = self.extra().find(|it| !it.is_taken.load(Relaxed) && it.try_take())
            {
                return free;
            }
            let last = self.extra().last().map_or(&self.extra, |record| &record.next);
            let new = Box::into_raw(Box::new(Record::new()));
            // Ordering: pairs with `extra`, and is in the total order for the reason given there.
            if last.compare_exchange(ptr::null_mut(), new, SeqCst, SeqCst).is_err() {
                // SAFETY: the compare-and-swap has failed, so no other thread knows the box.
                drop(unsafe { Box::from_raw(new) });
            }
        }
    }

    fn extra(&self) -> impl Iterator<Item = &Record> {
        fn follow(link: &AtomicPtr<PaddedRecord>) -> Option<&Record> {
            // Ordering: pairs with `take_extra`, in the total order of the links. So if a scan misses
            // a new record, that record's owner sees the unlinking that came before the scan.
            let next = link.load(SeqCst);
            // SAFETY: `take_extra` links only boxes, and nothing frees them before `self` is dropped.
            unsafe { next.as_ref() }.map(|record| &**record)
        }
        successors(follow(&self.extra), |record| follow(&record.next))
    }

    /// Whether a call may still be using `segment`, which the caller has seen unlinked.
    pub(super) fn is_protected(&self, segment: SegmentPtr) -> bool {
        let fixed = self.fixed.iter().map(|record| &**record);
        fixed.chain(self.extra()).any(|record| record.protects(segment))
    }
}

impl Drop for Records {
    fn drop(&mut self) {
        // Ordering: no other thread has access any more.
        let mut next = self.extra.load(Relaxed);
        while !next.is_null() {
            // SAFETY: `take_extra` made the box, and no borrow of a record outlives `self`.
            next = unsafe { Box::from_raw(next) }.next.load(Relaxed);
        }
    }
}
