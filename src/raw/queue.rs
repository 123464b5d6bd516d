//! A `VecDeque` of messages whose type is not known, and whose memory follows its content.
//!
//! Invariant: `len` messages lie in the allocation from the offset `front` on, wrapping at `end`.
//! It is used through `&mut` alone, so loom sees each access as one to the lock around it.

use alloc::alloc::{alloc, dealloc, handle_alloc_error, realloc};
use core::alloc::Layout;
use core::ptr;

use super::slot::{MessageLayout, SlotRef};
use super::terms::{Capacity, Side};

/// A bounded channel keeps this much once it has used it, so that filling it again is free.
const KEPT_IF_BOUNDED: usize = 1 << 20;
const KEPT_IF_UNBOUNDED: usize = 32 << 10;
/// The first allocation has room for about this many bytes.
const FIRST_BYTES: usize = 64;

/// Whether a queue has messages, and whether it has all that its channel may hold.
#[derive(Clone, Copy)]
pub(crate) struct Level(pub(crate) usize);

impl Level {
    pub(crate) const BUFFERED: usize = 1;
    pub(crate) const FULL: usize = 2;

    pub(crate) fn of(len: usize, limit: usize) -> Self {
        Self((Self::BUFFERED * usize::from(len > 0)) | (Self::FULL * usize::from(len == limit)))
    }
}

/// Messages still inside are not dropped with it: the channel's last receiver has taken them all.
#[repr(C)] // What changes with each message comes first.
pub(crate) struct Queue {
    /// Kept up to date, so that a call which passes the queue by need not work it out.
    level: Level,
    len: usize,
    /// Offsets in bytes.
    front: usize,
    back: usize,
    end: usize,
    capacity: usize,
    bytes: *mut u8,
    /// It shrinks when fewer messages than this are left.
    sparse_below: usize,
    layout: MessageLayout,
    /// The capacity of its channel.
    limit: usize,
}

// SAFETY: the queue owns its allocation. It only copies the messages' bytes, and the typed shell
// decides which threads may see them as values.
unsafe impl Send for Queue {}

