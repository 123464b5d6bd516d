//! A scheduler that holds threads up for long stretches, at a few places in the source.
//!
//! A segment is freed under a thread only if the others take hundreds of steps during one of its
//! own, which a uniform choice never allows. PCT does, but picks the step from the whole run, and so
//! seldom in code that seldom runs. Here each place has the same chance of being picked.

use std::array;
use std::cell::Cell;
use std::ops::Range;

use fastrand::Rng;
use shuttle::scheduler::{Schedule, Scheduler, Task, TaskId};

use super::run::Site;
use crate::random::pick;

/// A stall lasts up to two to one of these powers, in steps.
const STALL_EXPONENTS: Range<u32> = 5..13;
/// A thread that waits lets this many steps pass, since it may be waiting for a stalled one.
const STEPS_PER_WAIT: usize = 32;

thread_local! {
    static SITE: Cell<Option<Site>> = const { Cell::new(None) };
}

/// Says where the running thread is, for the next decision.
pub fn note_site(site: Site) {
    SITE.set(Some(site));
}

pub struct StallScheduler {
    rng: Rng,
    runs_left: usize,
    run: Run,
}

#[derive(Default)]
struct Run {
    /// Picks one in `places_per_trap` places as traps, at which threads may stall.
    salt: u64,
    places_per_trap: u64,
    visits_per_stall: usize,
    steps_per_switch: usize,
    now: usize,
    threads: [Thread; 8],
}

#[derive(Default)]
struct Thread {
    can_stall: bool,
    stalled_until: usize,
    /// The lines of its last four steps, which tell apart the callers of a small function.
    place: u64,
}

impl Run {
    fn arrive(&mut self, thread: TaskId, site: Site, rng: &mut Rng) {
        let thread = &mut self.threads[usize::from(thread)];
        thread.place = thread.place << 16 | u64::from(site.line());
        let is_trap = Rng::with_seed(self.salt ^ thread.place).u64(..self.places_per_trap) == 0;
        if is_trap && thread.can_stall && rng.usize(..self.visits_per_stall) == 0 {
            let longest = 1 << rng.u32(STALL_EXPONENTS);
            thread.stalled_until = self.now + rng.usize(..=longest);
        }
    }
}

impl StallScheduler {
    pub fn new(seed: u64, runs: usize) -> Self {
        Self { rng: Rng::with_seed(seed), runs_left: runs, run: Run::default() }
    }
}

impl Scheduler for StallScheduler {
    fn new_execution(&mut self) -> Option<Schedule> {
        self.runs_left = self.runs_left.checked_sub(1)?;
        let rng = &mut self.rng;
        let threads_per_staller = pick(rng, &[1, 2, 2]);
        self.run = Run {
            salt: rng.u64(..),
            places_per_trap: pick(rng, &[8, 16, 32]),
            visits_per_stall: pick(rng, &[1, 1, 4]),
            steps_per_switch: pick(rng, &[2, 8, 64]),
            now: 0,
            threads: array::from_fn(|_| Thread {
                can_stall: rng.usize(..threads_per_staller) == 0,
                ..Thread::default()
            }),
        };
        Some(Schedule::new(rng.u64(..)))
    }

    fn next_task(
        &mut self,
        tasks: &[&Task],
        current: Option<TaskId>,
        is_waiting: bool,
    ) -> Option<TaskId> {
        let Self { rng, run, .. } = self;
        run.now += if is_waiting { STEPS_PER_WAIT } else { 1 };
        if let Some((thread, site)) = current.zip(SITE.take()) {
            run.arrive(thread, site, rng);
        }
        let free_at = |id: TaskId| run.threads[usize::from(id)].stalled_until;
        let ids = tasks.iter().filter(|task| task.runnable()).map(|task| task.id());
        // If all are stalled, time moves on until one is not.
        let now = run.now.max(ids.clone().map(free_at).min()?);
        let mut free = ids.filter(|&id| free_at(id) <= now);
        let stays = !is_waiting && rng.usize(..run.steps_per_switch) > 0;
        let next = free.clone().find(|&id| stays && Some(id) == current);
        let next = next.or_else(|| free.nth(rng.usize(..free.clone().count())));
        run.now = now;
        next
    }

    fn next_u64(&mut self) -> u64 {
        self.rng.u64(..)
    }
}
