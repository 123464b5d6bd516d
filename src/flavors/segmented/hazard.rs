//! Hazard pointers: each call says which few segments it is using, and those are not freed.
//!
//! A record is a call's only while it is marked busy, and keeps its pointers between calls. So the
//! one swap that takes it also publishes them, and they usually are the ones that the call needs.

use alloc::boxed::Box;
use core::iter::successors;
use core::ptr;

use super::segment::{Header, Segment};
use crate::raw::terms::Side;
use crate::sync::Ordering::{Relaxed, Release, SeqCst};
use crate::sync::{AtomicBool, AtomicPtr};

/// What each of a record's pointers is for.
#[derive(Clone, Copy)]
pub(super) enum Hazard {
    Tail,
    Head,
    End,
    Unlinking,
    Neighbour,
}

/// In place of a segment's address: all of them.
const EVERY_SEGMENT: *mut Header = ptr::dangling_mut();

#[repr(align(128))] // Apart from the records of other threads.
pub(super) struct Record {
    is_busy: AtomicBool,
    pointers: [AtomicPtr<Header>; 5],
    /// The next of the extra records.
    next: AtomicPtr<Record>,
}

impl Record {
    fn new() -> Self {
        Self {
            is_busy: AtomicBool::new(false),
            pointers: core::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
            next: AtomicPtr::new(ptr::null_mut()),
        }
    }

    #[inline]
    fn try_take(&self) -> bool {
        // Ordering: the load is a hint. The swap pairs with `release`, and publishes the pointers.
        !self.is_busy.load(Relaxed) && !self.is_busy.swap(true, SeqCst)
    }

    #[inline]
    pub(super) fn release(&self) {
        // Ordering: pairs with `try_take` and `protects`, which so follow every use of a segment.
        self.is_busy.store(false, Release);
    }

    /// Returns `true` if `segment` was protected already. Otherwise it is from now on, provided that
    /// the caller then finds it still in the list.
    #[inline]
    pub(super) fn protect(&self, hazard: Hazard, segment: Segment) -> bool {
        // Ordering: only the record's owner writes it.
        let was_protected = self.pointers[hazard as usize].load(Relaxed) == segment.as_ptr();
        if !was_protected {
            self.publish(hazard, segment.as_ptr());
        }
        was_protected
    }

    /// Runs `walk`, and keeps every segment that is in the list at any time meanwhile.
    pub(super) fn protect_all<R>(&self, walk: impl FnOnce() -> R) -> R {
        self.publish(Hazard::Unlinking, EVERY_SEGMENT);
        let result = walk();
        self.publish(Hazard::Unlinking, ptr::null_mut());
        result
    }

    #[inline]
    fn publish(&self, hazard: Hazard, address: *mut Header) {
        // Ordering: pairs with `protects`, in the total order of the links.
        self.pointers[hazard as usize].store(address, SeqCst);
    }

    fn protects(&self, segment: Segment) -> bool {
        let covers = |address| address == segment.as_ptr() || address == EVERY_SEGMENT;
        // Ordering: pairs with `try_take`, `release` and `publish`.
        self.is_busy.load(SeqCst) && self.pointers.iter().any(|each| covers(each.load(SeqCst)))
    }
}

/// A channel's records: one for each side, and as many more as calls have ever overlapped.
pub(super) struct Records {
    sides: [Record; 2],
    extra: AtomicPtr<Record>,
}

impl Records {
    pub(super) fn new() -> Self {
        Self { sides: [Record::new(), Record::new()], extra: AtomicPtr::new(ptr::null_mut()) }
    }

    #[inline]
    pub(super) fn take(&self, side: Side) -> &Record {
        let record = &self.sides[side as usize];
        if record.try_take() { record } else { self.take_extra() }
    }

    #[cold]
    fn take_extra(&self) -> &Record {
        loop {
            if let Some(record) = self.extra().find(|record| record.try_take()) {
                return record;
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
        self.sides.iter().chain(self.extra()).any(|record| record.protects(segment))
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
