//! Seeded races of 2 to 6 threads, which make random calls on two shared channels.
//!
//! Miri looks for data races, uses after free and leaks, and lets loads see old values. The test
//! itself checks that each admitted message is received once. The threads share nothing but the
//! channels and one relaxed counter, so the harness adds no ordering that could hide a missing one.
//!
//! To race a new call, add it to the table in `calls.rs`.
//!
//! A *round* is one race. Its number seeds its program, and Miri's own seed picks the schedule. A
//! *pass* is as many rounds as use every call. `FAIRCHAN_RACE_PASSES=4..8` picks the passes to run.

mod calls;
mod player;

use std::ops::Range;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::{env, thread};

use fairchan::Flavor;
use fastrand::Rng;

use crate::support::Capacity::{self, Bounded, Rendezvous, Unbounded};
use crate::support::{Setup, watchdog};
use calls::{CALLS, Call};
use player::{Ends, Player, Tally};

const CAPACITIES: [Capacity; 5] = [Rendezvous, Bounded(1), Bounded(2), Bounded(5), Unbounded];
/// How many calls the threads of one round make between them.
const CALLS_IN_A_ROUND: usize = 48;
/// How many entries of the table a round uses. With few, each meets the others often.
const FEATURED: usize = 3;

/// The rounds of the chosen passes. Without Miri a round costs next to nothing, so more are run.
fn rounds() -> Range<usize> {
    let default = if cfg!(miri) { "0..1" } else { "0..10" };
    let text = env::var("FAIRCHAN_RACE_PASSES").unwrap_or(default.into());
    let first_round =
        |pass: &str| Some(pass.parse::<usize>().ok()? * CALLS.len().div_ceil(FEATURED));
    let rounds =
        text.split_once("..").and_then(|(from, to)| Some(first_round(from)?..first_round(to)?));
    rounds.filter(|rounds| !rounds.is_empty()).expect("FAIRCHAN_RACE_PASSES should be like 4..8")
}

/// Successive rounds go through the table, in an order that changes with each pass.
fn featured(round: usize) -> impl Iterator<Item = Call> {
    (round * FEATURED..).take(FEATURED).map(|turn| {
        let mut order = CALLS.to_vec();
        Rng::with_seed((turn / CALLS.len()) as u64).shuffle(&mut order);
        order[turn % CALLS.len()]
    })
}

fn race(flavor: Flavor, round: usize) {
    let mut rng = Rng::with_seed(round as u64).fork();
    let threads = 2 + round % 5;
    let featured: Vec<Call> = featured(round).collect();
    // Calls that reserve need a capacity that has room and can run out of it.
    let needs_room = featured.iter().any(|call| call.name.contains("reserve"));
    let capacities = if needs_room { &CAPACITIES[1..4] } else { &CAPACITIES };
    let main = Setup { flavor, capacity: capacities[(round + round / 5) % capacities.len()] };
    let other = Setup { flavor: *rng.choice(Flavor::ALL).unwrap(), ..main };
    let names: Vec<_> = featured.iter().map(|call| call.name).collect();
    println!("round {round}: {threads} threads on {main:?}, with {names:?}");

    let alive = AtomicIsize::new(0);
    // A default channel starts without a ring, and takes one in the middle of the race.
    let is_default = flavor == Flavor::Ring && rng.bool() && main.capacity.limit() > Some(1);
    let (tx, rx) = if is_default { main.capacity.default_channel() } else { main.channel() };
    let (other_tx, other_rx) = other.channel();
    let ends = Ends { tx, rx, other_tx, other_rx };
    let mut tally = Tally::default();
    thread::scope(|scope| {
        let spawn = |number| {
            let mut player = Player::new(number, rng.fork(), &alive);
            let (featured, mut ends) = (&featured[..], ends.clone());
            scope.spawn(move || {
                for _ in 0..CALLS_IN_A_ROUND / threads {
                    // The other half are plain calls, which keep the messages moving.
                    let from = if player.rng.bool() { featured } else { calls::PLAIN };
                    (player.rng.choice(from).unwrap().make)(&mut player, &mut ends);
                }
                player.finish()
            })
        };
        let running: Vec<_> = (0..threads).map(spawn).collect();
        running.into_iter().for_each(|thread| tally.add(thread.join().unwrap()));
    });

    for (tx, rx) in [(ends.tx, ends.rx), (ends.other_tx, ends.other_rx)] {
        assert_eq!((tx.parked_senders(), rx.parked_receivers()), (0, 0), "a waiter was left");
        tally.received.extend(rx.try_iter().map(|message| message.id()));
        assert!(tx.is_closed() || tx.room() == tx.capacity(), "room was lost");
    }
    tally.audit();
    assert_eq!(alive.load(Relaxed), 0, "a message was leaked, or dropped twice");
}

fn race_on(flavor: Flavor) {
    watchdog(move || rounds().for_each(|round| race(flavor, round)));
}

#[test]
fn on_mutex() {
    race_on(Flavor::Mutex);
}

#[test]
fn on_ring() {
    race_on(Flavor::Ring);
}

#[test]
fn on_segmented() {
    race_on(Flavor::Segmented);
}
