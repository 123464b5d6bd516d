//! Items pass from a producer through a chain of tasks, with a channel in front of each stage.

use super::flow::{consumer, producer};
use super::{CLOSED_EARLY, Sample, time_delivery};
use crate::channel::{Outcome, Rx, Tx};
use crate::executor::{Executor, Task};
use crate::message::Tally;

/// An item is one message for each stage.
pub fn run<S: Tx<u64>, R: Rx<u64>>(
    stages: u64,
    open: impl Fn() -> (S, R),
    messages: u64,
) -> Sample {
    let items = messages.div_ceil(stages);
    let (mut tx, rx) = open();
    let mut tasks = vec![consumer::<u64, R, false>(rx)];
    for _ in 1..stages {
        let (earlier_tx, rx) = open();
        tasks.push(stage(rx, tx));
        tx = earlier_tx;
    }
    tasks.push(producer(tx, 0..items));
    time_delivery::<u64>(Executor::TwoWorkers, tasks, items).map(|time| time / stages as f64)
}

fn stage(mut rx: impl Rx<u64>, mut tx: impl Tx<u64>) -> Task {
    Box::pin(async move {
        while let Some(item) = rx.recv().await.unless_closed() {
            tx.send(item).await.unless_closed().expect(CLOSED_EARLY);
        }
        Tally::default()
    })
}
