//! The primitives of a `--cfg fairchan_shuttle` build: the ordinary ones, but each tells a test what
//! it does. The test decides where threads switch, and checks addresses against its own heap.

use core::alloc::{GlobalAlloc, Layout};
use core::cell::Cell;
use core::panic::Location;
use core::sync::atomic::{AtomicU64, Ordering};
use std::alloc::System;

pub(crate) use shuttle::sync::{Condvar, Mutex};

use super::checked::Write;

/// What a thread is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelStep {
    /// An atomic operation comes next.
    BeforeAtomic,
    /// An atomic operation has just taken effect.
    AfterAtomic,
    /// The thread uses the atomic or the cell at this address. The observer must not switch
    /// threads.
    Access(usize),
    /// The thread yields or sleeps, since it cannot go on before another thread does.
    Wait,
}

type Observer = fn(ModelStep, &'static Location<'static>);

// Shuttle runs all of a test's threads on one real thread, so these are that test's globals.
std::thread_local! {
    static OBSERVER: Cell<Observer> = const { Cell::new(|_, _| {}) };
    static HEAP: Cell<&'static dyn GlobalAlloc> = const { Cell::new(&System) };
    static SEGMENT_CELLS: Cell<Option<usize>> = const { Cell::new(None) };
    static NEXT_RANK: Cell<usize> = const { Cell::new(0) };
}

impl ModelStep {
    /// Sends every step, with its place in the source, to `observer`, and takes segments and
    /// rings from `heap`. Call it while this thread has no channel.
    pub fn begin_run(observer: Observer, heap: &'static dyn GlobalAlloc, segment_cells: usize) {
        OBSERVER.set(observer);
        HEAP.set(heap);
        SEGMENT_CELLS.set(Some(segment_cells));
        NEXT_RANK.set(0);
    }

    #[track_caller]
    fn announce(self) {
        OBSERVER.get()(self, Location::caller());
    }
}

#[track_caller]
fn announce_access<T: ?Sized>(place: &T) {
    ModelStep::Access(core::ptr::from_ref(place).addr()).announce();
}

/// # Safety
/// `layout` is not of size zero.
pub(crate) unsafe fn alloc(layout: Layout) -> *mut u8 {
    // SAFETY: the caller says that `layout` is not of size zero.
    unsafe { HEAP.get().alloc(layout) }
}

/// # Safety
/// `block` came from [`alloc`] with `layout`, and is not used again.
pub(crate) unsafe fn dealloc(block: *mut u8, layout: Layout) {
    // SAFETY: the caller says that `alloc` made the block with this layout, and the test does not
    // change the heap while a channel lives.
    unsafe { HEAP.get().dealloc(block, layout) }
}

/// Bounded spins only pass time, which a schedule does not have.
pub(crate) fn spin_loop() {}

#[track_caller]
pub(crate) fn yield_now() {
    ModelStep::Wait.announce();
}

/// Every select picks alike, so that a replay takes the same steps.
pub(crate) const fn model_seed() -> Option<u64> {
    Some(0)
}

pub(crate) fn segment_cells() -> Option<usize> {
    SEGMENT_CELLS.get()
}

/// Only one thread runs at a time, so every ordering acts as `SeqCst`.
pub(crate) struct RawAtomic(AtomicU64);

impl RawAtomic {
    pub(super) fn new(value: u64) -> Self {
        Self(AtomicU64::new(value))
    }

    #[track_caller]
    pub(super) fn load(&self, order: Ordering) -> u64 {
        self.write(Write::Update { failure: order }, order, |_| None)
    }

    #[track_caller]
    pub(super) fn write(&self, _: Write, _: Ordering, change: impl Fn(u64) -> Option<u64>) -> u64 {
        ModelStep::BeforeAtomic.announce();
        announce_access(self);
        let (Ok(old) | Err(old)) = self.0.fetch_update(Ordering::SeqCst, Ordering::SeqCst, change);
        ModelStep::AfterAtomic.announce();
        old
    }
}

pub(crate) struct UnsafeCell<T: ?Sized>(core::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(core::cell::UnsafeCell::new(value))
    }
}

impl<T: ?Sized> UnsafeCell<T> {
    #[track_caller]
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        self.with_mut(|value| read(value))
    }

    #[track_caller]
    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        // The address of an empty value may lie in the next block.
        if size_of_val(self) > 0 {
            announce_access(self);
        }
        write(self.0.get())
    }
}

/// Stands for the memory beside it, so it has a size, and with it an address in the same block.
pub(crate) struct Tracker(#[allow(dead_code, reason = "only its address matters")] u8);

impl Tracker {
    pub(crate) fn new() -> Self {
        Self(0)
    }

    #[track_caller]
    pub(crate) fn read(&self) {
        announce_access(self);
    }

    #[track_caller]
    pub(crate) fn write(&self) {
        announce_access(self);
    }
}

/// Ranks channels in the order of their making, which is the same each time that a seed runs.
pub(crate) struct Identity(usize);

impl Identity {
    pub(crate) fn new() -> Self {
        Self(NEXT_RANK.replace(NEXT_RANK.get() + 1))
    }

    pub(crate) fn rank(&self) -> usize {
        self.0
    }
}

/// How threads wait for a taken lock: by backing off, which is a [`ModelStep::Wait`].
#[derive(Default)]
pub(crate) struct Contenders(());

impl Contenders {
    pub(crate) fn wait_while(&self, taken: impl Fn() -> bool, mut back_off: impl FnMut() -> bool) {
        back_off();
        while taken() {
            back_off();
        }
    }

    pub(crate) fn release(&self) {}
}
