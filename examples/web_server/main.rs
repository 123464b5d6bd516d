//! A web server that sheds load and drains on shutdown, measured by its own client on 127.0.0.1.
//!
//! `server.rs` is the part to read: an acceptor hands connections to workers through bounded
//! channels. With a queue for each worker, a quick request can be stuck behind a slow one while
//! another worker is idle. With one shared queue it cannot. Compare the spreads under light load.

mod client;
mod pages;
mod server;

use std::time::Duration;

use client::BoxError;
use futures::StreamExt;
use server::{Event, Layout, PATIENCE, QUEUE_ROOM, Server, WORKERS};

const REQUESTS: usize = 300;
/// Numbers of clients: one that the queues can hold, and one far beyond them.
const BUSY: usize = QUEUE_ROOM;
const OVERLOADED: usize = 12 * QUEUE_ROOM;

/// What the server logged.
struct Counts {
    served: usize,
    shed: usize,
    /// How many of those were answered after the shutdown.
    drained: usize,
}

/// Shuts the server down as soon as it has accepted the last request, and waits for it to drain.
async fn supervise(server: Server) -> Counts {
    let (mut accepted, mut served, mut shed, mut drained) = (0, 0, 0, 0);
    let mut events = server.events;
    while let Some(event) = events.next().await {
        match event {
            Event::Accepted => accepted += 1,
            Event::Served => served += 1,
            Event::Shed => shed += 1,
        }
        if server.shutdown.is_closed() {
            drained += 1;
        } else if accepted == REQUESTS {
            server.shutdown.close();
        }
    }
    Counts { served, shed, drained }
}

/// The mean, the standard deviation and the maximum, in milliseconds.
fn summarise(latencies: &[Duration]) -> [f64; 3] {
    let ms = || latencies.iter().map(|latency| latency.as_secs_f64() * 1e3);
    let count = latencies.len() as f64;
    let mean = ms().sum::<f64>() / count;
    let variance = ms().map(|ms| (ms - mean).powi(2)).sum::<f64>() / count;
    [mean, variance.sqrt(), ms().fold(0.0, f64::max)]
}

#[tokio::main(worker_threads = 2)]
async fn main() -> Result<(), BoxError> {
    println!("{REQUESTS} requests a row, to {WORKERS} workers with room for {QUEUE_ROOM} more.");
    println!("A request is shed with 503 after {PATIENCE:?} without room.");
    println!("Latencies are of served requests, in ms. Drained: answered after the shutdown.\n");
    println!("clients  queues      served  shed  drained    mean  std dev   worst");

    for clients in [BUSY, OVERLOADED] {
        for (layout, label) in [(Layout::Shared, "shared"), (Layout::PerWorker, "per worker")] {
            let server = Server::start(layout).await?;
            let load = client::run(server.address, REQUESTS, clients);
            let supervisor = tokio::spawn(supervise(server));
            let latencies = load.await?;
            let Counts { served, shed, drained } = supervisor.await?;

            // Every request was answered exactly once, and both sides agree on how.
            assert_eq!((served, shed), (latencies.len(), REQUESTS - latencies.len()));
            assert!(clients != OVERLOADED || shed > 0, "overload was not shed");

            let [mean, deviation, worst] = summarise(&latencies);
            print!("{clients:>7}  {label:<10} {served:>7} {shed:>5} {drained:>8} ");
            println!("{mean:>7.1} {deviation:>8.1} {worst:>7.1}");
        }
    }
    Ok(())
}
