//! The memory of a segment: a header, and then a run of cells.

use alloc::alloc::handle_alloc_error;
use core::alloc::Layout;
use core::mem::MaybeUninit;
use core::ops::{Deref, Range};
use core::ptr::{self, NonNull};
use core::task::Waker;

use crate::raw::slot::MessageLayout;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{self, AtomicPtr, AtomicU8, AtomicUsize, Tracker, UnsafeCell, alloc, dealloc};

pub(super) const MAX_CELLS: usize = 64;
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
    pub(super) message: MessageLayout,
    /// From the start of a cell.
    pub(super) message_offset: usize,
}

impl Shape {
    pub(super) fn new(message: MessageLayout) -> Self {
        let (cell, message_offset) = Layout::from_size_align(message.size(), message.align())
            .and_then(|message| Layout::new::<CellFields>().extend(message))
            .expect("a message fits in the address space");
        let stride = cell.pad_to_align().size();
        let usual = if sync::TINY { 2 } else { (MAX_BYTES / stride).clamp(1, MAX_CELLS) };
        let first_cell = size_of::<Header>().next_multiple_of(cell.align());
        Self {
            len: sync::segment_cells().unwrap_or(usual),
            first_cell,
            stride,
            message,
            message_offset,
        }
    }

    fn allocation(self) -> Layout {
        let size = self.stride.saturating_mul(self.len).saturating_add(self.first_cell);
        Layout::from_size_align(size, ALIGN.max(self.message.align()))
            .expect("a segment fits in the address space")
    }
}

/// The start of a cell. The message's bytes follow.
pub(super) struct CellFields {
    pub(super) state: AtomicPtr<()>,
    pub(super) waker: UnsafeCell<MaybeUninit<Waker>>,
    pub(super) message: Tracker,
}

/// Things that have happened to a segment, a bit each. None is ever taken back.
#[derive(Clone, Copy)]
pub(super) struct Marks(u8);

impl Marks {
    pub(super) const LEFT_BY_CURSOR: [Self; 3] = [Self(1), Self(1 << 1), Self(1 << 2)];
    /// It has a successor, and no future points into it or ever will.
    pub(super) const LEFT_BY_WAITERS: Self = Self(1 << 3);
    /// All of the above.
    pub(super) const SPENT: Self = Self(0b1111);
    /// These are set before the attempt to kill a cell or to park a send, and so perhaps in vain.
    pub(super) const HAS_DEAD: Self = Self(1 << 4);
    pub(super) const HAS_PARKED: Self = Self(1 << 5);

    pub(super) fn has(self, marks: Self) -> bool {
        self.0 & marks.0 == marks.0
    }
}

#[repr(C)] // What never changes has the first cache line.
pub(super) struct Header {
    pub(super) shape: Shape,
    /// The first cell's position in the endless array. It would take centuries to wrap.
    pub(super) start: u64,
    liveness: Tracker,
    pub(super) previous: Link,
    pub(super) next: Link,
    /// The next in a stack of garbage.
    below: Link,
    /// How many messages were admitted before this segment, wrapping. It is set before the end
    /// cursor gets here.
    pub(super) rank: AtomicUsize,
    /// The cells below this index are known to have room.
    pub(super) room: AtomicUsize,
    marks: AtomicU8,
}

/// A pointer to a segment.
///
/// Invariant: it is used only while the caller keeps the segment alive, by a hazard pointer, by
/// waiting in one of its cells, by owing it one of the marks of [`Marks::SPENT`], or by having set
/// the last of those, which makes the segment the caller's to unlink.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Segment(pub(super) NonNull<Header>);

