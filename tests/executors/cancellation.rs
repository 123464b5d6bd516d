//! Sends and receives that keep being cancelled while other threads serve them.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use fairchan::{Receiver, SendTimeoutError, Sender};
use fastrand::Rng;
use futures::FutureExt;
use tokio::time::{sleep, timeout};

use crate::executor::{Executor, Job};
use crate::receipts::{CONSUMERS, Message, PRODUCERS, Receipts, messages_of};
use crate::support::{Setup, watchdog};

/// Polls `future` up to three times, letting other tasks run after each, and then drops it. So it
/// may well be dropped after it has been served. One call in eight waits for the end instead, which
/// a lost wake-up would turn into a hang.
pub async fn impatiently<F: Future>(random: &mut Rng, future: F) -> Option<F::Output> {
    if random.u8(..8) == 0 {
        return Some(future.await);
    }
    let (mut future, mut polls_left) = (pin!(future), random.u8(1..=3));
    poll_fn(|cx| {
        if polls_left == 0 {
            return Poll::Ready(None);
        }
        polls_left -= 1;
        let outcome = future.as_mut().poll(cx);
        if outcome.is_pending() {
            cx.waker().wake_by_ref();
        }
        outcome.map(Some)
    })
    .await
}

async fn produce_impatiently(tx: Sender<Message>, producer: usize) {
    let mut random = Rng::with_seed(producer as u64);
    for message in messages_of(producer) {
        let mut unsent = Some(message);
        while let Some(message) = unsent.take() {
            let mut send = pin!(tx.send(message));
            match impatiently(&mut random, send.as_mut()).await {
                Some(sent) => sent.unwrap(),
                None => unsent = send.cancel(),
            }
        }
    }
}

async fn consume_impatiently(rx: Receiver<Message>, consumer: usize, receipts: Receipts) {
    let (mut random, mut received) = (Rng::with_seed(!consumer as u64), Vec::new());
    loop {
        match impatiently(&mut random, rx.recv()).await {
            Some(Ok(message)) => received.push(message),
            Some(Err(_)) => return receipts.file(received),
            None => {}
        }
    }
}

fn cancelling_run(consumers: usize, inspect: fn(&Receipts)) {
    watchdog(move || {
        for setup in Setup::nine() {
            println!("on {setup:?}");
            let ((tx, rx), receipts) = (setup.channel(), Receipts::default());
            let mut jobs: Vec<Job> = Vec::new();
            jobs.extend(
                (0..consumers)
                    .map(|id| consume_impatiently(rx.clone(), id, receipts.clone()).boxed()),
            );
            jobs.extend((0..PRODUCERS).map(|id| produce_impatiently(tx.clone(), id).boxed()));
            drop((tx, rx));
            Executor::TokioWorkers.run(jobs);
            inspect(&receipts);
        }
    });
}

#[test]
fn cancelling_on_both_sides_loses_and_repeats_nothing() {
    cancelling_run(CONSUMERS, Receipts::assert_each_arrived_once);
}

#[test]
fn with_one_receive_at_a_time_cancelling_keeps_the_order() {
    cancelling_run(1, |receipts| {
        receipts.assert_each_arrived_once();
        receipts.assert_in_order();
    });
}

#[test]
fn any_runtimes_timer_serves_as_a_deadline() {
    const BRIEF: Duration = Duration::from_millis(1);
    let scenario = async {
        for &flavor in fairchan::Flavor::ALL {
            let (tx, rx) = flavor.bounded(0);
            assert!(timeout(BRIEF, rx.recv()).await.is_err());
            assert_eq!(tx.send_until(1, sleep(BRIEF)).await, Err(SendTimeoutError::Timeout(1)));
            let on_async_std = tx.send_until(2, async_std::task::sleep(BRIEF));
            assert_eq!(on_async_std.await, Err(SendTimeoutError::Timeout(2)));
            let received = fairchan::select! {
                recv(rx) -> result => Some(result),
                wait(sleep(BRIEF)) -> () => None,
            };
            assert_eq!(received, None);
        }
    };
    watchdog(|| Executor::TokioOneThread.run(vec![scenario.boxed()]));
}
