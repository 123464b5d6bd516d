//! The linked list of segments: its three cursors, and how segments join it, leave it and are freed.
//!
//! A segment is *spent* once it has a successor and no waiter, and either all its cells are dead or
//! all three cursors have left it. Spent segments are unlinked one at a time, wherever they are,
//! and any thread can finish an unlinking that another has begun. After that no link or cursor
//! points to the segment, and it is freed when no hazard pointer does. docs/segmented.md has the
//! whole argument.

use core::iter::successors;
use core::ptr::NonNull;

use super::cell::{self, Cell, DEAD, State};
use super::hazard::{Caller, Hazard, Record, Records};
use super::segment::{ALIGN, Header, Link, MAX_CELLS, Marks, Segment};
use crate::raw::MessageLayout;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicBool, AtomicPtr, AtomicUsize, is_sabotaged};

/// The first segment's length. Each next one is twice as long, as far as it can be.
const FEWEST_CELLS: usize = 32;
/// A future or a slow thread can keep whole segments. While this many are kept, new ones are short.
const MANY_KEPT: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cursor {
    /// The next cell for a send to claim.
    Tail,
    /// The next cell for a receive to claim.
    Head,
    /// The end of the buffer, or a little before it: no earlier cell is pending.
    End,
}

/// The call has done nothing, and has to take the lock.
pub(super) struct Gated;

/// A cursor's value: a segment's address, with the gate and an index in its low bits. The index
/// equals the segment's length once every cell there is passed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Word(*mut Header);

impl Word {
    const SHUT: usize = ALIGN / 2;

    fn segment(self) -> Segment {
        // SAFETY: a cursor is always on a segment.
        Segment(unsafe { NonNull::new_unchecked(self.0.map_addr(|bits| bits & !(ALIGN - 1))) })
    }

    fn index(self) -> usize {
        self.0.addr() % Self::SHUT
    }

    pub(super) fn check_open(self) -> Result<(), Gated> {
        if self.is_shut() { Err(Gated) } else { Ok(()) }
    }

    fn is_shut(self) -> bool {
        self.0.addr() & Self::SHUT != 0
    }

    fn with_gate(self, is_shut: bool) -> Self {
        Self(self.0.map_addr(|bits| bits & !Self::SHUT | if is_shut { Self::SHUT } else { 0 }))
    }

    /// The cell before this one, if it is undecided. For the tail, a sender has claimed it.
    fn undecided_before(self) -> Option<Sighting> {
        let before = Sighting::of(self, Cell::at(self.segment(), self.index().wrapping_sub(1))?);
        (!before.state.is_decided()).then_some(before)
    }

    fn is_past_last(self) -> bool {
        self.index() == self.segment().len
    }
}

/// The cell at which a cursor stands, as it was seen.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub(super) word: Word,
    pub(super) cell: Cell,
    pub(super) state: State,
}

impl Sighting {
    fn of(word: Word, cell: Cell) -> Self {
        Self { word, cell, state: cell.state() }
    }

    /// For the back: whether a sender has moved the tail past it, and has yet to commit.
    pub(super) fn is_claimed(self) -> bool {
        self.word.index() != self.cell.index
    }
}

#[repr(align(128))] // Apart from the cursors that other threads move.
struct Padded(AtomicPtr<Header>);

pub(super) struct List {
    /// In the order of [`Cursor`].
    cursors: [Padded; 3],
    pub(super) records: Records,
    /// There is work for [`Self::collect`].
    is_due: AtomicBool,
    /// How many segments have a successor and still a waiter, or are retired.
    kept: AtomicUsize,
    first: Link,
    /// The stack of segments to unlink, the one that is being unlinked, and the stack to free.
    spent: Link,
    unlinking: Link,
    retired: Link,
    /// Those that the lock's holder has made spent, as a `drain` does by the thousand.
    spent_under_lock: Link,
}

impl List {
    pub(super) fn new(message: MessageLayout) -> Self {
        let first = Segment::allocate(message, None, FEWEST_CELLS);
        Self {
            cursors: core::array::from_fn(|_| Padded(AtomicPtr::new(first.0.as_ptr()))),
            records: Records::new(),
            is_due: AtomicBool::new(false),
            kept: AtomicUsize::new(0),
            first: Link::new(Some(first)),
            spent: Link::new(None),
            unlinking: Link::new(None),
            retired: Link::new(None),
            spent_under_lock: Link::new(None),
        }
    }

