//! An executor whose run queues are channels, computing Fibonacci by fork and join.
//!
//! async-task turns a future into a `Runnable`, and calls back whenever it is ready to run. What
//! remains of an executor is a queue and some threads. A parent that waits for its child suspends
//! and frees its thread, so one thread is enough for any depth.

use std::cell::Cell;
use std::sync::Arc;
use std::thread;
use std::time::Instant;

use async_task::{Runnable, Task};
use fairchan::select::{Select, recv_any};
use fairchan::{Flavor, Receiver, Sender};
use futures::FutureExt;
use futures::executor::block_on;
use futures::future::BoxFuture;

const N: u64 = 34;
/// Smaller problems are solved on the spot, without forking.
const SMALLEST_FORK: u64 = 10;

thread_local! {
    /// The queue that this thread schedules into. Threads outside the pool use the first.
    static HOME_QUEUE: Cell<usize> = const { Cell::new(0) };
}

#[derive(Clone, Copy)]
enum Layout {
    /// All workers take from one queue.
    Shared,
    /// Each worker has a queue, and steals from the others when its own is empty.
    Stealing,
}

#[derive(Clone)]
struct Spawner {
    queues: Arc<[Sender<Runnable>]>,
}

impl Spawner {
    fn spawn(&self, future: BoxFuture<'static, u64>) -> Task<u64> {
        let queues = Arc::clone(&self.queues);
        // Wakers call this, so it must not wait. An unbounded queue refuses a task only after
        // shutdown, and dropping the task then cancels it.
        let schedule = move |runnable| drop(queues[HOME_QUEUE.get()].try_send(runnable));
        let (runnable, task) = async_task::spawn(future, schedule);
        runnable.schedule();
        task
    }
}

/// What the workers did.
#[derive(Default)]
struct Tally {
    polls: u64,
    stolen: u64,
}

/// Runs tasks until the queues close.
fn work(home: usize, queues: &[Receiver<Runnable>]) -> Tally {
    HOME_QUEUE.set(home);
    let mut tally = Tally::default();
    loop {
        let (source, received) = match queues[home].try_recv() {
            Ok(runnable) => (home, Ok(runnable)),
            // Takes from a random queue that has work, or else sleeps on all of them at once.
            // A select receives exactly one task, so stealing needs no protocol of its own.
            Err(_) => Select::new(recv_any(queues)).blocking(),
        };
        let Ok(runnable) = received else { return tally };
        runnable.run();
        tally.polls += 1;
        tally.stolen += u64::from(source != home);
    }
}

/// Starts a pool, computes `fibonacci(N)` on it, and shuts it down.
fn run_pool(flavor: Flavor, layout: Layout, threads: usize) -> (u64, Tally) {
    let queue_count = match layout {
        Layout::Shared => 1,
        Layout::Stealing => threads,
    };
    let (senders, receivers): (Vec<_>, Vec<_>) =
        (0..queue_count).map(|_| flavor.unbounded()).unzip();
    let queues = receivers.as_slice();
    let spawner = Spawner { queues: senders.into() };

    thread::scope(|scope| {
        let workers: Vec<_> = (0..threads)
            .map(|index| scope.spawn(move || work(index % queue_count, queues)))
            .collect();
        let answer = block_on(spawner.spawn(fibonacci(spawner.clone(), N)));

        for queue in queues {
            queue.close();
        }
        let mut total = Tally::default();
        for worker in workers {
            let tally = worker.join().expect("no task panics");
            total.polls += tally.polls;
            total.stolen += tally.stolen;
        }
        (answer, total)
    })
}

fn fibonacci(spawner: Spawner, n: u64) -> BoxFuture<'static, u64> {
    async move {
        if n < SMALLEST_FORK {
            return serial_fibonacci(n);
        }
        let left = spawner.spawn(fibonacci(spawner.clone(), n - 1));
        let right = spawner.spawn(fibonacci(spawner.clone(), n - 2));
        left.await + right.await
    }
    .boxed()
}

fn serial_fibonacci(n: u64) -> u64 {
    (0..n).fold((0, 1), |(this, next), _| (next, this + next)).0
}

fn main() {
    let expected = serial_fibonacci(N);
    println!("fibonacci({N}) = {expected}, by fork and join\n");
    println!("flavor     queues    threads     polls   stolen      ms");
    for &flavor in Flavor::ALL {
        for (layout, label, threads) in [
            (Layout::Shared, "shared", 1),
            (Layout::Shared, "shared", 4),
            (Layout::Stealing, "stealing", 4),
        ] {
            let start = Instant::now();
            let (answer, Tally { polls, stolen }) = run_pool(flavor, layout, threads);
            let ms = start.elapsed().as_millis();
            assert_eq!(answer, expected);
            println!("{flavor:<10} {label:<9} {threads:>7} {polls:>9} {stolen:>8} {ms:>7}");
        }
    }
}
