//! The three cursors: how a call finds the cell at one, and how they move.
//!
//! A cursor is one atomic word, which holds a segment's address, an index into that segment, and a
//! gate. It only ever moves forward, by compare-and-swap, so a move fails if the gate has been shut
//! since the cursor was read. Whoever finds a cursor past the last cell of its segment moves it to
//! the next segment, and appends one first if there is none.
//!
//! The tail moves past a cell only when the cell before that is decided. So at most one claimed cell
//! is undecided, and no message lies beyond it.

use core::iter::successors;
use core::marker::PhantomData;
use core::ptr::{self, NonNull};

use super::{FEWEST_CELLS, ListAccess, MANY_KEPT, SegmentList};
use crate::flavors::segmented::cell::{self, CellRef, CellState, DEAD};
use crate::flavors::segmented::hazard::Hazard;
use crate::flavors::segmented::segment::{
    ALIGN, MAX_CELLS, Marks, Segment, SegmentHeader, SegmentPtr,
};
use crate::sync::Ordering::{Relaxed, SeqCst};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cursor {
    /// The next cell for a send to claim.
    Tail,
    /// The next cell for a receive to claim.
    Head,
    /// The end of the buffer, or a little before it. No earlier cell is pending.
    End,
}

/// The call has met a shut gate. It has done nothing, and has to go to the lock.
pub(crate) struct Gated;

/// What a cursor held when it was loaded. This keeps no segment alive.
///
/// The index equals the segment's length once the cursor has passed every cell there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct CursorValue(*mut SegmentHeader);

impl CursorValue {
    /// The bit that is set while the gate is shut. The index is in the bits below it.
    const SHUT: usize = ALIGN / 2;

    fn segment(self) -> SegmentPtr {
        let address = self.0.map_addr(|bits| bits & !(ALIGN - 1));
        // SAFETY: this module makes a value only from a segment's address, and changes only its low bits.
        SegmentPtr(unsafe { NonNull::new_unchecked(address) })
    }

    fn index(self) -> usize {
        self.0.addr() % Self::SHUT
    }

    pub(crate) fn check_open(self) -> Result<(), Gated> {
        if self.is_shut() { Err(Gated) } else { Ok(()) }
    }

    fn is_shut(self) -> bool {
        self.0.addr() & Self::SHUT != 0
    }

    fn with_gate(self, is_shut: bool) -> Self {
        Self(self.0.map_addr(|bits| bits & !Self::SHUT | if is_shut { Self::SHUT } else { 0 }))
    }
}

/// A cursor's value, whose segment a hazard pointer keeps alive for `'a`.
#[derive(Clone, Copy)]
pub(super) struct ProtectedValue<'a>(CursorValue, PhantomData<Segment<'a>>);

impl<'a> ProtectedValue<'a> {
    pub(super) fn segment(self) -> Segment<'a> {
        // SAFETY: only `ListAccess::read` makes this type, after it has protected the segment, and
        // its caller keeps that protection for as long as it uses the result.
        unsafe { self.0.segment().as_ref() }
    }

    pub(super) fn is_past_last(self) -> bool {
        self.0.index() == self.segment().len
    }

    /// The cell just before the cursor, if that is undecided. For the tail, this is a cell that a
    /// sender has claimed and has yet to commit to.
    pub(super) fn undecided_before(self) -> Option<CursorView<'a>> {
        let before = self.view(CellRef::at(self.segment(), self.0.index().wrapping_sub(1))?);
        (!before.state.is_decided()).then_some(before)
    }

    fn view(self, cell: CellRef<'a>) -> CursorView<'a> {
        CursorView { value: self.0, cell, state: cell.state() }
    }
}

/// A cell that was found through a cursor, and what the cursor and the cell held at that time.
#[derive(Clone, Copy)]
pub(crate) struct CursorView<'a> {
    pub(crate) value: CursorValue,
    pub(crate) cell: CellRef<'a>,
    pub(crate) state: CellState,
}

impl CursorView<'_> {
    /// For a view of the back: whether a sender has moved the tail past the cell, and has yet to commit.
    pub(crate) fn is_claimed(self) -> bool {
        self.value.index() != self.cell.index()
    }
}

impl SegmentList {
    fn load(&self, cursor: Cursor) -> CursorValue {
        // Ordering: pairs with `replace`, in the total order of the links and the cells' states.
        CursorValue(self.cursors[cursor as usize].load(SeqCst))
    }

    /// # Safety
    /// If the cursor is at `old`, then `new` keeps the list's invariants and is within its segment.
    unsafe fn replace(&self, cursor: Cursor, old: CursorValue, new: CursorValue) -> bool {
        // Ordering: pairs with `load`.
        self.cursors[cursor as usize].compare_exchange(old.0, new.0, SeqCst, SeqCst).is_ok()
    }

