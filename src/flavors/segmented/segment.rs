//! The memory of a segment: a header, and then its cells' states, wakers and messages.
//!
//! Those are three arrays, so that streaming touches no waker, and a scan reads only states.

use alloc::alloc::handle_alloc_error;
use core::alloc::Layout;
use core::mem::MaybeUninit;
use core::ops::Deref;
use core::ptr::{self, NonNull};
use core::task::Waker;

use crate::raw::MessageLayout;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{self, AtomicPtr, AtomicU8, AtomicUsize, Tracker, UnsafeCell, alloc, dealloc};

/// Leaves the low bits of a segment's address to a cursor.
pub(super) const ALIGN: usize = 512;
pub(super) const MAX_CELLS: usize = ALIGN / 2 - 1;
/// One message can keep a whole segment, so the cells take at most this many bytes, or are one.
const MAX_BYTES: usize = 8 << 10;

/// A cell's waker, and the stand-in for its message under loom.
pub(super) struct Contents {
    pub(super) waker: UnsafeCell<MaybeUninit<Waker>>,
    pub(super) message: Tracker,
}

/// The allocation of a segment with `len` cells, and the offset of its messages.
fn allocation(len: usize, message: MessageLayout) -> (Layout, usize) {
    let bookkeeping = size_of::<Header>() + len * size_of::<(AtomicPtr<()>, Contents)>();
    let messages = bookkeeping.next_multiple_of(message.align());
    let size = messages.saturating_add(len * message.size());
    let layout = Layout::from_size_align(size, ALIGN.max(message.align()));
    (layout.expect("a segment fits in the address space"), messages)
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
    /// Set before the attempt to kill a cell, and so perhaps in vain.
    pub(super) const HAS_DEAD: Self = Self(1 << 4);

    pub(super) fn has(self, marks: Self) -> bool {
        self.0 & marks.0 == marks.0
    }
}

#[repr(C, align(64))] // What changes most is off the first cache line, and the states start on one.
pub(super) struct Header {
    pub(super) len: usize,
    pub(super) message: MessageLayout,
    /// The offset of their array.
    messages: usize,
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
    /// It has `cells` cells, or as many as the limits allow.
    pub(super) fn allocate(message: MessageLayout, previous: Option<Self>, cells: usize) -> Self {
        let fitting = MAX_BYTES / (size_of::<(AtomicPtr<()>, Contents)>() + message.size());
        let most = if sync::TINY { 2 } else { fitting.clamp(1, MAX_CELLS) };
        let len = sync::segment_cells().unwrap_or(cells.min(most));
        let (layout, messages) = allocation(len, message);
        // SAFETY: the header's size is not zero.
        let address = NonNull::new(unsafe { alloc(layout) });
        let segment = Self(address.unwrap_or_else(|| handle_alloc_error(layout)).cast());
        let header = Header {
            len,
            message,
            messages,
            start: previous.map_or(0, |previous| previous.start + previous.len as u64),
            liveness: Tracker::new(),
            previous: Link::new(previous),
            next: Link::new(None),
            below: Link::new(None),
            // Just below the wrap, so that every test crosses it.
            rank: AtomicUsize::new(usize::MAX - 2),
            room: AtomicUsize::new(0),
            marks: AtomicU8::new(0),
        };
        // SAFETY: the allocation is new, and has room for `len` cells.
        unsafe {
            segment.0.write(header);
            for index in 0..len {
                let waker = UnsafeCell::new(MaybeUninit::uninit());
                segment.contents(index).write(Contents { waker, message: Tracker::new() });
                segment.state(index).write(AtomicPtr::new(ptr::null_mut()));
            }
        }
        segment
    }

    /// What a forgotten future has left in a cell leaks.
    ///
    /// # Safety
    /// Nobody uses the segment again.
    pub(super) unsafe fn free(self) {
        let (layout, _) = allocation(self.len, self.message);
        self.liveness.write();
        // SAFETY: this undoes `allocate`.
        unsafe { dealloc(self.0.as_ptr().cast(), layout) };
    }

    /// The addresses of a cell's parts, which are valid if `index` is below the length.
    pub(super) fn state(self, index: usize) -> *mut AtomicPtr<()> {
        self.liveness.read();
        self.0.as_ptr().wrapping_add(1).cast::<AtomicPtr<()>>().wrapping_add(index)
    }

    pub(super) fn contents(self, index: usize) -> *mut Contents {
        self.state(self.len).cast::<Contents>().wrapping_add(index)
    }

    pub(super) fn bytes(self, index: usize) -> *mut u8 {
        self.0.as_ptr().cast::<u8>().wrapping_add(self.messages + index * self.message.size())
    }

    pub(super) fn marks(self) -> Marks {
        // Ordering: pairs with `mark`, in the total order of the cells' states.
        Marks(self.marks.load(SeqCst))
    }

    /// Comes ahead of each attempt to kill a cell.
    pub(super) fn note_death(self) {
        if !self.marks().has(Marks::HAS_DEAD) {
            self.mark(Marks::HAS_DEAD);
        }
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
