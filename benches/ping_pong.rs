//! Two tasks pass a counter back and forth, on each flavor and executor: `cargo bench [-- FILTER]`.
//! An iteration is one round trip, which is two messages. For the same beside other channels, see
//! `cargo compare`.

use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use fairchan::{Flavor, Receiver, Sender};
use futures::executor::{ThreadPool, block_on};
use futures::task::SpawnExt;
use tokio::runtime::{Builder, Runtime};

/// `None` is unbounded.
const CAPACITIES: [Option<usize>; 3] = [Some(0), Some(1), None];

type Ends = (Sender<u64>, Receiver<u64>);

/// `None` stands for the default constructors.
fn open(flavor: Option<Flavor>, capacity: Option<usize>) -> Ends {
    match (flavor, capacity) {
        (None, Some(capacity)) => fairchan::bounded(capacity),
        (None, None) => fairchan::unbounded(),
        (Some(flavor), Some(capacity)) => flavor.bounded(capacity),
        (Some(flavor), None) => flavor.unbounded(),
    }
}

enum Executor {
    Tokio(Runtime),
    /// Its one global pool has a thread for each core.
    AsyncStd,
    Futures(ThreadPool),
}

impl Executor {
    fn all() -> std::io::Result<[(&'static str, Self); 4]> {
        let two_workers = Builder::new_multi_thread().worker_threads(2).build()?;
        Ok([
            ("tokio-one-thread", Self::Tokio(Builder::new_current_thread().build()?)),
            ("tokio-two-workers", Self::Tokio(two_workers)),
            ("async-std", Self::AsyncStd),
            ("futures-two-workers", Self::Futures(ThreadPool::builder().pool_size(2).create()?)),
        ])
    }

    /// Runs each future as a task of its own, and waits for both.
    fn run(
        &self,
        first: impl Future<Output = ()> + Send + 'static,
        second: impl Future<Output = ()> + Send + 'static,
    ) {
        match self {
            Self::Tokio(runtime) => {
                for task in [runtime.spawn(first), runtime.spawn(second)] {
                    runtime.block_on(task).expect("a player should not panic");
                }
            }
            Self::AsyncStd => {
                let tasks = [async_std::task::spawn(first), async_std::task::spawn(second)];
                tasks.into_iter().for_each(async_std::task::block_on);
            }
            Self::Futures(pool) => {
                for task in [pool.spawn_with_handle(first), pool.spawn_with_handle(second)] {
                    block_on(task.expect("the pool is running"));
                }
            }
        }
    }
}

fn play(executor: &Executor, [there, back]: [Ends; 2], round_trips: u64) -> Duration {
    let ((ping, pinged), (pong, ponged)) = (there, back);
    let serve = async move {
        for number in 0..round_trips {
            ping.send(number).await.expect("the other player stays to the end");
            assert_eq!(ponged.recv().await, Ok(number + 1));
        }
    };
    let answer = async move {
        while let Ok(number) = pinged.recv().await {
            pong.send(number + 1).await.expect("the server waits for its answer");
        }
    };
    let start = Instant::now();
    executor.run(serve, answer);
    start.elapsed()
}

fn ping_pong(criterion: &mut Criterion) {
    for (name, executor) in Executor::all().expect("the executors should start") {
        for capacity in CAPACITIES {
            let size = capacity.map_or("unbounded".into(), |size| format!("capacity-{size}"));
            let mut group = criterion.benchmark_group(format!("ping-pong/{name}/{size}"));
            group.throughput(Throughput::Elements(2));
            for flavor in [None].into_iter().chain(Flavor::ALL.iter().copied().map(Some)) {
                let kind = flavor.map_or("default".into(), |flavor| flavor.to_string());
                group.bench_function(kind, |bencher| {
                    let channels = || [open(flavor, capacity), open(flavor, capacity)];
                    bencher.iter_custom(|round_trips| play(&executor, channels(), round_trips));
                });
            }
            group.finish();
        }
    }
}

criterion_group! {
    name = benches;
    // With criterion's defaults, this many benchmarks would take several minutes.
    config = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(800));
    targets = ping_pong
}
criterion_main!(benches);
