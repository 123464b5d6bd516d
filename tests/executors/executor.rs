//! The executors, behind one interface.

use std::thread;

use futures::executor::{LocalPool, ThreadPool, block_on};
use futures::future::{BoxFuture, join_all};
use futures::task::SpawnExt;
use tokio::runtime::Builder;

pub type Job = BoxFuture<'static, ()>;

const WORKERS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub enum Executor {
    TokioOneThread,
    TokioWorkers,
    AsyncStd,
    FuturesLocalPool,
    FuturesThreadPool,
    /// A thread for each job, so a job may block.
    Threads,
}

impl Executor {
    /// Runs each job as a task of its own, and returns when all have ended.
    pub fn run(self, jobs: Vec<Job>) {
        let jobs = jobs.into_iter();
        let on_tokio = |builder: &mut Builder, jobs: std::vec::IntoIter<Job>| {
            let runtime = builder.enable_time().build().unwrap();
            let tasks = join_all(jobs.map(|job| runtime.spawn(job)));
            runtime.block_on(tasks).into_iter().for_each(Result::unwrap);
        };
        match self {
            Self::TokioOneThread => on_tokio(&mut Builder::new_current_thread(), jobs),
            Self::TokioWorkers => {
                on_tokio(Builder::new_multi_thread().worker_threads(WORKERS), jobs)
            }
            Self::AsyncStd => drop(block_on(join_all(jobs.map(async_std::task::spawn)))),
            Self::FuturesLocalPool => {
                let mut pool = LocalPool::new();
                jobs.for_each(|job| pool.spawner().spawn(job).unwrap());
                pool.run();
            }
            Self::FuturesThreadPool => {
                let pool = ThreadPool::builder().pool_size(WORKERS).create().unwrap();
                block_on(join_all(jobs.map(|job| pool.spawn_with_handle(job).unwrap())));
            }
            Self::Threads => thread::scope(|scope| {
                jobs.for_each(|job| drop(scope.spawn(|| block_on(job))));
            }),
        }
    }
}

/// Runs each group of jobs on its own executor, all at the same time.
pub fn run_together(groups: [(Executor, Vec<Job>); 2]) {
    thread::scope(|scope| {
        for (executor, jobs) in groups {
            scope.spawn(move || executor.run(jobs));
        }
    });
}
