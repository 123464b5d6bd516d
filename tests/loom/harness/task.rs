//! Polling futures by hand, with the checks of rule 9.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Wake, Waker};

use loom::alloc::Track;
use loom::thread::{self, Thread};

/// The waker of one poll. Its count is no loom atomic, so it orders nothing in the model.
struct Alarm {
    wakes: AtomicUsize,
    sleeper: Option<Thread>,
    _leak_check: Track<()>,
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        self.wakes.fetch_add(1, Relaxed);
        self.sleeper.iter().for_each(Thread::unpark);
    }
}

/// What a wake-up promises.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wakes {
    /// The future is ready.
    Once,
    /// It should come and look, as a stream or a batch does.
    Repeatedly,
}

/// A pinned future that gets a new waker at every poll.
pub struct Task<F: ?Sized> {
    future: Pin<Box<F>>,
    wakes: Wakes,
    alarms: Vec<Arc<Alarm>>,
}

impl<F: Future> Task<F> {
    pub fn new(future: F, wakes: Wakes) -> Self {
        Self::pinned(Box::pin(future), wakes)
    }

    /// Polls `future` once, and requires `Pending`.
    #[track_caller]
    pub fn parked(future: F) -> Self {
        let mut task = Self::new(future, Wakes::Once);
        assert!(task.poll().is_pending(), "the future should be waiting");
        task
    }
}

impl<F: Future + ?Sized> Task<F> {
    pub fn pinned(future: Pin<Box<F>>, wakes: Wakes) -> Self {
        Self { future, wakes, alarms: Vec::new() }
    }

    pub fn future(&mut self) -> Pin<&mut F> {
        self.future.as_mut()
    }

    pub fn poll(&mut self) -> Poll<F::Output> {
        self.poll_for(None)
    }

    fn poll_for(&mut self, sleeper: Option<Thread>) -> Poll<F::Output> {
        let alarm = Alarm { wakes: AtomicUsize::new(0), sleeper, _leak_check: Track::new(()) };
        let alarm = Arc::new(alarm);
        self.alarms.push(alarm.clone());
        self.future.as_mut().poll(&mut Context::from_waker(&Waker::from(alarm)))
    }

    fn is_woken(&self) -> bool {
        self.alarms.last().is_some_and(|alarm| alarm.wakes.load(Relaxed) > 0)
    }

    /// Polls when no other call is under way, so that the latest waker must have been woken if the
    /// future is ready, and only then.
    pub fn settle(&mut self) -> Poll<F::Output> {
        let is_woken = self.is_woken();
        let poll = self.poll();
        assert!(is_woken || poll.is_pending(), "a wake-up was lost");
        if self.wakes == Wakes::Once {
            let wakes: usize = self.alarms.iter().map(|alarm| alarm.wakes.load(Relaxed)).sum();
            assert_eq!(wakes, usize::from(poll.is_ready()), "a wake-up was spurious");
        }
        poll
    }

    /// Sleeps until the future is ready. A lost wake-up is a deadlock, which loom reports.
    pub fn wait(&mut self) -> F::Output {
        let mut has_slept = false;
        loop {
            if let Poll::Ready(output) = self.poll_for(Some(thread::current())) {
                return output;
            }
            assert!(!has_slept || self.wakes == Wakes::Repeatedly, "a wake-up came too early");
            while !self.is_woken() {
                thread::park();
            }
            has_slept = true;
        }
    }
}
