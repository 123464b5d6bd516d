//! Safe access to the cursors, for the length of one call.
//!
//! A cell that was found through a cursor is protected by that cursor's hazard pointer, and so only
//! until the call reads that cursor again or ends. The types here have the borrow checker enforce
//! this. A [`Cursors`] is the exclusive right to read cursors for its lifetime. Reading one uses up
//! that right, and gives a view with the same lifetime. So the next read needs a new borrow of the
//! [`CallGuard`], which ends every earlier view.
//!
//! A send looks at the buffer while it holds on to the back, so [`Cursors::back_and_buffer`] splits
//! the right in two.

use super::cell::CellRef;
use super::hazard::{Caller, Record};
use super::list::{Cursor, CursorView, ListAccess};
use super::queue::CellQueue;

/// A call that takes no lock. It owns a hazard record, and releases that when it is dropped, also if a
/// waker or an allocation panics.
pub(super) struct CallGuard<'a> {
    queue: &'a CellQueue,
    record: &'a Record,
}

impl<'a> CallGuard<'a> {
    pub(super) fn begin(queue: &'a CellQueue, caller: Caller) -> Self {
        Self { queue, record: queue.list.records.take(caller) }
    }

    pub(super) fn cursors(&mut self) -> Cursors<'_> {
        Cursors { queue: self.queue, record: self.record }
    }
}

impl Drop for CallGuard<'_> {
    fn drop(&mut self) {
        // SAFETY: `begin` has taken the record, and each view borrows from `self` and so has ended.
        unsafe { self.record.release() };
    }
}

/// The exclusive use of a record's hazard pointers for `'a`.
///
/// Invariant: the record is one of the queue's, and stays taken for `'a`. Nothing else uses its
/// pointers or relies on them meanwhile. Those are the conditions of [`ListAccess`].
pub(super) struct Cursors<'a> {
    queue: &'a CellQueue,
    record: &'a Record,
}

impl<'a> Cursors<'a> {
    /// # Safety
    /// The caller holds the channel's lock for `'a`, and so owns the record of the lock's holder. It
    /// makes no other use of that record meanwhile.
    pub(super) unsafe fn of_lock_holder(queue: &'a CellQueue) -> Self {
        Self { queue, record: queue.list.records.of_lock_holder() }
    }

    pub(super) fn queue(&self) -> &'a CellQueue {
        self.queue
    }

    fn access(self) -> ListAccess<'a> {
        ListAccess { list: &self.queue.list, record: self.record }
    }

    /// The first undecided cell. No later cell has a message.
    pub(super) fn back(self) -> CursorView<'a> {
        // SAFETY: by the type's invariant, this has the tail's pointer to itself for `'a`.
        unsafe { self.access().back() }
    }

    /// The first cell that is neither dead nor claimed by a receive.
    pub(super) fn front(self) -> CursorView<'a> {
        // SAFETY: by the type's invariant, this has the head's pointer to itself for `'a`.
        unsafe { self.access().front() }
    }

    /// The first pending cell: that of the longest-parked send, or else the back.
    pub(super) fn end(self) -> CursorView<'a> {
        // SAFETY: by the type's invariant, this has the end's pointers to itself for `'a`.
        unsafe { self.access().end() }
    }

    pub(super) fn buffer(self) -> BufferCursors<'a> {
        BufferCursors { queue: self.queue, record: self.record }
    }

    /// The back, and the right to read the other two cursors while it is in use.
    pub(super) fn back_and_buffer(self) -> (CursorView<'a>, BufferCursors<'a>) {
        let buffer = BufferCursors { queue: self.queue, record: self.record };
        (self.back(), buffer)
    }

    pub(super) fn set_gate(self, cursor: Cursor, is_shut: bool) {
        // SAFETY: by the type's invariant, this has that cursor's pointer to itself.
        unsafe { self.access().set_gate(cursor, is_shut) }
    }

    /// See [`ListAccess::walk`].
    pub(super) fn walk(
        self,
        from: Option<Cursor>,
        until: u64,
        at_most: usize,
        accept: fn(CellRef<'_>) -> bool,
    ) -> usize {
        // SAFETY: by the type's invariant, this has the pointer `Unlinking` to itself.
        unsafe { self.access().walk(from, until, at_most, accept) }
    }
}

/// Like [`Cursors`], but only for the two that bound the buffer: the head and the end. It leaves the
/// tail's hazard pointer alone.
pub(super) struct BufferCursors<'a> {
    queue: &'a CellQueue,
    record: &'a Record,
}

impl<'a> BufferCursors<'a> {
    pub(super) fn queue(&self) -> &'a CellQueue {
        self.queue
    }

    /// Lends the right for a shorter time.
    pub(super) fn reborrow(&mut self) -> BufferCursors<'_> {
        BufferCursors { queue: self.queue, record: self.record }
    }

    fn access(self) -> ListAccess<'a> {
        ListAccess { list: &self.queue.list, record: self.record }
    }

    /// See [`Cursors::front`].
    pub(super) fn front(self) -> CursorView<'a> {
        // SAFETY: the `Cursors` that this came from has given it the head's pointer for `'a`.
        unsafe { self.access().front() }
    }

    /// The end and the front, which are read in that order.
    pub(super) fn end_and_front(self) -> (CursorView<'a>, CursorView<'a>) {
        let access = self.access();
        // SAFETY: the `Cursors` that this came from has given it the pointers of both for `'a`, and the
        // two use different ones.
        unsafe { (access.end(), access.front()) }
    }
}
