//! The receiver, the sink and the futures under the real combinators of futures and tokio-stream,
//! with a close at every point.

mod consuming;
mod producing;
mod termination;

use crate::harness::*;

/// A task that is polled as an executor would poll it: at first, and then only when it is woken.
struct Scheduled<F: Future> {
    task: Task<F>,
    wakes_seen: Option<usize>,
    output: Option<F::Output>,
}

impl<F: Future> Scheduled<F> {
    fn new(future: F) -> Self {
        Self { task: Task::new(future), wakes_seen: None, output: None }
    }

    /// Polls until it has finished or needs a wake-up. Says whether it was polled.
    fn run(&mut self) -> bool {
        let mut was_polled = false;
        while self.output.is_none() && self.wakes_seen != Some(self.task.wakes()) {
            self.wakes_seen = Some(self.task.wakes());
            // `FuturesUnordered` yields after it has polled all of its futures.
            if let Poll::Ready(output) = excusing_yields(|| self.task.poll()) {
                self.output = Some(output);
            }
            was_polled = true;
        }
        was_polled
    }

    #[track_caller]
    fn finish(mut self) -> F::Output {
        self.run();
        self.output.expect("the task is stuck: a wake-up or the end was lost")
    }
}
