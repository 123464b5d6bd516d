//! Producers send to consumers through one channel, as fast as they can.

use std::ops::Range;

use super::{CLOSED_EARLY, Sample, Workload, time_delivery, work_for_a_microsecond};
use crate::common::adapters::{Outcome, Rx, Tx};
use crate::common::executor::{Executor, Task};
use crate::common::message::{Message, Tally};

/// With `WORK`, a consumer spends about a microsecond on each message.
#[derive(Clone, Copy)]
pub struct Flow<const WORK: bool = false> {
    pub producers: u64,
    pub consumers: u64,
    pub executor: Executor,
}

impl<T: Message, const WORK: bool> Workload<T> for Flow<WORK> {
    fn run<S: Tx<T>, R: Rx<T>>(self, open: impl Fn() -> (S, R), messages: u64) -> Sample {
        let (tx, rx) = open();
        let mut tasks = Vec::new();
        for _ in 1..self.consumers {
            let rx = rx.share().expect("the channel allows only one receiver");
            tasks.push(consumer::<T, R, WORK>(rx));
        }
        tasks.push(consumer::<T, R, WORK>(rx));
        for index in 0..self.producers {
            tasks.push(producer(tx.clone(), share(index, self.producers, messages)));
        }
        drop(tx);
        time_delivery::<T>(self.executor, tasks, messages)
    }

    fn needs_many_receivers(self) -> bool {
        self.consumers > 1
    }
}

/// The serial numbers that fall to one of several producers.
pub fn share(index: u64, producers: u64, messages: u64) -> Range<u64> {
    messages * index / producers..messages * (index + 1) / producers
}

pub fn producer<T: Message>(tx: impl Tx<T>, serials: Range<u64>) -> Task {
    Box::pin(async move {
        for serial in serials {
            tx.send(T::numbered(serial)).await.unless_closed().expect(CLOSED_EARLY);
        }
        Tally::default()
    })
}

fn consumer<T: Message, R: Rx<T>, const WORK: bool>(mut rx: R) -> Task {
    Box::pin(async move {
        let mut tally = Tally::default();
        while let Some(message) = rx.recv().await.unless_closed() {
            tally.record(&message);
            if WORK {
                work_for_a_microsecond(message.checksum());
            }
        }
        tally
    })
}
