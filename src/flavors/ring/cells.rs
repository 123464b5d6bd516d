//! The ring itself: Vyukov's bounded queue, with a gate in its head and its tail.
//!
//! Each cell has a *stamp*, which says whose turn it is. A call compares the stamp with its side's
//! counter, *claims* the cell by advancing that counter, moves the message, and stamps the cell for
//! the other side. Only one call can advance a counter from a given value, so the cell's message is
//! that call's until it stamps the cell.
//!
//! A *gate* is a bit in a counter. While it is set, no stamp equals the counter, so every call on
//! that side fails here and goes to the lock. Only the [owner](super::owner) shuts, opens or passes it.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

use super::counter::{Counter, Laps, SHUT, STEP};
use crate::engine::Header;
use crate::raw::{MessageLayout, Side, SlotRef};
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicUsize, Tracker, alloc, dealloc};

/// The start of a ring's allocation: its tail and head, as [`Side`] numbers them. Its cells follow.
type RingEnds = [RingEnd; 2];

/// This size keeps the two ends, and the cells, off each other's cache lines. Padding does that
/// without an alignment, which would take the allocator several times as long.
const END_BYTES: usize = 16 * size_of::<usize>();

/// All that a call on one side reads, apart from its cell.
#[repr(C)]
struct RingEnd {
    counter: AtomicUsize,
    laps: Laps,
    /// The ring that this one replaced.
    outgrown: Option<NonNull<RingEnds>>,
    _padding: MaybeUninit<[u8; END_BYTES - 4 * size_of::<usize>()]>,
}

/// The start of a cell. The cell's message follows.
struct Stamp {
    /// While the cell is free, this is the tail value that may claim it. While it is full, this is
    /// one step past the head value that may claim it.
    turn: AtomicUsize,
    message: Tracker,
}

/// Where the parts of a ring are. In the inline fast path these are constants.
#[derive(Clone, Copy)]
struct Shape {
    message: MessageLayout,
    message_offset: usize,
    cell_size: usize,
    first_cell: usize,
}

impl Shape {
    #[inline]
    fn of(message: MessageLayout) -> Self {
        let align_mask = (message.align() - 1) | (align_of::<Stamp>() - 1);
        let aligned = |size: usize| (size + align_mask) & !align_mask;
        let message_offset = aligned(size_of::<Stamp>());
        let cell_size = aligned(message_offset + message.size());
        Self { message, message_offset, cell_size, first_cell: aligned(size_of::<RingEnds>()) }
    }

    fn allocation(self, slots: usize) -> Option<Layout> {
        let size = slots.checked_mul(self.cell_size)?.checked_add(self.first_cell)?;
        Layout::from_size_align(size, self.message.align().max(align_of::<RingEnds>())).ok()
    }
}

/// The bytes that a ring takes for each message.
pub(super) fn cell_size(message: MessageLayout) -> usize {
    Shape::of(message).cell_size
}

/// A reference to a ring that is alive for `'a`.
#[derive(Clone, Copy)]
pub(crate) struct RingRef<'a> {
    ends: NonNull<RingEnds>,
    shape: Shape,
    _alive: PhantomData<&'a RingEnds>,
}

impl RingRef<'static> {
    /// Makes an empty ring with shut gates, which keeps `outgrown` alive. An error is the allocation
    /// that failed.
    ///
    /// # Safety
    /// `outgrown` was made with the same `message` layout.
    pub(super) unsafe fn allocate(
        slots: usize,
        message: MessageLayout,
        outgrown: Option<Self>,
    ) -> Result<Self, Layout> {
        assert!(slots > 0);
        let (shape, laps) = (Shape::of(message), Laps::new(slots));
        let allocation = shape.allocation(slots).expect("a ring's size is limited");
        // SAFETY: the allocation has the two ends, so its size is not zero.
        let ends = NonNull::new(unsafe { alloc(allocation) }).ok_or(allocation)?.cast::<RingEnds>();
        // SAFETY: the allocation is new, and has room for the ends and for `slots` cells.
        unsafe {
            for side in [Side::Send, Side::Recv] {
                let end = &raw mut (*ends.as_ptr())[side as usize];
                (&raw mut (*end).counter).write(AtomicUsize::new(laps.first().0 | SHUT));
                (&raw mut (*end).laps).write(laps);
                (&raw mut (*end).outgrown).write(outgrown.map(|ring| ring.ends));
            }
            for index in 0..slots {
                let turn = AtomicUsize::new(laps.first().plus(index).0);
                let cell = ends.byte_add(shape.first_cell + index * shape.cell_size);
                cell.cast().write(Stamp { turn, message: Tracker::new() });
            }
        }
        Ok(Self { ends, shape, _alive: PhantomData })
    }

    /// Frees this ring and those that it has outgrown.
    ///
    /// # Safety
    /// Nobody uses any of them again.
    pub(super) unsafe fn free(self) {
        let mut next = Some(self.ends);
        while let Some(ends) = next {
            let RingEnd { laps, outgrown, .. } = *Self { ends, ..self }.end(Side::Send);
            next = outgrown;
            let allocation = self.shape.allocation(laps.slots()).expect("it was allocated");
            // SAFETY: `allocate` made the ring with this layout, and the caller says that it is
            // unused.
            unsafe { dealloc(ends.as_ptr().cast(), allocation) };
        }
    }
}

