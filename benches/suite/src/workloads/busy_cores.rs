//! Runs another workload beside threads that compute and never sleep.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use cpu_time::{ProcessTime, ThreadTime};

use super::{Sample, work_for_a_microsecond};

/// The CPU time that this gives leaves out that of the busy threads.
pub fn beside(busy_threads: usize, messages: u64, workload: impl FnOnce() -> Sample) -> Sample {
    let done = AtomicBool::new(false);
    let compute = || {
        while !done.load(Ordering::Relaxed) {
            work_for_a_microsecond(0);
        }
        ThreadTime::now().as_duration()
    };
    let start = ProcessTime::now();
    thread::scope(|scope| {
        let threads: Vec<_> = (0..busy_threads).map(|_| scope.spawn(compute)).collect();
        let outcome = panic::catch_unwind(AssertUnwindSafe(workload));
        done.store(true, Ordering::Relaxed);
        let [wall, _] = outcome.unwrap_or_else(|panic| panic::resume_unwind(panic));
        let busy: Duration = threads.into_iter().map(|thread| thread.join().unwrap()).sum();
        [wall, start.elapsed().saturating_sub(busy).as_nanos() as f64 / messages as f64]
    })
}
