//! A task group with `run`, `wait` and a nested `parallel_for`, made of two channels.
//!
//! Pools whose `wait` blocks must run other tasks meanwhile, on top of the waiting one, and deep
//! nesting then overflows the stack. Here `wait` is a receive: the task suspends, and its thread
//! returns to the pool with an empty stack.

use std::any::Any;
use std::convert::Infallible;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use fairchan::{Receiver, Sender};
use futures::FutureExt;
use futures::executor::{ThreadPool, block_on};

/// The demonstrations rely on there being two: one to hold up, and one that runs tasks in order.
const THREADS: usize = 2;
const STACK_BYTES: usize = 256 * 1024;

#[derive(Debug, PartialEq)]
enum Failure {
    Error(&'static str),
    Panic(String),
}

impl Failure {
    fn from_panic(payload: Box<dyn Any + Send>) -> Self {
        let literal = payload.downcast_ref::<&str>().copied();
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        Self::Panic(literal.or(formatted).unwrap_or("no message").to_owned())
    }
}

type Outcome = Result<(), Failure>;

struct TaskGroup {
    pool: ThreadPool,
    /// Carries nothing. Each task holds a sender, so it closes when the last task has ended.
    unfinished: (Sender<Infallible>, Receiver<Infallible>),
    /// Has room for one failure, so the first one stays, and a full channel means "cancelled".
    first_failure: (Sender<Failure>, Receiver<Failure>),
}

impl TaskGroup {
    fn new(pool: &ThreadPool) -> Self {
        Self {
            pool: pool.clone(),
            unfinished: fairchan::bounded(0),
            first_failure: fairchan::bounded(1),
        }
    }

    /// Queues `task`. It is skipped if another has failed by the time that its turn comes.
    fn run(&self, task: impl Future<Output = Outcome> + Send + 'static) {
        let unfinished = self.unfinished.0.clone();
        let first_failure = self.first_failure.0.clone();
        self.pool.spawn_ok(async move {
            if first_failure.is_full() {
                drop(task);
            } else {
                let caught = AssertUnwindSafe(task).catch_unwind().await;
                if let Err(failure) = caught.unwrap_or_else(|p| Err(Failure::from_panic(p))) {
                    // If this is refused, another task failed first.
                    let _ = first_failure.try_send(failure);
                }
            }
            drop(unfinished);
        });
    }

    /// Waits until every task has ended or been skipped, and returns the first failure.
    async fn wait(self) -> Outcome {
        let (own_sender, all_ended) = self.unfinished;
        drop(own_sender);
        all_ended.closed().await;
        self.first_failure.1.try_recv().map_or(Ok(()), Err)
    }
}

/// Runs `body` for each index below `count`, in parallel. The body may call this again.
async fn parallel_for<F>(pool: ThreadPool, count: u64, body: impl Fn(u64) -> F) -> Outcome
where
    F: Future<Output = Outcome> + Send + 'static,
{
    let group = TaskGroup::new(&pool);
    for index in 0..count {
        group.run(body(index));
    }
    group.wait().await
}

/// Visits every cell of a grid through nested loops, and checks that each was visited once.
fn nested_loops(pool: &ThreadPool, rows: u64, columns: u64) {
    let start = Instant::now();
    let (visit, visits) = fairchan::unbounded();
    let outcome = block_on(parallel_for(pool.clone(), rows, |row| {
        let visit = visit.clone();
        parallel_for(pool.clone(), columns, move |column| {
            let visit = visit.clone();
            async move {
                let sent = visit.send(row * columns + column).await;
                sent.map_err(|_| Failure::Error("nobody is counting"))
            }
        })
    }));
    let ms = start.elapsed().as_millis();

    assert_eq!(outcome, Ok(()));
    let mut cells: Vec<u64> = visits.try_iter().collect();
    cells.sort_unstable();
    assert!(cells.into_iter().eq(0..rows * columns));
    println!("{rows:>6} outer x {columns:>3} inner iterations: each ran once, in {ms} ms");
}

/// Lets `culprit` fail while one task is running and many are queued. Returns what `wait` said.
fn fail_midway(pool: &ThreadPool, culprit: fn() -> Outcome) -> Outcome {
    const QUEUED: usize = 1_000;
    let (queued_ran, queued_runs) = fairchan::unbounded();
    let (report, reports) = fairchan::unbounded();
    let group = TaskGroup::new(pool);

    group.run(async move {
        report.try_send("started").expect("the channel is open");
        // Holds up one thread until all the queued tasks are gone, and a little longer.
        let skipped_all = queued_runs.iter().count() == 0;
        std::thread::sleep(Duration::from_millis(20));
        let verdict = if skipped_all { "skipped" } else { "ran" };
        report.try_send(verdict).expect("the channel is open");
        Err(Failure::Error("a later failure"))
    });
    assert_eq!(reports.recv_blocking(), Ok("started"));
    group.run(async move { culprit() });
    for queued_ran in std::iter::repeat_n(queued_ran, QUEUED) {
        group.run(async move {
            let sent = queued_ran.send(()).await;
            sent.map_err(|_| Failure::Error("ran after the failure"))
        });
    }

    let outcome = block_on(group.wait());
    // The verdict is there already only if `wait` let the running task end.
    assert_eq!(reports.try_recv(), Ok("skipped"));
    println!("{outcome:?}: 1 running task finished, {QUEUED} queued ones were skipped");
    outcome
}

fn main() -> std::io::Result<()> {
    let mut builder = ThreadPool::builder();
    let pool = builder.pool_size(THREADS).stack_size(STACK_BYTES).create()?;
    println!("{THREADS} threads, each with {} KiB of stack\n", STACK_BYTES / 1024);

    nested_loops(&pool, 300, 300);
    nested_loops(&pool, 20_000, 1);
    println!();

    let outcome = fail_midway(&pool, || Err(Failure::Error("disk full")));
    assert_eq!(outcome, Err(Failure::Error("disk full")));
    // Unwinds as `panic!` does, but without printing an alarming report.
    let outcome = fail_midway(&pool, || panic::resume_unwind(Box::new("a bug")));
    assert_eq!(outcome, Err(Failure::Panic("a bug".to_owned())));
    Ok(())
}
