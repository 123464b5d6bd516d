//! The concurrent prime sieve: a chain of filter tasks, joined by rendezvous channels.
//!
//! ```text
//! count 2, 3, 4, ... -> filter 2 -> filter 3 -> filter 5 -> ... -> sieve
//! ```
//!
//! Whatever comes out of the far end is prime, and gets a filter of its own. The source never runs
//! dry, so the chain is shut down from the other end: closing the last channel fails the last
//! filter's send, that filter returns and drops its input, and so on back to the source.

use std::time::Instant;

use fairchan::{Flavor, Receiver, Sender};
use tokio::task::JoinSet;

const PRIMES_WANTED: usize = 1_500;

/// Sends 2, 3, 4, ... until the channel closes. Returns how many numbers it sent.
async fn count(output: Sender<u32>) -> u32 {
    let mut sent = 0;
    while output.send(2 + sent).await.is_ok() {
        sent += 1;
    }
    sent
}

/// Passes on what `prime` does not divide, until either side closes. Returns how many it passed.
async fn filter(prime: u32, input: Receiver<u32>, output: Sender<u32>) -> u32 {
    let mut sent = 0;
    while let Ok(number) = input.recv().await {
        if number % prime == 0 {
            continue;
        }
        if output.send(number).await.is_err() {
            break;
        }
        sent += 1;
    }
    sent
}

/// Returns the primes, and the number of messages that it took to find them.
async fn sieve(flavor: Flavor) -> (Vec<u32>, u32) {
    let mut tasks = JoinSet::new();
    let (tx, mut chain_end) = flavor.bounded(0);
    tasks.spawn(count(tx));

    let mut primes = Vec::new();
    while primes.len() < PRIMES_WANTED {
        let prime = chain_end.recv().await.expect("the source is endless");
        primes.push(prime);
        let (tx, rx) = flavor.bounded(0);
        tasks.spawn(filter(prime, chain_end, tx));
        chain_end = rx;
    }

    // No task is aborted: this one close makes every one of them return.
    chain_end.close();
    let messages = tasks.join_all().await.into_iter().sum();
    (primes, messages)
}

fn is_prime(number: &u32) -> bool {
    (2..=number.isqrt()).all(|divisor| number % divisor != 0)
}

#[tokio::main(worker_threads = 2)]
async fn main() {
    let expected: Vec<u32> = (2..).filter(is_prime).take(PRIMES_WANTED).collect();

    println!("Sieving {PRIMES_WANTED} primes, with one task for each, on two threads\n");
    println!("flavor      last prime   messages      ms   ns/message");
    for &flavor in Flavor::ALL {
        let start = Instant::now();
        let (primes, messages) = sieve(flavor).await;
        let elapsed = start.elapsed();
        assert_eq!(primes, expected, "the sieve disagrees with trial division");
        println!(
            "{flavor:<10} {:>11} {messages:>10} {:>7} {:>12}",
            primes[PRIMES_WANTED - 1],
            elapsed.as_millis(),
            (elapsed / messages).as_nanos(),
        );
    }
}