impl Queue {
    pub(crate) fn new(layout: MessageLayout, channel_capacity: Capacity) -> Self {
        Self {
            level: Level::of(0, channel_capacity.most()),
            len: 0,
            capacity: if layout.size() == 0 { usize::MAX } else { 0 },
            bytes: ptr::without_provenance_mut(layout.align()),
            front: 0,
            back: 0,
            end: 0,
            sparse_below: 0,
            layout,
            limit: channel_capacity.most(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn layout(&self) -> MessageLayout {
        self.layout
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    pub(crate) fn level(&self) -> Level {
        self.level
    }

    /// Allocates now, if the next `more` pushes would.
    pub(crate) fn reserve(&mut self, more: usize) {
        while self.capacity - self.len < more {
            self.grow();
        }
    }

    /// # Safety
    /// `slot` fits the queue.
    pub(crate) unsafe fn push(&mut self, slot: SlotRef<'_>) {
        self.reserve(1);
        // SAFETY: the slot fits, and `reserve` has made room at the back. That counts as filled
        // only once the message is there.
        unsafe {
            slot.move_out(self.bytes.wrapping_add(self.back), self.layout);
            self.add_back(1);
        }
    }

    /// Returns `false` if the queue is empty.
    ///
    /// # Safety
    /// `slot` fits the queue.
    pub(crate) unsafe fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        let (has_message, layout) = (!self.is_empty(), self.layout);
        if has_message {
            // SAFETY: the slot fits, and takes over the message that the queue gives up.
            unsafe { slot.move_in(self.remove_front(1), layout) };
            self.shrink_if_sparse();
        }
        has_message
    }

    /// How many messages fit before the end of the allocation: from the back for `Send`, and from
    /// the front for `Recv`.
    pub(crate) fn unwrapped(&self, side: Side) -> usize {
        let offset = if side == Side::Send { self.back } else { self.front };
        (self.end - offset).checked_div(self.layout.size()).unwrap_or(usize::MAX)
    }

    /// Returns the address for `count` new messages.
    ///
    /// # Safety
    /// There is room for them, unwrapped. The caller writes them before the queue is used again.
    pub(crate) unsafe fn add_back(&mut self, count: usize) -> *mut u8 {
        let back = self.back;
        self.back = self.after(back, count);
        self.len += count;
        self.level = Level::of(self.len, self.limit);
        self.bytes.wrapping_add(back)
    }

    /// Gives up `count` messages. They stay at that address until the queue changes again.
    ///
    /// # Safety
    /// There are that many, unwrapped.
    pub(crate) unsafe fn remove_front(&mut self, count: usize) -> *mut u8 {
        let front = self.front;
        self.front = self.after(front, count);
        self.len -= count;
        self.level = Level::of(self.len, self.limit);
        self.bytes.wrapping_add(front)
    }

    pub(crate) fn shrink_if_sparse(&mut self) {
        if self.len < self.sparse_below {
            self.shrink();
        }
    }

    fn after(&self, offset: usize, count: usize) -> usize {
        let next = offset + count * self.layout.size();
        if next == self.end { 0 } else { next }
    }

    /// It never shrinks below room for this many messages.
    fn kept(&self) -> usize {
        let size = self.layout.size();
        if self.limit <= KEPT_IF_BOUNDED / size {
            usize::MAX
        } else {
            (KEPT_IF_UNBOUNDED / size).max(8)
        }
    }

    fn allocation(&self, capacity: usize) -> Layout {
        let size = capacity.checked_mul(self.layout.size());
        size.and_then(|size| Layout::from_size_align(size, self.layout.align()).ok())
            .expect("the queue has outgrown the address space")
    }

    fn adopt(&mut self, bytes: *mut u8, capacity: usize) {
        self.bytes = bytes;
        self.capacity = capacity;
        self.end = capacity * self.layout.size();
        self.back = self.front + self.len * self.layout.size();
        self.sparse_below = if capacity > self.kept() { capacity / 8 + 1 } else { 0 };
    }

    #[cold]
    fn grow(&mut self) {
        let doubled = self.capacity.checked_mul(2).expect("the queue's length has overflowed");
        let capacity = doubled.max(FIRST_BYTES / self.layout.size()).max(1);
        let new = self.allocation(capacity);
        // SAFETY: a queue of empty messages never gets here, so the size is not zero. `end` is zero
        // unless there is an allocation.
        let bytes = unsafe {
            match self.end {
                0 => alloc(new),
                _ => realloc(self.bytes, self.allocation(self.capacity), new.size()),
            }
        };
        if bytes.is_null() {
            handle_alloc_error(new);
        }
        let wrapped = (self.front + self.len * self.layout.size()).saturating_sub(self.end);
        // SAFETY: the messages that had wrapped lie at the start, and the new half has room for them.
        unsafe { ptr::copy_nonoverlapping(bytes, bytes.add(self.end), wrapped) };
        self.adopt(bytes, capacity);
    }

    /// Keeps the old memory if there is no new.
    #[cold]
    fn shrink(&mut self) {
        let capacity = self.kept().max(self.len * 2);
        // SAFETY: only a queue that has allocated gets here, so the size is not zero.
        let bytes = unsafe { alloc(self.allocation(capacity)) };
        if bytes.is_null() {
            return;
        }
        let used = self.len * self.layout.size();
        let unwrapped = used.min(self.end - self.front);
        // SAFETY: these are the two parts that hold messages, and the new allocation is larger.
        unsafe {
            ptr::copy_nonoverlapping(self.bytes.add(self.front), bytes, unwrapped);
            ptr::copy_nonoverlapping(self.bytes, bytes.add(unwrapped), used - unwrapped);
            dealloc(self.bytes, self.allocation(self.capacity));
        }
        self.front = 0;
        self.adopt(bytes, capacity);
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if self.end != 0 {
            // SAFETY: `end` is zero unless there is an allocation of this capacity.
            unsafe { dealloc(self.bytes, self.allocation(self.capacity)) }
        }
    }
}
