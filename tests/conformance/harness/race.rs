//! Racing two calls many times, quickly.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::Poll;
use std::{hint, thread};

use super::Ends;
use crate::support::{Setup, Task, excusing_yields};

const ROUNDS: usize = if cfg!(miri) { 3 } else { 64 };

/// A new channel for each round of a race.
pub fn race_channels<T>(setup: Setup) -> Vec<Ends<T>> {
    (0..ROUNDS).flat_map(|_| setup.channels()).take(ROUNDS).collect()
}

/// Runs `left` and `right` at the same moment on the two halves of each round.
pub fn race<A: Send, B: Send, L: Send, R: Send>(
    rounds: impl IntoIterator<Item = (A, B)>,
    left: fn(A) -> L,
    right: fn(B) -> R,
) -> Vec<(L, R)> {
    let (lefts, rights): (Vec<A>, Vec<B>) = rounds.into_iter().unzip();
    let (mut lefts, mut rights) = (lefts.into_iter(), rights.into_iter());
    let (mut left_outputs, mut right_outputs) = (Vec::new(), Vec::new());
    in_lockstep(lefts.len(), &mut || left_outputs.push(left(lefts.next().unwrap())), &mut || {
        right_outputs.push(right(rights.next().unwrap()))
    });
    left_outputs.into_iter().zip(right_outputs).collect()
}

type Step<'a> = &'a mut (dyn FnMut() + Send);

/// Each side waits briefly for the other before each round. The wait is bounded, so a busy machine
/// makes the race less close rather than slow.
fn in_lockstep(rounds: usize, left: Step<'_>, right: Step<'_>) {
    const PATIENCE: usize = if cfg!(miri) { 4 } else { 1000 };
    let run = |step: Step<'_>, mine: &AtomicUsize, theirs: &AtomicUsize, stagger: usize| {
        for round in 1..=rounds {
            mine.store(round, Ordering::Relaxed);
            for _ in 0..PATIENCE {
                if theirs.load(Ordering::Relaxed) >= round {
                    break;
                }
                hint::spin_loop();
            }
            (0..round % stagger * 3).for_each(|_| hint::spin_loop());
            excusing_yields(&mut *step);
        }
    };
    let (left_round, right_round) = (AtomicUsize::new(0), AtomicUsize::new(0));
    thread::scope(|scope| {
        scope.spawn(|| run(left, &left_round, &right_round, 7));
        run(right, &right_round, &left_round, 9);
    });
}

/// A future that was polled once during a race.
pub struct Started<F: Future> {
    task: Task<F>,
    first_poll: Poll<F::Output>,
}

pub fn start<F: Future>(future: F) -> Started<F> {
    let mut task = Task::new(future);
    let first_poll = task.poll();
    Started { task, first_poll }
}

impl<F: Future> Started<F> {
    /// The output, which the first poll must have given, or a wake announced.
    #[track_caller]
    pub fn finish(mut self) -> F::Output {
        match self.first_poll {
            Poll::Ready(output) => output,
            Poll::Pending => {
                assert_ne!(self.task.wakes(), 0, "a wake-up was lost");
                self.task.ready()
            }
        }
    }
}
