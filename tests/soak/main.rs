//! Heavy traffic with random cancellation, timeouts and closes, first through 1,000 tasks and four
//! threads, then through 64 threads. Every message must be accounted for, and the heap must stay
//! flat and under a ceiling that is the same for every flavor.
//!
//! `FAIRCHAN_SOAK_MESSAGES` is how many messages each flavor must deliver through each crowd. The
//! long form is
//!
//! ```text
//! FAIRCHAN_SOAK_MESSAGES=100000000 cargo test --release --test soak -- --nocapture
//! ```

#![cfg(not(fairchan_loom))]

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
use round::{Crowd, Ending, Plan};
use support::{Capacity, Setup, watchdog};

const DEFAULT_MESSAGES: usize = 100_000;
const FEWEST_MESSAGES_PER_ROUND: usize = 1_000;
const MOST_MESSAGES_PER_ROUND: usize = 1_000_000;

/// The tasks take over 1 MiB, and on `Segmented` each one that is parked can keep a segment.
const MANY_TASKS: Crowd = Crowd { tasks: 1_000, threads: 4, most_bytes: 4 << 20 };
/// With fewer cores than threads, some thread is nearly always preempted inside a call.
const MANY_THREADS: Crowd = Crowd { tasks: 0, threads: 64, most_bytes: 512 << 10 };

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

fn soak(flavor: Flavor, crowd: Crowd, fewest_rounds: usize, target: usize) {
    let started = Instant::now();
    let (mut totals, mut peak) = (Totals::default(), 0);
    let mut after_first_round = None;
    let mut rounds = 0;
    while totals.received < target || rounds < fewest_rounds {
        let capacity = CAPACITIES[rounds % CAPACITIES.len()];
        let plan = Plan {
            setup: Setup { flavor, capacity },
            crowd,
            ending: ENDINGS[rounds % ENDINGS.len()],
            messages: (target / fewest_rounds)
                .clamp(FEWEST_MESSAGES_PER_ROUND, MOST_MESSAGES_PER_ROUND),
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
    println!("{flavor}, {} tasks and {} threads:", crowd.tasks, crowd.threads);
    println!("  {rounds} rounds in {seconds:.1} s, at most {peak_kib} KiB, {totals:?}");
}

/// One test, because it measures the heap of the whole process.
#[test]
fn every_message_is_accounted_for_in_flat_memory() {
    let target = env::var("FAIRCHAN_SOAK_MESSAGES").map_or(DEFAULT_MESSAGES, |text| {
        text.parse().expect("FAIRCHAN_SOAK_MESSAGES should be a count")
    });
    for &flavor in Flavor::ALL {
        soak(flavor, MANY_TASKS, CAPACITIES.len() * ENDINGS.len(), target);
        // Fewer rounds are longer, so that a channel which freed nothing would hit the ceiling.
        soak(flavor, MANY_THREADS, CAPACITIES.len(), target);
    }
}