    /// Moves a cursor on by `cells`, if it is still at `from`. Returns whether it was.
    ///
    /// # Safety
    /// The caller keeps `from`'s segment alive, and that has at least `cells` cells from `from` on.
    pub(crate) unsafe fn advance(&self, cursor: Cursor, from: CursorValue, cells: usize) -> bool {
        // SAFETY: the cursor stays on its segment, and the caller says that it stays within it.
        unsafe { self.replace(cursor, from, CursorValue(from.0.wrapping_byte_add(cells))) }
    }

    /// Whether a cursor has moved, or its gate has changed, since it held `value`. The answer is exact
    /// as long as the caller keeps that value's segment alive.
    pub(crate) fn has_moved(&self, cursor: Cursor, value: CursorValue) -> bool {
        self.load(cursor) != value
    }

    /// Whether a sender has claimed the cell at `front`, and the tail is still in that segment.
    pub(crate) fn has_tail_passed(&self, front: CursorView<'_>) -> bool {
        let tail = self.load(Cursor::Tail);
        tail.segment() == front.value.segment() && tail.index() > front.value.index()
    }

    /// Gives `last` a successor, unless another thread is faster.
    ///
    /// # Safety
    /// `last` is a segment of this list.
    unsafe fn append(&self, last: Segment<'_>) {
        // Ordering: the count only picks a length.
        let may_grow = self.kept.load(Relaxed) < MANY_KEPT;
        let cells = if may_grow { 2 * last.len } else { FEWEST_CELLS };
        let new = SegmentPtr::allocate(last.message, Some(last), cells);
        // Either `last` is now kept until it has no waiter, or `new` is kept until it is freed.
        self.count_kept(1);
        // SAFETY: a segment without a successor is the last, so `new` extends the list. The link is set
        // once, so only the thread that sets it starts the check for waiters. If another has set it,
        // `new` is this thread's and in no list, as a retired segment is.
        unsafe {
            if last.next.replace(None, Some(new)) {
                self.check_for_waiters(last, last.len);
            } else {
                self.retired.push(new);
                self.note_garbage();
            }
        }
    }
}

