//! How a segment becomes spent, is unlinked, and is freed.
//!
//! Each of the four events that a segment waits for adds a [mark](Marks) to it, and whoever adds the
//! last pushes it on a stack of spent segments. Three of the events are the cursors' moves. The fourth
//! is the end of the *check for waiters*, which makes sure that no future points into the segment.
//!
//! Calls [collect](SegmentList::collect) at their end, and never under the lock. They unlink one
//! segment at a time, so the list changes as a sequential one would. A thread that finds another's
//! unlinking under way finishes that first, so a stopped thread blocks nobody.

use scopeguard::guard;

use super::{Cursor, ListAccess, SegmentList};
use crate::flavors::segmented::cell::{self, CellRef};
use crate::flavors::segmented::hazard::{Caller, Hazard};
use crate::flavors::segmented::segment::{Marks, Segment, SegmentPtr, SegmentStack};
use crate::sync::Ordering::{Relaxed, SeqCst};

impl SegmentList {
    /// Runs the segment's check for waiters over the cells below `index`.
    ///
    /// The check starts when the segment gets a successor, and goes through the cells once. At a cell
    /// that is in use it stops and sets `WATCHED`, and that cell's user continues it later. It runs
    /// from the last cell to the first, because the last waiter tends to stay longest.
    ///
    /// # Safety
    /// `segment` is of this list, and its check is the caller's, which happens in two ways. The caller
    /// has just given the segment its successor, and `index` is the length. Or the check had stopped at
    /// the cell `index`, which the caller has just stopped using. Afterwards the check no longer keeps
    /// the segment alive.
    #[cold]
    pub(crate) unsafe fn check_for_waiters(&self, segment: Segment<'_>, index: usize) {
        // SAFETY: the check is the caller's. It goes from the last cell down, and ends at the first `true`.
        if CellRef::range(segment, 0..index).rev().any(|cell| unsafe { cell.watch() }) {
            return;
        }
        self.count_kept(-1);
        // Cursors may stay away from a dead segment for ever, so such a one does not wait for them.
        let is_dead = cell::live_cells_below(segment, segment.len) == 0;
        let marks = if is_dead { Marks::SPENT } else { Marks::LEFT_BY_WAITERS };
        // SAFETY: the check has found every cell decided and without a waiter, and none can get one now.
        unsafe { self.mark(segment, marks, &self.spent) };
    }

    /// Adds marks to a segment, and pushes it on `if_spent` if they were the last that it lacked.
    ///
    /// # Safety
    /// `segment` is of this list, and `if_spent` is one of its two stacks of spent segments. The marks
    /// are true, as [`Segment::add_marks`] asks.
    pub(super) unsafe fn mark(&self, segment: Segment<'_>, marks: Marks, if_spent: &SegmentStack) {
        // SAFETY: the caller says that the marks are true. The thread that makes a segment spent owns it.
        unsafe {
            if segment.add_marks(marks) {
                if_spent.push(segment.as_ptr());
            }
        }
        self.note_garbage();
    }

    pub(super) fn note_garbage(&self) {
        // Ordering: pairs with the store in `collect`, which therefore cannot miss an earlier push.
        self.has_garbage.store(true, SeqCst);
    }

    /// Whether a plain call should [collect](Self::collect) at its end.
    pub(crate) fn has_garbage(&self) -> bool {
        // Ordering: this is a hint. If one call misses it, a later one sees it.
        self.has_garbage.load(Relaxed)
    }

    /// Whether the lock's holder should [collect](Self::collect_after_unlock) once it has unlocked.
    pub(crate) fn has_garbage_for_lock_holder(&self) -> bool {
        self.has_garbage() || !self.spent_under_lock.is_empty()
    }

    /// Collects also what was spent under the lock. It passes those segments on one at a time, so that
    /// no plain call finds a whole backlog of them.
    pub(crate) fn collect_after_unlock(&self) {
        self.collect(Caller::Receiver);
        for segment in self.spent_under_lock.take_all() {
            // SAFETY: this thread has taken the segment off the other stack, and so owns it.
            unsafe { self.spent.push(segment) };
            self.collect(Caller::Receiver);
        }
    }

