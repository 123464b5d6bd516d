//! Many channels are in use at once, each with several senders and one receiver.

use super::flow::{consumer, producer, share};
use super::{Sample, time_delivery};
use crate::channel::{Rx, Tx};
use crate::executor::Executor;

pub fn run<S: Tx<u64>, R: Rx<u64>>(
    channels: u64,
    senders_each: u64,
    open: impl Fn() -> (S, R),
    messages: u64,
) -> Sample {
    let mut tasks = Vec::new();
    for channel in 0..channels {
        let (tx, rx) = open();
        tasks.push(consumer::<u64, R, false>(rx));
        for sender in channel * senders_each..(channel + 1) * senders_each {
            tasks.push(producer(tx.clone(), share(sender, channels * senders_each, messages)));
        }
    }
    time_delivery::<u64>(Executor::TwoWorkers, tasks, messages)
}
