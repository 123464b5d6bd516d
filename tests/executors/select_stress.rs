//! Selects on both sides of two channels, dropped at random, on every pair of flavors.

use fairchan::select::{Select, recv_any, send_any};
use fairchan::{Flavor, Receiver, Sender, select};
use fastrand::Rng;
use futures::FutureExt;

use crate::cancellation::impatiently;
use crate::executor::{Executor, Job};
use crate::receipts::{CONSUMERS, Message, PRODUCERS, Receipts, messages_of};
use crate::support::Capacity::{self, Bounded, Rendezvous, Unbounded};
use crate::support::{Setup, watchdog};

async fn scatter(senders: [Sender<Message>; 2], producer: usize) {
    let mut random = Rng::with_seed(producer as u64);
    let (mut messages, mut slots) = (messages_of(producer), [None, None]);
    loop {
        let [first, second] = &mut slots;
        *first = first.take().or_else(|| messages.next());
        *second = second.take().or_else(|| messages.next());
        if first.is_none() && second.is_none() {
            return;
        }
        let dynamic = first.is_some() && random.bool();
        let choice = async {
            if dynamic {
                return Select::new(send_any(&senders, first)).await.1;
            }
            select! {
                send(senders[0], first) -> sent => sent,
                send(senders[1], second) -> sent => sent,
            }
        };
        impatiently(&mut random, choice).await.transpose().unwrap();
    }
}

async fn gather(receivers: [Receiver<Message>; 2], consumer: usize, receipts: Receipts) {
    let mut random = Rng::with_seed(!consumer as u64);
    let (mut open, mut received) = ([true; 2], Vec::new());
    while open.contains(&true) {
        let dynamic = open == [true; 2] && random.bool();
        let choice = async {
            if dynamic {
                return Select::new(recv_any(&receivers)).await;
            }
            select! {
                recv(receivers[0]), if open[0] -> result => (0, result),
                recv(receivers[1]), if open[1] -> result => (1, result),
            }
        };
        match impatiently(&mut random, choice).await {
            Some((_, Ok(message))) => received.push(message),
            Some((index, Err(_))) => open[index] = false,
            None => {}
        }
    }
    receipts.file(received);
}

fn on_flavor_pairs(capacities: [Capacity; 2], scenario: fn([Setup; 2])) {
    watchdog(move || {
        for first in Setup::each(&capacities[..1]) {
            for &flavor in Flavor::ALL {
                let second = Setup { flavor, capacity: capacities[1] };
                println!("on {first:?} with {second:?}");
                scenario([first, second]);
            }
        }
    });
}

#[test]
fn selects_dropped_at_random_account_for_every_message() {
    for capacities in [[Rendezvous; 2], [Rendezvous, Bounded(2)], [Bounded(1), Unbounded]] {
        on_flavor_pairs(capacities, |setups| {
            let [(a_tx, a_rx), (b_tx, b_rx)] = setups.map(Setup::channel);
            let (senders, receivers, receipts) = ([a_tx, b_tx], [a_rx, b_rx], Receipts::default());
            let mut jobs: Vec<Job> =
                (0..PRODUCERS).map(|id| scatter(senders.clone(), id).boxed()).collect();
            jobs.extend(
                (0..CONSUMERS).map(|id| gather(receivers.clone(), id, receipts.clone()).boxed()),
            );
            drop((senders, receivers));
            Executor::FuturesThreadPool.run(jobs);
            receipts.assert_each_arrived_once();
        });
    }
}

/// Each side offers to send and to receive, so every meeting is between two selects.
#[cfg(feature = "std")]
#[test]
fn mirrored_blocking_selects_never_deadlock_and_agree_on_each_meeting() {
    fn meet(tx: &Sender<i32>, rx: &Receiver<i32>, sign: i32) -> Vec<i32> {
        let one_meeting = |round: i32| {
            let mut slot = Some(sign * round);
            fairchan::select_blocking! {
                send(tx, &mut slot) -> sent => sent.map(|()| sign * round).unwrap(),
                recv(rx) -> result => result.unwrap(),
            }
        };
        (1..=500).map(one_meeting).collect()
    }
    on_flavor_pairs([Rendezvous; 2], |setups| {
        let [(a_tx, a_rx), (b_tx, b_rx)] = setups.map(Setup::channel);
        std::thread::scope(|scope| {
            let theirs = scope.spawn(|| meet(&a_tx, &b_rx, 1));
            assert_eq!(meet(&b_tx, &a_rx, -1), theirs.join().unwrap());
        });
    });
}
