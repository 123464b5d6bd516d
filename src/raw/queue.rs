//! A `VecDeque` of messages whose type is not known, and whose memory follows its content.
//!
//! Invariant: `len` messages lie in the queue's memory from the offset `front` on, wrapping at
//! `end`. That memory is an allocation, or at first a place within the queue for a few messages.
//! The queue changes through `&mut` alone, so loom sees each access as one to the lock around it.

use alloc::alloc::{alloc, dealloc, handle_alloc_error, realloc};
use core::alloc::Layout;
use core::mem::MaybeUninit;
use core::ptr;

use super::slot::{MessageLayout, SlotRef};
use super::terms::{Capacity, Side};

/// A queue whose whole limit fits in this many bytes never shrinks, so filling it again is free.
const KEPT_IF_BOUNDED: usize = 1 << 20;
/// Any other queue shrinks as it empties, down to this many bytes.
const KEPT_IF_UNBOUNDED: usize = 32 << 10;
/// The first allocation has room for about this many bytes.
const FIRST_BYTES: usize = 64;

/// Space for a few small messages inside the queue itself. A short-lived channel then needs no
/// second allocation.
type Inline = MaybeUninit<[usize; 8]>;

/// Whether a queue has messages, and whether it has all that its channel may hold.
#[derive(Clone, Copy)]
pub(crate) struct Level(pub(crate) usize);

impl Level {
    pub(crate) const BUFFERED: usize = 2;
    pub(crate) const FULL: usize = 4;

    pub(crate) fn of(len: usize, limit: usize) -> Self {
        Self((Self::BUFFERED * usize::from(len > 0)) | (Self::FULL * usize::from(len == limit)))
    }
}

/// The queue. Dropping it drops no message, since the channel's last receiver has taken them all.
#[repr(C)] // What changes with each message comes first.
pub(crate) struct Queue {
    /// The level is kept up to date, so that a call which does not touch the queue need not compute
    /// it.
    level: Level,
    len: usize,
    /// `front`, `back` and `end` are offsets in bytes.
    front: usize,
    back: usize,
    end: usize,
    capacity: usize,
    /// This is null while the messages are in `inline`.
    allocation: *mut u8,
    /// The queue shrinks when fewer messages than this are left.
    sparse_below: usize,
    layout: MessageLayout,
    /// The capacity of the queue's channel.
    limit: usize,
    inline: Inline,
}

// SAFETY: the queue owns its allocation. It only copies the messages' bytes, and the typed shell
// decides which threads may see them as values.
unsafe impl Send for Queue {}