impl<'a> RingRef<'a> {
    /// The ring whose gate was last opened to `side`, if the channel has one.
    #[inline]
    pub(crate) fn of(header: &'a Header, side: Side) -> Option<Self> {
        // SAFETY: the layout comes from the channel's own header.
        unsafe { Self::with_layout(header, side, header.layout) }
    }

    /// Like [`Self::of`], for a caller who knows the layout as a constant.
    ///
    /// # Safety
    /// `message` is the channel's layout.
    #[inline]
    pub(crate) unsafe fn with_layout(
        header: &'a Header,
        side: Side,
        message: MessageLayout,
    ) -> Option<Self> {
        let ends = header.ring_address(side)?.cast();
        Some(Self { ends, shape: Shape::of(message), _alive: PhantomData })
    }

    pub(super) fn address(self) -> NonNull<()> {
        self.ends.cast()
    }

    fn end(self, side: Side) -> &'a RingEnd {
        // SAFETY: the ring is alive for `'a`, and `allocate` has initialized both ends.
        unsafe { &self.ends.as_ref()[side as usize] }
    }

    /// Each end has a copy, so that a call reads only its own side's cache line.
    pub(super) fn laps(self, side: Side) -> Laps {
        self.end(side).laps
    }

    pub(super) fn slots(self) -> usize {
        self.laps(Side::Send).slots()
    }

    #[inline]
    pub(super) fn counter(self, side: Side) -> Counter {
        // Ordering: loads, claims and shuttings of open counters are in one total order, which
        // makes "full" and "empty" true. It also pairs with the store in `set_counter`.
        Counter(self.end(side).counter.load(SeqCst))
    }

    pub(crate) fn is_shut(self, side: Side) -> bool {
        self.counter(side).is_shut()
    }

    pub(super) fn shut(self, side: Side) {
        // Ordering: this is in the total order of the loads in `counter` and the claims, so each
        // claim either comes before the shutting or fails.
        self.end(side).counter.fetch_or(SHUT, SeqCst);
    }

    /// # Safety
    /// The caller owns the ring, and `side`'s gate is shut. `counter` differs from the present one
    /// only in its gate, or by cells that the caller has seen ready and takes as claimed.
    pub(super) unsafe fn set_counter(self, side: Side, counter: Counter) {
        // Ordering: pairs with the load in `counter`.
        self.end(side).counter.store(counter.0, Release);
    }

    /// The cell at `counter`, as `side` expects to find it.
    ///
    /// # Safety
    /// `counter` was read from this ring.
    #[inline]
    pub(super) unsafe fn cell(self, side: Side, counter: Counter) -> RingCell<'a> {
        let laps = self.laps(side);
        let offset = self.shape.first_cell + laps.steps(counter) * (self.shape.cell_size / STEP);
        let (turn, next_turn) = match side {
            Side::Send => (counter, counter.plus(1)),
            Side::Recv => (counter.plus(1), laps.a_lap_after(counter)),
        };
        // SAFETY: the caller has read the counter from this ring, so its index is below the number
        // of slots.
        let stamp = unsafe { self.ends.byte_add(offset) }.cast();
        RingCell { stamp, turn, next_turn, ring: self }
    }

    /// The cell that a call on `side` would claim next, if it is ready and the gate is open.
    #[inline]
    pub(crate) fn ready_cell(self, side: Side) -> Option<ReadyRun<'a>> {
        let counter = self.counter(side);
        // SAFETY: the counter has just been read from this ring.
        let (first, laps) = (unsafe { self.cell(side, counter) }, self.laps(side));
        first.is_ready().then_some(ReadyRun { first, side, counter, laps, len: 1 })
    }

    /// Like [`Self::ready_cell`], for up to `most` cells in a row and within one lap. A run has at
    /// least one cell.
    #[inline]
    pub(crate) fn ready_run(self, side: Side, most: usize) -> Option<ReadyRun<'a>> {
        let mut run = self.ready_cell(side)?;
        let (most, mut cell) = (most.min(run.laps.left(run.counter)), run.first);
        while run.len < most {
            // SAFETY: the run is shorter than what is left of the lap, so the lap has a next cell.
            cell = unsafe { cell.next() };
            if !cell.is_ready() {
                break;
            }
            run.len += 1;
        }
        Some(run)
    }

    /// One attempt through an open gate: the fast path. Returns whether the message moved.
    ///
    /// # Safety
    /// `slot` fits the ring.
    #[inline]
    pub(crate) unsafe fn try_transfer(self, side: Side, slot: SlotRef<'_>) -> bool {
        // SAFETY: the run has one cell, and the caller says that the slot fits.
        self.ready_cell(side).is_some_and(|cell| unsafe { cell.try_transfer(slot) })
    }
}

/// Cells that were seen ready for one side. They stay so until somebody advances that side's
/// counter, so a claim that succeeds gets these very cells.
pub(crate) struct ReadyRun<'a> {
    first: RingCell<'a>,
    side: Side,
    counter: Counter,
    laps: Laps,
    len: usize,
}

