//! The primitives of a `--cfg fairchan_loom` build, which runs the models in `tests/loom`.
//!
//! The atomics are built on loom's, for four reasons: to mend gaps in loom's search (see [`Word`]),
//! to spare it the parts of a model that have one thread, to let a test stop a thread at any step,
//! and to let a script weaken one ordering.

use core::cell::{Cell, RefCell};
use core::panic::Location;
use core::sync::atomic::Ordering::{self, *};
use std::rc::Rc;
use std::string::String;
use std::sync::LazyLock;
use std::vec::Vec;

use loom::alloc::{Layout, Track};
pub(crate) use loom::cell::UnsafeCell;
use loom::sync::Notify;
pub(crate) use loom::sync::{Condvar, Mutex};
use loom::thread;

use super::checked::Write;

/// What a thread is about to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelStep {
    /// An atomic operation.
    Atomic,
    /// Sleep until a lock is released. The observer must not switch threads.
    WaitForLock,
}

/// Crossing a segment's edge takes many steps, so only the models that are about that do it.
const USUAL_SEGMENT_CELLS: usize = 8;

/// Memory that this run has allocated. Without its `Track` it counts as freed.
type Allocation = (*mut u8, Layout, Option<Track<()>>);
type Observer = Rc<dyn Fn(ModelStep)>;

// Loom runs all of a model's threads on one real thread, so these are the model's globals.
std::thread_local! {
    static BLOCKS: RefCell<Vec<Allocation>> = const { RefCell::new(Vec::new()) };
    static OBSERVER: RefCell<Option<Observer>> = const { RefCell::new(None) };
    /// The values of every atomic of this run.
    static VALUES: RefCell<Vec<u64>> = const { RefCell::new(Vec::new()) };
    static RACE: RefCell<Option<Race>> = const { RefCell::new(None) };
    /// Yields since the last write.
    static IDLE_YIELDS: Cell<usize> = const { Cell::new(0) };
    static CHANNELS: Cell<usize> = const { Cell::new(0) };
    static SEGMENT_CELLS: Cell<usize> = const { Cell::new(USUAL_SEGMENT_CELLS) };
}

impl ModelStep {
    /// Forgets the atomics and the memory of the run before.
    pub fn begin_run() {
        for (block, layout, _) in BLOCKS.take() {
            // SAFETY: `alloc` made the block with this layout, and loom has seen the run give it
            // up.
            unsafe { std::alloc::dealloc(block, layout) }
        }
        VALUES.with_borrow_mut(Vec::clear);
        IDLE_YIELDS.set(0);
        SEGMENT_CELLS.set(USUAL_SEGMENT_CELLS);
    }

    /// Gives this length to the segments of the channels that this run makes from now on.
    pub fn set_segment_cells(cells: usize) {
        SEGMENT_CELLS.set(cells);
    }

    /// Runs `threads`, which spawns threads and joins them all. Outside such a call a model has one
    /// thread, and its atomics are plain numbers.
    ///
    /// Loads may return up to `stale_values` different values that were overwritten, as far as
    /// their orderings allow.
    pub fn race(stale_values: usize, threads: impl FnOnce()) {
        let words = VALUES.with_borrow(|values| values.iter().copied().map(Word::new).collect());
        RACE.set(Some(Race { words, stale_values, stale_loads: Vec::new() }));
        threads();
        let race = RACE.take().expect("races are not nested");
        VALUES.set(race.words.iter().map(|word| word.newest().1).collect());
    }

    /// Has every thread of the running model call `observer` ahead of each of its steps.
    pub fn observe(observer: Option<Observer>) {
        OBSERVER.set(observer);
    }

    fn announce(self) {
        if let Some(observer) = OBSERVER.with_borrow(Clone::clone) {
            observer(self);
        }
    }
}

/// Two threads that wait for a third could yield to each other for ever. Once each has looked
/// twice with nothing written, loom stops varying the run, and so gives the third its turn.
pub(crate) fn yield_now() {
    if IDLE_YIELDS.replace(IDLE_YIELDS.get() + 1) >= 4 {
        loom::skip_branch();
    }
    thread::yield_now();
}

/// Every select picks alike, so that a replay takes the same steps.
pub(crate) const fn model_seed() -> Option<u64> {
    Some(0)
}

pub(crate) fn segment_cells() -> Option<usize> {
    Some(SEGMENT_CELLS.get())
}

/// Bounded spins only pass time, which the model does not have.
pub(crate) fn spin_loop() {}

/// Applies `FAIRCHAN_WEAKEN=<file>:<line>=<ordering>`, which `scripts/weaken_orderings.py` sets to
/// see whether a model notices.
#[track_caller]
fn chosen(order: Ordering) -> Ordering {
    static WEAKEN: LazyLock<Option<(String, u32, Ordering)>> = LazyLock::new(|| {
        let setting = std::env::var("FAIRCHAN_WEAKEN").ok()?;
        let parsed = setting.split_once('=').and_then(|(site, name)| {
            let (file, line) = site.split_once(':')?;
            let mut orderings = [Relaxed, Acquire, Release, AcqRel].into_iter();
            let weaker = orderings.find(|weaker| std::format!("{weaker:?}") == name)?;
            Some((file.into(), line.parse().ok()?, weaker))
        });
        Some(parsed.expect("FAIRCHAN_WEAKEN should be <file>:<line>=<ordering>"))
    });
    let caller = Location::caller();
    match &*WEAKEN {
        Some((file, line, weaker)) if caller.line() == *line && caller.file() == file => *weaker,
        _ => order,
    }
}