impl Queue {
    pub(crate) fn new(layout: MessageLayout, channel_capacity: Capacity) -> Self {
        let bytes = if layout.align() <= align_of::<Inline>() { size_of::<Inline>() } else { 0 };
        let capacity = bytes.checked_div(layout.size()).unwrap_or(usize::MAX);
        Self {
            level: Level::of(0, channel_capacity.most()),
            len: 0,
            capacity,
            allocation: ptr::null_mut(),
            inline: Inline::uninit(),
            front: 0,
            back: 0,
            end: capacity * layout.size(),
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

    /// The start of the messages' memory. Messages are only copied as bytes, so one of no size does
    /// not need this to be aligned.
    fn bytes(&mut self) -> *mut u8 {
        if self.allocation.is_null() { self.inline.as_mut_ptr().cast() } else { self.allocation }
    }

    /// Allocates now, if the next `more` pushes would.
    pub(crate) fn reserve(&mut self, more: usize) {
        while self.capacity - self.len < more {
            self.grow();
        }
    }

    /// # Safety
    /// `slot` fits the queue.
    #[inline(always)]
    pub(crate) unsafe fn push(&mut self, slot: SlotRef<'_>) {
        self.reserve(1);
        // SAFETY: the caller says that the slot fits, and `reserve` has made room at the back. That
        // room counts as filled only once the message is there.
        unsafe {
            slot.move_out(self.bytes().wrapping_add(self.back), self.layout);
            self.add_back(1);
        }
    }

    /// Returns `false` if the queue is empty.
    ///
    /// # Safety
    /// `slot` fits the queue.
    pub(crate) unsafe fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        // SAFETY: the caller says that the slot fits.
        let has_message = unsafe { self.pop_without_shrinking(slot) };
        if has_message {
            self.shrink_if_sparse();
        }
        has_message
    }

    /// Like [`Self::pop`], but keeps the queue's memory.
    ///
    /// # Safety
    /// `slot` fits the queue.
    #[inline]
    pub(crate) unsafe fn pop_without_shrinking(&mut self, slot: SlotRef<'_>) -> bool {
        let (has_message, layout) = (!self.is_empty(), self.layout);
        if has_message {
            // SAFETY: the queue is not empty, and the caller says that the slot fits. The slot
            // takes over the message that the queue gives up.
            unsafe { slot.move_in(self.remove_front(1), layout) };
        }
        has_message
    }

    /// Adds up to `most` messages at the back, as far as that needs no wrapping. `write` gets their
    /// address and their number.
    ///
    /// # Safety
    /// `most` is not 0. `write` writes that many messages of the queue's type, and does not unwind.
    pub(crate) unsafe fn push_run(
        &mut self,
        most: usize,
        write: impl FnOnce(*mut u8, usize),
    ) -> usize {
        self.reserve(most);
        let count = most.min(self.unwrapped(Side::Send));
        // SAFETY: `reserve` has made room, and the caller says that `write` fills it.
        write(unsafe { self.add_back(count) }, count);
        count
    }

    /// Moves up to `most` messages from the front to `to`, as far as that needs no wrapping.
    /// Unlike [`Self::pop`], it never shrinks the queue.
    ///
    /// # Safety
    /// Neither `most` nor the length is 0. `to` has room for `most` messages of the queue's type.
    pub(crate) unsafe fn pop_run(&mut self, to: *mut u8, most: usize) -> usize {
        let count = most.min(self.len).min(self.unwrapped(Side::Recv));
        // SAFETY: the queue has that many and gives them up, and the caller says that `to` has room
        // for them.
        unsafe {
            ptr::copy_nonoverlapping(self.remove_front(count), to, count * self.layout.size())
        };
        count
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
    /// `count` is not 0, and there is room for that many without wrapping. The caller writes them
    /// before the queue is used again.
    pub(crate) unsafe fn add_back(&mut self, count: usize) -> *mut u8 {
        let back = self.back;
        self.back = self.after(back, count);
        self.len += count;
        self.level = Level(Level::BUFFERED | (Level::FULL * usize::from(self.len == self.limit)));
        self.bytes().wrapping_add(back)
    }

    /// Gives up `count` messages. They stay at that address until the queue changes again.
    ///
    /// # Safety
    /// `count` is not 0, and the queue has that many before it wraps.
    pub(crate) unsafe fn remove_front(&mut self, count: usize) -> *mut u8 {
        let front = self.front;
        self.front = self.after(front, count);
        self.len -= count;
        self.level = Level(Level::BUFFERED * usize::from(self.len > 0));
        self.bytes().wrapping_add(front)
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

    /// The queue never shrinks below room for this many messages.
    fn kept(&self) -> usize {
        let size = self.layout.size();
        if self.limit <= KEPT_IF_BOUNDED / size {
            usize::MAX
        } else {
            (KEPT_IF_UNBOUNDED / size).max(8)
        }
    }

    fn layout_for(&self, capacity: usize) -> Layout {
        let size = capacity.checked_mul(self.layout.size());
        size.and_then(|size| Layout::from_size_align(size, self.layout.align()).ok())
            .expect("the queue has outgrown the address space")
    }

    fn adopt(&mut self, bytes: *mut u8, capacity: usize) {
        self.allocation = bytes;
        self.capacity = capacity;
        self.end = capacity * self.layout.size();
        self.back = self.front + self.len * self.layout.size();
        self.sparse_below = if capacity > self.kept() { capacity / 8 + 1 } else { 0 };
    }

    #[cold]
    fn grow(&mut self) {
        let doubled = self.capacity.checked_mul(2).expect("the queue's length has overflowed");
        let capacity = doubled.max(FIRST_BYTES / self.layout.size()).max(1);
        let new = self.layout_for(capacity);
        // SAFETY: a queue of zero-sized messages starts with the largest capacity and never grows,
        // so the size is not zero. `adopt` has stored any allocation together with its capacity.
        let bytes = unsafe {
            match self.allocation.is_null() {
                true => alloc(new),
                false => realloc(self.allocation, self.layout_for(self.capacity), new.size()),
            }
        };
        if bytes.is_null() {
            handle_alloc_error(new);
        }
        if self.allocation.is_null() {
            // SAFETY: `inline` has `end` bytes at least, and the new allocation is larger.
            unsafe { ptr::copy_nonoverlapping(self.bytes(), bytes, self.end) };
        }
        let wrapped = (self.front + self.len * self.layout.size()).saturating_sub(self.end);
        // SAFETY: the messages that had wrapped lie at the start, and the new half has room for them.
        unsafe { ptr::copy_nonoverlapping(bytes, bytes.add(self.end), wrapped) };
        self.adopt(bytes, capacity);
    }

    /// Moves the messages to a smaller allocation. If that cannot be had, the queue stays as it is.
    #[cold]
    fn shrink(&mut self) {
        let capacity = self.kept().max(self.len * 2);
        // SAFETY: only a queue that has allocated gets here, so the size is not zero.
        let bytes = unsafe { alloc(self.layout_for(capacity)) };
        if bytes.is_null() {
            return;
        }
        let used = self.len * self.layout.size();
        let unwrapped = used.min(self.end - self.front);
        // SAFETY: the two copies cover the `used` bytes of the messages, and the new capacity is at
        // least twice their number. The old allocation was made for the old capacity.
        unsafe {
            ptr::copy_nonoverlapping(self.allocation.add(self.front), bytes, unwrapped);
            ptr::copy_nonoverlapping(self.allocation, bytes.add(unwrapped), used - unwrapped);
            dealloc(self.allocation, self.layout_for(self.capacity));
        }
        self.front = 0;
        self.adopt(bytes, capacity);
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if !self.allocation.is_null() {
            // SAFETY: `adopt` has stored the allocation together with the capacity that it was made
            // for.
            unsafe { dealloc(self.allocation, self.layout_for(self.capacity)) }
        }
    }
}
