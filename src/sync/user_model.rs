//! The primitives of a user's loom model: a build with the feature `loom` and `--cfg loom`.
//!
//! Unlike those of `model.rs` they need no harness, and any thread of a model may use them at any
//! time. Their job is to show the user's code every order of the calls on a channel. They do not
//! try stale values on the channel's own atomics, which `tests/loom` does.

// Loom needs `std`, whether or not this crate's feature of that name is on.
extern crate std;

use alloc::collections::VecDeque;
use core::alloc::Layout;
use core::cell::{Cell, RefCell};
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

pub(crate) use alloc::alloc::alloc;
pub(crate) use loom::cell::UnsafeCell;
#[cfg(feature = "std")]
pub(crate) use loom::sync::{Condvar, Mutex};
use loom::thread;

use super::checked::Write;

// Loom runs all of a model's threads on one real thread, so these are the model's globals. They
// outlive a run, and nothing that a run does may depend on what an earlier one left in them.
std::thread_local! {
    /// How often threads have yielded since an atomic was last made or changed.
    static IDLE_YIELDS: Cell<usize> = const { Cell::new(0) };
    /// The calls of `begin_step` that no `end_step` has matched yet. Loom explores while it is zero.
    static OPEN_STEPS: Cell<usize> = const { Cell::new(0) };
    static NEXT_RANK: Cell<usize> = const { Cell::new(0) };
    static QUARANTINE: RefCell<VecDeque<Allocation>> = const { RefCell::new(VecDeque::new()) };
}

/// An atomic on which every operation is one read-modify-write of loom's.
///
/// Loom tries a write ahead of the last access only, so with plain loads a thread that loads and
/// then swaps would hide every other thread's load, and two senders would run in one order. It
/// also lets a `SeqCst` load see values that the memory model forbids, and reports false races.
pub(crate) struct RawAtomic {
    /// Loom switches threads ahead of each swap of this, and learns from it what is synchronized.
    step: loom::sync::atomic::AtomicU8,
    /// Loom does not see the value, which changes right after a step, with no switch in between.
    value: AtomicU64,
}

impl RawAtomic {
    pub(super) fn new(value: u64) -> Self {
        IDLE_YIELDS.set(0);
        Self { step: loom::sync::atomic::AtomicU8::new(0), value: AtomicU64::new(value) }
    }

    #[track_caller]
    pub(super) fn load(&self, order: Ordering) -> u64 {
        self.step.swap(0, if order == SeqCst { Acquire } else { order });
        self.value.load(Relaxed)
    }

    /// Returns the value before. A compare-and-swap that fails synchronizes like one that succeeds,
    /// since the ordering has to be chosen before the value is known.
    #[track_caller]
    pub(super) fn write(
        &self,
        kind: Write,
        order: Ordering,
        change: impl Fn(u64) -> Option<u64>,
    ) -> u64 {
        let order = match (kind, order) {
            (Write::Store, SeqCst) => Release,
            (Write::Store | Write::Update { failure: Relaxed }, _) => order,
            (Write::Update { .. }, Relaxed | Acquire) => Acquire,
            (Write::Update { .. }, _) => AcqRel,
        };
        self.step.swap(0, order);
        let old = self.value.load(Relaxed);
        if let Some(new) = change(old).filter(|&new| new != old) {
            self.value.store(new, Relaxed);
            IDLE_YIELDS.set(0);
        }
        old
    }
}

/// Two threads that wait for a third could yield to each other for ever. Once each has looked
/// twice with nothing changed, loom stops varying the run, and so gives the third its turn.
pub(crate) fn yield_now() {
    if IDLE_YIELDS.replace(IDLE_YIELDS.get() + 1) >= 4 {
        loom::skip_branch();
    }
    thread::yield_now();
}

/// Bounded spins only pass time, which a model does not have.
pub(crate) fn spin_loop() {}

/// Each of a model's threads counts its selects from zero, so that a loop of them starves no case.
pub(crate) fn model_seed() -> Option<u64> {
    loom::thread_local!(static SELECTS: Cell<u64> = Cell::new(0));
    Some(SELECTS.try_with(|selects| selects.replace(selects.get() + 1)).unwrap_or(0))
}

/// Crossing a segment's edge takes many steps, and few models send more messages than this.
pub(crate) const fn segment_cells() -> Option<usize> {
    Some(8)
}

/// Memory that the crate has given up, and that goes back to the allocator when this is dropped.
struct Allocation(*mut u8, Layout);

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: only `dealloc` makes an `Allocation`, and its caller has given up memory of this
        // layout.
        unsafe { alloc::alloc::dealloc(self.0, self.1) }
    }
}

/// Keeps the address from being reused in this run. A hazard pointer could equal a reused one on
/// some replays and not on others, and loom needs every replay to take the same steps.
///
/// # Safety
/// `block` was allocated with `layout`, and is not used again.
pub(crate) unsafe fn dealloc(block: *mut u8, layout: Layout) {
    /// This is far more blocks than one run frees within loom's limit on its steps.
    const KEPT: usize = 256;

    QUARANTINE.with_borrow_mut(|blocks| {
        blocks.push_front(Allocation(block, layout));
        blocks.truncate(KEPT);
    });
}

/// A user's model does not check the crate's accesses to the bytes of a message.
pub(crate) struct Tracker(());

impl Tracker {
    pub(crate) fn new() -> Self {
        Self(())
    }

    pub(crate) fn read(&self) {}

    pub(crate) fn write(&self) {}
}

/// Ranks channels in the order of their making, which is the same on every replay.
pub(crate) struct Identity(usize);

impl Identity {
    pub(crate) fn new() -> Self {
        Self(NEXT_RANK.replace(NEXT_RANK.get() + 1))
    }

    pub(crate) fn rank(&self) -> usize {
        self.0
    }
}

pub(super) fn begin_step() {
    if OPEN_STEPS.replace(OPEN_STEPS.get() + 1) == 0 {
        loom::stop_exploring();
    }
}

pub(super) fn end_step() {
    if OPEN_STEPS.replace(OPEN_STEPS.get() - 1) == 1 {
        loom::explore();
    }
}

/// How threads wait for a taken lock. They find it taken only if its holder has had to yield.
#[derive(Default)]
pub(crate) struct Contenders(());

impl Contenders {
    pub(crate) fn wait_while(&self, taken: impl Fn() -> bool, _back_off: impl FnMut() -> bool) {
        while taken() {
            yield_now();
        }
    }

    pub(crate) fn release(&self) {}
}
