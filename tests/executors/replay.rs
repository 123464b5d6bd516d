//! After `seed_thread`, a simulation on one thread has the same history in every run.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use fairchan::{Flavor, select};
use tokio::runtime::Builder;
use tokio::time::{Instant, sleep};

use crate::support::watchdog;

/// What was received, in order, with the simulated time.
type History = Vec<(Duration, usize)>;

fn simulate(seed: u64, simulation: impl Future<Output = History>) -> History {
    fairchan::seed_thread(seed);
    Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap()
        .block_on(simulation)
}

/// Leaves the thread's picks and its credit of tokio's budget wherever `calls` take them.
fn disturb(calls: usize) {
    let (_, closed) = fairchan::bounded::<()>(0);
    Builder::new_current_thread().build().unwrap().block_on(async {
        for _ in 0..calls {
            select! { recv(closed) -> _ => (), recv(closed) -> _ => () }
        }
    });
}

/// Requires one history for one seed, whatever ran on the thread before, and on a new thread too.
fn assert_repeats<F: Future<Output = History>>(
    seed: u64,
    simulation: impl Fn() -> F + Sync,
) -> History {
    let first = simulate(seed, simulation());
    for calls in 0..8 {
        disturb(calls);
        assert!(simulate(seed, simulation()) == first, "it differs after {calls} other calls");
    }
    let elsewhere = std::thread::scope(|scope| scope.spawn(|| simulate(seed, simulation())).join());
    assert!(elsewhere.unwrap() == first, "it differs on another thread");
    first
}

/// Two workers select over three producers, which send in bursts, and a timer.
async fn selecting_workers(flavor: Flavor) -> History {
    let (start, history) = (Instant::now(), Arc::new(Mutex::new(History::new())));
    let receivers = [0, 1, 2].map(|producer| {
        let (tx, rx) = flavor.bounded(2 * producer);
        tokio::spawn(async move {
            for message in 100 * producer..100 * producer + 40 {
                tx.send(message).await.unwrap();
                if message % 8 == producer {
                    sleep(Duration::from_millis(3)).await;
                }
            }
        });
        Some(rx)
    });
    let workers = [(); 2].map(|()| {
        let (mut open, history) = (receivers.clone(), history.clone());
        tokio::spawn(async move {
            while open.iter().any(Option::is_some) {
                let event = select! {
                    recv_any(open) -> (index, result) => match result {
                        Ok(message) => message,
                        Err(_) => {
                            open[index] = None;
                            continue;
                        }
                    }
                    wait(sleep(Duration::from_millis(2))) -> () => usize::MAX,
                };
                history.lock().unwrap().push((start.elapsed(), event));
            }
        })
    });
    futures::future::try_join_all(workers).await.unwrap();
    history.lock().unwrap().clone()
}

/// With the `tokio` feature, the budget decides where each sender's turn ends.
async fn two_senders(flavor: Flavor) -> History {
    let (start, (tx, rx)) = (Instant::now(), flavor.unbounded());
    for (sender, tx) in [tx.clone(), tx].into_iter().enumerate() {
        tokio::spawn(async move {
            for _ in 0..2_000 {
                tx.send(sender).await.unwrap();
            }
        });
    }
    let mut history = History::new();
    while let Ok(sender) = rx.recv().await {
        history.push((start.elapsed(), sender));
    }
    history
}

#[test]
fn the_seed_decides_the_picks_of_selects() {
    watchdog(|| {
        for &flavor in Flavor::ALL {
            let [first, second, third] =
                [0, 1, u64::MAX].map(|seed| assert_repeats(seed, || selecting_workers(flavor)));
            assert!(first != second && second != third, "the seed changes nothing on {flavor}");
            assert_eq!(first.iter().filter(|event| event.1 != usize::MAX).count(), 120);
        }
    });
}

#[test]
fn the_turns_of_plain_senders_repeat() {
    watchdog(|| {
        for &flavor in Flavor::ALL {
            let history = assert_repeats(0, || two_senders(flavor));
            let turns = history.chunk_by(|one, next| one.1 == next.1).count();
            assert_eq!(turns > 2, cfg!(feature = "tokio"), "{turns} turns on {flavor}");
        }
    });
}

/// A select that finds some of its channels empty changes how the next one draws.
#[test]
fn what_earlier_selects_have_found_does_not_outlive_the_seed() {
    use fairchan::select::{Select, recv_any};

    let (senders, receivers): (Vec<_>, Vec<_>) =
        (0..8).map(|_| fairchan::Flavor::Ring.bounded(1)).unzip();
    let pick_among = |ready: usize| {
        senders[..ready].iter().for_each(|tx| tx.try_send(()).unwrap());
        let (picked, _) = Select::new(recv_any(&receivers)).try_now().unwrap();
        receivers.iter().for_each(|rx| _ = rx.try_recv());
        picked
    };
    let picks_after = |ready| {
        Vec::from_iter((0..32).map(|seed| {
            pick_among(ready);
            fairchan::seed_thread(seed);
            pick_among(4)
        }))
    };
    assert_eq!(picks_after(8), picks_after(2));
}
