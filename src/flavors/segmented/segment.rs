//! A fixed run of cells behind a header, in one allocation.

use alloc::alloc::handle_alloc_error;
use core::alloc::Layout;
use core::marker::PhantomData;
use core::ptr::{self, NonNull};

use super::cell::Cell;
use crate::lines::{Seat, Side};
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicPtr, AtomicU64, TINY, alloc, dealloc};
use crate::waiter::Position;

#[repr(C)]
pub(super) struct Header<T> {
    start: Position,
    next: Link<T>,
    /// A bit for each dead cell. Exact for the cells that the buffer's end has passed.
    dead: AtomicU64,
    /// How many cells before this segment are not dead. Set before the buffer's end enters.
    rank: AtomicU64,
    /// The collector's list of unlinked segments. `next` stays intact for threads still inside.
    retired: Link<T>,
    /// Aligns the cells, which follow the header.
    _cells: [Cell<T>; 0],
}

/// Proof that the segments which its holder can reach stay allocated.
pub(super) struct Shield(());

impl Shield {
    /// # Safety
    /// For `'s`, the caller is pinned, or is the collector, or owns the chain. Or else it only reads
    /// a link, and uses the segment once it has proof that it was pinned while the link was there.
    #[inline]
    pub(super) unsafe fn new<'s>() -> &'s Self {
        &Self(())
    }
}

/// A shared pointer to a segment, or to none.
pub(super) struct Link<T>(AtomicPtr<Header<T>>);

impl<T> Link<T> {
    pub(super) fn new(segment: Option<Segment<'_, T>>) -> Self {
        Self(AtomicPtr::new(Self::address(segment)))
    }

    fn address(segment: Option<Segment<'_, T>>) -> *mut Header<T> {
        segment.map_or(ptr::null_mut(), |segment| segment.0.as_ptr())
    }

    #[inline]
    pub(super) fn get<'s>(&self, _: &'s Shield) -> Option<Segment<'s, T>> {
        // Ordering: acquires the segment from `replace`. In one total order with the pins, so a
        // thread that the collector does not see pinned cannot reach what it has unlinked.
        NonNull::new(self.0.load(SeqCst)).map(|header| Segment(header, PhantomData))
    }

    pub(super) fn replace(&self, old: Option<Segment<'_, T>>, new: Option<Segment<'_, T>>) -> bool {
        // Ordering: see `get`.
        self.0.compare_exchange(Self::address(old), Self::address(new), SeqCst, SeqCst).is_ok()
    }
}

/// A segment that stays allocated for `'s`.
pub(super) struct Segment<'s, T>(NonNull<Header<T>>, PhantomData<&'s Header<T>>);

impl<T> Clone for Segment<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Segment<'_, T> {}

