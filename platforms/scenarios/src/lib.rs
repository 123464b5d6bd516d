//! Async programs that check their own results, and need neither `std` nor atomic updates.

#![no_std]

extern crate alloc;

mod calls;
mod executor;
mod replies;

use fairchan::{Flavor, Receiver, Sender};
use futures_util::future::join;

const ROUND_TRIPS: u32 = 500;

/// Runs every scenario on `flavor`, and returns how many messages the ping-pong took.
pub fn run_all(flavor: Flavor) -> u32 {
    executor::run(async {
        calls::make_each(flavor).await;
        replies::make_each().await;
        ping_pong(|| flavor.bounded(0)).await
            + ping_pong(|| flavor.bounded(1)).await
            + ping_pong(|| flavor.unbounded()).await
    })
}

async fn ping_pong(channel: impl Fn() -> (Sender<u32>, Receiver<u32>)) -> u32 {
    let ((to_pong, from_ping), (to_ping, from_pong)) = (channel(), channel());
    let ping = async move {
        let mut ball = 0;
        for _ in 0..ROUND_TRIPS {
            to_pong.send(ball + 1).await.unwrap();
            ball = from_pong.recv().await.unwrap();
        }
        drop(to_pong);
        ball
    };
    let pong = async move {
        while let Ok(ball) = from_ping.recv().await {
            to_ping.send(ball + 1).await.unwrap();
        }
    };
    let (ball, ()) = join(ping, pong).await;
    assert_eq!(ball, 2 * ROUND_TRIPS);
    ball
}
