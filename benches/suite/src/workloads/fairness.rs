//! Many producers saturate one slow consumer. How long can one wait, and who gets through?

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::{CLOSED_EARLY, Sample, work_for_a_microsecond};
use crate::channel::{Outcome, Rx, Tx};
use crate::executor::{Executor, Task};
use crate::message::Tally;

pub const PRODUCERS: usize = 16;

#[derive(Default)]
struct Record {
    worst_wait: Duration,
    delivered: [u64; PRODUCERS],
}

/// Gives the longest send in microseconds, and the gap between the producers with the most and
/// the fewest messages, as a percentage of an even share.
pub fn run(executor: Executor, (tx, rx): (impl Tx<u64>, impl Rx<u64>), messages: u64) -> Sample {
    let record = Arc::new(Mutex::new(Record::default()));
    let mut tasks: Vec<_> =
        (0..PRODUCERS).map(|index| producer(tx.clone(), index, record.clone())).collect();
    tasks.push(consumer(rx, messages, record.clone()));
    drop(tx);
    executor.run(tasks);

    let mut record = record.lock().unwrap();
    record.delivered.sort_unstable();
    let [fewest, .., most] = record.delivered;
    let even_share = messages as f64 / PRODUCERS as f64;
    [record.worst_wait.as_secs_f64() * 1e6, (most - fewest) as f64 / even_share * 100.0]
}

/// Sends until the channel closes. The send that fails counts too: it may have starved.
fn producer(mut tx: impl Tx<u64>, index: usize, record: Arc<Mutex<Record>>) -> Task {
    Box::pin(async move {
        let mut worst_wait = Duration::ZERO;
        for serial in (index as u64..).step_by(PRODUCERS) {
            let start = Instant::now();
            let sent = tx.send(serial).await.unless_closed();
            worst_wait = worst_wait.max(start.elapsed());
            if sent.is_none() {
                break;
            }
        }
        let mut record = record.lock().unwrap();
        record.worst_wait = record.worst_wait.max(worst_wait);
        Tally::default()
    })
}

fn consumer(mut rx: impl Rx<u64>, messages: u64, record: Arc<Mutex<Record>>) -> Task {
    Box::pin(async move {
        let mut delivered = [0; PRODUCERS];
        for _ in 0..messages {
            let serial = rx.recv().await.unless_closed().expect(CLOSED_EARLY);
            let count = &mut delivered[serial as usize % PRODUCERS];
            assert_eq!(serial / PRODUCERS as u64, *count, "a producer's messages are out of order");
            *count += 1;
            work_for_a_microsecond(serial);
        }
        record.lock().unwrap().delivered = delivered;
        Tally::default()
    })
}
