//! Two tasks pass a counter back and forth, on each flavor: `cargo bench [-- FILTER]`.
//! For the same beside other channels, see `cargo compare`.

use std::env;
use std::time::Instant;

use fairchan::{Flavor, Receiver, Sender};
use tokio::runtime::{Builder, Runtime};

const MESSAGES: u64 = 100_000;
const RUNS: usize = 9;

/// `None` is unbounded.
const CAPACITIES: [Option<usize>; 3] = [Some(0), Some(1), None];

/// `None` stands for the default constructors.
fn open(flavor: Option<Flavor>, capacity: Option<usize>) -> (Sender<u64>, Receiver<u64>) {
    match (flavor, capacity) {
        (None, Some(capacity)) => fairchan::bounded(capacity),
        (None, None) => fairchan::unbounded(),
        (Some(flavor), Some(capacity)) => flavor.bounded(capacity),
        (Some(flavor), None) => flavor.unbounded(),
    }
}

/// Gives the nanoseconds for each message. A round trip is two messages.
fn play(runtime: &Runtime, flavor: Option<Flavor>, capacity: Option<usize>) -> f64 {
    let (ping, pinged) = open(flavor, capacity);
    let (pong, ponged) = open(flavor, capacity);
    let start = Instant::now();
    runtime.spawn(async move {
        while let Ok(number) = pinged.recv().await {
            pong.send(number + 1).await.expect("the server waits for its answer");
        }
    });
    let server = runtime.spawn(async move {
        for number in (0..MESSAGES).step_by(2) {
            ping.send(number).await.expect("the other player stays to the end");
            assert_eq!(ponged.recv().await, Ok(number + 1));
        }
    });
    runtime.block_on(server).expect("the server should not panic");
    start.elapsed().as_nanos() as f64 / MESSAGES as f64
}

fn main() -> std::io::Result<()> {
    let filter = env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let filter = filter.unwrap_or_default();
    let runtimes = [
        ("one-thread", Builder::new_current_thread().build()?),
        ("two-workers", Builder::new_multi_thread().worker_threads(2).build()?),
    ];
    println!("{:44} ns a message: median (fastest to slowest) of {RUNS} runs", "");
    for (executor, runtime) in &runtimes {
        for capacity in CAPACITIES {
            for flavor in [None].into_iter().chain(Flavor::ALL.iter().copied().map(Some)) {
                let size = capacity.map_or("unbounded".into(), |size| format!("capacity-{size}"));
                let kind = flavor.map_or("default".into(), |flavor| flavor.to_string());
                let name = format!("ping-pong/{executor}/{size}/{kind}");
                if name.contains(&filter) {
                    let mut times = [(); RUNS].map(|()| play(runtime, flavor, capacity));
                    times.sort_by(f64::total_cmp);
                    let [fastest, .., slowest] = times;
                    println!("{name:44} {:7.1} ({fastest:.1} to {slowest:.1})", times[RUNS / 2]);
                }
            }
        }
    }
    Ok(())
}
