//! Vyukov's bounded queue, with a gate in its head and its tail.
//!
//! Each cell has a stamp, which says whose turn it is. A call compares the stamp with its side's
//! counter, claims the cell by advancing the counter, moves the message, and stamps the cell for
//! the other side. The gate is a bit in the counter, so a shut one fails both comparisons.
//!
//! *A claim is ownership*: only one call can advance a counter from a given value, and the cell's
//! message is that call's until it stamps the cell. Behind a shut gate only [`RingOwner`] claims.

use core::alloc::Layout;
use core::marker::PhantomData;
use core::mem::{ManuallyDrop, MaybeUninit};
use core::ptr::{self, NonNull};

use super::counter::{Counter, Laps, SHUT, STEP};
use super::queue::Queue;
use super::slot::{MessageLayout, SlotRef};
use super::terms::{Capacity, Side};
use crate::sync::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::sync::{AtomicPtr, AtomicUsize, Backoff, Tracker, alloc, dealloc};

/// The start of a ring's allocation: its tail and head, as [`Side`] numbers them. Its cells follow.
type Ring = [End; 2];

/// Keeps the two ends, and the cells, off each other's cache lines. Padding does that without an
/// alignment, which would take the allocator several times as long.
const END_BYTES: usize = 16 * size_of::<usize>();

/// All that a call on one side reads, apart from its cell.
#[repr(C)]
struct End {
    counter: AtomicUsize,
    laps: Laps,
    /// The ring that this one replaced.
    outgrown: Option<NonNull<Ring>>,
    _padding: MaybeUninit<[u8; END_BYTES - 4 * size_of::<usize>()]>,
}

/// The start of a cell. Its message follows.
struct Stamp {
    /// The tail's counter while the cell is free, and one step past the head's while it is full.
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
        Self { message, message_offset, cell_size, first_cell: aligned(size_of::<Ring>()) }
    }

    fn allocation(self, slots: usize) -> Option<Layout> {
        let size = slots.checked_mul(self.cell_size)?.checked_add(self.first_cell)?;
        Layout::from_size_align(size, self.message.align().max(align_of::<Ring>())).ok()
    }
}

/// The bytes that a ring takes for each message.
pub(crate) fn cell_size(message: MessageLayout) -> usize {
    Shape::of(message).cell_size
}

/// Points to the ring whose gate was last opened to one side, for calls without the lock.
pub(crate) struct CurrentRing(AtomicPtr<Ring>);

impl CurrentRing {
    pub(crate) fn none() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    /// # Safety
    /// `message` is the layout that this channel's rings are made with.
    #[inline]
    pub(crate) unsafe fn get(&self, message: MessageLayout) -> Option<RingRef<'_>> {
        // Ordering: pairs with the store in `RingOwner::open`.
        let ring = NonNull::new(self.0.load(Acquire))?;
        Some(RingRef { ring, shape: Shape::of(message), _alive: PhantomData })
    }
}

/// What a look at both counters showed.
pub(crate) enum Observed {
    /// A gate is shut, so the lock's holder knows more.
    Gated,
    Len(usize),
    /// The counters moved too far in between.
    Unknown,
}

/// Why a message did not move.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Missed {
    /// The channel was full, or empty, at some instant during the call.
    NotReady,
    /// The lock's holder knows more.
    Gated,
}

#[derive(Clone, Copy)]
pub(crate) struct RingRef<'a> {
    ring: NonNull<Ring>,
    shape: Shape,
    _alive: PhantomData<&'a Ring>,
}

