//! Freeing segments without a garbage collector, and without making anyone wait.
//!
//! An operation *pins* the chain, in one of two epochs, or in both if its claim is its pin. A
//! segment is garbage when nobody is seated in it and either all cursors have left it or all its
//! cells are dead. Whoever unpins when enough has been reported collects a batch, unless someone
//! else is at it:
//!
//! 1. Unlink the garbage.
//! 2. Let a *grace period* pass, in which each epoch is seen without pins. Nobody now knows an
//!    old link, but someone may have moved a cursor onto a dead segment by one.
//! 3. Move such cursors on.
//! 4. Let another grace period pass, and free the batch.
//!
//! A step that cannot be taken yet is left to a later unpin. New pins go to the other epoch
//! meanwhile, so only a stopped thread holds up freeing, and it holds up nothing else. That thread
//! is usually waiting for a core, so once garbage piles up the others yield theirs now and then.

use core::iter::successors;

use super::chain::Chain;
use super::segment::{Link, Segment, Shield};
use super::state::State;
use crate::lines::Side;
use crate::sync::Ordering::{Relaxed, SeqCst};
use crate::sync::{AtomicUsize, Lock, TINY, fence};

/// Reports of garbage that start a collection.
const BATCH: usize = if TINY { 1 } else { 8 };
/// Unanswered reports from which each further one costs a yield.
const PILE: usize = 64;

pub(super) struct Collector<T> {
    /// Which epoch new pins go to.
    epoch: AtomicUsize,
    /// Reports of garbage that no finished collection has answered.
    reports: AtomicUsize,
    /// The number of reports at the last yield.
    yielded_at: AtomicUsize,
    /// Segments ever made. Wraps.
    made: AtomicUsize,
    /// Only ever tried, so nobody waits for it.
    progress: Lock<Progress<T>>,
}

struct Progress<T> {
    step: Step,
    /// The unlinked segments of this batch.
    batch: Link<T>,
    /// The reports that this batch answers.
    answered: usize,
    /// Reports whose garbage was not at the front of the chain.
    unfound: usize,
    /// Segments ever unlinked. Wraps.
    unlinked: usize,
}

/// What the collector does next. Each step but the first needs the idle epoch without pins.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Unlink,
    BeginFirstGrace,
    MoveCursors,
    BeginSecondGrace,
    Free,
}

impl<T> Collector<T> {
    pub(super) fn new() -> Self {
        let batch = Link::new(None);
        let progress = Progress { step: Step::Unlink, batch, answered: 0, unfound: 0, unlinked: 0 };
        Self {
            epoch: AtomicUsize::new(0),
            reports: AtomicUsize::new(0),
            yielded_at: AtomicUsize::new(0),
            made: AtomicUsize::new(1),
            progress: Lock::new(progress),
        }
    }

    pub(super) fn report_garbage(&self) {
        // Ordering: pairs with `reports`, so that the sweep sees what is reported.
        self.reports.fetch_add(1, SeqCst);
    }

    pub(super) fn report_growth(&self) {
        // Ordering: a statistic, which only decides how far to sweep.
        self.made.fetch_add(1, Relaxed);
    }

    fn yield_if_piling_up(&self) {
        let reports = self.reports();
        // Ordering: a heuristic, which guards no data.
        if reports >= PILE && self.yielded_at.swap(reports, Relaxed) != reports {
            #[cfg(feature = "std")]
            crate::sync::thread::yield_now();
        }
    }

    #[inline]
    fn reports(&self) -> usize {
        // Ordering: pairs with `report_garbage`. A report that races with the last unpinning may be
        // left to the next one.
        self.reports.load(SeqCst)
    }

    #[inline]
    pub(super) fn epoch(&self) -> usize {
        // Ordering: a pin is safe in either epoch, as a grace period checks both.
        self.epoch.load(Relaxed) % 2
    }
}

impl<T> Chain<T> {
    #[inline]
    pub(super) fn collect_if_due(&self) {
        if self.collector.reports() >= BATCH {
            self.collect();
        }
    }

    #[cold]
    #[inline(never)]
    fn collect(&self) {
        // Ordering: pairs with the fence below. Either this finds the lock free, or its holder
        // sees the caller's unpinning.
        fence(SeqCst);
        while let Some(mut progress) = self.collector.progress.try_lock() {
            // SAFETY: only the holder of this lock frees segments.
            let shield = unsafe { Shield::new() };
            while self.take_step(&mut progress, shield) {}
            let is_waiting = progress.step != Step::Unlink;
            drop(progress);
            // Ordering: whoever unpinned or reported, and then found the lock taken, is seen below.
            fence(SeqCst);
            let can_go_on = if is_waiting {
                self.idle_epoch_is_clear()
            } else {
                self.collector.reports() >= BATCH
            };
            if !can_go_on {
                break;
            }
        }
        self.collector.yield_if_piling_up();
    }

