//! Putting a thread to sleep until an operation's waker is woken.
//!
//! A blocking call polls its operation with a waker that wakes the thread, and sleeps between the
//! polls. The waker sets a state that the sleeper checks, so no wake-up is lost.
//!
//! The thread sleeps on a condition variable of its own. `thread::park` needs `thread::current`,
//! which aborts the process in a destructor that runs late in a thread's exit.

use alloc::sync::Arc;
use core::cell::Cell;
use core::task::Waker;
use core::time::Duration;
use std::sync::{LockResult, PoisonError};
use std::task::Wake;
use std::time::Instant;

use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicU8, Condvar, IS_MODEL, Mutex, TINY, spin_loop, yield_now};

/// When a blocking call gives up.
#[derive(Clone, Copy)]
pub(crate) enum Deadline {
    Never,
    At(Instant),
    /// The clock is read only once the call has to wait.
    After(Duration),
}

impl Deadline {
    /// Turns the deadline into an instant. A time too far off to count never comes.
    pub(crate) fn fix(self) -> Option<Instant> {
        let instant = match self {
            Self::Never => None,
            Self::At(instant) => Some(instant),
            Self::After(timeout) => Instant::now().checked_add(timeout),
        };
        // A model has no clock, so the time is up at once, and any other thread may get in first.
        if IS_MODEL { instant.map(|_| Instant::now()) } else { instant }
    }
}

/// The pauses and the yields before a sleep. Together they take about as long as sleeping and
/// waking would.
const PAUSES: usize = 127;
const YIELDS: usize = 4;

/// Spins for a few microseconds, until `is_done`. It never gives up the core, so a call may do this
/// before it has a place in line.
///
/// The time between two looks doubles, which lets the other side move a run of messages. It stops
/// at about the time for `longest_run` of them, since the other side then waits too.
pub(crate) fn spin(
    deadline: Option<Instant>,
    longest_run: usize,
    is_done: &mut dyn FnMut() -> bool,
) -> bool {
    if TINY || deadline.is_some_and(|deadline| Instant::now() >= deadline) {
        return false;
    }
    let (mut spent, mut pauses) = (0, 1);
    while spent < PAUSES {
        (0..pauses).for_each(|_| spin_loop());
        if is_done() {
            return true;
        }
        spent += pauses;
        pauses = (2 * pauses).min(longest_run.max(2));
    }
    false
}

const AWAKE: u8 = 0;
const ASLEEP: u8 = 1;
const WOKEN: u8 = 2;

struct Parker {
    state: AtomicU8,
    /// The sleeper holds this from setting `ASLEEP` until it waits on `alarm`, so a wake-up cannot
    /// fall in between.
    lock: Mutex<()>,
    alarm: Condvar,
}

impl Wake for Parker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // Ordering: pairs with the swap in `sleep`, so that the next poll sees why it was woken.
        if self.state.swap(WOKEN, Release) == ASLEEP {
            drop(self.lock.lock());
            self.alarm.notify_one();
        }
    }
}

fn unpoisoned<G>(result: LockResult<G>) -> G {
    result.unwrap_or_else(PoisonError::into_inner)
}

impl Parker {
    fn is_woken(&self) -> bool {
        // Ordering: this load only tells when to stop spinning, and the swap in `sleep` follows it.
        self.state.load(Relaxed) == WOKEN
    }

    /// Lets other threads have the core a few times, since one of them may be about to wake this one.
    fn yield_until_woken(&self) {
        (0..YIELDS).take_while(|_| !TINY && !self.is_woken()).for_each(|_| yield_now());
    }

    /// Returns `false` if `deadline` came before a wake-up.
    fn sleep(&self, deadline: Option<Instant>) -> bool {
        let time_left = || deadline.map(|at| at.saturating_duration_since(Instant::now()));
        if time_left() == Some(Duration::ZERO) {
            return false;
        }
        if !self.is_woken() {
            let mut guard = unpoisoned(self.lock.lock());
            // Ordering: either the waker sees this and takes the lock, or this sees the wake-up.
            while self.state.compare_exchange(AWAKE, ASLEEP, Relaxed, Relaxed) != Err(WOKEN) {
                guard = match time_left() {
                    None => unpoisoned(self.alarm.wait(guard)),
                    Some(Duration::ZERO) => break,
                    Some(left) => unpoisoned(self.alarm.wait_timeout(guard, left)).0,
                };
            }
        }
        // Ordering: pairs with the swap in `wake_by_ref`.
        self.state.swap(AWAKE, Acquire) == WOKEN
    }
}

std::thread_local! {
    /// The thread's last parker, kept so that a wait need not allocate. A nested call finds it
    /// taken, and makes its own.
    static SPARE: Cell<Option<(Arc<Parker>, Waker)>> = const { Cell::new(None) };
}

/// Whether a thread spins once it has its place in line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spin {
    InLine,
    No,
}

/// Polls and sleeps in turn, until `is_ready`. Returns `false` if `deadline` came first.
///
/// The first poll takes the call's place in line, and only then does the thread give up its core.
pub(crate) fn block(
    deadline: Option<Instant>,
    spins: Spin,
    is_ready: &mut dyn FnMut(&Waker) -> bool,
) -> bool {
    // A model's threads share one real thread, and would share this cache.
    let is_cached = !IS_MODEL;
    let (parker, waker) = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_else(|| {
        let state = AtomicU8::new(AWAKE);
        let parker = Arc::new(Parker { state, lock: Mutex::new(()), alarm: Condvar::new() });
        (Arc::clone(&parker), parker.into())
    });
    let has_finished = loop {
        if is_ready(&waker) {
            break true;
        }
        if spins == Spin::InLine {
            spin(deadline, 1, &mut || parker.is_woken());
        }
        // A yield could overrun a deadline by a time slice.
        if deadline.is_none() {
            parker.yield_until_woken();
        }
        if !parker.sleep(deadline) {
            break false;
        }
    };
    if is_cached {
        _ = SPARE.try_with(|spare| spare.set(Some((parker, waker))));
    }
    has_finished
}