    fn load(&self, cursor: Cursor) -> Word {
        // Ordering: pairs with `replace`, in the total order of the links and the cells' states.
        Word(self.cursors[cursor as usize].0.load(SeqCst))
    }

    fn replace(&self, cursor: Cursor, old: Word, new: Word) -> bool {
        // Ordering: see `load`.
        self.cursors[cursor as usize].0.compare_exchange(old.0, new.0, SeqCst, SeqCst).is_ok()
    }

    /// Looks for waiters in the cells below `index`, and stops at the last that has one. That
    /// waiter goes on from there when it leaves. The last comes first, as it tends to stay longest.
    #[cold]
    pub(super) fn check_for_waiters(&self, segment: Segment, index: usize) {
        if Cell::range(segment, 0..index).rev().any(Cell::watch) {
            return;
        }
        self.count_kept(-1);
        let is_dead = cell::messages_below(segment, segment.len) == 0;
        let is_spent = is_dead && !is_sabotaged("unlink-dead-segments");
        let marks = if is_spent { Marks::SPENT } else { Marks::LEFT_BY_WAITERS };
        self.mark(segment, marks, &self.spent);
    }

    fn mark(&self, segment: Segment, marks: Marks, if_spent: &Link) {
        if segment.mark(marks) {
            if_spent.push(segment);
        }
        self.set_due();
    }

    fn count_kept(&self, change: isize) {
        // Ordering: the count only picks a length.
        self.kept.fetch_add(change as usize, Relaxed);
    }

    fn set_due(&self) {
        // Ordering: pairs with the store in `collect`, which so cannot miss an earlier push.
        self.is_due.store(true, SeqCst);
    }

    pub(super) fn is_due(&self) -> bool {
        // Ordering: a hint. If it is missed, a later call sees it.
        self.is_due.load(Relaxed)
    }

    pub(super) fn is_due_after_unlock(&self) -> bool {
        self.is_due() || self.spent_under_lock.get().is_some()
    }

    /// Passes on one segment at a time, so that no plain call finds a whole backlog to collect.
    pub(super) fn collect_after_unlock(&self) {
        self.collect(Caller::Receiver);
        for segment in self.spent_under_lock.take_all() {
            self.spent.push(segment);
            self.collect(Caller::Receiver);
        }
    }

    /// Unlinks the spent segments, and frees those that nobody protects. Never under the lock.
    #[cold]
    pub(super) fn collect(&self, caller: Caller) {
        let guard = Guard { list: self, record: self.records.take(caller) };
        let guard = scopeguard::guard(guard, |guard| guard.record.release());
        // Nothing else moves this cursor on a channel whose sends never look for room.
        if !is_sabotaged("move-end-cursor") {
            guard.end();
        }
        // Ordering: see `set_due`.
        self.is_due.store(false, SeqCst);
        for segment in self.spent.take_all() {
            guard.unlink(segment);
        }
        drop(guard);
        for segment in self.retired.take_all() {
            if self.records.protect(segment) {
                self.retired.push(segment);
            } else {
                // SAFETY: it is unlinked, so nobody can newly protect it, and nobody does now.
                unsafe { segment.free() };
                self.count_kept(-1);
            }
        }
    }
}

impl Drop for List {
    fn drop(&mut self) {
        let linked = successors(self.first.get(), |segment| segment.next.get());
        // SAFETY: no call is left, and each segment is either linked or retired.
        linked.chain(self.retired.take_all()).for_each(|segment| unsafe { segment.free() });
    }
}

/// One call's access to the list.
///
/// A cell that [`Self::back`], [`Self::front`] or [`Self::end`] returns is protected until the record
/// is released, or that cursor is read again: by any method that takes it, or by unlinking.
#[derive(Clone, Copy)]
pub(super) struct Guard<'a> {
    pub(super) list: &'a List,
    pub(super) record: &'a Record,
}

