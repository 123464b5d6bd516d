//! A job queue whose workers crash at random, and which loses no job.
//!
//! A worker takes each job with `peek`, and keeps it only when the work is done. If the worker
//! panics or is cancelled before that, dropping the guard gives the job to another worker.

use std::time::Duration;
use std::{future, panic};

use fairchan::{Receiver, Sender};
use fastrand::Rng;
use tokio::task::{self, JoinSet};
use tokio::time::timeout;

const JOBS: u64 = 1_000;
const WORKERS: usize = 4;
/// A worker is cancelled after this long, wherever it is.
const SHIFT: Duration = Duration::from_millis(10);

/// Panics in one attempt of ten, and hangs in one of twenty.
async fn square_unreliably(number: u64, rng: &mut Rng) -> u64 {
    task::yield_now().await;
    match rng.u8(..20) {
        // Unlike `panic!`, this prints nothing.
        0 | 1 => panic::resume_unwind(Box::new("crash")),
        2 => future::pending().await,
        _ => number * number,
    }
}

/// `peek` fails only when no job is left and no other worker can give one back.
async fn work(jobs: Receiver<u64>, results: Sender<(u64, u64)>, mut rng: Rng) {
    while let Ok(job) = jobs.peek().await {
        let square = square_unreliably(*job, &mut rng).await;
        // No `await` between keeping the job and reporting it, so no cancellation either.
        results.try_send((job.into_inner(), square)).expect("the results are unbounded");
    }
}

#[tokio::main(worker_threads = 2)]
async fn main() {
    // This receiver keeps the queue open even if every worker is down at once.
    let (submit, jobs) = fairchan::bounded(16);
    let (report, results) = fairchan::unbounded();
    tokio::spawn(async move {
        for job in 0..JOBS {
            submit.send(job).await.expect("the queue stays open");
        }
    });

    let mut rng = Rng::with_seed(1);
    let mut hire = || timeout(SHIFT, work(jobs.clone(), report.clone(), rng.fork()));
    let mut workers: JoinSet<_> = (0..WORKERS).map(|_| hire()).collect();
    let (mut panicked, mut cancelled) = (0, 0);
    while let Some(ending) = workers.join_next().await {
        match ending {
            Ok(Ok(())) => continue,
            Ok(Err(_elapsed)) => cancelled += 1,
            Err(_panic) => panicked += 1,
        }
        workers.spawn(hire());
    }

    let mut done = results.drain();
    done.sort_unstable();
    assert!(done.into_iter().eq((0..JOBS).map(|job| (job, job * job))), "a job is lost or doubled");
    assert!(panicked > 0 && cancelled > 0, "the workers should have crashed in both ways");
    println!("{panicked} workers panicked and {cancelled} were cancelled.");
    println!("Each of the {JOBS} jobs was finished exactly once.");
}
