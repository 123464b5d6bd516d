//! A parallel quicksort in which cloning a sender is the fork, and dropping it is the join.
//!
//! Tasks fork as they go, so nobody knows how many there will be, and no parent waits for its
//! children. The channel does the counting: it closes when the last sender is dropped, and whoever
//! hears `Closed` sees all that the senders did. The tasks are spread over two executors.

use std::error::Error;
use std::time::Instant;

use fairchan::{Flavor, Receiver, Sender};
use futures::executor::ThreadPool;

const NUMBERS: usize = 2_000_000;
/// A part of this size or less is sorted on the spot.
const LARGEST_LEAF: usize = 2_000;

#[derive(Clone, Copy, PartialEq)]
enum Executor {
    Tokio,
    Futures,
}

#[derive(Clone)]
struct Executors {
    tokio: tokio::runtime::Handle,
    futures: ThreadPool,
}

/// A stretch of the result: the right numbers for its place, though perhaps not yet in order.
struct Part {
    offset: usize,
    numbers: Vec<u64>,
    /// Where the task that sorts it runs.
    executor: Executor,
}

impl Part {
    /// Keeps the numbers below a pivot. Returns the rest, as work for the other executor.
    fn split(&mut self) -> Self {
        let numbers = &mut self.numbers;
        let last = numbers.len() - 1;
        numbers.swap(last / 2, last);
        let mut below = 0;
        for index in 0..last {
            if numbers[index] < numbers[last] {
                numbers.swap(index, below);
                below += 1;
            }
        }
        // The pivot stays as well, so that the rest is always smaller than the whole.
        numbers.swap(below, last);
        Self {
            offset: self.offset + below + 1,
            numbers: numbers.split_off(below + 1),
            executor: match self.executor {
                Executor::Tokio => Executor::Futures,
                Executor::Futures => Executor::Tokio,
            },
        }
    }
}

impl Executors {
    /// Starts a task that sorts `part`, and that counts as unfinished while it holds `sorted`.
    fn fork(&self, mut part: Part, sorted: Sender<Part>) {
        let (executors, executor) = (self.clone(), part.executor);
        let task = async move {
            while part.numbers.len() > LARGEST_LEAF {
                executors.fork(part.split(), sorted.clone());
            }
            part.numbers.sort_unstable();
            part.numbers.shrink_to_fit();
            sorted.send(part).await.expect("the result is wanted");
            drop(sorted); // The join.
        };
        match executor {
            Executor::Tokio => drop(self.tokio.spawn(task)),
            Executor::Futures => self.futures.spawn_ok(task),
        }
    }

    /// Starts sorting. The channel yields the sorted parts in any order, and then closes.
    fn start_sort(&self, flavor: Flavor, numbers: Vec<u64>) -> Receiver<Part> {
        let (sorted, parts) = flavor.unbounded();
        let whole = Part { offset: 0, numbers, executor: Executor::Tokio };
        self.fork(whole, sorted);
        parts
    }

    /// Sorts, and blocks this thread until the last task has joined.
    fn sort_and_wait(&self, flavor: Flavor, numbers: Vec<u64>) -> Vec<Part> {
        self.start_sort(flavor, numbers).iter().collect()
    }

    /// Returns at once. `continuation` runs when the last task has joined, and no thread waits.
    fn sort_then(
        &self,
        flavor: Flavor,
        numbers: Vec<u64>,
        continuation: impl FnOnce(Vec<Part>) + Send + 'static,
    ) {
        let parts = self.start_sort(flavor, numbers);
        self.futures.spawn_ok(async move {
            // Unlike a loop of receives, this wakes only once.
            parts.closed().await;
            continuation(parts.try_iter().collect());
        });
    }
}

/// Checks that `parts` make up `expected`, and prints a row of the table.
fn report(flavor: Flavor, ending: &str, start: Instant, mut parts: Vec<Part>, expected: &[u64]) {
    let ms = start.elapsed().as_millis();
    parts.sort_by_key(|part| part.offset);
    assert!(parts.iter().flat_map(|part| &part.numbers).eq(expected));

    let tasks_on = |executor| parts.iter().filter(|p| p.executor == executor).count();
    let (tokio, futures) = (tasks_on(Executor::Tokio), tasks_on(Executor::Futures));
    println!("{flavor:<10} {ending:<13} {tokio:>11} {futures:>13} {ms:>6}");
}

fn main() -> Result<(), Box<dyn Error>> {
    let runtime = tokio::runtime::Runtime::new()?;
    let executors = Executors { tokio: runtime.handle().clone(), futures: ThreadPool::new()? };
    let mut random = fastrand::Rng::with_seed(1);
    let numbers: Vec<u64> = (0..NUMBERS).map(|_| random.u64(..)).collect();
    let mut expected = numbers.clone();
    expected.sort_unstable();

    println!("Sorting {NUMBERS} numbers\n");
    println!("flavor     ending        tokio tasks futures tasks     ms");
    for &flavor in Flavor::ALL {
        let start = Instant::now();
        let parts = executors.sort_and_wait(flavor, numbers.clone());
        report(flavor, "wait", start, parts, &expected);

        let start = Instant::now();
        let (done, results) = fairchan::bounded(1);
        executors.sort_then(flavor, numbers.clone(), move |parts| {
            done.try_send(parts).expect("there is room for one result");
        });
        // This thread is free to do other work here.
        report(flavor, "continuation", start, results.recv_blocking()?, &expected);
    }
    Ok(())
}