impl Deref for Segment {
    type Target = Header;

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
        let address = NonNull::new(unsafe { alloc(shape.allocation()) });
        let segment =
            Self(address.unwrap_or_else(|| handle_alloc_error(shape.allocation())).cast());
        let header = Header {
            shape,
            start: previous.map_or(0, |previous| previous.start + shape.len as u64),
            liveness: Tracker::new(),
            previous: Link::new(previous),
            next: Link::new(None),
            below: Link::new(None),
            // Just below the wrap, so that every test crosses it.
            rank: AtomicUsize::new(usize::MAX - 2),
            room: AtomicUsize::new(0),
            marks: AtomicU8::new(0),
        };
        let empty = || CellFields {
            state: AtomicPtr::new(ptr::null_mut()),
            waker: UnsafeCell::new(MaybeUninit::uninit()),
            message: Tracker::new(),
        };
        // SAFETY: the allocation is new, and has this shape.
        unsafe {
            segment.0.write(header);
            segment.cells(0..MAX_CELLS).for_each(|(_, cell)| cell.write(empty()));
        }
        segment
    }

    /// What a forgotten future has left in a cell leaks.
    ///
    /// # Safety
    /// Nobody uses the segment again.
    pub(super) unsafe fn free(self) {
        let allocation = self.shape.allocation();
        self.liveness.write();
        // SAFETY: this undoes `allocate`.
        unsafe {
            self.cells(0..MAX_CELLS).for_each(|(_, cell)| cell.drop_in_place());
            self.0.drop_in_place();
            dealloc(self.0.as_ptr().cast(), allocation);
        }
    }

    /// The index and the address of each cell in `range`, as far as the segment goes.
    #[inline]
    pub(super) fn cells(
        self,
        range: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (usize, NonNull<CellFields>)> {
        let Shape { len, first_cell, stride, .. } = self.shape;
        (range.start..range.end.min(len)).map(move |index| {
            // SAFETY: the shape has a cell at that offset.
            (index, unsafe { self.0.byte_add(first_cell + index * stride) }.cast())
        })
    }

    pub(super) fn marks(self) -> Marks {
        // Ordering: pairs with `mark`, in the total order of the cells' states.
        Marks(self.marks.load(SeqCst))
    }

    /// Returns whether this has made the segment spent.
    pub(super) fn mark(self, marks: Marks) -> bool {
        // Ordering: pairs with itself and `marks`, and so passes the segment to the last to leave.
        let old = Marks(self.marks.fetch_or(marks.0, SeqCst));
        !old.has(Marks::SPENT) && Marks(old.0 | marks.0).has(Marks::SPENT)
    }
}

/// An atomic pointer to a segment. What it gives may be compared, but is not yet kept alive.
pub(super) struct Link(AtomicPtr<Header>);

impl Link {
    pub(super) fn new(segment: Option<Segment>) -> Self {
        Self(AtomicPtr::new(address(segment)))
    }

    pub(super) fn get(&self) -> Option<Segment> {
        // Ordering: acquires the segment from `replace`. Links, cursors and hazard pointers are in
        // one total order, so a thread that protects a segment sees its unlinking, or is seen.
        NonNull::new(self.0.load(SeqCst)).map(Segment)
    }

    pub(super) fn replace(&self, old: Option<Segment>, new: Option<Segment>) -> bool {
        // Ordering: see `get`.
        self.0.compare_exchange(address(old), address(new), SeqCst, SeqCst).is_ok()
    }

    /// Pushes a segment, which is the caller's, on the stack whose top this is. It takes the stack
    /// and puts it back, since a top that it only compared could have been freed and made anew.
    pub(super) fn push(&self, mut top: Segment) {
        // Ordering: `replace` publishes these links.
        top.below.0.store(address(self.take()), Relaxed);
        while !self.replace(None, Some(top)) {
            for other in self.take_all() {
                other.below.0.store(address(Some(core::mem::replace(&mut top, other))), Relaxed);
            }
        }
    }

    fn take(&self) -> Option<Segment> {
        // Ordering: see `get`.
        self.get().and_then(|_| NonNull::new(self.0.swap(ptr::null_mut(), SeqCst))).map(Segment)
    }

    /// Empties the stack whose top this is. It reads each link before it yields that segment.
    pub(super) fn take_all(&self) -> impl Iterator<Item = Segment> {
        core::iter::successors(self.take(), |segment| segment.below.get())
    }
}

fn address(segment: Option<Segment>) -> *mut Header {
    segment.map_or(ptr::null_mut(), |segment| segment.0.as_ptr())
}
