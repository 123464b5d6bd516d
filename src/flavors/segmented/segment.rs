//! The memory of a segment, and the pointers that lead to it.
//!
//! A segment is one allocation: a header, and then three arrays with an entry for each cell. They
//! hold the states, the wakers and the messages. The arrays are apart so that a scan reads only
//! states, and so that traffic in which nobody parks touches no waker.
//!
//! Another thread may free a segment at any time, unless something keeps it alive. So there are two
//! kinds of pointer. A [`SegmentPtr`] is only an address, which can be stored and compared. A
//! [`Segment`] gives access, and its lifetime says for how long the segment is kept alive. The one
//! way from the first to the second is the `unsafe` [`SegmentPtr::as_ref`].

use alloc::alloc::handle_alloc_error;
use core::alloc::Layout;
use core::iter::successors;
use core::marker::PhantomData;
use core::mem::{self, MaybeUninit};
use core::ops::Deref;
use core::ptr::{self, NonNull};
use core::task::Waker;

use crate::raw::MessageLayout;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{self, AtomicPtr, AtomicU8, AtomicUsize, Tracker, UnsafeCell, alloc, dealloc};

/// A segment's address is a multiple of this, so a cursor can use the low bits for other things.
pub(super) const ALIGN: usize = 512;
/// A cursor has one of those bits for its gate. The others hold an index, up to and including this.
pub(super) const MAX_CELLS: usize = ALIGN / 2 - 1;
/// One message can keep a whole segment alive. So a segment's cells take at most this many bytes,
/// unless a single cell is larger.
const MAX_BYTES: usize = 8 << 10;

/// A cell's entry in the second array.
pub(super) struct CellContents {
    pub(super) waker: UnsafeCell<MaybeUninit<Waker>>,
    /// Shows a model checker each access to the cell's message.
    pub(super) message: Tracker,
}

/// The size of a cell without its message.
const CELL_OVERHEAD: usize = size_of::<(AtomicPtr<()>, CellContents)>();

/// The allocation of a segment with `len` cells, and the offset of its array of messages.
fn allocation(len: usize, message: MessageLayout) -> (Layout, usize) {
    let bookkeeping = size_of::<SegmentHeader>() + len * CELL_OVERHEAD;
    let messages_offset = bookkeeping.next_multiple_of(message.align());
    let size = messages_offset.saturating_add(len * message.size());
    let layout = Layout::from_size_align(size, ALIGN.max(message.align()));
    (layout.expect("a segment fits in the address space"), messages_offset)
}

/// Things that have happened to a segment, with a bit for each. No mark is ever removed.
#[derive(Clone, Copy)]
pub(super) struct Marks(u8);

impl Marks {
    /// The tail, the head or the end has moved on to a later segment.
    pub(super) const LEFT_BY_CURSOR: [Self; 3] = [Self(1), Self(1 << 1), Self(1 << 2)];
    /// The segment has a successor, and no future points into it or ever will.
    pub(super) const LEFT_BY_WAITERS: Self = Self(1 << 3);
    /// All four of the above. Whoever completes this set has to see that the segment is unlinked.
    pub(super) const SPENT: Self = Self(0b1111);
    /// Someone has tried to kill a cell. Without this mark no cell is dead, which saves a scan.
    const MAY_HAVE_DEAD: Self = Self(1 << 4);

    fn has(self, marks: Self) -> bool {
        self.0 & marks.0 == marks.0
    }
}

/// The start of a segment.
// The fields that change most are off the first cache line, and the states start on a new one.
#[repr(C, align(64))]
pub(super) struct SegmentHeader {
    /// The number of cells.
    pub(super) len: usize,
    pub(super) message: MessageLayout,
    messages_offset: usize,
    /// The position of the first cell among all cells of the channel. It would take centuries to wrap.
    pub(super) start: u64,
    /// Shows a model checker each use of the segment, and its freeing.
    liveness: Tracker,
    pub(super) previous: Link,
    pub(super) next: Link,
    /// The next segment in the [`SegmentStack`] that this one is on.
    below: Link,
    /// How many messages were admitted in all earlier segments. The count wraps. It is set before
    /// the end cursor moves here.
    pub(super) messages_before: AtomicUsize,
    /// The cells below this index are known to have room.
    pub(super) known_room: AtomicUsize,
    marks: AtomicU8,
}

/// The address of a segment, which may have been freed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SegmentPtr(pub(super) NonNull<SegmentHeader>);

