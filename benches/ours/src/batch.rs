//! One producer and one consumer that use `send_many` and `recv_many`.

use std::collections::VecDeque;

use fairchan::{Receiver, Sender};
use fairchan_bench::catalog::BATCH_LENGTH;
use fairchan_bench::executor::Executor;
use fairchan_bench::message::Tally;
use fairchan_bench::workloads::{CLOSED_EARLY, Sample, time_delivery};

pub fn run((tx, rx): (Sender<u64>, Receiver<u64>), executor: Executor, messages: u64) -> Sample {
    let consumer = Box::pin(async move {
        let mut tally = Tally::default();
        let mut batch = Vec::with_capacity(BATCH_LENGTH);
        while rx.recv_many(&mut batch, BATCH_LENGTH).await.is_ok() {
            for message in batch.drain(..) {
                tally.record(&message);
            }
        }
        tally
    });
    let producer = Box::pin(async move {
        let mut batch = VecDeque::with_capacity(BATCH_LENGTH);
        for first in (0..messages).step_by(BATCH_LENGTH) {
            batch.extend(first..messages.min(first + BATCH_LENGTH as u64));
            tx.send_many(&mut batch).await.expect(CLOSED_EARLY);
        }
        Tally::default()
    });
    time_delivery::<u64>(executor, vec![consumer, producer], messages)
}
