//! One allocation: a header, and then a run of cells.

use alloc::alloc::handle_alloc_error;
use core::alloc::Layout;
use core::ops::{Deref, Range};
use core::ptr::{self, NonNull};

use super::cell::{Cell, DEAD};
use crate::raw::slot::MessageLayout;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{self, AtomicPtr, AtomicU8, AtomicUsize, Tracker, alloc, dealloc};

const MAX_CELLS: usize = 64;
/// One message can keep a whole segment, so the cells take at most this many bytes, or are one.
const MAX_BYTES: usize = 8 << 10;
/// Leaves the low bits of a segment's address to a cursor.
pub(super) const ALIGN: usize = 256;

/// The measurements of all the segments of a channel.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) len: usize,
    first_cell: usize,
    stride: usize,
    allocation: Layout,
}

impl Shape {
    pub(super) fn new(message: MessageLayout) -> Self {
        let measure = || {
            let cell = Cell::layout(message)?;
            let usual = if sync::TINY { 2 } else { (MAX_BYTES / cell.size()).clamp(1, MAX_CELLS) };
            let len = sync::segment_cells().unwrap_or(usual);
            let cells = Layout::from_size_align(cell.size().checked_mul(len)?, cell.align());
            let (whole, first_cell) = Layout::new::<Header>().extend(cells.ok()?).ok()?;
            let allocation = whole.align_to(ALIGN).ok()?;
            Some(Self { len, first_cell, stride: cell.size(), allocation })
        };
        measure().expect("a message is too large for the address space")
    }
}

/// Things that have happened to a segment, a bit each. None is ever taken back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Marks(u8);

impl Marks {
    pub(super) const LEFT_BY_TAIL: Self = Self(1);
    pub(super) const LEFT_BY_HEAD: Self = Self(1 << 1);
    pub(super) const LEFT_BY_END: Self = Self(1 << 2);
    /// It has a successor, and no future points into it or ever will.
    pub(super) const LEFT_BY_WAITERS: Self = Self(1 << 3);
    /// All of the above.
    pub(super) const SPENT: Self = Self(0b1111);
    /// These two are set before the attempt, so they may be set in vain.
    pub(super) const HAS_DEAD: Self = Self(1 << 4);
    pub(super) const HAS_PARKED: Self = Self(1 << 5);
}

#[repr(C, align(64))] // What never changes has the first cache line.
pub(super) struct Header {
    pub(super) shape: Shape,
    /// The first cell's position in the endless array. It would take centuries to wrap.
    start: u64,
    liveness: Tracker,
    /// Its neighbours in the list.
    pub(super) previous: Link,
    pub(super) next: Link,
    /// The next in a stack of garbage.
    pub(super) below: Link,
    /// How many messages were admitted before this segment. Wraps. It is set before the end cursor
    /// gets here.
    rank: AtomicUsize,
    marks: AtomicU8,
    /// The cells below this index are known to have room.
    room: AtomicU8,
}

/// A pointer to a segment.
///
/// Invariant: it is used only while one of these keeps the segment alive: a hazard pointer of the
/// calling thread; the caller's waiter in one of its cells; or a mark of [`Marks::SPENT`] that the
/// caller has yet to set, or the unlinking and freeing that fall to it for setting the last.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Segment(NonNull<Header>);

impl Deref for Segment {
    type Target = Header;

    #[inline]
    fn deref(&self) -> &Header {
        // SAFETY: by the invariant.
        let header = unsafe { self.0.as_ref() };
        header.liveness.read();
        header
    }
}

impl Segment {
    pub(super) fn allocate(shape: Shape, previous: Option<Self>) -> Self {
        // SAFETY: the header's size is not zero.
        let address = NonNull::new(unsafe { alloc(shape.allocation) })
            .unwrap_or_else(|| handle_alloc_error(shape.allocation));
        let header = Header {
            shape,
            start: previous.map_or(0, |previous| previous.start + shape.len as u64),
            liveness: Tracker::new(),
            previous: Link::new(previous),
            next: Link::new(None),
            below: Link::new(None),
            // Just below the wrap, so that every test crosses it.
            rank: AtomicUsize::new(usize::MAX - 2),
            marks: AtomicU8::new(0),
            room: AtomicU8::new(0),
        };
        let segment = Self(address.cast());
        // SAFETY: the allocation is new, and has this shape.
        unsafe {
            segment.0.write(header);
            segment.places(0..shape.len).for_each(|place| place.cell.initialize());
        }
        segment
    }

    /// # Safety
    /// Nobody uses the segment again.
    pub(super) unsafe fn free(self) {
        let shape = self.shape;
        self.liveness.write();
        // SAFETY: this undoes `allocate`, and is the last use.
        unsafe {
            self.places(0..shape.len).for_each(|place| place.cell.destroy());
            self.0.drop_in_place();
            dealloc(self.0.as_ptr().cast(), shape.allocation);
        }
    }

    /// # Safety
    /// `address` is null or a segment's, and the caller upholds the invariant.
    #[inline]
    pub(super) unsafe fn from_ptr(address: *mut Header) -> Option<Self> {
        NonNull::new(address).map(Self)
    }

    #[inline]
    pub(super) fn as_ptr(self) -> *mut Header {
        self.0.as_ptr()
    }

