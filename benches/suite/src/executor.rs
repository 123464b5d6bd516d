//! Runs a workload's tasks to their end, against the clock.

use std::pin::Pin;
use std::time::{Duration, Instant};
use std::{fmt, thread};

use cpu_time::ProcessTime;
use futures::executor::block_on;
use tokio::runtime::Builder;

use crate::message::Tally;

/// A whole task, which ends with the tally of what it received. The box is around the task and
/// not around its sends and receives; it lets each executor be compiled just once.
pub type Task = Pin<Box<dyn Future<Output = Tally> + Send>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Executor {
    /// tokio's current-thread runtime.
    OneThread,
    /// tokio's multi-thread runtime.
    TwoWorkers,
    /// async-std's global pool, with a thread for each core.
    AsyncStd,
    /// A thread for each task, in futures' `block_on`.
    OwnThreads,
}

/// The time that a run took.
pub struct Elapsed {
    pub wall: Duration,
    /// Summed over all threads.
    pub cpu: Duration,
}

impl Elapsed {
    /// Times `work`. What it returns is dropped between reading the wall clock and the CPU clock,
    /// because the kernel's count lags for threads that are still running.
    pub fn during<Threads>(work: impl FnOnce() -> Threads) -> Self {
        let cpu_start = ProcessTime::now();
        let start = Instant::now();
        let threads = work();
        let wall = start.elapsed();
        drop(threads);
        Self { wall, cpu: cpu_start.elapsed() }
    }
}

impl Executor {
    /// Spawns `tasks` in order and waits for them all. Passes on a panic in any of them.
    pub fn run(self, tasks: Vec<Task>) -> (Tally, Elapsed) {
        self.run_with(|builder| builder, tasks)
    }

    /// The same with tokio's timers, which change how its workers sleep.
    pub fn run_with_timers(self, tasks: Vec<Task>) -> (Tally, Elapsed) {
        self.run_with(Builder::enable_time, tasks)
    }

    fn run_with(
        self,
        configure: fn(&mut Builder) -> &mut Builder,
        tasks: Vec<Task>,
    ) -> (Tally, Elapsed) {
        let mut tallies = Vec::with_capacity(tasks.len());
        let elapsed = match self {
            Self::OneThread => {
                on_tokio(configure(&mut Builder::new_current_thread()), tasks, &mut tallies)
            }
            Self::TwoWorkers => on_tokio(
                configure(Builder::new_multi_thread().worker_threads(2)),
                tasks,
                &mut tallies,
            ),
            Self::AsyncStd => Elapsed::during(|| {
                let handles: Vec<_> = tasks.into_iter().map(async_std::task::spawn).collect();
                tallies.extend(handles.into_iter().map(block_on));
            }),
            Self::OwnThreads => Elapsed::during(|| {
                let spawn = |task| thread::spawn(|| block_on(task));
                let handles: Vec<_> = tasks.into_iter().map(spawn).collect();
                for handle in handles {
                    tallies.push(handle.join().expect("a thread panicked"));
                }
            }),
        };
        (tallies.into_iter().sum(), elapsed)
    }
}

fn on_tokio(builder: &mut Builder, tasks: Vec<Task>, tallies: &mut Vec<Tally>) -> Elapsed {
    let runtime = builder.build().expect("tokio could not start");
    Elapsed::during(|| {
        let handles: Vec<_> = tasks.into_iter().map(|task| runtime.spawn(task)).collect();
        runtime.block_on(async {
            for handle in handles {
                tallies.push(handle.await.expect("a task panicked"));
            }
        });
        runtime
    })
}

impl fmt::Display for Executor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::OneThread => "one thread",
            Self::TwoWorkers => "two workers",
            Self::AsyncStd => "async-std",
            Self::OwnThreads => "own threads",
        })
    }
}