impl<'a> RingRef<'a> {
    fn end(self, side: Side) -> &'a End {
        // SAFETY: a ring lives as long as its channel.
        unsafe { &self.ring.as_ref()[side as usize] }
    }

    fn slots(self) -> usize {
        self.end(Side::Send).laps.slots()
    }

    #[inline]
    fn counter(self, side: Side) -> Counter {
        // Ordering: loads, claims and shuttings of open counters are in one total order, which
        // makes "full" and "empty" true. It also pairs with the store in `RingOwner::set`.
        Counter(self.end(side).counter.load(SeqCst))
    }

    pub(crate) fn is_shut(self, side: Side) -> bool {
        self.counter(side).is_shut()
    }

    #[inline]
    fn claim(self, side: Side, from: Counter, to: Counter) -> bool {
        // Ordering: see `counter`. The stamp orders the message.
        self.end(side).counter.compare_exchange(from.0, to.0, SeqCst, Relaxed).is_ok()
    }

    /// The cell at `counter`, which is the turn that `side` expects there.
    #[inline]
    fn cell(self, side: Side, counter: Counter) -> Cell<'a> {
        let laps = self.end(side).laps;
        let offset = self.shape.first_cell + laps.steps(counter) * (self.shape.cell_size / STEP);
        let (turn, next_turn) = match side {
            Side::Send => (counter, Counter(counter.0.wrapping_add(STEP))),
            Side::Recv => (Counter(counter.0.wrapping_add(STEP)), laps.a_lap_after(counter)),
        };
        // SAFETY: a counter's index is below the number of slots.
        let stamp = unsafe { self.ring.byte_add(offset) }.cast();
        Cell { stamp, side, turn, next_turn, ring: self }
    }

    /// One attempt through an open gate: the fast path. Returns whether the message moved.
    ///
    /// # Safety
    /// `slot` fits the ring.
    #[inline]
    pub(crate) unsafe fn try_transfer(self, side: Side, slot: SlotRef<'_>) -> bool {
        let counter = self.counter(side);
        let cell = self.cell(side, counter);
        let laps = self.end(side).laps;
        let is_claimed = cell.is_ready() && self.claim(side, counter, laps.advance(counter, 1));
        if is_claimed {
            // SAFETY: this call has seen the cell ready and then claimed it, and the slot fits.
            unsafe { cell.transfer(slot) };
        }
        is_claimed
    }

    /// Finds out why an attempt has failed, and tries again for as long as the reason is contention.
    /// "Full" and "empty" come from the distance between the counters, never from a cell.
    ///
    /// # Safety
    /// `slot` fits the ring.
    #[inline(always)]
    pub(crate) unsafe fn retry(
        self,
        side: Side,
        slot: SlotRef<'_>,
        of_channel: Capacity,
    ) -> Result<(), Missed> {
        let mut backoff = Backoff::brisk();
        loop {
            match (self.observe(side), side) {
                (Observed::Len(0), Side::Recv) => return Err(Missed::NotReady),
                (Observed::Len(len), Side::Send) if len == self.slots() => {
                    let is_whole = of_channel == Capacity::Bounded(len);
                    return Err(if is_whole { Missed::NotReady } else { Missed::Gated });
                }
                (Observed::Gated, _) => return Err(Missed::Gated),
                // A rival has won the cell, or the other side is still moving its message.
                _ => backoff.snooze(),
            }
            // SAFETY: the caller says that the slot fits.
            if unsafe { self.try_transfer(side, slot) } {
                return Ok(());
            }
        }
    }

    /// How many messages the ring held at some instant during the call: at least that many for
    /// `Send`, and at most that many for `Recv`.
    pub(crate) fn observe(self, side: Side) -> Observed {
        let own = self.counter(side);
        if own.is_shut() {
            return Observed::Gated;
        }
        let (tail, head) = match side {
            Side::Send => (own, self.counter(Side::Recv)),
            Side::Recv => (self.counter(Side::Send), own),
        };
        let len = self.end(side).laps.between(head, tail);
        // A shut head moves outside the total order, so it may be too old to prove the ring full.
        if tail.is_shut() || (head.is_shut() && len == Some(self.slots())) {
            return Observed::Gated;
        }
        len.map_or(Observed::Unknown, Observed::Len)
    }
}

/// One cell, as one side sees it on one lap.
struct Cell<'a> {
    stamp: NonNull<Stamp>,
    side: Side,
    turn: Counter,
    next_turn: Counter,
    ring: RingRef<'a>,
}

impl Cell<'_> {
    fn stamp(&self) -> &Stamp {
        // SAFETY: every cell's stamp is initialized, and lives as long as the ring.
        unsafe { self.stamp.as_ref() }
    }

    #[inline]
    fn is_ready(&self) -> bool {
        // Ordering: pairs with the store in `use_message`.
        self.stamp().turn.load(Acquire) == self.turn.0
    }

    /// The other side may have claimed the cell, and still be moving its message.
    fn wait_until_ready(&self) {
        let mut backoff = Backoff::new();
        while !self.is_ready() {
            backoff.snooze();
        }
    }

    /// Lends out the message's address, and then stamps the cell for the other side.
    #[inline]
    fn use_message(&self, transfer: impl FnOnce(*mut u8, MessageLayout)) {
        let Shape { message, message_offset, .. } = self.ring.shape;
        self.stamp().message.write();
        transfer(self.stamp.as_ptr().cast::<u8>().wrapping_add(message_offset), message);
        // Ordering: pairs with the load in `is_ready`, and hands over the message.
        self.stamp().turn.store(self.next_turn.0, Release);
    }

    /// # Safety
    /// The caller has claimed the cell, and has seen it ready. `slot` fits the ring.
    #[inline]
    unsafe fn transfer(self, slot: SlotRef<'_>) {
        let side = self.side;
        // SAFETY: a claim is ownership, and on the head's turn a message is there.
        self.use_message(|message, layout| unsafe {
            match side {
                Side::Send => slot.move_out(message, layout),
                Side::Recv => slot.move_in(message, layout),
            }
        });
    }
}

