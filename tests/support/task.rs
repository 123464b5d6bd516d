//! Polling futures by hand.

use std::pin::Pin;
use std::sync::LazyLock;
use std::task::{Context, Poll, Waker};

use super::WakeCounter;

/// See `budget.rs`.
static IS_BUDGET_SPENT: LazyLock<bool> = LazyLock::new(|| {
    let is_set = std::env::var_os("FAIRCHAN_SPENT_BUDGET").is_some();
    assert!(!is_set || cfg!(feature = "tokio"), "FAIRCHAN_SPENT_BUDGET needs the `tokio` feature");
    is_set
});

fn poll<F: Future>(future: Pin<&mut F>, waker: &Waker) -> Poll<F::Output> {
    match *IS_BUDGET_SPENT {
        #[cfg(feature = "tokio")]
        true => super::budget::poll(future, waker),
        _ => future.poll(&mut Context::from_waker(waker)),
    }
}

/// A pinned future with a counting waker of its own. Dropping the task drops the future.
pub struct Task<F> {
    future: Pin<Box<F>>,
    counter: WakeCounter,
}

impl<F: Future> Task<F> {
    /// Pins `future` without polling it.
    pub fn new(future: F) -> Self {
        Self { future: Box::pin(future), counter: WakeCounter::new() }
    }

    pub fn poll(&mut self) -> Poll<F::Output> {
        poll(self.future.as_mut(), self.counter.waker())
    }

    /// Polls with another waker than the task's own.
    pub fn poll_with(&mut self, waker: &Waker) -> Poll<F::Output> {
        poll(self.future.as_mut(), waker)
    }

    /// How often the task's own waker has been woken.
    pub fn wakes(&self) -> usize {
        self.counter.wakes()
    }

    pub fn future(&mut self) -> Pin<&mut F> {
        self.future.as_mut()
    }

    /// Polls, and requires `Pending`.
    #[track_caller]
    pub fn assert_pending(&mut self) {
        assert!(self.poll().is_pending(), "the future should be waiting");
    }

    /// Polls, and requires `Ready`.
    #[track_caller]
    pub fn ready(&mut self) -> F::Output {
        match self.poll() {
            Poll::Ready(output) => output,
            Poll::Pending => panic!("the future should be ready"),
        }
    }

    /// Requires that the task was woken exactly once and is now ready.
    #[track_caller]
    pub fn woken(mut self) -> F::Output {
        assert_eq!(self.wakes(), 1, "the task should have been woken once");
        self.ready()
    }
}

/// Polls `future` once, requires `Pending`, and keeps it.
#[track_caller]
pub fn park<F: Future>(future: F) -> Task<F> {
    let mut task = Task::new(future);
    task.assert_pending();
    task
}

/// The output of a future that must be ready at its first poll.
#[track_caller]
pub fn now<F: Future>(future: F) -> F::Output {
    Task::new(future).ready()
}
