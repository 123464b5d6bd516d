//! One producer and one consumer that use `send_many` and `recv_many`.

use std::collections::VecDeque;

use fairchan::{Receiver, Sender};

use super::{CLOSED_EARLY, Sample, time_delivery};
use crate::common::executor::Executor;
use crate::common::message::Tally;

pub const LENGTH: usize = 64;

pub fn run((tx, rx): (Sender<u64>, Receiver<u64>), executor: Executor, messages: u64) -> Sample {
    let consumer = Box::pin(async move {
        let mut tally = Tally::default();
        let mut batch = Vec::with_capacity(LENGTH);
        while rx.recv_many(&mut batch, LENGTH).await.is_ok() {
            for message in batch.drain(..) {
                tally.record(&message);
            }
        }
        tally
    });
    let producer = Box::pin(async move {
        let mut batch = VecDeque::with_capacity(LENGTH);
        for first in (0..messages).step_by(LENGTH) {
            batch.extend(first..messages.min(first + LENGTH as u64));
            tx.send_many(&mut batch).await.expect(CLOSED_EARLY);
        }
        Tally::default()
    });
    time_delivery::<u64>(executor, vec![consumer, producer], messages)
}