    fn idle_epoch_is_clear(&self) -> bool {
        let idle = 1 - self.collector.epoch();
        [Side::Send, Side::Receive].into_iter().all(|side| {
            self.flanks[side as usize].pins[idle].are_clear() && !self.has_claimer(side)
        })
    }

    /// Returns whether another step may follow.
    fn take_step(&self, progress: &mut Progress<T>, shield: &Shield) -> bool {
        if progress.step != Step::Unlink {
            if !self.idle_epoch_is_clear() {
                return false;
            }
            let idle = 1 - self.collector.epoch();
            // Ordering: see `Collector::epoch`.
            self.collector.epoch.store(idle, Relaxed);
        }
        progress.step = match progress.step {
            Step::Unlink => {
                progress.answered = self.collector.reports();
                self.unlink_garbage(progress, shield);
                if progress.batch.get(shield).is_some() {
                    Step::BeginFirstGrace
                } else {
                    Step::Unlink
                }
            }
            Step::BeginFirstGrace => Step::MoveCursors,
            Step::MoveCursors => {
                self.move_cursors_off_dead_segments(shield);
                Step::BeginSecondGrace
            }
            Step::BeginSecondGrace => Step::Free,
            Step::Free => {
                // SAFETY: the batch has been out of everyone's reach for a grace period.
                unsafe { free_all(&progress.batch, Segment::retired, shield) };
                progress.batch = Link::new(None);
                Step::Unlink
            }
        };
        if progress.step == Step::Unlink {
            // Ordering: the count alone matters.
            self.collector.reports.fetch_sub(progress.answered, Relaxed);
        }
        progress.step != Step::Unlink
    }

    /// Sweeps up to the first segment that stays. The whole chain is swept once half of it may be
    /// garbage, which keeps both memory and the time per segment flat.
    fn unlink_garbage(&self, progress: &mut Progress<T>, shield: &Shield) {
        self.buffer_end(shield);
        let in_use = [self.tail(), self.head(), &self.end].map(|cursor| cursor.segment(shield));
        // Ordering: see `report_growth`.
        let linked = self.collector.made.load(Relaxed).wrapping_sub(progress.unlinked);
        progress.unfound += progress.answered;
        let is_thorough = progress.unfound * 2 >= linked;

        let mut link = &self.first;
        while let Some(segment) = link.get(shield) {
            let Some(next) = segment.next().get(shield) else {
                break;
            };
            let is_spent = in_use.iter().all(|used| segment.start() < used.start())
                || (segment.is_wholly_dead() && !in_use.contains(&segment));
            let is_seated =
                || segment.spots().any(|spot| spot.cell().mark_if(State::SEATED, State::WATCHED));
            if is_spent && !is_seated() {
                link.replace(Some(segment), Some(next));
                segment.retired().replace(None, progress.batch.get(shield));
                progress.batch = Link::new(Some(segment));
                progress.unlinked = progress.unlinked.wrapping_add(1);
                progress.unfound = progress.unfound.saturating_sub(1);
            } else if is_thorough {
                link = segment.next();
            } else {
                break;
            }
        }
        if is_thorough {
            progress.unfound = 0;
        }
    }

    fn move_cursors_off_dead_segments(&self, shield: &Shield) {
        for cursor in [self.tail(), self.head(), &self.end] {
            loop {
                let (segment, count) = cursor.read(shield);
                if !segment.is_wholly_dead() || segment.next().get(shield).is_none() {
                    break;
                }
                if count.position() < segment.end() {
                    cursor.advance(count, segment.end());
                } else {
                    self.leave(cursor, segment, shield);
                }
            }
        }
    }
}

/// # Safety
/// Nothing else can reach the segments of the list that starts at `first`, now or later.
unsafe fn free_all<'s, T: 's>(
    first: &Link<T>,
    link: impl Fn(Segment<'s, T>) -> &'s Link<T>,
    shield: &'s Shield,
) {
    // `successors` reads each link before it yields the segment that holds it.
    for segment in successors(first.get(shield), |&segment| link(segment).get(shield)) {
        // SAFETY: the caller's promise.
        unsafe { segment.free() };
    }
}

/// No message is left by now: the channel's last receiver has taken them all.
impl<T> Drop for Chain<T> {
    fn drop(&mut self) {
        // SAFETY: the chain is no longer shared, and each segment is on one of the two lists.
        unsafe {
            let shield = Shield::new();
            free_all(&self.collector.progress.lock().batch, Segment::retired, shield);
            free_all(&self.first, Segment::next, shield);
        }
    }
}