    /// `None` past the last cell.
    #[inline]
    pub(super) fn place(self, index: usize) -> Option<Place> {
        self.places(index..usize::MAX).next()
    }

    /// The cells in `range`, as far as the segment goes.
    #[inline]
    pub(super) fn places(self, range: Range<usize>) -> impl DoubleEndedIterator<Item = Place> {
        let Shape { len, first_cell, stride, .. } = self.shape;
        (range.start..range.end.min(len)).map(move |index| {
            // SAFETY: the shape has a cell there, which `allocate` initializes.
            let cell = unsafe { Cell::at(self.0.cast::<u8>().add(first_cell + index * stride)) };
            Place { segment: self, index, cell }
        })
    }

    #[inline]
    fn marks(self) -> u8 {
        // Ordering: pairs with `mark`, in the total order of the cells' states.
        self.marks.load(SeqCst)
    }

    #[inline]
    pub(super) fn has(self, marks: Marks) -> bool {
        self.marks() & marks.0 == marks.0
    }

    /// Returns whether this has made the segment spent.
    #[inline]
    pub(super) fn mark(self, marks: Marks) -> bool {
        if self.has(marks) {
            return false;
        }
        // Only the atomic is borrowed across the step, after which another thread may free it.
        let word = &self.marks;
        // Ordering: pairs with itself and `marks`, and so passes the segment to the last to leave.
        let old = word.fetch_or(marks.0, SeqCst);
        let is_spent = |marks| marks & Marks::SPENT.0 == Marks::SPENT.0;
        !is_spent(old) && is_spent(old | marks.0)
    }

    /// How many of the cells below `index` are not dead. None of them may be pending.
    #[inline]
    pub(super) fn messages_below(self, index: usize) -> usize {
        if !self.has(Marks::HAS_DEAD) {
            return index;
        }
        self.count_alive(index)
    }

    #[cold]
    fn count_alive(self, below: usize) -> usize {
        self.places(0..below).filter(|place| !place.cell.state().has(DEAD)).count()
    }

    /// How many messages the channel has admitted before the cell at `index`. Wraps.
    #[inline]
    pub(super) fn rank_at(self, index: usize) -> usize {
        // Ordering: the end cursor's move publishes `set_rank`.
        self.rank.load(Relaxed).wrapping_add(self.messages_below(index))
    }

    pub(super) fn set_rank(self, rank: usize) {
        // Ordering: see `rank_at`. Rivals store the same number.
        self.rank.store(rank, Relaxed);
    }
}

/// A cell, and where it is.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) segment: Segment,
    pub(super) index: usize,
    pub(super) cell: Cell,
}

impl Place {
    #[inline]
    pub(super) fn position(self) -> u64 {
        self.segment.start + self.index as u64
    }

    #[inline]
    pub(super) fn rank(self) -> usize {
        self.segment.rank_at(self.index)
    }

    /// Kills the cell with `kill`, which says whether it did.
    pub(super) fn kill(self, kill: impl FnOnce(Cell) -> bool) -> bool {
        self.segment.mark(Marks::HAS_DEAD);
        kill(self.cell)
    }

    #[inline]
    pub(super) fn is_known_to_have_room(self) -> bool {
        // Ordering: every value that is ever stored stays true, and guards no data.
        self.index < self.segment.room.load(Relaxed).into()
    }

    /// Notes that this many cells have room, from this one on.
    #[inline]
    pub(super) fn note_room(self, cells: usize) {
        if cells > 1 {
            // Ordering: see `is_known_to_have_room`.
            self.segment.room.store((self.index + cells.min(MAX_CELLS)) as u8, Relaxed);
        }
    }
}

/// An atomic pointer to a segment. What it gives may be compared, but is not yet kept alive.
pub(super) struct Link(AtomicPtr<Header>);

impl Link {
    pub(super) fn new(segment: Option<Segment>) -> Self {
        Self(AtomicPtr::new(address(segment)))
    }

    #[inline]
    pub(super) fn get(&self) -> Option<Segment> {
        // Ordering: acquires the segment from `replace`. Links, cursors and hazard pointers are in
        // one total order, so a thread that protects a segment sees its unlinking, or is seen.
        NonNull::new(self.0.load(SeqCst)).map(Segment)
    }

    pub(super) fn replace(&self, old: Option<Segment>, new: Option<Segment>) -> bool {
        // Ordering: see `get`.
        self.0.compare_exchange(address(old), address(new), SeqCst, SeqCst).is_ok()
    }

    /// Pushes a segment, which is the caller's, on the stack whose top this is.
    pub(super) fn push(&self, segment: Segment) {
        loop {
            let top = self.get();
            // Ordering: published by `replace`.
            segment.below.0.store(address(top), Relaxed);
            if self.replace(top, Some(segment)) {
                return;
            }
        }
    }

    /// Empties the stack whose top this is. Each segment is the caller's as it is yielded.
    pub(super) fn take_all(&self) -> impl Iterator<Item = Segment> {
        // Ordering: see `get`.
        let top = self.get().and_then(|_| NonNull::new(self.0.swap(ptr::null_mut(), SeqCst)));
        // This reads each link before it yields the segment that has it.
        core::iter::successors(top.map(Segment), |segment| segment.below.get())
    }
}

fn address(segment: Option<Segment>) -> *mut Header {
    segment.map_or(ptr::null_mut(), Segment::as_ptr)
}
