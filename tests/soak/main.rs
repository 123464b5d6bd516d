//! Heavy traffic through 1,000 tasks and four threads, with random cancellation, timeouts and
//! closes. Every message must be accounted for, and memory must stay flat.
//!
//! `FAIRCHAN_SOAK_MESSAGES` is how many messages each flavor must deliver. The long form is
//!
//! ```text
//! FAIRCHAN_SOAK_MESSAGES=100000000 cargo test --release --test soak -- --nocapture
//! ```

#![cfg(not(loom))]

#[path = "../support/allocator.rs"]
mod allocator;
#[path = "../support/mod.rs"]
mod support;

mod ledger;
mod round;
mod traffic;

use std::env;
use std::time::Instant;

use fairchan::Flavor;

use ledger::Totals;
use round::{Ending, Plan};
use support::{Capacity, Setup, watchdog};

const DEFAULT_MESSAGES: usize = 100_000;
const MOST_MESSAGES_PER_ROUND: usize = 1_000_000;

/// The two lengths have no common factor, so cycling through both meets every pair.
const CAPACITIES: [Capacity; 5] = [
    Capacity::Rendezvous,
    Capacity::Bounded(1),
    Capacity::Bounded(8),
    Capacity::Bounded(100),
    Capacity::Unbounded,
];
const ENDINGS: [Ending; 3] = [Ending::SendersLeave, Ending::Close, Ending::ReceiversLeave];

/// What the runtime and the standard library may keep for themselves from round to round.
const SLACK_BETWEEN_ROUNDS: isize = 32 << 10;

fn soak(flavor: Flavor, target: usize) {
    let pairs = CAPACITIES.len() * ENDINGS.len();
    let started = Instant::now();
    let (mut totals, mut peak) = (Totals::default(), 0);
    let mut after_first_round = None;
    let mut rounds = 0;
    while totals.received < target || rounds < pairs {
        let capacity = CAPACITIES[rounds % CAPACITIES.len()];
        let plan = Plan {
            setup: Setup { flavor, capacity },
            ending: ENDINGS[rounds % ENDINGS.len()],
            messages: (target / pairs).clamp(round::TASKS, MOST_MESSAGES_PER_ROUND),
            seed: rounds as u64,
        };
        let report = watchdog(move || round::run(plan));
        totals += report.totals;
        peak = peak.max(report.peak_bytes);
        rounds += 1;

        let live = allocator::live_bytes();
        let kept = live - *after_first_round.get_or_insert(live);
        assert!(kept <= SLACK_BETWEEN_ROUNDS, "{kept} bytes outlived {plan:?}");
    }
    let (seconds, peak_kib) = (started.elapsed().as_secs_f64(), peak >> 10);
    println!("{flavor}: {rounds} rounds in {seconds:.1} s, at most {peak_kib} KiB, {totals:?}");
}

/// One test, because it measures the heap of the whole process.
#[test]
fn every_message_is_accounted_for_in_flat_memory() {
    let target = env::var("FAIRCHAN_SOAK_MESSAGES").map_or(DEFAULT_MESSAGES, |text| {
        text.parse().expect("FAIRCHAN_SOAK_MESSAGES should be a count")
    });
    for &flavor in Flavor::ALL {
        soak(flavor, target);
    }
}
