//! Two tasks bat a counter back and forth, on every flavor and on five executors.
//!
//! Only one message is ever in flight, so the figures are latencies: a send, the wake-up that it
//! causes, and a receive. The game is the same code everywhere, as the channels need no runtime.

use std::error::Error;
use std::time::{Duration, Instant};

use fairchan::{Flavor, Receiver, Sender};
use futures::executor::{LocalPool, ThreadPool, block_on};
use futures::future::join;
use futures::task::SpawnExt;

/// A game is limited by time, not by count, so that a slow machine finishes as soon as a fast one.
const GAME_LENGTH: Duration = Duration::from_millis(80);
/// Reading the clock costs about as much as a message, so it is done only this often.
const ROUND_TRIPS_PER_CLOCK_READ: u32 = 32;

/// One side of the table.
struct Player {
    tx: Sender<u64>,
    rx: Receiver<u64>,
}

impl Player {
    /// Two players, joined by one channel in each direction. A capacity of `None` is unbounded.
    fn pair(flavor: Flavor, capacity: Option<usize>) -> (Self, Self) {
        let channel = || match capacity {
            Some(capacity) => flavor.bounded(capacity),
            None => flavor.unbounded(),
        };
        let (tx, far_rx) = channel();
        let (far_tx, rx) = channel();
        let far = Self { tx: far_tx, rx: far_rx };
        (Self { tx, rx }, far)
    }

    /// Serves until time is up, and returns the nanoseconds that one message took.
    async fn ping(self) -> f64 {
        let start = Instant::now();
        let mut messages = 0;
        loop {
            for _ in 0..ROUND_TRIPS_PER_CLOCK_READ {
                self.tx.send(messages).await.expect("pong is listening");
                assert_eq!(self.rx.recv().await, Ok(messages + 1));
                messages += 2;
            }
            let elapsed = start.elapsed();
            if elapsed >= GAME_LENGTH {
                // Returning drops the only sender, which closes the channel and ends `pong`.
                return elapsed.as_nanos() as f64 / messages as f64;
            }
        }
    }

    /// Returns every ball, one higher.
    async fn pong(self) {
        while let Ok(ball) = self.rx.recv().await {
            self.tx.send(ball + 1).await.expect("ping is listening");
        }
    }
}

#[derive(Clone, Copy)]
enum Executor {
    TokioOneThread,
    TokioPool,
    AsyncStd,
    FuturesOneThread,
    FuturesPool,
}

impl Executor {
    /// Every executor, with the two lines of its column's heading.
    const COLUMNS: [(Self, [&str; 2]); 5] = [
        (Self::TokioOneThread, ["tokio", "1 thread"]),
        (Self::TokioPool, ["tokio", "2 threads"]),
        (Self::AsyncStd, ["async-std", "all cores"]),
        (Self::FuturesOneThread, ["futures", "1 thread"]),
        (Self::FuturesPool, ["futures", "2 threads"]),
    ];

    /// Spawns each player as a task, waits for both, and returns the result of `ping`.
    fn play(self, (near, far): (Player, Player)) -> Result<f64, Box<dyn Error>> {
        let (ping, pong) = (near.ping(), far.pong());
        Ok(match self {
            Self::TokioOneThread | Self::TokioPool => {
                let mut builder = match self {
                    Self::TokioPool => tokio::runtime::Builder::new_multi_thread(),
                    _ => tokio::runtime::Builder::new_current_thread(),
                };
                let runtime = builder.worker_threads(2).build()?;
                let (ping, pong) = runtime.block_on(join(runtime.spawn(ping), runtime.spawn(pong)));
                pong.and(ping)?
            }
            Self::AsyncStd => {
                use async_std::task;
                task::block_on(join(task::spawn(ping), task::spawn(pong))).0
            }
            Self::FuturesOneThread => {
                let mut pool = LocalPool::new();
                let ping = pool.spawner().spawn_with_handle(ping)?;
                let pong = pool.spawner().spawn_with_handle(pong)?;
                pool.run_until(join(ping, pong)).0
            }
            Self::FuturesPool => {
                let pool = ThreadPool::builder().pool_size(2).create()?;
                let (ping, pong) = (pool.spawn_with_handle(ping)?, pool.spawn_with_handle(pong)?);
                block_on(join(ping, pong)).0
            }
        })
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("Ping-pong between two tasks, in nanoseconds per message\n");
    for (line, [flavor, capacity]) in [["", ""], ["flavor", "capacity"]].iter().enumerate() {
        print!("{flavor:<10} {capacity:<9}");
        for (_, heading) in Executor::COLUMNS {
            print!("{:>11}", heading[line]);
        }
        println!();
    }
    for (capacity, label) in [(Some(0), "0"), (Some(1), "1"), (None, "unbounded")] {
        for &flavor in Flavor::ALL {
            print!("{flavor:<10} {label:<9}");
            for (executor, _) in Executor::COLUMNS {
                print!("{:>11.0}", executor.play(Player::pair(flavor, capacity))?);
            }
            println!();
        }
    }
    Ok(())
}