impl ReadyRun<'_> {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Whether the run ends with the lap, so that more cells may be ready behind it.
    pub(crate) fn ends_lap(&self) -> bool {
        self.len == self.laps.left(self.counter)
    }

    #[inline]
    fn claim(&self) -> bool {
        let end = self.first.ring.end(self.side);
        let after = self.laps.advance(self.counter, self.len);
        // Ordering: this is in the total order of the loads in `RingRef::counter`. The stamps order
        // the messages.
        end.counter.compare_exchange(self.counter.0, after.0, SeqCst, Relaxed).is_ok()
    }

    /// Claims the cell, and moves a message between it and `slot`. Fails if a rival came first.
    ///
    /// # Safety
    /// The run has one cell, and `slot` fits the ring.
    #[inline]
    pub(crate) unsafe fn try_transfer(self, slot: SlotRef<'_>) -> bool {
        let is_claimed = self.claim();
        if is_claimed {
            // SAFETY: this call has seen the cell ready and then claimed it, and the slot fits.
            unsafe { self.first.transfer(self.side, slot) };
        }
        is_claimed
    }

    /// Claims all the cells, and gives `transfer` the address of each one's message. Fails if a
    /// rival came first.
    ///
    /// # Safety
    /// `transfer` writes a message of the ring's type for a send, and takes one for a receive.
    #[inline]
    pub(crate) unsafe fn try_transfer_all(self, mut transfer: impl FnMut(*mut u8)) -> bool {
        let is_claimed = self.claim();
        if is_claimed {
            // SAFETY: this call has seen the cells ready and then claimed them. They are in one
            // lap, and the caller says that `transfer` writes or takes each message.
            unsafe { self.first.use_each(self.len, |_| {}, |message, _| transfer(message)) };
        }
        is_claimed
    }
}

/// One cell, as one side sees it on one lap.
#[derive(Clone, Copy)]
pub(super) struct RingCell<'a> {
    stamp: NonNull<Stamp>,
    /// The stamp that makes the cell this side's, and the one that passes it to the other side.
    turn: Counter,
    next_turn: Counter,
    ring: RingRef<'a>,
}

impl RingCell<'_> {
    fn stamp(&self) -> &Stamp {
        // SAFETY: `allocate` has initialized every cell's stamp, which lives as long as the ring.
        unsafe { self.stamp.as_ref() }
    }

    /// The cell after this one.
    ///
    /// # Safety
    /// The caller uses the result only if `self` is not the last cell of its lap.
    #[inline]
    unsafe fn next(self) -> Self {
        // SAFETY: one cell further on is another cell of this ring, or the end of its allocation.
        let stamp = unsafe { self.stamp.byte_add(self.ring.shape.cell_size) };
        Self { stamp, turn: self.turn.plus(1), next_turn: self.next_turn.plus(1), ..self }
    }

    #[inline]
    pub(super) fn is_ready(&self) -> bool {
        // Ordering: pairs with the store in `use_message`.
        self.stamp().turn.load(Acquire) == self.turn.0
    }

    /// Lends out the message's address, and then stamps the cell for the other side.
    ///
    /// # Safety
    /// The caller has claimed the cell, and has seen it ready. On the senders' side `transfer`
    /// writes a message.
    #[inline]
    unsafe fn use_message(&self, transfer: impl FnOnce(*mut u8, MessageLayout)) {
        let Shape { message, message_offset, .. } = self.ring.shape;
        self.stamp().message.write();
        transfer(self.stamp.as_ptr().cast::<u8>().wrapping_add(message_offset), message);
        // Ordering: pairs with the load in `is_ready`, and hands over the message.
        self.stamp().turn.store(self.next_turn.0, Release);
    }

    /// # Safety
    /// The caller has claimed the cell for `side`, and has seen it ready. `slot` fits the ring.
    #[inline]
    pub(super) unsafe fn transfer(self, side: Side, slot: SlotRef<'_>) {
        // SAFETY: the caller has claimed the cell and seen it ready, so it has a message for a
        // receive and none for a send. The caller says that the slot fits.
        unsafe {
            self.use_message(|message, layout| match side {
                Side::Send => slot.move_out(message, layout),
                Side::Recv => slot.move_in(message, layout),
            });
        }
    }

    /// Like [`Self::use_message`], for `count` cells from this one on.
    ///
    /// # Safety
    /// The caller has claimed those cells, and they are in one lap. Each is ready once `wait` has
    /// returned. On the senders' side `transfer` writes a message.
    #[inline]
    pub(super) unsafe fn use_each(
        mut self,
        count: usize,
        wait: impl Fn(&Self),
        mut transfer: impl FnMut(*mut u8, MessageLayout),
    ) {
        for _ in 0..count {
            wait(&self);
            // SAFETY: the caller has claimed `count` cells in one lap, and `wait` has seen this one
            // ready. The cell after the last is not used.
            unsafe {
                self.use_message(&mut transfer);
                self = self.next();
            }
        }
    }
}
