//! Ping-pong on embassy's executor: `cargo run --manifest-path platforms/Cargo.toml`.
//!
//! fairchan is built without `std`, as on a microcontroller. Only the executor's back end, the
//! printing and the exit need an operating system.

use embassy_executor::Spawner;
use fairchan::{Flavor, Receiver, Sender};

const ROUND_TRIPS: u32 = 1_000;

/// Returns every ball, one higher. One game's task may still be ending when the next one starts.
#[embassy_executor::task(pool_size = 2)]
async fn pong(rx: Receiver<u32>, tx: Sender<u32>) {
    while let Ok(ball) = rx.recv().await {
        tx.send(ball + 1).await.expect("ping is listening");
    }
}

/// Serves, and returns the last ball. Dropping the sender closes the channel, which ends `pong`.
async fn ping(tx: Sender<u32>, rx: Receiver<u32>) -> u32 {
    let mut ball = 0;
    for _ in 0..ROUND_TRIPS {
        tx.send(ball + 1).await.expect("pong is listening");
        ball = rx.recv().await.expect("pong answers");
    }
    ball
}

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    for flavor in Flavor::ALL {
        for capacity in [0, 1] {
            let (to_pong, from_ping) = flavor.bounded(capacity);
            let (to_ping, from_pong) = flavor.bounded(capacity);
            spawner.spawn(pong(from_ping, to_ping).expect("the pool has room"));
            let ball = ping(to_pong, from_pong).await;
            assert_eq!(ball, 2 * ROUND_TRIPS);
            println!("{flavor}, capacity {capacity}: {ball} messages");
        }
    }
    // embassy's executor never returns.
    std::process::exit(0);
}