impl SegmentPtr {
    /// Makes the segment that is to follow `previous`. It has `cells` cells, or as many as the
    /// limits allow.
    pub(super) fn allocate(
        message: MessageLayout,
        previous: Option<Segment<'_>>,
        cells: usize,
    ) -> Self {
        let fitting = MAX_BYTES / (CELL_OVERHEAD + message.size());
        let most = if sync::TINY { 2 } else { fitting.clamp(1, MAX_CELLS) };
        let len = sync::segment_cells().unwrap_or(cells.min(most));
        let (layout, messages_offset) = allocation(len, message);
        // SAFETY: the layout includes the header, so its size is not zero.
        let address = NonNull::new(unsafe { alloc(layout) });
        let new = Self(address.unwrap_or_else(|| handle_alloc_error(layout)).cast());
        let header = SegmentHeader {
            len,
            message,
            messages_offset,
            start: previous.map_or(0, |previous| previous.start + previous.len as u64),
            liveness: Tracker::new(),
            previous: Link::new(previous.map(Segment::as_ptr)),
            next: Link::new(None),
            below: Link::new(None),
            // The count starts just below its wrap, so that every test crosses that.
            messages_before: AtomicUsize::new(usize::MAX - 2),
            known_room: AtomicUsize::new(0),
            marks: AtomicU8::new(0),
        };
        // SAFETY: no other thread knows the new allocation, and `allocation` has sized it for the
        // header and `len` cells. Finding a cell's address reads only the header, which comes first.
        unsafe {
            new.0.write(header);
            let segment = new.as_ref();
            for index in 0..len {
                let waker = UnsafeCell::new(MaybeUninit::uninit());
                segment.contents(index).write(CellContents { waker, message: Tracker::new() });
                segment.state(index).write(AtomicPtr::new(ptr::null_mut()));
            }
        }
        new
    }

    /// Frees the segment. A message or a waker that a forgotten future has left in a cell leaks.
    ///
    /// # Safety
    /// The segment is alive, and nobody uses it during this call or afterwards.
    pub(super) unsafe fn free(self) {
        // SAFETY: the caller says that the segment is alive.
        let segment = unsafe { self.as_ref() };
        let (layout, _) = allocation(segment.len, segment.message);
        segment.liveness.write();
        // SAFETY: `allocate` has made the segment with this layout, and the caller is its last user.
        unsafe { dealloc(self.0.as_ptr().cast(), layout) };
    }

    /// Gives access to the segment.
    ///
    /// # Safety
    /// The segment is not freed while the result, or anything that is derived from it, is in use.
    /// The [list](super::list) names the things that can keep a segment alive.
    pub(super) unsafe fn as_ref<'a>(self) -> Segment<'a> {
        Segment(self, PhantomData)
    }
}

/// A segment that is kept alive for `'a`.
///
/// This is no `&SegmentHeader`, because such a reference would give no access to the cells.
#[derive(Clone, Copy)]
pub(super) struct Segment<'a>(SegmentPtr, PhantomData<&'a SegmentHeader>);

impl Deref for Segment<'_> {
    type Target = SegmentHeader;

    fn deref(&self) -> &SegmentHeader {
        // SAFETY: the caller of `SegmentPtr::as_ref`, which made `self`, keeps the segment alive.
        let header = unsafe { self.0.0.as_ref() };
        header.liveness.read();
        header
    }
}