impl Guard<'_> {
    /// Loads a cursor, and protects its segment.
    #[inline(always)]
    fn read(self, cursor: Cursor) -> Word {
        let hazard = [Hazard::Tail, Hazard::Head, Hazard::End][cursor as usize];
        loop {
            let word = self.list.load(cursor);
            if self.record.protect(hazard, word.segment()) || is_sabotaged("reread-cursor") {
                return word;
            }
        }
    }

    pub(super) fn set_gate(self, cursor: Cursor, is_shut: bool) {
        loop {
            let word = self.read(cursor);
            if word.is_shut() == is_shut || self.list.replace(cursor, word, word.with_gate(is_shut))
            {
                return;
            }
        }
    }

    /// Whether a cursor has left the `word` that this guard has last read from it.
    pub(super) fn has_moved(self, cursor: Cursor, word: Word) -> bool {
        self.list.load(cursor) != word
    }

    /// Whether a sender has moved the tail past the front, within its segment.
    pub(super) fn is_claimed(self, front: Sighting) -> bool {
        let tail = self.list.load(Cursor::Tail);
        tail.segment() == front.word.segment() && tail.index() > front.word.index()
    }

    /// Moves a cursor on by `cells`, within its segment, if it is still at `word`.
    pub(super) fn advance(self, cursor: Cursor, word: Word, cells: usize) -> bool {
        self.list.replace(cursor, word, Word(word.0.wrapping_byte_add(cells)))
    }

    /// The first undecided cell. No later one has a message.
    pub(super) fn back(self) -> Sighting {
        loop {
            let word = self.read(Cursor::Tail);
            if let Some(claimed) = word.undecided_before() {
                return claimed;
            } else if let Some(back) = self.live_at(Cursor::Tail, word) {
                return back;
            }
        }
    }

    /// The first cell that is neither dead nor claimed by a receive.
    pub(super) fn front(self) -> Sighting {
        loop {
            if let Some(front) = self.live_at(Cursor::Head, self.read(Cursor::Head)) {
                return front;
            }
        }
    }

    /// The cell at `word`, unless there is none or it is dead. Then the cursor moves on.
    fn live_at(self, cursor: Cursor, word: Word) -> Option<Sighting> {
        match Cell::at(word.segment(), word.index()).map(|cell| Sighting::of(word, cell)) {
            Some(sighting) if !sighting.state.has(DEAD) => return Some(sighting),
            Some(_) => _ = self.advance(cursor, word, 1),
            None => self.move_to_next(cursor, word),
        }
        None
    }

    /// The first pending cell: the longest-parked send's, or else the back.
    pub(super) fn end(self) -> Sighting {
        /// Looking at a few cells again is cheaper than moving the cursor each time.
        const LAG: usize = 2;
        loop {
            let word = self.read(Cursor::End);
            let (segment, from) = (word.segment(), word.index());
            let mut cells = Cell::range(segment, from..MAX_CELLS).map(|it| Sighting::of(word, it));
            match cells.find(|it| it.state.is_pending()) {
                Some(end) => {
                    if end.cell.index > from + LAG {
                        self.advance(Cursor::End, word, end.cell.index - from);
                    }
                    return end;
                }
                None if word.is_past_last() => self.move_to_next(Cursor::End, word),
                None => _ = self.advance(Cursor::End, word, segment.len - from),
            }
        }
    }

    /// One attempt to move a cursor that is done with its segment to the next, which it may append.
    #[cold]
    fn move_to_next(self, cursor: Cursor, word: Word) {
        let segment = word.segment();
        let Some(next) = segment.next.get() else { return self.append(segment) };
        if cursor == Cursor::End {
            self.record.protect(Hazard::Neighbour, next);
            // Unlinking `next` would have changed the link, unless `segment` had gone before it.
            let is_linked = segment.next.get() == Some(next) && !self.has_moved(cursor, word);
            if !is_linked && !is_sabotaged("recheck-next") {
                return;
            }
            // Ordering: published by the move below. Rivals store the same number.
            next.rank.store(cell::rank(segment, segment.len), Relaxed);
        }
        if self.list.replace(cursor, word, Word(next.0.as_ptr()).with_gate(word.is_shut())) {
            let List { records, spent, spent_under_lock, .. } = self.list;
            let holds_lock = core::ptr::eq(self.record, records.of(Caller::LockHolder));
            let if_spent = if holds_lock { spent_under_lock } else { spent };
            self.list.mark(segment, Marks::LEFT_BY_CURSOR[cursor as usize], if_spent);
        }
    }

    fn append(self, last: Segment) {
        // Ordering: see `count_kept`.
        let may_grow = self.list.kept.load(Relaxed) < MANY_KEPT;
        let cells = if may_grow { 2 * last.len } else { FEWEST_CELLS };
        let new = Segment::allocate(last.message, Some(last), cells);
        // That is `last` until it has no waiter, or else `new` until it is freed.
        self.list.count_kept(1);
        if last.next.replace(None, Some(new)) {
            self.list.check_for_waiters(last, last.len);
        } else {
            self.list.retired.push(new);
            self.list.set_due();
        }
    }

    /// Takes a spent segment out of the list, after the one that is on its way out already.
    fn unlink(self, segment: Segment) {
        while !self.list.unlinking.replace(None, Some(segment)) {
            if is_sabotaged("help-unlinking") {
                return self.list.spent.push(segment);
            }
            self.finish_unlinking();
        }
        self.finish_unlinking();
        self.list.count_kept(1);
        self.list.retired.push(segment);
    }

    /// Each step expects a value that never returns, so a helper that comes late changes nothing.
    fn finish_unlinking(self) {
        let list = self.list;
        let Some(seen) = list.unlinking.get() else { return };
        // Only one segment is unlinked at a time. While that is `seen`, its neighbours stay.
        let protect = |hazard, used| {
            self.record.protect(hazard, used);
            let now =
                if is_sabotaged("recheck-unlinking") { Some(seen) } else { list.unlinking.get() };
            now.filter(|&now| now == seen)
        };
        let Some(segment) = protect(Hazard::Unlinking, seen) else { return };
        let (previous, next) = (segment.previous.get(), segment.next.get());
        match previous {
            Some(previous) if protect(Hazard::Neighbour, previous).is_none() => return,
            Some(previous) => previous.next.replace(Some(segment), next),
            None => list.first.replace(Some(segment), next),
        };
        let Some(next) = next.filter(|&next| protect(Hazard::Neighbour, next).is_some()) else {
            return;
        };
        next.previous.replace(Some(segment), previous);
        for cursor in [Cursor::Tail, Cursor::Head, Cursor::End] {
            self.move_clear_of(cursor, segment);
        }
        list.unlinking.replace(Some(segment), None);
    }

    /// Moves a cursor on while it is on `unlinked`, or is done with its segment: a slow thread may
    /// have read the old link there, and must fail to move the cursor along it.
    fn move_clear_of(self, cursor: Cursor, unlinked: Segment) {
        loop {
            let word = self.read(cursor);
            let is_on_it = word.segment() == unlinked && !is_sabotaged("move-cursors-off");
            let is_done = word.is_past_last()
                && (cursor != Cursor::Tail || word.undecided_before().is_none())
                && word.segment().next.get().is_some()
                && !is_sabotaged("move-cursors-past");
            if !is_on_it && !is_done {
                return;
            }
            self.move_to_next(cursor, word);
        }
    }

    /// Counts up to `at_most` cells that `count` accepts, from the segment of `from`, or else from
    /// the first, up to the cell `until`. Nothing is freed meanwhile, so this is for the lock's
    /// holder, behind whose shut gates the list does not grow.
    pub(super) fn walk(
        self,
        from: Option<Cursor>,
        until: Cell,
        at_most: usize,
        count: fn(&Cell) -> bool,
    ) -> usize {
        let walk = || {
            let first = from.map(|cursor| self.list.load(cursor).segment());
            let segments = successors(first.or_else(|| self.list.first.get()), |it| it.next.get());
            let cells = segments.flat_map(|segment| Cell::range(segment, 0..MAX_CELLS));
            let before = cells.take_while(|cell| cell.position() < until.position());
            before.filter(count).take(at_most).count()
        };
        if is_sabotaged("protect-walk") { walk() } else { self.record.protect_all(walk) }
    }
}