/// Owns a ring, and alone can shut, open and pass its gates. It lives inside the channel's lock.
///
/// It keeps the rings that were outgrown, with their gates shut for good, since a call without the
/// lock may still be looking at one. Messages are not dropped with it: the last receiver took them.
pub(crate) struct RingOwner {
    ring: RingRef<'static>,
    /// Remembers the gates, which spares loading the counters.
    is_shut: [bool; 2],
}

// SAFETY: the owner's pointer leads to atomics, and to messages whose bytes it only copies.
unsafe impl Send for RingOwner {}

impl RingOwner {
    /// Puts a new ring, with shut gates, in the place of one that is empty, or of none. Otherwise
    /// returns the allocation that failed.
    ///
    /// # Safety
    /// A ring that is in `place` was made with the same `message` layout.
    pub(crate) unsafe fn replace(
        place: &mut Option<Self>,
        slots: usize,
        message: MessageLayout,
    ) -> Result<(), Layout> {
        assert!(slots > 0);
        let (shape, laps) = (Shape::of(message), Laps::new(slots));
        let allocation = shape.allocation(slots).expect("a ring's size is limited");
        // SAFETY: the size is not zero.
        let ring = NonNull::new(unsafe { alloc(allocation) }).ok_or(allocation)?.cast::<Ring>();
        let outgrown = place.take().map(|mut outgrown| {
            outgrown.shut(Side::Send);
            outgrown.shut(Side::Recv);
            ManuallyDrop::new(outgrown).ring.ring
        });
        // SAFETY: the allocation is new, and has room for the ends and for `slots` cells.
        unsafe {
            for side in [Side::Send, Side::Recv] {
                let end = &raw mut (*ring.as_ptr())[side as usize];
                (&raw mut (*end).counter).write(AtomicUsize::new(laps.first().0 | SHUT));
                (&raw mut (*end).laps).write(laps);
                (&raw mut (*end).outgrown).write(outgrown);
            }
            for index in 0..slots {
                let turn = AtomicUsize::new(laps.first().plus(index).0);
                let cell = ring.byte_add(shape.first_cell + index * shape.cell_size);
                cell.cast().write(Stamp { turn, message: Tracker::new() });
            }
        }
        let ring = RingRef { ring, shape, _alive: PhantomData };
        *place = Some(Self { ring, is_shut: [true; 2] });
        Ok(())
    }

    pub(crate) fn is_shut(&self, side: Side) -> bool {
        self.is_shut[side as usize]
    }

    pub(crate) fn slots(&self) -> usize {
        self.ring.slots()
    }

    pub(crate) fn shut(&mut self, side: Side) {
        if !core::mem::replace(&mut self.is_shut[side as usize], true) {
            // Ordering: see `RingRef::counter`.
            self.ring.end(side).counter.fetch_or(SHUT, SeqCst);
        }
    }

    /// Opens a gate, and makes this the `current` ring of that side.
    ///
    /// # Safety
    /// `current` belongs to a channel of the same message type, and is not used after this owner, or
    /// one that has replaced it, is dropped.
    pub(crate) unsafe fn open(&mut self, side: Side, current: &CurrentRing) {
        if core::mem::take(&mut self.is_shut[side as usize]) {
            self.set(side, self.ring.counter(side).opened());
            // Ordering: only the lock's holder stores. That pairs with the load in `CurrentRing::get`.
            if current.0.load(Relaxed) != self.ring.ring.as_ptr() {
                current.0.store(self.ring.ring.as_ptr(), Release);
            }
        }
    }

    /// Overwrites a counter whose gate is shut, which nobody else can change.
    fn set(&self, side: Side, counter: Counter) {
        // Ordering: pairs with the load in `RingRef::counter`.
        self.ring.end(side).counter.store(counter.0, Release);
    }

    /// Shuts the tail, so that the number can only fall.
    pub(crate) fn len(&mut self) -> usize {
        self.shut(Side::Send);
        let (tail, head) = (self.ring.counter(Side::Send), self.ring.counter(Side::Recv));
        let laps = self.ring.end(Side::Send).laps;
        laps.between(head, tail).expect("the head stays within a lap of a shut tail")
    }