impl Segment<'_> {
    pub(super) fn as_ptr(self) -> SegmentPtr {
        self.0
    }

    /// The address of a cell's state. Like the next two, it is valid if `index` is below the length.
    pub(super) fn state(self, index: usize) -> *mut AtomicPtr<()> {
        self.liveness.read();
        self.0.0.as_ptr().wrapping_add(1).cast::<AtomicPtr<()>>().wrapping_add(index)
    }

    pub(super) fn contents(self, index: usize) -> *mut CellContents {
        self.state(self.len).cast::<CellContents>().wrapping_add(index)
    }

    pub(super) fn message_bytes(self, index: usize) -> *mut u8 {
        let offset = self.messages_offset + index * self.message.size();
        self.0.0.as_ptr().cast::<u8>().wrapping_add(offset)
    }

    /// If this returns `false`, no cell is dead that the caller has seen decided.
    pub(super) fn may_have_dead_cells(self) -> bool {
        // Ordering: pairs with `add_marks`, which comes before the step that kills a cell.
        Marks(self.marks.load(SeqCst)).has(Marks::MAY_HAVE_DEAD)
    }

    /// Has to come before each attempt to kill a cell.
    pub(super) fn expect_dead_cell(self) {
        if !self.may_have_dead_cells() {
            // SAFETY: this mark is no part of `Marks::SPENT`.
            unsafe { self.add_marks(Marks::MAY_HAVE_DEAD) };
        }
    }

    /// Returns `true` if these marks have made the segment spent, which happens once.
    ///
    /// # Safety
    /// What each mark says is true, or else all the cells are dead and no future points to one.
    /// Other threads free the segment on the strength of these marks.
    pub(super) unsafe fn add_marks(self, marks: Marks) -> bool {
        // Ordering: pairs with itself, so whoever adds the last mark comes after all that the others
        // did in the segment. A waiter has no hazard pointer, so nothing else orders its last reads
        // before the freeing.
        let old = Marks(self.marks.fetch_or(marks.0, SeqCst));
        !old.has(Marks::SPENT) && Marks(old.0 | marks.0).has(Marks::SPENT)
    }
}

/// An atomic pointer to a segment, or to none. It does not keep that segment alive.
pub(super) struct Link(AtomicPtr<SegmentHeader>);

impl Link {
    pub(super) fn new(segment: Option<SegmentPtr>) -> Self {
        Self(AtomicPtr::new(address(segment)))
    }

    pub(super) fn get(&self) -> Option<SegmentPtr> {
        // Ordering: acquires the segment from `replace`. Links, cursors and hazard pointers are in
        // one total order, so a thread that protects a segment either sees its unlinking or is seen
        // by the thread that would free it.
        NonNull::new(self.0.load(SeqCst)).map(SegmentPtr)
    }

    /// Sets the link to `new` if it is `old`, and returns whether it was.
    ///
    /// # Safety
    /// Other threads follow the link, so the change keeps the invariants of the [list](super::list).
    pub(super) unsafe fn replace(&self, old: Option<SegmentPtr>, new: Option<SegmentPtr>) -> bool {
        // Ordering: pairs with `get`.
        self.0.compare_exchange(address(old), address(new), SeqCst, SeqCst).is_ok()
    }
}

/// A lock-free stack of segments that are on their way to being freed.
///
/// A segment is *owned* by the stack that it is on, or else by the thread that has taken it off or is
/// about to push it. Only the owner may unlink it or free it, so it is alive for its owner.
pub(super) struct SegmentStack {
    top: Link,
}

impl SegmentStack {
    pub(super) fn new() -> Self {
        Self { top: Link::new(None) }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.top.get().is_none()
    }

    /// Pushes a segment. This takes the whole stack and puts it back, because a top that it only
    /// compared could have been freed and allocated again meanwhile.
    ///
    /// # Safety
    /// The caller owns the segment, and gives it up.
    pub(super) unsafe fn push(&self, segment: SegmentPtr) {
        let mut top = segment;
        // SAFETY: this thread owns the caller's segment and each one that it takes off the stack,
        // until the `replace` that succeeds gives them all to the stack.
        unsafe {
            // Ordering: that `replace` publishes both stores to `below`.
            top.as_ref().below.0.store(address(self.take_top()), Relaxed);
            while !self.top.replace(None, Some(top)) {
                for other in self.take_all() {
                    let below = mem::replace(&mut top, other);
                    other.as_ref().below.0.store(address(Some(below)), Relaxed);
                }
            }
        }
    }

    /// Empties the stack, and returns the segment that was on top, with the others linked below it.
    fn take_top(&self) -> Option<SegmentPtr> {
        self.top.get()?;
        // Ordering: acquires the segments from the `replace` in `push`.
        NonNull::new(self.top.0.swap(ptr::null_mut(), SeqCst)).map(SegmentPtr)
    }

    /// Empties the stack. The caller owns each segment that this yields.
    pub(super) fn take_all(&self) -> impl Iterator<Item = SegmentPtr> {
        // SAFETY: `successors` reads a segment's link before it yields that segment, and until then
        // the iterator owns it.
        successors(self.take_top(), |segment| unsafe { segment.as_ref() }.below.get())
    }
}

fn address(segment: Option<SegmentPtr>) -> *mut SegmentHeader {
    segment.map_or(ptr::null_mut(), |segment| segment.0.as_ptr())
}
