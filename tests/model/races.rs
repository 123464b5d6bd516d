//! Short games between real threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::{hint, thread};

use fairchan::Flavor;
use fastrand::Rng;

use crate::game::{Lane, Table};
use crate::random;
use crate::support::watchdog;

/// The threads stay up for a whole batch, so that they are on the cores when a race starts.
const GAMES_PER_BATCH: usize = 250;

/// Waits until no thread is `absent`, and then for `handicap` idle steps, which shift this thread's
/// calls against the others'.
fn line_up(absent: &AtomicUsize, handicap: usize) {
    const SPINS_PER_YIELD: usize = 1_000;
    absent.fetch_sub(1, Ordering::SeqCst);
    for spins in 1.. {
        if absent.load(Ordering::SeqCst) == 0 {
            break;
        }
        if spins % SPINS_PER_YIELD == 0 {
            thread::yield_now();
        }
    }
    for step in 0..handicap {
        hint::black_box(step);
    }
}

/// Plays one batch of games, and returns in how many the threads overlapped.
fn play_batch(mut rng: Rng, flavor: Flavor, threads: usize) -> usize {
    let set_up = |_| {
        let stages = random::stages(&mut rng, flavor);
        Table::random(&mut rng, stages, threads)
    };
    let (tables, mut games): (Vec<_>, Vec<_>) = (0..GAMES_PER_BATCH).map(set_up).unzip();
    let absent: Vec<_> = tables.iter().map(|_| AtomicUsize::new(threads)).collect();
    let mut by_thread: Vec<Vec<&mut Lane>> = (0..threads).map(|_| Vec::new()).collect();
    for lanes in &mut games {
        for (own, lane) in by_thread.iter_mut().zip(lanes) {
            own.push(lane);
        }
    }
    thread::scope(|scope| {
        for lanes in by_thread {
            let (mut rng, games) = (rng.fork(), tables.iter().zip(&absent).zip(lanes));
            scope.spawn(move || {
                for ((table, absent), lane) in games {
                    line_up(absent, rng.usize(..64));
                    table.race(lane);
                }
            });
        }
    });
    let games = tables.into_iter().zip(games);
    games.map(|(table, lanes)| usize::from(table.judge(lanes))).sum()
}

fn check_races(threads: usize, batches: u64) {
    /// On a busy machine the threads may take turns on one core for a while.
    const MOST_RETRIES: u64 = 40;
    let _cores = crate::claim_cores();
    let parallel = thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
    let batches = batches * random::scale();
    let mut rng = Rng::with_seed(random::seed());
    for &flavor in Flavor::ALL {
        let (mut played, mut overlapped) = (0, 0);
        while played < batches || (parallel && overlapped == 0) {
            assert!(played < batches + MOST_RETRIES, "the threads never overlapped");
            let rng = rng.fork();
            overlapped += watchdog(move || play_batch(rng, flavor, threads));
            played += 1;
        }
        let games = played as usize * GAMES_PER_BATCH;
        println!("{flavor}: {threads} threads overlapped in {overlapped} of {games} games");
    }
}

#[test]
fn two_threads_are_linearizable() {
    check_races(2, 2);
}

#[test]
fn three_threads_are_linearizable() {
    check_races(3, 1);
}
