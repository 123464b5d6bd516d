//! Whether to spin before parking, learnt by each thread.
//!
//! A spin pays where parking puts a thread to sleep. It does not where the executor runs a woken
//! task on the waker's own thread, even if the spin would succeed: that keeps two cores trading
//! cache lines where one would be faster. And it is unfair where other tasks want the thread. So
//! spins are earned by a run of waits that are all one task's, and all ended by other threads.
//!
//! Without `std` there are no threads to tell apart, and nothing spins.

use core::cell::Cell;
use core::task::Waker;

use crate::sync::{TINY, spin_loop};

/// The run of waits after which spinning starts. Each failed spin doubles it.
const FEWEST_NEEDED: u32 = 8;
const MOST_NEEDED: u32 = 64;
/// Spins are granted in doubling amounts, from and to these powers of 2. Then a real wait must
/// renew them.
const FIRST_LEASE: u32 = 8;
const LONGEST_LEASE: u32 = 12;
/// A failure after this many successes was probably a preemption, and forfeits nothing.
const FORGIVEN_AFTER: u32 = 8;
/// The length of a spin: some tens of microseconds, so that it outlasts a thread's waking up.
const PAUSES: u32 = 2048;

/// How often a spin looks, in pauses.
#[derive(Clone, Copy)]
pub(crate) enum Pace {
    /// The other side is waiting for each message to be dealt with.
    Eager = 2,
    /// The other side can fill, or drain, a buffer undisturbed.
    Leisurely = 16,
}

struct Patience {
    /// The address behind the waker of the task whose run this is.
    task: Cell<usize>,
    run: Cell<u32>,
    needed: Cell<u32>,
    /// Spins that are left.
    lease: Cell<u32>,
    /// Spins that have paid since one did not.
    successes: Cell<u32>,
}

/// `None` where nothing spins.
#[inline(always)]
fn with_patience<R>(act: impl FnOnce(&Patience) -> R) -> Option<R> {
    #[cfg(feature = "std")]
    {
        std::thread_local!(static PATIENCE: Patience = const { Patience::new() });
        (!TINY).then(|| PATIENCE.with(act))
    }
    #[cfg(not(feature = "std"))]
    {
        let _ = (act, TINY, Patience::new);
        None
    }
}

/// Stands for the calling thread, and differs between threads that are alive together.
#[inline(always)]
pub(crate) fn this_thread() -> Option<usize> {
    with_patience(|patience| core::ptr::from_ref(patience).addr())
}

/// Whether the task behind `waker` has earned a spin on this thread.
#[inline(always)]
pub(crate) fn spins(waker: &Waker) -> bool {
    with_patience(|own| own.lease.get() > 0 && own.task.get() == waker.data().addr()) == Some(true)
}

/// Learns from a wait of the task behind `waker`, which `ending_thread` has ended.
#[inline(always)]
pub(crate) fn note_wait(waker: &Waker, ending_thread: usize) {
    if Some(ending_thread) == this_thread() {
        with_patience(|own| own.run.set(0));
    } else {
        with_patience(|own| own.extend_run(waker.data().addr()));
    }
}

/// Spins until `is_done`, for a bounded time, and learns from the result.
#[cold]
pub(crate) fn spin(pace: Pace, is_done: &mut dyn FnMut() -> bool) -> bool {
    let paid = (0..PAUSES / pace as u32).any(|_| {
        (0..pace as u32).for_each(|_| spin_loop());
        is_done()
    });
    with_patience(|own| own.note_spin(paid));
    paid
}

impl Patience {
    const fn new() -> Self {
        Self {
            task: Cell::new(0),
            run: Cell::new(0),
            needed: Cell::new(FEWEST_NEEDED),
            lease: Cell::new(0),
            successes: Cell::new(0),
        }
    }

    #[cold]
    fn extend_run(&self, task: usize) {
        if self.task.replace(task) != task {
            self.start_over();
        }
        self.run.set(self.run.get().saturating_add(1));
        if let Some(surplus) = self.run.get().checked_sub(self.needed.get()) {
            self.lease.set(1 << surplus.saturating_add(FIRST_LEASE).min(LONGEST_LEASE));
        }
    }

    fn note_spin(&self, paid: bool) {
        if paid {
            self.lease.set(self.lease.get().saturating_sub(1));
            self.needed.set(FEWEST_NEEDED);
            self.successes.set(self.successes.get().saturating_add(1));
        } else if self.successes.take() < FORGIVEN_AFTER {
            self.start_over();
            self.needed.set((self.needed.get() * 2).min(MOST_NEEDED));
        }
    }

    fn start_over(&self) {
        self.run.set(0);
        self.lease.set(0);
    }
}