    /// Unlinks the spent segments, and frees the retired ones that no hazard pointer names.
    #[cold]
    pub(crate) fn collect(&self, caller: Caller) {
        let access = ListAccess { list: self, record: self.records.take(caller) };
        // SAFETY: this call has just taken the record, and uses no protected segment after the guard.
        let access = guard(access, |access| unsafe { access.record.release() });
        // On a channel whose sends never have to look for room, nothing else moves the end cursor.
        // SAFETY: this call owns the record, and relies on none of its pointers.
        unsafe { access.end() };
        // Ordering: pairs with `note_garbage`.
        self.has_garbage.store(false, SeqCst);
        for segment in self.spent.take_all() {
            // SAFETY: this call owns the record, relies on none of its pointers, and owns the segment.
            unsafe { access.unlink(segment) };
        }
        drop(access);
        for segment in self.retired.take_all() {
            if self.records.is_protected(segment) {
                // SAFETY: this thread has just taken the segment off that stack, and so owns it.
                unsafe { self.retired.push(segment) };
            } else {
                // SAFETY: this thread owns the segment. It is retired, so no call can newly protect it,
                // and the scan has found none that does.
                unsafe { segment.free() };
                self.count_kept(-1);
            }
        }
    }
}

impl ListAccess<'_> {
    /// Takes a spent segment out of the list, and retires it.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. This uses all the hazard pointers. The caller has taken
    /// `segment` off the stack of spent segments.
    unsafe fn unlink(self, segment: SegmentPtr) {
        let list = self.list;
        // SAFETY: the segment is spent and linked, and is named in `unlinking` only when no other is.
        // `finish_unlinking` returns once that word has stopped naming it, so it is then unlinked. This
        // thread has owned it throughout.
        unsafe {
            while !list.unlinking.replace(None, Some(segment)) {
                self.finish_unlinking();
            }
            self.finish_unlinking();
            list.count_kept(1);
            list.retired.push(segment);
        }
    }

    /// Finishes the unlinking that is under way, if there is one.
    ///
    /// Any number of threads may do this at once. Each step is a compare-and-swap from a value that
    /// never comes back, so a helper that comes late changes nothing.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. This uses all the hazard pointers.
    unsafe fn finish_unlinking(self) {
        let list = self.list;
        let Some(target) = list.unlinking.get() else { return };
        // Gives `None` if another thread has finished the unlinking meanwhile.
        let protect = |hazard, segment: SegmentPtr| {
            // SAFETY: the caller owns the record. `Neighbour` serves for one neighbour at a time.
            unsafe { self.record.protect(hazard, segment) };
            let is_under_way = list.unlinking.get() == Some(target);
            // SAFETY: while `target` is being unlinked, it is not retired and no other segment is
            // unlinked. So neither it nor a neighbour was retired before the pointer was published.
            is_under_way.then(|| unsafe { segment.as_ref() })
        };
        let Some(segment) = protect(Hazard::Unlinking, target) else { return };
        let (previous, next) = (segment.previous.get(), segment.next.get());
        if let Some(previous) = previous {
            let Some(previous) = protect(Hazard::Neighbour, previous) else { return };
            // SAFETY: the link skips the segment that is being unlinked, and leads to its successor.
            unsafe { previous.next.replace(Some(target), next) };
        } else {
            // SAFETY: the link skips the segment that is being unlinked, and leads to its successor.
            unsafe { list.first.replace(Some(target), next) };
        }
        // A spent segment always has a successor, so only `protect` can give `None` here.
        let Some(next) = next.and_then(|next| protect(Hazard::Neighbour, next)) else { return };
        // SAFETY: the link skips the segment that is being unlinked, and leads to its predecessor.
        unsafe { next.previous.replace(Some(target), previous) };
        for cursor in [Cursor::Tail, Cursor::Head, Cursor::End] {
            // SAFETY: `next` is no longer used, and `Unlinking` still protects `target`.
            unsafe { self.move_clear_of(cursor, target) };
        }
        // SAFETY: both neighbours now skip the segment, and no cursor is on it or can get there.
        unsafe { list.unlinking.replace(Some(target), None) };
    }

    /// Moves a cursor on while it is on the segment `unlinked`.
    ///
    /// It also moves a cursor that is done with any other segment. A slow thread may have read the old
    /// link from there to `unlinked`, and its attempt to move the cursor along that link has to fail.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. This uses the cursor's hazard pointer, and `Neighbour`.
    /// The caller keeps `unlinked` alive, and its unlinking has begun.
    unsafe fn move_clear_of(self, cursor: Cursor, unlinked: SegmentPtr) {
        loop {
            // SAFETY: the caller's conditions include those of `read`.
            let at = unsafe { self.read(cursor) };
            let is_on_it = at.segment().as_ptr() == unlinked;
            let is_done = at.is_past_last()
                && (cursor != Cursor::Tail || at.undecided_before().is_none())
                && at.segment().next.get().is_some();
            if !is_on_it && !is_done {
                return;
            }
            // SAFETY: `at` was just read. It is past its last cell, or on the segment being unlinked.
            unsafe { self.move_to_next_segment(cursor, at) };
        }
    }
}
