//! A thread sends at a steady, low rate, so the receiver mostly waits. What does waiting cost?

use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{hint, thread};

use cpu_time::ThreadTime;
use futures::executor::block_on;
use tokio::runtime::Builder;

use super::{CLOSED_EARLY, Sample};
use crate::channel::{Outcome, Rx, Tx};
use crate::executor::Executor;
use crate::message::Tally;

const TIMER: Duration = Duration::from_millis(1);

#[derive(Clone, Copy)]
pub struct Paced {
    /// The time between two messages.
    pub gap: Duration,
}

impl Paced {
    /// Gives the percentage of a core that the receiver's thread used, and the median
    /// microseconds from the start of a send to the end of its receive.
    pub fn run(
        self,
        executor: Executor,
        (tx, rx): (impl Tx<u64>, impl Rx<u64>),
        messages: u64,
    ) -> Sample {
        let epoch = Instant::now();
        let (report, sample) = mpsc::channel();
        let sender = thread::spawn(move || self.send(tx, epoch, messages));
        executor.run(vec![Box::pin(async move {
            report.send(receive(rx, epoch, messages).await).unwrap();
            Tally::default()
        })]);
        sender.join().unwrap();
        sample.recv().unwrap()
    }

    /// Another task on the receiver's thread sleeps in a loop. Gives how many milliseconds late
    /// it woke, at worst and at the median.
    pub fn run_beside_timer(self, (tx, rx): (impl Tx<u64>, impl Rx<u64>), messages: u64) -> Sample {
        let runtime = Builder::new_current_thread().enable_time().build().unwrap();
        let epoch = Instant::now();
        let sender = thread::spawn(move || self.send(tx, epoch, messages));
        let receiver = runtime.spawn(receive(rx, epoch, messages));
        let sleeper = runtime.spawn(async move {
            let mut lateness = Vec::new();
            // The first sleep counts from the epoch, in case the receiver never lets it begin.
            let mut start = epoch;
            while lateness.is_empty() || !receiver.is_finished() {
                tokio::time::sleep(TIMER).await;
                lateness.push(start.elapsed().saturating_sub(TIMER));
                start = Instant::now();
            }
            receiver.await.unwrap();
            lateness
        });
        let mut lateness = runtime.block_on(sleeper).unwrap();
        sender.join().unwrap();
        lateness.sort_unstable();
        [lateness.len() - 1, lateness.len() / 2].map(|rank| lateness[rank].as_secs_f64() * 1e3)
    }

    /// Each message is the time of its send, in nanoseconds since `epoch`. The gaps are too short
    /// to sleep through. After a delay it does not catch up, as that would be a burst.
    fn send(self, mut tx: impl Tx<u64>, epoch: Instant, messages: u64) {
        block_on(async {
            let mut last = epoch.elapsed();
            for _ in 0..messages {
                let due = last + self.gap;
                while last < due {
                    hint::spin_loop();
                    last = epoch.elapsed();
                }
                tx.send(last.as_nanos() as u64).await.unless_closed().expect(CLOSED_EARLY);
            }
        });
    }
}

/// Must stay on one thread.
async fn receive(mut rx: impl Rx<u64>, epoch: Instant, messages: u64) -> Sample {
    let mut delays = Vec::with_capacity(messages as usize);
    let (start, cpu_start) = (Instant::now(), ThreadTime::now().as_duration());
    while let Some(sent) = rx.recv().await.unless_closed() {
        delays.push(epoch.elapsed() - Duration::from_nanos(sent));
    }
    let load = (ThreadTime::now().as_duration() - cpu_start).div_duration_f64(start.elapsed());
    assert_eq!(delays.len() as u64, messages, "what arrived is not what was sent");
    delays.sort_unstable();
    [load * 100.0, delays[delays.len() / 2].as_secs_f64() * 1e6]
}