/// The part of `order` that a load can have.
fn for_load(order: Ordering) -> Ordering {
    match order {
        AcqRel => Acquire,
        Release => Relaxed,
        _ => order,
    }
}

/// Runs loom operations as part of the step before them, with no thread switch in between.
fn in_same_step<R>(operations: impl FnOnce() -> R) -> R {
    loom::stop_exploring();
    let result = operations();
    loom::explore();
    result
}

/// What is known about the atomics while threads race.
struct Race {
    words: Vec<Rc<Word>>,
    stale_values: usize,
    /// The atomic and the write of each overwritten value that was loaded, and how often it was.
    stale_loads: Vec<((usize, usize), usize)>,
}

impl Race {
    /// Hardware shows a write in the end, so a loop that waits for one must not run for ever.
    const REPEATS: usize = 4;

    /// Counts a load of an overwritten value. Says whether it is within the bounds.
    fn allows_stale(&mut self, value: (usize, usize)) -> bool {
        if let Some((_, loads)) = self.stale_loads.iter_mut().find(|(known, _)| *known == value) {
            *loads += 1;
            return *loads <= Self::REPEATS;
        }
        let is_allowed = self.stale_loads.len() < self.stale_values;
        self.stale_loads.extend(is_allowed.then_some((value, 1)));
        is_allowed
    }
}

/// An atomic during a race. Loom's atomic holds the number of a write, not its value, so that it is
/// always known which write a load saw.
struct Word {
    atomic: loom::sync::atomic::AtomicUsize,
    writes: RefCell<Vec<u64>>,
    /// The last `SeqCst` write. Loom lets a `SeqCst` load see an earlier one, if that had a weaker
    /// ordering; the memory model does not.
    last_seq_cst: Cell<usize>,
    /// Loom tries a write ahead of the *last* access only. So a thread that loads and then swaps
    /// hides every other thread's load, and that race is never explored. Here each reader leaves a
    /// marker, which the next writer touches.
    readers: RefCell<Vec<(thread::ThreadId, Notify)>>,
}

impl Word {
    fn new(value: u64) -> Rc<Self> {
        let atomic = loom::sync::atomic::AtomicUsize::new(0);
        // This store spares loom the runs in which a `SeqCst` load sees an outdated initial value.
        atomic.store(0, SeqCst);
        let writes = RefCell::new(std::vec![value]);
        Rc::new(Self { atomic, writes, last_seq_cst: Cell::new(0), readers: RefCell::default() })
    }

    /// The number and the value of the last write.
    fn newest(&self) -> (usize, u64) {
        let writes = self.writes.borrow();
        (writes.len() - 1, writes[writes.len() - 1])
    }

    /// A compare-and-swap that fails, and so sees the last write.
    fn see_newest(&self, order: Ordering) {
        let _ = self.atomic.compare_exchange(usize::MAX, 0, SeqCst, order);
    }

    fn load(&self, order: Ordering, allows_stale: impl FnOnce(usize) -> bool) -> u64 {
        let seen = self.atomic.load(order);
        let (me, marker) = (thread::current().id(), Notify::new());
        in_same_step(|| marker.notify());
        let mut readers = self.readers.borrow_mut();
        readers.retain(|(reader, _)| *reader != me);
        readers.push((me, marker));

        let (newest, value) = self.newest();
        if seen == newest {
            return value;
        }
        if (order != SeqCst || seen >= self.last_seq_cst.get()) && allows_stale(seen) {
            return self.writes.borrow()[seen];
        }
        // Another run sees the last write here, and explores what follows.
        loom::skip_branch();
        self.see_newest(order);
        value
    }

    fn write(&self, kind: Write, order: Ordering, change: impl Fn(u64) -> Option<u64>) -> u64 {
        // The step at which threads switch. It also orders a plain store after the last write,
        // which loom does not.
        self.see_newest(Relaxed);
        let (newest, old) = self.newest();
        let new = change(old);
        if matches!(kind, Write::Store) && order == Relaxed && new == Some(old) {
            // Nobody can tell this write from the last, and each load would try them both.
            return old;
        }
        in_same_step(|| {
            match (kind, new) {
                (Write::Store, _) => self.atomic.store(newest + 1, order),
                (Write::Update { .. }, Some(_)) => _ = self.atomic.swap(newest + 1, order),
                (Write::Update { failure }, None) => self.see_newest(failure),
            }
            let mut readers = self.readers.borrow_mut();
            if !readers.is_empty() {
                let me = thread::current().id();
                let others = readers.drain(..).filter(|(reader, _)| *reader != me);
                others.for_each(|(_, marker)| marker.notify());
            }
        });
        self.writes.borrow_mut().extend(new);
        if new.is_some() {
            IDLE_YIELDS.set(0);
        }
        if new.is_some() && order == SeqCst {
            self.last_seq_cst.set(newest + 1);
        }
        old
    }
}

