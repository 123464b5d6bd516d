//! A thread is stopped while it holds a channel's lock, and others try to send. What does their
//! waiting cost? The stop is a sleep inside the allocation with which the channel's queue grows.

use std::sync::{Arc, Barrier, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use cpu_time::ProcessTime;
use futures::executor::block_on;

use super::{CLOSED_EARLY, Sample};
use crate::channel::{Outcome, Rx, Tx};
use crate::heap;

pub const WAITERS: usize = 64;

/// What the stopped thread noted when it went on.
struct Stop {
    end: Instant,
    /// The share of a core that the process used during the stop.
    load: f64,
}

/// Gives the percentage of a core that the waiters used during the stop, and the milliseconds from
/// its end until the last of them had sent. Panics if the stop did not hold them up.
pub fn run((mut tx, _rx): (impl Tx<u64>, impl Rx<u64>), stop_millis: u64) -> Sample {
    let (start, stop) = (Arc::new(Barrier::new(WAITERS + 1)), Arc::new(OnceLock::new()));
    let waiter = |_| {
        let (mut tx, start) = (tx.clone(), start.clone());
        thread::spawn(move || {
            block_on(async {
                start.wait();
                tx.send(0).await.unless_closed().expect(CLOSED_EARLY);
            });
            let sent = Instant::now();
            // A thread that exits would take time from those who still have to send.
            start.wait();
            sent
        })
    };
    let waiters: Vec<_> = (0..WAITERS).map(waiter).collect();

    let (hook_start, hook_stop) = (start.clone(), stop.clone());
    let sleep = Box::leak(Box::new(move || {
        hook_start.wait();
        let (wall, cpu) = (Instant::now(), ProcessTime::now());
        thread::sleep(Duration::from_millis(stop_millis));
        let load = cpu.elapsed().div_duration_f64(wall.elapsed());
        hook_stop.get_or_init(|| Stop { end: Instant::now(), load });
    }));
    let stop = block_on(async {
        heap::in_next_allocation(sleep);
        loop {
            tx.send(0).await.unless_closed().expect(CLOSED_EARLY);
            if let Some(stop) = stop.get() {
                return stop;
            }
        }
    });
    start.wait();

    let mut sent: Vec<_> = waiters.into_iter().map(|waiter| waiter.join().unwrap()).collect();
    sent.sort_unstable();
    assert!(sent[0] >= stop.end, "the channel did not allocate under its lock");
    [stop.load * 100.0, (sent[WAITERS - 1] - stop.end).as_secs_f64() * 1e3]
}
