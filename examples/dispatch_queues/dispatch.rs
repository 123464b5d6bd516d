//! Queues, groups, a semaphore and a timer source, each a thin layer over a channel.

use std::convert::Infallible;
use std::thread;
use std::time::Duration;

use fairchan::{OwnedPermit, Receiver, RecvTimeoutError, Sender};
use futures::executor::ThreadPool;

#[derive(Clone, Copy, PartialEq)]
pub enum Width {
    /// One job at a time, in order of submission.
    Serial,
    /// Jobs are handed to the pool in order, and may overlap.
    Concurrent,
}

struct Job {
    /// A barrier starts after all earlier jobs have ended, and ends before any later one starts.
    is_barrier: bool,
    work: Box<dyn FnOnce() + Send>,
}

/// A queue owns no thread: its jobs, and the task that deals them out, run on a shared pool.
#[derive(Clone)]
pub struct Queue(Sender<Job>);

impl Queue {
    /// The queue lives until its last handle is dropped and its last job has been dealt out.
    pub fn new(pool: &ThreadPool, width: Width) -> Self {
        let (submit, jobs) = fairchan::unbounded::<Job>();
        let workers = pool.clone();
        pool.spawn_ok(async move {
            let mut running = Group::new();
            while let Ok(Job { is_barrier, work }) = jobs.recv().await {
                if width == Width::Serial {
                    work();
                } else if is_barrier {
                    std::mem::replace(&mut running, Group::new()).wait().await;
                    work();
                } else {
                    let work = running.track(work);
                    workers.spawn_ok(async { work() });
                }
            }
        });
        Self(submit)
    }

    /// Submits `work` and returns at once.
    pub fn run_async(&self, work: impl FnOnce() + Send + 'static) {
        self.submit(false, Box::new(work));
    }

    /// Submits `work`, and blocks until it has run. Do not call this from one of the pool's jobs.
    pub fn run_sync<R: Send + 'static>(&self, work: impl FnOnce() -> R + Send + 'static) -> R {
        let (reply, result) = fairchan::bounded(1);
        self.run_async(move || drop(reply.try_send(work())));
        // A job that panics drops `reply`, so the caller is not left waiting.
        result.recv_blocking().expect("the job panicked")
    }

    /// Submits `work` to run with the queue to itself, and returns at once.
    pub fn barrier(&self, work: impl FnOnce() + Send + 'static) {
        self.submit(true, Box::new(work));
    }

    fn submit(&self, is_barrier: bool, work: Box<dyn FnOnce() + Send>) {
        let submitted = self.0.try_send(Job { is_barrier, work });
        submitted.expect("an earlier job panicked and took the queue down");
    }
}

/// A set of jobs, on any queues. Each holds a sender, so the channel closes when all have ended.
pub struct Group(Sender<Infallible>, Receiver<Infallible>);

impl Group {
    pub fn new() -> Self {
        let (member, all_ended) = fairchan::bounded(0);
        Self(member, all_ended)
    }

    /// Makes `work` a member of the group until it has run.
    pub fn track<F: FnOnce()>(&self, work: F) -> impl FnOnce() + use<F> {
        let member = self.0.clone();
        move || {
            work();
            drop(member);
        }
    }

    pub async fn wait(self) {
        drop(self.0);
        self.1.closed().await;
    }
}

/// A fair semaphore: a channel in which room is reserved, but nothing is ever sent.
pub struct Semaphore {
    room: Sender<Infallible>,
    _keeps_channel_open: Receiver<Infallible>,
}

impl Semaphore {
    pub fn new(permits: usize) -> Self {
        let (room, _keeps_channel_open) = fairchan::bounded(permits);
        Self { room, _keeps_channel_open }
    }

    /// Blocks until a permit is free. Dropping the permit passes it to the longest waiter.
    pub fn acquire(&self) -> OwnedPermit<Infallible> {
        self.room.clone().reserve_owned_blocking().expect("the semaphore has permits")
    }
}

/// Submits a handler to a queue, again and again, until it is cancelled or dropped.
pub struct Timer {
    cancel: Sender<Infallible>,
    thread: thread::JoinHandle<()>,
}

impl Timer {
    pub fn start(
        queue: Queue,
        pause: Duration,
        handler: impl Fn() + Clone + Send + 'static,
    ) -> Self {
        let (cancel, cancelled) = fairchan::bounded(0);
        let thread = thread::spawn(move || {
            // A sleep that a close cuts short.
            while cancelled.recv_blocking_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                queue.run_async(handler.clone());
            }
        });
        Self { cancel, thread }
    }

    /// Nothing more is submitted once this returns.
    pub fn cancel(self) {
        self.cancel.close();
        self.thread.join().expect("the timer's queue is alive");
    }
}