impl<'a> ListAccess<'a> {
    /// Loads a cursor, and protects its segment.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. This uses the cursor's hazard pointer.
    #[inline(always)]
    pub(super) unsafe fn read(self, cursor: Cursor) -> ProtectedValue<'a> {
        let hazard = [Hazard::Tail, Hazard::Head, Hazard::End][cursor as usize];
        loop {
            let value = self.list.load(cursor);
            // SAFETY: the caller owns the record, and leaves this pointer to this call.
            let was_protected = unsafe { self.record.protect(hazard, value.segment()) };
            // If the pointer was there before the load, then the load has seen a cursor on the
            // segment while that was protected. No cursor is ever on a retired segment.
            if was_protected {
                return ProtectedValue(value, PhantomData);
            }
        }
    }

    /// Shuts or opens a cursor's gate.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. This uses the cursor's hazard pointer.
    pub(crate) unsafe fn set_gate(self, cursor: Cursor, is_shut: bool) {
        // SAFETY: the caller's conditions are those of `read`. The cursor stays where it is.
        unsafe {
            loop {
                let value = self.read(cursor).0;
                if value.is_shut() == is_shut
                    || self.list.replace(cursor, value, value.with_gate(is_shut))
                {
                    return;
                }
            }
        }
    }

    /// The *back*: the first undecided cell. No later cell has a message.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. This uses the tail's hazard pointer.
    pub(crate) unsafe fn back(self) -> CursorView<'a> {
        loop {
            // SAFETY: the caller's conditions are those of `read`.
            let tail = unsafe { self.read(Cursor::Tail) };
            if let Some(claimed) = tail.undecided_before() {
                return claimed;
            }
            // SAFETY: `tail` was just read from the tail, and the cell before it is decided.
            if let Some(back) = unsafe { self.live_cell_or_move_on(Cursor::Tail, tail) } {
                return back;
            }
        }
    }

    /// The *front*: the first cell that is neither dead nor claimed by a receive.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. This uses the head's hazard pointer.
    pub(crate) unsafe fn front(self) -> CursorView<'a> {
        loop {
            // SAFETY: the caller's conditions are those of `read`, whose result is passed straight on.
            let front = unsafe { self.live_cell_or_move_on(Cursor::Head, self.read(Cursor::Head)) };
            if let Some(front) = front {
                return front;
            }
        }
    }

    /// The cell that a cursor points to. If that is dead, or the cursor is past the last cell, this
    /// tries to move the cursor on and returns `None`.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. `cursor` is the tail or the head, and `at` is from the
    /// caller's last read of it.
    unsafe fn live_cell_or_move_on(
        self,
        cursor: Cursor,
        at: ProtectedValue<'a>,
    ) -> Option<CursorView<'a>> {
        match CellRef::at(at.segment(), at.0.index()).map(|cell| at.view(cell)) {
            Some(view) if !view.state.has(DEAD) => return Some(view),
            // SAFETY: `at` is protected, and there is a cell there.
            Some(_) => _ = unsafe { self.list.advance(cursor, at.0, 1) },
            // SAFETY: the cursor has passed every cell of its segment.
            None => unsafe { self.move_to_next_segment(cursor, at) },
        }
        None
    }

    /// The *end* of the buffer: the first pending cell. That is the cell of the longest-parked send, or
    /// else the back.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. This uses the hazard pointers `End` and `Neighbour`.
    pub(crate) unsafe fn end(self) -> CursorView<'a> {
        /// The cursor may stay this many cells behind. Looking at them again is cheaper than a move.
        const LAG: usize = 2;
        loop {
            // SAFETY: the caller's conditions are those of `read`.
            let at = unsafe { self.read(Cursor::End) };
            let (segment, from) = (at.segment(), at.0.index());
            let mut cells = CellRef::range(segment, from..MAX_CELLS).map(|cell| at.view(cell));
            match cells.find(|view| view.state.is_pending()) {
                Some(end) => {
                    if end.cell.index() > from + LAG {
                        // SAFETY: `at` is protected, and the move is to a cell of its segment.
                        unsafe { self.list.advance(Cursor::End, at.0, end.cell.index() - from) };
                    }
                    return end;
                }
                // SAFETY: the cursor has passed every cell of its segment.
                None if at.is_past_last() => unsafe { self.move_to_next_segment(Cursor::End, at) },
                // SAFETY: `at` is protected, and the move is to its segment's length.
                None => _ = unsafe { self.list.advance(Cursor::End, at.0, segment.len - from) },
            }
        }
    }

    /// Makes one attempt to move a cursor to the next segment. If there is none, it appends one instead.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. For the end cursor, this uses the pointer `Neighbour`.
    /// `from` is from the caller's last read of the cursor. It is past its segment's last cell, or that
    /// segment is being unlinked.
    #[cold]
    pub(super) unsafe fn move_to_next_segment(self, cursor: Cursor, from: ProtectedValue<'a>) {
        let (list, segment, value) = (self.list, from.segment(), from.0);
        // SAFETY: `segment` was found through a cursor of this list.
        let Some(next) = segment.next.get() else { return unsafe { list.append(segment) } };
        if cursor == Cursor::End {
            // SAFETY: the caller owns the record, and leaves this pointer to this call.
            unsafe { self.record.protect(Hazard::Neighbour, next) };
            // Unlinking `next` would have changed the link, unless `segment` was unlinked first, which
            // would have moved the cursor.
            let is_linked = segment.next.get() == Some(next) && !list.has_moved(cursor, value);
            if !is_linked {
                return;
            }
            // SAFETY: `next` was still in the list after this thread had protected it.
            let next = unsafe { next.as_ref() };
            // Ordering: the move below publishes the count. Rivals store the same number.
            next.messages_before.store(cell::messages_before(segment, segment.len), Relaxed);
        }
        let moved = CursorValue(next.0.as_ptr()).with_gate(value.is_shut());
        // SAFETY: `next` may be in the middle of being unlinked. But its unlinker changes the link that
        // was read above and then calls `move_clear_of`. So either that moves the cursor first and this
        // fails, or this comes first and the unlinker moves the cursor off `next`.
        if unsafe { list.replace(cursor, value, moved) } {
            let holds_lock = ptr::eq(self.record, list.records.of_lock_holder());
            let if_spent = if holds_lock { &list.spent_under_lock } else { &list.spent };
            // SAFETY: this thread has just moved that cursor off the segment.
            unsafe { list.mark(segment, Marks::LEFT_BY_CURSOR[cursor as usize], if_spent) };
        }
    }

    /// Counts up to `at_most` cells that `accept` accepts, among those before the position `until`. It
    /// starts in the segment of the cursor `from`, or without one, in the first segment.
    ///
    /// No segment is freed meanwhile. So that this keeps no unbounded memory, it is only for the lock's
    /// holder, behind whose shut gates the list does not grow.
    ///
    /// # Safety
    /// As for every method of [`ListAccess`]. This uses the hazard pointer `Unlinking`.
    pub(crate) unsafe fn walk(
        self,
        from: Option<Cursor>,
        until: u64,
        at_most: usize,
        accept: fn(CellRef<'_>) -> bool,
    ) -> usize {
        // SAFETY: each segment is found after `protect_all` has begun, through a cursor, `first`, or a
        // segment that was found so. It was therefore in the list at some time since then.
        let protected = |segment: SegmentPtr| unsafe { segment.as_ref() };
        let walk = || {
            let first = from.map(|cursor| self.list.load(cursor).segment());
            let first = first.or_else(|| self.list.first.get()).map(protected);
            let segments = successors(first, |segment| segment.next.get().map(protected));
            let cells = segments.flat_map(|segment| CellRef::range(segment, 0..MAX_CELLS));
            let before = cells.take_while(|cell| cell.position() < until);
            before.filter(|&cell| accept(cell)).take(at_most).count()
        };
        // SAFETY: the caller owns the record, and leaves that pointer to this call.
        unsafe { self.record.protect_all(walk) }
    }
}