/// The number of an atomic in its run.
pub(crate) struct RawAtomic(usize);

impl RawAtomic {
    pub(super) fn new(value: u64) -> Self {
        // Threads may switch in `Word::new`, so nothing is borrowed across it.
        let word = RACE.with_borrow(Option::is_some).then(|| Word::new(value));
        Self(RACE.with_borrow_mut(|race| match race.as_mut().zip(word) {
            Some((race, word)) => push(&mut race.words, word),
            None => VALUES.with_borrow_mut(|values| push(values, value)),
        }))
    }

    /// Begins a step. `None` if no threads are racing.
    fn raced(&self) -> Option<Rc<Word>> {
        let word = RACE.with_borrow(|race| Some(race.as_ref()?.words[self.0].clone()))?;
        ModelStep::Atomic.announce();
        Some(word)
    }

    #[track_caller]
    pub(super) fn load(&self, order: Ordering) -> u64 {
        let Some(word) = self.raced() else { return VALUES.with_borrow(|values| values[self.0]) };
        word.load(for_load(chosen(order)), |write| {
            RACE.with_borrow_mut(|it| {
                it.as_mut().is_some_and(|it| it.allows_stale((self.0, write)))
            })
        })
    }

    /// Returns the value from before the write.
    #[track_caller]
    pub(super) fn write(
        &self,
        kind: Write,
        order: Ordering,
        change: impl Fn(u64) -> Option<u64>,
    ) -> u64 {
        let Some(word) = self.raced() else {
            let old = self.load(order);
            VALUES.with_borrow_mut(|values| values[self.0] = change(old).unwrap_or(old));
            return old;
        };
        let kind = match kind {
            Write::Update { failure } if failure != Relaxed => {
                Write::Update { failure: for_load(chosen(failure)) }
            }
            other => other,
        };
        word.write(kind, chosen(order), change)
    }
}

/// Returns the new item's index.
fn push<T>(items: &mut Vec<T>, item: T) -> usize {
    items.push(item);
    items.len() - 1
}

/// A checked cell that stands in for memory which loom cannot see.
pub(crate) struct Tracker(UnsafeCell<()>);

// SAFETY: the cell holds nothing, and loom itself reports the accesses that race.
unsafe impl Sync for Tracker {}

impl Tracker {
    #[track_caller]
    pub(crate) fn new() -> Self {
        Self(UnsafeCell::new(()))
    }

    #[track_caller]
    pub(crate) fn read(&self) {
        self.0.with(|_| ());
    }

    #[track_caller]
    pub(crate) fn write(&self) {
        self.0.with_mut(|_| ());
    }
}

/// # Safety
/// `layout` is not of size zero.
pub(crate) unsafe fn alloc(layout: Layout) -> *mut u8 {
    // SAFETY: the caller says that `layout` is not of size zero.
    let block = unsafe { std::alloc::alloc(layout) };
    BLOCKS.with_borrow_mut(|blocks| blocks.push((block, layout, Some(Track::new(())))));
    block
}

/// Keeps the address until the run ends. A hazard pointer could equal a reused one, on some replays
/// of a run and not on others.
///
/// # Safety
/// `block` came from [`alloc`], and is not used again.
pub(crate) unsafe fn dealloc(block: *mut u8, _: Layout) {
    let take = |blocks: &mut Vec<Allocation>| blocks.iter_mut().find(|it| it.0 == block)?.2.take();
    BLOCKS.with_borrow_mut(take).expect("a block was freed twice");
}

/// Ranks channels in the order of their making, which is the same on every run. A channel that is
/// never freed fails the model.
pub(crate) struct Identity(Track<usize>);

impl Identity {
    #[track_caller]
    pub(crate) fn new() -> Self {
        Self(Track::new(CHANNELS.replace(CHANNELS.get() + 1)))
    }

    pub(crate) fn rank(&self) -> usize {
        *self.0.get_ref()
    }
}

/// How threads wait for a taken lock: asleep, because two that yield to each other would give
/// loom an endless schedule.
#[derive(Default)]
pub(crate) struct Contenders(RefCell<Vec<thread::Thread>>);

// SAFETY: loom runs all of a model's threads on one real thread.
unsafe impl Send for Contenders {}
// SAFETY: loom runs all of a model's threads on one real thread, so no two accesses overlap.
unsafe impl Sync for Contenders {}

impl Contenders {
    pub(crate) fn wait_while(&self, _taken: impl Fn() -> bool, _back_off: impl FnMut() -> bool) {
        ModelStep::WaitForLock.announce();
        // Loom switches threads only ahead of an atomic operation, so the lock is still taken.
        self.0.borrow_mut().push(thread::current());
        thread::park();
    }

    pub(crate) fn release(&self) {
        for contender in self.0.take() {
            contender.unpark();
        }
    }
}
