//! Putting a thread to sleep until an operation's waker is woken.

use alloc::sync::Arc;
use core::task::{Poll, Waker};
use core::time::Duration;
use std::task::Wake;
use std::time::Instant;

use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, TINY, thread};

struct Parker {
    thread: thread::Thread,
    /// Kept beside the thread's own token, which other code on the thread may use up.
    is_woken: AtomicBool,
}

impl Wake for Parker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // Ordering: pairs with the swap in `sleep`, so that the next poll sees why it was woken.
        self.is_woken.store(true, Release);
        self.thread.unpark();
    }
}

/// How often a thread offers its core to others before it sleeps. Being woken meanwhile spares both
/// threads a trip through the kernel's scheduler. The operation has its place in line by then.
const YIELDS: u32 = if TINY { 0 } else { 32 };
/// Yields that take longer than this have lost the core for a time slice, which a sleeper would not.
const TOO_LONG: Duration = Duration::from_micros(500);
/// The sleeps that go without yields, after those were in vain and after they took too long.
const SHORT_REST: u32 = 8;
const LONG_REST: u32 = 256;

std::thread_local! {
    static REST_LEFT: core::cell::Cell<u32> = const { core::cell::Cell::new(0) };
}

impl Parker {
    fn yield_briefly(&self) {
        if REST_LEFT.replace(REST_LEFT.get().saturating_sub(1)) > 0 {
            return;
        }
        let start = Instant::now();
        let rest = (0..YIELDS).find_map(|_| {
            thread::yield_now();
            if start.elapsed() > TOO_LONG {
                return Some(LONG_REST);
            }
            // Ordering: only a hint of when to stop.
            self.is_woken.load(Relaxed).then_some(0)
        });
        REST_LEFT.set(rest.unwrap_or(SHORT_REST));
    }

    /// Returns `false` if `deadline` came before a wake-up.
    fn sleep(&self, deadline: Option<Instant>) -> bool {
        let mut has_yielded = false;
        loop {
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            if left == Some(Duration::ZERO) {
                return false;
            }
            // Ordering: see `wake_by_ref`.
            if self.is_woken.swap(false, Acquire) {
                return true;
            }
            match left {
                // No yields here: one could overrun the deadline by a time slice.
                Some(left) => std::thread::park_timeout(left),
                None if !core::mem::replace(&mut has_yielded, true) => self.yield_briefly(),
                None => thread::park(),
            }
        }
    }
}

type Alarm = (Arc<Parker>, Waker);

std::thread_local! {
    /// Spares each blocking call an allocation. A nested call finds it taken, and makes its own.
    static SPARE: core::cell::Cell<Option<Alarm>> = const { core::cell::Cell::new(None) };
}

/// Polls and sleeps in turn. `None` if `timeout` passed first; one too long to count never does.
pub(crate) fn block_for<R>(
    timeout: Option<Duration>,
    mut poll: impl FnMut(&Waker) -> Poll<R>,
) -> Option<R> {
    let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    // Loom's threads share one real thread, and with it this cache.
    let spare = SPARE.try_with(core::cell::Cell::take).ok().flatten().filter(|_| !cfg!(loom));
    let (parker, waker) = spare.unwrap_or_else(|| {
        let parker =
            Arc::new(Parker { thread: thread::current(), is_woken: AtomicBool::new(false) });
        (Arc::clone(&parker), parker.into())
    });
    let result = loop {
        match poll(&waker) {
            Poll::Ready(result) => break Some(result),
            Poll::Pending if parker.sleep(deadline) => {}
            Poll::Pending => break None,
        }
    };
    let _ = SPARE.try_with(|spare| spare.set(Some((parker, waker))));
    result
}

/// Polls and sleeps in turn, until the result is there.
pub(crate) fn block<R>(poll: impl FnMut(&Waker) -> Poll<R>) -> R {
    block_for(None, poll).expect("without a timeout only a result ends the wait")
}
