//! The doubly linked list of a channel's segments, and the three cursors that move along it.
//!
//! [`cursor`] finds the cell at a cursor, and appends a segment when there is no next cell.
//! [`reclaim`] finds the segments that are no longer needed, unlinks them and frees them.
//!
//! A segment goes through four stages:
//!
//! 1. It is *live* from when it is appended.
//! 2. It is *spent* once it has a successor, no future points into it, and either all three cursors
//!    have left it or all its cells are dead. Spent segments may be anywhere in the list.
//! 3. It is *retired* once it has been unlinked. Neither a cursor nor a segment that is still in the
//!    list points to it then, so no call can newly find it.
//! 4. It is freed once no [hazard pointer](super::hazard) names it.
//!
//! So each of these things keeps a segment alive, and every use of a segment names one of them:
//!
//! - a hazard pointer, if the segment was seen in the list after the pointer was published;
//! - a wait in one of its cells, since the check for waiters cannot pass that cell;
//! - running that check, since the segment is not spent before the check has ended;
//! - owning it, as the thread that has made it spent or has taken it off a [`SegmentStack`].
//!
//! Each change to a link keeps the list's *invariants*. Every cursor is on a segment that is not
//! retired. The links of such a segment lead only to others. Only the last segment has no successor.
//! Only one segment is being unlinked at a time. docs/segmented.md has the whole argument.

mod cursor;
mod reclaim;

use core::iter::successors;

use crossbeam_utils::CachePadded;

use super::hazard::{Record, Records};
use super::segment::{Link, SegmentHeader, SegmentPtr, SegmentStack};
use crate::raw::MessageLayout;
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, AtomicPtr, AtomicUsize};
pub(super) use cursor::{Cursor, CursorValue, CursorView, Gated};

/// The length of the first segment. Each next one is twice as long, as far as the limits allow.
const FEWEST_CELLS: usize = 32;
/// A future or a slow thread can keep a whole segment alive. While this many are kept, new segments
/// are short again, which bounds the memory that each further one can keep.
const MANY_KEPT: usize = 16;

pub(super) struct SegmentList {
    /// In the order of [`Cursor`]. Different threads move them, so each has its own cache line.
    cursors: [CachePadded<AtomicPtr<SegmentHeader>>; 3],
    pub(super) records: Records,
    /// There may be work for [`Self::collect`].
    has_garbage: AtomicBool,
    /// How many segments are kept: those that have a successor and still a waiter, and the retired.
    kept: AtomicUsize,
    first: Link,
    /// The segments that wait to be unlinked.
    spent: SegmentStack,
    /// The segment that is being unlinked, which any thread can finish.
    unlinking: Link,
    /// The segments that wait to be freed.
    retired: SegmentStack,
    /// The segments that the lock's holder has made spent, as a `drain` does by the thousand. They
    /// are kept apart so that no plain call inherits that work.
    spent_under_lock: SegmentStack,
}

impl SegmentList {
    pub(super) fn new(message: MessageLayout) -> Self {
        let first = SegmentPtr::allocate(message, None, FEWEST_CELLS);
        Self {
            cursors: core::array::from_fn(|_| CachePadded::new(AtomicPtr::new(first.0.as_ptr()))),
            records: Records::new(),
            has_garbage: AtomicBool::new(false),
            kept: AtomicUsize::new(0),
            first: Link::new(Some(first)),
            spent: SegmentStack::new(),
            unlinking: Link::new(None),
            retired: SegmentStack::new(),
            spent_under_lock: SegmentStack::new(),
        }
    }

    fn count_kept(&self, change: isize) {
        // Ordering: the count only picks the length of new segments.
        self.kept.fetch_add(change as usize, Relaxed);
    }
}

impl Drop for SegmentList {
    fn drop(&mut self) {
        // SAFETY: no call is left, so nobody else frees or uses a segment. Each is either linked or
        // retired, and `successors` reads a segment's link before it yields that segment.
        unsafe {
            let linked = successors(self.first.get(), |segment| segment.as_ref().next.get());
            linked.chain(self.retired.take_all()).for_each(|segment| segment.free());
        }
    }
}

/// The list, and the record whose hazard pointers one call uses for it.
///
/// Its methods are `unsafe`, because each overwrites hazard pointers. They share one condition: the
/// record is one of this list's, and the caller owns it. Each also says which pointers it *uses*.
/// The caller may not rely on those for any earlier result, and may use the new result only until it
/// uses them again or releases the record. [`super::call`] has the borrow checker enforce all this.
#[derive(Clone, Copy)]
pub(super) struct ListAccess<'a> {
    pub(super) list: &'a SegmentList,
    pub(super) record: &'a Record,
}
