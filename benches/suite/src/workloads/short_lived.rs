//! One task makes a channel, sends a few messages, receives them to the close, and starts again.

use std::hint::black_box;

use super::{CLOSED_EARLY, Sample, time_delivery};
use crate::capacity::Capacity;
use crate::channel::{Channel, Outcome, Rx, Tx};
use crate::executor::Executor;
use crate::message::Tally;

pub fn run(messages_each: u64, channel: impl Channel, capacity: Capacity, messages: u64) -> Sample {
    let task = Box::pin(async move {
        let mut tally = Tally::default();
        for first in (0..messages).step_by(messages_each as usize) {
            let (mut tx, mut rx) = black_box(channel.open::<u64>(capacity));
            for serial in first..messages.min(first + messages_each) {
                tx.send(serial).await.unless_closed().expect(CLOSED_EARLY);
            }
            drop(tx);
            while let Some(message) = rx.recv().await.unless_closed() {
                tally.record(&message);
            }
        }
        tally
    });
    time_delivery::<u64>(Executor::OneThread, vec![task], messages)
}