impl<T> PartialEq for Segment<'_, T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<'s, T> Segment<'s, T> {
    /// Cells in a segment: 64, or the largest power of two that fits in 64 KiB, or one.
    pub(super) const LEN: usize = match (64 << 10) / size_of::<Cell<T>>() {
        _ if TINY => 2,
        0 => 1,
        fitting @ 1..64 => 1 << fitting.ilog2(),
        _ => 64,
    };

    fn layout() -> Layout {
        let size = size_of::<Header<T>>() + Self::LEN * size_of::<Cell<T>>();
        Layout::from_size_align(size, align_of::<Header<T>>()).expect("a segment fits in memory")
    }

    pub(super) fn allocate(start: Position, _: &'s Shield) -> Self {
        // SAFETY: the layout has a header's size at least.
        let header = unsafe { alloc(Self::layout()) }.cast::<Header<T>>();
        let header = NonNull::new(header).unwrap_or_else(|| handle_alloc_error(Self::layout()));
        let segment = Self(header, PhantomData);
        // SAFETY: the allocation is fresh, and has room for the header and `LEN` cells.
        unsafe {
            header.write(Header {
                start,
                next: Link::new(None),
                dead: AtomicU64::new(0),
                rank: AtomicU64::new(0),
                retired: Link::new(None),
                _cells: [],
            });
            for index in 0..Self::LEN {
                segment.cell_address(index).write(Cell::new());
            }
        }
        segment
    }

    /// # Safety
    /// No thread can reach the segment any more. What its cells still hold leaks.
    pub(super) unsafe fn free(self) {
        // Lets loom report a thread that used the segment without this one knowing.
        #[cfg(loom)]
        self.spots().for_each(|spot| spot.cell().check_unshared());
        // SAFETY: it came from `allocate`.
        unsafe { dealloc(self.0.as_ptr().cast(), Self::layout()) }
    }

    #[inline]
    fn header(self) -> &'s Header<T> {
        // SAFETY: allocated for `'s`.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    fn cell_address(self, index: usize) -> *mut Cell<T> {
        self.0.as_ptr().wrapping_add(1).cast::<Cell<T>>().wrapping_add(index)
    }

    #[inline]
    pub(super) fn start(self) -> Position {
        self.header().start
    }

    #[inline]
    pub(super) fn end(self) -> Position {
        self.start().plus(Self::LEN as u64)
    }

    pub(super) fn next(self) -> &'s Link<T> {
        &self.header().next
    }

    pub(super) fn retired(self) -> &'s Link<T> {
        &self.header().retired
    }

    /// Links a new segment after this one or, if others were quicker, after theirs.
    pub(super) fn append(self, shield: &'s Shield) {
        let fresh = Self::allocate(self.end(), shield);
        let mut last = self;
        while !last.next().replace(None, Some(fresh)) {
            last = last.next().get(shield).expect("a link is never cleared");
            // SAFETY: `fresh` is not published, so nothing else refers to it.
            unsafe { (*fresh.0.as_ptr()).start = last.end() };
        }
    }

    /// The cell at `position`, if that is in this segment.
    #[inline]
    pub(super) fn spot(self, position: Position) -> Option<Spot<'s, T>> {
        let index = position.since(self.start());
        (index < Self::LEN as u64).then_some(Spot { segment: self, index: index as usize })
    }

    /// Where `position` is in whichever segment has it.
    #[inline]
    pub(super) fn index_of(position: Position) -> usize {
        (position.since(Position::ORIGIN) % Self::LEN as u64) as usize
    }

    /// [`Self::spot`] for a position that is known to be in this segment.
    #[inline]
    pub(super) fn spot_within(self, position: Position) -> Spot<'s, T> {
        debug_assert!(self.spot(position).is_some());
        Spot { segment: self, index: Self::index_of(position) }
    }

    pub(super) fn spots(self) -> impl Iterator<Item = Spot<'s, T>> {
        (0..Self::LEN).map(move |index| Spot { segment: self, index })
    }

    #[inline]
    fn dead(self) -> u64 {
        // Ordering: see `Spot::record_death`.
        self.header().dead.load(SeqCst)
    }

    pub(super) fn is_wholly_dead(self) -> bool {
        self.dead().count_ones() as usize == Self::LEN
    }

    /// How many cells before the one at `index` are not dead. Wraps.
    #[inline]
    fn rank_at(self, index: usize) -> u64 {
        let dead = self.dead() & ((1_u128 << index) - 1) as u64;
        let live = index as u64 - if dead == 0 { 0 } else { u64::from(dead.count_ones()) };
        // Ordering: published by the move of the buffer end's link into this segment.
        self.header().rank.load(Relaxed).wrapping_add(live)
    }

    /// Numbers `next`, with none but wholly dead segments in between.
    pub(super) fn pass_rank_to(self, next: Self) {
        // Ordering: see `rank_at`. Every thread that gets here stores the same number.
        next.header().rank.store(self.rank_at(Self::LEN), Relaxed);
    }
}

/// One cell of a segment.
pub(super) struct Spot<'s, T> {
    segment: Segment<'s, T>,
    /// Below `Segment::LEN`.
    index: usize,
}

impl<T> Clone for Spot<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Spot<'_, T> {}

impl<'s, T> Spot<'s, T> {
    /// # Safety
    /// `seat` came from [`Self::seat`] for this `T`, and is not vacated while the spot is used.
    #[inline]
    pub(super) unsafe fn of(seat: Seat) -> Self {
        Self { segment: Segment(seat.segment.cast(), PhantomData), index: seat.index.into() }
    }

    #[inline]
    pub(super) fn seat(self, side: Side) -> Seat {
        Seat { segment: self.segment.0.cast(), index: self.index as u8, side }
    }

    #[inline]
    pub(super) fn address(self) -> *const Cell<T> {
        self.segment.cell_address(self.index)
    }

    #[inline]
    pub(super) fn cell(self) -> &'s Cell<T> {
        // SAFETY: the index is in range, and the segment is allocated for `'s`.
        unsafe { &*self.address() }
    }

    #[inline]
    pub(super) fn position(self) -> Position {
        self.segment.start().plus(self.index as u64)
    }

    /// The spot that is `cells` further on, if that is in the same segment.
    #[inline]
    pub(super) fn ahead(self, cells: usize) -> Option<Self> {
        (cells < Segment::<T>::LEN - self.index).then(|| Self { index: self.index + cells, ..self })
    }

    /// The spots from this one to the end of its segment, without the first `skipped`.
    #[inline]
    pub(super) fn onwards(self, skipped: u64) -> impl Iterator<Item = Self> {
        let first = self.index + skipped.min(Segment::<T>::LEN as u64) as usize;
        (first..Segment::<T>::LEN).map(move |index| Self { index, ..self })
    }

    /// How many cells before this one are not dead. Valid up to the buffer's end. Wraps.
    #[inline]
    pub(super) fn rank(self) -> u64 {
        self.segment.rank_at(self.index)
    }

    /// Notes that the cell is dead. Says whether that made the whole segment so.
    pub(super) fn record_death(self) -> bool {
        let bit = 1 << self.index;
        self.segment.dead() & bit == 0 && {
            // Ordering: pairs with `Segment::dead`, so that whoever sees the bit sees the death.
            let before = self.segment.header().dead.fetch_or(bit, SeqCst);
            before & bit == 0 && before.count_ones() as usize + 1 == Segment::<T>::LEN
        }
    }
}