    /// Returns `false` if the ring is full.
    ///
    /// # Safety
    /// `slot` fits the ring.
    pub(crate) unsafe fn push(&mut self, slot: SlotRef<'_>) -> bool {
        let has_room = self.len() < self.slots();
        if has_room {
            // SAFETY: `len` has shut the tail, and there is room. The slot gives its message up.
            unsafe { self.pass(Side::Send, 1, |cell, layout| slot.move_out(cell, layout)) };
        }
        has_room
    }

    /// Moves as many messages as fit from the front of `queue` to the ring.
    ///
    /// # Safety
    /// The queue and the ring were made for one type.
    pub(crate) unsafe fn refill(&mut self, queue: &mut Queue) {
        let mut left = queue.len().min(self.slots() - self.len());
        while left > 0 {
            let run = left.min(queue.unwrapped(Side::Recv)).min(self.left_in_lap(Side::Send));
            // SAFETY: `len` has shut the tail, and there is room. The queue gives the run up.
            unsafe {
                let mut from = queue.remove_front(run);
                self.pass(Side::Send, run, |cell, layout| {
                    layout.copy(from, cell);
                    from = from.add(layout.size());
                });
            }
            left -= run;
        }
        // A backlog that is left will be as long again when the ring is next empty.
        if queue.is_empty() {
            queue.shrink_if_sparse();
        }
    }

    /// Shuts both gates, and moves all messages to the back of `queue`.
    ///
    /// # Safety
    /// The queue and the ring were made for one type.
    pub(crate) unsafe fn drain(&mut self, queue: &mut Queue) {
        self.shut(Side::Recv);
        let mut left = self.len();
        queue.reserve(left);
        while left > 0 {
            let run = left.min(queue.unwrapped(Side::Send)).min(self.left_in_lap(Side::Recv));
            // SAFETY: the head is shut, and the messages are there. The queue has room for them.
            unsafe {
                let mut to = queue.add_back(run);
                self.pass(Side::Recv, run, |cell, layout| {
                    layout.copy(cell, to);
                    to = to.add(layout.size());
                });
            }
            left -= run;
        }
    }

    fn left_in_lap(&self, side: Side) -> usize {
        self.ring.end(side).laps.left(self.ring.counter(side))
    }

    /// Passes `side`'s gate for `count` cells, and lends out the address of each one's message.
    ///
    /// # Safety
    /// The gate is shut, and the other side has claimed that many cells, all in this lap. `transfer`
    /// writes a message for `Send`, and takes one for `Recv`.
    unsafe fn pass(
        &mut self,
        side: Side,
        count: usize,
        mut transfer: impl FnMut(*mut u8, MessageLayout),
    ) {
        let (ring, laps) = (self.ring, self.ring.end(side).laps);
        let first = ring.counter(side);
        let mut cell = ring.cell(side, first.opened());
        for _ in 0..count {
            cell.wait_until_ready();
            cell.use_message(&mut transfer);
            // SAFETY: it is the next cell of this lap, or the end of the allocation.
            cell.stamp = unsafe { cell.stamp.byte_add(ring.shape.cell_size) };
            (cell.turn, cell.next_turn) = (cell.turn.plus(1), cell.next_turn.plus(1));
        }
        self.set(side, laps.advance(first, count));
    }

    /// Takes the front message, whatever the gate. `false` leaves the ring empty and its tail shut.
    ///
    /// # Safety
    /// `slot` fits the ring.
    pub(crate) unsafe fn pop(&mut self, slot: SlotRef<'_>) -> bool {
        let mut backoff = Backoff::brisk();
        loop {
            let head = self.ring.counter(Side::Recv);
            let cell = self.ring.cell(Side::Recv, head.opened());
            if !cell.is_ready() {
                if self.len() == 0 {
                    return false;
                }
                backoff.snooze();
            } else if self.claim_head(head) {
                // SAFETY: this call has seen the cell ready and then claimed it, and the slot fits.
                unsafe { cell.transfer(slot) };
                return true;
            }
        }
    }

    fn claim_head(&self, head: Counter) -> bool {
        let next = self.ring.end(Side::Recv).laps.advance(head, 1);
        if head.is_shut() {
            self.set(Side::Recv, next);
            return true;
        }
        self.ring.claim(Side::Recv, head, next)
    }
}

impl Drop for RingOwner {
    fn drop(&mut self) {
        let mut next = Some(self.ring.ring);
        while let Some(ring) = next {
            let End { laps, outgrown, .. } = *RingRef { ring, ..self.ring }.end(Side::Send);
            next = outgrown;
            let allocation = self.ring.shape.allocation(laps.slots()).expect("it was allocated");
            // SAFETY: `replace` allocated it so, and by the terms of `open` nobody uses it any more.
            unsafe { dealloc(ring.as_ptr().cast(), allocation) };
        }
    }
}
